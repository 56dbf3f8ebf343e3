"""Boxes ``low <= baseline <= high``, shrunk to where an optimum can still be, many at a time."""

from typing import NamedTuple

import numpy as np

from skdcp._base.types import FloatArray

# Every difference of sums of shares is moved this far to the safe side. Those are the only steps
# whose rounding can exceed a few parts in 1e16 of their result.
SLACK = 1e-13


class Boxes(NamedTuple):
    """A batch of boxes, each with its own table. Outcomes come first, for NumPy's speed."""

    columns: FloatArray  # (outcomes, boxes, groups): the tables, each with a total of 1
    low: FloatArray  # (outcomes, boxes)
    high: FloatArray  # (outcomes, boxes)
    cap: FloatArray  # (boxes, groups): the most that each group can add to the cover
    best: FloatArray  # (boxes,): the cover to beat

    def select(self, which: np.ndarray) -> "Boxes":
        """The boxes at some positions."""
        by_outcome = (part.take(which, axis=1) for part in (self.columns, self.low, self.high))
        return Boxes(*by_outcome, self.cap[which], self.best[which])  # type: ignore[call-arg]


def tighten(columns: FloatArray, low: FloatArray, high: FloatArray, best: FloatArray) -> Boxes:
    """Keep every global optimum that covers more than ``best``. An empty box gets caps of 0."""
    cap = columns.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = _within_simplex(low, high)
        cap = np.fmin(cap, np.fmin.reduce(columns / low[:, :, None]))
        # Both steps are Newton's on a sum of minima. Choosing either term of each minimum gives
        # a true inequality, so every step is a bound, converged or not.
        loose = columns > high[:, :, None] * cap
        cells, loose = columns * ~loose, loose.astype(np.float64)
        # t_a = sum_j t_a v_j <= sum_j min(N_aj, t_a high_j)
        room = 1 - SLACK - np.einsum("jbg,jb->bg", loose, high)
        cap = np.fmin(cap, cells.sum(axis=0) / np.maximum(room, 0.0))
        # v_j best <= sum_a t_a v_j <= sum_a min(N_aj, cap_a v_j)
        room = best - SLACK - np.einsum("jbg,bg->jb", loose, cap)
        high = np.fmin(high, np.einsum("jbg->jb", cells) / np.maximum(room, 0.0))
        # At an optimum no rate can grow for free. So a column that is used has a tight cell,
        # and one that is unused has an empty cell in a group that follows the baseline.
        smallest = smallest_rates(columns, cap)
        if not low.all():
            used = (low > 0) | (np.einsum("jbg,bg->jb", columns == 0, cap) == 0)
            smallest = np.where(used | (high >= smallest), smallest, 0.0)
            high = np.where(smallest > 0, high, 0.0)
            smallest = smallest * used
        low = np.maximum(low, smallest)
        low, high = _within_simplex(low, high)
    empty = (low - high).max(axis=0) > 0
    return Boxes(columns, low, high, np.where(empty[:, None], 0.0, cap), best)


def smallest_rates(columns: FloatArray, cap: FloatArray) -> FloatArray:
    """The least positive rate at which each column has a tight cell: -> (..., boxes)."""
    # An empty cell is never tight: it divides by 1 here, and is then dropped.
    empty = columns == 0
    return (1 - SLACK) / np.maximum((cap / (columns + empty) * ~empty).max(axis=-1), 0.5)


def _within_simplex(low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
    spare, surplus = 1 + SLACK - low.sum(axis=0), high.sum(axis=0) - 1 + SLACK
    return np.maximum(low, high - surplus), np.maximum(np.minimum(high, low + spare), 0.0)
