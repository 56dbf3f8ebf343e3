"""A table of true labels, predictions and groups becomes counts, without being held in memory."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from skdcp._base.errors import InputError
from skdcp._counts.rows import Names, read_rows
from skdcp._counts.table import ConfusionCounts
from skdcp._files.amounts import NumberReader, is_percent, readings
from skdcp._files.cells import Cell, tidy
from skdcp._files.header import find_columns
from skdcp._files.labels import Label, read_labels
from skdcp._files.messages import note, quoted, quoted_list
from skdcp._files.table import TOTAL_WORDS, Table
from skdcp._render.wording import counted

# About 400 MB of Python objects, and far more than the cells that a real audit fills.
MAX_COMBINATIONS = 1_000_000


@dataclass(slots=True)
class Entry:
    """The rows that have the same text in all the label columns."""

    first: int  # The number of the first in the file, or 0 if it is not known.
    size: int = 0
    with_point: float = 0.0  # The sum of their amounts, under each decimal mark.
    with_comma: float = 0.0


def read_counts(table: Table, options: Namespace) -> ConfusionCounts:
    """Count the table as the options of ``skdcp audit`` say."""
    named = [("--true", options.true), ("--pred", options.pred)]
    named += [("--group", name) for name in options.group]
    n_labels = len(named)
    amount = options.weight if options.count is None else options.count
    if amount is not None:
        named.append(("--weight" if options.count is None else "--count", amount))
    columns = find_columns(table.header, named)
    names = [tidy(table.header[column]) for column in columns]

    numbers = NumberReader(options.decimal, table.usual_decimal)
    entries = _tally(table, columns, n_labels, numbers, whole=options.count is not None)
    if not entries:
        raise InputError("the file has a header, but no rows of data below it.")
    mark = numbers.choose()
    if options.count is not None:
        if cell := numbers.misfits.get(mark) or numbers.percent_cell(names[-1]):
            raise _not_whole(cell)
    elif amount is not None:
        numbers.check_one_scale(names[-1])

    labels = _label_columns(entries, names[:n_labels], options, numbers.known_mark())
    _check_missing(table, list(entries.values()), labels, names, options.on_missing)
    true, pred, *groups = labels
    _check_classes(set(true) - {None}, set(pred) - {None}, names)
    for name, column in zip(names[2:], groups, strict=False):
        if totals := sorted(map(str, TOTAL_WORDS.intersection(column))):
            note(
                f"counted {quoted_list(totals)} in {quoted(name)} like any other group. If its "
                "rows add up the others, remove them."
            )

    sizes = np.array([entry.size for entry in entries.values()], dtype=float)
    sums = np.array([(entry.with_point, entry.with_comma)[mark] for entry in entries.values()])
    titles = [f"column {quoted(name)}" for name in names]
    rows = read_rows(
        true,
        pred,
        dict(zip(names[2:], groups, strict=False)),
        sizes if amount is None else sums,
        on_missing=options.on_missing,
        names=Names(titles[0], titles[1], " with ".join(titles[2:n_labels]), titles[-1]),
        multiplicity=sizes if options.count is None else sums,
    )
    return ConfusionCounts._from_rows(rows, weighted=options.weight is not None)


def _tally(
    table: Table, columns: Sequence[int], n_labels: int, numbers: NumberReader, *, whole: bool
) -> dict[tuple[str, ...], Entry]:
    amount = columns[-1] if len(columns) > n_labels else None
    name = tidy(table.header[columns[-1]])
    fits: Callable[[float], bool] | None = float.is_integer if whole else None
    batches = table.batches(columns[:n_labels], amount, whole)
    found: Iterable[tuple[int, Sequence[str], int, float | None]] = (
        ((number, cells, 1, None) for number, cells in table.rows(columns))
        if batches is None
        else ((0, *batch) for batch in batches)
    )
    entries: dict[tuple[str, ...], Entry] = {}
    for number, cells, size, total in found:
        key = tuple(cells[:n_labels])
        entry = entries.get(key)
        if entry is None:
            entry = entries[key] = Entry(number)
            if len(entries) > MAX_COMBINATIONS:
                raise InputError(
                    f"--true, --pred and --group have more than {MAX_COMBINATIONS:,} combinations, "
                    "which is the limit. Check that none of them is an identifier or a score."
                )
        entry.size += size
        if amount is not None:
            cell = Cell(cells[-1], name, table.place(number))
            point, comma = numbers.read(cell, fits)
            if whole and not (point.is_integer() or comma.is_integer()):
                raise _not_whole(cell)
            if total is None:
                scale = size / 100 if is_percent(cells[-1]) else size
                point, comma = point * scale, comma * scale
            else:  # Within a batch, the two readings of every amount are in the same ratio.
                point, comma = total, total * (comma / point if point else comma + 1)
            entry.with_point += point
            entry.with_comma += comma
    return entries


def _not_whole(cell: Cell) -> InputError:
    return InputError(
        f"{cell} is not a whole number of people. For survey weights or shares, pass --weight "
        "instead of --count."
    )


def _label_columns(
    entries: dict[tuple[str, ...], Entry],
    names: Sequence[str],
    options: Namespace,
    decimal: str | None,
) -> list[list[Label]]:
    """Each entry's label in each column. True labels and predictions share their spellings."""
    columns = []
    for positions in ([0, 1], *([position] for position in range(2, len(names)))):
        sizes: Counter[str] = Counter()
        for key, entry in entries.items():
            for position in positions:
                sizes[key[position]] += entry.size
        labels = read_labels(
            sizes,
            [names[position] for position in positions],
            missing=options.missing,
            exact=options.exact_labels,
            decimal=decimal,
        )
        columns += [[labels[key[position]] for key in entries] for position in positions]
    return columns


def _check_missing(
    table: Table,
    entries: Sequence[Entry],
    labels: Sequence[Sequence[Label]],
    names: Sequence[str],
    on_missing: str,
) -> None:
    """The library's own check, with the place in the file and the command's own options."""
    for position, column in enumerate(labels):
        is_group = position >= 2
        empty = [entry for entry, label in zip(entries, column, strict=True) if label is None]
        if not empty or (is_group and on_missing == "group"):
            continue
        fault = f"{quoted(names[position])} has no value in "
        fault += counted(sum(entry.size for entry in empty), "row")
        if place := table.place(min(entry.first for entry in empty)):
            fault += f", first on {place}"
        if on_missing == "drop":
            note(f"{fault}; left out.")
            continue
        grouping = ", or --on-missing group to make them a group" if is_group else ""
        raise InputError(
            f"{fault}. Fill them in, or pass --on-missing drop to leave them out{grouping}."
        )


def _check_classes(true: set[Label], pred: set[Label], names: Sequence[str]) -> None:
    """As text, scores and labels of another kind would pass for classes."""
    scores = sorted(str(label) for label in pred - true if _is_fraction(str(label)))
    if scores and not (true & pred and any(_is_fraction(str(label)) for label in true)):
        raise InputError(
            f"{quoted(names[1])} holds numbers such as {quoted(scores[0])}, which look like "
            "scores or probabilities. Give --pred the column of predicted classes."
        )
    if true and pred and true.isdisjoint(pred):
        raise InputError(
            f"{quoted(names[0])} holds {quoted_list(sorted(map(str, true)))}, but "
            f"{quoted(names[1])} holds {quoted_list(sorted(map(str, pred)))}, so no prediction "
            "could be correct. Write the classes in the same way in both columns."
        )


def _is_fraction(text: str) -> bool:
    values = [value for value in readings(text) if value is not None and math.isfinite(value)]
    return bool(values) and (is_percent(text) or not values[0].is_integer())
