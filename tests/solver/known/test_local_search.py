import numpy as np
import pytest

from skdcp._solver.known import local_search
from skdcp._solver.known.local_search import QUICK, THOROUGH, search_locally
from skdcp._solver.known.objective import as_shares, cover
from skdcp._solver.known.two_columns import solve_two_columns
from tests.cases import REFERENCE, load_array
from tests.oracles import awkward_table

EFFORTS = pytest.mark.parametrize("effort", [QUICK, THOROUGH], ids=["quick", "thorough"])


@EFFORTS
@pytest.mark.parametrize("shape", [(3, 3), (30, 4), (12, 11), (5, 20)])
def test_each_cover_is_attained_and_ignores_the_batch(effort, shape, monkeypatch):
    monkeypatch.setattr(local_search, "CHUNK_CELLS", 200)
    rng = np.random.default_rng(0)
    tables = np.array([awkward_table(rng, *shape) for _ in range(12)] + [np.zeros(shape)])
    tables = np.concatenate([tables, rng.gamma(0.3, size=(8, *shape))])
    covers, baselines = search_locally(tables, effort)
    assert baselines.sum(axis=1) == pytest.approx(1)
    assert (cover(tables, baselines) >= covers * (1 - 1e-12)).all()
    alone = [search_locally(table[None], effort)[0][0] for table in tables]
    assert covers.tolist() == alone


@EFFORTS
def test_a_fair_table_is_covered_whole(effort):
    rng = np.random.default_rng(0)
    tables = rng.gamma(0.3, size=(50, 40, 1)) * rng.gamma(0.3, size=(50, 1, 9))
    assert search_locally(tables, effort)[0] == pytest.approx(tables.sum(axis=(1, 2)), rel=1e-13)


@pytest.mark.parametrize(("effort", "most"), [(QUICK, 5e-4), (THOROUGH, 1e-4)])
def test_the_mean_shortfall_on_the_real_cases_is_small(effort, most):
    shortfalls = [
        1 - search_locally(as_shares(load_array(name)), effort)[0].sum() - case["dcp"]
        for name, case in REFERENCE.items()
    ]
    assert min(shortfalls) > -1e-6
    assert np.mean(shortfalls) < most


def test_many_small_groups_can_outweigh_the_largest_outcome():
    table = np.zeros((200, 6))
    table[:80, 0], table[80:, 1:] = 5.5, 1
    assert search_locally(table[None], QUICK)[0] == pytest.approx(600)


def test_two_columns_with_odds_that_differ_in_their_last_bits():
    rng = np.random.default_rng(0)
    odds = rng.choice([0.5, 3.0], 3000) * (1 + 1e-13 * rng.random(3000))
    table = rng.random((3000, 1)) * np.stack([odds, np.ones(3000)], axis=1)
    truth = max(cover(table, row / row.sum()) for row in table)
    (found,), (baseline,) = solve_two_columns(table[None])
    assert truth * (1 - 1e-14) <= found <= truth * (1 + 1e-12)
    assert cover(table, baseline) == pytest.approx(truth, rel=1e-12)
