"""From the fitting rows to a mixture that is proved to be within the limits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skdcp._base.progress import Progress, silent
from skdcp._base.types import FloatArray
from skdcp._solver.known.objective import as_shares, excess
from skdcp._solver.repair.calibration import calibrate, fit_calibration
from skdcp._solver.repair.people import Block, People
from skdcp._solver.repair.program import PRICE, Goal, Point, Program
from skdcp._solver.repair.rules import Mixture, Rules, whole
from skdcp._solver.repair.search import Search, measure

# Limits on the way, as shares of the model's own DCP. Their rules make the trade-off curve.
STAGES = (0.65, 0.35, 0.15)
N_STEPS = len(STAGES) + 5
# An audit may overstate DCP by its tolerance of 1e-6, and should still find it within the limit.
MARGIN = 2e-6
# What the arithmetic leaves of a DCP of 0.
ROUNDING = 1e-9
# The exact solver's budget. If it runs out, the upper bound is still a proof.
MAX_NODES = 5000
# Past this many rows the search runs on a part, and only its last steps count them all.
SEARCH_ROWS = 100_000
MAX_RETRIES = 6


class Repair(NamedTuple):
    """A fitted repair, and what it takes to solve again for another limit without the rows."""

    calibration: FloatArray  # (blocks, inputs, targets)
    mixture: Mixture
    dcp: float
    pool: Rules
    baselines: FloatArray  # (stages, views * true, outcomes)


def fit_repair(
    blocks: list[Block], prior: FloatArray, goal: Goal, seed: int, progress: Progress = silent
) -> Repair:
    """Calibrate the scores, then search from both ends of the trade-off towards the limit."""
    n_classes, part = len(goal.gain), blocks
    if sum(len(block.kept) for block in blocks) > SEARCH_ROWS:
        part = [block.thinned(_most_rows(blocks)) for block in blocks]
    scores, _, targets, weights = map(list, zip(*part, strict=True))
    calibration = fit_calibration(scores, targets, weights, prior)
    progress(1)

    def people_of(rows: list[Block]) -> People:
        pairs = zip(rows, calibration, strict=True)
        return People(rows, [calibrate(block.scores, own) for block, own in pairs], n_classes)

    people = people_of(part)
    pool = people.count_each(np.zeros((prior.shape[1], n_classes)))
    for constant in np.eye(n_classes):
        pool = pool.join(people.count_each(np.tile(constant, (prior.shape[1], 1))))
    search = Search(Program(pool, goal), people, seed)
    points = []
    for point in _walk(search, goal):
        points += [point] if point else []
        progress(min(len(points) + 1, N_STEPS - 1))
    baselines = [point.baseline for point in points]
    if part is not blocks:
        people, pool = people_of(blocks), search.program.lasting()
        search = Search(Program(people.count(pool.blocks, pool.matrices), goal), people, seed)
    mixture, dcp = _finish(search, goal, baselines, 4 if part is not blocks else 6 * n_classes)
    progress(N_STEPS)
    starts = np.array([search.baseline_of(mixture), *baselines])
    return Repair(calibration, mixture, dcp, search.program.lasting(), starts)


def solve_again(pool: Rules, baselines: FloatArray, goal: Goal) -> Mixture:
    """The best mixture that is found among the rules of an earlier fit."""
    return _finish(Search(Program(pool, goal)), goal, list(baselines), 15)[0]


def _most_rows(blocks: list[Block]) -> int:
    """The largest cap on a target's rows in a block that leaves about ``SEARCH_ROWS`` in all."""
    sizes = np.sort(np.concatenate([np.bincount(block.targets) for block in blocks]))
    return int(((SEARCH_ROWS - np.cumsum(sizes) + sizes) / np.arange(len(sizes), 0, -1)).max())


def _aim(program: Program, limit: float, cap: float) -> None:
    program.limit, program.cap = max(limit - MARGIN, 0.0), max(cap - MARGIN, 0.0)


