"""Lines on standard error, and files that are either whole or untouched."""

import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from skdcp._base.errors import InputError
from skdcp._render.wording import safe_text


def say(text: str) -> None:
    """Print one line, in which nothing can steer a terminal."""
    print(f"skdcp: {safe_text(text)}", file=sys.stderr)


def check_writable(name: str, sources: Sequence[str]) -> None:
    """Refuse, before any long work, a report that could not or should not be written."""
    if not name or name == "-":
        raise InputError("--html needs the name of a file, such as report.html.")
    path = Path(os.path.realpath(name))
    if os.path.exists(name) and not os.path.isfile(name):
        raise InputError(f"--html: '{name}' is a folder or a device. Name a file.")
    for source in filter(os.path.exists, sources):
        if os.path.exists(name) and path.samefile(source):
            raise InputError(f"--html: '{name}' is input, which would be lost. Name another file.")
        if Path(os.path.realpath(source)) in path.parents:
            raise InputError(f"--html: the next run would read '{name}' as data. Put it elsewhere.")
    if not os.path.isdir(path.parent):
        raise InputError(f"--html: there is no folder '{path.parent}'. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"--html: no permission to write in '{path.parent}'. Name another folder.")


def write_atomically(name: str, text: str) -> None:
    """Write beside the file and then rename, keeping any link to it and its permissions."""
    path = Path(os.path.realpath(name))
    # A folder, since a temporary file would be readable by its owner alone.
    with TemporaryDirectory(dir=path.parent, prefix=".skdcp-") as folder:
        draft = Path(folder, "draft")
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
