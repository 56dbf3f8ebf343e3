"""Two ways to find good flows for the relaxation. No bound depends on their accuracy.

Both return the flows (outcomes, boxes, groups) and the point ``y`` (outcomes, boxes).
"""

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.highs import Rows, Solver
from skdcp._solver.known.relaxation import Relaxation

N_STEPS = 4
# The first point is this share of the way from the middle of the box to the parent's optimum.
WARMTH = 0.85
# The smoothing starts at this share of the box's width, and shrinks by a factor at every step.
SMOOTHING = 0.06
COOLING = 0.7
# Shortens the steps that the quadratic model would send too far.
DAMPING = 0.07
SIDE_DAMPING = 1.2


def flows_by_highs(program: Relaxation, solver: Solver) -> tuple[FloatArray, FloatArray] | None:
    """The optimum of every box, from one block-diagonal program, or ``None`` if HiGHS fails."""
    deficit, cap, high, room, surplus = program
    n_outcomes, n_boxes, n_groups = deficit.shape
    implied = np.maximum((deficit - room[:, :, None]).max(axis=0), 0.0)
    outcome, box, group = cells = np.nonzero((deficit > 0) & (deficit >= implied))
    n_cells, first_y = len(box), cap.size
    pairs = np.stack([box * n_groups + group, first_y + box * n_outcomes + outcome], axis=1)
    matrix = Rows(
        np.concatenate([2 * np.arange(n_cells), 2 * n_cells + n_outcomes * np.arange(n_boxes + 1)]),
        np.concatenate([pairs.ravel(), first_y + np.arange(high.size)]),
        np.concatenate([np.ones(2 * n_cells), high.T.ravel()]),
    )
    solution = solver.minimise(
        np.concatenate([cap.ravel(), np.zeros(high.size)]),
        matrix,
        (
            np.concatenate([deficit[cells], np.full(n_boxes, -np.inf)]),
            np.concatenate([np.full(n_cells, np.inf), surplus]),
        ),
        (np.zeros(first_y + high.size), np.concatenate([np.ones(first_y), room.T.ravel()])),
    )
    if solution is None:
        return None
    flows = np.zeros_like(deficit)
    flows[cells] = solution.duals[:n_cells]
    return flows, solution.x[first_y:].reshape(n_boxes, n_outcomes).T


def flows_by_newton(program: Relaxation, start: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nearly optimal flows for many boxes at once, several times quicker per box than HiGHS.

    ``x_a = max(0, max_j deficit_aj - y_j)`` is smoothed into a log-sum-exp, whose softmax weights
    are flows. Newton's method then moves ``y`` until each column's inflow is in proportion to
    ``high_j``, which is the dual's optimality condition. Single precision is enough for a guess.
    ``start`` is a baseline near each box's optimum, (outcomes, boxes).
    """
    n_outcomes, n_boxes, n_groups = program.deficit.shape
    high, room, surplus = np.maximum(program.high.T, 1e-12), program.room.T, program.surplus
    span = np.maximum((high * room).sum(axis=1), 1e-9)
    central = room * np.minimum(surplus / span, 1.0)[:, None]
    y = WARMTH * np.clip(1 - start.T / high, 0.0, room) + (1 - WARMTH) * central
    smoothing = (SMOOTHING * span / high.sum(axis=1))[:, None]
    cap = program.cap.astype(np.float32)
    deficit = np.zeros((n_outcomes + 1, n_boxes, n_groups), dtype=np.float32)  # Last: x_a >= 0.
    deficit[:-1] = program.deficit
    deficit[:-1] -= deficit[:-1] <= 0  # A cell that binds nothing should get no weight.
    shift = np.zeros((n_outcomes + 1, n_boxes, 1), dtype=np.float32)
    system = np.zeros((n_boxes, n_outcomes + 1, n_outcomes + 1))
    system[:, -1, :-1] = system[:, :-1, -1] = high
    diagonal = system.reshape(n_boxes, -1)[:, : -1 : n_outcomes + 2]
    residual = np.empty((n_boxes, n_outcomes + 1, 1))
    for step_number in range(N_STEPS):
        shift[:-1, :, 0] = y.T
        weights = _softmax(deficit - shift, smoothing.astype(np.float32))[:-1]
        flows = weights * cap
        inflow = np.einsum("jbg->bj", flows)
        if step_number == 0:
            price = (inflow.sum(axis=1) / high.sum(axis=1))[:, None]
        gradient = inflow - price * high
        # The closer the side of the box that a coordinate is heading for, the stiffer it is made.
        distance = np.maximum(np.where(gradient > 0, room - y, y) / smoothing, 1e-5)
        system[:, :-1, :-1] = -(flows.transpose(1, 0, 2) @ weights.transpose(1, 2, 0))
        diagonal += inflow + np.abs(gradient) * (DAMPING + SIDE_DAMPING / distance) + 1e-5 * high
        residual[:, :-1, 0] = gradient
        residual[:, -1, 0] = (surplus - np.einsum("bj,bj->b", high, y)) / smoothing[:, 0]
        step = np.linalg.solve(system, residual)[:, :, 0]
        y = np.minimum(np.maximum(y + smoothing * step[:, :-1], 0.0), room)
        price = np.maximum(price + step[:, -1:], 0.0)
        smoothing = smoothing * COOLING
    # The last step is applied to the flows to first order, which balances them as it predicts.
    last = step[:, :-1].T.astype(np.float32)
    flows *= 1 - last[:, :, None] + np.einsum("jb,jbg->bg", last, weights)
    return flows, y.T


def _softmax(values: np.ndarray, scale: np.ndarray) -> np.ndarray:
    values -= values.max(axis=0)
    values /= scale
    np.maximum(values, -25, out=values)  # Smaller exponents give subnormals, which are slow.
    np.exp(values, out=values)
    values /= values.sum(axis=0)
    return values
