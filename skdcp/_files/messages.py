"""What the command line says on standard error."""

import sys
from collections.abc import Sequence

from skdcp._render.wording import label_text, listed, safe_text

MAX_LISTED = 12  # A longer list hides the advice that follows it.
MAX_QUOTED = 80  # Characters. A cell can hold a whole document.


def say(text: str) -> None:
    """Print one line, in which nothing can steer a terminal."""
    print(f"skdcp: {safe_text(text)}", file=sys.stderr)


def note(text: str) -> None:
    """Tell the user of a choice that was made for them."""
    say(f"note: {text}")


def quoted(cell: object) -> str:
    """A cell or a column name, fit to stand in a message."""
    text = "" if cell == "" else label_text(cell)
    return f"'{text}'" if len(text) <= MAX_QUOTED else f"'{text[:MAX_QUOTED]}...'"


def quoted_list(cells: Sequence[object]) -> str:
    return listed([quoted(cell) for cell in cells], MAX_LISTED)
