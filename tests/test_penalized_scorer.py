import pickle

import numpy as np
import pytest
from sklearn import config_context
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import accuracy_score, get_scorer, zero_one_loss
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    HalvingRandomSearchCV,
    KFold,
    TunedThresholdClassifierCV,
    cross_val_score,
)

from skdcp import make_penalized_scorer
from tests.tradeoff import CV, GRID, LEANS, LeaningClassifier, S, X, Y, binary_dcp, fold_scores

PENALTY, LIMIT = 2.0, 0.1


def penalized(accuracy, dcp):
    return accuracy - PENALTY * np.maximum(0, dcp - LIMIT)


def make(metric=accuracy_score, **options):
    return make_penalized_scorer(metric, **{"penalty": PENALTY, "max_dcp": LIMIT, **options})


FOLDS = np.array([fold_scores(LeaningClassifier(lean)) for lean in LEANS])
BY_HAND = penalized(FOLDS[..., 0], FOLDS[..., 1]).mean(axis=1)
BEST = {"lean": LEANS[BY_HAND.argmax()]}


@pytest.fixture(params=["columns", "routing"])
def source(request):
    """A scorer, and the metadata that it needs, for each way of giving it groups."""
    routed = request.param == "routing"
    with config_context(enable_metadata_routing=routed):
        yield (make(), {"sensitive_features": S}) if routed else (make(columns=0), {})


def test_the_penalty_changes_the_choice():
    assert BY_HAND.argmax() not in (FOLDS[..., 0].mean(1).argmax(), FOLDS[..., 1].mean(1).argmin())


def test_grid_search_scores_each_fold_by_the_formula(source):
    scorer, params = source
    search = GridSearchCV(LeaningClassifier(), GRID, scoring=scorer, cv=CV).fit(X, Y, **params)
    np.testing.assert_allclose(search.cv_results_["mean_test_score"], BY_HAND, atol=1e-9)
    search = pickle.loads(pickle.dumps(search))
    y_pred = search.predict(X)
    expected = penalized(np.mean(y_pred == Y), binary_dcp(Y, y_pred, S))
    assert search.score(X, Y, **params) == pytest.approx(expected)


def test_nested_cross_validation(source):
    scorer, params = source
    search = GridSearchCV(LeaningClassifier(), GRID, scoring=scorer, cv=CV)
    scores = cross_val_score(search, X, Y, cv=KFold(2), scoring=scorer, params=params)
    for score, (train, test) in zip(scores, KFold(2).split(X), strict=True):
        models = [LeaningClassifier(lean) for lean in LEANS]
        best = max(models, key=lambda model: penalized(*fold_scores(model, train).T).mean())
        y_pred = best.predict(X[test])
        expected = penalized(np.mean(y_pred == Y[test]), binary_dcp(Y[test], y_pred, S[test]))
        assert score == pytest.approx(expected)


@pytest.mark.parametrize("halving", [HalvingGridSearchCV, HalvingRandomSearchCV])
def test_halving_searches(halving, source):
    scorer, params = source
    options = {"n_candidates": len(LEANS)} if halving is HalvingRandomSearchCV else {}
    search = halving(
        LeaningClassifier(),
        GRID,
        scoring=scorer,
        cv=CV,
        min_resources=len(Y) // 3,
        random_state=0,
        error_score="raise",
        **options,
    ).fit(X, Y, **params)
    assert search.n_resources_ == [len(Y) // 3, len(Y)]
    assert search.best_params_ == BEST
    assert search.best_score_ == pytest.approx(BY_HAND.max())


def test_threshold_tuning_with_routed_groups():
    model = LeaningClassifier(1.4).fit(X, Y)
    with config_context(enable_metadata_routing=True):
        tuned = TunedThresholdClassifierCV(
            model, scoring=make(), cv="prefit", refit=False, thresholds=19, store_cv_results=True
        ).fit(X, Y, sensitive_features=S)
    positive, thresholds = model.predict_proba(X)[:, 1], tuned.cv_results_["thresholds"]
    predictions = [(positive >= threshold).astype(int) for threshold in thresholds]
    accuracy = np.array([np.mean(y_pred == Y) for y_pred in predictions])
    expected = penalized(accuracy, np.array([binary_dcp(Y, p, S) for p in predictions]))
    np.testing.assert_allclose(tuned.cv_results_["scores"], expected, atol=1e-9)
    assert tuned.best_threshold_ == thresholds[expected.argmax()] != thresholds[accuracy.argmax()]


def test_threshold_tuning_says_why_columns_cannot_work():
    with pytest.raises(ValueError, match="never shows X"):
        TunedThresholdClassifierCV(LeaningClassifier(), scoring=make(columns=0)).fit(X, Y)


def test_optuna(source):
    optuna = pytest.importorskip("optuna")
    scorer, params = source

    def objective(trial):
        model = LeaningClassifier(trial.suggest_categorical("lean", LEANS))
        return cross_val_score(model, X, Y, scoring=scorer, cv=CV, params=params).mean()

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.GridSampler(GRID))
    study.optimize(objective, n_trials=len(LEANS))
    assert study.best_params == BEST
    assert study.best_value == pytest.approx(BY_HAND.max())


@pytest.mark.parametrize("columns", [0, None])
def test_a_loss_is_negated_and_the_penalty_is_not(columns):
    scorer = make(zero_one_loss, greater_is_better=False, columns=columns)
    params = {"sensitive_features": S} if columns is None else {}
    with config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            LeaningClassifier(LEANS[-1]), X, Y, scoring=scorer, cv=CV, params=params
        )
    np.testing.assert_allclose(scores, penalized(*FOLDS[-1].T) - 1, atol=1e-9)


@pytest.mark.parametrize("columns", [0, None])
def test_weights_reach_both_terms(columns):
    weights = np.random.default_rng(1).uniform(0.1, 3, len(Y))
    model = LeaningClassifier(1.0).fit(X, Y)
    params = {"sensitive_features": S} if columns is None else {}
    with config_context(enable_metadata_routing=True):
        score = make(columns=columns, use_sample_weight=True)(
            model, X, Y, sample_weight=weights, **params
        )
    y_pred = model.predict(X)
    accuracy = np.average(y_pred == Y, weights=weights)
    assert score == pytest.approx(penalized(accuracy, binary_dcp(Y, y_pred, S, weights)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "accuracy"}, "not a scorer or its name"),
        ({"metric": get_scorer("accuracy")}, "not a scorer or its name"),
        ({"penalty": -1}, "penalty"),
        ({"max_dcp": 5}, "max_dcp"),
        ({"columns": S}, "not group values"),
    ],
)
def test_bad_options_are_refused_before_any_search(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(**options)
