"""Linear programs that go straight to HiGHS: the relaxations of both branch and bounds."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from skdcp._base.types import FloatArray

# HiGHS's defaults (1e-7, and 1e-9 for entries that it drops) are the size of the answer when
# rates are near 1e-5. These are the tightest that it accepts. No bound rests on them: bounds are
# recomputed from the duals. "threads" stays unset, because HiGHS has one scheduler per process and
# refuses to run when asked for another size than the one it started with.
OPTIONS: dict[str, Any] = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


def most_pivots(n_rows: int, n_columns: int) -> int:
    """Several times what the simplex method needs. Past it, a degenerate LP has stalled."""
    return 1000 + 2 * (n_rows + n_columns)


class Rows(NamedTuple):
    """A sparse matrix by rows. A SciPy CSR array has the same attributes and serves as well."""

    indptr: Any
    indices: Any
    data: FloatArray


class Solution(NamedTuple):
    """An optimum, with duals signed so that the reduced costs are ``cost - A' duals``."""

    x: FloatArray
    duals: FloatArray


class Solver:
    """One HiGHS instance, reused for many small programs. It pickles as a fresh one."""

    def __init__(self, **options: Any) -> None:
        self._options = options
        self.highs = highspy.Highs()
        for name, value in {"output_flag": False, "presolve": "off", **OPTIONS, **options}.items():
            self.highs.setOptionValue(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {"options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Solver.__init__(self, **state["options"])

    def minimise(
        self,
        cost: FloatArray,
        matrix: Rows,
        row_bounds: tuple[FloatArray, FloatArray],
        bounds: tuple[FloatArray, FloatArray],
        basis: Any = None,
    ) -> Solution | None:
        """Minimise ``cost @ x`` with ``matrix @ x`` and ``x`` each between its two bounds.

        ``None`` stands for every status but optimal, and proves nothing, not even infeasibility.
        """
        status = self.highs.passModel(
            len(cost),
            len(row_bounds[0]),
            len(matrix.data),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            cost,
            *bounds,
            *row_bounds,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            np.zeros(len(cost), dtype=np.int32),
        )
        if status == highspy.HighsStatus.kError:
            return None
        if basis is not None:
            self.highs.setBasis(basis)
        return self._run()

    def add_rows(self, matrix: Rows, high: FloatArray) -> Solution | None:
        """Add ``matrix @ x <= high`` to the latest program, and solve on from its basis."""
        low = np.full(len(high), -np.inf)
        status = self.highs.addRows(
            len(high), low, high, len(matrix.data), matrix.indptr[:-1], matrix.indices, matrix.data
        )
        return None if status == highspy.HighsStatus.kError else self._run()

    def _run(self) -> Solution | None:
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self.highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))
