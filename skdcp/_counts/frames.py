"""The named columns of a data frame become rows of the count table."""

import difflib
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from skdcp._counts.columns import as_amounts
from skdcp._counts.rows import Names, Rows, read_rows


def read_frame(
    frame: Any,
    *,
    true: Hashable,
    pred: Hashable,
    groups: Hashable | Sequence[Hashable],
    count: Hashable | None,
    weight: Hashable | None,
    on_missing: str,
) -> Rows:
    """Check and encode the frame's rows."""
    if count is not None and weight is not None:
        raise ValueError("Pass count or weight, not both. For weighted counts, pass their product.")
    table = nw.from_native(frame, eager_only=True)
    attributes = list(groups) if isinstance(groups, list | tuple) else [groups]
    amount = weight if count is None else count

    def column(name: Any) -> Any:
        if name not in table.columns:
            near = difflib.get_close_matches(str(name), [str(c) for c in table.columns])
            raise ValueError(f"The frame has no column {name!r}. Near matches: {near}.")
        return table.get_column(name).to_native()

    names = Names(*(f"Column {name!r}" for name in (true, pred, groups, amount)))
    multiplicity = None if count is None else as_amounts(column(count), names.amount)
    if multiplicity is not None and (multiplicity != np.round(multiplicity)).any():
        raise ValueError(f"{names.amount} has fractions, so it cannot count people. Use weight.")
    return read_rows(
        column(true),
        column(pred),
        {name: column(name) for name in attributes},
        None if amount is None else column(amount),
        on_missing=on_missing,
        names=names,
        multiplicity=multiplicity,
    )
