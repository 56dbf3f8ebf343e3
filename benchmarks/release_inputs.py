"""The calls that ``benchmarks.release`` times. It runs this file once for each call and release."""

import json
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.growth import table
from benchmarks.timing import timed
from tests.cases import load_array

N_CONFUSABLE = 4
SCATTERED = 0.25
FEW_RESAMPLES = 4
# Shorter calls are repeated for this many seconds, and the quickest counts.
AT_LEAST = 3


def classifier(n_classes, n_groups, n_rows, error):
    """Labels, predictions and groups, with about ``error`` wrong: more for some labels and groups.

    Most errors go to a few classes that resemble the true one, and the rest to any class.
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
    shift = np.where(rng.random(n_rows) < SCATTERED, rng.integers(1, n_classes, n_rows), shift)
    return y, (y + wrong * shift) % n_classes, groups


def counted(n_classes, n_groups, n_rows, error):
    y, pred, groups = classifier(n_classes, n_groups, n_rows, error)
    array = np.zeros((n_groups, n_classes, n_classes))
    np.add.at(array, (groups, y, pred), 1)
    return array


class Call(NamedTuple):
    title: str
    make: Callable  # Gives rows for "loss", and otherwise an array of counts.
    kind: str  # "audit", "proof" (an audit with no resamples) or "loss"


IMAGES = 1000, 6, 50_000, 0.2
GROUPS_200 = partial(counted, 40, 200, 200_000, 0.3)
GROUPS_5000 = partial(counted, 10, 5000, 1_000_000, 0.3)
CALLS = {
    "images": Call("1,000 classes, 6 groups: audit", partial(counted, *IMAGES), "audit"),
    "images-loss": Call(
        "1,000 classes, 6 groups: `dcp_loss`", partial(classifier, *IMAGES), "loss"
    ),
    "200": Call("40 classes, 200 groups: audit", GROUPS_200, "audit"),
    "200-proof": Call("40 classes, 200 groups: no resamples", GROUPS_200, "proof"),
    "200-hard": Call("The same, errors spread", partial(table, 200, 40, 20_000, 0), "proof"),
    "5000": Call("10 classes, 5,000 groups: audit", GROUPS_5000, "audit"),
    "5000-proof": Call("10 classes, 5,000 groups: no resamples", GROUPS_5000, "proof"),
    "5000-hard": Call("The same, errors spread", partial(table, 5000, 10, 2000, 0), "proof"),
    "famincr": Call(
        "`cces-famincr-state-tree`: no resamples",
        partial(load_array, "cces-famincr-state-tree"),
        "proof",
    ),
}


def measure(call, scaled):
    """The call's CPU time and bounds. With ``scaled``, an audit's resampling is extrapolated."""
    from skdcp import ConfusionCounts, DCPAuditor, dcp_loss

    DCPAuditor().fit(*classifier(4, 4, 400, 0.3))  # Loads modules.
    if call.kind == "loss":
        y, pred, groups = call.make()
        value, seconds = timed(dcp_loss, y, pred, sensitive_features=groups, at_least=AT_LEAST)
        # It warns, and so fails here, unless the value is proved to its default tolerance.
        return {"seconds": seconds, "lower": value - 1e-6, "upper": value}
    counts = ConfusionCounts(call.make())
    warnings.simplefilter("ignore")

    def audit(**options):
        return timed(DCPAuditor(**options).fit_counts, counts, at_least=AT_LEAST)

    scaled = scaled and call.kind == "audit"
    auditor, seconds = audit(n_resamples=0) if scaled or call.kind == "proof" else audit()
    if scaled:
        few, none = (audit(n_resamples=n, max_nodes=0)[1] for n in (FEW_RESAMPLES, 0))
        # 0.1.0 solves two tables for each resample, and the observed one. These are too large to
        # share a batch, so each takes the same time.
        seconds += (few - none) * (2 * DCPAuditor().n_resamples + 1) / (2 * FEW_RESAMPLES + 1)
    bounds = {"lower": auditor.lower_bound_, "upper": auditor.upper_bound_}
    return {"seconds": seconds, "scaled": scaled, **bounds}


if __name__ == "__main__":
    from sklearn.exceptions import ConvergenceWarning

    import skdcp

    warnings.simplefilter("error", ConvergenceWarning)
    answer = measure(CALLS[sys.argv[1]], "--scaled" in sys.argv)
    print(json.dumps({"package": skdcp.__file__, **answer}))
