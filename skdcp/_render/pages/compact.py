"""A result in a notebook cell. It needs no extra, and takes the notebook's own colours."""

from html import escape

from skdcp._render import content

_BOX = "max-width:52em;padding-left:1em;border-left:4px solid #0072b2;overflow-wrap:anywhere"
PARAGRAPH = "margin:0.5em 0"
NOTE = f"{PARAGRAPH};font-size:0.9em;opacity:0.75"


def fragment(parts: list[str]) -> str:
    """Elements from this module, as one box of HTML."""
    # The classes keep MathJax, in its versions 2 and 3, from reading $10k-$20k as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{_BOX}">{"".join(parts)}</div>'


def opening(headline: str, finding: str) -> list[str]:
    title = element("p", f"{PARAGRAPH};font-size:1.3em;font-weight:bold", headline)
    return [title, element("p", PARAGRAPH, finding)]


def table(cells: content.Table) -> str:
    styles = [
        f"padding:0.2em 0.6em;text-align:{'right' if column in cells.numeric else 'left'}"
        for column in range(len(cells.header))
    ]
    header, *rows = (
        "<tr>" + "".join(element(tag, *cell) for cell in zip(styles, row, strict=True)) + "</tr>"
        for tag, row in [("th", cells.header), *(("td", row) for row in cells.rows)]
    )
    for start, heading in reversed(cells.headings):
        cell = element("th", styles[0], heading).replace("<th", f'<th colspan="{len(styles)}"', 1)
        rows.insert(start, f"<tr>{cell}</tr>")
    note = element("p", NOTE, cells.note) if cells.note else ""
    body = f"<thead>{header}</thead><tbody>{''.join(rows)}</tbody>"
    return f'<table style="font-size:0.9em">{body}</table>{note}'


def element(tag: str, style: str, words: str) -> str:
    """The only way for text to enter the fragment, so that all of it is escaped."""
    return f'<{tag} style="{style}">{escape(words)}</{tag}>'
