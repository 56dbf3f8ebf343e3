"""The linear relaxation on a box, and the bound that any dual point proves.

Write ``t_a = cap_a (1 - x_a)`` and ``v_j = high_j (1 - y_j)``. Then ``t_a v_j <= N_aj`` reads
``x_a + y_j - x_a y_j >= deficit_aj``, and dropping the product leaves a linear program::

    minimise  sum_a cap_a x_a           (the cover that is lost from the sum of the caps)
    such that x_a + y_j >= deficit_aj,  x >= 0,  0 <= y <= room,  sum_j high_j y_j <= surplus

Its dual variables are flows ``F_aj >= 0`` with ``sum_j F_aj <= cap_a``. Whoever finds the flows,
:func:`proved_loss` alone turns them into a bound.
"""

from typing import NamedTuple

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.known.boxes import SLACK, Boxes

TINY = 1e-300  # Stands in for a divisor of 0 whose numerator is 0 too.


class Relaxation(NamedTuple):
    """The programs of a batch of boxes."""

    deficit: FloatArray  # (outcomes, boxes, groups)
    cap: FloatArray  # (boxes, groups)
    high: FloatArray  # (outcomes, boxes)
    room: FloatArray  # (outcomes, boxes)
    surplus: FloatArray  # (boxes,)

    def select(self, box: np.ndarray) -> "Relaxation":
        """The programs at some positions."""
        deficit, cap, high, room, surplus = self
        return Relaxation(deficit[:, box], cap[box], high[:, box], room[:, box], surplus[box])


def relax(boxes: Boxes) -> Relaxation:
    """The relaxation of each box. A deficit of 0 or less binds nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        deficit = np.fmax(1 - boxes.columns / (boxes.high[:, :, None] * boxes.cap), -1.0)
        room = np.fmax(1 - boxes.low / boxes.high, 0.0)
    surplus = np.maximum(boxes.high.sum(axis=0) - 1 + SLACK, 0.0)
    return Relaxation(deficit, boxes.cap, boxes.high, room, surplus)


def feasible_flows(program: Relaxation, flows: FloatArray) -> FloatArray:
    """Any numbers at all, made into flows: non-negative, and within each group's cap."""
    flows = np.fmin(np.fmax(flows, 0.0), 1.0) * (program.deficit > 0)
    flows *= program.cap / np.maximum(np.maximum(flows.sum(axis=0), program.cap), TINY)
    return flows


def proved_loss(program: Relaxation, flows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least loss on each box, and each ``y_j``'s reduced cost: -> (boxes,), (outcomes, boxes).

    For any price ``p >= 0``, with ``f_j = sum_a F_aj``, the loss is at least
    ``sum F deficit - sum_j f_j y_j``, so at least ``sum F deficit - p surplus - sum_j (f_j - p
    high_j) y_j``. That is a fractional knapsack, whose best price is one of the ``f_j / high_j``.
    """
    inflow = np.einsum("jbg->jb", flows)
    prices = inflow / np.maximum(program.high, TINY)
    reduced = inflow - prices[:, None] * program.high
    refunds = prices * program.surplus + np.einsum(
        "ijb,jb->ib", np.maximum(reduced, 0), program.room
    )
    cheapest, box = refunds.argmin(axis=0), np.arange(len(program.cap))
    loss = np.einsum("jbg,jbg->b", flows, program.deficit) - refunds[cheapest, box]
    return loss - SLACK, reduced[cheapest, :, box].T
