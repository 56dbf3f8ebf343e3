"""A problem in which accuracy costs fairness, and its scores worked out without skdcp."""

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import KFold

_rng = np.random.default_rng(0)
S = _rng.integers(2, size=3000)
Y = (_rng.random(len(S)) < np.where(S, 0.8, 0.2)).astype(int)
X = np.column_stack([S, Y - 0.5 + _rng.normal(size=len(S))])
CV = KFold(3)
LEANS = [0.0, 0.1, 0.25, 0.5, 1.4]
GRID = {"lean": LEANS}


class LeaningClassifier(ClassifierMixin, BaseEstimator):
    """Adds ``lean`` to one group's evidence and takes it from the other's."""

    def __init__(self, lean=0.0):
        self.lean = lean

    def fit(self, X, y, sample_weight=None):
        self.lean_, self.classes_ = float(self.lean), np.array([0, 1])
        return self

    def predict_proba(self, X):
        positive = expit(X[:, 1] + self.lean_ * (2 * X[:, 0] - 1))
        return np.column_stack([1 - positive, positive])

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)


def binary_dcp(y, y_pred, groups, weights=None):
    """The paper's formula for two classes, whose best baseline is some group's rate, 0 or 1."""
    weights = np.ones(len(y)) if weights is None else weights

    def departing(baseline, rate):
        if rate == baseline:
            return 0.0
        return 1 - rate / baseline if rate < baseline else 1 - (1 - rate) / (1 - baseline)

    total = 0.0
    for label in (0, 1):
        cells = [(y == label) & (groups == group) for group in set(groups[y == label])]
        rates = [np.average(y_pred[cell], weights=weights[cell]) for cell in cells]
        total += min(
            sum(weights[c].sum() * departing(b, r) for c, r in zip(cells, rates, strict=True))
            for b in [0.0, 1.0, *rates]
        )
    return total / weights.sum()


def fold_scores(model, rows=slice(None)):
    """Accuracy and DCP on each fold of ``rows``: (folds, 2)."""
    features, y, groups = X[rows], Y[rows], S[rows]
    scores = []
    for train, test in CV.split(features):
        y_pred = model.fit(features[train], y[train]).predict(features[test])
        scores.append([np.mean(y_pred == y[test]), binary_dcp(y[test], y_pred, groups[test])])
    return np.array(scores)
