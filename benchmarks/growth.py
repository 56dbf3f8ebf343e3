"""How the exact solver's time grows with groups and classes, from tiny tables to very large ones.

python -m benchmarks.growth
"""

import warnings

import numpy as np

from benchmarks.large_data import in_new_process
from benchmarks.timing import duration, header, row, timed

N_TABLES = 9


def table(n_groups, n_classes, people, seed):
    """Counts of about so many people a group, with rates that differ by some 20% between groups."""
    rng = np.random.default_rng(seed)
    rates = 0.5 * np.eye(n_classes) + 0.5 * rng.dirichlet(np.ones(n_classes), n_classes)
    unevenness = rng.lognormal(0, 0.2, (n_groups, n_classes, n_classes))
    return rng.poisson(people / n_classes * rates * unevenness)


def solve(*shape):
    from skdcp import ConfusionCounts, DCPAuditor

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        auditor, seconds = timed(
            DCPAuditor(n_resamples=0).fit_counts, ConfusionCounts(table(*shape)), at_least=0.1
        )
    return auditor.lower_bound_, auditor.upper_bound_, auditor.result_.n_nodes, seconds


def median_time(n_groups, n_classes, people=600):
    runs = [solve(n_groups, n_classes, people, seed) for seed in range(N_TABLES)]
    assert all(upper - lower <= 1e-6 for lower, upper, *_ in runs)
    return float(np.median([run[-1] for run in runs]))


def time_per_call(n_groups, n_classes):
    from skdcp import dcp_loss

    times = []
    for seed in range(N_TABLES):
        array = table(n_groups, n_classes, 2000 / n_groups, seed)
        groups, y, pred = np.indices(array.shape).reshape(3, -1).repeat(array.ravel(), axis=1)
        times.append(timed(dcp_loss, y, pred, sensitive_features=groups, at_least=0.1)[1])
    return float(np.median(times))


def main():
    header("100 classes, 50 groups", "Bounds", "Nodes", "Time", "Peak memory")
    for people in (2_000, 2_000_000):
        (lower, upper, n_nodes, seconds), peak = in_new_process(solve, 50, 100, people, 0)
        bounds = f"{lower:.4%} to {upper:.4%}"
        row(
            f"{people:,} people a group",
            bounds,
            f"{n_nodes:,}",
            duration(seconds),
            f"{peak:.2f} GB",
        )

    header("`dcp_loss` on 2,000 rows", "2 classes", "3 classes", "5 classes", "8 classes")
    for n_groups in (2, 5, 10):
        row(f"{n_groups} groups", *(duration(time_per_call(n_groups, k)) for k in (2, 3, 5, 8)))

    header("Classes", "Groups", "Time", "Ten times the groups", "Ratio")
    for n_classes, n_groups in ((5, 50), (2, 10_000)):
        small, large = (median_time(groups, n_classes) for groups in (n_groups, 10 * n_groups))
        row(n_classes, f"{n_groups:,}", duration(small), duration(large), f"{large / small:.1f}")


if __name__ == "__main__":
    main()
