import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, ShuffleSplit, StratifiedKFold
from sklearn.utils.validation import check_is_fitted

from skdcp import DCPAuditor, audit_estimator
from tests.people import HOUSEHOLDS, WEIGHTS, X, Y, pipeline


def audit(predicted, groups, weights=None):
    return DCPAuditor(n_resamples=19).fit(Y, predicted, groups, weights).result_


def out_of_fold(splits, weights=None):
    predicted = np.empty(len(Y), dtype=object)
    for train, test in splits:
        params = (
            {} if weights is None else {"decisiontreeclassifier__sample_weight": weights[train]}
        )
        predicted[test] = (
            pipeline().fit(X.iloc[train], Y.iloc[train], **params).predict(X.iloc[test])
        )
    return predicted


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("race", X.race),
        (3, X.sex),
        (["race", "sex"], X[["race", "sex"]]),
        (X.race.tolist(), X.race),
        (X.sex.tolist(), X.sex),
        ({"r": X.race, "s": X.sex}, X[["race", "sex"]]),
    ],
)
def test_attributes_come_as_columns_or_values(given, values):
    model = pipeline().fit(X, Y)
    result = audit_estimator(model, X, Y, sensitive_features=given, n_resamples=19)
    assert result == audit(model.predict(X), values)


def test_a_search_with_weights():
    search = GridSearchCV(pipeline(), {"decisiontreeclassifier__max_depth": [1, 2]}).fit(X, Y)
    options = {"sensitive_features": "race", "sample_weight": WEIGHTS, "n_resamples": 19}
    assert audit_estimator(search, X, Y, **options) == audit(search.predict(X), X.race, WEIGHTS)


def test_cv_pools_out_of_fold_predictions_and_leaves_the_estimator_unfitted():
    model = pipeline()
    result = audit_estimator(model, X, Y, sensitive_features="race", cv=3, n_resamples=19)
    assert result == audit(out_of_fold(StratifiedKFold(3).split(X, Y)), X.race)
    with pytest.raises(NotFittedError):
        check_is_fitted(model[-1])


def test_a_group_aware_splitter_and_fit_params():
    options = {"sensitive_features": "race", "cv": GroupKFold(3), "n_resamples": 19}
    params = {"decisiontreeclassifier__sample_weight": WEIGHTS}
    result = audit_estimator(pipeline(), X, Y, groups=HOUSEHOLDS, params=params, **options)
    assert result == audit(out_of_fold(GroupKFold(3).split(X, Y, HOUSEHOLDS), WEIGHTS), X.race)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, NotFittedError, "not fitted"),
        ({"cv": ShuffleSplit(3)}, ValueError, "exactly once"),
        ({"groups": HOUSEHOLDS}, ValueError, "go in sensitive_features"),
        ({"cv": GroupKFold(3)}, ValueError, "groups"),
        ({"cv": 3, "sensitive_features": X.race[1:]}, ValueError, "599 rows"),
        ({"cv": 3, "y": Y.sort_index()}, ValueError, "different order"),
        ({"estimator": LinearRegression()}, TypeError, "must be a classifier"),
    ],
)
def test_mistakes_are_named(options, error, message):
    arguments = {"estimator": pipeline(), "X": X, "y": Y, "sensitive_features": "race", **options}
    with pytest.raises(error, match=message):
        audit_estimator(**arguments)
