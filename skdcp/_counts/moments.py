"""What a table of weights keeps of the rows behind it, so that their sampling noise is known."""

from dataclasses import dataclass

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._counts.rows import Rows


@dataclass(frozen=True, eq=False)
class Moments:
    """By ``[group, true, pred]``: the rows of positive weight, and the root of their squares' sum.

    A root is at most the cell's weight, so it is finite whenever the table is.
    """

    sizes: FloatArray
    roots: FloatArray
    # The largest root in the terms of a sum that are rows of people, and in those that look summed.
    largest_of_people: float
    largest_in_doubt: float = 0.0

    @property
    def are_of_people(self) -> bool:
        """A short batch has one row a cell too, but its rows are light beside the other batches."""
        return self.largest_in_doubt <= self.largest_of_people


def moments_of_rows(rows: Rows) -> Moments | None:
    """The moments of weighted rows, or ``None`` if they were grouped without their squares."""
    if rows.amounts is None:
        return None
    sizes: FloatArray = np.sign(rows.amounts)
    roots = rows.amounts
    if rows.multiplicity is not None:
        if rows.roots is None:
            return None
        sizes, roots = sizes * rows.multiplicity, sizes * rows.roots
    unit = roots.max()
    sizes = rows._replace(amounts=sizes).tabulate()
    roots = rows._replace(amounts=(roots / unit) ** 2).tabulate()
    filled = rows.cells if len(rows.cells) < roots.size else slice(None)  # Many classes: few cells.
    roots.ravel()[filled] = np.sqrt(roots.ravel()[filled]) * unit
    if rows.may_be_summed and sizes.max() <= 1:
        return Moments(sizes, roots, 0.0, float(roots.max()))
    return Moments(sizes, roots, float(roots.max()))


def moments_of_people(array: FloatArray) -> Moments:
    """The moments of a table of people, each of whom weighs 1."""
    return Moments(array, np.sqrt(array), float(np.sqrt(array.max())))


def add_moments(first: Moments, second: Moments) -> Moments:
    """The moments of two samples together, once both are laid out on the same labels."""
    return Moments(
        first.sizes + second.sizes,
        np.hypot(first.roots, second.roots),
        max(first.largest_of_people, second.largest_of_people),
        max(first.largest_in_doubt, second.largest_in_doubt),
    )
