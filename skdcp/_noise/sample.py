"""What kind of sample a table of counts is."""

import numpy as np

from skdcp._base.types import FloatArray, IntArray
from skdcp._counts.criteria import merge_outcomes
from skdcp._counts.table import ConfusionCounts
from skdcp._noise.people import People
from skdcp._noise.survey import Survey

# Whole cells that add up to more than NumPy's samplers can count are amounts, not people.
MAX_PEOPLE = 2.0**62
# Cells this much lighter than the heaviest carry no weight, and would make the fits overflow.
WEIGHTLESS = 1e-40
# Weights whose relative variance is below this are equal: long sums round by nearly as much.
EQUAL_WEIGHTS = 1e-7


def find_sample(counts: ConfusionCounts, outcomes: IntArray) -> People | Survey | None:
    """What was sampled, or ``None`` if the counts do not say how many people that was."""
    if not counts.weighted:
        countable = counts.array.sum() < MAX_PEOPLE
        return People(merge_outcomes(counts.array, outcomes)) if countable else None
    moments = counts._moments
    if moments is None or not moments.are_of_people or moments.sizes.sum() >= MAX_PEOPLE:
        return None
    unit = (counts.array / np.maximum(moments.sizes, 1)).max()  # The heaviest cell's mean weight.
    carries = counts.array / unit >= WEIGHTLESS
    sizes, cells, squares = (
        merge_outcomes(moment * carries, outcomes)
        for moment in (moments.sizes, counts.array / unit, (moments.roots / unit) ** 2)
    )
    if squares.sum() * sizes.sum() <= (1 + EQUAL_WEIGHTS) * cells.sum() ** 2:
        return People(sizes)
    return Survey(sizes, cells, squares)


def group_sizes(sample: People | Survey) -> FloatArray:
    """The people sampled in each group; with weights, Kish's effective number."""
    totals = sample.cells.sum(axis=(1, 2))
    if isinstance(sample, People):
        return totals
    return totals**2 / np.where(totals > 0, sample.squares.sum(axis=(1, 2)), 1.0)
