"""What the command line says on standard error."""

import re
import sys
from collections.abc import Sequence

from skdcp._render.wording import label_text, listed, safe_text

MAX_LISTED = 12  # A longer list hides the advice that follows it.
MAX_QUOTED = 80  # Characters. A cell can hold a whole document.

_ARGUMENTS = {
    "true_frequencies": "the table of true frequencies",
    "pred_frequencies": "the table of predicted frequencies",
    "group_weights": "--weight",
}
# Quoted text is matched first, so that it is left alone. A plain word is a keyword only where it
# has a value or a rule.
_KEYWORD = re.compile(
    r"(?<!\w)'[^']*'|\b(?P<keyword>\w+_frequencies|group_weights|max_nodes|n_resamples|n_jobs"
    r"|random_state|[ra]?tol|(?:units|rounding|method|confidence)(?==| must))\b(?P<equals>= ?)?"
)


class InputError(ValueError):
    """The file or an option is at fault, and the message says how to mend it."""


def say(text: str) -> None:
    """Print one line, in which nothing can steer a terminal."""
    print(f"skdcp: {safe_text(text)}", file=sys.stderr)


def note(text: str) -> None:
    """Tell the user of a choice that was made for them."""
    say(f"note: {text}")


def in_options(message: str) -> str:
    """A message of the library, with its keywords spelt as options."""

    def spell(match: re.Match[str]) -> str:
        if not (keyword := match["keyword"]):
            return match[0]
        option = _ARGUMENTS.get(keyword, "--" + keyword.replace("_", "-"))
        return f"{option} " if match["equals"] else option

    return _KEYWORD.sub(spell, message)


def quoted(cell: object) -> str:
    """A cell or a column name, fit to stand in a message."""
    text = "" if cell == "" else label_text(cell)
    return f"'{text}'" if len(text) <= MAX_QUOTED else f"'{text[:MAX_QUOTED]}...'"


def quoted_list(cells: Sequence[object]) -> str:
    return listed([quoted(cell) for cell in cells], MAX_LISTED)
