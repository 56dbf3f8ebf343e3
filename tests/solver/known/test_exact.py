import warnings

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.exceptions import ConvergenceWarning

from skdcp import ConfusionCounts, DCPAuditor
from skdcp._solver.highs import Solver
from skdcp._solver.known import branching, exact, three_columns
from skdcp._solver.known.objective import cover
from tests.cases import REFERENCE, load_array, load_counts
from tests.oracles import awkward_table, best_cover, exact_dcp, paper_objective

HARDEST = "cces-famincr-state-tree"


def audit(array, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return DCPAuditor(n_resamples=0, **options).fit_counts(ConfusionCounts(array)).result_


def one_label(table):
    array = np.zeros((len(table), table.shape[1], table.shape[1]))
    array[:, 0] = table
    return array


def awkward_array(seed):
    rng = np.random.default_rng(seed)
    n_groups, n_classes = [(2, 4), (3, 3), (3, 4), (4, 4), (6, 3), (7, 2)][seed % 6]
    array = np.zeros((n_groups, n_classes, n_classes))
    for true in range(2):
        array[:, true] = awkward_table(rng, n_groups, n_classes)
    return array


@pytest.fixture
def no_head_start(monkeypatch):
    """The local search nearly always finds the optimum, which would hide a box wrongly pruned."""
    search = exact.search_locally

    def first_corner(tables):
        if min(tables.shape[1:]) <= 2:
            return search(tables)
        baselines = np.tile(np.eye(tables.shape[2])[0], (len(tables), 1))
        return cover(tables, baselines), baselines

    monkeypatch.setattr(exact, "search_locally", first_corner)
    monkeypatch.setattr(three_columns, "MAX_GROUPS", 0)
    monkeypatch.setattr(branching, "climb", lambda columns, starts: (None, starts))


@pytest.mark.parametrize("name", REFERENCE)
def test_real_cases_are_proved(name):
    result = audit(load_array(name))
    assert result.is_exact
    assert result.value == pytest.approx(REFERENCE[name]["dcp"], abs=1e-6)
    assert result.lower_bound <= REFERENCE[name]["dcp"] + 1e-8
    assert result.value == pytest.approx(paper_objective(load_array(name), result.baseline))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("68 119 26 7 / 20 84 17 94 / 15 54 14 10 / 5 29 14 16", 0.295937),
        (
            "2161 3577 2184 1636 / 2755 5081 2222 1052 / 936 1753 640 306 / 225 419 96 38 / "
            "39 98 31 14",
            0.102223,
        ),
        ("1198 1493 / 557 1278", 0.120922),
    ],
    ids=["eye by hair colour", "children by income", "Berkeley admissions"],
)
def test_published_mixture_indices_of_fit(rows, expected):
    table = np.array([row.split() for row in rows.split("/")], dtype=float)
    assert audit(one_label(table)).value == pytest.approx(expected, abs=1e-6)
    assert audit(one_label(table.T)).value == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(90))
def test_bounds_hold_the_enumerated_truth_for_any_budget(seed):
    array = awkward_array(seed)
    truth = exact_dcp(array)
    for max_nodes in (0, 1 + seed % 7, 10_000):
        result = audit(array, max_nodes=max_nodes, tol=1e-9)
        assert result.lower_bound - 1e-12 <= truth <= result.upper_bound + 1e-12
        assert result.n_nodes <= max_nodes
    assert result.is_exact


@pytest.mark.parametrize("highs_cells", [0, 10**9], ids=["Newton", "HiGHS"])
@pytest.mark.parametrize("seed", range(100, 130))
def test_the_search_alone_finds_the_optimum(seed, highs_cells, no_head_start, monkeypatch):
    monkeypatch.setattr(branching, "HIGHS_CELLS", highs_cells)
    array = awkward_array(seed)
    result, truth = audit(array), exact_dcp(array)
    assert result.is_exact
    assert result.lower_bound - 1e-12 <= truth <= result.upper_bound + 1e-12


def test_three_columns_agree_with_the_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(300):
        table = awkward_table(rng, rng.integers(3, 8), 3)
        found = cover(table, three_columns.solve_three_columns(table))
        assert found == pytest.approx(best_cover(table), rel=1e-12, abs=0)


@pytest.mark.parametrize("junk", [np.nan, -1.0, 0.01, np.inf])
def test_bad_duals_and_failed_lps_never_prune_wrongly(junk, no_head_start, monkeypatch):
    def guess(program, start):
        return np.full_like(program.deficit, junk), np.full_like(program.high, 0.3)

    monkeypatch.setattr(Solver, "minimise", lambda *arguments: None)
    monkeypatch.setattr(branching, "flows_by_newton", guess)
    name = "cces-party3-race_sex-mlp"
    result = audit(load_array(name), max_nodes=300)
    assert result.lower_bound - 1e-8 <= REFERENCE[name]["dcp"] <= result.upper_bound + 1e-8


