"""Time and gap on made-up tables at the largest sizes that MinDCPAuditor accepts.

python -m benchmarks.frequencies_limits
"""

import numpy as np

from benchmarks.frequencies import audit, gap
from benchmarks.timing import header, row

SIZES = [
    ("certified", 5000, 2),
    ("certified", 1250, 4),
    ("certified", 51, 19),
    ("slp", 375, 4),
]


def main():
    header("Method", "Groups", "Classes", "Lower", "Upper", "Gap", "Time")
    for method, n_groups, n_classes in SIZES:
        rng = np.random.default_rng(0)
        true = rng.dirichlet([3] * n_classes, n_groups)
        matrix = rng.dirichlet([1] * n_classes, n_classes) + np.eye(n_classes)
        pred = true @ matrix * rng.uniform(0.7, 1.3, true.shape)
        result, seconds = audit((true, pred), method)
        bounds = f"{result.lower_bound:.2%}", f"{result.upper_bound:.2%}"
        row(
            f"`{method}`",
            f"{n_groups:,}",
            n_classes,
            *bounds,
            f"{gap(result):.0%}",
            f"{seconds:.0f} s",
        )


if __name__ == "__main__":
    main()
