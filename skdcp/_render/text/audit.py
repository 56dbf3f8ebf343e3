"""An audit in plain words. The summary and the pages are made of the same sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skdcp._base.types import FloatArray, LabelArray
from skdcp._counts.table import ConfusionCounts
from skdcp._render.tables import merged_predictions, rates, shares
from skdcp._render.wording import counted, label_text, listed, paragraph, percent

if TYPE_CHECKING:
    from skdcp._result import DCPResult

# With fewer people than this for each true label, a group's rates are uncertain by over 15 points.
MIN_PEOPLE_PER_LABEL = 10
# Bounds further apart than this are both printed, even when a loose tol calls them exact.
VISIBLE_GAP = 1e-5


class Affected(NamedTuple):
    """One group and true label, as text: who departs from the baseline, and to what."""

    group: str
    true: str
    of_everyone: str
    of_them: str
    instead: str


def summary(result: DCPResult) -> str:
    """See :meth:`DCPResult.summary`."""
    blocks = [
        f"{headline(result)}\n{paragraph(finding(result))}",
        "\n".join(map(paragraph, sample(result))),
        "Sampling noise\n" + "\n".join(paragraph(line, "  ") for line in noise_sentences(result)),
    ]
    if result.value > 0:
        lines = [
            f"Group {row.group}, true label {row.true}: {row.of_them} of them "
            f"({row.of_everyone} of everyone), predicted {row.instead}."
            for row in most_affected(result, 5)
        ]
        blocks += [
            "Where it comes from\n" + "\n".join(paragraph(line, "  ") for line in sources(result)),
            "Who is treated differently, and what they are predicted instead\n"
            + "\n".join(paragraph(line, "  - ") for line in lines),
        ]
    return "\n\n".join(blocks)


def is_settled(result: DCPResult) -> bool:
    """Whether one figure can stand for both bounds."""
    return result.is_exact and result.upper_bound - result.lower_bound <= VISIBLE_GAP


def headline(result: DCPResult) -> str:
    """The figure, and whether it is proved."""
    if is_settled(result):
        return f"DCP: {percent(result.value)} (exact for this data)"
    return f"DCP: between {percent(result.lower_bound, 'down')} and {percent(result.value, 'up')}"


def finding(result: DCPResult) -> str:
    """The finding in one sentence."""
    if result.value == 0:
        return (
            "In this data nobody is treated differently because of their group: people with the "
            "same true label get each outcome at the same rate in every group."
        )
    if is_settled(result):
        amount = f"about {percent(result.value)[:-1]}"
    else:
        low, high = percent(result.lower_bound, "down"), percent(result.value, "up")
        amount = f"between {low[:-1]} and {high[:-1]}"
    return (
        f"In this data, {amount} in every 100 people are treated differently from people in other "
        "groups who have the same true label."
    )


def sample(result: DCPResult) -> list[str]:
    """What was counted, and by which criterion."""
    counts = result.counts
    total = counts.array.sum()
    size = counted(total, "person", "people")
    if counts.weighted:
        size = f"a total weight of {total:{',.0f' if 1e3 <= total < 1e15 else '.4g'}}"
    groups = counted(len(counts.groups), "group")
    if counts._attributes not in ((), ("group",)):  # "2 groups by group" would say nothing.
        groups += f" by {listed([label_text(name) for name in counts._attributes], 16)}"
    sentences = [
        f"Counted: {size}, {groups}, {counted(len(counts.classes), 'class', 'classes')}. "
        f"Accuracy: {percent(accuracy(result))}."
    ]
    if counts.n_dropped:
        sentences.append(f"Dropped for missing values: {counted(counts.n_dropped, 'row')}.")
    sentences += scope(counts, result.criterion)
    if not is_settled(result):
        way_out = 'method="exact"' if result.method != "exact" else "a larger max_nodes"
        way_out = "a smaller tol" if result.is_exact else way_out
        sentences.append(f"The figures below explain the upper bound; {way_out} narrows the range.")
    return sentences


def scope(counts: ConfusionCounts, criterion: str) -> list[str]:
    """What was not compared, in either kind of audit."""
    sentences = []
    if counts.array.any(axis=(1, 2)).sum() == 1:
        sentences.append("Everyone is in one group, so there is nothing to compare.")
    if criterion == "equal_opportunity":
        sentences.append("All wrong predictions count as one outcome (equal opportunity).")
    elif criterion == "custom":
        sentences.append("A custom criterion counts some predictions as one outcome.")
    return sentences


def accuracy(result: DCPResult) -> float:
    """The share of correct predictions."""
    return float(np.einsum("gyy->", result.counts.array) / result.counts.array.sum())


def verdict(result: DCPResult) -> str:
    """Whether chance explains the figure. It goes wherever the figure goes."""
    noise = result.noise
    if noise is None:
        reason = "n_resamples is 0"
        if result.n_resamples:
            reason = (
                "the counts are sums of weights, so the sample size is unknown "
                "(DCPAuditor.fit can judge weighted rows)"
            )
        return f"Sampling noise was not estimated, because {reason}. Chance alone inflates DCP."
    level = 1 - noise.confidence + 1e-12  # 1 - 0.9 falls just short of 0.1.
    p_value = f"p = {noise.p_value:.2g}"
    if noise.p_value <= level:
        return f"The observed DCP is more than chance explains ({p_value})."
    if 1 / (1 + len(noise.null_values)) > level:
        return f"There were too few resamples for a verdict ({p_value}); raise n_resamples."
    return (
        f"Chance alone could explain the observed DCP ({p_value}). That does not show that the "
        "classifier is fair: the sample may be too small to tell."
    )


def noise_sentences(result: DCPResult) -> list[str]:
    """The noise floor, the verdict, the confidence limits, and groups too small to judge."""
    noise = result.noise
    if noise is None:
        return [verdict(result), *_small_groups(result)]
    sentences = [
        f"A perfectly fair classifier would show about {percent(noise.floor)} on this sample.",
        verdict(result),
        f"The population's DCP is at least {percent(noise.lower_limit, 'down')} and at most "
        f"{percent(noise.upper_limit, 'up')}, each with {100 * noise.confidence:g}% confidence.",
    ]
    if result.counts.weighted:
        sentences.append("With weights these figures are approximate, most of all in small groups.")
    return sentences + _small_groups(result)


def _small_groups(result: DCPResult) -> list[str]:
    sizes = result.sample_sizes
    if sizes is None:
        return []
    needed = MIN_PEOPLE_PER_LABEL * int(result.counts.array.any(axis=(0, 2)).sum())
    small = [group for group in np.argsort(sizes, kind="stable") if sizes[group] < needed]
    if not small:
        return []
    names = listed([label_text(label) for label in result.counts.groups[small].tolist()])
    people = "people's worth of weight" if result.counts.weighted else "people"
    return [f"Too small to judge, with fewer than {needed} {people} each: {names}."]


def sources(result: DCPResult) -> list[str]:
    """The groups and the true labels that account for most of the DCP."""
    by_cell, counts = result.contributions / result.value, result.counts
    return [
        f"Groups: {_largest(counts.groups, by_cell.sum(axis=1))}.",
        f"True labels: {_largest(counts.classes, by_cell.sum(axis=0))}.",
    ]


def _largest(labels: LabelArray, parts: FloatArray) -> str:
    top = top_positions(parts, 3)
    return listed(
        [
            f"{label_text(label)} ({_whole_percent(part)} of the DCP)"
            if rank == 0
            else f"{label_text(label)} ({_whole_percent(part)})"
            for rank, (label, part) in enumerate(zip(labels[top].tolist(), parts[top], strict=True))
        ]
    )


def most_affected(result: DCPResult, most: int) -> list[Affected]:
    """The largest contributions, in order."""
    contributions = result.contributions
    within = rates(contributions, shares(result).sum(axis=2))
    rows = []
    for cell in top_positions(contributions.ravel(), most):
        group, true = divmod(cell, contributions.shape[1])
        parts = result.excess[group, true] / contributions[group, true]
        names, top = outcome_names(result, true), top_positions(parts, 2)
        is_alone = np.count_nonzero(result.outcomes[true] == result.outcomes[true, true]) == 1
        instead = []
        for outcome in top:
            notes = ["correct"] if is_alone and outcome == result.outcomes[true, true] else []
            notes += [_whole_percent(parts[outcome])] if len(top) > 1 else []
            instead.append(names[outcome] + (f" ({', '.join(notes)})" if notes else ""))
        rows.append(
            Affected(
                label_text(result.counts.groups.item(group)),
                label_text(result.counts.classes.item(true)),
                percent(contributions[group, true]),
                _whole_percent(within[group, true]),
                " or ".join(instead),
            )
        )
    return rows


def outcome_names(result: DCPResult, true: int) -> list[str]:
    """What to call each outcome of a true label."""
    members = [[label_text(label) for label in m] for m in merged_predictions(result, true)]
    if result.criterion == "equal_opportunity" and len(members) > 1 and len(members[1]) > 1:
        return [members[0][0], "a wrong label"]
    return [m[0] if len(m) == 1 else f"one of {listed(m, 3)}" for m in members if m]


def top_positions(values: FloatArray, most: int) -> list[int]:
    """Where the largest positive values are, in order."""
    return [int(i) for i in np.argsort(-values, kind="stable")[:most] if values[i] > 0]


def _whole_percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"
