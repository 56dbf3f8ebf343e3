"""A local search for the best cover, on many tables at once.

Inside, tables are ``columns[outcome, table, group]`` with each table's largest outcomes first, and
baselines are ``rates[outcome, table]``. No sum's order depends on the number of tables.
"""

from typing import NamedTuple

import numpy as np

from skdcp._base.heap import reuse_freed_memory
from skdcp._base.types import FloatArray
from skdcp._solver.known.objective import transposed_baseline
from skdcp._solver.known.two_columns import best_odds, solve_two_columns


class Effort(NamedTuple):
    """How hard to search."""

    n_groups: int  # The most starts from the largest groups' rates.
    n_corners: int  # The most starts from further corners. With any, the pooled rates are one too.
    n_sweeps: int  # The most sweeps that the best start gets after that.


THOROUGH = Effort(n_groups=10, n_corners=7, n_sweeps=30)
# On resamples of real tables this is about 3e-4 of DCP from the optimum, on average.
QUICK = Effort(n_groups=1, n_corners=0, n_sweeps=0)
# From any start, later sweeps add about a hundredth of what the second does.
RIVAL_SWEEPS = 2
# Where no group's excess is this share of the cover, even the second adds only about 2e-4 of it.
LIGHT_EXCESS = 0.025
# Another optimum is likely if one group's excess is this share of the cover,
HEAVY_EXCESS = 0.05
# or if the followers' spread over the groups is this far from everyone's (in total variation).
UNEVEN_FOLLOWING = 0.2
# Two large covers must overlap, so each sign counts only below this share of the table.
HEAVY_BELOW, UNEVEN_BELOW = 0.85, 0.6
# The corner of an outcome with less than this share of the largest one's weight is no rival.
SMALL_CORNER = 0.2
# A sweep that raises the cover by less than this share of it ends the climb.
MIN_GAIN = 1e-9
# Cells in one outcome of a chunk: enough to hide NumPy's overhead, few enough to stay in the cache.
CHUNK_CELLS = 24_000


def search_locally(tables: FloatArray, effort: Effort = THOROUGH) -> tuple[FloatArray, FloatArray]:
    """A good cover and its baseline: (tables, groups, outcomes) -> (tables,), (tables, outcomes).

    The answer for a table does not depend on the others in its batch. With at most two groups or
    two outcomes it is exact.
    """
    n_tables, n_groups, n_outcomes = tables.shape
    if n_outcomes > n_groups:
        flipped = tables.swapaxes(1, 2)
        covers, group_shares = search_locally(flipped, effort)
        return covers, transposed_baseline(flipped, group_shares)
    if n_outcomes == 1:
        return tables.sum(axis=(1, 2)), np.ones((n_tables, 1))
    if n_outcomes == 2:
        return solve_two_columns(tables)
    reuse_freed_memory()
    covers, baselines = np.empty(n_tables), np.empty((n_tables, n_outcomes))
    for chunk in _chunks(n_tables, n_groups):
        columns = np.ascontiguousarray(tables[chunk].transpose(2, 0, 1), dtype=np.float64)
        order = np.argsort(-columns.sum(axis=2), axis=0, kind="stable")
        covers[chunk], rates = _search(columns[order, np.arange(len(chunk))], effort)
        baselines[chunk, order] = rates
    return covers, baselines


