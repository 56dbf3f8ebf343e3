"""The paper's comparison of minDCP with the real DCP, on the margins of the real cases.

python -m benchmarks.frequencies_cases [--max-classes 8] [--method slp]
"""

import argparse

import numpy as np

from benchmarks.frequencies import audit, gap
from benchmarks.timing import header, row
from tests.cases import REFERENCE, load_array


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-classes", type=int, default=100)
    parser.add_argument("--method", choices=("certified", "slp"), default="certified")
    options = parser.parse_args()
    header("Case", "Groups", "Classes", "minDCP lower", "minDCP upper", "Gap", "Time", "Real DCP")
    proved, gaps, above = [], [], 0
    for name, reference in REFERENCE.items():
        if reference["classes"] > options.max_classes:
            continue
        array, dcp = load_array(name), reference["dcp"]
        try:
            result, seconds = audit((array.sum(2), array.sum(1)), options.method)
        except ValueError as refusal:
            row(name, *array.shape[:2], refusal, "", "", "", f"{dcp:.2%}")
            continue
        assert result.lower_bound <= dcp, name
        bounds = f"{result.lower_bound:.2%}", f"{result.upper_bound:.2%}"
        row(name, *array.shape[:2], *bounds, f"{gap(result):.1%}", f"{seconds:.1f} s", f"{dcp:.2%}")
        proved.append(result.lower_bound / dcp)
        gaps.append(gap(result))
        above += result.upper_bound > dcp
    print(
        f"\nThe lower bound is a median {np.median(proved):.0%} of the real DCP, from "
        f"{min(proved):.0%} to {max(proved):.0%}. The upper bound is above the real DCP on {above} "
        f"of {len(gaps)} cases. The gap is within 1% on {sum(g <= 0.01 for g in gaps)}, and at "
        f"most {max(gaps):.0%}."
    )


if __name__ == "__main__":
    main()
