"""A small made-up population, for the tests of scorers and pipelines."""

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

_rng = np.random.default_rng(0)
N = 600
X = pd.DataFrame(
    {
        "a": _rng.normal(size=N),
        "b": _rng.normal(size=N),
        "race": _rng.choice(["p", "q", "r"], N),
        "sex": _rng.integers(2, size=N),
    },
    index=_rng.permutation(N),
)
Y = pd.Series(
    np.array(["low", "mid", "high"])[np.digitize(X.a + X.sex + _rng.normal(size=N), [0, 1])],
    index=X.index,
)
WEIGHTS = _rng.uniform(0.2, 5, N)
HOUSEHOLDS = _rng.integers(40, size=N)


def tree():
    return DecisionTreeClassifier(max_depth=3, random_state=0)


def pipeline():
    """It drops the protected columns before the model."""
    return make_pipeline(make_column_transformer(("passthrough", [0, 1])), tree())