def _chunks(n_tables: int, n_groups: int) -> list[np.ndarray]:
    step = max(1, CHUNK_CELLS // n_groups)
    return [np.arange(first, min(first + step, n_tables)) for first in range(0, n_tables, step)]


def _search(columns: FloatArray, effort: Effort) -> tuple[FloatArray, FloatArray]:
    """Climb from the largest outcome's corner, which usually wins, and then from its rivals."""
    rates = np.zeros(columns.shape[:2])
    rates[0] = 1.0
    followers, rates = _sweep(columns, rates)
    sizes = columns.sum(axis=0)
    again = (sizes - followers).max(axis=1) > LIGHT_EXCESS * followers.sum(axis=1)
    if again.any():
        followers[again], rates[:, again] = _sweep(columns.compress(again, axis=1), rates[:, again])
    covers = followers.sum(axis=1)
    owner, starts = _rivals(columns, sizes, followers, effort)
    for chunk in _chunks(len(owner), columns.shape[2]):
        tables = owner[chunk]
        reached, found = climb(columns.take(tables, axis=1), starts[:, chunk], RIVAL_SWEEPS)
        # Each table's best climb, and of equals the first.
        order = np.argsort(-reached, kind="stable")
        best = order[np.unique(tables[order], return_index=True)[1]]
        best = best[reached[best] > covers[tables[best]]]
        covers[tables[best]], rates[:, tables[best]] = reached[best], found[:, best]
    return climb(columns, rates, effort.n_sweeps) if effort.n_sweeps else (covers, rates)


def _rivals(
    columns: FloatArray, sizes: FloatArray, followers: FloatArray, effort: Effort
) -> tuple[np.ndarray, FloatArray]:
    """Whose other starts are worth a climb, and the starts: (starts,), (outcomes, starts)."""
    mass, cover = sizes.sum(axis=1), followers.sum(axis=1)
    table = np.arange(len(mass))
    lag = sizes * cover[:, None] - followers * mass[:, None]
    uneven = np.abs(lag).sum(axis=1) > 2 * UNEVEN_FOLLOWING * mass * cover
    heavy = (sizes - followers).max(axis=1) > HEAVY_EXCESS * cover
    heavy &= cover < HEAVY_BELOW * mass
    uneven &= cover < UNEVEN_BELOW * mass
    starts = [(uneven, columns[:, table, lag.argmax(axis=1)])]
    for group in np.argsort(-sizes, axis=1, kind="stable").T[: effort.n_groups]:
        starts.append((heavy & (sizes[table, group] > 0), columns[:, table, group]))
    if effort.n_corners:
        pooled = columns.sum(axis=2)
        starts.append((mass > 0, pooled))
        for outcome, corner in enumerate(np.eye(len(columns))[1 : 1 + effort.n_corners], start=1):
            starts.append((pooled[outcome] > SMALL_CORNER * pooled[0], corner[:, None] * pooled))
    owner = np.concatenate([table[wanted] for wanted, _ in starts])
    return owner, np.concatenate([rates[:, wanted] for wanted, rates in starts], axis=1)


def climb(
    columns: FloatArray, starts: FloatArray, n_sweeps: int = THOROUGH.n_sweeps
) -> tuple[FloatArray, FloatArray]:
    """Improve each start until no single rate can be moved for the better, or the sweeps end.

    (outcomes, climbs, groups), (outcomes, climbs) -> (climbs,), (outcomes, climbs).
    """
    rates = starts.copy()
    covers = np.zeros(columns.shape[1])
    active = np.arange(len(covers))
    for _ in range(n_sweeps):
        followers, rates[:, active] = _sweep(columns, rates[:, active])
        reached = followers.sum(axis=1)
        rising = reached > covers[active] * (1 + MIN_GAIN)
        covers[active] = reached
        if not rising.all():
            active, columns = active[rising], columns.compress(rising, axis=1)
            if not len(active):
                break
    return covers, rates


def _sweep(columns: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Move each rate in turn to its best value, with the others in fixed proportion.

    Returns the weight of each group that follows, (climbs, groups), and the rates.
    """
    # later[j] is the limit that the outcomes after j set on each group; earlier, those before j.
    earlier = np.full(columns.shape[1:], np.inf)
    later, later_total = [earlier], [np.zeros(rates.shape[1])]
    rates, total = rates.copy(), later_total[0]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for column, rate in zip(columns[:0:-1], rates[:0:-1], strict=True):
            later.append(np.fmin(later[-1], column / rate[:, None]) if rate.any() else later[-1])
            later_total.append(later_total[-1] + rate)
        for column, rate in zip(columns, rates, strict=True):
            others, limit = total + later_total.pop(), np.minimum(earlier, later.pop())
            if others.any():
                limit *= others[:, None]
                np.multiply(best_odds(column, limit)[1], others, out=rate, where=others > 0)
            earlier = np.fmin(earlier, column / rate[:, None])
            total = total + rate
    return earlier * total[:, None], rates / total
