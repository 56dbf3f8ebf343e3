"""The authors' election, education and cancer studies, if SKDCP_AGGREGATE_DATA names a folder."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skdcp import DCPAuditor, MinDCPAuditor
from tests.min_oracles import check_performance, check_witness, rates
from tests.studies import REFERENCE, read_pairs

FOLDER = os.environ.get("SKDCP_AGGREGATE_DATA")
LARGEST_GAP = {"uk_elections": 0.01, "us_education": 0.04}
LAST_DIGIT = 1e-6
# The authors' cancer figures have about five digits.
CANCER_RTOL = 5e-5

pytestmark = [
    pytest.mark.skipif(not FOLDER, reason="SKDCP_AGGREGATE_DATA is not set"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]
each_pair = pytest.mark.parametrize("key", REFERENCE, ids="-".join)


def audit(key, **options):
    pair = read_pairs(Path(FOLDER) / f"{key[0]}.csv")[key[1:]]
    result = MinDCPAuditor(units="counts", **options).fit(*pair).result_
    check_witness(result, rates(pair.true), rates(pair.pred))
    assert result.lower_bound <= REFERENCE[key]["best_upper"]
    assert result.upper_bound >= REFERENCE[key]["proved_lower"] - LAST_DIGIT
    return result


@each_pair
def test_certified_matches_the_best_known_value_and_closes_the_gap(key):
    result = audit(key)
    assert result.upper_bound <= REFERENCE[key]["best_upper"] + 1e-4
    assert result.upper_bound - result.lower_bound <= LARGEST_GAP[key[0]] * result.lower_bound
    measured = DCPAuditor(n_resamples=0).fit_counts(result.witness)
    assert measured.dcp_ <= result.upper_bound


@each_pair
def test_the_papers_method_brackets_the_answer(key):
    result = audit(key, method="slp")
    if key[0] == "us_education":
        assert result.upper_bound == pytest.approx(REFERENCE[key]["paper"], abs=1e-4)


@pytest.mark.parametrize("row", range(20))
def test_rates_near_one_in_ten_thousand_agree_with_the_authors(row):
    """Each row is a classifier that they found: the fairest of all, or for its error."""
    found = pd.read_csv(Path(FOLDER) / "cancer_reference.csv").iloc[row]
    states = pd.read_csv(Path(FOLDER) / "cancer.csv").query("condition == @found.condition")
    true, pred = (np.c_[1 - states[name], states[name]] for name in ("true_rate", "pred_rate"))
    figures = {} if found.beta == 1 else {"accuracy": 1 - found.error}
    result = MinDCPAuditor().fit(true, pred, states["weight"].to_numpy(), **figures).result_
    check_witness(result, true, pred)
    assert result.upper_bound == pytest.approx(found.dcp, rel=CANCER_RTOL)
    assert 0.999 * found.dcp <= result.lower_bound <= (1 + CANCER_RTOL) * found.dcp
    if figures:
        check_performance(result, **figures, performance_rounding=1e-8)
