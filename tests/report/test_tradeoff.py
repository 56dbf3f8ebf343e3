import pickle

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from skdcp import (
    DCPAuditor,
    DCPConstraint,
    DCPPostProcessor,
    DCPTradeoffDisplay,
    InfeasibleConstraintError,
    make_dcp_scorer,
)
from tests.report.drawn import assert_legible, new_axes, words
from tests.tradeoff import CV, GRID, LEANS, LeaningClassifier, S, X, Y, binary_dcp, fold_scores

RESULTS = {
    "mean_test_$f_1$": [0.6, 0.8, 0.7, np.nan, 0.9],
    "mean_test_dcp": [-0.01, -0.04, -0.09, np.nan, -0.2],
}


def search(refit, dcp="dcp", **more):
    scoring = {"accuracy": "accuracy", dcp: make_dcp_scorer(0), **more}
    return GridSearchCV(LeaningClassifier(), GRID, scoring=scoring, refit=refit, cv=CV)


def draw(*search, **options):
    return DCPTradeoffDisplay.from_search(*search, ax=new_axes(), **options)


def test_a_constrained_search_needs_no_options():
    fitted = search(DCPConstraint(0.1, dcp="gap"), "gap", f1="f1").fit(X, Y)
    ax = draw(fitted).ax_
    expected = np.array([fold_scores(LeaningClassifier(x)).mean(axis=0)[::-1] for x in LEANS])
    points, front, limit, chosen = (line.get_xydata() for line in ax.lines)
    np.testing.assert_allclose(points, expected)
    np.testing.assert_allclose(front, expected[fitted.refit.pareto_front(fitted.cv_results_)])
    np.testing.assert_allclose(chosen, expected[[fitted.best_index_]])
    assert limit[:, 0].tolist() == [0.1, 0.1]
    assert f"Chosen: lean={fitted.best_params_['lean']};" in words(ax)
    assert_legible(ax)


def test_bare_results_with_a_failed_candidate():
    ax = draw(RESULTS).ax_
    assert [line.get_xydata().tolist() for line in ax.lines] == [
        [[0.01, 0.6], [0.04, 0.8], [0.09, 0.7], [0.2, 0.9]],
        [[0.01, 0.6], [0.04, 0.8], [0.2, 0.9]],
    ]
    assert "1 that failed" in words(ax)
    assert ax.get_ylabel() == "$f_1$"
    assert not ax.yaxis.label.get_parse_math()


def test_the_results_of_an_infeasible_search():
    with pytest.raises(InfeasibleConstraintError) as caught:
        search(DCPConstraint(0.0)).fit(X, Y)
    display = draw(caught.value.cv_results, max_dcp=0.0)
    assert (len(display.dcps), display.max_dcp, display.chosen) == (len(LEANS), 0.0, None)


def test_a_plain_search_is_drawn_by_what_it_refits():
    fitted = search("f1", f1="f1").fit(X, Y)
    display = draw(fitted)
    assert (display.objective, display.max_dcp) == ("f1", None)
    assert display.chosen == fitted.cv_results_["mean_test_f1"].argmax()
    with pytest.raises(ValueError, match="Pass objective"):
        draw(fitted.cv_results_)


def test_one_fair_candidate_with_long_parameters_is_legible():
    params = [{"a__C": 0.1 + 0.2, "b__C": "very long " * 50}]
    display = DCPTradeoffDisplay([0.5], [0.0], chosen=0, params=params).plot(new_axes())
    assert "a__C=0.3, b__C=very" in words(display.ax_)
    assert_legible(display.ax_)


def test_bad_input_is_refused():
    with pytest.raises(NotFittedError):
        draw(search(False))
    with pytest.raises(ValueError, match="dcp='dcp' is not among"):
        draw({"mean_test_score": [0.5]})
    with pytest.raises(ValueError, match="for 5%"):
        draw(RESULTS, max_dcp=5)
    with pytest.raises(ValueError, match="one number for every candidate"):
        DCPTradeoffDisplay([0.5, 0.6], [0.1]).plot(new_axes())


def test_another_key_is_named_and_does_not_get_the_constraints_limit():
    fitted = search(DCPConstraint(0.1), dcp_race=make_dcp_scorer(0)).fit(X, Y)
    display = draw(fitted, dcp="dcp_race")
    assert display.max_dcp is None
    assert "dcp_race" in display.ax_.get_xlabel()
    assert draw(fitted, dcp="dcp").max_dcp == 0.1


def test_a_display_with_only_the_first_releases_fields_still_plots():
    display = DCPTradeoffDisplay([0.5, 0.6], [0.1, 0.2], chosen=0)
    for name in ("dcp", "unrepaired", "population"):
        del vars(display)[name]
    assert "Pareto front" in words(pickle.loads(pickle.dumps(display)).plot(new_axes()).ax_)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_repair_is_drawn_by_audits_of_held_out_rows():
    fitted = DCPPostProcessor(LeaningClassifier(1.4), max_dcp=0.05, columns=0)
    fitted.fit(X[:1500], Y[:1500])
    held_out, y, groups = X[1500:], Y[1500:], S[1500:]
    display = DCPTradeoffDisplay.from_postprocessor(
        fitted, held_out, y, limits=[0.1, 0.05, 0.01], ax=new_axes()
    )
    assert (display.chosen, display.unrepaired, display.max_dcp) == (1, 3, 0.05)
    for index, model in ((1, fitted), (3, fitted.estimator_)):
        decided = model.predict(held_out)
        assert display.scores[index] == pytest.approx(np.mean(decided == y))
        assert display.dcps[index] == pytest.approx(binary_dcp(y, decided, groups))
        population = DCPAuditor().fit(y, decided, groups).result_.population
        assert display.population[index, 0] == population.estimate
    assert display.dcps[0] < 0.06 < display.dcps[2] < display.dcps[3]
    _, curve, unrepaired, *_ = (line.get_xydata() for line in display.ax_.lines)
    drawn = np.column_stack([display.population[:, 0], display.scores])
    np.testing.assert_array_equal(np.vstack([curve, unrepaired]), drawn)
    assert_legible(display.ax_)
    with pytest.raises(ValueError, match="for 5%"):
        DCPTradeoffDisplay.from_postprocessor(fitted, held_out, y, limits=[5])
