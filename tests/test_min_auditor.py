"""MinDCPAuditor and its result, as a user meets them."""

import dataclasses
import json
import pickle
import warnings

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skdcp import MinDCPAuditor
from skdcp._base.errors import spelling
from tests.min_oracles import fair_rates, random_rates

HARD = random_rates(1, 4, 3)
# Both groups have the same true rates, so the smaller one departs by the change in predictions.
EASY = [[0.5, 0.5], [0.5, 0.5]], [[0.5, 0.5], [0.75, 0.25]], [1, 1]


@pytest.fixture(scope="module")
def unfinished():
    with pytest.warns(ConvergenceWarning) as caught:
        result = MinDCPAuditor(rtol=1e-9, max_nodes=3).fit(*HARD).result_
    return result, caught[0]


def test_a_spent_budget_warns_with_both_bounds(unfinished):
    result, warning = unfinished
    assert f"between {result.lower_bound:.6g} and {result.upper_bound:.6g}" in str(warning.message)
    assert warning.filename == __file__
    assert (result.n_nodes, result.is_exact) == (3, False)
    assert "a larger max_nodes" in " ".join(result.summary().split())


def test_no_budget_is_silent_and_still_bounds(unfinished, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = MinDCPAuditor(rtol=1e-9, max_nodes=0).fit(*HARD).result_
    assert 0 < result.lower_bound <= unfinished[0].lower_bound
    assert result.n_nodes == 0
    assert capsys.readouterr() == ("", "")


def test_meeting_rtol_is_not_being_exact():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not MinDCPAuditor(rtol=0.9).fit(*HARD).result_.is_exact
        assert MinDCPAuditor(rtol=0, atol=0.5).fit(*HARD).result_.is_exact


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_workers_and_progress_never_change_the_answer(unfinished, capsys):
    with parallel_config("threading"):
        auditor = MinDCPAuditor(rtol=1e-9, max_nodes=3, n_jobs=2, verbose=True).fit(*HARD)
    assert auditor.result_ == unfinished[0]
    out, err = capsys.readouterr()
    assert not out
    assert "3/3" in err
    assert "bounds" in err


def test_the_result_is_frozen_and_pickles_even_with_a_lambda():
    result = MinDCPAuditor(criterion=lambda true, pred: pred).fit(*EASY).result_
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    assert copy.criterion == "custom"
    with pytest.raises(dataclasses.FrozenInstanceError):
        copy.lower_bound = 0
    for array in (copy.baseline, copy.outcomes, copy.witness.array, result.baseline):
        assert not array.flags.writeable


def test_to_dict_is_strict_json(unfinished):
    numpy_options = {"rounding": np.float32(0.25), "max_nodes": np.int64(5), "atol": np.float64(0)}
    for result in (unfinished[0], MinDCPAuditor(**numpy_options).fit(*EASY).result_):
        data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert data == result.to_dict()
        assert data["format_version"] == 1
        assert (data["lower_bound"], data["upper_bound"]) == (
            result.lower_bound,
            result.upper_bound,
        )
        assert data["witness"]["array"] == result.witness.array.tolist()


def test_the_summary_leads_with_the_lower_bound_and_states_its_limits():
    summary = " ".join(MinDCPAuditor().fit(*EASY).result_.summary().split())
    assert summary.startswith("DCP: at least 12.5%")
    assert "real DCP may be far higher" in summary
    assert "rates are taken as exact" in summary
    percents = (100 * np.array(table) for table in EASY[:2])
    rounded = MinDCPAuditor(units="percent", rounding=1).fit(*percents, EASY[2]).result_
    assert "rounded to the nearest 1%" in " ".join(rounded.summary().split())


def test_a_bound_of_0_clears_nobody():
    summary = " ".join(MinDCPAuditor().fit(*fair_rates(0, 5, 3)).result_.summary().split())
    assert summary.startswith("DCP: at least 0%")
    assert "does not show that the classifier is fair" in summary
    assert "A perfectly fair classifier could give these frequencies" in summary


def test_the_pages_carry_the_bound():
    result = MinDCPAuditor().fit(*EASY).result_
    assert "at least 12.5%" in result.to_html()
    assert "at least 12.5%" in result._repr_html_()


@pytest.mark.parametrize("method", ["certified", "slp"])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_one_group_gives_0_and_a_warning(method, n_classes):
    with pytest.warns(UserWarning, match="one group"):
        auditor = MinDCPAuditor(method=method).fit(*random_rates(0, 1, n_classes))
    assert auditor.lower_bound_ == auditor.upper_bound_ == 0


def test_it_is_a_scikit_learn_estimator():
    auditor = clone(MinDCPAuditor(units="counts", rounding=1)).set_params(rounding=0)
    assert auditor.fit(*EASY) is auditor
    assert auditor.lower_bound_ == pytest.approx(0.125)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("units", "percents"),
        ("rounding", -1),
        ("rounding", 2),
        ("criterion", "parity"),
        ("method", "exact"),
        ("rtol", float("nan")),
        ("atol", -1),
        ("max_nodes", 1.5),
        ("random_state", "a"),
        ("n_jobs", 0),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        MinDCPAuditor(**{name: value}).fit(*EASY)


@pytest.mark.parametrize(
    ("shape", "method", "message"),
    [
        ((1251, 4), "certified", "20,016 cells.*limit of 20,000"),
        ((2, 5000), "certified", "rows are groups"),
        ((376, 4), "slp", "limit of 6,000.*method='certified'"),
    ],
)
def test_tables_past_the_limit_are_refused(shape, method, message):
    with pytest.raises(ValueError, match=message):
        MinDCPAuditor(units="counts", method=method).fit(np.ones(shape), np.ones(shape))


def test_at_least_rounds_down_and_the_upper_bound_up():
    """To the nearest digit, these would be 12.4% and 23.4%, and claim more than is proved."""
    result = MinDCPAuditor().fit(*EASY, accuracy=0.75).result_
    bounds = {"lower_bound": 0.1239999, "upper_bound": 0.2340001, "is_exact": False}
    result = dataclasses.replace(result, **bounds, frequencies_lower_bound=0.0569)
    for shown in (result.summary(), result._repr_html_(), page := result.to_html()):
        text = " ".join(shown.split())
        assert "DCP: at least 12.3%" in text
        assert "at least 12.3 in every 100" in text
        assert "between 12.3% and 23.5%" in text
        assert "alone prove 5.6%" in text
        assert "raises that to 12.3%" in text
        assert not any(figure in text for figure in ("12.4%", "23.4%", "5.7%"))
    assert "12.3999%" in page
    assert "23.4001%" in page


def test_notes_reach_every_view_as_text():
    result = MinDCPAuditor().fit(*EASY).result_
    result = dataclasses.replace(result, notes=("Left out <b>2</b> rows.",))
    assert "Left out <b>2</b> rows." in result.summary()
    assert result.to_dict()["notes"] == list(result.notes)
    for html in (result._repr_html_(), result.to_html()):
        assert html.count("Left out &lt;b&gt;2&lt;/b&gt; rows.") == 1


def test_a_summary_spells_options_as_its_interface_does(unfinished):
    with spelling(lambda name, *value: f"--{name}"):
        assert "a larger --max_nodes" in " ".join(unfinished[0].summary().split())
        with pytest.raises(ValueError, match=r"^--pred_frequencies has 1 groups but --true_freq"):
            MinDCPAuditor().fit(EASY[0], EASY[1][:1], EASY[2])
