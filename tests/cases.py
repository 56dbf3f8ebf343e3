"""The real classifiers in ``tests/data``, for tests and benchmarks."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

DATA = Path(__file__).parent / "data"

with (DATA / "confusion_reference.csv").open() as file:
    REFERENCE = {
        row.pop("case"): {key: float(value or "nan") for key, value in row.items()}
        for row in csv.DictReader(file)
    }


def case_path(name):
    return DATA / "confusion" / f"{name}.csv"


@cache
def load_array(name):
    """The case as ``array[group, true, pred]``, with groups and classes sorted as text."""
    return _read(name)[0]


def load_counts(name):
    from skdcp import ConfusionCounts

    array, groups, classes = _read(name)
    return ConfusionCounts(array, groups=groups, classes=classes)


def _read(name):
    with case_path(name).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    groups = sorted({row["group"] for row in rows})
    classes = sorted({row[key] for row in rows for key in ("true", "pred")})
    array = np.zeros((len(groups), len(classes), len(classes)))
    for row in rows:
        cell = groups.index(row["group"]), classes.index(row["true"]), classes.index(row["pred"])
        array[cell] += float(row["count"])
    array.flags.writeable = False
    return array, groups, classes
