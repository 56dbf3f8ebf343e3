"""Time and memory of ``skdcp audit`` on a large CSV file.

Run as ``python -m benchmarks.large_csv [ROWS]``.
"""

import argparse
import io
import json
import os
import time
from contextlib import redirect_stdout
from tempfile import TemporaryDirectory

from benchmarks.large_data import chunks, in_new_process

COLUMNS = ["--true", "y", "--pred", "y_hat", "--group", "race", "--group", "sex"]


def write(path, n_rows):
    from pyarrow import csv

    with open(path, "wb") as file:
        for number, table in enumerate(chunks(n_rows)):
            options = csv.WriteOptions(include_header=number == 0, quoting_style="none")
            csv.write_csv(table, file, options)


def audit(path, options):
    """Wall seconds, CPU seconds and the DCP."""
    wall, cpu = time.perf_counter(), time.process_time()
    from skdcp._cli import main

    with redirect_stdout(io.StringIO()) as output:
        status = main(["audit", path, *COLUMNS, "--json", *options])
    assert status == 0
    dcp = json.loads(output.getvalue())["upper_bound"]
    return time.perf_counter() - wall, time.process_time() - cpu, dcp


def report(title, path, *options):
    (wall, cpu, dcp), peak = in_new_process(audit, path, options)
    print(f"| {title} | {wall:.0f} s | {cpu:.0f} s | {peak:.2f} GB | {dcp:.6f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="?", type=int, default=50_000_000)
    n_rows = parser.parse_args().rows
    with TemporaryDirectory() as folder:
        path = os.path.join(folder, "predictions.csv")
        in_new_process(write, path, n_rows)
        print(f"{n_rows:,} rows, {os.path.getsize(path) / 1e9:.1f} GB\n")
        print("| File | Time | CPU time | Peak memory | DCP |\n|---|--:|--:|--:|--:|")
        report("Regular", path)
        report("Regular, with `--weight`", path, "--weight", "w")
        with open(path, "a") as file:
            file.write(",Total,,,,\n")
        report("With a row of totals, so read row by row", path)


if __name__ == "__main__":
    main()
