"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb

from skdcp._base.errors import InputError
from skdcp._files import engine
from skdcp._files.cells import Stored
from skdcp._files.table import Batch, Row, Table

_ABSENT = ("", "nan", "-nan")
_NUMBERS = ("FLOAT", "DOUBLE", "DECIMAL", "INTEGER", "TINYINT", "SMALLINT", "BIGINT", "HUGEINT")


class ParquetTable(Table):
    """A Parquet file. It has no titles or totals, so every row is data."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self._scratch = scratch
        self._name = engine.plain_name(path, scratch)
        scan = "read_parquet(?, hive_partitioning = false, binary_as_string = true)"
        with self._connect() as connection:
            columns = connection.execute(f"DESCRIBE FROM {scan}", [self._name]).fetchall()
            schema = "SELECT name FROM parquet_schema(?)"
            stored = [row[0] for row in connection.execute(schema, [self._name]).fetchall()[1:]]
        # DuckDB renames a column that differs from another only in case. Where no column is
        # nested, the schema has one entry for each, with the name as it was written.
        self.header = stored if len(stored) == len(columns) else [column[0] for column in columns]
        types = [column[1] for column in columns]
        self._is_numeric = [kind.split("(")[0].removeprefix("U") in _NUMBERS for kind in types]
        values = ", ".join(f"#{column + 1} AS c{column}" for column in range(len(columns)))
        self._source = f"(SELECT {values} FROM {scan})"

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        texts = ", ".join(f"coalesce(c{column}::VARCHAR, '')" for column in columns)
        with self._connect() as connection:
            connection.execute("SET preserve_insertion_order = true")
            connection.execute(f"SELECT {texts} FROM {self._source}", [self._name])
            for number, row in enumerate(iter(connection.fetchone, None), start=1):
                yield number, self._marked(row, columns)

    def batches(self, labels: Sequence[int], amount: int | None, whole: bool) -> Iterator[Batch]:
        columns = [*labels] if amount is None else [*labels, amount]
        numeric = amount is not None and self._is_numeric[amount]
        source = self._source
        if amount is not None and not numeric:
            source = f"(SELECT * REPLACE (c{amount}::VARCHAR AS c{amount}) FROM {source})"
        with self._connect() as connection:
            for batch in engine.grouped(
                connection, source, [self._name], labels, amount, whole=whole, numeric=numeric
            ):
                yield batch._replace(cells=self._marked(batch.cells, columns))

    def _marked(self, cells: Sequence[str], columns: Sequence[int]) -> list[str]:
        # NaN is made empty here, since DuckDB skips a test for it on a file's statistics.
        return [
            cell if not self._is_numeric[column] else "" if cell in _ABSENT else Stored(cell)
            for cell, column in zip(cells, columns, strict=True)
        ]

    @contextmanager
    def _connect(self) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            with engine.connect(self._scratch) as connection:
                yield connection
        except (duckdb.OutOfMemoryException, duckdb.InternalException):
            raise
        except duckdb.Error as error:
            cause = str(error).splitlines()[0].replace(self._name, "...")
            raise InputError(f"the Parquet file is damaged or cut short ({cause}).") from error
