"""Choosing among a search's candidates under a hard limit on DCP."""

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from skdcp._base.errors import InputError
from skdcp._base.options import check_choice, check_number
from skdcp._base.types import FloatArray, IntArray

# Means of the same fold scores differ in their last digits with the order of the folds. That must
# neither break a tie nor put a candidate that is on the limit beyond it.
ROUNDING = 1e-12


class InfeasibleConstraintError(ValueError):
    """No candidate of a search is within the limit of its :class:`DCPConstraint`.

    Parameters
    ----------
    message : str
        What went wrong.
    cv_results : dict, optional
        The search's results.
    closest_index : int, optional
        The candidate with the lowest DCP.

    Attributes
    ----------
    cv_results : dict
        What ``search.cv_results_`` would have held, so that a long search is not lost.
    closest_index : int
        Where in ``cv_results`` the candidate with the lowest DCP is.

    Examples
    --------
    >>> from skdcp import DCPConstraint, InfeasibleConstraintError
    >>> results = {"mean_test_accuracy": [0.9, 0.8], "mean_test_dcp": [-0.2, -0.1]}
    >>> try:
    ...     DCPConstraint(max_dcp=0.05)(results)
    ... except InfeasibleConstraintError as error:
    ...     print(error.closest_index, DCPConstraint(max_dcp=0.25)(error.cv_results))
    1 0
    """

    def __init__(
        self, message: str, cv_results: Any = None, closest_index: int | None = None
    ) -> None:
        # Unpickling calls this with the message alone, and then restores the attributes.
        super().__init__(message)
        self.cv_results = cv_results
        self.closest_index = closest_index


@dataclass(frozen=True, eq=False)
class DCPConstraint:
    """A ``refit=`` that picks the best candidate among those within a limit on DCP.

    It works in ``GridSearchCV`` and ``RandomizedSearchCV``, on the means over the folds. Ties go to
    the lower DCP, and candidates that failed on any fold are skipped. As with any callable
    ``refit``, the search has no ``best_score_``. The halving searches ignore it; give them
    :func:`make_penalized_scorer`.

    Parameters
    ----------
    max_dcp : float
        The highest mean DCP allowed, as a fraction: 0.05 is 5% of people. With
        ``debias=True`` in the scorer it limits the estimate for the population, which small folds
        shrink toward fairness, so an unfair model can pass. Without, it limits each fold's own DCP,
        which small folds inflate, and the more so the more spread a model's predictions are.
    objective : str, default="accuracy"
        The key in the search's ``scoring`` of the score to maximise. ``search.score()`` gives it.
    dcp : str, default="dcp"
        The key in ``scoring`` of a scorer from :func:`make_dcp_scorer`. Make it with
        ``debias=True`` to compare the candidates' fairness and not their noise.
    on_infeasible : {"raise", "closest"}, default="raise"
        If no candidate is within the limit, raise :class:`InfeasibleConstraintError`, or warn and
        take the one with the lowest DCP.

    Examples
    --------
    >>> from sklearn.datasets import make_classification
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sklearn.tree import DecisionTreeClassifier
    >>> from skdcp import DCPConstraint, make_dcp_scorer
    >>> X, y = make_classification(1000, random_state=0)
    >>> X[:, 0] = X[:, 0] > 0
    >>> search = GridSearchCV(
    ...     DecisionTreeClassifier(random_state=0),
    ...     {"max_depth": [1, 3, 9]},
    ...     scoring={"accuracy": "accuracy", "dcp": make_dcp_scorer(0)},
    ...     refit=DCPConstraint(max_dcp=0.05),
    ... ).fit(X, y)
    >>> bool(-search.cv_results_["mean_test_dcp"][search.best_index_] <= 0.05)
    True
    """

    max_dcp: float
    _: KW_ONLY
    objective: str = "accuracy"
    dcp: str = "dcp"
    on_infeasible: str = "raise"

    def __post_init__(self) -> None:
        check_limit(self.max_dcp)
        check_choice("on_infeasible", self.on_infeasible, ("raise", "closest"))
        check_keys(self.objective, self.dcp)

    def __call__(self, cv_results: Any) -> int:
        """Choose a candidate.

        Parameters
        ----------
        cv_results : dict or data frame
            A search's ``cv_results_``.

        Returns
        -------
        int
            The chosen candidate's position.
        """
        score, dcp = mean_scores(cv_results, self.objective, self.dcp)
        within = np.flatnonzero(dcp <= self.max_dcp + ROUNDING)
        if within.size:
            return int(_best(_best(within, score), -dcp)[0])
        closest = int(_best(_best(np.flatnonzero(~np.isnan(dcp)), -dcp), score)[0])
        params = f", {list(cv_results['params'])[closest]}" if "params" in cv_results else ""
        problem = (
            f"No candidate has a mean DCP within max_dcp={self.max_dcp:g}. The closest is "
            f"candidate {closest}{params}, with DCP {dcp[closest]:.4g} and {self.objective} "
            f"{score[closest]:.4g}."
        )
        if self.on_infeasible == "raise":
            raise InfeasibleConstraintError(
                f"{problem} Raise max_dcp, widen the search, make the scorer with debias=True if "
                "it is not (a fold's own DCP includes noise, the more the smaller the fold), or "
                'pass on_infeasible="closest". The results are kept in this error\'s cv_results.',
                cv_results,
                closest,
            )
        warnings.warn(f"{problem} It is chosen, though it is over the limit.", stacklevel=2)
        return closest

    def pareto_front(self, cv_results: Any) -> IntArray:
        """The candidates that no other beats on one of objective and DCP and matches on the other.

        Parameters
        ----------
        cv_results : dict or data frame
            A search's ``cv_results_``.

        Returns
        -------
        ndarray of int
            Their positions, from the lowest DCP to the best objective, whatever ``max_dcp`` is.
        """
        return pareto_front(*mean_scores(cv_results, self.objective, self.dcp))

    # search.score() looks up scorer_[refit], so the constraint must pass for its objective's key.
    def __hash__(self) -> int:
        return hash(self.objective)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str):
            return other == self.objective
        return vars(self) == vars(other) if isinstance(other, DCPConstraint) else NotImplemented


