"""The paper's UK election and US education studies, if SKDCP_AGGREGATE_DATA names their folder."""

import os
from pathlib import Path

import pytest

from skdcp import DCPAuditor, MinDCPAuditor
from tests.min_oracles import check_witness, rates
from tests.studies import REFERENCE, read_pairs

FOLDER = os.environ.get("SKDCP_AGGREGATE_DATA")
LARGEST_GAP = {"uk_elections": 0.01, "us_education": 0.04}
LAST_DIGIT = 1e-6

pytestmark = [
    pytest.mark.skipif(not FOLDER, reason="SKDCP_AGGREGATE_DATA is not set"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.parametrize("key", REFERENCE, ids="-".join),
]


def audit(key, **options):
    pair = read_pairs(Path(FOLDER) / f"{key[0]}.csv")[key[1:]]
    result = MinDCPAuditor(units="counts", **options).fit(*pair).result_
    check_witness(result, rates(pair.true), rates(pair.pred))
    assert result.lower_bound <= REFERENCE[key]["best_upper"]
    assert result.upper_bound >= REFERENCE[key]["proved_lower"] - LAST_DIGIT
    return result


def test_certified_matches_the_best_known_value_and_closes_the_gap(key):
    result = audit(key)
    assert result.upper_bound <= REFERENCE[key]["best_upper"] + 1e-4
    assert result.upper_bound - result.lower_bound <= LARGEST_GAP[key[0]] * result.lower_bound
    measured = DCPAuditor(n_resamples=0).fit_counts(result.witness)
    assert measured.dcp_ <= result.upper_bound


def test_the_papers_method_brackets_the_answer(key):
    result = audit(key, method="slp")
    if key[0] == "us_education":
        assert result.upper_bound == pytest.approx(REFERENCE[key]["paper"], abs=1e-4)
