"""One round of branch and bound: tighten, bound and split a batch of boxes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from skdcp._base.types import FloatArray
from skdcp._solver.highs import Solver, most_pivots
from skdcp._solver.known.boxes import SLACK, Boxes, smallest_rates, tighten
from skdcp._solver.known.flows import flows_by_highs, flows_by_newton
from skdcp._solver.known.local_search import climb
from skdcp._solver.known.objective import cover, normalised, ratios
from skdcp._solver.known.relaxation import TINY, Relaxation, feasible_flows, proved_loss, relax

# A lower bound on the uncovered share, and the box as an array of (low, high) by outcome.
Node = tuple[float, FloatArray]
# Newton's method has a fixed overhead, which HiGHS beats on up to this many constraints.
HIGHS_CELLS = 300
# HiGHS also redoes one in this many boxes, if Newton's method did worse on them than on their
# parents, unless the table is so large that one LP would cost hundreds of nodes.
RESCUE_ONE_IN = 32
RESCUE_CELLS = 10_000
# No LP has more rows or columns than about this.
LARGEST_LP = 2 * RESCUE_CELLS
# A cut lies this share of the way from the middle of the box to the relaxation's optimum.
TOWARDS_OPTIMUM = 0.75


class CoverProblem:
    """The least uncovered share of one table, which has a total of 1 and no empty row or column."""

    def __init__(self, table: FloatArray, baseline: FloatArray) -> None:
        self.columns = np.ascontiguousarray(table.T)
        self.baseline = baseline
        self.best = float(cover(table, baseline))

    @property
    def upper(self) -> float:
        """The share that the best baseline so far leaves uncovered."""
        return 1 - self.best

    @cached_property
    def solver(self) -> Solver:
        """A HiGHS instance of its own, since problems may be searched in different threads."""
        return Solver(simplex_iteration_limit=most_pivots(LARGEST_LP, LARGEST_LP))

    def offer(self, baseline: FloatArray) -> None:
        """Keep the baseline if it covers more."""
        covered = float(cover(self.columns.T, baseline))
        if covered > self.best:
            self.best, self.baseline = covered, baseline

    def expand(self, nodes: list[Node]) -> list[Node]:
        """See :class:`~skdcp._solver.search.Problem`."""
        return expand_together([self], [nodes])[0]


def expand_together(
    problems: Sequence[CoverProblem], batches: Sequence[list[Node]]
) -> list[list[Node]]:
    """The children of each problem's batch of nodes. One round costs little more than one node."""
    owner = np.repeat(np.arange(len(problems)), [len(batch) for batch in batches])
    boxes = tighten(*_stacked(problems, batches))
    alive = np.flatnonzero(boxes.cap.sum(axis=1) > boxes.best)
    children: list[list[Node]] = [[] for _ in problems]
    if not len(alive):
        return children
    inherited = np.array([bound for batch in batches for bound, _ in batch])[alive]
    boxes, owner = boxes.select(alive), owner[alive]

    program = relax(boxes)
    needed = inherited - 1 + boxes.cap.sum(axis=1)
    flows, y, loss, reduced = _solve(program, needed, problems[0].solver)
    most = boxes.cap.sum(axis=1) - loss
    bounds = np.fmax(inherited, 1 - most)

    points = np.fmin(np.fmax(boxes.high * (1 - y), boxes.low), boxes.high)
    points /= np.maximum(points.sum(axis=0), TINY)
    covers = ratios(boxes.columns, points[:, :, None]).min(axis=0).sum(axis=1)
    _improve(problems, owner, points, covers - boxes.best)

    # The product x_a y_j that the relaxation drops, where it matters and a cut can shrink it.
    lifted = np.maximum(program.deficit - y[:, :, None], 0.0)
    error = np.einsum("jbg,jbg->jb", flows, lifted) * y * program.room
    halves = _split(_narrowed(boxes, reduced, most - boxes.best), points, error)
    widths = [len(problem.columns) for problem in problems]
    for box, (label, bound) in enumerate(zip(owner.tolist(), bounds.tolist(), strict=True)):
        left, right = halves[box, :, :, : widths[label]]
        children[label] += (bound, left), (bound, right)
    return children


