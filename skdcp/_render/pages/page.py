"""The report to hand over: one page that needs nothing but a browser."""

import math
from typing import Any

from skdcp import __version__
from skdcp._base.extras import require
from skdcp._min_result import MinDCPResult
from skdcp._render import content
from skdcp._render.pages.pictures import picture
from skdcp._render.plots import views
from skdcp._render.text import audit as text
from skdcp._render.text import bound as min_text
from skdcp._render.wording import percent
from skdcp._result import DCPResult

# Rows of each table. They keep the page's size the same from a hundred groups to a million.
AFFECTED_ROWS, TABLE_ROWS = 10, 100
CRITERIA = {
    "equalized_odds": "Equalized odds: every prediction is its own outcome",
    "equal_opportunity": "Equal opportunity: all wrong predictions are one outcome",
    "custom": "Custom: some predictions count as one outcome",
}


def full_page(result: DCPResult | MinDCPResult) -> str:
    """See :meth:`DCPResult.to_html`."""
    jinja2 = require("jinja2", "report", "to_html()")
    require("matplotlib", "report", "to_html()")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skdcp._render.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    if isinstance(result, DCPResult):
        name, values = "audit.html", _audit(result)
    else:
        name, values = "bound.html", _bound(result)
    page = environment.get_template(name).render(version=__version__, **values)
    # Pure ASCII survives whichever encoding the page is saved in.
    return str(page.encode("ascii", "xmlcharrefreplace").decode())


def _audit(result: DCPResult) -> dict[str, Any]:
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
            *_shared_settings(result, "DCP"),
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


def _bound(result: MinDCPResult) -> dict[str, Any]:
    low, high = result.lower_bound, result.upper_bound
    best_case = percent(low) if high - low <= text.VISIBLE_GAP else content.between(low, high)
    return {
        "headline": min_text.headline(result),
        "finding": min_text.finding(result),
        "caveat": min_text.caveat(result),
        "figures": [
            ("Treated differently, at the least", percent(low, "down")),
            ("The best case (minDCP)", best_case),
        ],
        "sample": min_text.sample(result),
        "best_case": min_text.best_case(result),
        "precision": min_text.precision(result),
        "rounded": result.rounding > 0,
        "frequencies_plot": picture(
            lambda sheet: views.draw_frequencies(sheet, result.witness),
            "Bar chart of the true and the predicted share of each class, in the largest groups.",
        ),
        "groups": content.frequency_table(result.witness, TABLE_ROWS),
        "settings": [
            *_shared_settings(result, "minDCP"),
            ("Tolerance", f"{result.rtol:g} relative, {result.atol:g} absolute"),
            ("Units", result.units),
            ("Rounding step", f"{result.rounding:g}" if result.rounding else "None"),
        ],
    }


def _shared_settings(result: DCPResult | MinDCPResult, measure: str) -> list[tuple[str, str]]:
    return [
        (
            f"Lower bound on {measure}",
            f"{math.floor(round(1e6 * result.lower_bound, 6)) / 1e6:.4%}",
        ),
        (f"Upper bound on {measure}", f"{math.ceil(round(1e6 * result.upper_bound, 6)) / 1e6:.4%}"),
        ("Criterion", CRITERIA[result.criterion]),
        ("Method", result.method),
        ("Search budget", f"{result.n_nodes:,} of {result.max_nodes:,} nodes used"),
    ]
