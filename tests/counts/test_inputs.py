"""What each kind of input gets."""

import copy
import datetime
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from skdcp import ConfusionCounts, DCPAuditor, dcp_loss

Y = [0, 0, 1, 1, 2, 2, 0, 1]
PRED = [0, 1, 1, 1, 2, 0, 0, 2]
GROUP = ["b", "a", "b", "a", "b", "a", "a", "b"]
OTHER = [1, 1, 1, 2, 2, 2, 1, 1]

CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "array": np.array,
    "objects": lambda v: np.array(v, dtype=object),
    "column vector": lambda v: np.array(v, dtype=object if None in v else None)[:, None],
    "nested list": lambda v: [[item] for item in v],
    "pandas": pd.Series,
    "pandas index": pd.Index,
    "pandas nullable": lambda v: pd.Series(pd.array(v)),
    "pandas array": pd.array,
    "pandas categorical": lambda v: pd.Series(v, dtype="category"),
    "pandas on arrow": lambda v: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(v))),
    "pandas frame": lambda v: pd.DataFrame({"x": v}),
    "polars": pl.Series,
    "polars frame": lambda v: pl.DataFrame({"x": v}),
    "arrow": pa.array,
    "arrow chunks": lambda v: pa.chunked_array([pa.array(v)[:3], pa.array(v)[3:]]),
    "arrow dictionary": lambda v: pa.array(v).dictionary_encode(),
    "arrow table": lambda v: pa.table({"x": v}),
}
containers = pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=CONTAINERS)


def count(y=Y, pred=PRED, groups=GROUP, **options):
    return ConfusionCounts.from_predictions(y, pred, sensitive_features=groups, **options)


def cells(counts):
    groups, classes = counts.groups.tolist(), counts.classes.tolist()
    return {
        (groups[g], classes[t], classes[p]): counts.array[g, t, p]
        for g, t, p in np.argwhere(counts.array)
    }


def by_hand(y, pred, groups):
    rows = list(zip(groups, y, pred, strict=True))
    return {row: rows.count(row) for row in rows}


@containers
@pytest.mark.parametrize(
    "names",
    [[0, 1, 2], ["z", "é", "a\0b"], [10**15, -3, 7], [2.0, -1.0, 0.0], [True, False, True]],
    ids=["small", "text", "large", "floats", "booleans"],
)
def test_every_container_gives_the_same_counts(wrap, names):
    if "a\0b" in names and wrap is CONTAINERS["pandas categorical"]:
        names = ["z", "é", "a"]  # pandas itself cuts categories at a NUL.
    y, pred = [names[i] for i in Y], [names[i] for i in PRED]
    counts = count(wrap(y), wrap(pred), wrap(GROUP))
    assert cells(counts) == by_hand(y, pred, GROUP)
    assert counts.classes.tolist() == sorted(set(names))
    assert type(counts.classes.item(0)) is type(names[0])
    assert counts.groups.tolist() == ["a", "b"]


@containers
def test_weights_come_in_any_container(wrap):
    weights = [1.0, 2.0, 0.5, 0.0, 3.0, 1.0, 1.0, 2.0]
    assert count(sample_weight=wrap(weights)) == count(sample_weight=weights)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.uint64, np.float16, np.float32, "S4"])
def test_narrow_types_do_not_overflow(dtype):
    groups = np.array([0, 127, 0, 127, 5, 5, 0, 100]).astype(dtype)
    if dtype is np.int8:
        groups[0] = -128
    assert cells(count(groups=groups)) == by_hand(Y, PRED, groups.tolist())


@pytest.mark.parametrize("kind", [str, float, int])
def test_rare_labels_in_long_columns_are_found(kind):
    groups = np.random.default_rng(0).choice([10**7, 10**9], 20_000)
    groups[[1, 7, 19_999]] = 1, 5 * 10**8, 10**12
    counts = count(np.zeros(20_000), np.zeros(20_000), groups.astype(kind))
    labels, sizes = np.unique(groups.astype(kind), return_counts=True)
    assert counts.groups.tolist() == labels.tolist()
    np.testing.assert_array_equal(counts.array.ravel(), sizes)


@pytest.mark.parametrize(
    "wrap", [list, pd.Series, pl.Series, pa.array, lambda v: np.array(v, dtype="M8[ns]")]
)
def test_dates_are_labels(wrap):
    days = [datetime.datetime(2020, 1, day) for day in OTHER]
    assert cells(count(groups=wrap(days))) == by_hand(Y, PRED, days)


