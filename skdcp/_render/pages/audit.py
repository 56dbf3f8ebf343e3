"""An audit as a page to hand over, and as a notebook's cell."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from skdcp._base.extras import require
from skdcp._render import content
from skdcp._render.pages.compact import NOTE, PARAGRAPH, element, fragment, opening, table
from skdcp._render.pages.page import AFFECTED_ROWS, TABLE_ROWS, full_page, shared_settings
from skdcp._render.pages.pictures import picture
from skdcp._render.plots import views
from skdcp._render.text import audit as text
from skdcp._render.wording import percent

if TYPE_CHECKING:
    from skdcp._result import DCPResult

NOTEBOOK_ROWS = 5


def page(result: DCPResult) -> str:
    """See :meth:`DCPResult.to_html`."""
    require("jinja2", "report", "to_html()")
    require("matplotlib", "report", "to_html()")
    return full_page("audit.html", **_values(result))


def notebook(result: DCPResult) -> str:
    """The finding and its main caveats, as a fragment of HTML."""
    return fragment(_parts(result))


def _values(result: DCPResult) -> dict[str, Any]:
    noise, sentences = result.noise, text.noise_sentences(result)
    values: dict[str, Any] = {
        "headline": text.headline(result),
        "finding": text.finding(result),
        "verdict": text.verdict(result),
        "figures": content.key_figures(result),
        "sample": " ".join(text.sample(result)),
        "noise": sentences,
        "noise_plot": None,
        "affected": content.affected_table(result, AFFECTED_ROWS),
        "groups": content.margin_table(result, True, TABLE_ROWS),
        "classes": content.margin_table(result, False, TABLE_ROWS),
        "settings": [
            *shared_settings(result, "DCP"),
            ("Tolerance", f"{result.tol:g}"),
            ("Resamples", "None" if noise is None else f"{len(noise.null_values):,}"),
        ],
    }
    if noise is not None and (result.value > 0 or noise.null_values.any()):
        values["noise_plot"] = picture(
            lambda sheet: views.draw_noise(sheet, result, noise),
            f"Histogram of a fair classifier's DCP, which averages {percent(noise.floor)}, with a "
            f"line at the observed {content.span(result)}.",
        )
    if result.contributions.any():
        values["sources"] = text.sources(result)
        values["contributions_plot"] = picture(
            lambda sheet: views.draw_contributions(sheet, result),
            "Bar chart of each group's part of the DCP, split by true label.",
        )
        values["rates_plot"] = picture(
            lambda sheet: views.draw_rates(sheet, result, views.largest_contributor(result)),
            "Bar chart of the prediction rates of the group that contributes most, each with a "
            "mark at the baseline.",
        )
    return values


def _parts(result: DCPResult) -> list[str]:
    parts = [
        *opening(text.headline(result), text.finding(result)),
        element("p", PARAGRAPH, " ".join(text.noise_sentences(result))),
    ]
    if result.contributions.any():
        parts.append(element("p", f"{PARAGRAPH};font-weight:bold", "Who is treated differently"))
        parts.append(table(content.affected_table(result, NOTEBOOK_ROWS)))
    return [*parts, element("p", NOTE, " ".join(text.sample(result)))]
