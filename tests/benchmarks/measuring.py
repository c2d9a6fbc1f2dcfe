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
    """Report how time and memory grow from the `small` work to the `large`, which is ten times its size.

    The small one is timed ten times in a row, or its shortest run would catch quiet moments that the other cannot.
    """

    def ten_small():
        for _ in range(10):
            small()

    small_s, large_s = map(
        min, zip(*([seconds(work, 1)[0] for work in (ten_small, large)] for _ in range(5)), strict=True)
    )
    report(f"{what}: times the time", 10 * large_s / small_s, f"<= {limit}")
    report(f"{what}: times the memory", peak_megabytes(large) / peak_megabytes(small), f"<= {limit}")
