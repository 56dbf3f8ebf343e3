"""imbalanced-learn, XGBoost, LightGBM and skops."""

import subprocess
import sys

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.metrics import accuracy_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.preprocessing import LabelEncoder

from skdcp import (
    ConfusionCounts,
    DCPAuditor,
    DCPConstraint,
    audit_estimator,
    dcp_loss,
    dcp_scorer,
    make_dcp_scorer,
    make_penalized_scorer,
)
from tests import people

X, Y = people.X[["a", "b", "sex"]], people.Y.map({"low": 1, "mid": 2, "high": 3})
CV = KFold(2)

IMPORTED_LATE = """
import sklearn
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score
from skdcp import dcp_scorer, make_dcp_scorer
sklearn.set_config(enable_metadata_routing=True)
renamed = make_dcp_scorer().set_score_request(sensitive_features="race")
import imblearn
X, y = [[0]] * 8, [0, 1] * 4
for scorer, key in ((dcp_scorer, "sensitive_features"), (renamed, "race")):
    options = {"params": {key: list("aabb") * 2}, "cv": 2, "error_score": "raise"}
    assert cross_val_score(DummyClassifier(), X, y, scoring=scorer, **options).tolist() == [0, 0]
"""


def assert_audited_and_scored(model, y):
    y_pred = cross_val_predict(model, X, y, cv=CV)
    result = audit_estimator(model, X, y, sensitive_features="sex", cv=CV, n_resamples=0)
    assert result.counts == ConfusionCounts.from_predictions(y, y_pred, sensitive_features=X.sex)
    expected = [
        -dcp_loss(y.iloc[test], y_pred[test], sensitive_features=X.sex.iloc[test])
        for _, test in CV.split(X)
    ]
    assert max(expected) < 0
    assert cross_val_score(model, X, y, scoring=make_dcp_scorer("sex"), cv=CV).tolist() == expected
    with sklearn.config_context(enable_metadata_routing=True):
        params = {"sensitive_features": X.sex}
        scores = cross_val_score(model, X, y, scoring=dcp_scorer, cv=CV, params=params)
    assert scores.tolist() == expected


def test_imbalanced_learn_may_be_imported_after_a_scorer_is_made(library):
    library("imblearn")
    subprocess.run([sys.executable, "-c", IMPORTED_LATE], check=True)


def test_a_sampler_in_a_pipeline_resamples_only_the_training_rows(library):
    sampler = library("imblearn.over_sampling").SMOTE(random_state=0)
    assert_audited_and_scored(library("imblearn.pipeline").make_pipeline(sampler, people.tree()), Y)


def test_xgboost(library):
    model = library("xgboost").XGBClassifier(n_estimators=5, n_jobs=1)
    assert_audited_and_scored(model, Y - 1)
    encoder = LabelEncoder().fit(Y)
    codes = model.fit(X, encoder.transform(Y)).predict(X)
    with pytest.warns(UserWarning, match="two codings"):
        audit_estimator(model, X, Y, sensitive_features="sex", n_resamples=0)
    decoded = DCPAuditor(n_resamples=0).fit(Y, encoder.inverse_transform(codes), X.sex)
    assert decoded.dcp_ == dcp_loss(Y - 1, codes, sensitive_features=X.sex)


def test_lightgbm_with_text_labels(library):
    model = library("lightgbm").LGBMClassifier(n_estimators=5, n_jobs=1, verbose=-1)
    assert_audited_and_scored(model, people.Y)


def round_trip(skops, value):
    data = skops.dumps(value)
    return skops.loads(data, trusted=skops.get_untrusted_types(data=data))


@pytest.mark.parametrize(
    ("scorer", "metadata"),
    [
        (dcp_scorer, {"sensitive_features": X.sex}),
        (make_dcp_scorer("sex", criterion="equal_opportunity"), {}),
        (make_penalized_scorer(accuracy_score, penalty=2), {"sensitive_features": X.sex}),
    ],
)
def test_skops_saves_scorers(library, scorer, metadata):
    model = people.tree().fit(X, Y)
    loaded = round_trip(library("skops.io"), scorer)
    assert loaded(model, X, Y, **metadata) == scorer(model, X, Y, **metadata) != 0


def test_skops_saves_a_constrained_search(library):
    scoring = {"accuracy": "accuracy", "dcp": dcp_scorer}
    search = GridSearchCV(people.tree(), {}, scoring=scoring, refit=DCPConstraint(0.5), cv=2)
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(X, Y, sensitive_features=X.sex)
        loaded = round_trip(library("skops.io"), search)
        again = clone(loaded).fit(X, Y, sensitive_features=X.sex)
    assert loaded.score(X, Y) == search.score(X, Y)
    np.testing.assert_equal(again.cv_results_["mean_test_dcp"], search.cv_results_["mean_test_dcp"])
