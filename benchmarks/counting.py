"""``dcp_loss`` on many rows, beside Fairlearn's ``equalized_odds_difference``.

python -m benchmarks.counting
"""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
from fairlearn.metrics import equalized_odds_difference

from benchmarks.timing import duration, header, row, timed
from skdcp import dcp_loss

NAMES = np.array([f"state {number:02}" for number in range(50)])
GROUP_COLUMNS = {
    "integers": lambda codes: codes,
    "NumPy strings": lambda codes: NAMES[codes],
    "Python strings": lambda codes: NAMES.astype(object)[codes],
    "pandas strings": lambda codes: pd.Series(NAMES[codes]),
    "Polars strings": lambda codes: pl.Series(NAMES[codes]),
}


def rows(n_rows, kind):
    """Binary labels, which Fairlearn needs as 0 and 1, in 50 groups."""
    rng = np.random.default_rng(0)
    y, codes = rng.integers(2, size=n_rows), rng.integers(50, size=n_rows)
    return y, y ^ (rng.random(n_rows) < 0.1 + codes / 500), GROUP_COLUMNS[kind](codes)


def main():
    header("1,000,000 rows, groups as", "`dcp_loss`", "Fairlearn, on integers", "Times faster")
    # Fairlearn takes about as long whatever the groups' type, and long enough to time it once.
    y, pred, groups = rows(10**6, "integers")
    _, theirs = timed(equalized_odds_difference, y, pred, sensitive_features=groups)
    for kind in GROUP_COLUMNS:
        y, pred, groups = rows(10**6, kind)
        _, ours = timed(dcp_loss, y, pred, sensitive_features=groups)
        row(kind, duration(ours), duration(theirs), f"{theirs / ours:.0f}")

    header(
        "Groups as",
        "Time, 10,000,000 rows",
        "Against 1,000,000",
        "Peak memory",
        "Against 1,000,000",
    )
    for kind in ("integers", "Python strings"):
        times, peaks = [], []
        for n_rows in (10**6, 10**7):
            y, pred, groups = rows(n_rows, kind)
            times.append(timed(dcp_loss, y, pred, sensitive_features=groups, at_least=2)[1])
            tracemalloc.start()
            dcp_loss(y, pred, sensitive_features=groups)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        time_ratio, memory_ratio = (f"{b / a:.1f} times" for a, b in (times, peaks))
        row(kind, duration(times[1]), time_ratio, f"{peaks[1] / 1e6:.0f} MB", memory_ratio)


if __name__ == "__main__":
    main()
