"""The paper's comparison of its bounds, on the real cases, with the exact DCP beside them.

python -m benchmarks.paper_table
"""

import numpy as np

from benchmarks.timing import header, row
from skdcp import DCPAuditor
from tests.cases import REFERENCE, load_counts

METHODS = ("average", "greedy", "average+slp", "greedy+slp")


def main():
    header("Case", "Error", "Lower bound", *(f"`{m}`" for m in METHODS), "Best ratio", "Exact")
    ratios, errors = [], []
    for name in REFERENCE:
        counts = load_counts(name)
        exact, *bounds = (
            DCPAuditor(method=method, n_resamples=0).fit_counts(counts).result_
            for method in ("exact", *METHODS)
        )
        assert exact.is_exact, name
        lower, uppers = bounds[0].lower_bound, [bound.value for bound in bounds]
        error = 1 - np.einsum("gyy->", counts.array) / counts.array.sum()
        ratios.append(min(uppers) / lower)
        errors.append([exact.value - lower, *(upper - exact.value for upper in uppers)])
        figures = (f"{value:.2%}" for value in (error, lower, *uppers))
        row(name, *figures, f"{ratios[-1]:.2f}", f"**{exact.value:.2%}**")
    print(f"\nBest ratio: median {np.median(ratios):.2f}, largest {max(ratios):.2f}.")
    header("Bound", "Median error", "Largest error", "Cases within 0.01")
    names = "Analytic lower bound", *(f"`{method}`" for method in METHODS)
    for name, points in zip(names, 100 * np.transpose(errors), strict=True):
        row(name, f"{np.median(points):.2f}", f"{points.max():.1f}", (points <= 0.01).sum())


if __name__ == "__main__":
    main()
