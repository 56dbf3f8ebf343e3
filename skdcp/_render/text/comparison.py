"""A comparison in plain words. The summary and the pages are made of the same sentences."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from skdcp._base.errors import option
from skdcp._render import overview
from skdcp._render.content import Table, estimated
from skdcp._render.overview import is_beyond_chance, title
from skdcp._render.text import audit as text
from skdcp._render.text import findings
from skdcp._render.text.sizes import MIN_COMPARED, small_parts
from skdcp._render.wording import (
    counted,
    is_least,
    label_text,
    listed,
    paragraph,
    percent,
    safe_text,
)

if TYPE_CHECKING:
    from skdcp._comparison_result import ComparedAudit, DCPComparison
    from skdcp._result import DCPResult

# A terminal's table stops here. ``to_frame()`` has every row.
SUMMARY_ROWS = 100


def summary(comparison: DCPComparison) -> str:
    """See :meth:`DCPComparison.summary`."""
    shown = overview.most_telling(comparison, SUMMARY_ROWS)
    blocks = [
        f"{headline(comparison)}\n{paragraph(finding(comparison))}",
        _aligned(overview.audit_table(comparison, shown)),
    ]
    if (differences := overview.difference_table(comparison, shown)).rows:
        blocks.append(f"{paragraph(about_differences(comparison))}\n\n{_aligned(differences)}")
    caveats = [*explanation(comparison), *map(safe_text, comparison.notes)]
    return "\n\n".join([*blocks, "\n".join(map(paragraph, caveats))]).rstrip()


def _aligned(table: Table) -> str:
    rows = [table.header, *table.rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines, indent = [], "  " * bool(table.headings)
    for row, (name, *cells) in enumerate(rows, -1):
        lines += [heading for start, heading in table.headings if start == row]
        lines.append(indent + "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]))
    return "\n".join([*lines, paragraph(table.note)] if table.note else lines)


def headline(comparison: DCPComparison) -> str:
    """How many audits find something."""
    audits = counted(len(comparison.audits), "audit")
    if not _tested(comparison):
        return f"DCP: {audits} of this data"
    found = sum(map(is_beyond_chance, comparison.audits))
    return f"DCP is beyond chance in {f'{found:,}' if found else 'none'} of {audits}"


def _tested(comparison: DCPComparison) -> list[DCPResult]:
    return [a.result for a in comparison.audits if a.result and a.adjusted_p_value is not None]


def finding(comparison: DCPComparison) -> str:
    """What DCP is, and the audit that proves the most."""
    meaning = (
        "DCP is the share of people who are treated differently from people in other groups who "
        "have the same true label."
    )
    found = [
        (population, audit)
        for audit in comparison.audits
        if is_beyond_chance(audit) and (population := overview.population_of(audit))
    ]
    if not found:
        caveat = " Finding nothing does not show fairness: only a low upper limit does."
        return meaning + caveat * bool(_tested(comparison))
    population, audit = max(found, key=lambda pair: pair[0].low)
    figure = estimated(population.estimate, population.low, population.high)
    return (
        f"{meaning} The clearest case is {title(comparison, audit)}: an estimated "
        f"{figure} of that population."
    )


def about_differences(comparison: DCPComparison) -> str:
    """How to read the differences between models."""
    first = label_text(comparison.audits[0].model)
    return (
        f"Each model's DCP in the population less the first's ({first}), in percentage points, for "
        "the people whom both scored. Below 0 is fairer. The limits make no allowance for the "
        "number of differences."
    )


def explanation(comparison: DCPComparison) -> list[str]:
    """What the table's figures rest on, and what was left out of them."""
    results = [audit.result for audit in comparison.audits if audit.result is not None]
    tested, sentences = _tested(comparison), []
    if tested and (noise := tested[0].noise) is not None:
        sentences += [
            f"* Beyond chance. P-values are adjusted for {counted(len(tested), 'test')} by Holm's "
            "method; limits are not.",
            text.basis(noise.confidence),
        ]
        most = max(result.n_resamples for result in tested)
        least = min(result.noise.p_value for result in tested if result.noise)
        if is_least(least, most) and not text.is_significant(len(tested) * least, noise.confidence):
            needed = math.ceil(round(len(tested) / (1 - noise.confidence), 6)) - 1
            sentences.append(
                f"With {counted(most, 'resample')} no adjusted p-value can be small enough for a "
                f"verdict. Raise {option('n_resamples')} to at least {needed:,}."
            )
    if unsampled := next((result for result in results if result.noise is None), None):
        sentences.append(text.verdict(unsampled))
    elif results[0].counts.weighted:
        sentences.append("With weights the population's figures are approximate.")
    if any(audit.too_small for audit in comparison.audits):
        sentences.append(
            f"Too small to judge: fewer than {MIN_COMPARED} people are outside the largest group "
            "of their true label."
        )
    return sentences + _dropped(comparison) + text.criterion_sentences(results[0].criterion)


def _dropped(comparison: DCPComparison) -> list[str]:
    """The rows that everyone's audits left out."""
    dropped = [
        (audit.result.counts.n_dropped, title(comparison, audit))
        for audit in comparison.audits
        if audit.stratum is None and audit.result
    ]
    numbers = {n_rows for n_rows, _ in dropped}
    if not any(numbers):
        return []
    if len(numbers) == 1:
        return [f"Dropped for missing values: {counted(max(numbers), 'row')}."]
    each = listed([f"{counted(n_rows, 'row')} ({name})" for n_rows, name in dropped if n_rows])
    return [f"Each audit drops only the rows that lack one of its own values: {each}."]


def detail(audit: ComparedAudit) -> list[str]:
    """One audit in a few sentences, judged as one of many."""
    if (result := audit.result) is None:
        return ["Too small to judge: nobody is left to count."]
    figure = f"In this data DCP is {text.in_this_data(result)}."
    if audit.too_small:
        return ["Too small to judge.", figure, *text.sample(result)]
    lines = [f"{text.headline(result)}.", *[figure] * (result.population is not None)]
    if (noise := result.noise) is not None and audit.adjusted_p_value is not None:
        verdict = "That is more than chance explains"
        verdict = verdict if is_beyond_chance(audit) else "Chance could explain that"
        lines.append(
            f"{verdict}, given the number of audits (alone, {text.p_value_text(noise)}). A "
            f"perfectly fair classifier would show about {percent(noise.floor)}."
        )
        if not findings.n_findings(result):
            lines.append(findings.NONE_STANDS_OUT)
        elif not is_beyond_chance(audit):
            lines.append("Taken alone it would single out a group; among so many it names none.")
    return [*lines, *text.sample(result), *small_parts(result)]
