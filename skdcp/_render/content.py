"""The figures and tables of an audit's pages, as plain text that each page then escapes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._counts.table import ConfusionCounts
from skdcp._render.tables import rates
from skdcp._render.text import audit as text
from skdcp._render.wording import counted, label_text, percent

if TYPE_CHECKING:
    from skdcp._result import DCPResult


class Table(NamedTuple):
    """Cells of text. The columns in ``numeric`` hold figures, and the others users' labels."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int]
    note: str = ""


def key_figures(result: DCPResult) -> list[tuple[str, str]]:
    """The figures to take in at a glance, each with its name."""
    figures = [("Treated differently, in this data", span(result))]
    if (noise := result.noise) is not None:
        limits = between(noise.lower_limit, noise.upper_limit)
        figures += [
            ("A fair classifier would show", percent(noise.floor)),
            (f"In the population ({100 * noise.confidence:g}% confidence each side)", limits),
        ]
    return [*figures, ("Accuracy", percent(text.accuracy(result)))]


def span(result: DCPResult) -> str:
    """The DCP, or both of its bounds."""
    if text.is_settled(result):
        return percent(result.value)
    return between(result.lower_bound, result.upper_bound)


def between(low: float, high: float) -> str:
    """``4.1–5.3%``, rounded outwards."""
    return f"{percent(low, 'down')[:-1]}–{percent(high, 'up')}"


def affected_table(result: DCPResult, most: int) -> Table:
    """Who is treated differently, and what they are predicted instead."""
    rows = text.most_affected(result, most)
    rest = np.sort(result.contributions[result.contributions > 0])[: -len(rows) or None]
    note = (
        f"Not shown: {counted(rest.size, 'more pair')} of a group and a true label, with "
        f"{percent(rest.sum())} of everyone in all. The result's to_frame() lists them."
    )
    return Table(
        ("Group", "True label", "Share of them", "Share of everyone", "Predicted instead"),
        [(row.group, row.true, row.of_them, row.of_everyone, row.instead) for row in rows],
        (2, 3),
        note if rest.size else "",
    )


def margin_table(result: DCPResult, by_group: bool, most: int) -> Table:
    """The size, accuracy and DCP of each group or each true label, largest contribution first."""
    counts, other = result.counts, 1 if by_group else 0
    name, labels = ("group", counts.groups) if by_group else ("true label", counts.classes)
    size = counts.array.sum(axis=(other, 2))
    share, contribution = size / size.sum(), result.contributions.sum(axis=other)
    accuracy = rates(np.einsum("gyy->gy", counts.array).sum(axis=other), size)
    shown, hidden = np.split(np.lexsort((-size, -contribution)), [most])
    columns = {name.capitalize(): [label_text(labels.item(i)) for i in shown]}
    if not counts.weighted:
        columns["People"] = [f"{size[i]:,.0f}" for i in shown]
    else:
        columns["Share of weight"] = [percent(share[i]) for i in shown]
        if by_group and result.sample_sizes is not None:
            columns["Effective sample"] = [f"{result.sample_sizes[i]:,.0f}" for i in shown]
    for title, values in (
        ("Accuracy", accuracy),
        ("Treated differently", rates(contribution, share)),
        ("Adds to DCP", contribution),
    ):
        columns[title] = [percent(values[i]) if size[i] else "–" for i in shown]
    note = (
        f"Not shown: {counted(hidden.size, f'more {name}')}, with "
        f"{percent(share[hidden].sum())} of everyone, adding {percent(contribution[hidden].sum())} "
        f"to the DCP. The result's {'by_group' if by_group else 'by_class'}() lists them."
    )
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, range(1, len(columns)), note if hidden.size else "")


def frequencies(counts: ConfusionCounts) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each group's share of everyone, and its true and predicted shares: (groups, classes)."""
    size = counts.array.sum(axis=(1, 2))
    true, predicted = (rates(counts.array.sum(axis=axis), size[:, None]) for axis in (2, 1))
    return size / size.sum(), true, predicted


def frequency_table(counts: ConfusionCounts, most: int) -> Table:
    """The largest groups, each with the classes that are predicted most above and below truth."""
    share, true, predicted = frequencies(counts)

    def widest(group: int, sign: int) -> str:
        label = int((sign * (predicted[group] - true[group])).argmax())
        gap = round(100 * (predicted[group, label] - true[group, label]), 1)
        return f"{label_text(counts.classes.item(label))} ({gap:+.1f} points)" if gap else "–"

    shown, hidden = np.split(np.argsort(-share, kind="stable"), [most])
    note = (
        f"Not shown: {counted(hidden.size, 'more group')}, with {percent(share[hidden].sum())} of "
        "everyone."
    )
    return Table(
        ("Group", "Share of everyone", "Most overpredicted", "Most underpredicted"),
        [
            (label_text(counts.groups.item(g)), percent(share[g]), widest(g, 1), widest(g, -1))
            for g in shown
        ],
        (1,),
        note if hidden.size else "",
    )
