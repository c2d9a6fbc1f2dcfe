"""Run jobs one after another, or in several processes."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed

from labkit._batch.jobs import Job, run


def run_all(jobs: Sequence[Job], processes: int) -> Iterator[tuple[Job, str | None]]:
    """Each job as it ends, with the cause if it failed. Threads would not do: papermill changes the directory."""
    if min(processes, len(jobs)) <= 1:
        yield from ((job, run(job)) for job in jobs)
        return
    pool = ProcessPoolExecutor(min(processes, len(jobs)), mp_context=multiprocessing.get_context("spawn"))
    try:
        running = {pool.submit(run, job): job for job in jobs}
        yield from ((running[future], future.result()) for future in as_completed(running))
    finally:
        pool.shutdown(cancel_futures=True)
