"""A result in a notebook cell. It needs no extra, and takes the notebook's own colours."""

from html import escape

from skdcp._min_result import MinDCPResult
from skdcp._render import content
from skdcp._render.text import audit as text
from skdcp._render.text import bound as min_text
from skdcp._result import DCPResult

AFFECTED_ROWS = 5
_BOX = "max-width:52em;padding-left:1em;border-left:4px solid #0072b2;overflow-wrap:anywhere"
_PARAGRAPH = "margin:0.5em 0"
_NOTE = f"{_PARAGRAPH};font-size:0.9em;opacity:0.75"


def compact(result: DCPResult | MinDCPResult) -> str:
    """The finding and its main caveats, as a fragment of HTML."""
    parts = _audit(result) if isinstance(result, DCPResult) else _bound(result)
    # The classes keep MathJax, in its versions 2 and 3, from reading $10k-$20k as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{_BOX}">{"".join(parts)}</div>'


def _audit(result: DCPResult) -> list[str]:
    parts = [
        *_opening(text.headline(result), text.finding(result)),
        _element("p", _PARAGRAPH, " ".join(text.noise_sentences(result))),
    ]
    if result.contributions.any():
        parts.append(_element("p", f"{_PARAGRAPH};font-weight:bold", "Who is treated differently"))
        parts.append(_table(content.affected_table(result, AFFECTED_ROWS)))
    return [*parts, _element("p", _NOTE, " ".join(text.sample(result)))]


def _bound(result: MinDCPResult) -> list[str]:
    return [
        *_opening(min_text.headline(result), min_text.finding(result)),
        _element("p", _PARAGRAPH, f"{min_text.caveat(result)} {min_text.best_case(result)}"),
        _element("p", _NOTE, f"{min_text.sample(result)} {min_text.precision(result)}"),
    ]


def _opening(headline: str, finding: str) -> list[str]:
    title = _element("p", f"{_PARAGRAPH};font-size:1.3em;font-weight:bold", headline)
    return [title, _element("p", _PARAGRAPH, finding)]


def _table(table: content.Table) -> str:
    styles = [
        f"padding:0.2em 0.6em;text-align:{'right' if column in table.numeric else 'left'}"
        for column in range(len(table.header))
    ]
    header, *rows = (
        "<tr>" + "".join(_element(tag, *cell) for cell in zip(styles, row, strict=True)) + "</tr>"
        for tag, row in [("th", table.header), *(("td", row) for row in table.rows)]
    )
    note = _element("p", _NOTE, table.note) if table.note else ""
    body = f"<thead>{header}</thead><tbody>{''.join(rows)}</tbody>"
    return f'<table style="font-size:0.9em">{body}</table>{note}'


def _element(tag: str, style: str, words: str) -> str:
    """The only way for text to enter the fragment, so that all of it is escaped."""
    return f'<{tag} style="{style}">{escape(words)}</{tag}>'
