"""The paper's two studies without confusion matrices, for tests and benchmarks.

Their frequencies are not in this repository; doc/benchmarks/frequencies.md says where they come
from. ``data/aggregate_reference.csv`` has each pair's figure in the paper, and a bracket
``[proved_lower, best_upper]`` from a separate, plain branch and bound, to six decimals.
"""

import csv
from typing import NamedTuple

import numpy as np

from tests.cases import DATA

with (DATA / "aggregate_reference.csv").open() as file:
    REFERENCE = {
        (row.pop("table"), row.pop("earlier"), row.pop("later")): {
            key: float(value) for key, value in row.items()
        }
        for row in csv.DictReader(file)
    }


class Pair(NamedTuple):
    true: np.ndarray
    pred: np.ndarray
    weights: np.ndarray


def read_pairs(path):
    """The tables of a file with columns ``earlier,later,region,weight,true_*,pred_*``."""
    by_years = {}
    with open(path, encoding="utf-8") as file:
        for row in csv.DictReader(file):
            by_years.setdefault((row["earlier"], row["later"]), []).append(row)

    def columns(rows, prefix):
        return np.array(
            [[float(row[key]) for key in row if key.startswith(prefix)] for row in rows]
        )

    return {
        years: Pair(columns(rows, "true_"), columns(rows, "pred_"), columns(rows, "weight")[:, 0])
        for years, rows in by_years.items()
    }
