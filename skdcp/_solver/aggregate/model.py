"""minDCP as a bilinear program, from which every LP of the certified method is derived.

With ``M[true, outcome]`` the baseline and ``cap[group, true]`` the most that a true rate can be,
``cap - d`` follows the baseline, and ``Z[group, true, outcome] = (cap - d) M`` are the products.
Everything else is linear:

    minimise    sum_a w_a (1 - sum_y (cap - d)[a, y])
    subject to  sum_y (Z or F)[a, y, j] <= pred[a, j]
                Z[a, y, c] <= sum of F[a, y, j] over the j in c    where c merges predictions
                cap - d <= true, and true and pred are possible    where figures are rounded
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from skdcp._base.types import FloatArray, IntArray
from skdcp._solver.aggregate.frequencies import Frequencies, Rates, shares
from skdcp._solver.aggregate.witness import Witness, assess, complete


class Terms(NamedTuple):
    """Entries of a sparse matrix. Those in the same place add up."""

    rows: IntArray
    columns: IntArray
    values: FloatArray


def terms(rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> Terms:
    """Matrix entries from three arrays that broadcast together."""
    return Terms(*(part.ravel() for part in np.broadcast_arrays(rows, columns, values)))


def assemble(parts: list[Terms], shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix that holds all of ``parts``."""
    rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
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


class Model:
    """The program's linear part, and where the products enter it.

    The baseline is a flat vector of its entries, ``label[entry]`` being each one's true label. The
    product of ``group`` and ``entry`` is ``(cap - x[departure]) * M[entry]``, and adds to the row
    ``product_row``; these three arrays are (groups, entries). ``d`` are the first columns.
    """

    def __init__(self, frequencies: Frequencies) -> None:
        self.frequencies = frequencies
        true, pred = frequencies.true, frequencies.pred
        self.columns, self.rows = Ranges(), Ranges()
        self._parts: list[Terms] = []

        sizes = frequencies.merging.sum(1)
        self.label, self._outcome = np.nonzero(sizes)
        self.d = self.columns.add(0, true.most)
        self.departure, self.cap = self.d[:, self.label], true.most[:, self.label]

        capacity = self.rows.add(-np.inf, pred.low * pred.is_exact)
        self.product_row = capacity[:, frequencies.merging.argmax(1)[self.label, self._outcome]]
        self._add_flows(capacity, sizes)
        self._true, self._pred = self._add_rates(true), self._add_rates(pred)
        if self._true is not None:
            within = self.rows.add(-np.inf, -true.most)
            self._parts += [terms(within, self.d, -1), terms(within, self._true[0], -1)]
        if self._pred is not None:
            self._parts.append(terms(capacity, self._pred[0], -1))

        self.linear = Terms(*(np.concatenate(part) for part in zip(*self._parts, strict=True)))
        self.cost = np.zeros(len(self.columns))
        self.cost[self.d] = frequencies.weights[:, None]
        self.offset = float(frequencies.weights @ (1 - true.most.sum(1)))

    def _add_flows(self, capacity: IntArray, sizes: FloatArray) -> None:
        """Let the followers of a merged outcome divide among its predictions as they like."""
        outcomes = self.frequencies.outcomes
        merged = sizes[self.label, self._outcome] > 1
        self.product_row[:, merged] = self.rows.add(-np.inf, np.zeros_like(self.cap[:, merged]))
        self._is_flow = np.take_along_axis(sizes, outcomes, axis=1) > 1
        label, prediction = np.nonzero(self._is_flow)
        self._flow = self.columns.add(0, self.frequencies.pred.most[:, prediction])
        entry = np.searchsorted(self.label, label) + outcomes[label, prediction]
        self._parts += [
            terms(capacity[:, prediction], self._flow, 1),
            terms(self.product_row[:, entry], self._flow, -1),
        ]

    def _add_rates(self, rates: Rates) -> tuple[IntArray, IntArray] | None:
        """Columns for rounded rates and for their scale, if there is anything to choose."""
        if rates.is_exact:
            return None
        value, scale = (
            self.columns.add(rates.least, rates.most),
            self.columns.add(*rates.scale_range),
        )
        total = self.rows.add(1, np.ones(len(value)))
        self._parts.append(terms(total[:, None], value, 1))
        if rates.free_total:
            for sign, bound in ((1, rates.high), (-1, rates.low)):
                rows = self.rows.add(-np.inf, np.zeros_like(bound))
                self._parts += [
                    terms(rows, value, sign),
                    terms(rows, scale[:, None], -sign * bound),
                ]
        return value, scale

    def flatten(self, baseline: FloatArray) -> FloatArray:
        """The entries of ``baseline[true, outcome]``."""
        return baseline[self.label, self._outcome]

    def unflatten(self, entries: FloatArray) -> FloatArray:
        """``baseline[true, outcome]`` from its entries, with rows that sum to 1."""
        baseline = np.zeros(self.frequencies.merging.shape[::2])
        baseline[self.label, self._outcome] = entries
        return shares(baseline)

    def at_baseline(self, entries: FloatArray) -> tuple[list[Terms], FloatArray]:
        """The matrix and the rows' upper bounds of the LP that is left when ``M`` is fixed."""
        constant = self.sum_by_row(self.cap * entries)
        parts = [self.linear, terms(self.product_row, self.departure, -entries)]
        return parts, self.rows.high - constant

    def sum_by_row(self, products: FloatArray) -> FloatArray:
        """What (groups, entries) of ``products`` add to each row."""
        sums = np.bincount(self.product_row.ravel(), products.ravel(), len(self.rows))
        return sums.astype(float, copy=False)

    def witness(self, x: FloatArray, baseline: FloatArray) -> Witness:
        """A table with the given margins from a nearly feasible ``x``, and the bound it proves."""
        frequencies = self.frequencies
        x = np.clip(x, self.columns.low, self.columns.high)
        true, pred = (
            rates.low if columns is None else rates.repair(x[columns[0]], x[columns[1]])
            for rates, columns in ((frequencies.true, self._true), (frequencies.pred, self._pred))
        )
        outcomes = frequencies.outcomes
        flow = np.ones((len(true), *outcomes.shape))
        flow[:, self._is_flow] = x[self._flow]
        total = np.take_along_axis(frequencies.merge(flow), outcomes[None], axis=2)
        division = np.divide(flow, total, out=np.zeros_like(flow), where=total > 0)
        following = (frequencies.true.most - x[self.d])[:, :, None]
        followers = following * np.take_along_axis(baseline, outcomes, axis=1) * division
        return assess(frequencies, complete(followers, true, pred), baseline)
