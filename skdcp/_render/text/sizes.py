"""Where a sample has too few people to judge."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skdcp._render.names import group_names
from skdcp._render.tables import found_cells, people
from skdcp._render.wording import label_text, listed

if TYPE_CHECKING:
    from skdcp._result import DCPResult

# With fewer people than this for a true label, a group's rates are uncertain by over 15 points.
MIN_PEOPLE_PER_LABEL = 10
MIN_COMPARED = 2 * MIN_PEOPLE_PER_LABEL  # Enough for two true labels in one more group.
NAMED = 3  # Of the groups, and of the pairs, that are too small.


def is_too_small(result: DCPResult) -> bool:
    """Whether too few people share a true label with a larger group, and so can be compared."""
    sizes = people(result)
    if sizes is None:
        return bool(result.counts.array.any(axis=2).sum(axis=0).max() < 2)
    return bool(sizes.sum() - sizes.max(axis=0).sum() < MIN_COMPARED)


def small_parts(result: DCPResult) -> list[str]:
    """The groups that are too small to judge, and the true labels that are in the other groups."""
    sizes, totals, counts = people(result), result.sample_sizes, result.counts
    if sizes is None or totals is None:
        return []
    needed = MIN_PEOPLE_PER_LABEL * int(sizes.any(axis=0).sum())
    is_found = found_cells(result)  # A stark difference is evidence even among a few people.
    is_small = (totals < needed) & ~is_found.any(axis=1)
    is_thin = (sizes > 0) & (sizes < MIN_PEOPLE_PER_LABEL) & ~is_found & ~is_small[:, None]
    unit = "people's worth of weight" if counts.weighted else "people"
    sentences = []
    if (small := np.flatnonzero(is_small)).size:
        smallest = small[np.argsort(totals[small], kind="stable")[:NAMED]]
        names = _some(group_names(counts, smallest), small.size)
        sentences.append(f"Too small to judge, with fewer than {needed} {unit} each: {names}.")
    if (thin := np.argwhere(is_thin)).size:
        groups, labels = thin[np.argsort(sizes[is_thin], kind="stable")[:NAMED]].T
        pairs = [
            f"true label {label_text(counts.classes.item(true))} in {name}"
            for name, true in zip(group_names(counts, groups), labels, strict=True)
        ]
        sentences.append(
            f"{'Also too' if sentences else 'Too'} small to judge, with fewer than "
            f"{MIN_PEOPLE_PER_LABEL} {unit} each: {_some(pairs, len(thin))}."
        )
    return sentences


def _some(names: list[str], total: int) -> str:
    return listed(names + [f"{total - len(names):,} more"] * (total > len(names)))
