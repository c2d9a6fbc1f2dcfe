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


def growth(what, small, large, limit=12):
    """Report how time and memory grow from the `small` work to the `large`."""
    report(f"{what}: times the time", seconds(large, 5)[0] / seconds(small, 9)[0], f"<= {limit}")
    report(f"{what}: times the memory", peak_megabytes(large) / peak_megabytes(small), f"<= {limit}")
