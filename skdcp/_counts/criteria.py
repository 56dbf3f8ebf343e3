"""A relaxed criterion merges predictions into outcomes, so that no solver hears of criteria."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from skdcp._base.errors import InputError
from skdcp._base.types import Criterion, FloatArray, IntArray

CRITERIA = ("equalized_odds", "equal_opportunity")


def criterion_name(criterion: Criterion) -> str:
    """The name that a result keeps, since a callable may not pickle. Refuses a bad criterion."""
    if callable(criterion):
        return "custom"
    if not isinstance(criterion, str) or criterion not in CRITERIA:
        raise InputError(
            "criterion must be 'equalized_odds', 'equal_opportunity' or a function of "
            f"(true, pred); got {criterion!r}."
        )
    return criterion


def outcome_map(criterion: Criterion, classes: Iterable[Any]) -> IntArray:
    """``outcomes[true, pred]``: the outcome that a prediction counts as, numbered from 0.

    Equal opportunity has 0 for correct and 1 for wrong. A callable's results are numbered in the
    order in which they first appear, for each true label.
    """
    criterion_name(criterion)
    labels = classes.tolist() if isinstance(classes, np.ndarray) else list(classes)
    if criterion == "equalized_odds":
        return np.tile(np.arange(len(labels)), (len(labels), 1))
    if not callable(criterion):
        return 1 - np.eye(len(labels), dtype=np.intp)
    outcomes = np.empty((len(labels), len(labels)), dtype=np.intp)
    for row, true in enumerate(labels):
        numbers: dict[Hashable, int] = {}
        for column, pred in enumerate(labels):
            key = criterion(true, pred)
            try:
                outcomes[row, column] = numbers.setdefault(key, len(numbers))
            except TypeError as error:
                raise TypeError(
                    f"criterion({true!r}, {pred!r}) returned {key!r}, which is not hashable. "
                    "Return a string, a number or a tuple."
                ) from error
    return outcomes


def merge_outcomes(array: FloatArray, outcomes: IntArray) -> FloatArray:
    """Add up merged predictions: (groups, true, pred) -> (groups, true, outcomes).

    A true label with fewer outcomes than another ends in zeros.
    """
    if (outcomes == np.arange(len(outcomes))).all():
        return array
    merged = np.zeros((*array.shape[:2], outcomes.max() + 1))
    true = np.arange(len(outcomes))
    if len(array) < len(true):  # With many classes, a pass for each would stride through memory.
        targets = (true[:, None] * merged.shape[2] + outcomes).ravel()
        for group, table in zip(merged, array, strict=True):
            group.flat = np.bincount(targets, table.ravel(), minlength=group.size)
        return merged
    for pred in true:
        merged[:, true, outcomes[:, pred]] += array[:, :, pred]
    return merged
