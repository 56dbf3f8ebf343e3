"""CSV and TSV files.

The ``csv`` module defines what a file means. DuckDB counts a large file faster, and its counts
are used only where the file is so regular that both must agree.
"""

import csv
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import TextIO

import duckdb

from skdcp._base.errors import InputError
from skdcp._base.progress import progress_bar
from skdcp._files import engine
from skdcp._files.amounts import is_number
from skdcp._files.cells import fold, tidy
from skdcp._files.encoding import BLOCK, find_encoding
from skdcp._files.header import HEADER_ROWS, Wanted, filled, report_preamble
from skdcp._files.messages import note
from skdcp._files.table import TOTAL_WORDS, Batch, Row, Table, are_units
from skdcp._render.wording import counted

DELIMITERS = ",;\t|"
LARGE_FILE = 4 << 20  # Bytes. Below this, reading row by row takes about a second at most.
MAX_CELL = 16 << 20  # Characters. Whole documents fit; an unclosed quote cannot fill the memory.
MAX_BATCHES = 500_000  # Beyond this, holding DuckDB's answer costs more than reading row by row.


class DelimitedTable(Table):
    """A text file whose delimiter and header are those that show the wanted columns."""

    row_name = "line"

    def __init__(self, path: Path, scratch: Path, wanted: Wanted, encoding: str | None) -> None:
        csv.field_size_limit(MAX_CELL)
        self._path, self._scratch = path, scratch
        self._encoding = find_encoding(path, encoding, wanted.names)
        self._is_large = path.stat().st_size >= LARGE_FILE
        with self._open() as file:
            lines = [line.replace("\0", "") for line in islice(file, 2 * HEADER_ROWS)]
        if not tidy("".join(lines)):
            raise InputError("the file is empty, or begins with hundreds of empty lines.")
        starts = {delimiter: _first_rows(lines, delimiter) for delimiter in DELIMITERS}
        best = {key: wanted.best_row([row for _, row in rows]) for key, rows in starts.items()}
        self._delimiter = max(DELIMITERS, key=lambda delimiter: best[delimiter][0])
        rows, ((found, _), position) = starts[self._delimiter], best[self._delimiter]
        self._header_end, self.header = rows[position]
        self.usual_decimal = "." if self._delimiter == "," else None
        if found == len(wanted):
            report_preamble([row for _, row in rows[:position]], self.header)

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        return self.data_rows(self._full_rows(), columns)

    def batches(self, labels: Sequence[int], amount: int | None, whole: bool) -> list[Batch] | None:
        if not (self._is_large and self._encoding == "utf-8" and self._has_plain_ends(labels)):
            return None
        width = len(self.header)
        columns = ", ".join(f"c{column}: 'VARCHAR'" for column in range(width + 1))
        # DuckDB would let an empty cell too many pass. With a spare column, and with only absent
        # cells null, it leaves out every row of the wrong width, which the count below notices.
        source = f"""(
            FROM read_csv(?, delim = ?, skip = ?, columns = {{{columns}}}, header = false,
                auto_detect = false, quote = '"', escape = '"', strict_mode = true,
                null_padding = true, nullstr = '\x01', hive_partitioning = false)
            WHERE c{width - 1} IS NOT NULL AND c{width} IS NULL
        )"""
        name = engine.plain_name(self._path, self._scratch)
        parameters = [name, self._delimiter, self._header_end]
        try:
            with engine.connect(self._scratch) as connection:
                found = engine.grouped(connection, source, parameters, labels, amount, whole=whole)
                batches = list(islice(found, MAX_BATCHES))
        except duckdb.Error:
            return None
        names = [fold(self.header[column]) for column in labels]
        for cells in {tuple(batch.cells[: len(labels)]) for batch in batches}:
            if not filled(cells) or list(map(fold, cells)) == names or '"' in "".join(cells):
                return None
        if amount is not None and not all(is_number(batch.cells[-1]) for batch in batches):
            return None  # It may be a row of units, and if it is an error, it needs its line.
        # One row for each line proves that no row was skipped, or swallowed by a stray quote.
        n_rows = sum(batch.size for batch in batches)
        return batches if n_rows == self._count_lines() - self._header_end else None

    def _has_plain_ends(self, labels: Sequence[int]) -> bool:
        """Whether the first and last rows are data for certain, and all columns have a name."""
        _, first = next(self._full_rows(verbose=False), (0, self.header))
        with self._path.open("rb") as file:
            file.seek(max(0, self._path.stat().st_size - BLOCK))
            last = file.read().rstrip().splitlines()[-1:]
        words = re.split(f'[{self._delimiter}"]', b"".join(last).decode(errors="replace"))
        return (
            TOTAL_WORDS.isdisjoint(map(tidy, [*first, *words]))
            and not are_units([first[column] for column in labels])
            and bool(tidy(self.header[-1]))
        )

    def _count_lines(self) -> int:
        """The number of lines up to the last that is not empty."""
        breaks = trailing = 0
        with self._path.open(encoding="latin-1") as file:
            while block := file.read(BLOCK):
                breaks += block.count("\n")
                text = block.rstrip("\n")
                trailing = len(block) - len(text) + (0 if text else trailing)
        return breaks - trailing + 1

    @contextmanager
    def _open(self) -> Iterator[TextIO]:
        encoding = "utf-8-sig" if self._encoding == "utf-8" else self._encoding
        try:
            with self._path.open(encoding=encoding) as file:
                yield file
        except UnicodeError as error:
            raise InputError(
                f"the file is not in the encoding {self._encoding} throughout, or is cut short. "
                "Name its encoding with --encoding, or save it as UTF-8."
            ) from error

    def _lines(self, verbose: bool) -> Iterator[str]:
        """The lines below the header, without padding after a closing quote."""
        spaces = " " if self._delimiter == "\t" else " \t"
        padding = re.compile(f'"[{spaces}]+(?=[{self._delimiter}\n]|$)')
        megabytes = self._path.stat().st_size >> 20
        with self._open() as file, progress_bar("Reading", megabytes, "MB", verbose) as progress:
            for _ in range(self._header_end):
                file.readline()
            while block := file.read(BLOCK) + file.readline():
                yield from StringIO(padding.sub('"', block.replace("\0", "")))
                progress(file.buffer.tell() >> 20)

    def _full_rows(self, verbose: bool = True) -> Iterator[Row]:
        """The non-empty rows, each checked to line up with the header."""
        lines = self._lines(verbose and self._is_large and sys.stderr.isatty())
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        named = max(position for position, name in enumerate(self.header, 1) if tidy(name))
        widths: set[int] = set()
        end = self._header_end
        warned = False
        try:
            for row in reader:
                number, end = end + 1, self._header_end + reader.line_num
                if not (row and (row[0].isalnum() or filled(row))):
                    continue
                # Rows may end in a delimiter, if the first does. Otherwise a cell has shifted.
                widths = widths or {named, len(self.header), max(named, len(row))}
                if len(row) != named and (len(row) not in widths or filled(row[named:])):
                    raise InputError(
                        f"line {number:,} has {counted(len(row), 'cell')}, but the header has "
                        f"{named}. Put quotes around any cell that holds {self._delimiter!r}, and "
                        "remove lines that are not data."
                    )
                if end > number and not warned and self._hides_rows(row):
                    warned = True
                    note(
                        f"read lines {number:,} to {end:,} as one row, since they are within "
                        "quotes. If they are separate rows, remove the stray quotes."
                    )
                yield number, row
        except csv.Error as error:
            raise InputError(
                f"the row that starts on line {end + 1:,} has a quote that is not closed, or text "
                'after a closing quote. Within a quoted cell, write a quote as "".'
            ) from error

    def _hides_rows(self, row: Sequence[str]) -> bool:
        """Whether a cell with line breaks has the delimiters that a further row would have."""
        needed = len(row) - 1
        return any("\n" in cell and cell.count(self._delimiter) >= needed for cell in row)


def _first_rows(lines: Sequence[str], delimiter: str) -> list[Row]:
    """The rows among which the header must be, each with the number of its last line."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, row) for row in islice(reader, HEADER_ROWS)]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be read as CSV: {error}.") from error
