"""Timing and tables for the benchmarks."""

import time

import numpy as np


def timed(function, *arguments, at_least=0.5, **options):
    """The function's value and its least CPU time, repeating it for ``at_least`` seconds."""
    times = []
    while not times or sum(times) < at_least:
        start = time.process_time()
        value = function(*arguments, **options)
        times.append(time.process_time() - start)
    return value, min(times)


def duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def header(*names):
    print("\n| " + " | ".join(names) + " |\n" + "|---" * len(names) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
