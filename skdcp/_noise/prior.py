"""What the population model believes before it sees the sample.

A *unit* is the people of one group with one true label. Most units, the *bulk*, have rates that
scatter around their label's common rates as Dirichlet(concentration * common). The others are
*outliers*. A *hypothesis* says how tight the bulk is, what kind the outliers are, and how many.
"""

from typing import NamedTuple

import numpy as np

from skdcp._base.types import FloatArray

# Outliers scatter more widely than the bulk; or each has its own share of people diverted to one
# outcome; or all have the same share diverted.
WIDE, DIVERTED, ALIKE = range(3)
KIND_CHANCES = np.array([0.4, 0.3, 0.3])
FAIR_CHANCE, NO_OUTLIER_CHANCE = 0.25, 0.5
# A group is odd with one of the first chances, and an odd group's units are outliers with one of
# the second. The table has the prior of each pair: mostly a few whole groups, or stray units.
ODD_GROUPS = np.array([0.02, 0.1, 0.3, 1.0])
ODD_UNITS = np.array([0.05, 0.4, 0.97])
PATTERN_CHANCES = np.array([[0, 1, 4], [0, 1, 4], [0, 1, 3], [2, 1, 0]]) / 17
# The Beta law of the share that is diverted when it is the same for all.
ALIKE_SHARE = 0.8, 2.0
# Outliers tend to be diverted to one outcome: this many units' worth of prior is spread evenly.
OUTCOME_SPREAD = 1.5
# The Dirichlet prior of the common rates. Below 1, since classifiers make some errors very rarely.
COMMON_PRIOR = 0.3
# Concentrations go up from 1 in steps of a third of a decade, as far as the sample can tell apart.
STEP, LEAST_STEPS = 10 ** (1 / 3), 12
# A wide outlier's concentration is at most this.
WIDE_AT_MOST = 50.0


class Scatter(NamedTuple):
    """The grid of concentrations, and the laws on it. Each grid ends with "no scatter at all"."""

    concentrations: FloatArray  # (grid - 1,)
    bulk: FloatArray  # (bulks, grid): the chance of each concentration for a unit of the bulk
    wide: FloatArray  # (bulks, grid): the same for a wide outlier
    chances: FloatArray  # (bulks,)


def scatter_for(largest_unit: float) -> Scatter:
    """The prior for a sample whose largest unit has so many people."""
    n_steps = max(LEAST_STEPS, int(np.log(3 * largest_unit + 1) / np.log(STEP)))
    steps = np.arange(n_steps + 1)
    concentrations = STEP**steps
    bulk = np.eye(n_steps + 2)
    bulk[:-1, :-1] = np.exp(-0.5 * (steps[:, None] - steps) ** 2)
    tightest = np.minimum(np.r_[concentrations, np.inf], WIDE_AT_MOST)
    wide = np.r_[concentrations, np.inf] <= tightest[:, None]
    # The added steps are all but fair, so they share the chance of one.
    chances = np.where(steps < LEAST_STEPS, 1.0, 1 / (n_steps + 1 - LEAST_STEPS))
    chances = np.r_[(1 - FAIR_CHANCE) * chances / chances.sum(), FAIR_CHANCE]
    return Scatter(
        concentrations,
        bulk / bulk.sum(1, keepdims=True),
        wide / wide.sum(1, keepdims=True),
        chances,
    )
