"""The commands and their options."""

import argparse
import io
import math
from importlib.metadata import version
from typing import Any, NoReturn

from skdcp._base.errors import InputError
from skdcp._counts.criteria import CRITERIA
from skdcp._counts.margins import TOTALS
from skdcp._counts.rows import ON_MISSING
from skdcp._solver.aggregate.solve import METHODS as MIN_DCP_METHODS
from skdcp._solver.known.methods import METHODS as DCP_METHODS

_EXIT_STATUS = """exit status:
  0  done, and within --max-dcp if it was given
  1  not within --max-dcp
  2  bad input or options
  3  any other failure"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(
            allow_abbrev=False,
            epilog=_EXIT_STATUS,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **settings,
        )
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _Once(argparse.Action):
    """Stores a value, and refuses a second one, which argparse would let replace it."""

    def __call__(
        self, parser: Any, namespace: Any, values: Any, option_string: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("given", set())
        if self.dest in given:
            parser.error(f"{option_string} is given twice")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


def build_parser() -> argparse.ArgumentParser:
    """The parser. An option of an auditor that is not given is None, so that its default holds."""
    parser = _Parser(
        prog="skdcp",
        description="What fraction of people does a classifier treat differently because of\n"
        "their group? That is its Disparate Conditional Prediction (DCP).",
    )
    parser.add_argument("--version", action="version", version=f"skdcp {version('skdcp')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_audit(commands)
    _add_bound(commands)
    return parser


def _add_audit(commands: Any) -> None:
    parser = commands.add_parser(
        "audit",
        help="measure DCP from true labels, predictions and groups",
        usage="%(prog)s FILE --true COLUMN --pred COLUMN --group COLUMN [options]",
        description="Measure DCP from a table with one row for each person, or with counts.\n\n"
        "example:\n  skdcp audit predictions.csv --true y --pred y_hat --group race --group sex",
    )
    columns = parser.add_argument_group("columns")
    columns.add_argument("--true", required=True, metavar="COLUMN", help="the true labels")
    columns.add_argument("--pred", required=True, metavar="COLUMN", help="the predicted labels")
    _add_group(columns)
    amount = columns.add_mutually_exclusive_group()
    amount.add_argument("--count", metavar="COLUMN", help="how many people each row stands for")
    amount.add_argument(
        "--weight", metavar="COLUMN", help="survey weights, which give no figures for noise"
    )
    _add_output(parser, "exit with 1 unless the upper bound is at most LIMIT")
    reading = _add_reading(parser)
    reading.add_argument(
        "--missing",
        action="append",
        default=[],
        metavar="TEXT",
        help="a label that means missing, such as NA; repeatable (default: only empty cells)",
    )
    reading.add_argument(
        "--on-missing",
        choices=ON_MISSING,
        default="raise",
        help="stop, leave the rows out, or make a missing group a group (default: raise)",
    )
    method = _add_method(parser, DCP_METHODS)
    method.add_argument("--tol", type=float, help="the gap between the bounds at which to stop")
    method.add_argument(
        "--n-resamples", type=int, metavar="N", help="resamples for the noise figures; 0 for none"
    )
    method.add_argument(
        "--confidence", type=float, metavar="LEVEL", help="of the noise limits, such as 0.95"
    )


def _add_bound(commands: Any) -> None:
    parser = commands.add_parser(
        "bound",
        help="bound the least possible DCP from each group's frequencies alone",
        usage="%(prog)s FILE --group COLUMN [options]",
        description="Bound the least DCP that any classifier with these frequencies can have.\n"
        "The table has one row for each group, and two columns for each class.\n\n"
        "example:\n  skdcp bound frequencies.csv --group region --weight population "
        "--units percent",
    )
    columns = parser.add_argument_group("columns")
    _add_group(columns)
    columns.add_argument(
        "--weight", metavar="COLUMN", help="each group's size; optional with --units counts"
    )
    for side, kind in (("true", "true"), ("pred", "predicted")):
        columns.add_argument(
            f"--{side}-prefix",
            default=f"{side}_",
            metavar="TEXT",
            help=f"how the columns of {kind} frequencies begin (default: {side}_)",
        )
    columns.add_argument(
        "--units",
        choices=tuple(TOTALS),
        default="rates",
        help="whether each row sums to 1, to 100 or to anything (default: rates)",
    )
    columns.add_argument(
        "--rounding",
        type=float,
        metavar="STEP",
        help="the step to which the frequencies were rounded, in their units, such as 0.1",
    )
    _add_output(parser, "exit with 1 if the lower bound is above LIMIT")
    _add_reading(parser)
    method = _add_method(parser, MIN_DCP_METHODS)
    method.add_argument("--rtol", type=float, help="the relative gap at which to stop")
    method.add_argument("--atol", type=float, help="the absolute gap at which to stop")


def _add_group(columns: Any) -> None:
    columns.add_argument(
        "--group",
        action="append",
        required=True,
        metavar="COLUMN",
        help="a protected attribute; repeat it for intersections",
    )


def _add_output(parser: Any, gate: str) -> None:
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    output.add_argument("--html", metavar="FILE", help="also write a self-contained report")
    output.add_argument(
        "--max-dcp", type=_limit, metavar="LIMIT", help=f"{gate}, such as 0.05 or 5%%"
    )


def _add_reading(parser: Any) -> Any:
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, gzip, Parquet or xlsx; - for standard input"
    )
    reading = parser.add_argument_group("reading the file")
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    reading.add_argument("--encoding", type=_encoding, metavar="NAME", help="such as cp1251")
    reading.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, '.' or ','"
    )
    reading.add_argument(
        "--exact-labels",
        action="store_true",
        help="keep apart labels that differ only in letter case or Unicode form",
    )
    return reading


def _add_method(parser: Any, methods: tuple[str, ...]) -> Any:
    method = parser.add_argument_group("method (the defaults are those of the Python auditor)")
    method.add_argument("--criterion", choices=CRITERIA, help=f"default: {CRITERIA[0]}")
    method.add_argument("--method", choices=methods, help=f"default: {methods[0]}")
    method.add_argument("--max-nodes", type=int, metavar="N", help="the budget of the search")
    method.add_argument("--random-state", type=int, metavar="SEED", help="default: 0")
    method.add_argument("--n-jobs", type=int, metavar="N", help="processes; -1 for all cores")
    return method


def _limit(text: str) -> float:
    try:
        limit = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        limit = math.nan
    # No DCP exceeds 1, so a limit of 1 is a slip for 1%, and a gate that could never fail.
    if not 0 <= limit < 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a fraction below 1, such as 0.05, or a percentage, such as 5%"
        )
    return limit


def _encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=name)
    except LookupError:
        raise argparse.ArgumentTypeError(
            f"{name!r} is not a known encoding, such as utf-8, cp1252 or gbk"
        ) from None
    return name
