"""The sampler's discrete step: a hypothesis with the units' kinds summed out, and then the kinds.

Arrays have the chains first and the groups last, where NumPy's loops are longest.
"""

from typing import NamedTuple

import numpy as np

from skdcp._base.types import BoolArray, FloatArray, IntArray
from skdcp._noise import prior
from skdcp._noise.prior import Scatter

# No likelihood counts as less than e ** -60 of a unit's best, so that single precision serves.
UNLIKELY = -60.0


class Kinds(NamedTuple):
    """What each unit is, in one sweep."""

    outliers: IntArray  # (chains,): the kind of the outliers
    is_diverted: BoolArray  # (chains, labels, groups)
    step: IntArray  # (chains, labels, groups): the unit's place on the grid of concentrations


def likelihood(logarithms: FloatArray) -> FloatArray:
    """From logarithms that are at most 0."""
    return np.exp(np.maximum(logarithms, UNLIKELY, dtype=np.float32))


def draw_kinds(
    scattered: FloatArray, diverted: FloatArray, scatter: Scatter, rng: np.random.Generator
) -> Kinds:
    """Draw from the likelihoods: (chains, grid, labels, groups) and (chains, 2, labels, groups)."""
    n_chains, n_steps = scattered.shape[:2]
    chains, flat = np.arange(n_chains), scattered.reshape(n_chains, n_steps, -1)
    bulk = (scatter.bulk.astype(np.float32) @ flat).reshape(scattered.shape)
    outlier: np.ndarray = np.empty((n_chains, 3, *scattered.shape[1:]), dtype=np.float32)
    outlier[:, prior.WIDE] = (scatter.wide.astype(np.float32) @ flat).reshape(scattered.shape)
    outlier[:, [prior.DIVERTED, prior.ALIKE]] = diverted[:, :, None]

    # Each group's fit if it is ordinary and if it is odd: (chains, spreads, kinds, bulks, groups).
    ordinary = np.log(bulk).sum(axis=2)[:, None, None]
    odd = np.stack(
        [
            np.log(p * outlier + (1 - p) * bulk[:, None]).sum(axis=3)
            for p in prior.ODD_UNITS.tolist()
        ],
        axis=1,
    )
    top = np.maximum(odd, ordinary)
    as_odd, as_ordinary = likelihood(odd - top), likelihood(ordinary - top)
    top = top.sum(axis=-1, dtype=float)
    fits = np.empty((n_chains, *scatter.chances.shape))
    fits[:, 0] = ordinary[:, 0].sum(axis=-1, dtype=float)
    for row in range(1, len(prior.SPREADS)):
        p, spread = float(prior.ODD_GROUPS[row]), prior.SPREADS[row]
        either = p * as_odd[:, spread] + (1 - p) * as_ordinary[:, spread]
        fits[:, row] = np.log(either).sum(axis=-1) + top[:, spread]
    fits[:, scatter.chances == 0] = -np.inf
    chances = scatter.chances * np.exp(fits - fits.max(axis=(1, 2, 3), keepdims=True))
    drawn = _choose(chances.reshape(n_chains, -1), rng)
    pattern, kind, tightness = np.unravel_index(drawn, scatter.chances.shape)

    at = chains, prior.SPREADS[pattern], kind, tightness
    is_odd = _flip(prior.ODD_GROUPS[pattern, None], as_odd[at], as_ordinary[at], rng)
    chance = (is_odd * prior.ODD_UNITS[prior.SPREADS[pattern], None])[:, None]
    is_outlier = _flip(chance, outlier[chains, kind, tightness], bulk[chains, tightness], rng)
    is_wide = is_outlier & (kind == prior.WIDE)[:, None, None]
    laws = (law[tightness][..., None, None] for law in (scatter.wide, scatter.bulk))
    step = _choose(scattered * np.where(is_wide[:, None], *laws), rng)
    is_diverted = is_outlier & ~is_wide
    return Kinds(kind, is_diverted, np.where(is_diverted, n_steps - 1, step))


def _flip(
    chance: FloatArray, if_so: FloatArray, if_not: FloatArray, rng: np.random.Generator
) -> BoolArray:
    """Draw whether it is so, from its prior ``chance`` and the two likelihoods."""
    return rng.random(if_so.shape) * (chance * if_so + (1 - chance) * if_not) < chance * if_so


def _choose(weights: FloatArray, rng: np.random.Generator) -> IntArray:
    """Draw a position on the second axis, in proportion to ``weights``."""
    sums = weights.cumsum(axis=1)
    total = sums[:, -1:]
    return np.asarray((sums[:, :-1] <= rng.random(total.shape) * total).sum(axis=1))
