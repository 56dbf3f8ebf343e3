"""Resampling rows that carry survey weights.

Shuffling would be wrong here: where weights depend on the prediction, a fair population is not
sampled at equal rates. Instead the rows give each cell a mean weight and a spread. A resample draws
how many rows fall in each cell, and then their total weight.
"""

from dataclasses import dataclass

import numpy as np

from skdcp._solver.known.objective import normalised
from skdcp._typing import FloatArray

# Rounds of fitting weights as (group effect) x (outcome effect), which has settled well before.
N_FITS = 10
# A cell's own spread is pooled with this many rows' worth of the spread in all cells.
POOLED_ROWS = 5
# Weights that vary less than this are constant; the gamma law needs some spread.
SMALLEST_SPREAD = 1e-12


@dataclass(frozen=True)
class Survey:
    """A weighted sample, by ``[group, true, outcome]``: its rows, their weights, and their squares."""

    rows: FloatArray
    cells: FloatArray
    squares: FloatArray

    @property
    def size(self) -> float:
        """Kish's effective sample size."""
        return float(self.cells.sum() ** 2 / self.squares.sum())

    def draw_fair(self, n_tables: int, rng: np.random.Generator) -> FloatArray:
        """Sample a population whose groups all have the pooled rates, as this one was sampled.

        A row of weight ``w`` had a chance ``1 / w`` of being sampled, so within a group and true
        label the outcomes turn up in proportion to rate over mean weight.
        """
        mean = self._smoothed_mean()
        chances = normalised(normalised(self.cells.sum(axis=0)) / mean)
        sizes = self.rows.sum(axis=2).astype(np.int64)
        return self._weigh(
            rng.multinomial(sizes, chances, size=(n_tables, *sizes.shape)), mean, rng
        )

    def draw_again(self, n_tables: int, rng: np.random.Generator) -> FloatArray:
        """Bootstrap the rows."""
        total = self.rows.sum()
        rows = rng.multinomial(int(total), self.rows.ravel() / total, size=n_tables)
        mean = self.cells / np.maximum(self.rows, 1)
        return self._weigh(rows.reshape(n_tables, *self.rows.shape), mean, rng)

    def _weigh(self, rows: np.ndarray, mean: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The total weight of so many rows: a gamma variable with the cell's mean and spread."""
        seen = self.squares > 0
        scatter = np.zeros_like(self.cells)
        scatter[seen] = (
            self.squares[seen] * (self.rows[seen] / self.cells[seen]) ** 2 - self.rows[seen]
        )
        freedom = np.maximum(self.rows - 1, 0)
        pooled = scatter.sum() / max(freedom.sum(), 1)
        spread = np.maximum(
            (scatter + POOLED_ROWS * pooled) / (freedom + POOLED_ROWS), SMALLEST_SPREAD
        )
        return rng.standard_gamma(rows / spread) * spread * mean

    def _smoothed_mean(self) -> FloatArray:
        """Each cell's mean weight, with one more row of the weight that its margins predict.

        That gives an empty cell a mean, and keeps a single odd row from deciding one.
        """
        by_outcome = np.ones(self.cells.shape[1:])
        for _ in range(N_FITS):
            by_group = _ratio(self.cells.sum(axis=2), (self.rows * by_outcome).sum(axis=2))[
                ..., None
            ]
            by_outcome = _ratio(self.cells.sum(axis=0), (self.rows * by_group).sum(axis=0))
        return (self.cells + by_group * by_outcome) / (self.rows + 1)


def _ratio(observed: FloatArray, expected: FloatArray) -> FloatArray:
    return np.divide(observed, expected, out=np.ones_like(observed), where=expected > 0)
