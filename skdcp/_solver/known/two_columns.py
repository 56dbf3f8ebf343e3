"""The closed form for two columns, and the paper's analytic lower bound that is built from it."""

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.known.objective import normalised


def best_odds(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The best cover by a baseline ``(x, 1) / (1 + x)``, and its finite odds ``x``.

    (tables, groups), (tables, groups) -> (tables,), (tables,). The cover is
    ``(1 + x) * sum(min(first / x, second))``, which is convex between the groups' own odds. So the
    best ``x`` is one of those or 0, and sorting them gives every candidate's cover by prefix sums.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = np.fmin(first / second, np.inf)  # NaN would take NumPy off its fast sort.
        order = np.argsort(odds, axis=1)
        starts = np.arange(0, odds.size, odds.shape[1])
        order += starts[:, None]
        odds = odds.take(order)
        covers = first.take(order).cumsum(axis=1)
        covers /= odds
        # Summed from its own end: a total minus a prefix would lose the small groups.
        above = second.take(order[:, ::-1]).cumsum(axis=1)
        covers[:, :-1] += above[:, -2::-1]
        covers *= 1 + odds
    # Odds of 0 or infinity, and empty groups, have left NaN behind.
    best = np.fmax(covers, 0.0, out=covers).argmax(axis=1) + starts
    best_cover, without_first = covers.take(best), above[:, -1]
    mixed = best_cover > without_first
    return np.where(mixed, best_cover, without_first), np.where(mixed, odds.take(best), 0.0)


def solve_two_columns(tables: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Exact cover and baseline: (tables, groups, 2) -> (tables,), (tables, 2)."""
    covers, odds = best_odds(tables[..., 0], tables[..., 1])
    baselines = normalised(np.stack([odds, np.ones_like(odds)], axis=1))
    first_alone = tables[..., 0].sum(axis=1)
    baselines[first_alone >= covers] = 1.0, 0.0
    return np.maximum(covers, first_alone), baselines


def analytic_cover_bound(table: FloatArray) -> float:
    """The paper's bound: no baseline covers more than it does with all columns but one merged."""
    columns = table.T
    others = np.zeros_like(columns)
    others[1:] += columns[:-1].cumsum(axis=0)
    others[:-1] += columns[:0:-1].cumsum(axis=0)[::-1]
    return float(solve_two_columns(np.stack([columns, others], axis=2))[0].min())
