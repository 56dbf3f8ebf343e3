import numpy as np
import pytest

from skdcp._solver.known.boxes import tighten
from skdcp._solver.known.cutting import trimmed
from skdcp._solver.known.flows import flows_by_newton
from skdcp._solver.known.objective import cover, normalised
from skdcp._solver.known.relaxation import prove, relax

N_BOXES = 60


@pytest.mark.parametrize("spoilt", [False, True], ids=["good flows", "spoilt flows"])
@pytest.mark.parametrize("seed", range(6))
def test_trimming_keeps_every_baseline_that_beats_the_incumbent(seed, spoilt):
    rng = np.random.default_rng(seed)
    rates = rng.dirichlet(np.full(4, 2.0))
    table = normalised(rng.poisson(np.tile(60 * rates, 25))).reshape(25, 4)
    points = normalised(rates * rng.lognormal(0, 0.5, (20_000, 4)))
    covers = cover(table, points)
    best = np.quantile(covers, 0.97)
    better = points[covers > best]
    centres = better[:N_BOXES].T
    low, high = (centres * rng.uniform(*span, centres.shape) for span in [(0.5, 1), (1, 2)])
    boxes = tighten(table.T[:, None].repeat(N_BOXES, 1), low, high, np.full(N_BOXES, best))
    program = relax(boxes)
    flows, _ = flows_by_newton(program, centres)
    after = trimmed(boxes, prove(program, flows * rng.uniform(1 - 0.3 * spoilt, 1, flows.shape)))

    def holds(boxes):
        return ((boxes.low <= better[:, :, None]) & (better[:, :, None] <= boxes.high)).all(axis=1)

    assert holds(boxes).sum() > 10 * N_BOXES
    assert (holds(after) == holds(boxes)).all()
    assert (after.high - after.low).sum() < (boxes.high - boxes.low).sum()
    assert not np.signbit(
        after.low
    ).any()  # A cell over -0.0 would cap its group at minus infinity.