@pytest.mark.parametrize("seed", range(10))
def test_order_and_scale_change_nothing_and_merging_never_raises_it(seed):
    rng = np.random.default_rng(seed)
    array = rng.poisson(rng.uniform(0, 12, (7, 5, 5))).astype(float)
    value = audit(array).value
    groups, classes = rng.permutation(7), rng.permutation(5)
    assert audit(array[np.ix_(groups, classes, classes)]).value == pytest.approx(value, abs=1e-6)
    for scale in (1e-200, 1e200):
        assert audit(array * scale).value == pytest.approx(value, abs=1e-6)
    merged_groups = np.concatenate([array[2:], array[:2].sum(axis=0, keepdims=True)])
    assert audit(merged_groups).lower_bound <= value
    assert audit(array, criterion=lambda true, pred: min(pred, 3)).lower_bound <= value
    assert value <= 1 - np.einsum("gyy->", array) / array.sum()


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_n_jobs_changes_nothing(backend):
    array = load_array(HARDEST)
    with parallel_config(backend):
        parallel = audit(array, max_nodes=exact.SHARED_NODES + 600, n_jobs=2)
    assert parallel == audit(array, max_nodes=exact.SHARED_NODES + 600)


def test_a_short_budget_warns_with_both_bounds():
    with pytest.warns(ConvergenceWarning, match="max_nodes=200") as caught:
        auditor = DCPAuditor(max_nodes=200, n_resamples=0).fit_counts(load_counts(HARDEST))
    assert f"{auditor.lower_bound_:.6f} and {auditor.upper_bound_:.6f}" in str(caught[0].message)
    assert REFERENCE[HARDEST]["analytic_lower"] < auditor.lower_bound_ < REFERENCE[HARDEST]["dcp"]
    assert auditor.upper_bound_ == pytest.approx(REFERENCE[HARDEST]["dcp"], abs=1e-3)
    assert not auditor.result_.is_exact


def test_the_slp_is_the_last_improvement(no_head_start):
    array = load_array("cces-ideo-racef-tree")
    assert audit(array, max_nodes=1).value < audit(array, max_nodes=0).value - 0.05


@pytest.mark.filterwarnings("error")
def test_no_budget_is_the_local_search_with_the_analytic_bound():
    name = "cces-ideo-state-tree"
    auditor = DCPAuditor(max_nodes=0, n_resamples=0).fit_counts(load_counts(name))
    assert auditor.lower_bound_ == pytest.approx(REFERENCE[name]["analytic_lower"], abs=1e-7)
    assert auditor.dcp_ == pytest.approx(REFERENCE[name]["dcp"], abs=1e-3)


def test_large_tables_are_charged_for_their_size():
    array = one_label(np.random.default_rng(0).poisson(5, (240, 10)).astype(float))
    result = audit(array, max_nodes=42)
    assert result.n_nodes == 40  # Ten nodes of 2,400 cells.
    assert result.lower_bound < result.upper_bound


def test_progress_shows_the_bounds(capsys):
    audit(load_array("cces-ideo-racef-tree"), verbose=True)
    shown = capsys.readouterr()
    assert "bounds 12.333" in shown.err
    assert not shown.out


def test_an_interrupt_is_not_swallowed(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(branching, "tighten", interrupt)
    with pytest.raises(KeyboardInterrupt):
        audit(load_array(HARDEST))


def test_moving_one_percent_of_a_table_can_move_dcp_by_nine():
    table = np.ones((10, 10))
    table[0, 0] = 0
    table += 1 / 99 * (table > 0)
    assert audit(one_label(table)).value == pytest.approx(9 / 99)


def test_many_classes_add_up_from_their_labels_own_tables():
    rng = np.random.default_rng(0)
    array, departing = np.zeros((4, 70, 70)), 0.0
    for true, width in enumerate([1, 2, 3, 4, 4, 16, 17, 33, 70]):
        outcomes = rng.permutation(70)[:width]
        table = rng.poisson(3, (4, min(width, 4))) + np.eye(4)[:, :width]
        # Splitting a column in fixed proportions changes no cover.
        parent = np.arange(width) % table.shape[1]
        array[:, true, outcomes] = table[:, parent] / np.bincount(parent)[parent]
        departing += table.sum() - best_cover(table)
    result = audit(array)
    assert result.is_exact
    assert result.value == pytest.approx(departing / array.sum(), abs=1e-6)
