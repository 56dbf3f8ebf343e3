"""
A search that picks the wrong model
===================================

Two models are scored on simulated people in 51 states, so the truth is known. One reads an
interview, which is often wrong but equally so everywhere: its DCP is 0. The other reads a record,
which is nearly always right, except that eight states file 40% of people under the first class.

A fold's own DCP counts noise, and there is most of it where predictions are most spread. So a
search for the fairer model takes the unfair one, unless it is scored with ``debias=True``.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier

from skdcp import make_dcp_scorer

rng, size = np.random.default_rng(0), 30_000
y, state = rng.integers(3, size=size), rng.integers(51, size=size)
interview, record = (
    np.where(rng.random(size) < sure, y, rng.integers(3, size=size)) for sure in (0.5, 0.99)
)
record[(state < 8) & (rng.random(size) < 0.4)] = 0
X = pd.DataFrame({"state": state, "interview": interview, "record": record})

features = ["interview", "record"]
search = GridSearchCV(
    Pipeline([("reads", "passthrough"), ("tree", DecisionTreeClassifier())]),
    {"reads": [make_column_transformer(("passthrough", [name])) for name in features]},
    scoring={"fold": make_dcp_scorer("state"), "population": make_dcp_scorer("state", debias=True)},
    refit=False,
    cv=3,
).fit(X, y)
scores = {key: -search.cv_results_[f"mean_test_{key}"] for key in search.scoring}
print("The fairer model, by the folds' own DCP:", features[scores["fold"].argmin()])
print("The fairer model, with debias=True:     ", features[scores["population"].argmin()])

# %%
# The record misfiles 40% of two classes in eight states of 51, which is about 4.2% of everyone.
_, ax = plt.subplots(layout="constrained")
bars = {
    "The folds' own DCP": scores["fold"],
    "Estimate for the population (debias=True)": scores["population"],
    "The population's true DCP": [0, 0.4 * 2 / 3 * 8 / 51],
}
for place, (name, values) in enumerate(bars.items()):
    drawn = ax.bar(np.arange(2) + 0.27 * (place - 1), values, 0.25, label=name)
    ax.bar_label(drawn, fmt="{:.1%}")
ax.set_xticks([0, 1], ["Interview (fair)", "Record (unfair)"])
ax.set(ylabel="Treated differently")
ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
ax.legend()
plt.show()
