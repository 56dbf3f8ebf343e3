"""The plot of a search's objective against its DCP."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skdcp._base.errors import InputError
from skdcp._render.plots.sheet import BLUE, GREY, VERMILION, Sheet
from skdcp._render.wording import counted, percent, safe_text
from skdcp._selection import (
    DCPConstraint,
    check_keys,
    check_limit,
    mean_scores,
    pareto_front,
    scorer_names,
)


class DCPTradeoffDisplay:
    """A search's candidates by objective and DCP, with the Pareto front, the limit and the choice.

    Make one with :meth:`from_search`. Needs the ``plot`` extra.

    Parameters
    ----------
    scores, dcps : array-like of shape (n_candidates,)
        Each candidate's mean objective and mean DCP; NaN if it failed.
    objective : str, default="objective"
        The objective's name.
    max_dcp : float, optional
        The limit to draw.
    chosen : int, optional
        The position of the candidate to mark.
    params : list of dict, optional
        Each candidate's parameters, to name the chosen one.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        Where the plot was drawn.
    figure_ : matplotlib.figure.Figure
        The figure that holds it.

    Examples
    --------
    >>> from skdcp import DCPTradeoffDisplay
    >>> results = {"mean_test_f1": [0.6, 0.8, 0.7], "mean_test_dcp": [-0.01, -0.04, -0.09]}
    >>> DCPTradeoffDisplay.from_search(results, max_dcp=0.05).dcps
    array([0.01, 0.04, 0.09])
    """

    def __init__(
        self,
        scores: Any,
        dcps: Any,
        *,
        objective: str = "objective",
        max_dcp: float | None = None,
        chosen: int | None = None,
        params: Any = None,
    ) -> None:
        self.scores = scores
        self.dcps = dcps
        self.objective = objective
        self.max_dcp = max_dcp
        self.chosen = chosen
        self.params = params

    @classmethod
    def from_search(
        cls,
        search: Any,
        *,
        objective: str | None = None,
        dcp: str | None = None,
        max_dcp: float | None = None,
        ax: Any = None,
    ) -> "DCPTradeoffDisplay":
        """Plot a search that scored both an objective and DCP.

        Parameters
        ----------
        search : GridSearchCV, RandomizedSearchCV or dict
            A fitted search, or results such as :class:`InfeasibleConstraintError` carries.
        objective, dcp : str, optional
            Keys of the search's ``scoring``. By default, those of its :class:`DCPConstraint`.
            Without one, ``dcp`` is ``"dcp"``, and ``objective`` is ``refit`` or the only other key.
        max_dcp : float, optional
            The limit to draw; by default the constraint's. It never changes the marked choice.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        DCPTradeoffDisplay
            The drawn display.
        """
        if hasattr(search, "fit"):
            check_is_fitted(search, "cv_results_")
        results, refit = getattr(search, "cv_results_", search), getattr(search, "refit", None)
        if isinstance(refit, DCPConstraint):
            objective, dcp = objective or refit.objective, dcp or refit.dcp
            max_dcp = refit.max_dcp if max_dcp is None else max_dcp
        dcp = dcp or "dcp"
        if objective is None:
            others = [name for name in scorer_names(results) if name != dcp]
            if refit not in others and len(others) > 1:
                raise InputError(f"The search has the scores {others}. Pass objective and dcp.")
            objective = str(refit) if refit in others else next(iter(others), "accuracy")
        check_keys(objective, dcp)
        return cls(
            *mean_scores(results, objective, dcp),
            objective=objective,
            max_dcp=max_dcp,
            chosen=getattr(search, "best_index_", None),
            params=list(results["params"]) if "params" in results else None,
        ).plot(ax)

    def plot(self, ax: Any = None) -> "DCPTradeoffDisplay":
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        DCPTradeoffDisplay
            This display.
        """
        scores, dcps = np.asarray(self.scores, float), np.asarray(self.dcps, float)
        if scores.ndim != 1 or scores.shape != dcps.shape or np.isnan(scores + dcps).all():
            raise InputError("scores and dcps must each hold one number for every candidate.")
        if self.max_dcp is not None:
            check_limit(self.max_dcp)
        scored, front = ~np.isnan(scores + dcps), pareto_front(scores, dcps)
        sheet = Sheet.on(ax)
        ax = sheet.ax
        (points,) = ax.plot(dcps[scored], scores[scored], "o", color=GREY, markersize=5)
        (steps,) = ax.plot(dcps[front], scores[front], "o-", color=BLUE, drawstyle="steps-post")
        legend = [(points, "Candidate"), (steps, "Pareto front")]
        notes = [f"{counted(scored.sum(), 'candidate')}, by their means over the folds."]
        if not scored.all():
            notes.append(f"Not shown: {(~scored).sum():,} that failed.")
        ax.margins(y=0.08)
        span = ax.set_ylim(ax.get_ylim())
        right = 1.06 * max(dcps[scored].max(), self.max_dcp or 0) or 0.01
        if self.max_dcp is not None:
            ax.fill_betweenx(span, self.max_dcp, right, color=VERMILION, alpha=0.07, linewidth=0)
            (limit,) = ax.plot([self.max_dcp] * 2, span, "--", color=VERMILION, zorder=1)
            legend.append((limit, f"Limit: {100 * self.max_dcp:g}%"))
        name = safe_text(self.objective)
        if self.chosen is not None and scored[self.chosen]:
            point = dcps[self.chosen], scores[self.chosen]
            (ring,) = ax.plot(*point, "o", color=sheet.ink, fillstyle="none", ms=13, mew=1.8)
            legend.append((ring, "Chosen"))
            params = {} if self.params is None else self.params[self.chosen]
            settings = sheet.brief(safe_text(_settings(params)))
            notes.append(f"Chosen: {settings}{name} {point[1]:.4g}, DCP {percent(point[0])}.")
        ax.ticklabel_format(axis="y", useOffset=False)
        sheet.label_y(name)
        sheet.percent_axis(-0.025 * right, right)
        sheet.finish("What a lower DCP costs", " ".join(notes), "DCP (lower is fairer)", legend)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _settings(params: dict[str, Any]) -> str:
    """``C=0.1; ``, without the names of pipeline steps where the rest tells them apart."""
    names = [name.rpartition("__")[2] for name in params]
    names = names if len(set(names)) == len(names) else list(params)
    values = [
        f"{v:.4g}" if isinstance(v, float) else " ".join(str(v).split()) for v in params.values()
    ]
    pairs = [f"{name}={value}" for name, value in zip(names, values, strict=True)]
    return f"{', '.join(pairs)}; " if pairs else ""
