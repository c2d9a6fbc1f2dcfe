"""Timing and memory for the benchmarks. They report ratios to a baseline from the same run, and are not tests."""

import time
import tracemalloc


def seconds(work, repeats=3):
    """The shortest of several runs, and what the work returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        outcome = work()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def peak_megabytes(work):
    """The most memory that Python and NumPy held at once for the work."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def report(what, figure, target):
    print(f"{what:<78}{figure:>10.4g}   target {target}", flush=True)
