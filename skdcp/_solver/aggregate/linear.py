"""The parts from which sparse linear programs are put together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skdcp._base.types import FloatArray, IntArray
from skdcp._solver.highs import Rows

NO_ROWS = Rows(np.zeros(1, dtype=np.intp), np.empty(0, dtype=np.intp), np.empty(0))


class Terms(NamedTuple):
    """Entries of a sparse matrix. Those in the same place add up."""

    rows: IntArray
    columns: IntArray
    values: FloatArray


def terms(rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> Terms:
    """Matrix entries from three arrays that broadcast together."""
    return Terms(*(part.ravel() for part in np.broadcast_arrays(rows, columns, values)))


def joined(parts: list[Terms]) -> Terms:
    """All of ``parts`` as one."""
    return Terms(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def assemble(parts: list[Terms], shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix that holds all of ``parts``."""
    rows, columns, values = joined(parts)
    return sparse.csr_array((values.astype(float), (rows, columns)), shape=shape)


class Pattern:
    """The places of some terms, which are sorted once and then filled with other values."""

    def __init__(self, parts: list[Terms], shape: tuple[int, int]) -> None:
        rows, columns, _ = joined(parts)
        places, self._slot = np.unique(rows * np.int64(shape[1]) + columns, return_inverse=True)
        self._indptr = np.searchsorted(places // shape[1], np.arange(shape[0] + 1))
        self._indices = places % shape[1]

    def filled(self, parts: list[Terms]) -> Rows:
        """The matrix of ``parts``, whose terms are in the same places as the first ones."""
        values = np.concatenate([part.values for part in parts])
        sums = np.bincount(self._slot, values).astype(float, copy=False)
        return Rows(self._indptr, self._indices, sums)


def with_rows(matrix: Rows, columns: IntArray, values: FloatArray) -> Rows:
    """``matrix``, and below it rows with equally many entries: both arrays are (rows, entries)."""
    ends = matrix.indptr[-1] + columns.shape[1] * np.arange(1, len(columns) + 1)
    return Rows(*(np.append(*pair) for pair in zip(matrix, (ends, columns, values), strict=True)))


class Ranges:
    """Lower and upper bounds on a growing list of rows, or of columns."""

    def __init__(self) -> None:
        self.low: FloatArray = np.empty(0)
        self.high: FloatArray = np.empty(0)

    def __len__(self) -> int:
        return len(self.low)

    def add(self, low: ArrayLike, high: ArrayLike) -> IntArray:
        """Append a block, and return its positions in the shape of its bounds."""
        low, high = np.broadcast_arrays(low, high)
        positions = len(self) + np.arange(low.size).reshape(low.shape)
        self.low, self.high = np.append(self.low, low), np.append(self.high, high)
        return positions
