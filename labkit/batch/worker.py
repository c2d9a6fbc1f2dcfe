"""A worker process: it reads jobs from its input, a line each, and answers each with a line.

It ends at once when its input closes, so neither it nor its kernel outlives the run, however that ends.
"""

import json
import os
import queue
import sys
import threading
from pathlib import Path

from labkit._errors import LabkitError
from labkit.batch.jobs import Job, fingerprint_in, separate_analyses
from labkit.batch.processes import kill_descendants
from labkit.batch.store import Store
from labkit.batch.summary import stored_visit
from labkit.study.study import Study, load_study

_ENDING = threading.Lock()
"""Held while a result is put in place, so that an orderly stop does not cut that short."""


def run(job: Job, force: bool, timeout_s: float | None) -> None:
    from labkit.batch.notebook import execute

    store = Store(job)
    with store.locked(), store.scratch() as scratch:
        before = fingerprint_in(load_study(job.study), job)
        if not force and store.is_done(before):  # by another run, or by a worker that was then lost
            return
        error = execute(job, scratch, timeout_s)
        study = load_study(job.study)
        if not error and fingerprint_in(study, job) != before:
            raise LabkitError("its settings, recordings or template were changed while it ran. Run it again.")
        with _ENDING:
            commit(study, job, scratch, before, error)


def commit(study: Study, job: Job, scratch: Path, made_from: dict[str, str], error: str | None) -> None:
    """Put a job's files in place. A visit's job leaves an analysis that has a notebook of its own to that one."""
    partial = False
    if job.limbs:
        partial = bool(stored_visit(scratch / f"{job.name}.json").failed)
        for limb in study.visits[job.subject].members if job.own_template is None else ():
            for analysis in separate_analyses(limb):
                for path in (scratch / limb.settings.id).glob(f"{analysis}.*"):
                    path.unlink()
    Store(job).commit(scratch, made_from, error, partial=partial)


def _listen(requests: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        requests.put(line)
    _ENDING.acquire()
    kill_descendants(os.getpid())
    os._exit(0)


def main() -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # what libraries and kernels print is no answer
    # jsonschema spends longer importing this optional checker than a fit takes, and notebooks have no use for it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        (study, out, subject, name, template, limbs), force, timeout_s = json.loads(requests.get())
        problem = None
        try:
            run(Job(Path(study), Path(out), subject, name, template and Path(template), tuple(limbs)), force, timeout_s)
        except LabkitError as error:
            problem = str(error)
        except OSError as error:
            problem = (
                f"{error.filename or out}: cannot be written ({error.strerror}). "
                "Close it if another program has it open, and check permissions and free space."
            )
        print(json.dumps(problem), file=answers)


if __name__ == "__main__":
    main()
