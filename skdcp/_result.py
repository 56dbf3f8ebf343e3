"""What an audit with known labels finds."""

from dataclasses import dataclass, fields
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from skdcp._base.types import FloatArray, IntArray
from skdcp._counts.table import ConfusionCounts, restore_read_only
from skdcp._render import tables
from skdcp._render.data import as_dict
from skdcp._render.names import group_names
from skdcp._render.pages import audit as pages
from skdcp._render.text import audit as text

if TYPE_CHECKING:
    import pandas


class Frozen:
    """A frozen dataclass whose arrays are read-only too, and which compares by value."""

    def __post_init__(self) -> None:
        restore_read_only(self, vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_read_only(self, state)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))  # type: ignore[arg-type]
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)


class Finding(Frozen):
    """The result of either kind of audit, which can be stored as data or shown as a page."""

    # The modules that word this kind of result and lay it out.
    _text: ClassVar[ModuleType]
    _pages: ClassVar[ModuleType]

    def summary(self) -> str:
        """The finding in plain words.

        Returns
        -------
        str
            Text to print.
        """
        return str(self._text.summary(self))

    def to_dict(self) -> dict[str, Any]:
        """Everything in the result, ready for :func:`json.dumps`.

        Returns
        -------
        dict
            Keyed by attribute name, with a ``format_version``.
        """
        return as_dict(self, **self._derived())

    def to_html(self) -> str:
        """A report to hand over, as one self-contained page. Needs the ``report`` extra.

        Returns
        -------
        str
            The page's HTML.
        """
        return str(self._pages.page(self))

    def _repr_html_(self) -> str:
        return str(self._pages.notebook(self))

    def _derived(self) -> dict[str, Any]:
        return {}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NoiseResult(Frozen):
    """How much of a sample's DCP chance could explain. Found at :attr:`DCPResult.noise`.

    The permutation p-value is exact. The confidence limits, and everything with survey weights,
    are checked by simulation rather than proved.

    Attributes
    ----------
    floor : float
        The DCP that a perfectly fair classifier would show, on average, on this sample.
    p_value : float
        The chance that a fair classifier shows at least the observed DCP.
    lower_limit, upper_limit : float
        One-sided confidence limits for the DCP of the population that was sampled.
    confidence : float
        The level of each limit.
    null_values : ndarray of shape (n_resamples,)
        The DCP of each resample of a fair classifier.

    Examples
    --------
    >>> from skdcp import ConfusionCounts, DCPAuditor
    >>> counts = ConfusionCounts([[[90, 10], [10, 90]], [[60, 40], [10, 90]]])
    >>> DCPAuditor().fit_counts(counts).result_.noise.p_value
    0.005
    """

    floor: float
    p_value: float
    lower_limit: float
    upper_limit: float
    confidence: float
    null_values: FloatArray

    def __repr__(self) -> str:
        names = ("floor", "p_value", "lower_limit", "upper_limit", "confidence")
        return f"NoiseResult({', '.join(f'{name}={getattr(self, name):.4g}' for name in names)})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationResult(Frozen):
    """An estimate of the DCP of the population sampled. Found at :attr:`DCPResult.population`.

    It rests on a model of how groups' rates resemble each other, and is checked by simulation
    rather than proved. A small sample pulls it toward 0, so judge a classifier by ``high``.

    Attributes
    ----------
    estimate : float
        The population's DCP, as a fraction of its people.
    low, high : float
        Its interval. Each is a one-sided limit at ``confidence``.
    confidence : float
        The level of each limit.
    contributions : ndarray of shape (n_groups, n_classes)
        The share of ``estimate`` from each group and true label.
    group_rates, class_rates : ndarray of shape (n_groups, 3) and (n_classes, 3)
        The share of each group, or true label, that is treated differently: its estimate, low and
        high. These limits make no allowance for the number of rows.
    findings : ndarray of shape (n_findings, 3)
        The positions of each group and true label that the evidence shows to be treated
        differently, allowing for how many were looked at, and of the outcome whose rate departs
        most clearly from other groups'. The largest contribution comes first.

    Examples
    --------
    >>> from skdcp import ConfusionCounts, DCPAuditor
    >>> counts = ConfusionCounts([[[900, 100], [100, 900]], [[300, 200], [50, 450]]])
    >>> population = DCPAuditor().fit_counts(counts).result_.population
    >>> round(population.estimate, 2), population.findings
    (0.06, array([[1, 0, 1]]))
    """

    estimate: float
    low: float
    high: float
    confidence: float
    contributions: FloatArray
    group_rates: FloatArray
    class_rates: FloatArray
    findings: IntArray

    def __repr__(self) -> str:
        names = ("estimate", "low", "high", "confidence")
        figures = ", ".join(f"{name}={getattr(self, name):.4g}" for name in names)
        return f"PopulationResult({figures})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DCPResult(Finding):
    """The DCP of a classifier, with its bounds and its explanation.

    Every figure is a fraction of the whole population.

    Attributes
    ----------
    lower_bound, upper_bound : float
        The DCP of ``counts`` lies between them.
    is_exact : bool
        Whether the bounds are within ``tol`` of each other.
    counts : ConfusionCounts
        What was audited. Its ``groups`` and ``classes`` label the arrays here.
    baseline : ndarray of shape (n_classes, n_outcomes)
        The common prediction rates that attain ``value``. Others may attain it too.
    excess : ndarray of shape (n_groups, n_classes, n_outcomes)
        The people who depart from the baseline, by group, true label and what they are predicted
        instead. It sums to ``value``.
    outcomes : ndarray of shape (n_classes, n_classes)
        ``outcomes[true, pred]`` is the outcome that a prediction counts as. Under equalized odds
        it is ``pred``; under equal opportunity, 0 for correct and 1 for wrong.
    noise : NoiseResult or None
        ``None`` if ``n_resamples`` was 0, or the counts are weights with no rows behind them.
    sample_sizes : ndarray of shape (n_groups,) or None
        The people sampled in each group, where that is known. With survey weights it is the
        effective number, ``sum(w) ** 2 / sum(w ** 2)``.
    criterion : str
        ``"equalized_odds"``, ``"equal_opportunity"``, or ``"custom"`` for a callable.
    method, tol, max_nodes, n_resamples
        The auditor's settings.
    n_nodes : int
        How much of ``max_nodes`` the search used.
    population : PopulationResult or None
        The estimate for the population that was sampled. ``None`` whenever ``noise`` is, and in
        results that version 0.1.0 stored.
    notes : tuple of str
        What a reader should know of how the data came to be counted, such as rows left out.

    Examples
    --------
    >>> from skdcp import ConfusionCounts, DCPAuditor
    >>> counts = ConfusionCounts([[[90, 10], [10, 90]], [[45, 55], [10, 90]]])
    >>> result = DCPAuditor().fit_counts(counts).result_
    >>> result.contributions.round(3)
    array([[0.   , 0.   ],
           [0.125, 0.   ]])
    """

    lower_bound: float
    upper_bound: float
    is_exact: bool
    counts: ConfusionCounts
    baseline: FloatArray
    excess: FloatArray
    outcomes: IntArray
    noise: NoiseResult | None
    sample_sizes: FloatArray | None
    criterion: str
    method: str
    tol: float
    max_nodes: int
    n_nodes: int
    n_resamples: int
    population: PopulationResult | None = None
    notes: tuple[str, ...] = ()

    _text: ClassVar[ModuleType] = text
    _pages: ClassVar[ModuleType] = pages

    @property
    def value(self) -> float:
        """The DCP if ``is_exact``, and otherwise its upper bound."""
        return self.upper_bound

    @property
    def contributions(self) -> FloatArray:
        """The share of ``value`` from each group and true label: (n_groups, n_classes)."""
        return self.excess.sum(axis=2)

    def by_group(self, split: bool = False) -> "pandas.DataFrame":
        """Where the DCP comes from, by group.

        Parameters
        ----------
        split : bool, default=False
            Whether to index by the attributes, under their names: a MultiIndex for intersections.

        Returns
        -------
        pandas.DataFrame
            Indexed by group. In this data: its ``share`` of everyone, its ``contribution`` to DCP,
            their ratio ``rate``, and the ``people`` sampled (with weights, the effective number).
            In the population: that rate's ``estimate``, ``low`` and ``high``. What is not known is
            NaN. The limits make no allowance for the number of rows; ``population.findings`` does.
        """
        return tables.by_group(self, split)

    def by_class(self) -> "pandas.DataFrame":
        """Where the DCP comes from, by true label.

        Returns
        -------
        pandas.DataFrame
            Indexed by true label, with the columns of :meth:`by_group`.
        """
        return tables.by_class(self)

    def to_frame(self) -> "pandas.DataFrame":
        """The whole explanation as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each ``group``, ``true`` label and ``outcome``, with its ``share`` of the
            population, the group's ``rate`` of that outcome, the ``baseline`` rate and the
            ``excess``. An outcome that merges predictions is the tuple of them.
        """
        return tables.long_table(self)

    def _derived(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "contributions": self.contributions,
            "attributes": self.counts._attributes,
            "group_names": group_names(self.counts),
        }

    def __repr__(self) -> str:
        return (
            f"DCPResult(value={self.value:.6g}, lower_bound={self.lower_bound:.6g}, "
            f"upper_bound={self.upper_bound:.6g}, is_exact={self.is_exact})"
        )
