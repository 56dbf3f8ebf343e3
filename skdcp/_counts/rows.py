"""Rows of true label, prediction and group become cells of the count table."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from skdcp._base.errors import InputError
from skdcp._base.options import check_choice
from skdcp._base.types import BoolArray, FloatArray, IntArray
from skdcp._counts import labels as labelling
from skdcp._counts.columns import as_amounts, check_paired, column_titles, split_columns
from skdcp._counts.encoding import Encoded, encode, intersect

ON_MISSING = ("raise", "drop", "group")
# 400 MB of floats: 1,000 classes in 50 groups, or two classes in 12 million.
MAX_CELLS = 50_000_000
# With fewer values than this, an attribute is taken to be categorical whatever they look like.
_FEW_VALUES = 12


class Names(NamedTuple):
    """What the user called each input, for error messages."""

    true: str = "y_true"
    pred: str = "y_pred"
    groups: str = "sensitive_features"
    amount: str = "sample_weight"


class Rows(NamedTuple):
    """The rows that were kept, each as a flat index into ``array[group, true, pred]``."""

    cells: IntArray
    amounts: FloatArray | None
    groups: list[Any]
    classes: list[Any]
    n_dropped: int
    attributes: tuple[str, ...]

    def tabulate(self) -> FloatArray:
        """The table ``array[group, true, pred]``."""
        shape = len(self.groups), len(self.classes), len(self.classes)
        flat = np.bincount(self.cells, self.amounts, minlength=int(np.prod(shape)))
        return flat.astype(np.float64, copy=False).reshape(shape)


def read_rows(
    y_true: Any,
    y_pred: Any,
    groups: Any,
    amounts: Any = None,
    *,
    on_missing: str,
    names: Names,
    multiplicity: FloatArray | None = None,
) -> Rows:
    """Check and encode the rows.

    ``amounts`` is what each row adds to its cell. ``multiplicity`` is how many people each row
    stands for in messages and in ``n_dropped``, when the rows are already counted.
    """
    check_choice("on_missing", on_missing, ON_MISSING)
    true_column, pred_column = _target(y_true, names.true), _target(y_pred, names.pred)
    group_columns = split_columns(groups, names.groups)
    if not group_columns:
        raise InputError(f"{names.groups} has no columns. Pass at least one protected attribute.")
    named = [(names.true, true_column), (names.pred, pred_column)]
    named += [(names.groups, column) for column in group_columns]
    if amounts is not None:
        amounts, *others = split_columns(amounts, names.amount)
        if others:
            raise InputError(f"{names.amount} has several columns. Pass one number for each row.")
        named.append((names.amount, amounts))
    check_paired(named)
    if amounts is not None:
        amounts = as_amounts(amounts, names.amount)

    true, pred = encode(true_column, names.true), encode(pred_column, names.pred)
    group = intersect([encode(column, names.groups) for column in group_columns])
    group = _widen_missing(group)

    def people(mask: BoolArray) -> int:
        return int(mask.sum() if multiplicity is None else multiplicity[mask].sum())

    dropped = np.zeros(len(true.codes), dtype=bool)
    for column, name in ((true, names.true), (pred, names.pred), (group, names.groups)):
        missing = _missing_rows(column)
        if missing is None or (column is group and on_missing == "group"):
            continue
        if on_missing != "drop":
            raise _missing_error(name, people(missing), is_group=column is group)
        dropped |= missing
    if dropped.all():
        raise InputError(
            f"Every row has a missing value in {names.true}, {names.pred} or {names.groups}, so "
            "nothing is left to count. Check that these are the right columns."
        )
    if dropped.any():
        true, pred, group = (Encoded(c.codes[~dropped], c.labels) for c in (true, pred, group))
        amounts = None if amounts is None else amounts[~dropped]
    if amounts is not None and not amounts.any():
        raise InputError(
            f"{names.amount} is 0 in every row counted. Give some row a positive amount."
        )

    classes = _classes(_used(true), _used(pred), names)
    group_labels = labelling.sorted_labels(_used(group))
    check_size(len(group_labels), len(classes))
    labelling.check_unambiguous(group_labels, names.groups)
    _warn_if_not_categorical(group_labels, people(~dropped), names.groups)
    size = len(classes)
    cells = _positions(group, group_labels, size * size)
    cells += _positions(true, classes, size)
    cells += _positions(pred, classes, 1)
    return Rows(cells, amounts, group_labels, classes, people(dropped), column_titles(groups))


def check_size(n_groups: int, n_classes: int) -> None:
    """Refuse a table past the documented limit, before it is allocated."""
    if n_groups * n_classes**2 > MAX_CELLS:
        raise InputError(
            f"{n_groups:,} groups and {n_classes:,} classes make {n_groups * n_classes**2:,} "
            f"cells, above the limit of {MAX_CELLS:,}. Check that the labels are classes and the "
            "groups are not identifiers, or bin them into fewer values."
        )


def _target(values: Any, name: str) -> Any:
    columns = split_columns(values, name)
    if len(columns) != 1:
        raise _not_labels_error(name, f"has {len(columns)} columns")
    return columns[0]


def _not_labels_error(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} {cause}, so it looks like probabilities, scores or a multilabel target. Pass one "
        "class label for each person, such as the output of predict(), not predict_proba(); "
        "audit a multilabel target one column at a time."
    )


def _missing_error(name: str, count: int, *, is_group: bool) -> InputError:
    way_out = 'Fill them in, or pass on_missing="drop" to leave those rows out'
    if is_group:
        way_out += ' or on_missing="group" to make them a group of their own'
    return InputError(f"{name} has missing values in {count:,} row{'s' * (count != 1)}. {way_out}.")


def _widen_missing(group: Encoded) -> Encoded:
    """Among tuples, a bare missing value is one whose every part is missing."""
    width = max(len(labelling.parts_of(label)) for label in group.labels)
    if width == 1:
        return group
    return Encoded(group.codes, [(None,) * width if g is None else g for g in group.labels])


def _missing_rows(column: Encoded) -> BoolArray | None:
    is_missing = np.array([None in labelling.parts_of(label) for label in column.labels])
    if is_missing.any() and (rows := is_missing[column.codes]).any():
        return rows
    return None


def _used(column: Encoded) -> list[Any]:
    seen = np.zeros(len(column.labels), dtype=bool)
    seen[column.codes] = True
    return list(dict.fromkeys(column.labels[code] for code in np.flatnonzero(seen).tolist()))


def _positions(column: Encoded, labels: list[Any], stride: int) -> IntArray:
    position = {label: index * stride for index, label in enumerate(labels)}
    return np.array([position.get(label, 0) for label in column.labels], np.intp)[column.codes]


def _classes(true: list[Any], pred: list[Any], names: Names) -> list[Any]:
    for labels, name in ((true, names.true), (pred, names.pred)):
        for label in labels:
            if isinstance(label, tuple | frozenset):
                raise _not_labels_error(name, "holds several values in a row")
            if labelling.is_fractional(label):
                raise _not_labels_error(name, f"holds continuous values such as {label:g}")
        labelling.check_unambiguous(labels, name)
    true_kinds, pred_kinds = (set(map(labelling.kind_of, labels)) for labels in (true, pred))
    if true_kinds.isdisjoint(pred_kinds):
        raise InputError(
            f"{names.true} holds labels such as {true[0]!r} but {names.pred} holds labels such as "
            f"{pred[0]!r}, so no prediction could be correct. Convert both to the same type."
        )
    classes = labelling.sorted_labels(dict.fromkeys(true + pred))
    labelling.check_unambiguous(classes, f"{names.true} with {names.pred}")
    return classes


def _warn_if_not_categorical(groups: Iterable[Any], n_people: int, name: str) -> None:
    for attribute in zip(*map(labelling.parts_of, groups), strict=True):
        values = set(attribute)
        if len(values) > _FEW_VALUES and (
            len(values) > n_people / 2 or any(map(labelling.is_fractional, values))
        ):
            warnings.warn(
                f"{name} has an attribute with {len(values):,} different values in {n_people:,} "
                "rows, so it looks continuous or like an identifier. Each value is its own group, "
                "and tiny groups inflate DCP. Bin it first, for example with pandas.qcut.",
                UserWarning,
                stacklevel=4,
            )
            return
