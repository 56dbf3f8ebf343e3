"""A comparison in plain words. The summary and the pages are made of the same sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

from skdcp._render.text.audit import headline
from skdcp._render.wording import attributed, label_text, paragraph

if TYPE_CHECKING:
    from skdcp._comparison_result import ComparedAudit, DCPComparison


def summary(comparison: DCPComparison) -> str:
    """See :meth:`DCPComparison.summary`."""
    lines = [
        f"{title(comparison, audit)}: "
        + ("too small to judge" if audit.result is None else headline(audit.result))
        for audit in comparison.audits
    ]
    return "\n".join([*lines, *map(paragraph, comparison.notes)])


def title(comparison: DCPComparison, audit: ComparedAudit) -> str:
    """What tells an audit from the others: ``forest, by race × sex, within region=north``."""
    words = [f"by {' × '.join(map(label_text, audit.attributes))}"]
    if audit.model != comparison.audits[0].model or audit.model != comparison.audits[-1].model:
        words.insert(0, label_text(audit.model))
    if audit.stratum is not None:
        words.append(f"within {attributed(audit.stratum, comparison.controls)}")
    return ", ".join(words)
