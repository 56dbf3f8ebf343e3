"""Who is treated differently. Only the population's ``findings`` may be named as that."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skdcp._render.names import group_names, outcome_names
from skdcp._render.tables import shares, top_positions
from skdcp._render.wording import counted, label_text, listed, percent

if TYPE_CHECKING:
    from skdcp._result import DCPResult

NONE_STANDS_OUT = "No group or true label stands out from chance, given how many were looked at."


class Affected(NamedTuple):
    """One group and true label, as text: how often they get an outcome, and how often others do."""

    group: str
    true: str
    outcome: str
    rate: str
    others: str


def n_findings(result: DCPResult) -> int:
    """How many pairs of a group and a true label the evidence singles out."""
    return 0 if result.population is None else len(result.population.findings)


def affected(result: DCPResult, most: int) -> list[Affected]:
    """The largest findings, with their rates in the sample."""
    if result.population is None:
        return []
    found, share, rows = result.population.findings[:most], shares(result), []
    for name, (group, true, outcome) in zip(
        group_names(result.counts, found[:, 0]), found.tolist(), strict=True
    ):
        own, others = share[group, true], np.delete(share[:, true], group, axis=0).sum(axis=0)
        is_correct = np.flatnonzero(result.outcomes[true] == outcome).tolist() == [true]
        rows.append(
            Affected(
                name,
                label_text(result.counts.classes.item(true)),
                outcome_names(result, true)[outcome] + " (correct)" * is_correct,
                *_told_apart(own[outcome] / own.sum(), others[outcome] / others.sum()),
            )
        )
    return rows


def _told_apart(first: float, second: float) -> list[str]:
    """Two rates in whole percent, unless that would hide their difference or a rare exception."""
    is_plain = all(rate in (0, 1) or 0.01 <= rate <= 0.99 for rate in (first, second))
    if is_plain and abs(first - second) >= 0.03:
        return [f"{first:.0%}", f"{second:.0%}"]
    return [percent(first), percent(second)]


def sentences(result: DCPResult, most: int) -> list[str]:
    """A sentence for each of the largest findings, and a count of the rest."""
    lines = [
        f"Group {row.group}, true label {row.true}: predicted {row.outcome} {row.rate} of the "
        f"time, against {row.others} for others."
        for row in affected(result, most)
    ]
    return [*lines, rest] if (rest := left_out(result, most)) else lines


def left_out(result: DCPResult, most: int) -> str:
    """How many findings there are past the largest."""
    if (rest := n_findings(result) - most) <= 0:
        return ""
    return f"Not shown: {counted(rest, 'more pair')} of a group and a true label."


def sources(result: DCPResult) -> list[str]:
    """Where most of this data's DCP lies. It is arithmetic, and no evidence against anyone."""
    by_cell, counts = result.contributions / result.value, result.counts
    by_group, by_class = by_cell.sum(axis=1), by_cell.sum(axis=0)
    groups, classes = top_positions(by_group, 3), top_positions(by_class, 3)
    labels = [label_text(counts.classes.item(true)) for true in classes]
    return [
        f"Groups: {_with_parts(group_names(counts, groups), by_group[groups].tolist())}.",
        f"True labels: {_with_parts(labels, by_class[classes].tolist())}.",
    ]


def _with_parts(names: list[str], parts: list[float]) -> str:
    texts = [f"{part:.0%}" if part >= 0.01 else "under 1%" for part in parts]
    texts[0] += " of the DCP"
    return listed([f"{name} ({text})" for name, text in zip(names, texts, strict=True)])
