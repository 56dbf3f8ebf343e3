"""A local search for the best cover, on many tables and from many starts at once."""

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.known.objective import normalised, ratios, transposed_baseline
from skdcp._solver.known.two_columns import best_odds, solve_two_columns

# Starts besides the pooled row: so many largest groups' rates, and corners of the largest columns.
THOROUGH = 3, 8
# A fifth of the work, and on resamples of real tables about 1e-4 worse on average, or less.
QUICK = 0, 1
# A sweep that raises the cover by less than this share of it ends the climb.
MIN_GAIN = 1e-9
MAX_SWEEPS = 30
# Cells climbed at once: enough to hide NumPy's overhead, few enough to stay in the cache.
CHUNK_CELLS = 250_000


def search_locally(
    tables: FloatArray, effort: tuple[int, int] = THOROUGH
) -> tuple[FloatArray, FloatArray]:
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
    starts = _starts(tables, *effort)
    n_starts = starts.shape[1]
    starts = starts.reshape(-1, n_outcomes)
    owner = np.repeat(np.arange(n_tables), n_starts)
    columns = np.ascontiguousarray(tables.transpose(2, 0, 1))
    step = max(1, CHUNK_CELLS // (n_groups * n_outcomes))
    climbs = [
        climb(columns[:, owner[first : first + step]], starts[first : first + step])
        for first in range(0, len(starts), step)
    ]
    covers, baselines = (np.concatenate(parts) for parts in zip(*climbs, strict=True))
    best = covers.reshape(n_tables, n_starts).argmax(axis=1) + n_starts * np.arange(n_tables)
    return covers[best], baselines[best]


def _starts(tables: FloatArray, n_groups: int, n_corners: int) -> FloatArray:
    """(tables, groups, outcomes) -> (tables, starts, outcomes)."""
    pooled = tables.sum(axis=1)
    groups = np.argsort(-tables.sum(axis=2), axis=1, kind="stable")[:, :n_groups]
    corners = np.argsort(-pooled, axis=1, kind="stable")[:, :n_corners]
    starts = [
        pooled[:, None],
        np.take_along_axis(tables, groups[:, :, None], axis=1),
        corners[:, :, None] == np.arange(tables.shape[2]),
    ]
    return normalised(np.concatenate(starts, axis=1))


def climb(columns: FloatArray, starts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Improve each start until no single rate can be moved for the better.

    (outcomes, climbs, groups), (climbs, outcomes) -> (climbs,), (climbs, outcomes).
    """
    baselines = starts.T.copy()
    covers = np.zeros(len(starts))
    active = np.arange(len(starts))
    for _ in range(MAX_SWEEPS):
        reached, baselines[:, active] = _sweep(columns, baselines[:, active])
        rising = reached > covers[active] * (1 + MIN_GAIN)
        covers[active] = reached
        if not rising.all():
            active, columns = active[rising], columns[:, rising]
            if not len(active):
                break
    return covers, baselines.T


def _sweep(columns: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Move each rate in turn to its best value, with the others in fixed proportion."""
    # later[j] is the limit that outcomes j and after set on each group; earlier, those before j.
    later = ratios(columns, rates[:, :, None])
    for outcome in range(len(columns) - 2, 0, -1):
        np.minimum(later[outcome], later[outcome + 1], out=later[outcome])
    earlier = np.full(columns.shape[1:], np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for outcome, column in enumerate(columns):
            limit = np.minimum(earlier, later[outcome + 1]) if outcome + 1 < len(rates) else earlier
            before = rates[outcome].copy()
            rates[outcome] = 0.0
            others = rates.sum(axis=0)
            _, odds = best_odds(column, limit * others[:, None])
            rates[outcome] = np.where(others > 0, odds * others, before)
            np.fmin(earlier, column / rates[outcome][:, None], out=earlier)
    total = rates.sum(axis=0)
    return earlier.sum(axis=1) * total, rates / total
