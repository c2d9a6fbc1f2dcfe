"""Long computations, with a progress bar and a button that stops them.

The kernel's interrupt does not reach a widget's callback, and a click cannot be heard while one runs. So the work is
done in a thread, and is stopped from its own progress reports.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import ipywidgets as w
from IPython.display import display

from labkit._errors import LabkitError
from labkit._types import Progress
from labkit.steps._frontend import watched
from labkit.steps.step import Panel
from labkit_widgets import close_all

_NOTICED_AFTER_S = 1.0
_SMALLEST_STEP = 0.01
_Value = TypeVar("_Value")


class _StoppedError(Exception):
    pass


class Task:
    """One computation of a step at a time. `widget` shows only while one runs."""

    def __init__(self, step: Panel) -> None:
        self._step = step
        self._bar = w.FloatProgress(max=1, layout=w.Layout(width="160px"))
        self.widget = w.HBox([self._bar, step._button("Stop", self._stop, icon="stop")], layout={"display": "none"})
        self.widget.add_class("labkit-busy")
        self.widget.observe(lambda _: self.drop(), "comm")
        self._running: Future[Any] | None = None

    @property
    def running(self) -> bool:
        return self._running is not None

    def start(self, work: Callable[[Progress], Any], done: Callable[[Any], object]) -> None:
        """Drop what is running, do `work`, and give its outcome to `done`. Without a front end, this waits for it."""
        future = self._running = Future[Any]()
        self._bar.value, self.widget.layout.display = 0, "flex"

        def progress(share: float) -> None:
            if self._running is not future:
                raise _StoppedError
            if abs(share - self._bar.value) >= _SMALLEST_STEP:
                self._bar.value = share

        def compute() -> None:
            try:
                future.set_result(work(progress))
            except Exception as error:
                future.set_exception(error)

        def finish(_: object) -> None:
            if self._running is future:
                self._running = None
                try:
                    done(future.result())
                finally:
                    if not self.running:  # the bar stays while `done` redraws, and `done` may start other work
                        self.drop()

        threading.Thread(target=compute, daemon=True).start()
        if wait([future], 0 if watched() else None).done:
            finish(future)
        else:
            future.add_done_callback(self._step._guarded(finish))

    def drop(self) -> None:
        """Stop the computation at its next report, and forget it."""
        self._running = None
        self.widget.layout.display = "none"

    def _stop(self) -> None:
        if self.running:
            self.drop()
            raise LabkitError("Stopped. Nothing was changed.")


@dataclass(frozen=True)
class Job(Generic[_Value]):
    state: object
    """Something that changes whenever the outcome would"""
    work: Callable[[Progress], _Value]


class Latest(Generic[_Value]):
    """The outcome of the job that a step wants now. Each is started once, and `on_done` is called when it ends."""

    def __init__(self, task: Task, on_done: Callable[[], None]) -> None:
        self.value: _Value | None = None
        self.error = ""
        self._task = task
        self._on_done = on_done
        self._job: Job[_Value] | None = None
        self._is_waiting = False

    @property
    def is_stopped(self) -> bool:
        """Whether the user has stopped the job."""
        return self._is_waiting and not self._task.running

    def want(self, job: Job[_Value] | None) -> None:
        """Start a job, unless it is the same as the last. None drops that one."""
        if (job and job.state) != (self._job and self._job.state):
            self._job = job
            self.retry()

    def retry(self) -> None:
        job = self._job
        self.value, self.error = None, ""
        self._is_waiting = job is not None
        if job is None:
            self._task.drop()
            return

        def work(progress: Progress) -> tuple[_Value | None, str]:
            try:
                return job.work(progress), ""
            except LabkitError as error:
                return None, str(error)

        self._task.start(work, self._keep)

    def _keep(self, outcome: tuple[_Value | None, str]) -> None:
        self.value, self.error = outcome
        self._is_waiting = False
        self._on_done()


def part_of(progress: Progress, done: int, count: int) -> Progress:
    """The progress of one of `count` equal tasks, after `done` others."""
    return lambda share: progress((done + share) / count)


@contextlib.contextmanager
def progress_in_cell(doing: str = "Fitting") -> Iterator[Progress | None]:
    """For work that a cell waits for, and that the kernel's interrupt stops: a bar that appears if it takes long."""
    start, bars = time.monotonic(), list[w.FloatProgress]()

    def progress(share: float) -> None:
        if not bars and time.monotonic() - start > _NOTICED_AFTER_S:
            bars.append(w.FloatProgress(max=1, description=doing))
            display(bars[0])
        for bar in bars:
            bar.value = share

    try:
        yield progress if watched() else None
    finally:
        close_all(bars)
