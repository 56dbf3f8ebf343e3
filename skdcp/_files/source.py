"""Opening a file or standard input as a table. The format is told by content, never by name."""

import gzip
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from skdcp._base.errors import InputError
from skdcp._files.delimited import DelimitedTable
from skdcp._files.header import Wanted
from skdcp._files.parquet import ParquetTable
from skdcp._files.table import Table
from skdcp._files.workbook import WorkbookTable

_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV",
    b"BZh91AY": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"%PDF-": "a PDF document. Save the table as CSV",
}


@contextmanager
def open_table(
    name: str, wanted: Wanted, *, encoding: str | None, sheet: str | None
) -> Iterator[Table]:
    """The table in the file ``name``, or in standard input for ``"-"``."""
    with TemporaryDirectory(prefix="skdcp-") as folder:
        scratch = Path(folder)
        path = _plain_file(name, scratch)
        start = _start(path)
        for magic, advice in _UNREAD_FORMATS.items():
            if start.startswith(magic):
                raise InputError(f"the file is {advice}.")
        if start.startswith(b"PK\x03\x04"):
            yield WorkbookTable(path, wanted, sheet)
        elif sheet is not None:
            raise InputError("--sheet is for xlsx workbooks, and this file is not one.")
        elif start.startswith(b"PAR1") and not start.decode("latin-1").isprintable():
            yield ParquetTable(path, scratch)
        else:
            yield DelimitedTable(path, scratch, wanted, encoding)


def _plain_file(name: str, scratch: Path) -> Path:
    """An uncompressed file that can be read more than once, as a pipe cannot."""
    path = Path(name)
    if name == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("'-' reads standard input, but nothing is piped in. Name a file.")
        path = _spool(sys.stdin.buffer, scratch / "piped")
    else:
        try:
            file = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read '{name}': {error.strerror}.") from error
        with file:
            if not path.is_file():
                path = _spool(file, scratch / "piped")
    if not _start(path).startswith(b"\x1f\x8b"):
        return path
    try:
        with gzip.open(path) as packed:
            return _spool(packed, scratch / "unpacked")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut short ({error}).") from error


def _spool(stream: Any, path: Path) -> Path:
    with path.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return path


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)