def check_limit(max_dcp: Any) -> None:
    """Refuse a limit that is not a fraction."""
    try:
        check_number("max_dcp", max_dcp, high=1.0)
    except ValueError as error:
        raise InputError(f"{error} It is a fraction of people: for 5%, pass 0.05.") from None


def check_keys(objective: Any, dcp: Any) -> None:
    """Refuse anything but two different keys of a ``scoring`` dict."""
    for name, key in (("objective", objective), ("dcp", dcp)):
        if not isinstance(key, str):
            raise TypeError(f"{name} must be a key of the search's scoring dict; got {key!r}.")
    if objective == dcp:
        raise InputError(
            f"objective and dcp are both {dcp!r}, but a constant classifier has a DCP of 0. Name "
            'a measure of quality as the objective, such as "accuracy".'
        )


def scorer_names(cv_results: Any) -> list[str]:
    """The keys of the ``scoring`` behind a search's results."""
    if not hasattr(cv_results, "keys") and not hasattr(cv_results, "columns"):
        raise TypeError(
            f"cv_results must be a fitted search's cv_results_; got {type(cv_results).__name__}."
        )
    keys, prefix = getattr(cv_results, "columns", cv_results), "mean_test_"
    return [key.removeprefix(prefix) for key in map(str, keys) if key.startswith(prefix)]


def mean_scores(cv_results: Any, objective: str, dcp: str) -> tuple[FloatArray, FloatArray]:
    """Each candidate's mean objective and mean DCP, both NaN where it failed."""
    names = scorer_names(cv_results)
    for argument, key in (("objective", objective), ("dcp", dcp)):
        if key not in names:
            raise _unusable(
                f"{argument}={key!r} is not among the search's scores, which are {names}. Name one "
                f'of them, or search with scoring={{"{objective}": ..., "{dcp}": dcp_scorer}}.',
                cv_results,
            )
    score, negated = (np.array(cv_results[f"mean_test_{key}"], float) for key in (objective, dcp))
    failed = ~(np.isfinite(score) & np.isfinite(negated))
    if "mean_score_time" in cv_results:
        # With error_score=0, a candidate that was never scored would pass for a perfectly fair one.
        failed |= (np.asarray(cv_results["mean_score_time"]) == 0) & (score == negated)
    if failed.all():
        raise _unusable(
            f"Every candidate has a NaN for {dcp!r} or {objective!r}, so none can be chosen. A fit "
            'or a scorer failed on some fold: search with error_score="raise" to see why. Most '
            "often the DCP scorer got no groups: name their columns, as in "
            'make_dcp_scorer(["race", "sex"]), or enable metadata routing and pass '
            "sensitive_features to fit.",
            cv_results,
        )
    if (negated[~failed] > 0).any():
        raise _unusable(
            f"The scores under dcp={dcp!r} are positive, so every candidate would pass. A DCP "
            "scorer returns the negated DCP: use dcp_scorer or make_dcp_scorer.",
            cv_results,
        )
    return np.where(failed, np.nan, score), np.where(failed, np.nan, np.abs(negated))


def pareto_front(score: FloatArray, dcp: FloatArray) -> IntArray:
    """The undominated candidates, by rising DCP. Candidates that tie on both are all kept."""
    front: list[int] = []
    left = np.flatnonzero(~np.isnan(score + dcp))
    while left.size:
        tied = _best(_best(left, -dcp), score)
        front += tied.tolist()
        reached = score[tied].max()
        left = left[score[left] > reached + ROUNDING * abs(reached)]
    return np.array(front, dtype=np.intp)


def _best(candidates: IntArray, values: FloatArray) -> IntArray:
    """Those of ``candidates`` that tie for the highest value."""
    highest = values[candidates].max()
    return candidates[values[candidates] >= highest - ROUNDING * abs(highest)]


def _unusable(message: str, cv_results: Any) -> InputError:
    """A mistake that shows only when the search has run must not cost its results either."""
    error = InputError(f"{message} The results are kept in this error's cv_results.")
    vars(error)["cv_results"] = cv_results
    return error
