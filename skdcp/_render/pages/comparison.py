"""A comparison as a page to hand over, and as a notebook's cell."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from skdcp._base.extras import require
from skdcp._render import content, overview
from skdcp._render.pages.compact import NOTE, PARAGRAPH, element, fragment, opening, table
from skdcp._render.pages.page import AFFECTED_ROWS, CRITERIA, full_page
from skdcp._render.pages.pictures import picture
from skdcp._render.plots.comparison import draw_comparison
from skdcp._render.plots.intervals import draw_margin
from skdcp._render.text import comparison as text
from skdcp._render.wording import counted, safe_text

if TYPE_CHECKING:
    from skdcp._comparison_result import ComparedAudit, DCPComparison

# These bound a page's size and the time to draw it, however many audits there are.
TABLE_ROWS, DETAILS, DETAIL_ROWS, DETAIL_PLOTS = 300, 60, 20, 4
NOTEBOOK_ROWS = 30
# With no more audits than this, the details start unfolded, and so are printed too.
UNFOLDED = 6


def page(comparison: DCPComparison) -> str:
    """See :meth:`DCPComparison.to_html`."""
    require("jinja2", "report", "to_html()")
    require("matplotlib", "report", "to_html()")
    listed, detailed = (overview.most_telling(comparison, most) for most in (TABLE_ROWS, DETAILS))
    drawn = [id(audit) for audit in detailed if overview.is_beyond_chance(audit)][:DETAIL_PLOTS]
    results = [audit.result for audit in comparison.audits if audit.result is not None]
    fewest, most = (pick(result.n_resamples for result in results) for pick in (min, max))
    resamples = f"{fewest:,}" + f", and {most:,} where a p-value was small" * (most > fewest)
    n_open = sum(not result.is_exact for result in results)
    return full_page(
        "comparison.html",
        headline=text.headline(comparison),
        finding=text.finding(comparison),
        figures=[],
        sample=" ".join(text.explanation(comparison)),
        notes=[safe_text(note) for note in comparison.notes],
        audits=overview.audit_table(comparison, listed),
        intervals=picture(
            lambda sheet: draw_comparison(sheet, comparison),
            "Each audit's estimate for the population with its limits, and its DCP in this data.",
        ),
        differences=overview.difference_table(comparison, listed),
        about_differences=text.about_differences(comparison),
        details=[_detail(comparison, audit, id(audit) in drawn) for audit in detailed],
        unfolded=len(detailed) <= UNFOLDED,
        left_out=overview.left_out(comparison, detailed),
        settings=[
            ("Criterion", CRITERIA[results[0].criterion]),
            ("Method", results[0].method),
            (
                "This data's DCP",
                f"Only bounded in {counted(n_open, 'audit')}" if n_open else "Exact",
            ),
            ("Resamples", resamples),
        ],
    )


def _detail(comparison: DCPComparison, audit: ComparedAudit, with_plot: bool) -> dict[str, Any]:
    values: dict[str, Any] = dict.fromkeys(["affected", "plot", "groups", "classes"])
    if (result := audit.result) is not None and not audit.too_small:
        values["groups"] = content.margin_table(result, True, DETAIL_ROWS)
        values["classes"] = content.margin_table(result, False, DETAIL_ROWS)
        if overview.is_beyond_chance(audit):
            values["affected"] = content.affected_table(result, AFFECTED_ROWS)
        if with_plot:
            values["plot"] = picture(
                partial(draw_margin, result=result, by_group=True),
                "The estimated share of each group that is treated differently, with its limits.",
            )
    words = " ".join(text.detail(audit))
    return {"title": overview.title(comparison, audit), "words": words, **values}


def notebook(comparison: DCPComparison) -> str:
    """The table and its main caveats, as a fragment of HTML."""
    shown = overview.most_telling(comparison, NOTEBOOK_ROWS)
    parts = opening(text.headline(comparison), text.finding(comparison))
    parts.append(table(overview.audit_table(comparison, shown)))
    if (differences := overview.difference_table(comparison, shown)).rows:
        parts += [element("p", PARAGRAPH, text.about_differences(comparison)), table(differences)]
    caveats = [*text.explanation(comparison), *map(safe_text, comparison.notes)]
    return fragment([*parts, element("p", NOTE, " ".join(caveats))])
