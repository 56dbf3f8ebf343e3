"""Grouping the rows of a large file in DuckDB, in bounded memory.

No text of the user's enters a query: files go by a plain name and columns by position.
"""

import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import duckdb
from joblib import cpu_count

from skdcp._files.messages import say
from skdcp._files.table import Batch

MEMORY_LIMIT = "512MB"  # With the interpreter and its libraries, the process stays under 1 GB.
MAX_THREADS = 4  # Each thread holds buffers of its own within that limit.
_FETCHED_ROWS = 10_000


def connect(scratch: Path) -> duckdb.DuckDBPyConnection:
    """A database in memory that spills to ``scratch`` and never fetches an extension."""
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "memory_limit": MEMORY_LIMIT,
            "preserve_insertion_order": False,
            "temp_directory": str(scratch / "spill"),
        }
    )
    connection.execute("SET enable_progress_bar = false")  # It would draw on standard output.
    connection.execute(f"SET threads = {min(cpu_count(), MAX_THREADS)}")
    return connection


def plain_name(path: Path, scratch: Path) -> str:
    """Another name for the file, in which DuckDB finds no glob, URL, partition or suffix."""
    link = scratch / "table"
    try:
        link.symlink_to(path.resolve())
    except OSError:  # Windows lets few users make links.
        shutil.copyfile(path, link)
    return str(link)


def grouped(
    connection: duckdb.DuckDBPyConnection,
    source: str,
    parameters: Sequence[object],
    labels: Sequence[int],
    amount: int | None,
    *,
    whole: bool,
    numeric: bool = False,
) -> Iterator[Batch]:
    """Group ``source``, whose columns are named ``c0``, ``c1``, ..., by ``labels``.

    Plainly written amounts are summed, apart for each way in which they can be read. Any other
    amount is a key of its own, and so is left for the caller to judge.
    """
    keys = [f"c{column}" for column in labels]
    cells = [f"coalesce({key}::VARCHAR, '')" for key in keys]
    total = "NULL"
    if amount is not None:
        value = f"c{amount}"
        if numeric:
            plain = f"{value} >= 0 AND isfinite({value}::DOUBLE)"
            plain += f" AND {value} = floor({value})" if whole else ""
        else:
            pattern = r"\d+(\.0)?" if whole else r"\d+(\.\d+)?([eE][+-]?\d\d?)?"
            plain = f"regexp_full_match({value}, '{pattern}')"
            keys.append(f"contains({value}, '.')")
            keys.append(rf"regexp_full_match({value}, '[1-9]\d?\d?\.\d\d\d')")
        source = f"(SELECT *, coalesce({plain}, false) AS plain FROM {source})"
        keys += ["plain", f"CASE WHEN NOT plain THEN {value} END"]
        cells.append(f"coalesce(max({value})::VARCHAR, '')")
        total = f"sum(CASE WHEN plain THEN {value}::DOUBLE END)"
    query = f"SELECT {', '.join(cells)}, count(*), {total} FROM {source} GROUP BY {', '.join(keys)}"
    if sys.stderr.isatty():
        say("counting the rows...")
    connection.execute(query, parameters)
    while rows := connection.fetchmany(_FETCHED_ROWS):
        for *texts, size, summed in rows:
            yield Batch(texts, size, summed)
