"""Judging a result against ``--max-dcp``."""

from typing import Any

from skdcp._base.errors import InputError
from skdcp._cli.output import say
from skdcp._render.wording import counted, label_text

# A figure this close to the limit is on it. That is far more than the rounding of a sum of shares,
# by which 3/10 can exceed 0.3, and far less than one person in any population.
ROUNDING = 1e-12

_FIGURES = {
    "estimate": "the estimate of the population's DCP",
    "low": "the lower {level} confidence limit of the population's DCP",
    "high": "the upper {level} confidence limit of the population's DCP",
}


def judge_bound(result: Any, limit: float) -> bool:
    """Frequencies can only prove that the limit is broken."""
    lower = result.lower_bound
    if lower > limit + ROUNDING:
        say(
            f"failed: the DCP of the people in these figures is at least {lower:.9g}, above the "
            f"limit of {limit:.9g}."
        )
        return False
    say(
        f"passed: the lower bound for the people in these figures, {lower:.9g}, is within the "
        f"limit of {limit:.9g}. Such figures cannot show that the DCP itself is."
    )
    return True


def judge_audit(result: Any, limit: float, figure: str) -> bool:
    """Test ``figure``, which is ``sample`` or one of the population's."""
    passed, reason = _verdict(result, limit, figure)
    if passed is None:
        raise InputError(reason)
    say(f"{'passed' if passed else 'failed'}: {reason}")
    return passed


def judge_comparison(comparison: Any, limit: float, figure: str) -> bool:
    """Every audit must pass. Only a stratum with nobody in it is passed over."""
    verdicts, refusal = [], None
    for audit in comparison.audits:
        name = _title(audit, comparison.controls)
        if audit.result is None:
            say(f"not judged: {name}: nobody is left to count.")
            continue
        passed, reason = _verdict(audit.result, limit, figure)
        if passed is None:
            refusal = refusal or f"{name}: {reason}"
            continue
        caution = " Its people are too few to say much of the population." * audit.too_small
        say(f"{'passed' if passed else 'failed'}: {name}: {reason}{caution}")
        verdicts.append(passed)
    if refusal and all(verdicts):
        raise InputError(refusal)
    audits = counted(len(verdicts), "audit")
    say(
        f"passed: all {audits}."
        if all(verdicts)
        else f"failed: {verdicts.count(False)} of {audits}."
    )
    return all(verdicts)


def _title(audit: Any, controls: tuple[str, ...]) -> str:
    title = f"{audit.model} by {' × '.join(audit.attributes)}"
    if audit.stratum is None:
        return title
    values = audit.stratum if isinstance(audit.stratum, tuple) else (audit.stratum,)
    pairs = zip(controls, map(label_text, values), strict=False)
    return f"{title}, within {', '.join(map('='.join, pairs))}"


def _verdict(result: Any, limit: float, figure: str) -> tuple[bool | None, str]:
    """Whether the result passes, or None if it lacks the figure; and why."""
    of_limit = f"the limit of {limit:.9g}."
    if figure != "sample":
        if result.population is None:
            return None, (
                f"--judge {figure} needs the population's figures, and sums of weights give none. "
                "Pass a row for each person, or --count for numbers of people, or --judge sample."
            )
        value = getattr(result.population, figure)
        name = _FIGURES[figure].format(level=f"{100 * result.population.confidence:.6g}%")
        passed = bool(value <= limit + ROUNDING)
        return passed, f"{name} is {value:.4g}, {'within' if passed else 'above'} {of_limit}"
    lower, upper = result.lower_bound, result.upper_bound
    if upper <= limit + ROUNDING:
        return True, f"the sample's DCP is at most {upper:.9g}, within {of_limit}"
    if lower > limit + ROUNDING:
        return False, f"the sample's DCP is at least {lower:.9g}, above {of_limit}"
    return False, (
        f"the sample's DCP is between {lower:.9g} and {upper:.9g}, so it is not proved to be "
        f"within {of_limit} Narrow the bounds with --method exact, a larger --max-nodes or a "
        "smaller --tol."
    )
