"""The paper's two starting points: Average, and Greedy (its appendix C)."""

import numpy as np

from skdcp._base.types import FloatArray, IntArray
from skdcp._solver.known.objective import cover, normalised, ratios

N_ORDERINGS = 10  # As in the paper's experiments.


def average(table: FloatArray) -> FloatArray:
    """The groups' prediction rates, averaged by their weights."""
    return normalised(table.sum(axis=-2))


def greedy(table: FloatArray, correct: int, rng: np.random.Generator) -> FloatArray:
    """The best greedy baseline over random orderings that start at the ``correct`` outcome."""
    others = np.delete(np.arange(table.shape[1]), correct)
    orders = [np.r_[correct, rng.permutation(others)] for _ in range(N_ORDERINGS)]
    baselines = [_greedy_in_order(table, order) for order in orders]
    return max(baselines, key=lambda baseline: float(cover(table, baseline)))


def _greedy_in_order(table: FloatArray, order: IntArray) -> FloatArray:
    """Fix one rate at a time, at its best value while all later outcomes count as one."""
    later = table[:, order[::-1]].cumsum(axis=1)[:, ::-1]
    baseline = np.zeros(len(order))
    cap, left = np.full(len(table), np.inf), 1.0
    for step, outcome in enumerate(order[:-1]):
        baseline[outcome], left = best_split(table[:, outcome], later[:, step + 1], cap, left)
        if left == 0:
            break
        cap = np.minimum(cap, ratios(table[:, outcome], baseline[outcome]))
    baseline[order[-1]] = left
    return normalised(baseline)


def best_split(
    column: FloatArray, rest: FloatArray, cap: FloatArray, total: float
) -> tuple[float, float]:
    """The ``x + y = total`` that maximise ``sum(min(cap, column / x, rest / y))``.

    Each group's term rises as ``rest / y`` to a level, stays there from ``x = start`` to
    ``x = end``, and falls as ``column / x``. The sum is convex between those breakpoints, so one of
    them is best.
    """
    level = np.minimum(cap, (column + rest) / total)
    column, rest, level = column[level > 0], rest[level > 0], level[level > 0]
    end = np.minimum(column / level, total)
    start = np.clip(total - rest / level, 0.0, end)
    # Exact zeros, since a rate of 1e-17 on an empty cell would lose the whole group.
    start[column == 0] = 0.0
    end[rest == 0] = total
    x = np.concatenate([[0.0, total], start, end])
    falling, fallen_level = _sums_below(end, x, column, level)
    rising, unreached_level = _sums_below(-start, -x, rest, level)
    covers = level.sum() - fallen_level - unreached_level
    covers += falling / np.where(x > 0, x, 1.0) + rising / np.where(x < total, total - x, 1.0)
    best = float(x[covers.argmax()])
    return best, total - best


def _sums_below(keys: FloatArray, limits: FloatArray, *values: FloatArray) -> list[FloatArray]:
    """For each limit, the sum of each of ``values`` over the keys strictly below it."""
    order = np.argsort(keys)
    counts = np.searchsorted(keys[order], limits)
    return [np.concatenate([[0.0], value[order].cumsum()])[counts] for value in values]
