"""A job's files, and the record that says what they were made from.

The record is taken away before any file changes and is written last, so files without one are never taken as current.
"""

import contextlib
import json
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from labkit._files import relative_name, write_atomically
from labkit.batch.jobs import Job, file_digest

BOOKS = ".labkit"
"""The folder in OUT for records, locks and unfinished work. No id starts with a dot."""

_FORMAT_VERSION = 1
_PREVIOUS = "previous"
_FOR_READING = (".ipynb", ".html")  # JupyterLab saves a notebook that is merely looked at


@dataclass(frozen=True)
class Record:
    fingerprint: dict[str, str]
    files: dict[str, str | None]
    """Digests by path within the job's scratch folder; None where the content may change"""
    error: str | None
    template: str | None
    """The user's own, from the study's folder"""
    partial: bool = False
    """Whether some of a visit's analyses failed"""


class Store:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._books = job.out / BOOKS / job.subject
        self._record, self._earlier_record = (self._books / f"{job.name}.{kind}" for kind in ("record", "previous"))

    def path(self, name: str, *, previous: bool = False) -> Path:
        """Where one of the job's files is kept. What a visit's job makes for a limb goes into that limb's folder."""
        first, _, rest = name.partition("/")
        folder, within = (
            (self._job.out / first, rest) if rest and first in self._job.limbs else (self._job.folder, name)
        )
        return folder / _PREVIOUS / within if previous else folder / within

    @property
    def record(self) -> Record | None:
        return _read(self._record)

    @property
    def has_run(self) -> bool:
        return any(path.exists() for path in (self._record, self._earlier_record, self._job.folder / self._usual[0]))

    def current(self, fingerprint: dict[str, str]) -> Record | None:
        """The record, if it is of this fingerprint and its files are as they were written. It may be of a failure."""
        record = self.record
        return record if record and record.fingerprint == fingerprint and is_whole(record.files, self.path) else None

    def is_done(self, fingerprint: dict[str, str]) -> bool:
        return (record := self.current(fingerprint)) is not None and not record.error and not record.partial

    @contextlib.contextmanager
    def locked(self, *, wait: bool = True) -> Iterator[bool]:
        """Keep other runs off this job. Yields False if one has it and `wait` is not set. A kill frees the lock."""
        import filelock

        self._books.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as held:
            try:
                held.enter_context(filelock.FileLock(self._books / f"{self._job.name}.lock", -1 if wait else 0))
                free = True
            except filelock.Timeout:
                free = False
            except (NotImplementedError, OSError):  # some network file systems have no locks
                free = True
            yield free

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder in which to make the files."""
        folder = self._books / f"{self._job.name}.running"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def prepare(self, fingerprint: dict[str, str]) -> None:
        """Set aside what is outdated, or bring back the previous result if the change that outdated it is undone."""
        if self.current(fingerprint):
            return
        earlier = _read(self._earlier_record)
        if earlier and earlier.fingerprint == fingerprint and is_whole(earlier.files, self._set_aside_at, self.path):
            if self.record:
                self._set_aside()
            _move(earlier.files, self._set_aside_at, self.path)
            self._earlier_record.replace(self._record)
            self._forget_previous(())
        else:
            self._set_aside()

    def commit(self, scratch: Path, fingerprint: dict[str, str], error: str | None, *, partial: bool = False) -> None:
        """Put what a job made in place. Of a failed one, only the notebook and its report."""
        made = [path.relative_to(scratch).as_posix() for path in sorted(scratch.rglob("*")) if path.is_file()]
        for_reading = [self._job.name + ending for ending in _FOR_READING]
        files = {name: None for name in made if name in for_reading}
        digests = {} if error else {name: file_digest(scratch / name) for name in made if name not in for_reading}
        self._set_aside()
        _move(sorted(files | digests, key=lambda name: name.endswith(".json")), scratch.joinpath, self.path)
        template = relative_name(self._job.template, self._job.study.parent) if self._job.own_template else None
        record = Record(fingerprint, files | digests, error, template, partial)
        write_atomically(self._record, json.dumps({"format_version": _FORMAT_VERSION, **vars(record)}))
        if not error and not partial and (earlier := _read(self._earlier_record)):
            self._forget_previous(earlier.files)

    @property
    def _usual(self) -> list[str]:
        return [self._job.name + ending for ending in (".json", ".angles.csv", *_FOR_READING)]

    def _set_aside(self) -> None:
        """Move a result into `previous/`, and delete what a failure left."""
        record = self.record
        if record and (record.error or (record.partial and self._earlier_record.exists())):
            for name in record.files:
                self.path(name).unlink(missing_ok=True)
            self._record.unlink()
        elif record:
            self._record.replace(self._earlier_record)
        _move([*self._usual, *(record.files if record else ())], self.path, self._set_aside_at)

    def _set_aside_at(self, name: str) -> Path:
        return self.path(name, previous=True)

    def _forget_previous(self, files: Iterable[str]) -> None:
        self._earlier_record.unlink(missing_ok=True)
        for name in files:
            self._set_aside_at(name).unlink(missing_ok=True)
        for subject in (self._job.subject, *self._job.limbs):
            with contextlib.suppress(OSError):
                (self._job.out / subject / _PREVIOUS).rmdir()


def recorded_jobs(study: Path, out: Path, subject: str) -> Iterator[Job]:
    """The subject's jobs that have a record, each with the template that it ran."""
    for path in sorted((out / BOOKS / subject).glob("*.record")):
        if record := _read(path):
            yield Job(study, out, subject, path.stem, study.parent / record.template if record.template else None)


def _read(path: Path) -> Record | None:
    try:
        stored = json.loads(path.read_bytes())
        record = Record(
            stored["fingerprint"],
            dict(stored["files"]),
            stored["error"],
            stored["template"],
            bool(stored.get("partial")),
        )
        inside = all(not Path(name).anchor and ".." not in Path(name).parts for name in record.files)
        return record if inside and stored["format_version"] == _FORMAT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def is_whole(files: dict[str, str | None], *places: Callable[[str], Path]) -> bool:
    """Whether each file is as recorded, in the first of the places that has it."""
    for name, digest in files.items():
        path = next((place(name) for place in places if place(name).is_file()), None)
        if path is None or (digest and file_digest(path) != digest):
            return False
    return True


def _move(names: Iterable[str], source: Callable[[str], Path], target: Callable[[str], Path]) -> None:
    for name in names:
        if source(name).is_file():
            target(name).parent.mkdir(parents=True, exist_ok=True)
            source(name).replace(target(name))
