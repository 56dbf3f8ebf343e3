"""What becomes of a box that its bound leaves open: its ends are trimmed, and it is cut in two."""

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.known.boxes import SLACK, Boxes, smallest_rates
from skdcp._solver.known.relaxation import Proof, Relaxation

# Times that the groups with a saving are chosen. A third choice spares 2% of the nodes.
N_TRIMS = 2
# A cut lies this share of the way from the middle of the box to the relaxation's optimum.
TOWARDS_OPTIMUM = 0.75


def trimmed(boxes: Boxes, proof: Proof) -> Boxes:
    """Cut off each end of a rate's range where other flows prove that nothing beats ``best``.

    The bound's ``lead`` over ``best`` is what they must use up. Flows stay a proof when some are
    withdrawn, since no ``y_j`` can then take back more. An emptied box has ``low > high``.
    """
    lead = np.maximum(boxes.cap.sum(axis=1) - proof.loss - boxes.best, 0.0) + SLACK
    # A rate's reduced cost alone uses up the lead this far from the end that the bound assumed.
    reach = boxes.high * lead / np.maximum(np.abs(proof.reduced), SLACK)
    low = np.where(proof.reduced < 0, np.maximum(boxes.low, boxes.high - reach), boxes.low)
    high = np.where(proof.reduced > 0, np.minimum(boxes.high, boxes.low + reach), boxes.high)
    # Without its own flows, a column loses what they earned, and pays the price for all its y.
    most_y = (lead + proof.by_outcome) / np.maximum(proof.charge, SLACK)
    low = np.maximum(low, boxes.high * np.maximum(1 - SLACK - most_y, 0.0))
    # Without its flows, a group counts for N_aj / v_j in place of what they left of its cap. That
    # is less once v_j is high, and over any set of groups the saving must stay below the lead.
    left = boxes.cap - proof.by_group
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(N_TRIMS):
            saving = (boxes.columns < high[:, :, None] * left).astype(np.float64)
            room = np.maximum(np.einsum("jbg,bg->jb", saving, left) - lead, 0.0)
            high = np.fmin(high, np.einsum("jbg,jbg->jb", saving, boxes.columns) / room)
    return boxes._replace(low=low, high=high)


def cutting_gains(program: Relaxation, flows: FloatArray, y: FloatArray) -> FloatArray:
    """The weight of the products ``x_a y_j`` that the relaxation drops: -> (outcomes, boxes)."""
    x = program.deficit - y[:, :, None]
    return np.einsum("jbg,jbg->jb", flows, np.maximum(x, 0.0, out=x)) * y


def halved(boxes: Boxes, points: FloatArray, gains: FloatArray) -> FloatArray:
    """Cut each box on the rate with most to gain: -> (boxes, halves, 3, outcomes).

    The three rows of a half are its ``low``, its ``high`` and the box's point.
    """
    width = boxes.high - boxes.low
    outcome, box = ((gains + SLACK * width) * (width > 0)).argmax(axis=0), np.arange(width.shape[1])
    low, high = boxes.low[outcome, box], boxes.high[outcome, box]
    middle = (low + high) / 2
    cut = middle + TOWARDS_OPTIMUM * (np.clip(points[outcome, box], low, high) - middle)
    # A rate that may be 0 is split into 0 and the least rate that an optimum could use.
    cut = np.where(low > 0, cut, 0.0)
    smallest = smallest_rates(boxes.columns[outcome, box], boxes.cap)
    halves = np.empty((len(box), 2, 3, len(width)))
    halves[:] = np.stack([boxes.low.T, boxes.high.T, points.T], axis=1)[:, None]
    halves[box, 0, 1, outcome] = cut
    halves[box, 1, 0, outcome] = np.maximum(cut, smallest)
    return halves
