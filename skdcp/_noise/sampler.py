"""Drawing populations that could have given the sample: a Gibbs sampler, on several chains at once.

See :mod:`skdcp._noise.prior` for the model. Arrays start with an axis of chains.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, digamma

from skdcp._base.types import BoolArray, FloatArray, IntArray
from skdcp._noise import prior
from skdcp._noise.prior import ALIKE, DIVERTED, WIDE, Scatter
from skdcp._noise.units import Units

# Rates and shares stay this far inside (0, 1), so that their logarithms exist.
EDGE = 1e-12
# No likelihood counts as less than this share of a unit's best. It fits in single precision.
UNLIKELY = 1e-30
FIRST_SHARE = 0.15


class Kinds(NamedTuple):
    """What each unit is in one sweep."""

    step: IntArray  # (chains, groups, labels): its place on the grid of concentrations
    diverted: tuple[IntArray, IntArray, IntArray]  # The chain, group and column of each diversion.
    alike: BoolArray  # (chains,): whether the diverted units have one share


class Sampler:
    """The state of the chains: the common rates, and what is learnt about diversions."""

    def __init__(
        self, units: Units, scatter: Scatter, n_chains: int, rng: np.random.Generator
    ) -> None:
        self.units, self.scatter, self.rng = units, scatter, rng
        # Chains start between the pooled rates and the mean of the groups' rates, since a large
        # outlier drags the first away from the bulk, and many small ones the second.
        damping = np.linspace(0, 1, n_chains + 2)[1:-1, None, None]
        votes = units.cells / (1 + units.sizes[:, units.label]) ** damping
        self.common = self._inside(units.normalised(votes.sum(axis=1)))
        self.share = np.full(n_chains, FIRST_SHARE)
        self.is_diverted = np.zeros((n_chains, *units.cells.shape))

    def sweep(self) -> FloatArray:
        """Advance, and draw each chain's rates: (chains, groups, columns)."""
        units, rng = self.units, self.rng
        fits, tail = units.diverted(self.common)
        kinds = self._draw_kinds(fits)
        chain, group, column = where = kinds.diverted
        self.is_diverted[:] = 0.0
        self.is_diverted[where] = 1.0

        # The people who speak for the common rates: those not diverted, less what scatter repeats.
        count, others = units.cells[group, column], units.others[group, column]
        rate, share = self.common[chain, column], self.share[chain]
        own = ~kinds.alike[chain]
        below = rng.random(own.sum()) * tail[where][own]
        kept = betaincinv(others[own] + 1, count[own] + 1, below) / (1 - rate[own])
        share[own] = np.clip(1 - kept, 0.0, 1.0)
        chance = share / ((1 - share) * rate + share)
        whole = count.astype(np.int64)
        moved = rng.binomial(whole, chance) + (count - whole) * chance
        concentration = np.r_[units.concentrations, 1.0][kinds.step][..., units.label]
        scatters = (kinds.step < len(units.concentrations))[..., units.label]
        weight = concentration * self.common[:, None]
        repeated = weight * (digamma(weight + units.cells) - digamma(weight))
        votes = np.where(scatters, repeated, units.cells)
        votes[where] -= moved
        drawn = rng.standard_gamma(prior.COMMON_PRIOR + votes.sum(axis=1))
        self.common = self._inside(units.normalised(drawn + EDGE))
        stayed = count + others - moved
        shape = [np.bincount(chain, ~own * part, len(self.share)) for part in (moved, stayed)]
        self.share = rng.beta(*(np.array(prior.ALIKE_SHARE)[:, None] + shape)).clip(EDGE, 1 - EDGE)

        common = self.common[:, None]
        drawn = rng.standard_gamma(concentration * common + units.cells) + EDGE * common
        rates = units.normalised(np.where(scatters, drawn, common))
        staying = np.ones(kinds.step.shape)
        staying[chain, group, units.label[column]] = 1 - share
        rates *= staying[..., units.label]
        rates[where] += share
        return rates

    def _inside(self, rates: FloatArray) -> FloatArray:
        return np.clip(rates, EDGE, 1 - EDGE)

    def _outcome_chances(self) -> FloatArray:
        """Where each unit would be diverted, going by where the others are."""
        units, n_outcomes = self.units, self.units.outcome.max() + 1
        by_outcome = [np.bincount(units.outcome, n, n_outcomes) for n in self.is_diverted.sum(1)]
        others = np.array(by_outcome)[:, None, units.outcome] - self.is_diverted
        return units.normalised(others + prior.OUTCOME_SPREAD / units.widths[units.label])

    def _draw_kinds(self, diverted_fits: FloatArray) -> Kinds:
        """Draw each chain's hypothesis with the units' kinds summed out, and then those kinds."""
        units, scatter, rng = self.units, self.scatter, self.rng
        scattered = units.scattered(self.common)
        diverted = np.stack([diverted_fits, units.diverted_by(self.common, self.share)])
        best = np.maximum.reduceat(diverted.max(axis=0), units.starts, axis=-1)
        best = np.maximum(best, scattered.max(axis=-1))
        scattered = _likelihood(scattered - best[..., None])
        diverted = _likelihood(diverted - best[..., units.label]) * self._outcome_chances()
        bulk = scattered @ scatter.bulk.T  # (chains, groups, labels, bulks)
        outlier = np.empty((3, *bulk.shape), dtype=np.float32)
        outlier[WIDE] = scattered @ scatter.wide.T
        outlier[[DIVERTED, ALIKE]] = units.by_label(diverted)[..., None]
        kind, tightness, is_outlier = _draw_outliers(bulk.astype(np.float32), outlier, scatter, rng)

        is_wide = is_outlier & (kind == WIDE)[:, None, None]
        laws = scatter.wide[tightness, None, None], scatter.bulk[tightness, None, None]
        step = _choose(scattered * np.where(is_wide[..., None], *laws), rng)
        is_diverted = is_outlier & ~is_wide
        step[is_diverted] = len(units.concentrations)
        # The largest of chance / Exp(1) within a unit is a draw in proportion to the chances.
        chances = diverted[(kind == ALIKE).astype(np.intp), np.arange(len(kind))]
        keys = chances / rng.standard_exponential(chances.shape)
        is_largest = keys == np.maximum.reduceat(keys, units.starts, axis=-1)[..., units.label]
        chain, group, column = np.nonzero(is_largest & is_diverted[..., units.label])
        return Kinds(step, (chain, group, column), kind == ALIKE)


