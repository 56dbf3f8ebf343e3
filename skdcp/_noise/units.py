"""A sample's units, and how likely each one's counts are under each kind of rates."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betainc, betaln, gammaln

from skdcp._base.types import FloatArray


class Units:
    """The table without its empty columns: ``cells[group, column]``, a label's columns together.

    Likelihoods are logarithms, relative to that of the common rates ``common[chain, column]``.
    """

    def __init__(self, table: FloatArray, concentrations: FloatArray) -> None:
        self.true, self.outcome = np.nonzero(table.any(axis=0))
        self.cells = table[:, self.true, self.outcome]
        _, self.starts, self.label, self.widths = np.unique(
            self.true, return_index=True, return_inverse=True, return_counts=True
        )
        self.sizes = self.by_label(self.cells)
        self.others = np.maximum(self.sizes[:, self.label] - self.cells, 0.0)
        self.concentrations = concentrations
        # Many cells of a column hold the same count, and need one evaluation between them.
        group, column = np.nonzero(self.cells)
        pairs, pair = np.unique(column + 1j * self.cells[group, column], return_inverse=True)
        self._pair_column, self._pair_count = pairs.real.astype(np.intp), pairs.imag
        unit = group * len(self.starts) + self.label[column]
        self._sum_pairs = csr_array(
            (np.ones(len(unit)), (unit, pair)), shape=(self.sizes.size, len(pairs))
        )
        self._by_size = _rising(concentrations, self.sizes[..., None])
        self._log_beta = betaln(self.cells + 1, self.others + 1)

    def by_label(self, values: FloatArray) -> FloatArray:
        """Sum over each label's columns: (..., columns) -> (..., labels)."""
        return np.add.reduceat(values, self.starts, axis=-1)

    def normalised(self, values: FloatArray) -> FloatArray:
        """Rates within each label: (..., columns) -> (..., columns)."""
        return values / self.by_label(values)[..., self.label]

    def scattered(self, common: FloatArray) -> FloatArray:
        """Dirichlet-multinomial, with no scatter last: -> (chains, groups, labels, grid)."""
        prior = common.T[:, :, None] * self.concentrations
        count = self._pair_count[:, None, None]
        terms = gammaln(prior[self._pair_column] + count) - gammaln(prior)[self._pair_column]
        terms -= count * np.log(prior)[self._pair_column]
        sums = (self._sum_pairs @ terms.reshape(len(terms), -1)).reshape(
            *self.sizes.shape, len(common), -1
        )
        fits = np.zeros((len(common), *self.sizes.shape, len(self.concentrations) + 1))
        fits[..., :-1] = np.moveaxis(sums, 2, 0) - self._by_size
        return fits

    def diverted(self, common: FloatArray) -> tuple[FloatArray, FloatArray]:
        """With a uniform share diverted to each column: -> (chains, groups, columns).

        The column's rate is then uniform above its common rate, which makes an incomplete Beta
        integral. Its regularised value is returned too, for drawing that rate.
        """
        rate = common[:, None]
        tail = betainc(self.others + 1, self.cells + 1, 1 - rate)
        with np.errstate(divide="ignore"):
            fits = np.log(tail) + self._log_beta
        return fits - self.cells * np.log(rate) - (self.others + 1) * np.log1p(-rate), tail

    def diverted_by(self, common: FloatArray, share: FloatArray) -> FloatArray:
        """With ``share[chain]`` diverted to each column: -> (chains, groups, columns)."""
        share = share[:, None, None]
        gain = np.log(1 - share + share / common[:, None])
        return self.cells * gain + self.others * np.log1p(-share)


def _rising(start: FloatArray, count: FloatArray) -> FloatArray:
    """The logarithm of ``start (start + 1) ... (start + count - 1) / start ** count``."""
    return np.asarray(gammaln(start + count) - gammaln(start) - count * np.log(start))
