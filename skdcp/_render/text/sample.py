"""What was counted, and where it is too little to judge."""

from __future__ import annotations

from typing import TYPE_CHECKING

from skdcp._render.tables import people

if TYPE_CHECKING:
    from skdcp._result import DCPResult

# With fewer people than this for a true label, a group's rates are uncertain by over 15 points.
MIN_PEOPLE_PER_LABEL = 10


def is_too_small(result: DCPResult) -> bool:
    """Whether no two groups have enough people with the same true label to compare their rates."""
    sizes = people(result)
    enough = result.counts.array.any(axis=2) if sizes is None else sizes >= MIN_PEOPLE_PER_LABEL
    return bool(enough.sum(axis=0).max() < 2)