def _draw_outliers(
    bulk: FloatArray, outlier: FloatArray, scatter: Scatter, rng: np.random.Generator
) -> tuple[IntArray, IntArray, BoolArray]:
    """Each chain's kind of outlier and its bulk, and which units are outliers.

    The units' likelihoods are (chains, groups, labels, bulks), with kinds before that for outliers.
    """
    chains = np.arange(len(bulk))
    ordinary = np.log(bulk).sum(axis=2)  # (chains, groups, bulks)
    odd = np.stack(
        [np.log(bulk + np.float32(p / (1 - p)) * outlier).sum(axis=3) for p in prior.ODD_UNITS]
    )
    odd += bulk.shape[2] * np.log1p(-prior.ODD_UNITS)[:, None, None, None, None]
    by_group, by_unit = np.nonzero(prior.PATTERN_CHANCES)
    top = np.maximum(odd, ordinary)
    as_ordinary, as_odd = _likelihood(ordinary - top), _likelihood(odd - top)
    chance = prior.ODD_GROUPS[by_group].astype(np.float32)[:, None, None, None, None]
    either = (1 - chance) * as_ordinary[by_unit] + chance * as_odd[by_unit]
    # (patterns, kinds, chains, bulks), with one more pattern for no outliers.
    fits = np.log(either).sum(axis=3, dtype=float) + top.sum(axis=3, dtype=float)[by_unit]
    none = np.broadcast_to(ordinary.sum(axis=1, dtype=float), (1, *fits.shape[1:]))
    fits = np.moveaxis(np.concatenate([fits, none]), 2, 0)
    some = (1 - prior.NO_OUTLIER_CHANCE) * prior.PATTERN_CHANCES[by_group, by_unit]
    before = np.r_[some, prior.NO_OUTLIER_CHANCE][:, None, None] * np.outer(
        prior.KIND_CHANCES, scatter.chances
    )
    after = before * np.exp(fits - fits.max(axis=(1, 2, 3), keepdims=True))
    pattern, kind, tightness = np.unravel_index(
        _choose(after.reshape(len(bulk), -1), rng), before.shape
    )

    group_chance = np.r_[prior.ODD_GROUPS[by_group], 0.0][pattern, None]
    spread = np.r_[by_unit, 0][pattern]
    at = spread, kind, chains, slice(None), tightness
    is_odd = _flip(group_chance, as_odd[at], as_ordinary[at], rng)
    unit_chance = (is_odd * prior.ODD_UNITS[spread, None])[..., None]
    fits = outlier[kind, chains, ..., tightness], bulk[chains, ..., tightness]
    return kind, tightness, _flip(unit_chance, *fits, rng)


def _likelihood(logarithms: FloatArray) -> FloatArray:
    return np.exp(np.maximum(logarithms, float(np.log(UNLIKELY))))


def _flip(
    chance: FloatArray, if_so: FloatArray, if_not: FloatArray, rng: np.random.Generator
) -> BoolArray:
    """Draw whether it is so, from its prior ``chance`` and the two likelihoods."""
    return rng.random(if_so.shape) * (chance * if_so + (1 - chance) * if_not) < chance * if_so


def _choose(weights: FloatArray, rng: np.random.Generator) -> IntArray:
    """Draw a position on the last axis, in proportion to ``weights``."""
    sums = weights.cumsum(axis=-1)
    return np.asarray((sums < rng.random((*sums.shape[:-1], 1)) * sums[..., -1:]).sum(axis=-1))
