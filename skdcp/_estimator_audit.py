"""Audits of a scikit-learn classifier, pipeline or search."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.model_selection import check_cv, cross_val_predict

from skdcp._auditor import DCPAuditor
from skdcp._base.errors import InputError
from skdcp._counts.columns import check_paired, split_columns
from skdcp._counts.features import as_column_keys, select_columns
from skdcp._counts.rows import Names, read_rows
from skdcp._result import DCPResult

_NAMES = Names(true="y", pred="estimator.predict(X)")


def audit_estimator(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    sensitive_features: Any,
    sample_weight: Any = None,
    cv: Any = None,
    groups: Any = None,
    params: dict[str, Any] | None = None,
    **auditor_options: Any,
) -> DCPResult:
    """Audit a fitted classifier on held-out data, or an unfitted one by cross-validation.

    Parameters
    ----------
    estimator : classifier, pipeline or search
        Already fitted, unless ``cv`` is given. It is never changed.
    X : array-like of shape (n_samples, n_features)
        Without ``cv``, data that the estimator was not trained on.
    y : array-like of shape (n_samples,)
        True class labels.
    sensitive_features : array-like, frame, dict of columns, or str, int or list of them
        Each person's group, or the names or positions of those columns in ``X``.
    sample_weight : array-like of shape (n_samples,), optional
        Survey weights for the audit. Training sees only what is in ``params``.
    cv : int, splitter or iterable of splits, optional
        Refit a clone on each fold, and audit the pooled out-of-fold predictions. That is much less
        noisy than a mean of the folds' DCPs. Each row must be tested exactly once.
    groups : array-like of shape (n_samples,), optional
        For a group-aware ``cv`` such as ``GroupKFold``: the rows to keep together, such as a
        household's. These are not the protected groups.
    params : dict, optional
        Passed to each fold's ``fit``, as in :func:`~sklearn.model_selection.cross_val_predict`.
    **auditor_options : dict
        Options of :class:`DCPAuditor`. ``n_jobs`` also fits the folds in parallel.

    Returns
    -------
    DCPResult
        The audit.

    Examples
    --------
    >>> from sklearn.datasets import make_classification
    >>> from sklearn.linear_model import LogisticRegression
    >>> from skdcp import audit_estimator
    >>> X, y = make_classification(1000, random_state=0)
    >>> result = audit_estimator(LogisticRegression(), X, y, sensitive_features=X[:, 0] > 0, cv=5)
    >>> result.counts
    <ConfusionCounts: 2 groups, 2 classes, 1,000 people>
    """
    auditor = DCPAuditor(**auditor_options)
    auditor._check_options()
    if not hasattr(estimator, "predict") or _is_regressor(estimator):
        raise TypeError(
            f"estimator must be a classifier with a predict method; got {type(estimator).__name__}."
            " For predictions that you already have, use DCPAuditor.fit."
        )
    attributes = _attributes(X, y, sensitive_features)
    if cv is None:
        if groups is not None or params is not None:
            raise InputError(
                "groups and params are for refitting under cv. Pass cv too, or leave them out; "
                "protected attributes go in sensitive_features."
            )
        y_pred = estimator.predict(X)
    else:
        # Bad labels, groups or weights should not have to wait for every fold to be fitted.
        read_rows(y, y, attributes, sample_weight, on_missing=auditor.on_missing, names=_NAMES)
        splits = check_cv(cv, y, classifier=is_classifier(estimator)).split(X, y, groups)
        y_pred = cross_val_predict(
            estimator, X, y, cv=_partition(splits, len(y)), n_jobs=auditor.n_jobs, params=params
        )
    return auditor._fit_rows(y, y_pred, attributes, sample_weight, _NAMES).result_


def _is_regressor(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and is_regressor(estimator)


def _attributes(X: Any, y: Any, sensitive_features: Any) -> Any:
    """The values of the protected attributes, once ``X`` is known to pair with ``y``."""
    labels = split_columns(y, "y")[0]
    if hasattr(X, "iloc"):
        check_paired([("y", labels), ("X", split_columns(X, "X")[0])])
    keys = as_column_keys(sensitive_features)
    if keys is None:
        return sensitive_features
    if len(keys) == len(labels) > 1:
        # One entry for each row is taken as values, unless each also names a column.
        if not set(keys) <= set(getattr(X, "columns", ())):
            return sensitive_features
        raise InputError(
            "sensitive_features could be columns of X or one group for each row. Pass the "
            "columns themselves, or the groups as an array."
        )
    return select_columns(X, keys)


def _partition(splits: Any, n_rows: int) -> list[Any]:
    folds = list(splits)
    tested = np.concatenate([np.arange(n_rows)[test] for _, test in folds])
    if (np.bincount(tested, minlength=n_rows) != 1).any():
        raise InputError(
            "cv must test every row exactly once, so that each person counts once. Use KFold, "
            "StratifiedKFold or GroupKFold, or fit the estimator and pass held-out data."
        )
    return folds
