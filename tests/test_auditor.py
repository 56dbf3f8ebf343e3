import copy
import json
import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted

from skdcp import ConfusionCounts, DCPAuditor, dcp_loss
from tests.cases import load_counts

# The checks that do not call fit(X, y), which an auditor has no use for.
CHECKS = [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_valid_tag_types",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_get_params_invariance",
    "check_set_params",
    "check_mixin_order",
]


@pytest.mark.parametrize("check", CHECKS)
def test_estimator_checks(check):
    getattr(estimator_checks, check)("DCPAuditor", DCPAuditor())


def test_fitting_follows_the_conventions():
    y, pred, groups = [0, 0, 0, 0], [0, 0, 0, 1], list("aabb")
    auditor = clone(DCPAuditor(tol=1e-3)).set_params(method="greedy")
    with pytest.raises(NotFittedError):
        check_is_fitted(auditor)
    params = auditor.get_params()
    assert auditor.fit(y, pred, groups) is auditor
    check_is_fitted(auditor)
    assert auditor.get_params() == params
    assert auditor.dcp_ == auditor.upper_bound_ == dcp_loss(y, pred, sensitive_features=groups)
    assert (auditor.classes_.tolist(), auditor.groups_.tolist()) == ([0, 1], ["a", "b"])
    assert clone(auditor).fit_counts(auditor.counts_).result_ == auditor.result_
    assert pickle.loads(pickle.dumps(auditor)).result_ == auditor.result_


@pytest.mark.parametrize(
    "option", [{"confidence": 95}, {"confidence": 1}, {"n_resamples": -1}, {"n_jobs": 0}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must"):
        DCPAuditor(**option).fit([0, 1], [0, 1], [0, 1])


def test_fit_counts_wants_counts():
    with pytest.raises(TypeError, match=r"ConfusionCounts\(array\)"):
        DCPAuditor().fit_counts(np.ones((2, 2, 2)))


@pytest.fixture(
    scope="module",
    params=["equalized_odds", "equal_opportunity", lambda true, pred: (pred > true, pred == true)],
)
def result(request):
    auditor = DCPAuditor(criterion=request.param, n_resamples=19)
    return auditor.fit_counts(load_counts("cces-ideo-racef-tree")).result_


def test_the_explanation_adds_up(result):
    assert result.contributions.sum() == pytest.approx(result.value)
    assert result.excess.sum() == pytest.approx(result.value)
    assert result.excess.min() == 0
    shares = np.zeros_like(result.excess)
    for (group, true, pred), count in np.ndenumerate(result.counts.array):
        shares[group, true, result.outcomes[true, pred]] += count / result.counts.array.sum()
    following = shares - result.excess
    expected = following.sum(axis=2, keepdims=True) * result.baseline
    np.testing.assert_allclose(following, expected, atol=1e-14)
    np.testing.assert_allclose(result.baseline.sum(axis=1), 1)


def test_the_tables_are_labelled(result):
    groups, classes, cells = result.by_group(), result.by_class(), result.to_frame()
    assert groups.index.tolist() == result.counts.groups.tolist()
    assert classes.index.tolist() == result.counts.classes.tolist()
    np.testing.assert_allclose(groups.contribution, result.contributions.sum(axis=1))
    np.testing.assert_allclose(classes.rate * classes.share, result.contributions.sum(axis=0))
    np.testing.assert_allclose(cells.groupby("group").excess.sum(), groups.contribution)
    np.testing.assert_allclose(cells.groupby(["group", "true"]).baseline.sum(), 1)
    assert cells.share.sum() == pytest.approx(1)


def test_a_result_is_frozen_and_picklable_even_with_a_lambda(result):
    for twin in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin == result
        with pytest.raises(AttributeError):
            twin.lower_bound = 0
        with pytest.raises(ValueError, match="read-only"):
            twin.baseline[0] = 0


def test_to_dict_is_strict_json_with_everything(result):
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data == result.to_dict()
    assert (data["format_version"], data["upper_bound"]) == (1, result.value)
    assert data["noise"]["p_value"] == result.noise.p_value
    counts = data["counts"]
    rebuilt = ConfusionCounts(counts["array"], groups=counts["groups"], classes=counts["classes"])
    assert rebuilt == result.counts


def test_tuples_stay_whole_in_tables_and_json():
    result = DCPAuditor().fit([0, 0], [0, 1], [("a", 1), ("b", 2)]).result_
    assert result.by_group().index.tolist() == [("a", 1), ("b", 2)]
    assert result.to_dict()["counts"]["groups"] == [["a", 1], ["b", 2]]
