"""The parts from which sparse linear programs are put together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skdcp._base.types import FloatArray, IntArray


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
