"""Several audits of the same people: by model, by attribute and by stratum."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skdcp._auditor import DCPAuditor
from skdcp._base.errors import InputError, option
from skdcp._base.options import draw_seed
from skdcp._base.progress import progress_bar
from skdcp._comparison_result import ComparedAudit, DCPComparison
from skdcp._counts.columns import as_amounts, check_paired, split_columns
from skdcp._counts.encoding import Encoded, encode
from skdcp._counts.labels import check_unambiguous
from skdcp._counts.rows import Names, Rows, read_rows
from skdcp._counts.table import ConfusionCounts
from skdcp._counts.tally import Tally, in_order, parts
from skdcp._render.text.sizes import is_too_small
from skdcp._render.wording import counted, label_text, listed
from skdcp._result import DCPResult

# More audits than this come from a control feature that is an identifier or a measurement.
MAX_AUDITS = 2000


def compare_dcp(
    y_true: Any,
    y_pred: Any,
    *,
    sensitive_features: Any,
    control_features: Any = None,
    sample_weight: Any = None,
    **auditor_options: Any,
) -> DCPComparison:
    """Audit every model by each protected attribute and by their intersection.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        True class labels.
    y_pred : array-like of shape (n_samples,), or a dict or frame of them
        One model's predicted labels, or several named models'. Each is compared with the first.
    sensitive_features : array-like, frame or dict of columns
        The protected attributes.
    control_features : array-like, frame or dict of columns, optional
        After everyone's, the audits are repeated within each combination of these values.
    sample_weight : array-like of shape (n_samples,), optional
        Survey weights.
    **auditor_options : dict
        Options of :class:`DCPAuditor`. With ``on_missing="drop"``, an audit leaves out only the
        rows that lack one of its own columns, and a difference those that either model lacks.
        Unless ``n_resamples`` is given, an audit with a small p-value gets as many resamples as
        the adjustment for the number of audits needs.

    Returns
    -------
    DCPComparison
        The audits, with ``summary()``, ``to_frame()``, ``plot()`` and ``to_html()``.

    Examples
    --------
    >>> from skdcp import compare_dcp
    >>> people = {"sex": ["f", "f", "m", "m"], "age": ["old", "young", "old", "young"]}
    >>> comparison = compare_dcp(["a"] * 4, ["a", "a", "b", "b"], sensitive_features=people)
    >>> {audit.attributes: audit.result.value for audit in comparison.audits}
    {('sex',): 0.5, ('age',): 0.0, ('sex', 'age'): 0.5}
    """
    auditor = _checked_auditor(auditor_options)
    given = {
        "y_true": _named(y_true, "y_true", "true"),
        "y_pred": _named(y_pred, "y_pred", "model"),
        "sensitive_features": _named(sensitive_features, "sensitive_features", "group"),
    }
    if control_features is not None:
        given["control_features"] = _named(control_features, "control_features", "stratum")
    if sample_weight is not None:
        given["sample_weight"] = _named(sample_weight, "sample_weight", "weight")
    for name in ("y_true", "sample_weight"):
        if len(given.get(name, ())) > 1:
            raise InputError(f"{name} has several columns. Pass one value for each person.", name)
    if len(given["y_pred"]) > 1 and _titles(y_pred) is None:
        raise InputError(
            "y_pred has several columns with no names, so it looks like probabilities. Pass class "
            "labels; several models go in a dict or a frame.",
            "y_pred",
        )
    check_paired([(name, column) for name, columns in given.items() for column in columns.values()])
    weights = None
    if sample_weight is not None:
        weights = as_amounts(*given["sample_weight"].values(), "sample_weight")
    models = {model: encode(column, "y_pred") for model, column in given["y_pred"].items()}
    attributes = _features(given["sensitive_features"], "sensitive_features")
    controls = _features(given.get("control_features", {}), "control_features")
    (true,) = given["y_true"].values()
    columns = [encode(true, "y_true"), *models.values(), *attributes.values(), *controls.values()]
    rows = Tally(columns, None, weights, None if weights is None else weights**2)
    study = _Study(auditor, list(models), list(attributes), list(controls), {}, Names())
    return study.compare(rows, each=True, more_resamples="n_resamples" not in auditor_options)


def compare_counted(
    true: Any,
    models: Mapping[str, Any],
    attributes: Mapping[str, Any],
    controls: Mapping[str, Any] | None = None,
    *,
    people: Any,
    weights: Any = None,
    squares: Any = None,
    each: bool = True,
    orders: Mapping[str, Sequence[Any]] | None = None,
    notes: Sequence[str] = (),
    names: Names | None = None,
    **auditor_options: Any,
) -> DCPComparison:
    """:func:`compare_dcp` for columns that are already tallied, with a label for each entry.

    ``people`` is each entry's number of rows, and ``weights`` and ``squares`` are the sums of their
    weights and squared weights. Weights without squares were summed elsewhere, and give no noise.
    Without ``each``, only the attributes' intersection is audited. ``orders`` has the order of the
    values of any attribute or control feature, by name. ``names`` is for messages, of which its
    ``true`` and ``amount`` are used. Leave ``n_resamples`` out unless the user chose it.
    """
    auditor, controls = _checked_auditor(auditor_options), controls or {}
    names = names or Names()
    named = [(names.true, true), *models.items(), *attributes.items(), *controls.items()]
    columns = [encode(*split_columns(column, name), name) for name, column in named]
    amounts = [
        None if a is None else as_amounts(a, names.amount) for a in (people, weights, squares)
    ]
    names = names._replace(pred="Column", groups="Column")
    study = _Study(auditor, list(models), list(attributes), list(controls), orders or {}, names)
    more_resamples = "n_resamples" not in auditor_options
    comparison = study.compare(Tally(columns, *amounts), each=each, more_resamples=more_resamples)
    return replace(comparison, notes=(*notes, *comparison.notes))


def _checked_auditor(options: dict[str, Any]) -> DCPAuditor:
    """The auditor, with one seed for all audits, so that equal predictions get equal figures."""
    auditor = DCPAuditor(**options)
    auditor._check_options()
    auditor.random_state = draw_seed(auditor.random_state)
    return auditor


def _titles(values: Any) -> list[Any] | None:
    if isinstance(values, Mapping):
        return list(values)
    if (titles := getattr(values, "column_names", getattr(values, "columns", None))) is not None:
        return list(titles)
    name = getattr(values, "name", None)
    return [name] if isinstance(name, str) and name else None


def _named(values: Any, argument: str, default: str) -> dict[Any, Any]:
    """The columns of ``values`` by name. Those that have none are numbered."""
    columns, titles = split_columns(values, argument), _titles(values)
    if not columns:
        raise InputError(f"{argument} has no columns. Pass at least one.", argument)
    titles = _numbered(default, len(columns)) if titles is None else titles
    if not len(columns) == len(titles) == len(set(map(str, titles))):
        raise InputError(f"{argument} needs one column for each name, and no name twice.", argument)
    return dict(zip(titles, columns, strict=True))


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{number}" for number in range(count)]


def _features(columns: dict[Any, Any], argument: str) -> dict[str, Encoded]:
    features = {}
    for name, column in columns.items():
        encoded = encode(column, argument)
        check_unambiguous(encoded.labels, argument)
        split = list(parts(encoded))
        features.update(zip(_numbered(str(name), len(split)), split, strict=True))
    return features


@dataclass(frozen=True)
class _Study:
    """What is compared. A tally's columns: the true label, models, attributes and controls."""

    auditor: DCPAuditor
    models: list[Any]
    attributes: list[str]
    controls: list[str]
    orders: Mapping[str, Sequence[Any]]
    names: Names

    def compare(self, rows: Tally, *, each: bool, more_resamples: bool) -> DCPComparison:
        tally = rows.by(range(len(rows.columns)))
        singles = [(name,) for name in self.attributes] if each else []
        views = list(dict.fromkeys([*singles, tuple(self.attributes)]))
        strata, notes = self._strata(tally, len(views) * len(self.models))
        audits = []
        total = len(strata) * len(views) * len(self.models)
        with progress_bar("Auditing", total, "audits", self.auditor.verbose) as progress:
            for stratum, entries in strata.items():
                for view in views:
                    for model, name in enumerate(self.models):
                        result = self._audit(entries, model, view, stratum)
                        audits.append(
                            ComparedAudit(
                                model=name,
                                attributes=view,
                                stratum=stratum,
                                result=result,
                                too_small=result is None or is_too_small(result),
                            )
                        )
                        progress(len(audits))
        return DCPComparison(audits=tuple(audits), controls=tuple(self.controls), notes=notes)

    def _strata(self, tally: Tally, n_each: int) -> tuple[dict[Any, Tally], tuple[str, ...]]:
        """Everyone's entries and each stratum's, and a note of the rows that are in no stratum."""
        strata, notes, first = {}, [], len(tally.columns) - len(self.controls)
        known, positions = tally, range(first, len(tally.columns))
        missing = tally.is_missing(positions)
        if missing.any() and self.auditor.on_missing != "group":
            assert tally.people is not None
            rows = counted(tally.people[missing].sum(), "row")
            names = listed([label_text(name) for name in self.controls])
            if self.auditor.on_missing == "raise":
                raise InputError(
                    f"The control features ({names}) have missing values in {rows}. Fill them in, "
                    f"or pass {option('on_missing', 'drop')} to leave those rows out of the strata "
                    f"or {option('on_missing', 'group')} to make them a stratum of their own.",
                    "control_features",
                )
            notes.append(f"In no stratum, for missing values in {names}: {rows}.")
            known = tally.take(~missing)
        if self.controls and known.columns[0].codes.size:
            strata = known.strata(positions)
        if (total := (1 + len(strata)) * n_each) > MAX_AUDITS:
            raise InputError(
                f"That makes {total:,} audits, above the limit of {MAX_AUDITS:,}. Compare fewer "
                "models or attributes at once, or bin the control features into fewer values.",
                "control_features" if strata else None,
            )
        order = in_order(list(strata), self.controls, self.orders) if strata else []
        within = {(None,) if key is None else key: known.take(strata[key]) for key in order}
        return {None: tally, **within}, tuple(notes)

    def _positions(self, view: Sequence[str]) -> list[int]:
        return [1 + len(self.models) + self.attributes.index(name) for name in view]

    def _rows(self, tally: Tally, model: int, view: Sequence[str]) -> Rows:
        entries = tally.by([0, 1 + model, *self._positions(view)])
        names = self.names._replace(groups=f"{self.names.groups} {', '.join(map(repr, view))}")
        if len(self.models) > 1 or names.pred != "y_pred":
            names = names._replace(pred=f"{names.pred} {self.models[model]!r}")
        rows = read_rows(
            entries.values(0),
            entries.values(1),
            {name: entries.values(2 + position) for position, name in enumerate(view)},
            entries.people if entries.weights is None else entries.weights,
            on_missing=self.auditor.on_missing,
            names=names,
            multiplicity=entries.people,
        )
        if not any(name in self.orders for name in view):
            return rows
        groups = in_order(rows.groups, view, self.orders)
        place = {label: position for position, label in enumerate(groups)}
        group, cell = np.divmod(rows.cells, len(rows.classes) ** 2)
        moved = np.array([place[label] for label in rows.groups])[group]
        return rows._replace(groups=groups, cells=moved * len(rows.classes) ** 2 + cell)

    def _audit(
        self, tally: Tally, model: int, view: Sequence[str], stratum: Any, **options: Any
    ) -> DCPResult | None:
        auditor = clone(self.auditor).set_params(verbose=False, **options)
        with warnings.catch_warnings():
            if stratum is not None:  # Everyone's audit has already warned of what is in the data.
                warnings.simplefilter("ignore", UserWarning)
                warnings.simplefilter("default", ConvergenceWarning)
            try:
                rows = self._rows(tally, model, view)
            except InputError:
                if stratum is None:
                    raise
                return None  # Everyone's rows passed the same checks, so nobody is left here.
            counts = ConfusionCounts._from_rows(rows, weighted=tally.weights is not None)
            return auditor._audit(counts, None).result_
