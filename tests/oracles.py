"""Independent answers, written from the definitions with no code from the package."""

from fractions import Fraction
from itertools import product

import numpy as np


def eta(baseline, rate):
    """The paper's function of the same name."""
    if rate < baseline:
        return 1 - rate / baseline
    return 1 - (1 - rate) / (1 - baseline) if rate > baseline else 0.0


def paper_objective(array, baseline):
    """The paper's objective at a given baseline, on the unclipped ``array[group, true, pred]``."""
    total = 0.0
    for table in array:
        for row, rates in zip(table, baseline, strict=True):
            if row.sum() > 0:
                total += row.sum() * max(map(eta, rates, row / row.sum()))
    return total / array.sum()


def best_cover(table):
    """The largest rank-one total under ``table``, over all vertices, in exact arithmetic.

    A vertex grows from one column by adding columns whose rate makes some group's cell tight.
    """
    rows = [[Fraction(float(cell)) for cell in row] for row in table]
    columns = range(len(rows[0]))
    level = {((column, Fraction(1)),) for column in columns}
    best = Fraction(0)
    while level:
        grown = set()
        for rates in level:
            mass = [min(row[column] / rate for column, rate in rates) for row in rows]
            best = max(best, sum(mass) * sum(rate for _, rate in rates))
            unused = [column for column in columns if column > rates[0][0]]
            for column, (row, limit) in product(unused, zip(rows, mass, strict=True)):
                if limit and row[column] and column not in dict(rates):
                    grown.add(tuple(sorted([*rates, (column, row[column] / limit)])))
        level = grown
    return float(best)


def exact_dcp(array):
    return 1 - sum(best_cover(array[:, true]) for true in range(array.shape[1])) / array.sum()


def awkward_table(rng, n_groups, n_outcomes):
    """Zeros, ties, duplicate rows, or cells from 1e-9 to 1e12."""
    shape = n_groups, n_outcomes
    kind = rng.integers(6)
    if kind == 0:
        table = rng.integers(0, 4, shape).astype(float)
    elif kind == 1:
        table = 10.0 ** rng.uniform(-9, 12, shape)
    elif kind == 2:
        table = rng.poisson(np.outer(rng.uniform(5, 200, n_groups), rng.random(n_outcomes))) * 1.0
    elif kind == 3:
        table = rng.random(shape) * rng.choice([1e-9, 1.0, 1.0, 1.0], shape)
    elif kind == 4:
        table = np.outer(rng.random(n_groups), rng.random(n_outcomes))
        table *= 1 + 10.0 ** rng.uniform(-7, -1) * rng.random(shape)
    else:
        table = rng.random(shape)
    table[rng.random(shape) < rng.choice([0, 0, 0.15, 0.4])] = 0
    if rng.random() < 0.3:
        table[-1] = table[0]
    table[0, 0] += not table.any()
    return table
