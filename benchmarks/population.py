"""The population estimate's error, coverage and width, on populations whose DCP is known.

python -m benchmarks.population [--samples 20] [--cases NAME ...] [--n-jobs 2]
"""

import argparse
import time
import zlib
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.timing import header, row
from skdcp import ConfusionCounts, DCPAuditor, dcp_loss
from tests.cases import load_array
from tests.populations import (
    FAMILIES,
    WEAK_FAMILIES,
    population,
    sample_of,
    true_dcp,
    weighted_rows,
)

# The model's constants were set on other classifiers than these.
CASES = (
    "cces-ideo-state-logit",
    "cces-party3-race_sex-mlp",
    "cces-party3-state-mlp",
    "cces-votetrump-racef-logit",
    "cps-mars-state-tree",
    "gss-maritalcat-gender-tree",
    "gss-occrecode-gender-logit",
    "gss-wrkstat-sex_educ-boost",
    "nass-injseverity-sex-tree",
    "cces-famincr-race_sex-tree",
)
SIZES = (1_000, 10_000, 100_000)
SLACK = 0.002  # A limit this close to the truth covers it.
# The estimate does not depend on the resamples, and the cautious limits' mean width barely does.
OPTIONS = {"n_resamples": 39, "tol": 1e-4}


def run(case, family, size, index, weighted=False):
    """One new population, one sample of it, and its audit."""
    rng = np.random.default_rng([zlib.crc32(f"{case} {family}".encode()), size, index, weighted])
    shares = population(case, family, rng)
    auditor = DCPAuditor(random_state=index, **OPTIONS)
    # The cautious limits are taken without their allowance for ties, as narrow as 0.1.0 gave them.
    with mock.patch("skdcp._noise.assessment.tie_bias", return_value=0.0):
        if weighted:
            result = auditor.fit(*weighted_rows(shares, size, rng)).result_
        else:
            result = auditor.fit_counts(ConfusionCounts(sample_of(shares, size, rng))).result_
    truth, found = true_dcp(shares), result.population
    return {
        "family": "weighted" if weighted else family,
        "size": size,
        "sample": abs(result.value - truth),
        "error": abs(found.estimate - truth),
        "low": found.low <= truth + SLACK,
        "high": found.high >= truth - SLACK,
        "width": found.high - found.low,
        "cautious": result.noise.upper_limit - result.noise.lower_limit,
        "named": len(found.findings) > 0,
    }


def show(name, runs):
    mean = runs.mean(numeric_only=True)
    points = {key: f"{100 * mean[key]:.2f}" for key in ("sample", "error", "width", "cautious")}
    row(
        name,
        len(runs),
        points["sample"],
        points["error"],
        f"{mean.low:.1%}",
        f"{mean.high:.1%}",
        points["width"],
        points["cautious"],
        f"{mean.named:.1%}",
    )


def show_speed():
    cells = load_array("cces-party3-state-mlp")
    group, true, pred = np.indices(cells.shape).reshape(3, -1).repeat(cells.ravel().astype(int), 1)
    header("51 groups, 3 classes", "CPU seconds")
    for name, job in {
        "Default audit": lambda: DCPAuditor().fit(true, pred, group),
        "`debias=True`": lambda: dcp_loss(true, pred, sensitive_features=group, debias=True),
    }.items():
        times = []
        for _ in range(5):
            start = time.process_time()
            job()
            times.append(time.process_time() - start)
        row(name, f"{min(times):.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20, help="for each case, family and size")
    parser.add_argument("--cases", nargs="+", default=CASES)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    jobs = [
        (case, family, size, index)
        for case in options.cases
        for family in FAMILIES + WEAK_FAMILIES
        for size in SIZES
        for index in range(options.samples)
    ]
    jobs += [(*job, True) for job in jobs if job[1] in FAMILIES and job[2] < 1e5 and job[3] < 2]
    runs = pd.DataFrame(Parallel(options.n_jobs, verbose=1)(delayed(run)(*job) for job in jobs))
    columns = "Samples", "Sample's error", "Estimate's error", "`low` covers", "`high` covers"
    columns += "Width", "Cautious width", "Names a group"
    header("Population and rows", *columns)
    for (family, size), part in runs.groupby(["family", "size"], sort=False):
        show(f"{family}, {size:,}", part)
    header("Population", *columns)
    for family, part in runs.groupby("family", sort=False):
        show(family, part)
    five = runs[runs.family.isin(FAMILIES)]
    for size, part in five.groupby("size"):
        show(f"The five, {size:,} rows", part)
    show("The five", five)
    show_speed()


if __name__ == "__main__":
    main()
