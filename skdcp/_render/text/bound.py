"""An audit from frequencies in plain words. The summary and the pages share these sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

from skdcp._render.text.audit import scope
from skdcp._render.wording import counted, paragraph, percent

if TYPE_CHECKING:
    from skdcp._min_result import MinDCPResult

# The LP's tolerance can leave the upper bound of fair frequencies this far above 0.
NEGLIGIBLE = 1e-9
_FIGURES = {"rates": "rates", "percent": "percentages", "counts": "counts"}


def summary(result: MinDCPResult) -> str:
    """See :meth:`MinDCPResult.summary`."""
    return "\n\n".join(
        [
            f"{headline(result)}\n{paragraph(finding(result))}",
            paragraph(f"{caveat(result)} {best_case(result)}"),
            "What was assumed\n" + paragraph(f"{sample(result)} {precision(result)}", "  "),
        ]
    )


def headline(result: MinDCPResult) -> str:
    """The lower bound, which is the only figure that accuses."""
    return f"DCP: at least {percent(result.lower_bound, 'down')} (from frequencies alone)"


def finding(result: MinDCPResult) -> str:
    """What the lower bound proves."""
    if result.lower_bound > 0:
        return (
            f"Whatever the classifier is, at least {percent(result.lower_bound, 'down')[:-1]} in "
            "every 100 people are treated differently from people in other groups who have the "
            "same true label."
        )
    return (
        "No unfairness is proved from these frequencies. That does not show that the classifier "
        "is fair."
    )


def caveat(result: MinDCPResult) -> str:
    """Why the figure clears nobody."""
    return (
        "The real DCP may be far higher: frequencies do not show who got which prediction, and "
        "only an audit with each person's true label can."
    )


def best_case(result: MinDCPResult) -> str:
    """minDCP's bounds, and how to narrow them."""
    subject = "The fairest classifier that could give these frequencies"
    if result.lower_bound == 0 and result.upper_bound <= NEGLIGIBLE:
        return "A perfectly fair classifier could give these frequencies (minDCP is 0%)."
    low, high = percent(result.lower_bound, "down"), percent(result.upper_bound, "up")
    if result.is_exact and percent(result.lower_bound) == percent(result.upper_bound):
        return (
            f"{subject} has a DCP of about {percent(result.upper_bound)} (minDCP, solved exactly)."
        )
    sentence = f"{subject} has a DCP between {low} and {high} (minDCP)."
    if result.method == "slp" and not result.is_exact:
        return f'{sentence} These are the bounds of method="slp"; method="certified" narrows them.'
    is_wide = result.upper_bound - result.lower_bound > result.rtol * result.upper_bound
    if is_wide and result.n_nodes >= result.max_nodes:
        return f"{sentence} The search used its whole budget; a larger max_nodes narrows the range."
    return sentence


def sample(result: MinDCPResult) -> str:
    """What was audited, and by which criterion."""
    witness = result.witness
    sentences = [
        f"{counted(len(witness.groups), 'group')} and "
        f"{counted(len(witness.classes), 'class', 'classes')}, with the true and the predicted "
        "frequencies describing the same people."
    ]
    return " ".join(sentences + scope(witness, result.criterion))


def precision(result: MinDCPResult) -> str:
    """What was assumed about rounding and about sampling error."""
    figures = _FIGURES[result.units]
    if result.rounding:
        step = f"{result.rounding:,.12g}" + "%" * (result.units == "percent")
        rounding = (
            f"The {figures} are taken as rounded to the nearest {step}, and the lower bound holds "
            "for all that round to them."
        )
    else:
        rounding = (
            f"The {figures} are taken as exact. If they were rounded, give the rounding step: "
            "rounding alone can make a fair classifier look unfair."
        )
    return f"{rounding} No allowance is made for sampling error, which can also raise the bound."
