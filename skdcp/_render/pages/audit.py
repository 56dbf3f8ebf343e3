"""An audit as a page to hand over, and as a notebook's cell."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from skdcp._base.extras import require
from skdcp._render import content
from skdcp._render.pages.compact import NOTE, PARAGRAPH, element, fragment, opening, table
from skdcp._render.pages.page import AFFECTED_ROWS, TABLE_ROWS, full_page, shared_settings
from skdcp._render.pages.pictures import picture
from skdcp._render.plots import views
from skdcp._render.plots.intervals import draw_margin
from skdcp._render.plots.rates import draw_rates, largest_contributor
from skdcp._render.text import audit as text
from skdcp._render.text import findings
from skdcp._render.wording import percent, safe_text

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
        "verdict": " ".join([*text.exact_figure(result), text.verdict(result)]),
        "notes": [safe_text(note) for note in result.notes],
        "has_population": result.population is not None,
        "none_stands_out": findings.NONE_STANDS_OUT,
        "cautious_limits": noise and text.cautious_limits(noise),
        "figures": content.key_figures(result),
        "sample": " ".join(text.sample(result)),
        "noise": sentences,
        **dict.fromkeys(["noise_plot", "groups_plot", "rates_plot", "contributions_plot"]),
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
            f"line at this data's {content.span(result)}.",
        )
    if result.population is not None:
        values["groups_plot"] = picture(
            lambda sheet: draw_margin(sheet, result, by_group=True),
            "The estimated share of each group that is treated differently, with its limits.",
        )
    if text.shows_sources(result):
        values["untested"], values["sources"] = text.UNTESTED, findings.sources(result)
        values["contributions_plot"] = picture(
            lambda sheet: views.draw_contributions(sheet, result),
            "Bar chart of each group's part of this data's DCP, split by true label.",
        )
    if text.shows_sources(result) or findings.n_findings(result):
        values["rates_plot"] = picture(
            lambda sheet: draw_rates(sheet, result, largest_contributor(result)),
            "Bar chart of the prediction rates of the group that contributes most, each with a "
            "mark at the baseline.",
        )
    return values


def _parts(result: DCPResult) -> list[str]:
    lead = " ".join([text.finding(result), *text.exact_figure(result)])
    parts, bold = opening(text.headline(result), lead), f"{PARAGRAPH};font-weight:bold"
    if findings.n_findings(result):
        parts.append(element("p", bold, text.WHO))
        parts.append(table(content.affected_table(result, NOTEBOOK_ROWS)))
    elif result.population is not None:
        parts.append(element("p", PARAGRAPH, findings.NONE_STANDS_OUT))
    elif text.shows_sources(result):
        parts.append(element("p", bold, text.UNTESTED))
        parts.append(element("p", PARAGRAPH, " ".join(findings.sources(result))))
    return [
        *parts,
        element("p", PARAGRAPH, " ".join(text.noise_sentences(result))),
        element("p", NOTE, " ".join([*text.sample(result), *map(safe_text, result.notes)])),
    ]
