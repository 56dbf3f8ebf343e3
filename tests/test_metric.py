import numpy as np
import pytest

from skdcp import ConfusionCounts, DCPAuditor, dcp_loss
from tests.oracles import exact_dcp

METHODS = ["exact", "greedy+slp", "average+slp", "greedy", "average"]


def sample(seed, size=150):
    rng = np.random.default_rng(seed)
    y, groups = rng.integers(3, size=size), rng.integers(4, size=size)
    return y, np.where(rng.random(size) < 0.4 + 0.1 * groups, y, rng.integers(3, size=size)), groups


def tabulate(y, outcome, groups):
    array = np.zeros((4, 3, 3))
    np.add.at(array, (groups, y, outcome), 1)
    return array


@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_classifier_scores_zero_even_when_a_group_lacks_a_class(method):
    y, groups = list("aabbcca"), [0, 0, 0, 1, 1, 1, 2]
    assert dcp_loss(y, y, sensitive_features=groups, method=method) == 0
    assert dcp_loss(y[:2], y[:2], sensitive_features=[0, 1], method=method) == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_a_fair_classifier_scores_zero(method, seed):
    rng = np.random.default_rng(seed)
    n_groups, n_classes = rng.integers(2, 7), rng.integers(2, 6)
    rates = rng.integers(0, 9, (n_classes, n_classes)) + np.eye(n_classes)
    array = rng.integers(1, 9, (n_groups, n_classes, 1)) * rates
    groups, y, pred = np.indices(array.shape).reshape(3, -1)
    value = dcp_loss(y, pred, sensitive_features=groups, sample_weight=array.ravel(), method=method)
    assert value == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_renaming_and_reordering_leave_the_bounds_valid(method, seed):
    y, pred, groups = sample(seed)
    truth = exact_dcp(tabulate(y, pred, groups))
    rng = np.random.default_rng(seed)
    rows, classes, names = (rng.permutation(x) for x in (len(y), list("xyz"), list("pqrs")))
    auditor = DCPAuditor(method=method, n_resamples=0)
    auditor.fit(classes[y[rows]], classes[pred[rows]], names[groups[rows]])
    assert auditor.lower_bound_ - 1e-12 <= truth <= auditor.upper_bound_ + 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_repeating_a_row_equals_doubling_its_weight(method):
    y, pred, groups = sample(0)
    times = np.random.default_rng(0).integers(0, 3, len(y))
    weighted = dcp_loss(y, pred, sensitive_features=groups, sample_weight=times, method=method)
    y, pred, groups = (column.repeat(times) for column in (y, pred, groups))
    assert weighted == dcp_loss(y, pred, sensitive_features=groups, method=method)


@pytest.mark.parametrize(
    ("criterion", "outcome"),
    [
        ("equalized_odds", lambda y, pred: pred),
        ("equal_opportunity", lambda y, pred: (y == pred).astype(int)),
        (lambda y, pred: str(np.sign(pred - y)), lambda y, pred: np.sign(pred - y) + 1),
        (lambda y, pred: None, lambda y, pred: 0 * y),
    ],
)
def test_a_criterion_merges_predictions(criterion, outcome):
    y, pred, groups = sample(1)
    truth = exact_dcp(tabulate(y, outcome(y, pred), groups))
    options = {"sensitive_features": groups, "criterion": criterion}
    assert dcp_loss(y, pred, **options) == pytest.approx(truth, abs=1e-6)
    assert dcp_loss(y, pred, **options, method="greedy+slp") >= truth - 1e-12


def test_a_criterion_sees_the_users_labels():
    seen = set()
    counts = ConfusionCounts(np.ones((2, 2, 2)), classes=["no", "yes"])
    DCPAuditor(criterion=lambda true, pred: seen.add((true, pred))).fit_counts(counts)
    assert seen == {("no", "no"), ("no", "yes"), ("yes", "no"), ("yes", "yes")}


@pytest.mark.parametrize(
    "option",
    [
        {"method": "slp"},
        {"criterion": "parity"},
        {"criterion": lambda true, pred: []},
        {"tol": -1},
        {"tol": float("nan")},
        {"max_nodes": 1.5},
        {"max_nodes": -1},
        {"random_state": "a"},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(option))}"):
        dcp_loss([0, 1], [0, 1], sensitive_features=[0, 1], **option)


@pytest.mark.parametrize("seed", [None, np.random.default_rng(0), np.random.RandomState(0)])
def test_every_kind_of_seed_is_accepted(seed):
    y, pred, groups = sample(0)
    value = dcp_loss(y, pred, sensitive_features=groups, method="greedy", random_state=seed)
    assert type(value) is float
    assert value >= exact_dcp(tabulate(y, pred, groups)) - 1e-12
