"""Run a study: decide what is due, run it, and keep the summary true all the while."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import PathLike
from labkit.batch.jobs import Job, fingerprint_in, plan
from labkit.batch.store import BOOKS, Store
from labkit.batch.summary import Entries, entries_of, survey
from labkit.cohort import write_curves
from labkit.cohort.summary import Entry, Status, write_summary
from labkit.study.study import Study, load_study

TIMEOUT_S = 600.0
_BOOKKEEPING_SHARE = 0.05

Key = tuple[str, str]


@dataclass(frozen=True, repr=False)
class StudyRun:
    """What a run did. Its jobs are given as (limb's id, analysis) or (visit's id, "visit")."""

    out: Path
    ran: Sequence[Key]
    """Without an error"""
    up_to_date: Sequence[Key]
    failed: Mapping[Key, str]
    """With the cause"""
    unfinished: Sequence[Key] = ()
    """Because the run was stopped"""

    def __repr__(self) -> str:
        counts = {"ran": self.ran, "up to date": self.up_to_date, "failed": self.failed, "unfinished": self.unfinished}
        return ", ".join(f"{len(jobs)} {word}" for word, jobs in counts.items() if jobs) + "."

    def _repr_html_(self) -> str:
        kind = "warning" if self.failed or self.unfinished else "done"
        errors = (_markup.message(f"{who}, {name}: {error}", "error") for (who, name), error in self.failed.items())
        return str(_markup.block(_markup.message(f"{self} The report is {self.out / 'index.html'}.", kind), *errors))


class Batch:
    """One run. Making it checks the request and changes nothing."""

    def __init__(
        self,
        study: Study | PathLike,
        out: PathLike,
        *,
        jobs: int = 1,
        subjects: Iterable[str] = (),
        template: PathLike | None = None,
        force: bool = False,
        timeout_s: float | None = TIMEOUT_S,
        scheduler: str | None = None,
    ) -> None:
        if jobs < 1 or not (timeout_s or 0) >= 0:
            raise LabkitError(f"jobs must be 1 or more and the time limit 0 or more, not {jobs} and {timeout_s}.")
        self.study = load_study(study.path if isinstance(study, Study) else study)
        self._given_out, self.out = Path(out), Path(out).expanduser().absolute()
        self._processes, self._force, self._timeout_s, self._scheduler = jobs, force, timeout_s or None, scheduler
        own_template = Path(template).expanduser().absolute() if template else None
        self.planned = plan(
            self.study, self.out, [subjects] if isinstance(subjects, str) else list(subjects), own_template
        )
        if not self.planned:
            raise LabkitError(
                f"{self.study.path.name}: there is nothing to run. Give a subject a table such as [subjects.ankle]."
            )
        if (self.out / "index.html").exists() and not (self.out / "summary.csv").exists():
            raise LabkitError(f"{out}: its index.html is not labkit's and would be overwritten. Name another folder.")
        self.stop = threading.Event()
        """Set it to end the run early, as Ctrl-C does"""
        self._next_summary = 0.0

    def run(self, tell: Callable[[int, int, Entry | None], object] = lambda *_: None) -> StudyRun:
        """`tell` gets the jobs done, the jobs due and the entry of the last: at the start and after each job."""
        from labkit.batch import cluster, pool

        with contextlib.ExitStack() as stack:
            if self._scheduler:
                runner = partial(cluster.run_on_cluster, client=stack.enter_context(cluster.connected(self._scheduler)))
            else:
                runner = partial(pool.run_locally, processes=self._processes)
            due = self._due()
            ended: dict[Key, Entry] = {}
            failures: Entries = {}
            stack.callback(self._conclude, failures)
            entries = survey(self.study, self.out, self.planned) if due else {}
            if due:
                self._summarise(entries, finished=False)
            tell(0, len(due), None)
            terms = pool.Terms(self._force, self._timeout_s)
            for job, problem in stack.enter_context(contextlib.closing(runner(due, terms, self.stop))):
                own = self._entries(job, problem)
                entries |= own
                failures |= {key: entry for key, entry in own.items() if entry.error}
                ended[_key(job)] = _as_one(job, list(own.values()))
                if time.monotonic() >= self._next_summary and len(ended) < len(due):
                    self._summarise(entries, finished=False)
                tell(len(ended), len(due), ended[_key(job)])
        keys = dict.fromkeys(map(_key, due))
        return StudyRun(
            self._given_out,
            ran=[key for key in keys if key in ended and not ended[key].error],
            up_to_date=[key for key in map(_key, self.planned) if key not in keys],
            failed={key: error for key in keys if key in ended and (error := ended[key].error)},
            unfinished=[key for key in keys if key not in ended],
        )

    def _due(self) -> list[Job]:
        """The jobs to run. Their outdated results are set aside first, so that a run that is cut off leaves none."""
        try:
            (self.out / BOOKS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise LabkitError(f"{self._given_out}: cannot be a folder of results ({error.strerror}).") from None
        due = []
        for job in self.planned:
            store, now = Store(job), fingerprint_in(self.study, job)
            if store.has_run and not store.current(now):
                with contextlib.suppress(OSError), store.locked(wait=False) as free:  # the job will report it
                    if free:
                        store.prepare(now)
            if self._force or not store.is_done(now):
                due.append(job)
        return due

    def _entries(self, job: Job, problem: str | None) -> Entries:
        if problem:
            store = Store(job)
            with contextlib.suppress(OSError, LabkitError), store.locked(wait=False) as free:
                if free:
                    with store.scratch() as nothing:
                        store.commit(nothing, fingerprint_in(self.study, job), problem)
        entries = entries_of(self.study, job)
        error = problem or "its settings, recordings or template were changed during the run. Run it again."
        for key, entry in entries.items():
            if entry.status != "failed" and (problem or entry.status != "ok"):
                entries[key] = replace(
                    entry, status="failed", error=error, values={}, warnings=(), summary=None, curves={}
                )
        return entries

    def _conclude(self, failures: Entries) -> None:
        """Summarise from the disk, where other runs may have added results. A failure may have left nothing there."""
        self._summarise(survey(self.study, self.out, self.planned) | failures, finished=True)

    def _summarise(self, entries: Entries, *, finished: bool) -> None:
        from labkit.batch.overview import write_index

        start, listed = time.monotonic(), list(entries.values())
        write_summary(self.out, self.study.path.name, listed)
        write_curves(self.out, listed)
        write_index(self.out, self.study.path.name, listed, finished=finished)
        self._next_summary = start + (time.monotonic() - start) / _BOOKKEEPING_SHARE


def run_study(
    study: Study | PathLike,
    out: PathLike,
    *,
    jobs: int = 1,
    subjects: Iterable[str] = (),
    template: PathLike | None = None,
    force: bool = False,
    timeout_s: float | None = TIMEOUT_S,
    scheduler: str | None = None,
    progress: Callable[[float], object] | None = None,
) -> StudyRun:
    """What `labkit run` does: run the notebooks of each visit or limb, unless their results in `out` are up to date.

    Parameters
    ----------
    study : Study or path
    out : path
        The folder for the results.
    jobs : int
        Notebooks to run at once.
    subjects : iterable of str
        Only these limbs and visits, by their ids.
    template : path, optional
        A notebook to run in place of the shipped ones.
    force : bool
        Also redo what is up to date.
    timeout_s : float or None
        For each notebook.
    scheduler : str, optional
        The address of a dask cluster to run on.
    progress : callable, optional
        Gets the share that is done, from 0 to 1.

    Returns
    -------
    StudyRun
        A subject that fails is named in its `failed`, and raises nothing.

    Examples
    --------
    >>> from labkit import load_results, workspace
    >>> _ = workspace.create(Path("example"))
    >>> run_study("example/study.toml", "results", subjects=["S04"])
    1 ran.
    >>> set(load_results("results").query("id == 'S04'")["status"])
    {'ok'}
    """
    batch = Batch(
        study,
        out,
        jobs=jobs,
        subjects=subjects,
        template=template,
        force=force,
        timeout_s=timeout_s,
        scheduler=scheduler,
    )
    return batch.run(lambda done, due, _: progress and progress(done / due if due else 1.0))


def _key(job: Job) -> Key:
    return job.subject, job.name


def _as_one(job: Job, entries: Sequence[Entry]) -> Entry:
    """What to tell of a job. A visit's has the errors and the warnings of all its entries, each once."""
    if not job.limbs:
        return entries[0]
    error = " ".join(dict.fromkeys(entry.error for entry in entries if entry.error)) or None
    warnings = {tuple(warning.items()): warning for entry in entries for warning in entry.warnings}
    status: Status = "failed" if error else "ok"
    return Entry(job.subject, entries[0].person, None, job.name, status, error=error, warnings=list(warnings.values()))
