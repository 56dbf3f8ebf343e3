import pickle

import numpy as np
import pytest

from skdcp import ConfusionCounts

ARRAY = np.arange(8.0).reshape(2, 2, 2)


def test_it_keeps_its_own_read_only_copy():
    given = ARRAY.copy()
    counts = ConfusionCounts(given, groups=["b", "a"], classes=np.array([5, 3]))
    given[0] = 99
    np.testing.assert_array_equal(counts.array, ARRAY)
    assert (counts.groups.tolist(), counts.classes.tolist()) == (["b", "a"], [5, 3])
    for table in (counts, pickle.loads(pickle.dumps(counts))):
        assert table == counts
        with pytest.raises(ValueError, match="read-only"):
            table.array[0] = 1
        with pytest.raises(AttributeError):
            table.weighted = True


def test_weighted_is_inferred_and_survives_addition():
    people, weights = ConfusionCounts(ARRAY), ConfusionCounts(ARRAY / 2)
    assert (people.weighted, weights.weighted) == (False, True)
    assert (weights + weights).weighted
    assert (people + weights).weighted
    assert not (people + people).weighted
    assert ConfusionCounts(ARRAY, weighted=True).weighted


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.ones((2, 2)), {}, "shape"),
        (np.ones((2, 2, 3)), {}, "shape"),
        ([[[1], [1, 2]]], {}, "shape"),
        (ARRAY.astype(str), {}, "numbers"),
        (ARRAY - 1, {}, r"cell at \(0, 0, 0\)"),
        (ARRAY * np.nan, {}, "missing"),
        (np.ma.masked_equal(ARRAY, 7), {}, r"cell at \(1, 1, 1\)"),
        (ARRAY * 0, {}, "nobody"),
        (ARRAY, {"groups": ["a"]}, "groups has 1 labels"),
        (ARRAY, {"groups": ["a", "a"]}, "duplicate"),
        (ARRAY, {"classes": [1, "1"]}, "both 1 and '1'"),
        (ARRAY, {"classes": [1, None]}, "missing"),
        (ARRAY / 2, {"weighted": False}, "fractional"),
        (np.broadcast_to(1.0, (10, 9000, 9000)), {}, "limit"),
    ],
)
def test_bad_arrays_are_refused(array, options, message):
    with pytest.raises(ValueError, match=message):
        ConfusionCounts(array, **options)


@pytest.mark.filterwarnings("ignore:.*Bin it")
def test_batches_add_up_to_the_whole():
    rng = np.random.default_rng(0)
    y, pred = rng.choice(list("abcdef"), (2, 60))
    groups = np.array([rng.integers(3, size=60), rng.choice(["x", "y", None], 60)]).T

    def count(rows):
        return ConfusionCounts.from_predictions(
            y[rows], pred[rows], sensitive_features=groups[rows], on_missing="drop"
        )

    batches = [count(rows) for rows in np.split(np.arange(60), 10)]
    assert len({tuple(batch.classes) for batch in batches}) > 1
    assert sum(batches) == count(slice(None))


def test_addition_aligns_by_label_and_refuses_clashes():
    flipped = ConfusionCounts(ARRAY[::-1, ::-1, ::-1], groups=[1, 0], classes=[1, 0])
    assert ConfusionCounts(ARRAY) + flipped == ConfusionCounts(2 * ARRAY)
    with pytest.raises(ValueError, match="one label in two types"):
        flipped + ConfusionCounts(ARRAY, classes=["0", "1"])
    with pytest.raises(TypeError):
        flipped + 1


@pytest.mark.parametrize("amount", ["count", "weight"])
@pytest.mark.parametrize(
    "groups", [["a", "b", "c"], [("a", 1), ("a", 2), ("b", None)], [1, 2, None]]
)
def test_to_frame_reads_back_with_its_empty_groups_and_classes(amount, groups):
    array = np.zeros((3, 3, 3))
    array[1:, :2, :2] = ARRAY
    counts = ConfusionCounts(array, groups=groups, classes=list("xyz"), weighted=amount == "weight")
    frame = counts.to_frame()
    assert list(frame.columns) == ["group", "true", "pred", amount]
    columns = {"true": "true", "pred": "pred", "groups": "group", amount: amount}
    assert ConfusionCounts.from_frame(frame, **columns, on_missing="group") == counts
