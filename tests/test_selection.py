import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.metrics import accuracy_score
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    RandomizedSearchCV,
    cross_val_score,
    cross_validate,
)

from skdcp import DCPConstraint, InfeasibleConstraintError, dcp_scorer, make_dcp_scorer
from tests.tradeoff import CV, GRID, LEANS, LeaningClassifier, S, X, Y, fold_scores

BY_HAND = np.array([fold_scores(LeaningClassifier(lean)).mean(axis=0) for lean in LEANS])
ACCURACY, DCP = BY_HAND.T


def chosen_by_hand(limit, accuracy=ACCURACY, dcp=DCP):
    within = [i for i in range(len(dcp)) if dcp[i] <= limit]
    return max(within, key=lambda i: (accuracy[i], -dcp[i]))


def make_search(limit=0.1, scorer=None, grid=GRID, on_infeasible="raise", **options):
    return GridSearchCV(
        LeaningClassifier(),
        grid,
        scoring={"accuracy": "accuracy", "dcp": scorer or make_dcp_scorer(0)},
        refit=DCPConstraint(limit, on_infeasible=on_infeasible),
        cv=CV,
        **options,
    )


def results(accuracy, dcp):
    return {"mean_test_accuracy": np.array(accuracy), "mean_test_dcp": -np.array(dcp)}


@pytest.mark.parametrize("limit", [0.05, 0.1, 0.2, 1.0])
def test_grid_search_picks_what_a_recomputation_picks(limit):
    search = make_search(limit).fit(X, Y)
    np.testing.assert_allclose(-search.cv_results_["mean_test_dcp"], DCP, atol=1e-9)
    assert search.best_index_ == chosen_by_hand(limit)
    assert search.best_estimator_.lean == LEANS[search.best_index_]


def test_the_limit_changes_the_choice():
    assert len({chosen_by_hand(limit) for limit in (0.05, 0.1, 0.2, 1.0)}) >= 3
    assert chosen_by_hand(0.1) != ACCURACY.argmax()


def test_routed_groups_give_the_same_choice():
    with config_context(enable_metadata_routing=True):
        search = make_search(scorer=dcp_scorer).fit(X, Y, sensitive_features=S)
        assert search.best_index_ == chosen_by_hand(0.1)
        assert search.score(X, Y) == accuracy_score(Y, search.predict(X))


def test_randomized_search_picks_among_its_draws():
    template = make_search()
    search = RandomizedSearchCV(
        LeaningClassifier(),
        GRID,
        n_iter=len(LEANS) - 1,
        scoring=template.scoring,
        refit=template.refit,
        cv=CV,
        random_state=0,
    ).fit(X, Y)
    drawn = [LEANS.index(params["lean"]) for params in search.cv_results_["params"]]
    assert search.best_index_ == chosen_by_hand(0.1, ACCURACY[drawn], DCP[drawn])


def test_score_is_the_objective_and_survives_pickling():
    search = pickle.loads(pickle.dumps(make_search().fit(X, Y)))
    assert search.score(X, Y) == accuracy_score(Y, search.predict(X))
    assert not hasattr(search, "best_score_")
    assert clone(search).refit == DCPConstraint(0.1) != DCPConstraint(0.2)


def test_score_works_when_scoring_is_one_function():
    def both(model, X, y):
        return {"hits": model.score(X, y), "gap": make_dcp_scorer(0)(model, X, y)}

    refit = DCPConstraint(0.1, objective="hits", dcp="gap")
    search = GridSearchCV(LeaningClassifier(), GRID, scoring=both, refit=refit, cv=CV).fit(X, Y)
    assert search.best_index_ == chosen_by_hand(0.1)
    assert search.score(X, Y) == accuracy_score(Y, search.predict(X))


@pytest.fixture(scope="module")
def nested_by_hand():
    scores = []
    for train, test in KFold(2).split(X):
        means = [fold_scores(LeaningClassifier(lean), train).mean(axis=0) for lean in LEANS]
        model = LeaningClassifier(LEANS[chosen_by_hand(0.1, *np.transpose(means))])
        scores.append(model.fit(X[train], Y[train]).score(X[test], Y[test]))
    return scores


def test_nested_cross_validation(nested_by_hand):
    scores = cross_val_score(make_search(), X, Y, cv=KFold(2), error_score="raise")
    assert scores.tolist() == nested_by_hand


def test_nested_cross_validation_with_routed_groups(nested_by_hand):
    search = make_search(scorer=dcp_scorer)
    with config_context(enable_metadata_routing=True):
        scores = cross_validate(
            search,
            X,
            Y,
            cv=KFold(2),
            scoring=search.scoring,
            params={"sensitive_features": S},
            error_score="raise",
        )
    assert scores["test_accuracy"].tolist() == nested_by_hand


