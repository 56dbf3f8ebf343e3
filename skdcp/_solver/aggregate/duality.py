"""A lower bound on a linear program that owes nothing to the solver's tolerances."""

import math
from typing import NamedTuple

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.highs import Rows

EPS = float(np.finfo(float).eps)


class Program(NamedTuple):
    """Minimise ``cost @ x``, with ``matrix @ x`` and ``x`` between bounds; ``0 <= x < inf``."""

    cost: FloatArray
    matrix: Rows
    row_bounds: tuple[FloatArray, FloatArray]
    bounds: tuple[FloatArray, FloatArray]


def proved_minimum(program: Program, duals: FloatArray) -> tuple[float, FloatArray]:
    """Weak duality, for any ``duals`` and in spite of rounding: a bound, and reduced costs.

    A feasible ``x`` costs at least the bound plus ``abs(reduced[i])`` times the distance of
    ``x[i]`` from its lower bound (where ``reduced[i] > 0``) or from its upper one.
    """
    cost, matrix, row_bounds, bounds = program
    side = np.where(duals > 0, *row_bounds)
    usable = np.isfinite(side) & np.isfinite(duals)
    duals, side = np.where(usable, duals, 0), np.where(usable, side, 0)
    weighted = np.repeat(duals, np.diff(matrix.indptr)) * matrix.data
    size = np.abs(cost) + np.bincount(matrix.indices, np.abs(weighted), len(cost))
    n_terms = np.bincount(matrix.indices, minlength=len(cost)) + 1
    # A sum of n products is off by less than (n + 1) eps of their size. As x >= 0, a reduced cost
    # that is too low can only lower the bound.
    reduced = cost - np.bincount(matrix.indices, weighted, len(cost)) - (n_terms + 1) * EPS * size
    parts = np.concatenate([duals * side, reduced * np.where(reduced > 0, *bounds)])
    return math.fsum(parts.tolist()) - 2 * EPS * float(np.abs(parts).sum()), reduced
