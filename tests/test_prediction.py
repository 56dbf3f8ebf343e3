"""Audits and scorers judge a repaired classifier by the decisions that it makes by default."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline

from skdcp import ConfusionCounts, DCPPostProcessor, audit_estimator, dcp_loss, make_dcp_scorer
from tests import people

X, Y, RACE = people.X[["a", "b", "sex"]], people.Y == "high", people.X.race
CV = KFold(2)
pytestmark = pytest.mark.filterwarnings("ignore:The groups are too small")


@pytest.mark.parametrize(
    ("options", "in_fit", "in_predict"),
    [
        ({}, True, True),
        ({"columns": "sex"}, False, False),
        ({"group_estimator": LogisticRegression()}, True, False),
    ],
)
def test_a_repair_gets_only_the_groups_that_it_lacks_and_no_seed(options, in_fit, in_predict):
    model = DCPPostProcessor(LogisticRegression(), cv=2, **options)

    def groups(rows, wanted):
        return {"sensitive_features": RACE.iloc[rows]} if wanted else {}

    parts = []
    for train, test in CV.split(X):
        fitted = clone(model).fit(X.iloc[train], Y.iloc[train], **groups(train, in_fit))
        parts.append(fitted.predict(X.iloc[test], **groups(test, in_predict)))
    score = make_dcp_scorer(random_state=1)(
        fitted, X.iloc[test], Y.iloc[test], **groups(test, True)
    )
    assert score == -dcp_loss(Y.iloc[test], parts[-1], **groups(test, True))

    expected = ConfusionCounts.from_predictions(Y, np.concatenate(parts), sensitive_features=RACE)
    for routing, estimator in ((False, model), (True, make_pipeline(model))):
        with sklearn.config_context(enable_metadata_routing=routing):
            result = audit_estimator(estimator, X, Y, sensitive_features=RACE, cv=CV, n_resamples=0)
        assert result.counts == expected
        assert len(result.notes) == in_predict