def test_an_infeasible_search_keeps_its_results_through_pickling():
    with pytest.raises(InfeasibleConstraintError) as caught:
        make_search(0.0).fit(X, Y)
    error = pickle.loads(pickle.dumps(caught.value))
    assert type(error) is InfeasibleConstraintError
    assert str(error) == str(caught.value)
    assert error.closest_index == DCP.argmin()
    assert str({"lean": LEANS[DCP.argmin()]}) in str(error)
    assert DCPConstraint(0.1)(error.cv_results) == chosen_by_hand(0.1)


def test_closest_warns_and_takes_the_lowest_dcp():
    with pytest.warns(UserWarning, match="over the limit"):
        search = make_search(0.0, on_infeasible="closest").fit(X, Y)
    assert search.best_index_ == DCP.argmin()


def test_closest_breaks_a_tie_by_the_objective():
    with pytest.warns(UserWarning, match="candidate 1"):
        assert DCPConstraint(0, on_infeasible="closest")(results([0.5, 0.6], [0.1, 0.1])) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("error_score", [np.nan, 0, -np.inf])
def test_a_failed_candidate_never_passes_for_a_fair_one(error_score):
    grid = {"lean": ["broken", *LEANS]}
    search = make_search(grid=grid, error_score=error_score).fit(X, Y)
    assert search.best_index_ == 1 + chosen_by_hand(0.1)
    assert 0 not in search.refit.pareto_front(search.cv_results_)
    with pytest.raises(InfeasibleConstraintError):
        DCPConstraint(0.0)(search.cv_results_)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("on_infeasible", ["raise", "closest"])
def test_a_scorer_without_groups_is_refused(on_infeasible):
    with pytest.raises(ValueError, match=r"Every candidate has a NaN.*sensitive_features"):
        make_search(scorer=dcp_scorer, on_infeasible=on_infeasible).fit(X, Y)


def test_a_misspelt_key_lists_the_keys_and_keeps_the_results():
    with pytest.raises(ValueError, match=r"objective='acc'.*\['accuracy', 'dcp'\]") as caught:
        DCPConstraint(0.1, objective="acc")(results([0.5], [0.1]))
    assert pickle.loads(pickle.dumps(caught.value)).cv_results["mean_test_accuracy"] == [0.5]


def test_a_dcp_score_of_the_wrong_sign_is_refused():
    with pytest.raises(ValueError, match="negated"):
        DCPConstraint(0.1)(results([0.5, 0.6], [0.0, -0.3]))


@pytest.mark.parametrize(
    ("accuracy", "dcp", "expected"),
    [
        ([0.8, 0.8, 0.9], [0.2, 0.1, 0.4], 1),
        ([0.1 + 0.2, 0.3], [0.2, 0.1], 1),
        ([0.9, 0.8], [0.1 + 0.2, 0.1], 0),
        ([0.9, 0.8], [0.300001, 0.1], 1),
        ([-0.5, -0.4, np.nan, 0.9], [0.1, 0.2, 0.0, np.nan], 1),
    ],
)
def test_ties_rounding_and_failures(accuracy, dcp, expected):
    assert DCPConstraint(0.3)(results(accuracy, dcp)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_pareto_front_matches_its_definition(seed):
    rng = np.random.default_rng(seed)
    score, dcp = rng.integers(-4, 4, 25) / 8, rng.integers(0, 8, 25) / 8
    score[rng.integers(25)] = dcp[rng.integers(25)] = np.nan
    undominated = [
        i
        for i in np.flatnonzero(~np.isnan(score + dcp))
        if not ((score >= score[i]) & (dcp <= dcp[i]) & ((score > score[i]) | (dcp < dcp[i]))).any()
    ]
    table = results(score, dcp)
    front = DCPConstraint(0.5).pareto_front(table)
    assert front.tolist() == sorted(undominated, key=lambda i: dcp[i])
    assert DCPConstraint(0.5)(table) in front
    assert DCPConstraint(0.5).pareto_front(pd.DataFrame(table)).tolist() == front.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_dcp": 5}, "for 5%, pass 0.05"),
        ({"max_dcp": -0.1}, "max_dcp"),
        ({"max_dcp": np.nan}, "max_dcp"),
        ({"on_infeasible": "warn"}, "on_infeasible"),
        ({"objective": "dcp"}, "constant classifier"),
        ({"objective": accuracy_score}, "objective must be a key"),
        ({"dcp": dcp_scorer}, "dcp must be a key"),
    ],
)
def test_bad_options_are_refused_before_any_search(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        DCPConstraint(**{"max_dcp": 0.1, **options})


def test_a_search_in_place_of_its_results_is_refused():
    with pytest.raises(TypeError, match="cv_results_"):
        DCPConstraint(0.1).pareto_front(make_search())
