"""A comparison as a page to hand over, and as a notebook's cell."""

from __future__ import annotations

from typing import TYPE_CHECKING

from skdcp._render.pages.compact import PARAGRAPH, element, fragment
from skdcp._render.pages.page import full_page
from skdcp._render.text import comparison as text

if TYPE_CHECKING:
    from skdcp._comparison_result import DCPComparison


def page(comparison: DCPComparison) -> str:
    """See :meth:`DCPComparison.to_html`."""
    values = {"headline": "DCP compared", "finding": text.summary(comparison), "sample": ""}
    return full_page("base.html", figures=[], settings=[], notes=comparison.notes, **values)


def notebook(comparison: DCPComparison) -> str:
    """The table and its main caveats, as a fragment of HTML."""
    return fragment([element("pre", PARAGRAPH, text.summary(comparison))])