@pytest.mark.parametrize(
    "attributes",
    [
        {"g": GROUP, "o": OTHER},
        pd.DataFrame({"g": GROUP, "o": OTHER}),
        pd.DataFrame({"g": GROUP, "o": OTHER}).set_axis(["same", "same"], axis=1),
        pl.DataFrame({"g": GROUP, "o": OTHER}),
        pa.table([GROUP, OTHER], names=["same", "same"]),
        np.array([GROUP, OTHER], dtype=object).T,
        np.rec.fromarrays([GROUP, OTHER]),
        list(zip(GROUP, OTHER, strict=True)),
        [list(row) for row in zip(GROUP, OTHER, strict=True)],
        pd.Series(list(zip(GROUP, OTHER, strict=True))),
        pd.MultiIndex.from_arrays([GROUP, OTHER]),
    ],
    ids=lambda attributes: type(attributes).__name__,
)
def test_intersections_are_labelled_by_tuples(attributes):
    counts = count(groups=attributes)
    assert cells(counts) == by_hand(Y, PRED, list(zip(GROUP, OTHER, strict=True)))
    assert counts.groups.tolist() == [("a", 1), ("a", 2), ("b", 1), ("b", 2)]


def test_intersections_are_never_joined_strings():
    counts = count([0, 0], [0, 1], {"x": ["a,b", "a"], "y": ["c", "b,c"]})
    assert counts.groups.tolist() == [("a", "b,c"), ("a,b", "c")]


def test_labels_without_an_order_are_accepted():
    assert count([0] * 4, [0] * 4, ["x", 2, "a", 1]).groups.tolist() == [1, 2, "a", "x"]


def with_holes(values, hole):
    return [values[0], hole, hole, *values[3:]]


HOLES = [
    *(wrap(with_holes(GROUP, None)) for wrap in CONTAINERS.values()),
    *(wrap(with_holes(OTHER, None)) for wrap in CONTAINERS.values()),
    *(with_holes(GROUP, hole) for hole in (np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "s"))),
    *(wrap(with_holes([1.0] * 8, np.nan)) for wrap in (np.array, pl.Series, pa.array)),
    ["a", None, float("nan"), *GROUP[3:]],
    np.array(with_holes(["2020-01-01"] * 8, "NaT"), dtype="M8[D]"),
    np.ma.masked_equal(with_holes(OTHER, -1), -1),
    pl.Series(with_holes(GROUP, None), dtype=pl.Categorical),
    pl.Series(with_holes([True] * 8, None)),
]


@pytest.mark.parametrize("groups", HOLES, ids=lambda groups: type(groups).__name__)
def test_missing_groups_are_the_same_in_every_container(groups):
    with pytest.raises(
        ValueError, match=r"^sensitive_features has missing values in 2 rows\. Fill"
    ):
        count(groups=groups)
    dropped = count(groups=groups, on_missing="drop")
    assert (dropped.n_dropped, dropped.array.sum()) == (2, 6)
    kept = count(groups=groups, on_missing="group")
    assert kept.groups[-1] is None
    assert (kept.n_dropped, kept.array[-1].sum()) == (0, 2)


def test_a_missing_part_of_an_intersection():
    attributes = {"g": with_holes(GROUP, None), "o": [1, None, 1, 1, 1, 1, 1, None]}
    with pytest.raises(ValueError, match="in 3 rows"):
        count(groups=attributes)
    groups = count(groups=attributes, on_missing="group").groups.tolist()
    assert groups == [("a", 1), ("b", 1), ("b", None), (None, 1), (None, None)]


@pytest.mark.parametrize("argument", ["y", "pred"])
def test_a_missing_label_is_an_error_or_dropped(argument):
    holes = {argument: with_holes(Y, None)}
    for on_missing in ("raise", "group"):
        with pytest.raises(ValueError, match=r"y_\w+ has missing values in 2 rows"):
            count(**holes, on_missing=on_missing)
    assert count(**holes, on_missing="drop").n_dropped == 2


def test_dropped_rows_are_reported_and_leave_no_labels_behind():
    y, groups = [0, 1, 7, 1], ["a", "b", None, "b"]
    with pytest.warns(UserWarning, match="Dropped 1 of the rows"):
        dcp_loss(y, y, sensitive_features=groups, on_missing="drop")
    auditor = DCPAuditor(on_missing="drop").fit(y, y, groups, [1, 2, 3, 4])
    assert auditor.classes_.tolist() == [0, 1]
    assert auditor.counts_.array.sum() == 7
    assert "Dropped for missing values: 1 row." in auditor.result_.summary()


@pytest.mark.parametrize(
    "groups",
    [
        pd.Categorical(GROUP, categories=["z", "b", "a"]),
        pl.Series(GROUP, dtype=pl.Enum(["z", "b", "a"])),
        pa.DictionaryArray.from_arrays([1, 2, 1, 2, 1, 2, 2, 1], ["z", "b", "a"]),
    ],
)
def test_unused_categories_are_not_groups(groups):
    assert count(groups=groups) == count()


def test_a_class_that_is_only_predicted_is_a_class():
    counts = count([0, 0], [0, 5], ["a", "b"])
    assert counts.classes.tolist() == [0, 5]


def test_one_group_is_zero_with_a_warning():
    with pytest.warns(UserWarning, match="one group"):
        assert dcp_loss(Y, PRED, sensitive_features=["a"] * 8) == 0


