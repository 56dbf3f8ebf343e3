"""A table with a row for each group becomes the two tables of frequencies and the weights."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from skdcp._base.errors import InputError
from skdcp._base.types import FloatArray
from skdcp._counts.labels import sorted_labels
from skdcp._files.amounts import NumberReader, is_percent
from skdcp._files.cells import Cell, fold, tidy
from skdcp._files.header import filled, find_columns, words
from skdcp._files.labels import Label, read_labels
from skdcp._files.messages import note, quoted, quoted_list
from skdcp._files.table import TOTAL_WORDS, Row, Table

MAX_GROUPS = 100_000  # More rows than this are people, not groups.
# Published totals agree with their rounded parts to about this share, and real groups do not.
TOTAL_TOLERANCE = 0.005


class FrequencyTable(NamedTuple):
    """``true`` and ``pred`` are (groups, classes)."""

    groups: list[Label | tuple[Label, ...]]
    classes: list[Label]
    true: FloatArray
    pred: FloatArray
    weights: FloatArray | None


def read_frequencies(table: Table, options: Namespace) -> FrequencyTable:
    """Read the table as the options of ``skdcp bound`` say."""
    named = [("--group", name) for name in options.group]
    if options.weight is not None:
        named.append(("--weight", options.weight))
    elif options.units != "counts":
        raise InputError(
            f"with --units {options.units}, nothing says how large each group is. Pass --weight "
            "with a column of group sizes, or --units counts if the file has numbers of people."
        )
    columns = find_columns(table.header, named)
    classes, true_columns, pred_columns = _class_columns(table.header, columns, options)
    columns += true_columns + pred_columns
    names = [tidy(table.header[column]) for column in columns]
    rows = list(islice(table.rows(columns), MAX_GROUPS + 1))
    if not rows:
        raise InputError("the file has a header, but no rows of data below it.")
    if len(rows) > MAX_GROUPS:
        raise InputError(
            f"the file has more than {MAX_GROUPS:,} rows, which is the limit. It needs one row "
            "for each group; for one row for each person, use skdcp audit."
        )

    numbers = NumberReader(options.decimal, table.usual_decimal)
    n_attributes = len(options.group)
    readings = np.empty((len(rows), len(columns) - n_attributes, 2))
    for position, (number, cells) in enumerate(rows):
        for index in range(n_attributes, len(columns)):
            cell = Cell(cells[index], names[index], table.place(number))
            is_share = index >= len(named) and options.units != "counts"
            both = numbers.read(cell, (lambda value: value <= 100) if is_share else None)
            scale = 100 if is_share and options.units == "rates" and is_percent(cell.text) else 1
            readings[position, index - n_attributes] = np.divide(both, scale)
    values = readings[:, :, numbers.choose()]
    for name in names[len(named) :]:
        if options.units == "counts" and (percent := numbers.percent_cell(name)):
            raise InputError(f"{percent} is a percentage, not a count. Pass --units percent.")
    weights = None
    if options.weight is not None:
        numbers.check_one_scale(names[n_attributes])
        weights = values[:, 0]

    groups = _groups(table, rows, names[:n_attributes], options, numbers.known_mark())
    true, pred = np.split(values[:, -2 * len(classes) :], 2, axis=1)
    _note_totals(groups, true, weights)
    return FrequencyTable(groups, classes, true, pred, weights)


def _class_columns(
    header: Sequence[str], taken: Sequence[int], options: Namespace
) -> tuple[list[Label], list[int], list[int]]:
    """The classes in sorted order, with the true and the predicted column of each."""
    prefixes = {"--true-prefix": options.true_prefix, "--pred-prefix": options.pred_prefix}
    if fold(options.true_prefix) == fold(options.pred_prefix):
        raise InputError("--true-prefix and --pred-prefix are the same. Give each its own.")
    free = {column: tidy(name) for column, name in enumerate(header) if column not in taken}
    suffixes = _suffixes(free, prefixes, fold)
    if not any(suffixes.values()):
        suffixes = _suffixes(free, prefixes, words)
    for option, found in suffixes.items():
        if len(found) < 2:
            raise InputError(
                f"{option}: each class needs a column whose name begins with "
                f"{quoted(prefixes[option])}, and there must be two or more. The columns are "
                f"{quoted_list(filled(header))}."
            )
    spellings = Counter(suffix for found in suffixes.values() for suffix in found.values())
    labels = read_labels(
        spellings, list(prefixes.values()), missing=None, exact=options.exact_labels, decimal="."
    )
    classes = sorted_labels(set(labels.values()))
    columns: list[list[int]] = []
    for option, found in suffixes.items():
        columns.append([])
        for label in classes:
            matches = [column for column, suffix in found.items() if labels[suffix] == label]
            if len(matches) != 1:
                raise InputError(
                    f"the class {quoted(label)} needs one column "
                    f"{quoted(f'{prefixes[option]}{label}')}, but has {len(matches)}. Give each "
                    "class one true and one predicted column, of zeros if need be."
                )
            columns[-1] += matches
    return classes, columns[0], columns[1]


def _suffixes(
    names: Mapping[int, str], prefixes: Mapping[str, str], key: Callable[[str], str]
) -> dict[str, dict[int, str]]:
    """For each option, the columns that begin with its prefix, and the rest of their names."""
    suffixes: dict[str, dict[int, str]] = {option: {} for option in prefixes}
    for column, name in names.items():
        # The longer prefix is tried first, so that y_hat_a is no true column under y_.
        for option in sorted(prefixes, key=lambda option: -len(prefixes[option])):
            if suffix := _after(name, prefixes[option], key):
                if fold(suffix) == "total":
                    raise InputError(
                        f"the column {quoted(name)} would count as a class. Remove it if it adds "
                        "up the others, and otherwise give the class another name."
                    )
                suffixes[option][column] = suffix
                break
    return suffixes


def _after(name: str, prefix: str, key: Callable[[str], str]) -> str:
    """What follows ``prefix`` in ``name``, if it begins so. A key can differ in length."""
    # A letter is added to both, so that a space at the end of either is compared too.
    ends = (end for end in range(len(name)) if key(name[:end] + "x") == key(prefix + "x"))
    return tidy(name[next(ends, len(name)) :])


def _groups(
    table: Table, rows: Sequence[Row], names: Sequence[str], options: Namespace, decimal: str | None
) -> list[Label | tuple[Label, ...]]:
    attributes = []
    for position, name in enumerate(names):
        cells = [row[position] for _, row in rows]
        labels = read_labels(
            Counter(cells), [name], missing=None, exact=options.exact_labels, decimal=decimal
        )
        attributes.append([labels[cell] for cell in cells])
    first_rows: dict[Label | tuple[Label, ...], int] = {}
    for (number, _), parts in zip(rows, zip(*attributes, strict=True), strict=True):
        group = parts if len(parts) > 1 else parts[0]
        if None in parts:
            raise InputError(
                f"{quoted(names[parts.index(None)])} has no value on {table.place(number)}. "
                "Name the group, or remove the row."
            )
        if first_rows.setdefault(group, number) != number:
            raise InputError(
                f"the group {quoted(group)} is on {table.place(first_rows[group])} and again on "
                f"{table.place(number)}. Keep one row for each group: if the file covers several "
                "years or models, cut out one of them."
            )
    return list(first_rows)


def _note_totals(groups: Sequence[object], true: FloatArray, weights: FloatArray | None) -> None:
    """Point out a row such as the whole country's, which would halve every other row's weight."""
    totals = true.sum(axis=1)
    sizes = totals if weights is None else weights
    people = true * np.divide(sizes, totals, out=np.zeros_like(totals), where=totals > 0)[:, None]
    distance = np.abs(2 * people - people.sum(axis=0)).max(axis=1)
    for group, is_sum in zip(groups, distance < TOTAL_TOLERANCE * sizes, strict=True):
        if (is_sum and len(groups) > 2) or group in TOTAL_WORDS:
            note(
                f"counted {quoted(group)} like any other group, though it looks like the total of "
                "the others. If it is, remove its row."
            )
