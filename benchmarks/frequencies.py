"""The paper's UK election and US education tables beside both methods, and the UK series.

python -m benchmarks.frequencies UK.csv EDUCATION.csv [--figure uk_elections.png]
"""

import argparse
import time
import warnings

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from sklearn.exceptions import ConvergenceWarning

from benchmarks.timing import header, row
from skdcp import MinDCPAuditor
from tests.studies import REFERENCE, read_pairs

# The paper prints percentages to two decimals.
LAST_DIGIT = 1e-4


def audit(tables, method, **performance):
    """The result with default settings, and the processor time that it took."""
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The tables show the gap.
        result = MinDCPAuditor(units="counts", method=method).fit(*tables, **performance).result_
    return result, time.process_time() - start


def gap(result):
    return 1 - result.lower_bound / result.upper_bound if result.upper_bound else 0.0


def study(name, path):
    """Print one study's table, and return (years, the paper's figure, certified result) rows."""
    header(
        *("Years", "Groups", "Paper", "`slp` lower", "`slp` upper", "Time"),
        *("`certified` lower", "`certified` upper", "Gap", "Time"),
    )
    series, times = [], []
    for years, pair in read_pairs(path).items():
        paper = REFERENCE[(name, *years)]["paper"]
        (slp, slp_time), (certified, seconds) = audit(pair, "slp"), audit(pair, "certified")
        row(
            *(" to ".join(years), len(pair.weights), f"{paper:.2%}"),
            *(f"{slp.lower_bound:.2%}", f"{slp.upper_bound:.2%}", f"{slp_time:.1f} s"),
            *(f"{certified.lower_bound:.2%}", f"{certified.upper_bound:.2%}"),
            *(f"{gap(certified):.2%}", f"{seconds:.1f} s"),
        )
        series.append((years, paper, certified))
        times.append(seconds)
    lower = sum(result.upper_bound < paper - LAST_DIGIT for _, paper, result in series)
    higher = sum(result.upper_bound > paper + LAST_DIGIT for _, paper, result in series)
    print(
        f"\n`certified` is below the paper's figure on {lower} of {len(series)} pairs and above it "
        f"on {higher}. Largest gap: {max(gap(result) for *_, result in series):.2%}. Time: median "
        f"{np.median(times):.1f} s, longest {max(times):.1f} s."
    )
    return series


def draw(series, path):
    years, paper, results = zip(*series, strict=True)
    elections = [later for _, later in years]
    lower, upper = np.array([(result.lower_bound, result.upper_bound) for result in results]).T
    figure = Figure(figsize=(9, 4), layout="constrained")
    ax = figure.subplots()
    ax.plot(elections, paper, "o--", color="#D55E00", mfc="white", label="The paper's upper bound")
    ax.plot(elections, upper, "-", color="#0072B2", label="Certified upper bound")
    ax.plot(elections, lower, ".", color="#0072B2", label="Certified lower bound")
    ax.set(
        ylim=(0, None),
        ylabel="minDCP, with regions as groups",
        xlabel="The later election of the pair",
    )
    ax.set_title("minDCP between consecutive UK general elections", loc="left")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.tick_params(axis="x", labelrotation=90)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, ncols=3, loc="upper right")
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("uk_elections")
    parser.add_argument("us_education")
    parser.add_argument("--figure", default="uk_elections.png")
    options = parser.parse_args()
    audit((np.eye(3), np.ones((3, 3))), "slp")  # Importing CVXPY is no part of a pair's time.
    draw(study("uk_elections", options.uk_elections), options.figure)
    study("us_education", options.us_education)


if __name__ == "__main__":
    main()