def _solve(
    program: Relaxation, inherited_loss: FloatArray, solver: Solver
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Flows and ``y`` by the quicker method, with the loss and reduced costs that they prove."""
    exact = flows_by_highs(program, solver) if program.deficit.size <= HIGHS_CELLS else None
    guess, y = exact or flows_by_newton(program)
    flows = feasible_flows(program, guess)
    loss, reduced = proved_loss(program, flows)
    shortfall = inherited_loss - loss
    stalled = np.argsort(-shortfall, kind="stable")[: len(loss) // RESCUE_ONE_IN]
    stalled = stalled[shortfall[stalled] > 0]
    if len(stalled) and program.deficit[:, 0].size <= RESCUE_CELLS:
        part = program.select(stalled)
        if exact := flows_by_highs(part, solver):
            flows[:, stalled], y[:, stalled] = feasible_flows(part, exact[0]), exact[1]
            loss[stalled], reduced[:, stalled] = proved_loss(part, flows[:, stalled])
    return flows, y, loss, reduced


def _stacked(
    problems: Sequence[CoverProblem], batches: Sequence[list[Node]]
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The arguments of :func:`tighten`, with smaller tables padded by zeros."""
    n_outcomes, n_groups = np.max([problem.columns.shape for problem in problems], axis=0)
    n_boxes = sum(map(len, batches))
    columns, best = np.zeros((n_outcomes, n_boxes, n_groups)), np.empty(n_boxes)
    sides = np.zeros((2, n_outcomes, n_boxes))
    first = 0
    for problem, batch in zip(problems, batches, strict=True):
        (width, height), own = problem.columns.shape, slice(first, first + len(batch))
        columns[:width, own, :height] = problem.columns[:, None]
        sides[:, :width, own] = np.array([box for _, box in batch]).transpose(1, 2, 0)
        best[own], first = problem.best, own.stop
    return columns, sides[0], sides[1], best


def _improve(
    problems: Sequence[CoverProblem], owner: np.ndarray, points: FloatArray, gains: FloatArray
) -> None:
    """Climb from each problem's best relaxed point, where that beats its incumbent."""
    for label in set(owner[gains > SLACK].tolist()):
        problem = problems[label]
        point = points[: len(problem.columns), np.where(owner == label, gains, -1.0).argmax()]
        problem.offer(climb(problem.columns[:, None], normalised(point)[:, None])[1][:, 0])


def _narrowed(boxes: Boxes, reduced: FloatArray, lead: FloatArray) -> Boxes:
    """Cut off the ends where a rate's reduced cost alone uses up the bound's ``lead``."""
    reach = boxes.high * np.maximum(lead, SLACK) / np.maximum(np.abs(reduced), SLACK)
    return boxes._replace(
        low=np.where(reduced < 0, np.maximum(boxes.low, boxes.high - reach), boxes.low),
        high=np.where(reduced > 0, np.minimum(boxes.high, boxes.low + reach), boxes.high),
    )


def _split(boxes: Boxes, points: FloatArray, error: FloatArray) -> FloatArray:
    """Cut each box where the relaxation errs most: -> (boxes, halves, low and high, outcomes)."""
    width = boxes.high - boxes.low
    outcome, box = ((error + SLACK * width) * (width > 0)).argmax(axis=0), np.arange(width.shape[1])
    low, high = boxes.low[outcome, box], boxes.high[outcome, box]
    # A rate that may be 0 is split into 0 and the least rate that an optimum could use.
    smallest = smallest_rates(boxes.columns[outcome, box], boxes.cap)
    middle = np.sqrt(low * high)
    cut = middle + TOWARDS_OPTIMUM * (np.clip(points[outcome, box], low, high) - middle) * (low > 0)
    halves = np.empty((len(box), 2, 2, len(width)))
    halves[:, :, 0], halves[:, :, 1] = boxes.low.T[:, None], boxes.high.T[:, None]
    halves[box, 0, 1, outcome] = cut
    halves[box, 1, 0, outcome] = np.maximum(cut, smallest)
    return halves
