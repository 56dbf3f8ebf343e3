"""A comparison's intervals, drawn on a sheet."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skdcp._render import overview
from skdcp._render.content import estimated, span
from skdcp._render.plots.intervals import FOREST_WIDTH, draw_forest
from skdcp._render.plots.sheet import Sheet

if TYPE_CHECKING:
    from skdcp._comparison_result import DCPComparison

# More rows than these no longer fit a printed page.
ROWS = 36


def draw_comparison(sheet: Sheet, comparison: DCPComparison) -> None:
    """A row for each audit: the population's interval, and this data's own figure."""
    room = sheet.rows_that_fit(ROWS)
    for most in range(room, 0, -1):  # Each stratum's heading takes a row too.
        shown = overview.most_telling(comparison, most)
        headings = overview.headings(comparison, shown)
        if len(shown) + len(headings) <= room:
            break
    rows = [row + sum(start <= row for start, _ in headings) for row in range(len(shown))]
    labels = [overview.name(comparison, audit) for audit in shown]
    sheet.label_rows(rows, labels, rows[-1] + 1, FOREST_WIDTH)
    for start, heading in headings:
        sheet.heading(rows[start] - 1, heading)
    limits, sample = np.full((len(rows), 3), np.nan), np.full(len(rows), np.nan)
    ends = [overview.TOO_SMALL] * len(rows)
    for row, audit in enumerate(shown):
        if audit.result is not None and not audit.too_small:
            sample[row], ends[row] = audit.result.value, span(audit.result)
        if (population := overview.population_of(audit)) is not None:
            limits[row] = population.estimate, population.low, population.high
            ends[row] = estimated(*limits[row])
    is_found = np.array([overview.is_beyond_chance(audit) for audit in shown])
    names = "Population: beyond chance", "Population: could be chance"
    legend = draw_forest(sheet, rows, limits, sample, ends, is_found, names)
    note = "Estimates, with their limits. Chance is judged given the number of audits."
    if np.isnan(limits).all():
        note = "Nothing is estimated for the population. Chance alone inflates DCP."
    note = f"{note} {overview.left_out(comparison, shown)}".strip()
    sheet.finish("DCP, audit by audit", note, "Share of people treated differently", legend)
