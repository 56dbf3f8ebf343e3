"""The objective, for any number of leading batch axes."""

import numpy as np

from skdcp._base.types import FloatArray

# t * v reproduces a tight cell to a few rounding errors. Treating that as nothing left over is what
# lets a fair classifier score exactly 0, and moves DCP by less than this.
ROUNDING = 1e-14
# Emptying the cells below this share of a table lowers its best cover by at most 1e-20 for each row
# and column (t * v <= 1e-40 makes t or v that small), and keeps every ratio far from overflow.
NEGLIGIBLE = 1e-40


def covered_mass(table: FloatArray, baseline: FloatArray) -> FloatArray:
    """Weight of each group that can follow: (groups, outcomes), (outcomes,) -> (groups,)."""
    return ratios(table, baseline[..., None, :]).min(axis=-1)


def ratios(cells: FloatArray, rates: FloatArray) -> FloatArray:
    """The limit ``cells / rates`` that each cell sets on its group. A zero rate sets none."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.fmin(cells / rates, np.inf)  # fmin turns the NaN of 0 / 0 into infinity.


def cover(table: FloatArray, baseline: FloatArray) -> FloatArray:
    """Total weight that can follow ``baseline``: (groups, outcomes), (outcomes,) -> ()."""
    return covered_mass(table, baseline).sum(axis=-1)


def excess(table: FloatArray, baseline: FloatArray) -> FloatArray:
    """Weight in each cell that departs from ``baseline``, in the shape of ``table``."""
    left = table - covered_mass(table, baseline)[..., None] * baseline[..., None, :]
    left[left <= ROUNDING * table] = 0.0
    return left


def normalised(weights: FloatArray) -> FloatArray:
    """Non-negative weights scaled onto the simplex. All zeros become its first corner."""
    total = weights.sum(axis=-1, keepdims=True)
    rates = weights / np.where(total > 0, total, 1.0)
    rates[..., :1] += total == 0
    return rates


def transposed_baseline(table: FloatArray, baseline: FloatArray) -> FloatArray:
    """The transposed table's baseline that ``baseline`` implies. It covers at least as much."""
    return normalised(covered_mass(table, baseline))


def as_shares(array: FloatArray) -> FloatArray:
    """Shares of the population: (groups, true, outcomes) -> (true, groups, outcomes)."""
    tables = np.ascontiguousarray(array.swapaxes(-3, -2))
    tables = tables / tables.sum(axis=(-3, -2, -1), keepdims=True)
    tables[tables < NEGLIGIBLE] = 0.0
    return tables