def _walk(search: Search, goal: Goal) -> Iterator[Point | None]:
    """Points on the way to the limit: down from the model's own DCP, then up from parity."""
    program, n_classes = search.program, len(goal.gain)
    unrepaired = _unrepaired(program)
    stages = [share * measure(unrepaired.table()[:, 0], goal).upper for share in STAGES]

    def towards_limit(start: Mixture, limits: list[float]) -> Iterator[Point | None]:
        baseline = search.baseline_of(start)
        for limit in (*limits, goal.limit):
            _aim(program, limit, goal.cap)
            point = search.descend(baseline, n_classes - (limit != goal.limit))
            baseline = point.baseline if point else baseline
            yield point

    yield from towards_limit(unrepaired, [limit for limit in stages if limit > goal.limit])
    if parity := search.parity(n_classes * (5 if goal.limit > MARGIN else 25)):
        yield parity._replace(baseline=search.baseline_of(parity.mixture))
        yield from towards_limit(parity.mixture, [e for e in stages[::-1] if e < goal.limit])


def _finish(
    search: Search, goal: Goal, baselines: list[FloatArray], max_steps: int
) -> tuple[Mixture, float]:
    """Polish the best start, and return the best mixture that passes, with its DCP."""
    program, unrepaired = search.program, _unrepaired(search.program)
    _aim(program, goal.limit, goal.cap)
    starts = [program.at_baseline(baseline) for baseline in baselines]
    best = min(filter(None, starts), key=lambda point: point.loss, default=None)
    point = best and search.descend(best.baseline, max_steps)
    found = _settle(search, goal, point, max_steps)

    def gain(mixture: Mixture) -> float:
        return float((mixture.table()[:, 0] * program.gain).sum())

    # The model comes first, so that a tie changes no decision. A constant always passes.
    others = [unrepaired, *_constants(program)]
    if (parity := program.at_parity()) and (found is None or goal.limit <= MARGIN):
        others.append(parity.mixture)
    least = -np.inf if found is None else gain(found[0]) - ROUNDING
    for mixture in sorted(others, key=lambda mixture: -round(gain(mixture), 12)):
        if gain(mixture) >= least and (dcp := confirm(mixture, goal)[0]) is not None:
            return mixture, dcp
    assert found is not None
    return found


def _settle(
    search: Search, goal: Goal, point: Point | None, max_steps: int
) -> tuple[Mixture, float] | None:
    """Finish the rules at the point's baseline, and mend the point until it passes."""
    program, cap = search.program, goal.cap
    for retry in range(MAX_RETRIES):
        point = point and search.fixed(point.baseline, max_steps)
        if point is None:
            break
        dcp, audited = confirm(point.mixture, goal, point.baseline[: len(goal.gain)])
        if dcp is not None:
            return point.mixture, dcp
        if not point.is_feasible:
            program.price = min(program.price * PRICE, PRICE**3)
            point = search.descend(point.baseline, max_steps)
        elif retry < 2:
            # An audit measures groups' rates from the baseline of least DCP, so move to that one.
            point = point._replace(baseline=np.vstack([audited, point.baseline[len(audited) :]]))
        else:
            cap /= 2
            _aim(program, goal.limit, cap)
            point = search.descend(point.baseline, max_steps)
    return None


def confirm(
    mixture: Mixture, goal: Goal, witness: FloatArray | None = None
) -> tuple[float | None, FloatArray]:
    """The mixture's DCP if it is within both limits, and the baseline that an audit finds."""
    table = mixture.table()[:, 0]
    solution = measure(table, goal)
    if solution.lower <= goal.limit + ROUNDING:
        solution = measure(table, goal, MAX_NODES)
    dcp = solution.upper
    if witness is not None and not solution.is_exact:
        dcp = min(dcp, float(excess(as_shares(goal.merge(table)), witness).sum()))
    dcp = dcp if dcp > ROUNDING else 0.0
    rates = solution.excess.sum(axis=(1, 2)) / table.sum(axis=(1, 2))
    passes = dcp <= goal.limit and rates.max() <= goal.cap + ROUNDING
    return dcp if passes else None, solution.baseline


def _unrepaired(program: Program) -> Mixture:
    return whole(program.rules.take(program.rules.keeps))


def _constants(program: Program) -> Iterator[Mixture]:
    """Each decision for everyone. The pool may hold their tables under other rules."""
    blocks, matrices, tables = _unrepaired(program).rules
    for constant in np.eye(len(program.gain)):
        table = tables.sum(axis=-1, keepdims=True) * constant
        yield whole(Rules(blocks, np.zeros_like(matrices) + constant, table))
