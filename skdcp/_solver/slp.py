"""Sequential linear programming: the paper's algorithm 1, for any linearisation in CVXPY."""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.highs import OPTIONS

if TYPE_CHECKING:
    import cvxpy

# Steps and trust regions below this move a rate by less than the LP can resolve.
SMALLEST_STEP = 1e-9
# Backtracking stops at 2**-20 of the LP's step, a tenth of the paper's clipping level.
MAX_HALVINGS = 20


def solve_subproblem(problem: "cvxpy.Problem", **options: float) -> bool:
    """Solve one linearised subproblem on HiGHS, and say whether it has an optimum to use."""
    import cvxpy

    try:
        with warnings.catch_warnings():
            # Every step is judged by the true objective, so an inaccurate one does no harm.
            warnings.filterwarnings("ignore", message="Solution may be inaccurate")
            problem.solve(solver=cvxpy.HIGHS, warm_start=False, **{**OPTIONS, **options})
    except cvxpy.SolverError:
        return False
    except ValueError as error:
        # CVXPY raises this one when HiGHS ends with a status that it has no name for.
        if "invalid solution" not in str(error):
            raise
        return False
    return bool(problem.status == cvxpy.OPTIMAL)


def descend(
    start: FloatArray,
    objective: Callable[[FloatArray], float],
    propose: Callable[[FloatArray, float], FloatArray | None],
    *,
    radius: float,
    max_iter: int,
    min_gain: float,
    max_failures: int = 3,
    max_halvings: int = MAX_HALVINGS,
) -> FloatArray:
    """Minimise ``objective`` locally. The result is never worse than ``start``.

    ``propose(point, radius)`` solves the subproblem linearised at ``point`` within a trust region,
    or returns ``None`` if it cannot. A line search then backtracks towards ``point``. When either
    fails, the trust region shrinks. It ends when a step gains less than ``min_gain``.
    """
    point, value, failures = start, objective(start), 0
    for _ in range(max_iter):
        target = propose(point, radius)
        if target is not None and np.abs(target - point).max() < SMALLEST_STEP:
            break
        found = None
        if target is not None:
            found = _backtrack(objective, point, value, target, max_halvings)
        if found is None:
            failures += 1
            radius /= 4
            if failures >= max_failures or radius < SMALLEST_STEP:
                break
            continue
        gain = value - found[1]
        (point, value), failures = found, 0
        if gain < min_gain:
            break
    return point


def _backtrack(
    objective: Callable[[FloatArray], float],
    point: FloatArray,
    value: float,
    target: FloatArray,
    max_halvings: int,
) -> tuple[FloatArray, float] | None:
    """The longest of the steps 1, 1/2, 1/4, ... towards ``target`` that lowers the objective."""
    for halvings in range(max_halvings + 1):
        trial = point + (target - point) / 2**halvings
        trial_value = objective(trial)
        if trial_value < value:
            return trial, trial_value
    return None
