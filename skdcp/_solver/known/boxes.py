"""Shrinking boxes ``low <= baseline <= high`` to where the optimum can still be.

Arrays put outcomes first and groups last, which makes NumPy's sums over either quick: ``columns`` is
(outcomes, 1, groups), ``low`` and ``high`` are (outcomes, boxes), and ``cap`` is (boxes, groups).
"""

from typing import NamedTuple

import numpy as np

from skdcp._typing import FloatArray

# Every difference of sums of shares is moved this far to the safe side. It is the only place where
# rounding can be more than a few parts in 1e16 of a result.
SLACK = 1e-13
N_PASSES = 2


class Boxes(NamedTuple):
    """Boxes, and in each the most that any group can contribute to the cover."""

    low: FloatArray
    high: FloatArray
    cap: FloatArray

    def select(self, which: np.ndarray) -> "Boxes":
        """The boxes at some positions."""
        return Boxes(self.low[:, which], self.high[:, which], self.cap[which])


def tighten(columns: FloatArray, low: FloatArray, high: FloatArray, best: float) -> Boxes:
    """Keep every global optimum that covers more than ``best``. An empty box gets caps of 0."""
    cap = columns.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(N_PASSES):
            low, high = _within_simplex(low, high)
            cap = np.fmin(cap, np.fmin.reduce(columns / low[:, :, None]))
            cap = _cap_by_row(columns, high, cap)
            high = _high_by_column(columns, high, cap, best)
            # An optimum has a tight cell in each column that it uses, or that rate could grow.
            smallest = smallest_rates(columns, cap)
            low = np.where(low > 0, np.maximum(low, smallest), 0.0)
            high = np.where(high < smallest, 0.0, high)
        low, high = _within_simplex(low, high)
    empty = (low > high).any(axis=0)
    return Boxes(low, high, np.where(empty[:, None], 0.0, cap))


def smallest_rates(columns: FloatArray, cap: FloatArray) -> FloatArray:
    """The least positive rate at which a column can have a tight cell: -> (outcomes, boxes)."""
    with np.errstate(divide="ignore"):
        rates = (np.where(columns > 0, columns, np.inf) / cap).min(axis=2)
    return np.minimum(rates * (1 - SLACK), 2.0)


def _within_simplex(low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    spare, surplus = 1 + SLACK - low.sum(axis=0), high.sum(axis=0) - 1 + SLACK
    return np.maximum(low, high - surplus), np.maximum(np.minimum(high, low + spare), 0.0)


def _cap_by_row(columns: FloatArray, high: FloatArray, cap: FloatArray) -> FloatArray:
    """One Newton step towards the largest ``t <= sum_j min(N_aj, high_j t)``.

    Choosing either term for each column gives a true inequality, so every step is a bound.
    """
    by_rate = (columns > high[:, :, None] * cap).astype(np.float64)
    room = 1 - SLACK - np.einsum("jbg,jb->bg", by_rate, high)
    cells = np.einsum("jbg,jg->bg", 1 - by_rate, columns[:, 0])
    return np.fmin(cap, cells / np.maximum(room, 0.0))


def _high_by_column(
    columns: FloatArray, high: FloatArray, cap: FloatArray, best: float
) -> FloatArray:
    """The same step towards the largest ``x * best <= sum_a min(N_aj, cap_a x)``."""
    by_cap = (columns > high[:, :, None] * cap).astype(np.float64)
    room = best - SLACK - np.einsum("jbg,bg->jb", by_cap, cap)
    cells = np.einsum("jbg,jg->jb", 1 - by_cap, columns[:, 0])
    return np.fmin(high, cells / np.maximum(room, 0.0))
