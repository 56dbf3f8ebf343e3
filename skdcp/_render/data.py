"""A result as JSON-ready data."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from skdcp._counts.table import ConfusionCounts
from skdcp._render.wording import json_label

# Raised when a key is removed or changes its meaning, never when one is added.
FORMAT_VERSION = 1


def as_dict(result: Any, **derived: Any) -> dict[str, Any]:
    """The fields of a result, and the ``derived`` figures, keyed by attribute name."""
    return {"format_version": FORMAT_VERSION, **_plain(derived), **_plain(result)}


def comparison_dict(comparison: Any) -> dict[str, Any]:
    """See :meth:`DCPComparison.to_dict`."""
    audits = [
        {
            "model": json_label(audit.model),
            "attributes": list(audit.attributes),
            "stratum": json_label(audit.stratum),
            "result": audit.result and audit.result.to_dict(),
            "too_small": audit.too_small,
            "adjusted_p_value": audit.adjusted_p_value,
            "difference": audit.difference and audit.difference._asdict(),
        }
        for audit in comparison.audits
    ]
    return {
        "format_version": FORMAT_VERSION,
        "audits": audits,
        "controls": list(comparison.controls),
        "notes": list(comparison.notes),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, ConfusionCounts):
        return {
            "array": value.array.tolist(),
            "groups": [json_label(label) for label in value.groups.tolist()],
            "classes": [json_label(label) for label in value.classes.tolist()],
            "weighted": value.weighted,
            "n_dropped": value.n_dropped,
        }
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
