"""This tree against release 0.1.0, on the inputs that were slow there. Needs the git history.

python -m benchmarks.release [--full] [row ...]
"""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.release_inputs import CALLS, FEW_RESAMPLES
from benchmarks.timing import duration, header, row

RELEASE = "0c64351"
ROOT = Path(__file__).resolve().parents[1]
# Each command's title, arguments and exit status.
COMMANDS = {
    "help": ("`skdcp --help`", ["--help"], 0),
    "bad-option": ("An error in the options", ["audit", "--no-such-option"], 2),
}
N_LAUNCHES = 5


def python(tree, *arguments):
    """Run Python on one thread, with the package from ``tree`` and the benchmarks from here."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    env = {**os.environ, **threads, "PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)])}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=tree, env=env, capture_output=True, text=True, check=False)


def time_command(tree, name):
    _, arguments, status = COMMANDS[name]
    times = []
    for _ in range(N_LAUNCHES):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        process = python(tree, "-m", "skdcp", *arguments)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        assert process.returncode == status, process.stderr
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return {"seconds": min(times)}


def time_call(tree, name, scaled):
    process = python(tree, "-m", "benchmarks.release_inputs", name, *["--scaled"] * scaled)
    assert process.returncode == 0, process.stderr
    answer = json.loads(process.stdout)
    assert Path(answer["package"]).resolve().is_relative_to(tree), answer["package"]
    return answer


def compare(name, released, full):
    if name in COMMANDS:
        title, gaps = COMMANDS[name][0], ""
        old, new = (time_command(tree, name) for tree in (released, ROOT))
    else:
        title = CALLS[name].title
        old, new = time_call(released, name, not full), time_call(ROOT, name, False)
        lower, upper = max(old["lower"], new["lower"]), min(old["upper"], new["upper"])
        assert lower <= upper + 1e-9, f"The two releases disagree on {name}."
        gaps = " → ".join(gap(side["upper"] - side["lower"]) for side in (old, new))
    before = duration(old["seconds"]) + "*" * old.get("scaled", False)
    ratio = old["seconds"] / new["seconds"]
    row(f"`{name}`", title, before, duration(new["seconds"]), f"{ratio:.1f}", gaps)
    return old.get("scaled", False)


def gap(width):
    return "proved" if width <= 1.01e-6 else f"{100 * width:.2f}"


def main():
    names = [*CALLS, *COMMANDS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="row", help=f"any of {', '.join(names)}")
    parser.add_argument("--full", action="store_true", help="run all of 0.1.0's resamples")
    options = parser.parse_args()
    if unknown := set(options.rows) - set(names):
        parser.error(f"no row {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
    archive = subprocess.check_output(["git", "archive", RELEASE, "skdcp"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, **({"filter": "data"} if hasattr(tarfile, "data_filter") else {}))
        header("Row", "Input", "0.1.0", "Now", "Times faster", "Gap, in points")
        scaled = [
            compare(name, Path(folder).resolve(), options.full) for name in options.rows or names
        ]
    print("\nTimes are CPU time, on one thread.")
    if any(scaled):
        print(f"* Timed with {FEW_RESAMPLES} resamples, and scaled to 199. --full runs them all.")


if __name__ == "__main__":
    main()
