"""What an audit with known labels finds."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from skdcp._base.types import FloatArray, IntArray
from skdcp._counts.table import ConfusionCounts, restore_read_only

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

    def to_dict(self) -> dict[str, Any]:
        """Everything in the result, ready for :func:`json.dumps`.

        Returns
        -------
        dict
            Keyed by attribute name, with a ``format_version``.
        """
        from skdcp._render.tables import as_dict

        return as_dict(self)

    def to_html(self: Any) -> str:
        """A report to hand over, as one self-contained page. Needs the ``report`` extra.

        Returns
        -------
        str
            The page's HTML.
        """
        from skdcp._render.pages.page import full_page

        return full_page(self)

    def _repr_html_(self: Any) -> str:
        from skdcp._render.pages.compact import compact

        return compact(self)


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

    @property
    def value(self) -> float:
        """The DCP if ``is_exact``, and otherwise its upper bound."""
        return self.upper_bound

    @property
    def contributions(self) -> FloatArray:
        """The share of ``value`` from each group and true label: (n_groups, n_classes)."""
        return self.excess.sum(axis=2)

    def by_group(self) -> "pandas.DataFrame":
        """Where the DCP comes from, by group.

        Returns
        -------
        pandas.DataFrame
            Indexed by group: its ``share`` of the population, its ``contribution`` to DCP, and
            their ratio, the ``rate`` at which its members are treated differently.
        """
        from skdcp._render.tables import by_group

        return by_group(self)

    def by_class(self) -> "pandas.DataFrame":
        """Where the DCP comes from, by true label.

        Returns
        -------
        pandas.DataFrame
            Indexed by true label, with the columns of :meth:`by_group`.
        """
        from skdcp._render.tables import by_class

        return by_class(self)

    def to_frame(self) -> "pandas.DataFrame":
        """The whole explanation as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each ``group``, ``true`` label and ``outcome``, with its ``share`` of the
            population, the group's ``rate`` of that outcome, the ``baseline`` rate and the
            ``excess``. An outcome that merges predictions is the tuple of them.
        """
        from skdcp._render.tables import long_table

        return long_table(self)

    def summary(self) -> str:
        """The finding in plain words.

        Returns
        -------
        str
            Text to print.
        """
        from skdcp._render.text.audit import summary

        return summary(self)

    def __repr__(self) -> str:
        return (
            f"DCPResult(value={self.value:.6g}, lower_bound={self.lower_bound:.6g}, "
            f"upper_bound={self.upper_bound:.6g}, is_exact={self.is_exact})"
        )
