"""minDCP beside the real DCP, from what each real classifier might have published.

python -m benchmarks.frequencies_cases [--given confusion] [--max-cells 400] [--method slp]
"""

import argparse

import numpy as np

from benchmarks.frequencies import audit, gap
from benchmarks.timing import header, row
from tests.cases import REFERENCE, load_array
from tests.min_oracles import performance_of

KINDS = ("accuracy", "accuracies", "confusion")


def compare(names, kind, method):
    """Print a row for each case, and then the share of the real DCP that ``kind`` proves."""
    header("Case", "Groups", "Classes", "minDCP lower", "minDCP upper", "Gap", "Time", "Real DCP")
    rows = []
    for name in names:
        array, dcp = load_array(name), REFERENCE[name]["dcp"]
        figures = performance_of(array, kind) if kind else {}
        try:
            result, seconds = audit((array.sum(2), array.sum(1)), method, **figures)
        except ValueError as refusal:
            row(name, *array.shape[:2], refusal, "", "", "", f"{dcp:.2%}")
            continue
        # The reference is proved to 1e-7.
        assert result.lower_bound <= dcp + 1e-7, name
        bounds = f"{result.lower_bound:.2%}", f"{result.upper_bound:.2%}"
        row(name, *array.shape[:2], *bounds, f"{gap(result):.1%}", f"{seconds:.1f} s", f"{dcp:.2%}")
        rows.append((result.lower_bound / dcp, gap(result), seconds))
    proved, gaps, times = np.array(rows).T
    print(
        f"\nWith {kind or 'frequencies alone'}, the lower bound is a median "
        f"{np.median(proved):.0%} of the real DCP, from {proved.min():.0%} to {proved.max():.0%}. "
        f"Of {len(gaps)} gaps, {(gaps <= 0.01).sum()} are within 1% and {(gaps <= 0.1).sum()} "
        f"within 10%; the largest is {gaps.max():.1%}. Time: median {np.median(times):.1f} s, "
        f"longest {times.max():.1f} s, in all {times.sum():.0f} s."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--given", choices=KINDS, nargs="+", default=[None])
    parser.add_argument("--max-classes", type=int, default=100)
    parser.add_argument("--max-cells", type=int, default=20_000, help="groups × classes²")
    parser.add_argument("--method", choices=("certified", "slp"), default="certified")
    parser.add_argument("--cases", choices=REFERENCE, nargs="+", default=list(REFERENCE))
    options = parser.parse_args()
    shapes = {name: load_array(name).shape for name in options.cases}
    names = [
        name
        for name, shape in shapes.items()
        if shape[1] <= options.max_classes and np.prod(shape) <= options.max_cells
    ]
    audit((np.eye(3), np.ones((3, 3))), "slp")  # Importing CVXPY is no part of a case's time.
    for kind in options.given:
        compare(names, kind, options.method)


if __name__ == "__main__":
    main()
