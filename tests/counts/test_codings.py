import warnings

import numpy as np
import polars as pl
import pytest

from skdcp import ConfusionCounts


def count(y, y_pred):
    return ConfusionCounts.from_predictions(y, y_pred, sensitive_features=np.arange(len(y)) % 2)


def classify(rng, n_rows, shares, accuracy):
    y, guess = rng.choice(len(shares), (2, n_rows), p=np.divide(shares, sum(shares)))
    return y, np.where(rng.random(n_rows) < accuracy, y, guess)


@pytest.mark.parametrize(
    ("labels", "codes", "accuracy"),
    [
        ([1, 2, 3], [0, 1, 2], 0.7),
        ([1, 2, 3], [0, 1, 2], 0.0),
        ([0, 1, 2], [1, 2, 3], 0.7),
        ([-1, 1], [0, 1], 0.7),
        ([10.0, 20.0, 30.0], [0, 1, 2], 0.7),
        (range(1, 101), range(100), 0.7),
        (["no", "yes"], ["N", "Y"], 0.7),
    ],
)
def test_two_codings_warn(labels, codes, accuracy):
    y, y_pred = classify(np.random.default_rng(0), 1000, [1] * len(labels), accuracy)
    with pytest.warns(UserWarning, match="two codings.*inverse_transform"):
        count(np.array(labels)[y], np.array(codes)[y_pred])


def test_a_shift_shows_even_if_the_first_class_is_never_predicted():
    y, y_pred = classify(np.random.default_rng(0), 300, [1, 10, 10], 0.7)
    with pytest.warns(UserWarning, match="holds 1, 2, 3 but y_pred holds 1, 2,"):
        count(y + 1, np.maximum(y_pred, 1))


@pytest.mark.parametrize("spelt", [">50K.", ">50k", " >50K"])
def test_two_spellings_warn_however_few_the_rows(spelt):
    with pytest.warns(UserWarning, match="two codings"):
        count([">50K", "low"], [spelt, "low"])


def test_an_engine_counts_the_rows_behind_its_entries():
    frame = pl.LazyFrame({"y": [1, 2] * 20, "p": [0, 1] * 20, "g": "a"})
    with pytest.warns(UserWarning, match="Column 'y' holds 1, 2 but Column 'p' holds 0, 1"):
        ConfusionCounts.from_frame(frame, true="y", pred="p", groups="g")


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("shares", [[1, 1], [1, 20, 5], [1] * 10, [1] * 100])
def test_small_folds_and_constant_models_do_not_warn(shares, first):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for n_rows in [3, 10, 30, 100] * 20:
            y, y_pred = classify(rng, n_rows, shares, rng.random())
            count(y + first, y_pred + first)
            count(y + first, np.full(n_rows, first))
            count(np.full(n_rows, first), y_pred + first)
