"""The commands and their options."""

import argparse
from typing import Any, NoReturn

from skdcp._base.errors import InputError
from skdcp._base.version import VERSION
from skdcp._cli import values

# The library's own choices, which take seconds to import. A test holds these equal to them.
CRITERIA = ("equalized_odds", "equal_opportunity")
DCP_METHODS = ("exact", "greedy+slp", "average+slp", "greedy", "average")
MIN_DCP_METHODS = ("certified", "slp")
ON_MISSING = ("raise", "drop", "group")
UNITS = ("rates", "percent", "counts")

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
    parser.add_argument("--version", action="version", version=f"skdcp {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_audit(commands)
    _add_bound(commands)
    return parser


def _add_audit(commands: Any) -> None:
    parser = commands.add_parser(
        "audit",
        help="measure DCP from true labels, predictions and groups",
        usage="%(prog)s FILE... --true COLUMN --pred COLUMN --group COLUMN [options]",
        description="Measure DCP from a table with one row for each person, or with counts.\n\n"
        "examples:\n  skdcp audit predictions.csv --true y --pred y_hat --group race --group sex\n"
        "  skdcp audit scores.csv --true y --pred score --threshold 0.5 \\\n"
        "      --group race --group age --bin age 25,45 --each --where 'year >= 2020'",
    )
    columns = parser.add_argument_group("columns")
    columns.add_argument("--true", required=True, metavar="COLUMN", help="the true labels")
    _add_list(columns, "--pred", "COLUMN", "the predictions; repeat it to compare models", True)
    _add_group(columns)
    columns.add_argument(
        "--each", action="store_true", help="audit each attribute alone, and their intersection"
    )
    _add_list(columns, "--within", "COLUMN", "repeat the audits for each value of this column")
    amount = columns.add_mutually_exclusive_group()
    amount.add_argument("--count", metavar="COLUMN", help="how many people each row stands for")
    amount.add_argument("--weight", metavar="COLUMN", help="each person's survey weight")
    _add_shaping(parser.add_argument_group("scores, labels and rows"))
    output = _add_output(parser, "exit with 1 unless DCP is at most LIMIT")
    output.add_argument(
        "--judge",
        choices=("sample", "estimate", "low", "high"),
        help="test the sample's DCP (the default), or the population's estimate or a limit of it",
    )
    reading = _add_reading(parser)
    _add_list(reading, "--missing", "TEXT", "a label that means missing, such as NA; repeatable")
    reading.add_argument(
        "--on-missing",
        choices=ON_MISSING,
        default="raise",
        help="stop, leave the rows out, or make a missing group a group (default: raise)",
    )
    reading.add_argument(
        "--as-is",
        action="store_true",
        help="go on where the file looks like counts, two codings, scores or identifiers",
    )
    method = _add_method(parser, DCP_METHODS)
    method.add_argument(
        "--tol", type=values.size, help="the gap between the bounds at which to stop"
    )
    method.add_argument(
        "--n-resamples",
        type=values.whole,
        metavar="N",
        help="resamples for the noise figures; 0 for none",
    )
    method.add_argument(
        "--confidence", type=values.confidence, metavar="LEVEL", help="of each limit, such as 0.95"
    )


def _add_shaping(shaping: Any) -> None:
    _add_list(
        shaping,
        "--threshold",
        "NUMBER",
        "--pred is a score, positive from this value up; once, or once for each --pred",
        type=values.threshold,
    )
    shaping.add_argument(
        "--positive", metavar="LABEL", help="the class of high scores, unless it is 1 or true"
    )
    _add_list(shaping, "--map", ("COLUMN", "OLD", "NEW"), "rewrite a label; repeatable", nargs=3)
    _add_list(shaping, "--bin", ("COLUMN", "EDGES"), "cut a number, as in --bin age 25,45", nargs=2)
    _add_list(
        shaping, "--where", "TEST", "keep the rows that pass, such as 'age >= 18'; repeatable"
    )


def _add_bound(commands: Any) -> None:
    parser = commands.add_parser(
        "bound",
        help="bound the least possible DCP from each group's frequencies alone",
        usage="%(prog)s FILE... --group COLUMN [options]",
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
        choices=UNITS,
        default="rates",
        help="whether each row sums to 1, to 100 or to anything (default: rates)",
    )
    columns.add_argument(
        "--rounding",
        type=values.size,
        metavar="STEP",
        help="the step to which the frequencies were rounded, in their units, such as 0.1",
    )
    _add_performance(parser.add_argument_group("published performance, which raises the bound"))
    _add_output(parser, "exit with 1 if the lower bound is above LIMIT")
    _add_reading(parser)
    method = _add_method(parser, MIN_DCP_METHODS)
    method.add_argument("--rtol", type=values.size, help="the relative gap at which to stop")
    method.add_argument("--atol", type=values.size, help="the absolute gap at which to stop")


def _add_performance(performance: Any) -> None:
    accuracy = performance.add_mutually_exclusive_group()
    accuracy.add_argument(
        "--accuracy", type=values.accuracy, metavar="SHARE", help="everyone's, as 0.82 or 82%%"
    )
    accuracy.add_argument("--accuracy-column", metavar="COLUMN", help="each group's accuracy")
    performance.add_argument(
        "--confusion",
        metavar="FILE",
        help="everyone's confusion matrix, with true labels down the first column",
    )
    performance.add_argument(
        "--performance-rounding",
        type=values.step,
        default=0.0,
        metavar="STEP",
        help="the step to which these were rounded; whole percents are 0.01 or 1%%",
    )


def _add_list(
    group: Any, flag: str, metavar: Any, meaning: str, required: bool = False, **more: Any
) -> None:
    """An option that may be repeated."""
    group.add_argument(
        flag, action="append", default=[], metavar=metavar, help=meaning, required=required, **more
    )


def _add_group(columns: Any) -> None:
    _add_list(
        columns, "--group", "COLUMN", "a protected attribute; repeat it for intersections", True
    )


def _add_output(parser: Any, gate: str) -> Any:
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    output.add_argument("--html", metavar="FILE", help="also write a self-contained report")
    output.add_argument(
        "--max-dcp", type=values.limit, metavar="LIMIT", help=f"{gate}, such as 0.05 or 5%%"
    )
    return output


def _add_reading(parser: Any) -> Any:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="CSV, JSON Lines, Parquet, xlsx, gzip, zip or a folder; - for standard input",
    )
    reading = parser.add_argument_group("reading the file")
    reading.add_argument(
        "--names", type=values.names, metavar="A,B,C", help="the columns of a file with no header"
    )
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    reading.add_argument("--encoding", type=values.encoding, metavar="NAME", help="such as cp1251")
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
    method.add_argument(
        "--max-nodes", type=values.whole, metavar="N", help="the budget of the search"
    )
    method.add_argument("--random-state", type=values.whole, metavar="SEED", help="default: 0")
    method.add_argument(
        "--n-jobs", type=values.n_jobs, metavar="N", help="processes; -1 for all cores"
    )
    return method
