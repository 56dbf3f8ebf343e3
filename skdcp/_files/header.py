"""Finding the header among the first rows of a file, and the named columns in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from skdcp._base.errors import InputError
from skdcp._base.hints import near_matches
from skdcp._files.cells import fold, tidy
from skdcp._files.messages import note, quoted, quoted_list
from skdcp._render.wording import counted

HEADER_ROWS = 100  # Titles and export details are far shorter.
MAX_HEADING_ROWS = 2  # More full rows than this above the header are data, not headings.


@dataclass(frozen=True)
class Wanted:
    """The columns that the options name, in full or by their beginning."""

    names: Sequence[str]
    prefixes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.names) + len(self.prefixes)

    def found_in(self, row: Sequence[str]) -> int:
        """How many of the wanted columns ``row`` has."""
        cells = {words(cell) for cell in row}
        return sum(words(name) in cells for name in self.names) + sum(
            any(cell.startswith(words(prefix)) for cell in cells) for prefix in self.prefixes
        )

    def best_row(self, rows: Sequence[Sequence[str]]) -> tuple[tuple[int, int], int]:
        """The score and the position of the row that is most like the header.

        That is the first row with all the columns. Failing that, it is the fullest of those with
        the most, from which the error message takes its near matches.
        """
        scores = [(self.found_in(row), len(filled(row))) for row in rows]
        for position, (found, _) in enumerate(scores):
            if found == len(self):
                return scores[position], position
        return (max(scores), scores.index(max(scores))) if scores else ((0, 0), 0)


def words(name: str) -> str:
    """A key shared by ``true_yes`` and ``True Yes``, as spreadsheets and programs write names."""
    return re.sub("[ _]+", " ", fold(name))


def filled(row: Sequence[str]) -> list[str]:
    """The cells of ``row`` that hold something."""
    return [text for text in map(tidy, row) if text]


def report_preamble(above: Sequence[Sequence[str]], header: Sequence[str]) -> None:
    """Say what stands above the header, and refuse it if it looks like data."""
    rows = [cells for cells in map(filled, above) if cells]
    if sum(len(cells) >= len(filled(header)) for cells in rows) > MAX_HEADING_ROWS:
        raise InputError(
            f"the column names stand below {counted(len(rows), 'row')} that look like data. "
            "Move the header to the top, or remove those rows."
        )
    if rows:
        note(f"skipped {counted(len(rows), 'row')} above the header, from {quoted(rows[0][0])} on.")


def find_column(header: Sequence[str], name: str, option: str) -> int:
    """The position of the column ``name``; spelling counts only where it tells two apart."""
    for key in (tidy, fold, words):
        matches = [position for position, cell in enumerate(header) if key(cell) == key(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(
                f"{option}: {len(matches)} columns are named {quoted(name)}. Rename all but one."
            )
    hint = near_matches(name, filled(header), quoted)
    raise InputError(
        f"{option}: there is no column {quoted(name)}. {hint}"
        f"The columns are {quoted_list(filled(header))}."
    )


def find_columns(header: Sequence[str], named: Sequence[tuple[str, str]]) -> list[int]:
    """The position for each ``(option, name)``. No column may serve twice."""
    options: dict[int, str] = {}
    for option, name in named:
        position = find_column(header, name, option)
        if position in options:
            raise InputError(
                f"the column {quoted(name)} is given to {options[position]} and again to "
                f"{option}. Give each option a column of its own."
            )
        options[position] = option
    return list(options)
