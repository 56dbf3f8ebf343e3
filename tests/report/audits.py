"""Audits that are hard to draw or to put on a page."""

from functools import cache

import numpy as np
import pandas as pd

from skdcp import ConfusionCounts, DCPAuditor, MinDCPAuditor, compare_dcp
from tests.cases import load_counts

HOSTILE_GROUPS = [
    "<script>window.ran = true</script>",
    '"><img src=fetched onerror="window.ran = true">',
    "</style></text></svg>]]>&amp;",
    "{{ 7 * 7 }}",
    "$10k-$20k",
    "'; DROP TABLE t; --",
    "\x1b[31mred\x00\u202e\uffff",
    "北京 महाराष्ट्र القاهرة",
]
HOSTILE_CLASSES = ["$\\frac{$", "_x", "' onmouseover='window.ran = true"]
LONG = "Native Hawaiian or Other Pacific Islander {} who lives in a town of under 10,000 people"


def random_counts(groups, classes):
    shape = len(groups), len(classes), len(classes)
    array = np.random.default_rng(0).integers(1, 40, shape) + 50 * np.eye(len(classes))
    return ConfusionCounts(array, groups=groups, classes=classes)


COUNTS = {
    "small": lambda: ConfusionCounts(
        [[[90, 10], [10, 90]], [[45, 55], [10, 90]]], groups=["f", "m"], classes=["no", "yes"]
    ),
    "fair": lambda: ConfusionCounts([[[9, 1], [2, 8]], [[18, 2], [4, 16]]]),
    "perfect": lambda: ConfusionCounts([[[9, 0], [0, 8]], [[5, 0], [0, 0]], [[0, 0], [0, 0]]]),
    "2 groups": lambda: load_counts("gss-maritalcat-gender-tree"),
    "87 groups": lambda: load_counts("mpls-race-neighborhood-tree"),
    "17 classes": lambda: load_counts("cps-agi-state-tree"),
    "weighted": lambda: load_counts("nass-injseverity-sex-tree"),
    "3000 groups": lambda: random_counts(range(3000), ["no", "yes"]),
    "long": lambda: random_counts(
        [LONG.format("woman"), LONG.format("man"), "W" * 500], [LONG.format(i) for i in range(3)]
    ),
    "hostile": lambda: random_counts(HOSTILE_GROUPS, HOSTILE_CLASSES),
}


@cache
def audit(name, **options):
    counts = COUNTS[name]()
    quick = {"method": "average", "n_resamples": 0} if counts.array.size > 1000 else {}
    return (
        DCPAuditor(**{"max_nodes": 0, "n_resamples": 19, **quick, **options})
        .fit_counts(counts)
        .result_
    )


@cache
def hostile_comparison():
    rng = np.random.default_rng(0)
    group, true, stratum = rng.integers([[8], [3], [2]], size=(3, 2000))
    classes = np.array(HOSTILE_CLASSES)
    models = {
        HOSTILE_GROUPS[0]: classes[np.where(group < 2, 0, true)],
        "W" * 200: classes[rng.integers(3, size=2000)],
    }
    return compare_dcp(
        classes[true],
        models,
        sensitive_features={HOSTILE_GROUPS[1]: np.array(HOSTILE_GROUPS, dtype=object)[group]},
        control_features={HOSTILE_GROUPS[2]: np.array([HOSTILE_GROUPS[0], LONG])[stratum]},
        max_nodes=0,
    )


PAGES = [*COUNTS, "hostile bound", "long bound", "comparison"]


@cache
def result_named(name):
    """An audit, or with " bound" after its name, what its frequencies alone show."""
    if name in COUNTS:
        return audit(name)
    if name == "comparison":
        return hostile_comparison()
    counts = COUNTS[name.removesuffix(" bound")]()
    true, pred = (
        pd.DataFrame(counts.array.sum(axis), index=counts.groups, columns=counts.classes)
        for axis in (2, 1)
    )
    return MinDCPAuditor(units="counts", max_nodes=0).fit(true, pred).result_


@cache
def page_of(name):
    return result_named(name).to_html()
