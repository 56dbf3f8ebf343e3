"""An audit from frequencies as a page to hand over, and as a notebook's cell."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from skdcp._base.extras import require
from skdcp._render import content
from skdcp._render.pages.compact import NOTE, PARAGRAPH, element, fragment, opening
from skdcp._render.pages.page import TABLE_ROWS, full_page, shared_settings
from skdcp._render.pages.pictures import picture
from skdcp._render.plots import views
from skdcp._render.text import audit as text
from skdcp._render.text import bound as min_text
from skdcp._render.wording import percent

if TYPE_CHECKING:
    from skdcp._min_result import MinDCPResult


def page(result: MinDCPResult) -> str:
    """See :meth:`MinDCPResult.to_html`."""
    require("jinja2", "report", "to_html()")
    require("matplotlib", "report", "to_html()")
    return full_page("bound.html", **_values(result))


def notebook(result: MinDCPResult) -> str:
    """The finding and its main caveats, as a fragment of HTML."""
    return fragment(_parts(result))


def _values(result: MinDCPResult) -> dict[str, Any]:
    low, high = result.lower_bound, result.upper_bound
    best_case = percent(low) if high - low <= text.VISIBLE_GAP else content.between(low, high)
    alone = result.frequencies_lower_bound
    return {
        "headline": min_text.headline(result),
        "finding": min_text.finding(result),
        "gain": min_text.gain(result),
        "notes": result.notes,
        "caveat": min_text.caveat(result),
        "figures": [
            ("Treated differently, at the least", percent(low, "down")),
            *([] if alone is None else [("From the frequencies alone", percent(alone, "down"))]),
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
            *shared_settings(result, "minDCP"),
            ("Tolerance", f"{result.rtol:g} relative, {result.atol:g} absolute"),
            ("Units", result.units),
            ("Rounding step", f"{result.rounding:g}" if result.rounding else "None"),
        ],
    }


def _parts(result: MinDCPResult) -> list[str]:
    return [
        *opening(min_text.headline(result), min_text.finding(result)),
        *(element("p", PARAGRAPH, gain) for gain in [min_text.gain(result)] if gain),
        element("p", PARAGRAPH, f"{min_text.caveat(result)} {min_text.best_case(result)}"),
        element("p", NOTE, f"{min_text.sample(result)} {min_text.precision(result)}"),
        *(element("p", NOTE, note) for note in result.notes),
    ]
