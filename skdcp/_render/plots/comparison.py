"""A comparison's intervals, drawn on a sheet."""

from __future__ import annotations

from typing import TYPE_CHECKING

from skdcp._render.plots.sheet import Sheet
from skdcp._render.text.comparison import title

if TYPE_CHECKING:
    from skdcp._comparison_result import DCPComparison


def draw_comparison(sheet: Sheet, comparison: DCPComparison) -> None:
    """A row for each audit."""
    audits = [(title(comparison, a), a.result.value) for a in comparison.audits if a.result]
    labels, values = zip(*audits, strict=True)
    rows = range(len(audits))
    sheet.ax.barh(rows, values, sheet.label_rows(rows, labels, len(rows)))
    sheet.percent_axis(0, max(values) or 0.01)
    sheet.finish("DCP, audit by audit", "In this data.", "DCP", [])
