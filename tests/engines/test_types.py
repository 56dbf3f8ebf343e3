"""Every holder of a frame, against every family of types, for labels, groups and amounts."""

import datetime
from decimal import Decimal

import dask.dataframe
import duckdb
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from skdcp import ConfusionCounts

NAN = float("nan")
COLUMNS = {"true": "y", "pred": "p", "groups": "g"}
# Positions among a type's three values. Each half, and so each partition, has every cell of "y".
TRUE, PRED, GROUP = [0, 0, 1, 2] * 2, [0, 1, 1, 2, 0, 0, 1, 0], [0, 0, 1, 2, 0, 1, 1, 2]
NULLABLE = {
    pa.int8(): pd.Int8Dtype(),
    pa.int64(): pd.Int64Dtype(),
    pa.uint64(): pd.UInt64Dtype(),
    pa.float32(): pd.Float32Dtype(),
    pa.float64(): pd.Float64Dtype(),
    pa.bool_(): pd.BooleanDtype(),
    pa.string(): pd.StringDtype(),
}
NUMBERS = {
    "int8": pa.array([1, 100, 127], pa.int8()),
    "uint64": pa.array([0, 1, 2**40], pa.uint64()),
    "float32": pa.array([0, 1, 2], pa.float32()),
    "float64": pa.array([0.0, 1.0, 2.0]),
    "decimal": pa.array(map(Decimal, [1, 2, 9]), pa.decimal128(3, 2)),
    "bool": pa.array([False, True, True]),
}
LABELS = NUMBERS | {
    "text": pa.array(["", "a", "b"]),
    "large text": pa.array(["", "a", "b"], pa.large_string()),
    "bytes": pa.array([b"a", b"b", b"c"]),
    "dictionary": pa.array(["b", "c", "a"]).dictionary_encode(),
    "date": pa.array([datetime.date(2020, 1, day) for day in (1, 2, 3)]),
    "duration": pa.array([datetime.timedelta(days) for days in (1, 2, 3)]),
    "time": pa.array([datetime.time(hour) for hour in (1, 2, 3)]),
    "zoned": pa.array([0, 10**6, 10**9], pa.timestamp("us", "UTC")),
    "timestamp": pa.array([datetime.datetime(2020, 1, 1, hour) for hour in (1, 2, 3)]),
}


def on_dask(frame):
    return dask.dataframe.from_pandas(frame, npartitions=2)


def masked(table):
    return table.to_pandas(types_mapper=NULLABLE.get)


