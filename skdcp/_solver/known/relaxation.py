"""The linear relaxation on a box, and the bound that any dual point proves.

Write ``t_a = cap_a (1 - x_a)`` and ``v_j = high_j (1 - y_j)``. Then ``t_a v_j <= N_aj`` reads
``x_a + y_j - x_a y_j >= deficit_aj``, and dropping the product leaves a linear program::

    minimise  sum_a cap_a x_a           (the cover that is lost from the sum of the caps)
    such that x_a + y_j >= deficit_aj,  x >= 0,  0 <= y <= room,  sum_j high_j y_j <= surplus

Its dual variables are flows ``F_aj >= 0`` with ``sum_j F_aj <= cap_a``. Whoever finds the flows,
:func:`prove` alone turns them into a bound.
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


class Proof(NamedTuple):
    """A bound on each box's loss, and its parts."""

    loss: FloatArray  # (boxes,)
    flows: FloatArray  # (outcomes, boxes, groups)
    by_group: FloatArray  # (boxes, groups): sum_j F_aj deficit_aj
    by_outcome: FloatArray  # (outcomes, boxes): sum_a F_aj deficit_aj, less the most y_j takes back
    charge: FloatArray  # (outcomes, boxes): p high_j
    reduced: FloatArray  # (outcomes, boxes): f_j - p high_j


def relax(boxes: Boxes) -> Relaxation:
    """The relaxation of each box. A deficit of 0 or less binds nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        deficit = np.fmax(1 - boxes.columns / (boxes.high[:, :, None] * boxes.cap), -1.0)
        room = np.fmax(1 - boxes.low / boxes.high, 0.0)
    surplus = np.maximum(boxes.high.sum(axis=0) - 1 + SLACK, 0.0)
    return Relaxation(deficit, boxes.cap, boxes.high, room, surplus)


def prove(program: Relaxation, guess: np.ndarray) -> Proof:
    """The least loss on each box, from any numbers at all, which are first made into flows.

    For any price ``p >= 0``, with ``f_j = sum_a F_aj``, the loss is at least
    ``sum F deficit - sum_j f_j y_j``, so at least ``sum F deficit - p surplus - sum_j (f_j - p
    high_j) y_j``. That is a fractional knapsack, whose best price is one of the ``f_j / high_j``.
    """
    flows = (np.fmin(np.fmax(guess, 0), 1) * (program.deficit > 0)).astype(np.float64, copy=False)
    flows *= program.cap / np.maximum(np.maximum(flows.sum(axis=0), program.cap), TINY)
    inflow, earned = np.einsum("jbg->jb", flows), flows * program.deficit
    prices = inflow / np.maximum(program.high, TINY)
    gaps = np.maximum(inflow - prices[:, None] * program.high, 0.0)
    costs = prices * program.surplus + np.einsum("ijb,jb->ib", gaps, program.room)
    cheapest = costs.argmin(axis=0), np.arange(len(program.cap))
    charge = prices[cheapest] * program.high
    by_outcome, reduced = np.einsum("jbg->jb", earned), inflow - charge
    loss = by_outcome.sum(axis=0) - costs[cheapest] - SLACK
    refund = np.maximum(reduced, 0.0) * program.room
    return Proof(loss, flows, earned.sum(axis=0), by_outcome - refund, charge, reduced)
