"""Excel workbooks."""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from skdcp._base.errors import InputError
from skdcp._files.cells import Stored, fold
from skdcp._files.header import HEADER_ROWS, Wanted, filled, report_preamble
from skdcp._files.messages import note, quoted, quoted_list
from skdcp._files.table import Row, Table


class WorkbookTable(Table):
    """The sheet that was named, or else the only one that has the wanted columns."""

    def __init__(self, path: Path, wanted: Wanted, sheet: str | None) -> None:
        self._path = path
        with self._open() as book:
            starts = {
                page.title: list(islice(_texts(page), HEADER_ROWS)) for page in book.worksheets
            }
        if sheet is not None:
            titles = [title for title in starts if fold(title) == fold(sheet)]
            if not titles:
                raise InputError(
                    f"--sheet: there is no sheet {quoted(sheet)}. "
                    f"The sheets are {quoted_list([*starts])}."
                )
            starts = {titles[0]: starts[titles[0]]}
        best = {title: wanted.best_row(rows) for title, rows in starts.items()}
        if not any(n_filled for (_, n_filled), _ in best.values()):
            raise InputError("the sheet is empty.")
        complete = [title for title, ((found, _), _) in best.items() if found == len(wanted)]
        if len(complete) > 1:
            raise InputError(
                f"the sheets {quoted_list(complete)} all have these columns. "
                "Choose one with --sheet."
            )
        self._title = max(best, key=lambda title: best[title][0])
        self._position = best[self._title][1]
        self.header = starts[self._title][self._position]
        if len(starts) > 1:
            note(f"read the sheet {quoted(self._title)}.")
        if complete:
            report_preamble(starts[self._title][: self._position], self.header)

    def rows(self, columns: Sequence[int]) -> Iterator[Row]:
        return self.data_rows(self._full_rows(), columns)

    def _full_rows(self) -> Iterator[Row]:
        with self._open() as book:
            for number, row in enumerate(_texts(book[self._title]), start=1):
                if number > self._position + 1 and filled(row):
                    yield number, row + [""] * (len(self.header) - len(row))

    @contextmanager
    def _open(self) -> Iterator[Any]:
        # A file object, since openpyxl would judge a path by its suffix.
        with self._path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # They concern styles and charts.
            try:
                yield openpyxl.load_workbook(file, read_only=True, data_only=True)
            except MemoryError:
                raise
            except Exception as error:  # Damage surfaces as an error of zip, zlib, XML or openpyxl.
                raise InputError(
                    f"the file is a zip archive, but not a readable xlsx workbook ({error}). "
                    "Unpack it, or save it again as xlsx or CSV."
                ) from error


def _texts(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs record too small a size, which would hide rows.
    return ([_text(cell) for cell in row] for row in sheet.iter_rows())


def _text(cell: Any) -> str:
    """What the cell shows, but for rounding."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")  # Quoted signs do not scale.
    if "%" in shown:
        return Stored(f"{100 * value:.15g}%")
    if isinstance(value, int) and re.fullmatch("00+", shown):
        return Stored(str(value).zfill(len(shown)))
    return Stored(value)
