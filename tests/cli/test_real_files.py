"""Files as they really come: the samples in tests/data/inputs, and ProPublica's COMPAS file."""

import json
import os
from pathlib import Path

import pytest

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
COLUMNS = ["--true", "y", "--pred", "p", "--group", "g", "--n-resamples", "0"]
UNDOTTED = ["--map", "y", "<=50K.", "<=50K", "--map", "y", ">50K.", ">50K"]
LEVELS = ["--map", "p", "Low", "0", "--map", "p", "Medium", "1", "--map", "p", "High", "1"]


@pytest.mark.parametrize(
    ("name", "options", "dcp"),
    [
        ("counts_no_flag.csv", ["--count", "count"], 4 / 9),
        ("trailing_dot.csv", UNDOTTED, 0.5),
        ("decile.csv", ["--threshold", "4"], 0.125),
        ("merged_cells.xlsx", ["--count", "count"], 4 / 9),
        ("duplicate_column.csv", [], 0.25),
        ("bool_pred.csv", [], 0.25),
        ("r_write_table.tsv", [], 0.25),
        ("hive", [], 0.25),
        ("one_csv.zip", [], 0.25),
        ("preds.jsonl", [], 0.25),
        ("no_header.data", ["--names", "g,y,p"], 0.25),
        ("score_text.csv", LEVELS, 0.25),
    ],
)
def test_samples_are_read(skdcp, any_size, name, options, dcp):
    run = skdcp("audit", INPUTS / name, *COLUMNS, *options, "--json")
    assert json.loads(run.out)["upper_bound"] == pytest.approx(dcp)


@pytest.mark.parametrize(
    ("name", "way_out"),
    [
        ("counts_no_flag.csv", "--count count"),
        ("merged_cells.xlsx", "--count count"),
        ("trailing_dot.csv", "'<=50K' and '<=50K.'"),
        ("decile.csv", "--threshold"),
        ("cat_reordered.csv", "line 10 is a second header"),
        ("no_header.data", "--names"),
        ("score_text.csv", "--map"),
    ],
)
def test_samples_that_would_mislead_are_refused(skdcp, any_size, name, way_out):
    status, out, err = skdcp("audit", INPUTS / name, *COLUMNS, "--max-dcp", "0.9")
    assert (status, out) == (2, "")
    assert way_out in err


@pytest.mark.parametrize("name", ["counts_no_flag.csv", "trailing_dot.csv", "decile.csv"])
def test_a_user_who_insists_gets_the_doubt_in_the_result(skdcp, name):
    status, out, _ = skdcp("audit", INPUTS / name, *COLUMNS, "--as-is", "--json")
    assert status == 0
    assert json.loads(out)["notes"][0].startswith("Audited as it is, though")


@pytest.mark.skipif("SKDCP_COMPAS" not in os.environ, reason="SKDCP_COMPAS names no file")
@pytest.mark.parametrize(
    ("filters", "people", "expected"),
    [
        ([], 7214, [0.149194, 0.003472, 0.160921, 0.161557]),
        ([">= -30", "<= 30"], 6172, [0.151297, 0.003151, 0.165485, 0.162856]),
    ],
)
def test_compas(skdcp, any_size, filters, people, expected):
    command = ["audit", os.environ["SKDCP_COMPAS"], "--true", "two_year_recid", "--json"]
    command += ["--pred", "decile_score", "--threshold", "5", "--group", "race", "--group", "sex"]
    command += ["--on-missing", "drop", "--n-resamples", "0"]
    command += [f"--where=days_b_screening_arrest {test}" for test in filters]
    each = json.loads(skdcp(*command, "--group", "age", "--bin", "age", "25,45", "--each").out)
    results = [audit["result"] for audit in each["audits"][:3]] + [json.loads(skdcp(*command).out)]
    assert [result["upper_bound"] for result in results] == pytest.approx(expected, abs=1e-6)
    assert sum(sum(map(sum, group)) for group in results[0]["counts"]["array"]) == people
