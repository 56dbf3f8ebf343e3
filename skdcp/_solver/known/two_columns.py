"""The closed form for two columns, and the paper's analytic lower bound that is built from it."""

import numpy as np

from skdcp._base.types import FloatArray, IntArray
from skdcp._solver.known.objective import normalised


def best_odds(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The best cover by a baseline ``(x, 1) / (1 + x)``, and its finite odds ``x``.

    (tables, groups), (tables, groups) -> (tables,), (tables,). The cover is
    ``(1 + x) * sum(min(first / x, second))``, which is convex between the groups' own odds. So the
    best ``x`` is one of those or 0, and sorting them gives every candidate's cover by prefix sums.
    """
    starts = np.arange(0, first.size, first.shape[1])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        odds = first / second
        order = _sorting_order(odds)
        order += starts[:, None]
        odds = odds.take(order)
        # As parts of complex numbers, two running sums take the time of one. The second is summed
        # from its own end: a total minus a prefix would lose the small groups.
        sums = np.empty(odds.shape, dtype=np.complex128)
        sums.real, sums.imag = first.take(order), second.take(order)[:, ::-1]
        np.cumsum(sums, axis=1, out=sums)
        covers = sums.real / odds
        covers[:, :-1] += sums.imag[:, -2::-1]
        covers *= 1 + odds
    # Odds of 0 or infinity, and empty groups, have left NaN behind.
    best = np.fmax(covers, 0.0, out=covers).argmax(axis=1) + starts
    best_cover, without_first = covers.take(best), sums.imag[:, -1]
    mixed = best_cover > without_first
    return np.where(mixed, best_cover, without_first), np.where(mixed, odds.take(best), 0.0)


def _sorting_order(values: FloatArray) -> IntArray:
    """``argsort`` of each row of non-negative numbers, in a third of the time. NaN goes to an end.

    Such numbers sort as their bits do, so each can carry its position in its last bits. Two that
    differ only there may swap. A swap takes the larger term of a minimum, so it can overstate a
    cover (by 2e-16 times the number of groups) but never hide one.
    """
    mask = (1 << (values.shape[1] - 1).bit_length()) - 1
    keys = values.view(np.int64) & ~mask
    keys |= np.arange(values.shape[1])
    keys.sort(axis=1)
    keys &= mask
    return keys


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
