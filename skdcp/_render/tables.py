"""A result as labelled tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skdcp._base.extras import require
from skdcp._base.types import FloatArray, LabelArray
from skdcp._counts.criteria import merge_outcomes
from skdcp._counts.labels import label_array

if TYPE_CHECKING:
    from skdcp._comparison_result import DCPComparison
    from skdcp._result import DCPResult

_INTERVAL = ("estimate", "low", "high")
_DIFFERENCE = ("difference", "difference_low", "difference_high")


def shares(result: DCPResult) -> FloatArray:
    """The population's share in each (group, true, outcome)."""
    return merge_outcomes(result.counts.array, result.outcomes) / result.counts.array.sum()


def rates(part: FloatArray, whole: FloatArray) -> FloatArray:
    """``part / whole``, and 0 where there is nobody."""
    return part / np.where(whole > 0, whole, 1.0)


def accuracy(result: DCPResult) -> float:
    """The share of correct predictions."""
    return float(np.einsum("gyy->", result.counts.array) / result.counts.array.sum())


def people(result: DCPResult) -> FloatArray | None:
    """The people sampled in each (group, true), if that is known.

    With survey weights, each group's effective size is shared out by weight.
    """
    sizes = result.counts.array.sum(axis=2)
    if not result.counts.weighted:
        return sizes
    if result.sample_sizes is None:
        return None
    return rates(sizes, sizes.sum(axis=1, keepdims=True)) * result.sample_sizes[:, None]


def merged_predictions(result: DCPResult, true: int) -> list[list[Any]]:
    """The predicted labels that make up each outcome of a true label."""
    members: list[list[Any]] = [[] for _ in range(result.baseline.shape[1])]
    for label, outcome in zip(result.counts.classes.tolist(), result.outcomes[true], strict=True):
        members[outcome].append(label)
    return members


def by_group(result: DCPResult) -> Any:
    """See :meth:`DCPResult.by_group`."""
    return _margin(result, result.counts.groups, "group", axis=(1, 2))


def by_class(result: DCPResult) -> Any:
    """See :meth:`DCPResult.by_class`."""
    return _margin(result, result.counts.classes, "true", axis=(0, 2))


def _margin(result: DCPResult, labels: LabelArray, name: str, axis: tuple[int, int]) -> Any:
    pandas = require("pandas", None, "A labelled table")
    share, contribution = shares(result).sum(axis), result.excess.sum(axis)
    return pandas.DataFrame(
        {"share": share, "contribution": contribution, "rate": rates(contribution, share)},
        index=pandas.Index(labels, name=name, dtype=labels.dtype, tupleize_cols=False),
    )


def long_table(result: DCPResult) -> Any:
    """See :meth:`DCPResult.to_frame`."""
    pandas = require("pandas", None, "A labelled table")
    share = shares(result)
    members = [m for true in range(share.shape[1]) for m in merged_predictions(result, true)]
    labels = label_array([m[0] if len(m) == 1 else tuple(m) for m in members if m])
    exists = np.array([bool(m) for m in members]).reshape(share.shape[1:])
    group, true, outcome = cells = np.nonzero(np.broadcast_to(exists, share.shape))
    return pandas.DataFrame(
        {
            "group": result.counts.groups[group],
            "true": result.counts.classes[true],
            "outcome": np.tile(labels, len(share)),
            "share": share[cells],
            "rate": rates(share, share.sum(axis=2, keepdims=True))[cells],
            "baseline": result.baseline[true, outcome],
            "excess": result.excess[cells],
        }
    )


def comparison_table(comparison: DCPComparison) -> Any:
    """See :meth:`DCPComparison.to_frame`."""
    pandas = require("pandas", None, "A labelled table")
    audits, rows = comparison.audits, []
    for audit in audits:
        row: dict[str, Any] = {"people": 0, "adjusted_p_value": audit.adjusted_p_value}
        if (result := audit.result) is not None:
            sizes = people(result)
            row["people"] = None if sizes is None else sizes.sum()
            row.update(accuracy=accuracy(result), dcp=result.value)
            row.update({name: getattr(result.population, name, None) for name in _INTERVAL})
            row["p_value"] = result.noise and result.noise.p_value
        row.update(zip(_DIFFERENCE, audit.difference or (), strict=False))
        rows.append(row)
    figures = ["people", "accuracy", "dcp", *_INTERVAL, "p_value", "adjusted_p_value"]
    figures += _DIFFERENCE if audits[0].model != audits[-1].model else ()
    keys = {
        key: pandas.Series([getattr(audit, key) for audit in audits], dtype=object)
        for key in ("model", "attributes", "stratum")
    }
    table = pandas.DataFrame(keys).join(pandas.DataFrame(rows, columns=figures, dtype=float))
    return table.assign(too_small=[audit.too_small for audit in audits])
