"""Running ``audit`` and ``bound``: read, solve, print, and judge against the limit."""

import inspect
import json
import sys
from argparse import Namespace
from typing import Any

from skdcp._auditor import DCPAuditor
from skdcp._cli.output import check_writable, write_atomically
from skdcp._counts.published import Labelled
from skdcp._counts.table import ConfusionCounts
from skdcp._files.frequencies import FrequencyTable, read_frequencies
from skdcp._files.header import Wanted
from skdcp._files.messages import say
from skdcp._files.predictions import read_counts
from skdcp._files.source import open_table
from skdcp._min_auditor import MinDCPAuditor


def run(options: Namespace) -> bool:
    """Do the command, and return whether the result passes ``--max-dcp``."""
    if options.html is not None:
        check_writable(options.html, options.file)
    result = _solve(load(options), options)
    if options.html is not None:
        write_atomically(options.html, result.to_html())
    if options.json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        print(result.summary())
    sys.stdout.flush()  # A full disk or a closed pipe must fail here, not after the verdict.
    return options.max_dcp is None or _judge(result, options.max_dcp, options.command)


def load(options: Namespace) -> ConfusionCounts | FrequencyTable:
    """What the command's file holds."""
    is_audit = options.command == "audit"
    names = [*options.group, options.weight]
    names += [options.true, options.pred, options.count] if is_audit else []
    prefixes = [] if is_audit else [options.true_prefix, options.pred_prefix]
    wanted = Wanted([name for name in names if name is not None], prefixes)
    with open_table(options.file, wanted, encoding=options.encoding, sheet=options.sheet) as table:
        return read_counts(table, options) if is_audit else read_frequencies(table, options)


def _solve(data: ConfusionCounts | FrequencyTable, options: Namespace) -> Any:
    if isinstance(data, ConfusionCounts):
        return _auditor(DCPAuditor, options).fit_counts(data).result_
    true, pred = (Labelled(side, data.groups, data.classes) for side in (data.true, data.pred))
    return _auditor(MinDCPAuditor, options).fit(true, pred, data.weights).result_


def _auditor(kind: Any, options: Namespace) -> Any:
    given = {key: getattr(options, key, None) for key in inspect.signature(kind).parameters}
    settings = {key: value for key, value in given.items() if value is not None}
    return kind(**settings, verbose=sys.stderr.isatty())


def _judge(result: Any, limit: float, command: str) -> bool:
    """``audit`` must prove that the limit is kept. ``bound`` can only prove that it is broken."""
    lower, upper = result.lower_bound, result.upper_bound
    if lower > limit:
        say(f"failed: DCP is at least {lower:.9g}, above the limit of {limit:.9g}.")
        return False
    if command == "bound":
        say(
            f"passed: the lower bound, {lower:.9g}, is within the limit of {limit:.9g}. "
            "Frequencies alone cannot show that the DCP itself is."
        )
        return True
    if upper > limit:
        say(
            f"failed: DCP is between {lower:.9g} and {upper:.9g}, so it is not proved to be within "
            f"the limit of {limit:.9g}. Narrow the bounds with --method exact, a larger "
            "--max-nodes or a smaller --tol."
        )
        return False
    say(f"passed: DCP is at most {upper:.9g}, within the limit of {limit:.9g}.")
    return True
