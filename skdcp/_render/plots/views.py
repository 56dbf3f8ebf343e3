"""The views of an audit, each drawn on a sheet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skdcp._base.types import BoolArray, FloatArray, LabelArray
from skdcp._counts.table import ConfusionCounts
from skdcp._render.content import frequencies
from skdcp._render.plots.sheet import BLUE, GREY, PALETTE, VERMILION, Sheet
from skdcp._render.tables import rates, shares
from skdcp._render.text.audit import headline, is_settled, outcome_names, top_positions
from skdcp._render.wording import counted, label_text, percent

if TYPE_CHECKING:
    from skdcp._result import DCPResult, NoiseResult

# More rows than these no longer fit a screen or a printed page.
GROUP_ROWS, RATE_ROWS, FREQUENCY_GROUPS = 20, 20, 8
# Fewer rates of one true label would not show both what it loses and what it gets instead.
RATES_PER_LABEL = 3


def draw_contributions(sheet: Sheet, result: DCPResult, max_rows: int | None = None) -> None:
    """A bar for each group, split by true label."""
    parts, counts = result.contributions, result.counts
    totals = parts.sum(axis=1)
    order = np.argsort(-totals, kind="stable")
    shown, hidden = np.split(order, [max_rows or sheet.rows_that_fit(GROUP_ROWS)])
    rows = range(len(shown))
    thickness = sheet.label_rows(
        rows, [label_text(counts.groups.item(g)) for g in shown], len(rows)
    )

    legend = _stack(sheet, rows, parts[shown], counts.classes, thickness)

    within = rates(totals, shares(result).sum(axis=(1, 2)))
    ends = [
        f"{percent(totals[g])} ({percent(within[g])} of the group)" if totals[g] else "0%"
        for g in shown
    ]
    sheet.label_ends(rows, totals[shown], ends)
    notes = [f"{headline(result)}."]
    if not is_settled(result):
        notes.append("The bars explain the upper bound.")
    if hidden.size:
        others = counted(hidden.size, "more group")
        notes.append(f"Not shown: {others}, with {percent(totals[hidden].sum())} in all.")
    notes.append(
        "People treated differently, by true label:" if legend else "Nobody is treated differently."
    )
    x_label = "Share of everyone"
    sheet.finish("Where the DCP comes from", " ".join(notes), x_label, legend)


def _stack(
    sheet: Sheet, rows: Sequence[int], parts: FloatArray, classes: LabelArray, thickness: float
) -> list[tuple[Any, str]]:
    """Draw ``parts[row, class]`` as stacked bars, largest class first, and give the legend."""
    present = top_positions(parts.sum(axis=0), len(classes))
    series = [
        (parts[:, label], colour, label_text(classes.item(label)))
        for label, colour in zip(present, PALETTE, strict=False)
    ]
    if rest := present[len(PALETTE) :]:
        name = label_text(classes.item(rest[0])) if len(rest) == 1 else f"{len(rest):,} others"
        series.append((parts[:, rest].sum(axis=1), GREY, name))
    legend, left = [], np.zeros(len(rows))
    edge = {"edgecolor": sheet.ax.get_facecolor(), "linewidth": 0.5}
    for widths, colour, name in series:
        legend.append((sheet.ax.barh(rows, widths, thickness, left, color=colour, **edge), name))
        left = left + widths
    return legend


def largest_contributor(result: DCPResult) -> int:
    """The group with the most people treated differently, or the largest group if none has any."""
    return int(
        np.lexsort((-result.counts.array.sum(axis=(1, 2)), -result.excess.sum(axis=(1, 2))))[0]
    )


def draw_rates(sheet: Sheet, result: DCPResult, group: int, max_rows: int | None = None) -> None:
    """A bar for each of a group's prediction rates, with a mark at the baseline."""
    counts, share = result.counts, shares(result)[group]
    size = share.sum(axis=1, keepdims=True)
    rate, departing = rates(share, size), rates(result.excess[group], size)
    possible = (size > 0) & (rate + result.baseline > 0)
    gaps = np.abs(share - size * result.baseline)
    n_rows = max_rows or sheet.rows_that_fit(RATE_ROWS)
    shown = _largest_gaps(gaps, possible, result.excess[group].sum(axis=1), n_rows)

    rows: list[int] = []
    labels: list[str] = []
    headings: dict[int, tuple[str, str]] = {}
    for true in np.flatnonzero(shown.any(axis=1)).tolist():
        people = counted(counts.array[group, true].sum(), "person", "people")
        amount = f"{percent(size[true, 0])} of everyone" if counts.weighted else people
        start = len(rows) + len(headings)
        headings[start] = label_text(counts.classes.item(true)), amount
        names = outcome_names(result, true)
        labels += [names[outcome] for outcome in np.flatnonzero(shown[true])]
        rows += range(start + 1, start + 1 + shown[true].sum())
    thickness = sheet.label_rows(rows, labels, len(rows) + len(headings))
    for row, (label, amount) in headings.items():
        sheet.heading(row, label, "True label: ", f" ({amount})")

    rate, departing, baseline = rate[shown], departing[shown], result.baseline[shown]
    ax, following, centres = sheet.ax, rate - departing, np.array(rows)
    reach = 0.58 * thickness
    legend = [
        (ax.barh(rows, following, thickness, color=GREY), "Follow the baseline"),
        (ax.barh(rows, departing, thickness, following, color=VERMILION), "Treated differently"),
        (ax.plot([], [], "|", color=sheet.ink, markersize=10, mew=2)[0], "Baseline rate"),
    ]
    ax.vlines(baseline, centres - reach, centres + reach, sheet.ink, linewidth=2, clip_on=False)
    texts = [f"{percent(a)} vs {percent(b)}" for a, b in zip(rate, baseline, strict=True)]
    sheet.label_ends(rows, np.maximum(rate, baseline), texts)
    note = f"Group: {sheet.brief(label_text(counts.groups.item(group)))}. Each row is a prediction."
    if shown.sum() < possible.sum():
        note += (
            f" Shown: {shown.sum()} of {possible.sum():,} rates, the widest gaps of the true "
            "labels that contribute most."
        )
    x_label = "Share of the true label's people"
    sheet.finish("One group against the baseline", note, x_label, legend)


