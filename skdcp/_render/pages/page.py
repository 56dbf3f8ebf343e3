"""The report to hand over: one page that needs nothing but a browser."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from skdcp._base.extras import require
from skdcp._base.version import VERSION

if TYPE_CHECKING:
    from skdcp._min_result import MinDCPResult
    from skdcp._result import DCPResult

# Rows of each table. They keep the page's size the same from a hundred groups to a million.
AFFECTED_ROWS, TABLE_ROWS = 10, 100
CRITERIA = {
    "equalized_odds": "Equalized odds: every prediction is its own outcome",
    "equal_opportunity": "Equal opportunity: all wrong predictions are one outcome",
    "custom": "Custom: some predictions count as one outcome",
}


def full_page(name: str, **values: Any) -> str:
    """The template ``name``, filled in."""
    jinja2 = require("jinja2", "report", "to_html()")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skdcp._render.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template(name).render(version=VERSION, **values)
    # Pure ASCII survives whichever encoding the page is saved in.
    return str(page.encode("ascii", "xmlcharrefreplace").decode())


def shared_settings(result: DCPResult | MinDCPResult, measure: str) -> list[tuple[str, str]]:
    """The settings that both kinds of audit list."""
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