REFUSED = {
    "text predictions": ({"pred": list(map(str, PRED))}, "y_true holds .* but y_pred .* same type"),
    "mixed groups": ({"groups": [1, "1", *OTHER[2:]]}, "sensitive_features holds both 1 and '1'"),
    "mixed labels": ({"y": ["1", *Y[1:]]}, "y_true holds both 1 and '1'"),
    "mixed parts": ({"groups": [("a", 1), ("b", "1")] * 4}, "both 1 and '1'"),
    "ragged tuples": ({"groups": [("a", 1), ("b", 1, 2)] * 4}, "2 and of 3 parts"),
    "scores": ({"pred": np.linspace(0, 1, 8)}, r"y_pred holds continuous .* predict\(\)"),
    "infinite label": ({"y": [np.inf] * 8}, "y_true holds continuous"),
    "probabilities": ({"pred": np.full((8, 3), 1 / 3)}, r"y_pred has 3 columns.* predict\(\)"),
    "multilabel": ({"y": np.eye(8, dtype=int)}, "multilabel"),
    "multilabel lists": ({"y": [[0, 1], [1]] * 4}, "multilabel"),
    "list column": ({"y": pl.Series([[0, 1], [1]] * 4)}, "y_true holds values that cannot be"),
    "arrow lists": ({"y": pa.array([[0, 1], [1]] * 4)}, "y_true holds values that cannot be"),
    "sparse": ({"y": sparse.eye(8)}, "y_true is a sparse matrix"),
    "three axes": ({"groups": np.zeros((8, 1, 1))}, "3 dimensions"),
    "short predictions": ({"pred": PRED[1:]}, "y_pred has 7 rows but y_true has 8"),
    "short attribute": ({"groups": {"a": GROUP, "b": OTHER[1:]}}, "has 7 rows"),
    "list of series": ({"groups": [pd.Series(GROUP)] * 2}, "frame or a dict"),
    "no attributes": ({"groups": {}}, "no columns"),
    "no rows": ({"y": [], "pred": [], "groups": []}, "no rows"),
    "all dropped": ({"groups": [None] * 8, "on_missing": "drop"}, "nothing is left"),
    "short weights": ({"sample_weight": [1]}, "sample_weight has 1 rows"),
    "negative weight": ({"sample_weight": [1] * 7 + [-1]}, "sample_weight has negative .* 7"),
    "NaN weight": ({"sample_weight": [np.nan] * 8}, "sample_weight has missing or infinite"),
    "None weight": ({"sample_weight": [1] * 7 + [None]}, "missing or infinite"),
    "infinite weight": ({"sample_weight": [np.inf] * 8}, "missing or infinite"),
    "zero weights": ({"sample_weight": [0] * 8}, "sample_weight is 0 in every row"),
    "text weights": ({"sample_weight": ["1"] * 8}, "must hold numbers"),
    "huge weights": ({"sample_weight": [1e308] * 8}, "Scale them down"),
    "option": ({"on_missing": "ignore"}, "on_missing must be one of"),
}


@pytest.mark.parametrize(("arguments", "message"), REFUSED.values(), ids=REFUSED)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        count(**arguments)


@pytest.mark.parametrize("groups", [None, "race", 3, {"a", "b"}, iter(GROUP), pl.LazyFrame()])
def test_what_is_not_a_column_is_refused(groups):
    with pytest.raises(TypeError, match="sensitive_features"):
        count(groups=groups)


def test_the_auditor_names_its_own_arguments():
    with pytest.raises(ValueError, match=r"^groups has 7 rows but y has 8"):
        DCPAuditor().fit(Y, PRED, GROUP[1:])


@pytest.mark.parametrize("argument", ["pred", "groups", "sample_weight"])
def test_a_shuffled_pandas_index_is_refused(argument):
    with pytest.raises(ValueError, match="same pandas index in a different order"):
        count(y=pd.Series(Y), **{argument: pd.Series(OTHER)[::-1]})


def test_indexes_with_different_keys_pair_by_position():
    assert count(pd.Series(Y, index=range(4, 12)), pd.Series(PRED), pd.Series(GROUP)) == count()


@pytest.mark.parametrize("groups", [np.arange(60), np.repeat(np.linspace(0, 1, 15), 4)])
def test_identifiers_and_continuous_attributes_warn(groups):
    with pytest.warns(UserWarning, match="Bin it"):
        count([0] * 60, [0] * 60, {"sex": [0, 1] * 30, "other": groups})


def test_many_real_groups_do_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(count([0] * 510, [0] * 510, np.arange(510) % 51).groups) == 51


def test_too_many_cells_are_refused_before_allocation():
    with pytest.raises(ValueError, match="limit of 50,000,000"):
        count(np.arange(100_000), np.arange(100_000), np.arange(100_000) % 2)


def test_no_input_is_changed():
    inputs = np.array(Y), np.array(PRED), np.array(OTHER) - 1, np.linspace(1, 2, 8)
    before = copy.deepcopy(inputs)
    DCPAuditor().fit(*inputs)
    for given, original in zip(inputs, before, strict=True):
        np.testing.assert_array_equal(given, original)
        assert given.flags.writeable