def _largest_gaps(
    gaps: FloatArray, possible: BoolArray, contributions: FloatArray, n_rows: int
) -> BoolArray:
    """The cells that fill ``n_rows``: the widest gaps of the true labels that contribute most.

    Each true label also takes a row for its heading.
    """
    sizes = possible.sum(axis=1)
    each = len(possible)
    while each > RATES_PER_LABEL and np.minimum(sizes, each).sum() + (sizes > 0).sum() > n_rows:
        each -= 1
    shown = np.zeros_like(possible)
    for true in np.argsort(-contributions, kind="stable"):
        count = min(sizes[true], each, n_rows - 1 if shown.any() else max(1, n_rows - 1))
        if count > 0:
            shown[true, np.lexsort((-gaps[true], ~possible[true]))[:count]] = True
            n_rows -= count + 1
    return shown


def draw_noise(sheet: Sheet, result: DCPResult, noise: NoiseResult) -> None:
    """The observed DCP against those of a fair classifier."""
    from matplotlib.ticker import MaxNLocator

    ax, null = sheet.ax, noise.null_values
    right = 1.08 * max(result.value, null.max()) or 0.01
    step = max(np.ptp(null) / np.sqrt(2 * len(null)), right / 120)
    edges = null.min() + step * np.arange(int(np.ptp(null) / step) + 2)
    heights, _, bars = ax.hist(null, edges, color=GREY)
    top = 1.08 * heights.max()
    ax.set_ylim(0, top)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
    (floor,) = ax.plot([noise.floor] * 2, [0, top], "--", color=BLUE, clip_on=False)
    (observed,) = ax.plot([result.value] * 2, [0, top], color=VERMILION, lw=2.5, clip_on=False)
    name = f"Observed: {percent(result.value)}"
    if not is_settled(result):
        bounds = [result.lower_bound, result.upper_bound]
        ax.fill_betweenx([0, top], *bounds, color=VERMILION, alpha=0.2, linewidth=0)
        name = f"Observed: {percent(bounds[0], 'down')} to {percent(bounds[1], 'up')}"
    legend = [
        (bars, "A fair classifier"),
        (floor, f"Its average: {percent(noise.floor)}"),
        (observed, name),
    ]
    sheet.label_y("Resamples")
    sheet.percent_axis(0, right)
    note = (
        f"The DCP that a perfectly fair classifier shows on this sample, in "
        f"{counted(len(null), 'resample')}. p = {noise.p_value:.2g}."
    )
    sheet.finish("Could it be chance?", note, "DCP", legend)


def draw_frequencies(sheet: Sheet, counts: ConfusionCounts) -> None:
    """Two bars for each of the largest groups: its true labels, and its predictions."""
    share, true, predicted = frequencies(counts)
    shown = top_positions(share, FREQUENCY_GROUPS)
    rows = [row for row in range(3 * len(shown)) if row % 3]
    thickness = sheet.label_rows(rows, ["True", "Predicted"] * len(shown), 3 * len(shown))
    for rank, group in enumerate(shown):
        sheet.heading(3 * rank, label_text(counts.groups.item(group)))
    parts = np.stack([true[shown], predicted[shown]], axis=1).reshape(len(rows), -1)
    legend = _stack(sheet, rows, parts, counts.classes, thickness)
    sheet.percent_axis(0, 1)
    note = f"The {len(shown)} largest of {len(share):,} groups. " * (len(shown) < len(share))
    sheet.finish(
        "True and predicted shares", f"{note}Colours are classes:", "Share of the group", legend
    )
