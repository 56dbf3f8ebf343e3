"""The exact answer for three columns, with no search."""

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.known.objective import cover, normalised, ratios
from skdcp._solver.known.two_columns import best_odds

# The work is quadratic in the groups, and past this many branch and bound is quicker.
MAX_GROUPS = 200
_ROTATIONS = np.array([[0, 1, 2], [1, 2, 0], [2, 0, 1]])


def solve_three_columns(table: FloatArray) -> FloatArray:
    """The best baseline: (groups, 3) -> (3,).

    An optimum is a corner, or has two tight cells in one group, which fixes the ratio of their two
    rates. That leaves one line for each group and pair of columns, each a two-column problem.
    """
    n_groups = len(table)
    free, *pair = table.T[_ROTATIONS.T]  # Each is (rotations, groups).
    shares = normalised(np.stack(pair, axis=2))
    first, second = (ratios(pair[i][:, None], shares[:, :, i, None]) for i in range(2))
    limits = np.minimum(first, second).reshape(-1, n_groups)
    covers, odds = best_odds(free.repeat(n_groups, axis=0), limits)
    rotation, group = divmod(line := int(covers.argmax()), n_groups)
    candidates = np.eye(4, 3)
    candidates[3, _ROTATIONS[rotation]] = normalised(np.r_[odds[line], shares[rotation, group]])
    return candidates[cover(table, candidates).argmax()]
