"""Progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from tqdm.auto import tqdm

# Called with the work done so far and, in a search, the current lower and upper bound.
Progress: TypeAlias = Callable[..., None]


def silent(done: int, lower: float | None = None, upper: float | None = None) -> None:
    """Report progress to nobody."""


@contextmanager
def progress_bar(title: str, total: int, unit: str, verbose: bool) -> Iterator[Progress]:
    """A ``Progress`` callback that draws a bar if ``verbose``, and closes it on any exit."""
    if not verbose:
        yield silent
        return
    with tqdm(desc=title, total=total, unit=f" {unit}") as bar:

        def report(done: int, lower: float | None = None, upper: float | None = None) -> None:
            if lower is not None and upper is not None:
                bar.set_postfix_str(f"bounds {lower:.4%} to {upper:.4%}", refresh=False)
            bar.update(done - bar.n)

        yield report


def announce(text: str) -> None:
    """Print a line among the bars."""
    tqdm.write(text, file=sys.stderr)
