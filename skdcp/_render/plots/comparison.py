"""A comparison's intervals, drawn on a sheet."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from skdcp._render import overview
from skdcp._render.content import estimated, span
from skdcp._render.plots.intervals import draw_forest
from skdcp._render.plots.sheet import Sheet

if TYPE_CHECKING:
    from skdcp._comparison_result import DCPComparison

# More rows than these no longer fit a printed page.
ROWS = 30


def draw_comparison(sheet: Sheet, comparison: DCPComparison) -> None:
    """A row for each audit: the population's interval, and this data's own figure."""
    shown = overview.most_telling(comparison, sheet.rows_that_fit(ROWS))
    rows = range(len(shown))
    sheet.label_rows(rows, [overview.title(comparison, audit) for audit in shown], len(rows))
    limits, sample = np.full((len(rows), 3), np.nan), np.full(len(rows), np.nan)
    ends = [overview.TOO_SMALL] * len(rows)
    for row, audit in enumerate(shown):
        if audit.result is not None and not audit.too_small:
            sample[row], ends[row] = audit.result.value, span(audit.result)
        if (population := overview.population_of(audit)) is not None:
            limits[row] = population.estimate, population.low, population.high
            ends[row] = estimated(*limits[row])
    is_found = np.array([overview.is_beyond_chance(audit) for audit in shown])
    legend = draw_forest(sheet, rows, limits, sample, is_found)
    sheet.label_ends(rows, np.nan_to_num(np.fmax(limits[:, 2], sample)), ends)
    note = "Estimates, with their limits. Chance is judged given the number of audits."
    if np.isnan(limits).all():
        note = "Nothing is estimated for the population. Chance alone inflates DCP."
    note = f"{note} {overview.left_out(comparison, shown)}".strip()
    sheet.finish("DCP, audit by audit", note, "Share of people treated differently", legend)
