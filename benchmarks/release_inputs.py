"""Made-up classifiers in the shapes that are slow to audit, as rows of (true, predicted, group)."""

import numpy as np

N_CONFUSABLE = 4


def classifier(n_classes, n_groups, n_rows, *, error, scattered):
    """A classifier that is wrong about ``error`` of the time, more so for some labels and groups.

    Most errors go to a few classes that resemble the true one, and a share ``scattered`` to any.
    """
    rng = np.random.default_rng(0)
    shares = rng.lognormal(0, 0.5, n_groups)
    groups = rng.choice(n_groups, n_rows, p=shares / shares.sum())
    y = rng.permutation(n_rows) % n_classes
    odds = rng.lognormal(0, 0.6, n_classes)[y] * rng.lognormal(0, 0.3, n_groups)[groups]
    odds *= error / (1 - error)
    wrong = rng.random(n_rows) < odds / (1 + odds)
    similar = rng.integers(1, n_classes, (n_classes, N_CONFUSABLE))
    likeness = 0.5 ** np.arange(N_CONFUSABLE)
    shift = similar[y, rng.choice(N_CONFUSABLE, n_rows, p=likeness / likeness.sum())]
    shift = np.where(rng.random(n_rows) < scattered, rng.integers(1, n_classes, n_rows), shift)
    return y, (y + wrong * shift) % n_classes, groups
