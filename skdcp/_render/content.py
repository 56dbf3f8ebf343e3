"""The figures and tables of an audit's pages, as plain text that each page then escapes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._counts.table import ConfusionCounts
from skdcp._render.names import group_names
from skdcp._render.tables import accuracy, margin, most_telling, rates
from skdcp._render.text import audit as text
from skdcp._render.text import findings
from skdcp._render.wording import counted, label_text, percent

if TYPE_CHECKING:
    from skdcp._result import DCPResult


class Table(NamedTuple):
    """Cells of text. The columns in ``numeric`` hold figures, and the others users' labels."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int]
    note: str = ""
    headings: Sequence[tuple[int, str]] = ()  # Each goes above the row of that number.


def key_figures(result: DCPResult) -> list[tuple[str, str]]:
    """The figures to take in at a glance, each with its name."""
    figures = [("Treated differently in this data", span(result))]
    if (population := result.population) is not None:
        level = f"{100 * population.confidence:g}% confidence each"
        figures = [
            ("In the population, estimated", percent(population.estimate)),
            (f"Its limits, at {level}", between(population.low, population.high)),
            ("In this data", span(result)),
        ]
    if result.noise is not None:
        figures.append(("A fair classifier would show", percent(result.noise.floor)))
    return [*figures, ("Accuracy", percent(accuracy(result)))]


def span(result: DCPResult) -> str:
    """The DCP, or both of its bounds."""
    if text.is_settled(result):
        return percent(result.value)
    return between(result.lower_bound, result.upper_bound)


def between(low: float, high: float) -> str:
    """``4.1–5.3%``, rounded outwards."""
    return f"{percent(low, 'down')[:-1]}–{percent(high, 'up')}"


def estimated(estimate: float, low: float, high: float) -> str:
    """``4.6% (4.1–5.3%)``."""
    return f"{percent(estimate)} ({between(low, high)})"


def affected_table(result: DCPResult, most: int) -> Table:
    """Who is treated differently, and how often they and others get the outcome that shows it."""
    header = "Group", "True label", "Predicted", "Their rate", "Others' rate"
    return Table(header, findings.affected(result, most), (3, 4), findings.left_out(result, most))


def margin_table(result: DCPResult, by_group: bool, most: int) -> Table:
    """The size, accuracy and DCP of each group or each true label, in their own order."""
    counts, figures = result.counts, margin(result, by_group)
    share, contribution, shown = figures.share, figures.contribution, most_telling(figures, most)
    if by_group:
        name, labels = "group", group_names(counts, shown)
    else:
        name, labels = "true label", [label_text(counts.classes.item(i)) for i in shown]
    columns = {name.capitalize(): labels}
    if counts.weighted:
        columns["Share of weight"] = [percent(share[i]) for i in shown]
    if figures.people is not None:
        title = "Effective sample" if counts.weighted else "People"
        columns[title] = [f"{figures.people[i]:,.0f}" for i in shown]
    correct = np.einsum("gyy->gy", counts.array).sum(axis=int(by_group)) / counts.array.sum()
    for title, values in (
        ("Accuracy", rates(correct, share)),
        ("Off the baseline in this data", rates(contribution, share)),
        ("Adds to this data's DCP", contribution),
    ):
        columns[title] = [percent(values[i]) if share[i] else "–" for i in shown]
    if figures.population is not None:
        columns["Population (limits)"] = [
            estimated(*figures.population[i]) if share[i] else "–" for i in shown
        ]
    hidden = np.delete(np.arange(len(share)), shown)
    note = (
        f"Not shown: {counted(hidden.size, f'more {name}')}, with "
        f"{percent(share[hidden].sum())} of everyone, adding {percent(contribution[hidden].sum())} "
        f"to this data's DCP. The result's {'by_group' if by_group else 'by_class'}() lists them."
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
