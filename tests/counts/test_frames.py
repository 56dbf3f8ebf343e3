"""``from_frame`` on frames in memory. Lazy engines are tested in ``tests/engines``."""

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skdcp import ConfusionCounts

DATA = {
    "y": ["no", "yes", "yes", "no"],
    "p": ["no", "no", "yes", "no"],
    "race": ["a", "a", "b", "a"],
    "sex": [0, 1, 0, 0],
    "n": [1, 2, 3, 4],
}
COLUMNS = {"true": "y", "pred": "p", "groups": "race"}
LONG = {"true": "true", "pred": "pred", "groups": "group", "count": "count"}


@pytest.fixture(
    params=[pd.DataFrame, pl.DataFrame, pa.table, lambda data: nw.from_native(pl.DataFrame(data))],
    ids=["pandas", "polars", "pyarrow", "narwhals"],
)
def make(request):
    return request.param


def test_rows_are_counted(make):
    counts = ConfusionCounts.from_frame(make(DATA), **COLUMNS)
    assert counts.array.tolist() == [[[2, 0], [1, 0]], [[0, 0], [0, 1]]]
    assert (counts.groups.tolist(), counts.classes.tolist()) == (["a", "b"], ["no", "yes"])


@pytest.mark.parametrize("kind", ["count", "weight"])
def test_amounts_are_summed_and_their_kind_recorded(make, kind):
    counts = ConfusionCounts.from_frame(make(DATA), **COLUMNS, **{kind: "n"})
    assert counts.array.tolist() == [[[5, 0], [2, 0]], [[0, 0], [0, 3]]]
    assert counts.weighted == (kind == "weight")


def test_several_attributes_give_their_intersections(make):
    counts = ConfusionCounts.from_frame(make(DATA), true="y", pred="p", groups=["race", "sex"])
    assert counts.groups.tolist() == [("a", 0), ("a", 1), ("b", 0)]
    assert ConfusionCounts.from_frame(counts.to_frame(), **LONG) == counts


@pytest.mark.parametrize(("kind", "n_dropped"), [("count", 4), ("weight", 1)])
def test_dropped_people(make, kind, n_dropped):
    frame = make(DATA | {"race": ["a", "a", "b", None]})
    counts = ConfusionCounts.from_frame(frame, **COLUMNS, **{kind: "n"}, on_missing="drop")
    assert (counts.n_dropped, counts.array.sum()) == (n_dropped, 6)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"groups": "RACE"}, ValueError, r"groups: .* no column 'RACE'. Did you mean 'race'"),
        ({"weight": "kilos"}, ValueError, r"weight: .* begin with \['y', 'p'"),
        ({"groups": []}, ValueError, "groups is empty"),
        ({"groups": np.arange(4)}, TypeError, "takes names of columns"),
        ({"count": "n", "weight": "n"}, ValueError, "not both"),
        ({"on_missing": "skip"}, ValueError, "on_missing must be one of"),
    ],
)
def test_bad_arguments(make, options, error, cause):
    with pytest.raises(error, match=cause):
        ConfusionCounts.from_frame(make(DATA), **COLUMNS | options)


def test_what_is_no_frame():
    with pytest.raises(TypeError, match=r"got dict.*from_predictions"):
        ConfusionCounts.from_frame(DATA, **COLUMNS)


def test_pandas_names_that_are_no_strings():
    expected = ConfusionCounts.from_frame(pd.DataFrame(DATA), **COLUMNS)
    for names in (range(5), pd.MultiIndex.from_product([["x"], range(5)])):
        frame = pd.DataFrame(DATA).set_axis(names, axis=1)
        found = ConfusionCounts.from_frame(frame, true=names[0], pred=names[1], groups=names[2])
        assert found == expected


def test_a_repeated_name_matters_only_if_it_is_used():
    frame = pd.DataFrame(DATA).set_axis(["y", "p", "race", "x", "x"], axis=1)
    assert ConfusionCounts.from_frame(frame, **COLUMNS).array.sum() == 4
    with pytest.raises(ValueError, match="several columns 'x'"):
        ConfusionCounts.from_frame(frame, **COLUMNS, count="x")
