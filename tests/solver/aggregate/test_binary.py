"""Two classes are solved exactly."""

import numpy as np
import pytest

from skdcp import MinDCPAuditor
from tests.min_oracles import check_witness, min_dcp_by_slsqp, random_rates, two_class_min_dcp


def both_columns(rate):
    return np.c_[1 - rate, rate]


@pytest.mark.parametrize("rare_first", [False, True])
@pytest.mark.parametrize("scale", [1, 1e-2, 1e-5])
@pytest.mark.parametrize("seed", range(15))
def test_agrees_with_the_papers_formula(seed, scale, rare_first):
    rng = np.random.default_rng(seed)
    true, pred = rng.uniform(0.05, 0.95, (2, rng.integers(4, 10))) * scale
    if seed % 3 == 0:
        true[:] = true[0]
    weights = rng.uniform(0.1, 1, len(true)) if seed % 2 else np.ones(len(true))
    tables = [both_columns(rate)[:, :: -1 if rare_first else 1] for rate in (true, pred)]
    result = MinDCPAuditor().fit(*tables, weights).result_
    expected = two_class_min_dcp(true, pred, weights)
    assert result.lower_bound <= expected
    assert result.lower_bound == pytest.approx(expected, rel=1e-6, abs=0)
    assert result.upper_bound == pytest.approx(expected, rel=1e-6, abs=0)
    assert result.is_exact
    check_witness(result, *tables)


@pytest.mark.parametrize("rounding", [0, 0.1])
@pytest.mark.parametrize("strict", [(0, 1), (0,), (1,), ()], ids=str)
def test_rounding_and_merged_predictions_agree_with_the_definition(strict, rounding):
    def criterion(true, pred):
        return pred if true in strict else None

    true = both_columns(np.array([0.9, 0.8, 0.2, 0.1, 0.6]))
    pred = both_columns(np.array([0.1, 0.9, 0.9, 0.1, 0.0]))
    weights = [3, 2, 2, 3, 1]
    result = MinDCPAuditor(criterion=criterion, rounding=rounding).fit(true, pred, weights).result_
    expected = min_dcp_by_slsqp(true, pred, weights, criterion, rounding / 2, result.upper_bound)
    assert (expected > 0.01) == bool(strict)
    assert result.lower_bound == pytest.approx(expected, abs=1e-8)
    assert result.upper_bound == pytest.approx(expected, abs=1e-8)
    check_witness(result, true, pred, rounding / 2)


def test_rates_of_0_and_1_and_ties_close_the_gap():
    rng = np.random.default_rng(0)
    for trial in range(150):
        steps, rounding = rng.choice([1, 2, 4]), 0.1 * (trial % 2)
        true, pred = map(both_columns, rng.integers(0, steps + 1, (2, 4)) / steps)
        auditor = MinDCPAuditor(rounding=rounding, atol=1e-13)
        result = auditor.fit(true, pred, rng.integers(1, 4, 4)).result_
        assert result.is_exact, (true, pred)
        check_witness(result, true, pred, rounding / 2)


def test_a_group_with_neither_a_true_nor_a_predicted_positive():
    true, pred = np.array([0, 0.125, 0.85]), np.array([0, 0.99, 0.9999])
    result = MinDCPAuditor().fit(both_columns(true), both_columns(pred), [1, 2, 3]).result_
    assert result.is_exact
    expected = min_dcp_by_slsqp(
        both_columns(true), both_columns(pred), [1, 2, 3], target=result.upper_bound
    )
    assert result.lower_bound == pytest.approx(expected, abs=1e-8)


def test_the_answer_ignores_the_budget_and_the_tolerances():
    tables = random_rates(0, 200, 2)
    loose = MinDCPAuditor(max_nodes=0, rtol=0.5, atol=0.0).fit(*tables).result_
    assert loose.is_exact
    assert loose.lower_bound == MinDCPAuditor().fit(*tables).lower_bound_ > 0.01
