"""Declared orders and attributes' names reach the counts from every container, and their sums."""

import pickle

import dask.dataframe
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skdcp import ConfusionCounts, DCPAuditor, audit_estimator
from tests.people import X, Y, pipeline

LEVELS, AGES = ["low", "mid", "high"], ["young", "unused", "old"]
COLUMNS = {"true": "y", "pred": "p", "groups": ["sex", "age"]}
PLAIN = pd.DataFrame(
    {
        "y": ["high", "high", "low", "mid", "low", "mid"],
        "p": ["high", "low", "low", "mid", "high", "low"],
        "sex": ["m", "f", "m", "f", "m", "f"],
        "age": ["old", "old", "young", None, "old", "young"],
    }
)
FRAME = PLAIN.astype(
    {"y": pd.CategoricalDtype(LEVELS, True), "age": pd.CategoricalDtype(AGES, True)}
)
GROUPS = [("f", "young"), ("f", "old"), ("f", None), ("m", "young"), ("m", "old")]
ENUMS = pl.from_pandas(PLAIN).cast({"y": pl.Enum(LEVELS), "age": pl.Enum(AGES)})
ARROW = pa.Table.from_pandas(FRAME)
EAGER = {
    "pandas": FRAME,
    "pandas arrow": ARROW.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": ENUMS,
    "arrow": pa.concat_tables([ARROW.slice(0, 2), ARROW.slice(2)]),
}


def count(frame):
    with dask.config.set(scheduler="synchronous"):
        return ConfusionCounts.from_frame(frame, **COLUMNS, on_missing="group")


def assert_declared(counts):
    assert counts.classes.tolist() == LEVELS
    assert counts.groups.tolist() == GROUPS
    assert counts._attributes == ("sex", "age")
    assert counts.array[4].tolist() == [[0, 0, 1], [0, 0, 0], [0, 0, 1]]
    assert counts == count(PLAIN)


@pytest.mark.parametrize("name", EAGER)
def test_in_memory(name):
    frame = EAGER[name]
    assert_declared(count(frame))
    groups = {name: frame[name] for name in COLUMNS["groups"]}
    auditor = DCPAuditor(on_missing="group", n_resamples=0).fit(frame["y"], frame["p"], groups)
    assert_declared(auditor.counts_)


@pytest.mark.parametrize("n_partitions", [1, 3])
@pytest.mark.parametrize("name", ["pandas", "pandas arrow"])
def test_dask(name, n_partitions):
    assert_declared(count(dask.dataframe.from_pandas(EAGER[name], npartitions=n_partitions)))


def test_dask_partitions_that_each_know_some_categories():
    def part(rows):
        return FRAME.iloc[rows].assign(y=lambda frame: frame.y.cat.remove_unused_categories())

    frame = dask.dataframe.from_map(part, [[1, 2], [0, 3, 4, 5]], enforce_metadata=False)
    assert_declared(count(frame))


def test_enums_on_polars_and_duckdb():
    assert_declared(count(ENUMS.lazy()))
    with duckdb.connect() as connection:
        enums = f"y::ENUM{tuple(LEVELS)} AS y, p, sex, age::ENUM{tuple(AGES)} AS age"
        assert_declared(count(connection.from_arrow(pa.Table.from_pandas(PLAIN)).project(enums)))


def test_sums_of_rows_that_each_saw_one_group():
    batches = [pickle.loads(pickle.dumps(count(FRAME[row : row + 1]))) for row in range(6)]
    assert_declared(sum(batches))
    assert_declared(count(PLAIN[:5]) + batches[5])


def test_a_sum_matches_attributes_by_name_and_keeps_the_names():
    swapped = COLUMNS | {"groups": ["age", "sex"], "on_missing": "group"}
    assert_declared(count(PLAIN[:3]) + ConfusionCounts.from_frame(FRAME[3:], **swapped))
    sent = count(PLAIN[3:]).to_frame().rename(columns={"true": "y", "pred": "p"})
    back = ConfusionCounts.from_frame(sent, **swapped | {"groups": "group"}, count="count")
    assert_declared(back + count(FRAME[:3]))


def test_a_class_that_was_not_declared_comes_last():
    counts = count(FRAME.assign(p=["abstain", *PLAIN.p[1:]]))
    assert counts.classes.tolist() == [*LEVELS, "abstain"]


def test_unordered_categories_are_sorted():
    counts = count(FRAME.assign(y=FRAME.y.cat.as_unordered()))
    assert counts.classes.tolist() == sorted(LEVELS)


def test_a_record_array_names_its_attributes():
    groups = PLAIN[["sex", "p"]].to_records(index=False)
    counts = ConfusionCounts.from_predictions(PLAIN.y, PLAIN.p, sensitive_features=groups)
    assert counts._attributes == ("sex", "p")


def test_cross_validation():
    table = X.assign(race=pd.Categorical(X.race, list("rpq"), ordered=True))
    y = Y.astype(FRAME.y.dtype)
    options = {"sensitive_features": "race", "cv": [(range(300), range(300, 600))]}
    counts = audit_estimator(pipeline(), table, y, **options, n_resamples=0).counts
    assert (counts.classes.tolist(), counts.groups.tolist()) == (LEVELS, list("rpq"))
    assert counts._attributes == ("race",)
