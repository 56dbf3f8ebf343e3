"""Solving an audit's resampled tables in batches, against solving the same tables one by one.

python -m benchmarks.noise_speed
"""

import numpy as np

from benchmarks.timing import duration, header, row, timed
from skdcp import ConfusionCounts, DCPAuditor
from skdcp._noise.assessment import quick_dcp
from skdcp._noise.people import People
from tests.cases import load_counts

CASES = ("cces-party3-race_sex-mlp", "cces-party3-state-mlp", "cces-pid7na-state-logit")
N_TABLES = 50


def one_by_one(tables, **options):
    auditor = DCPAuditor(n_resamples=0, **options)
    return np.array([auditor.fit_counts(ConfusionCounts(table)).dcp_ for table in tables])


def main():
    header(
        "Groups",
        "Classes",
        "Whole audit",
        "Batched, a table",
        "Exact, one by one",
        "`max_nodes=0`, one by one",
        "Same search, one by one",
        "Mean excess over exact",
    )
    for name in CASES:
        counts = load_counts(name)
        tables = People(counts.array).draw_fair(N_TABLES, np.random.default_rng(0))
        _, whole = timed(DCPAuditor().fit_counts, counts, at_least=2)
        values, batched = timed(quick_dcp, tables)
        exact, proved = timed(one_by_one, tables)
        _, local = timed(one_by_one, tables, max_nodes=0)
        _, same = timed(lambda tables: [quick_dcp(table[None]) for table in tables], tables)
        row(
            *counts.array.shape[:2],
            duration(whole),
            duration(batched / N_TABLES),
            *(f"{seconds / batched:.1f} times" for seconds in (proved, local, same)),
            f"{np.mean(values - exact):.0e}",
        )


if __name__ == "__main__":
    main()
