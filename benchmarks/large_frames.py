"""Time and memory of ``ConfusionCounts.from_frame`` on Parquet, beside each engine's group-by.

Run as ``python -m benchmarks.large_frames [ROWS]``.
"""

import argparse
import time
from tempfile import TemporaryDirectory

from benchmarks.large_data import chunks, in_new_process

ENGINES = ("Polars", "DuckDB", "Dask")
KEYS = ["race", "sex", "y", "y_hat"]
REPEATS = 3


def write(folder, n_rows):
    import pyarrow.parquet as pq

    for number, table in enumerate(chunks(n_rows)):
        pq.write_table(table, f"{folder}/{number}.parquet")


def scan(engine, folder):
    if engine == "Polars":
        import polars

        return polars.scan_parquet(f"{folder}/*.parquet")
    if engine == "DuckDB":
        import duckdb

        duckdb.execute("SET enable_progress_bar = false")
        return duckdb.read_parquet(f"{folder}/*.parquet")
    import dask.dataframe

    return dask.dataframe.read_parquet(folder)


def own_total(engine, frame, weight):
    """The group-by that a user of the engine would write, which checks nothing."""
    if engine == "Polars":
        import polars

        total = polars.col(weight).sum() if weight else polars.len()
        return frame.group_by(KEYS).agg(n=total).collect(engine="streaming")["n"].sum()
    if engine == "DuckDB":
        total = f"sum({weight})" if weight else "count(*)"
        return sum(row[0] for row in frame.aggregate(total, ", ".join(KEYS)).fetchall())
    groups = frame.groupby(KEYS)
    return (groups[weight].sum() if weight else groups.size()).compute().sum()


def our_total(engine, frame, weight):
    from skdcp import ConfusionCounts

    counts = ConfusionCounts.from_frame(
        frame, true="y", pred="y_hat", groups=["race", "sex"], weight=weight
    )
    return counts.array.sum()


def measure(engine, folder, weight):
    """The least wall and CPU seconds of each way. They take turns, to meet the same load."""
    times, totals = {own_total: [], our_total: []}, []
    for _ in range(REPEATS):
        for way, runs in times.items():
            frame = scan(engine, folder)
            wall, cpu = time.perf_counter(), time.process_time()
            totals.append(float(way(engine, frame, weight)))
            runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    assert max(totals) - min(totals) <= 1e-9 * max(totals), totals
    return [[min(column) for column in zip(*runs, strict=True)] for runs in times.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="?", type=int, default=100_000_000)
    parser.add_argument("--engine", choices=ENGINES, help="measure this one alone")
    options = parser.parse_args()
    n_rows = options.rows
    print(f"{n_rows:,} rows\n")
    print("| Engine | Weights | Own group-by | `from_frame` | Ratio | CPU ratio | Peak memory |")
    print("|---|---|--:|--:|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        in_new_process(write, folder, n_rows)
        for engine in [options.engine] if options.engine else ENGINES:
            for weight in (None, "w"):
                (own, ours), peak = in_new_process(measure, engine, folder, weight)
                print(
                    f"| {engine} | {'yes' if weight else 'no'} | {own[0]:.1f} s | {ours[0]:.1f} s "
                    f"| {ours[0] / own[0]:.2f} | {ours[1] / own[1]:.2f} | {peak:.2f} GB |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
