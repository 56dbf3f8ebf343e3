"""The exact solver, the paper's ``"greedy+slp"`` and SCIP on the real cases, checked for agreement.

python -m benchmarks.exact [--scip-seconds 10] [--scip-classes 5]
"""

import argparse

import numpy as np
import pyscipopt

from benchmarks.timing import duration, geometric_mean, header, row, timed
from skdcp import DCPAuditor
from tests.cases import REFERENCE, load_counts

TOL = 1e-6
# Each label's table is scaled to this total, which dwarfs SCIP's absolute tolerances.
SCALE = 100.0
# SCIP's answer may break each constraint by its feasibility tolerance.
AGREEMENT = 1e-5


def audit(counts, **options):
    return DCPAuditor(n_resamples=0, **options).fit_counts(counts).result_


def scip(array, seconds):
    """Bounds on DCP from max sum(t) with t_a v_j <= N_aj, and whether SCIP finished."""
    least = most = 0.0
    finished = True
    for table in array.swapaxes(0, 1):
        if not table.any():
            continue
        share = table.sum() / array.sum()
        table = table[table.any(axis=1)][:, table.any(axis=0)] * SCALE / table.sum()
        model = pyscipopt.Model()
        model.hideOutput()
        model.setParams({"limits/absgap": TOL * SCALE, "limits/time": seconds})
        mass = [model.addVar(ub=total) for total in table.sum(axis=1)]
        rate = [model.addVar(ub=1) for _ in table.T]
        model.addCons(pyscipopt.quicksum(rate) == 1)
        for (group, outcome), cell in np.ndenumerate(table):
            model.addCons(mass[group] * rate[outcome] <= cell)
        model.setObjective(pyscipopt.quicksum(mass), "maximize")
        model.optimize()
        finished &= model.getStatus() in ("optimal", "gaplimit")
        least += share * max(model.getPrimalbound(), 0) / SCALE
        most += share * min(model.getDualbound(), SCALE) / SCALE
    return 1 - most, 1 - least, finished


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scip-seconds", type=float, default=10, help="limit for each true label")
    parser.add_argument("--scip-classes", type=int, default=5, help="the most that SCIP is given")
    options = parser.parse_args()
    seconds, most_classes = options.scip_seconds, options.scip_classes
    audit(load_counts("cces-ideo-racef-tree"), method="greedy+slp")  # Loads CVXPY.
    header("Case", "Groups", "Classes", "Nodes", "Exact", "`greedy+slp`", "SCIP", "SCIP / exact")
    over_scip, over_paper = [], []
    for name in REFERENCE:
        counts = load_counts(name)
        n_groups, n_classes, _ = counts.array.shape
        result, ours = timed(audit, counts, tol=TOL)
        bound, papers = timed(audit, counts, method="greedy+slp")
        assert result.is_exact, name
        assert bound.lower_bound - TOL <= result.value <= bound.value + TOL, name
        cells = ["", ""]
        if n_classes <= most_classes:
            (low, high, finished), theirs = timed(scip, counts.array, seconds)
            assert low - AGREEMENT <= result.value <= high + AGREEMENT, name
            more = "" if finished else "> "
            cells = [more + duration(theirs), f"{more}{theirs / ours:.0f}"]
        if 3 <= n_classes <= most_classes:
            over_scip.append((theirs / ours, n_groups))
        if n_classes >= 3:
            over_paper.append(papers / ours)
        row(
            name,
            n_groups,
            n_classes,
            f"{result.n_nodes:,}",
            duration(ours),
            duration(papers),
            *cells,
        )
    searched = [ratio for ratio, n_groups in over_scip if n_groups > 2]
    print(
        f"\nAgainst SCIP, 3 to {most_classes} classes: "
        f"{geometric_mean([ratio for ratio, _ in over_scip]):.0f} times "
        f"faster over {len(over_scip)} cases, and {geometric_mean(searched):.0f} times over the "
        f"{len(searched)} with more than two groups (geometric means).\n"
        f"Against greedy+slp, 3 or more classes: faster on {sum(r > 1 for r in over_paper)} of "
        f"{len(over_paper)} cases, {geometric_mean(over_paper):.0f} times as a geometric mean."
    )


if __name__ == "__main__":
    main()