def arrow_backed(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


HOLDERS = {
    "arrow": lambda table: pa.concat_tables([table.slice(0, 4), table.slice(4)]),
    "pandas": pa.Table.to_pandas,
    "pandas masked": masked,
    "pandas arrow": arrow_backed,
    "polars": polars.from_arrow,
    "polars lazy": lambda table: polars.from_arrow(table).lazy(),
    "dask": lambda table: on_dask(table.to_pandas()),
    "dask masked": lambda table: on_dask(masked(table)),
    "dask arrow": lambda table: on_dask(arrow_backed(table)),
}


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        yield connection


@pytest.fixture(params=[*HOLDERS, "duckdb", "spark"])
def hold(request, tmp_path_factory):
    def on_spark(table):
        path = str(tmp_path_factory.mktemp("table") / "rows.parquet")
        pq.write_table(table, path)
        return request.getfixturevalue("spark").read.parquet(path)

    # Dask would otherwise turn decimals, dates and other objects into text.
    with dask.config.set({"scheduler": "synchronous", "dataframe.convert-string": False}):
        if request.param == "duckdb":
            yield request.getfixturevalue("connection").from_arrow
        else:
            yield HOLDERS.get(request.param, on_spark)


def assert_cells(counts, table, amounts):
    """Compare with a tally made one row at a time."""
    expected = {}
    for row, amount in zip(table.to_pylist(), amounts, strict=True):
        cell = row["g"], row["y"], row["p"]
        if amount and None not in cell:
            expected[cell] = expected.get(cell, 0) + float(amount)
    groups, classes = counts.groups.tolist(), counts.classes.tolist()
    cells = np.argwhere(counts.array)
    found = {(groups[g], classes[y], classes[p]): counts.array[g, y, p] for g, y, p in cells}
    assert found == expected


def plain(**columns):
    return pa.table({"y": TRUE, "p": PRED, "g": GROUP} | columns)


@pytest.mark.parametrize("kind", LABELS)
def test_labels_and_groups_with_a_missing_value_in_each(hold, kind, request):
    if request.node.callspec.params["hold"] == "spark" and kind in ("duration", "time"):
        pytest.skip("Spark does not read this type from Parquet")
    positions = {"y": [*TRUE, None, 0, 0], "p": [*PRED, 0, None, 0], "g": [*GROUP, 0, 0, None]}
    table = pa.table({name: LABELS[kind].take(rows) for name, rows in positions.items()})
    counts = ConfusionCounts.from_frame(hold(table), **COLUMNS, on_missing="drop")
    assert_cells(counts, table, [1] * len(table))
    assert (counts.n_dropped, counts._attributes) == (3, ("g",))


def test_nan_is_a_missing_label_or_group(hold):
    table = pa.table(
        {"y": [*TRUE, NAN, 0, None], "p": [*PRED, 0, 0.0, 0], "g": [*GROUP, 0, NAN, NAN]}
    )
    counts = ConfusionCounts.from_frame(hold(table), **COLUMNS, on_missing="drop")
    assert_cells(counts, plain(), [1] * 8)
    assert counts.n_dropped == 3


@pytest.mark.parametrize("argument", ["count", "weight"])
@pytest.mark.parametrize("kind", NUMBERS)
def test_amounts(hold, kind, argument):
    table = plain(w=NUMBERS[kind].take([2, 1, 2, 0, 2, 1, 2, 2]))
    counts = ConfusionCounts.from_frame(hold(table), **COLUMNS, **{argument: "w"})
    assert_cells(counts, table, table["w"].to_pylist())


@pytest.mark.parametrize(
    ("amounts", "argument", "cause"),
    [
        (pa.array([NAN] + [1.0] * 7), "weight", "missing or infinite"),
        (pa.array([1.0] * 7 + [NAN], pa.float32()), "count", "missing or infinite"),
        (pa.array([1.0] * 7 + [-np.inf]), "weight", "missing or infinite"),
        (NUMBERS["int8"].take([None] + [1] * 7), "count", "missing or infinite"),
        (NUMBERS["decimal"].take([None] + [1] * 7), "weight", "missing or infinite"),
        (NUMBERS["bool"].take([None] + [1] * 7), "weight", "missing or infinite"),
        (pa.array([Decimal("0.5")] * 8), "count", "has fractions"),
        (pa.array([0.5] * 8), "count", "has fractions"),
        (LABELS["date"].take([0] * 8), "weight", "must hold numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value.type),
)
def test_bad_amounts(hold, amounts, argument, cause):
    with pytest.raises(ValueError, match=cause):
        ConfusionCounts.from_frame(hold(plain(w=amounts)), **COLUMNS, **{argument: "w"})


@pytest.mark.parametrize("scores", [pa.array([0.25, 1.0] * 4), pa.array([Decimal("0.25")] * 8)])
def test_scores_are_not_classes(hold, scores):
    with pytest.raises(ValueError, match=r"continuous values such as 0\.25"):
        ConfusionCounts.from_frame(hold(plain(p=scores)), **COLUMNS)


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e300])
def test_rows_and_squared_weights(hold, scale):
    table = plain(
        y=[0] * 8, p=[0] * 8, g=[0, 0, 0, 1] * 2, w=np.array([3, 0, 0, 5, 4, 0, 0, 12]) * scale
    )
    moments = ConfusionCounts.from_frame(hold(table), **COLUMNS, weight="w")._moments
    assert moments.sizes.ravel().tolist() == [2, 2]
    np.testing.assert_allclose(moments.roots.ravel() / scale, [5, 13])
