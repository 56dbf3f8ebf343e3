"""What kind of sample a table of counts is."""

import numpy as np

from skdcp._base.types import FloatArray, IntArray
from skdcp._counts.criteria import merge_outcomes
from skdcp._counts.rows import Rows
from skdcp._counts.table import ConfusionCounts
from skdcp._noise.people import People
from skdcp._noise.survey import Survey

# Whole cells that add up to more than NumPy's samplers can count are amounts, not people.
MAX_PEOPLE = 2.0**62
# Rows this much lighter than the heaviest carry no weight, and would make the fits overflow.
WEIGHTLESS = 1e-40


def find_sample(
    counts: ConfusionCounts, rows: Rows | None, outcomes: IntArray
) -> People | Survey | None:
    """What was sampled, or ``None`` if the counts do not say how many people that was."""
    if not counts.weighted:
        countable = counts.array.sum() < MAX_PEOPLE
        return People(merge_outcomes(counts.array, outcomes)) if countable else None
    if rows is None or rows.amounts is None:
        return None
    weights = rows.amounts / rows.amounts.max()
    weights[weights < WEIGHTLESS] = 0.0
    moments = [
        merge_outcomes(rows._replace(amounts=amounts).tabulate(), outcomes)
        for amounts in (np.sign(weights), weights, weights**2)
    ]
    return People(moments[0]) if (weights[weights > 0] == 1).all() else Survey(*moments)


def group_sizes(sample: People | Survey) -> FloatArray:
    """The people sampled in each group; with weights, Kish's effective number."""
    totals = sample.cells.sum(axis=(1, 2))
    if isinstance(sample, People):
        return totals
    return totals**2 / np.where(totals > 0, sample.squares.sum(axis=(1, 2)), 1.0)
