"""Size and power of the test, and coverage of the limits, on populations whose DCP is known.

python -m benchmarks.noise_simulation [--n-jobs 2]
"""

import argparse

from joblib import Parallel, delayed

from tests.simulation import WEIGHTS, Setting, simulate

# Rows, groups, classes, the kinds of weights, and runs for each population.
DESIGNS = [
    (200, 2, 2, WEIGHTS, 1000),
    (200, 2, 5, WEIGHTS, 1000),
    (200, 50, 2, ("none", "both"), 1000),
    (2_000, 2, 5, WEIGHTS, 1000),
    (2_000, 5, 3, WEIGHTS, 500),
    (5_000, 50, 2, WEIGHTS, 500),
    (50_000, 2, 2, WEIGHTS, 1000),
    (50_000, 50, 5, ("none", "both"), 500),
]
MILD, STRONG = 0.15, 0.6


def row(n_rows, n_groups, n_classes, weights, n_runs):
    settings = [Setting(n_rows, n_groups, n_classes, weights, u) for u in (0.0, MILD, STRONG)]
    fair, mild, strong = rates = [simulate(setting, n_runs) for setting in settings]
    lower, upper = min(r.lower_covers for r in rates), min(r.upper_covers for r in rates)
    cells = [
        f"{n_rows:,} | {n_groups} | {n_classes} | {weights} | {n_runs:,}",
        marked(fair.rejected, fair.rejected > 0.07),
        *(f"{r.rejected:.0%} at {r.dcp:.1%}" for r in (mild, strong)),
        marked(lower, lower < 0.93),
        marked(upper, upper < 0.93),
    ]
    return "| " + " | ".join(cells) + " |"


def marked(rate, misses):
    return f"**{rate:.1%}**" if misses else f"{rate:.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-jobs", type=int)
    jobs = [(*design[:3], weights, design[4]) for design in DESIGNS for weights in design[3]]
    parallel = Parallel(parser.parse_args().n_jobs, return_as="generator")
    print(
        "| Rows | Groups | Classes | Weights | Runs | Size | Power at a mild DCP "
        "| Power at a strong DCP | Lower limit covers | Upper limit covers |\n" + "|---" * 10 + "|"
    )
    for line in parallel(delayed(row)(*job) for job in jobs):
        print(line, flush=True)


if __name__ == "__main__":
    main()
