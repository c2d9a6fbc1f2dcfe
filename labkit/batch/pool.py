"""Run jobs in worker processes on this machine. One that crashes or hangs costs only its job.

They are processes because papermill changes the working directory, and our own because one dead process breaks a whole
`ProcessPoolExecutor`.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from labkit.batch.jobs import Job
from labkit.batch.processes import kill_descendants

Ended = tuple[Job, str | None]
"""A job, and what kept it from leaving a record, if anything did."""

POLL_S = 0.2
_GRACE_S = 120
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Terms:
    force: bool
    timeout_s: float | None


class Worker:
    """A process that runs one job at a time. It is started when needed, and again after a crash."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._process: subprocess.Popen[str] | None = None
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._closed, self._changing = False, threading.Lock()

    def run(self, job: Job) -> str | None:
        """Returns the cause if the job left no record."""
        process, limit = self._started(), self._terms.timeout_s
        assert process.stdin and process.stdout  # noqa: PT018
        # The worker keeps the time limit itself. This is for a worker that is stuck, or waits for another run's job.
        backstop = threading.Timer(min(2 * limit + _GRACE_S if limit else 1e9, threading.TIMEOUT_MAX), _kill, [process])
        backstop.daemon = True
        backstop.start()
        try:
            request = list(vars(job).values()), self._terms.force, limit
            print(json.dumps(request, default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())
        except (OSError, ValueError):
            _kill(process)
            return f"the process that ran it ended with code {process.wait()}. {self._last_words()}".strip()
        finally:
            backstop.cancel()

    def close(self) -> None:
        """Stop the process and its kernel, from any thread."""
        with self._changing:
            self._closed = True
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            try:
                self._process.wait(10)
            except subprocess.TimeoutExpired:
                _kill(self._process)
        self._log.close()

    def _started(self) -> subprocess.Popen[str]:
        with self._changing:
            if self._closed:
                raise OSError("the run has been stopped")
            if self._process is None or self._process.poll() is not None:
                self._log.truncate(self._log.seek(0))
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "labkit.batch.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=self._log,
                    text=True,
                    env=_ONE_THREAD | os.environ,
                    start_new_session=True,  # Ctrl-C is for the parent, which then stops its workers in order
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            return self._process

    def _last_words(self) -> str:
        if self._log.closed:
            return ""
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 2000))
        return self._log.read().decode(errors="replace").strip().rpartition("\n")[2]


def run_locally(
    jobs: Sequence[Job], terms: Terms, stop: threading.Event, processes: int
) -> Generator[Ended, None, None]:
    """Each job as it ends, until `stop` is set."""
    waiting, ended = iter(jobs), queue.SimpleQueue[Ended]()
    workers = [Worker(terms) for _ in range(min(processes, len(jobs)))]
    closing, taking = threading.Event(), threading.Lock()

    def feed(worker: Worker) -> None:
        while not closing.is_set():
            with taking:
                if (job := next(waiting, None)) is None:
                    return
            try:
                ended.put((job, worker.run(job)))
            except Exception as error:
                ended.put((job, f"no process could be started for it: {error}"))

    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        left = len(jobs)
        while left and not stop.is_set():
            with contextlib.suppress(queue.Empty):
                yield ended.get(timeout=POLL_S)
                left -= 1
    finally:
        closing.set()
        for worker in workers:
            worker.close()


def _kill(process: subprocess.Popen[str]) -> None:
    if process.poll() is None:
        kill_descendants(process.pid)
        process.kill()
