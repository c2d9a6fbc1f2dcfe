"""One notebook for one subject."""

import json
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from labkit._errors import LabkitError, about
from labkit._files import decode, read_bytes
from labkit._shipped import notebooks_folder
from labkit._study.study import Study

ENDINGS = (".ipynb", ".html", ".angles.csv", ".json")
"""The files of a job. The JSON is moved into place last, so where it is, the others are whole."""


@dataclass(frozen=True)
class Job:
    study: Path
    subject: str
    name: str
    """Of the analysis, or of a template that belongs to none"""
    template: Path
    out: Path

    @property
    def folder(self) -> Path:
        return self.out / self.subject

    def file(self, ending: str) -> Path:
        return self.folder / f"{self.name}{ending}"


def plan(study: Study, out: Path, subjects: Sequence[str] = (), template: Path | None = None) -> list[Job]:
    """A job for each analysis of each subject.

    A `template` replaces the shipped ones. If its metadata name an analysis, as a copy of a shipped one's do, it
    runs for the subjects that have that analysis, and else for all.
    """
    analysis = _analysis_of(template) if template else None
    jobs = []
    for subject in (study[name] for name in dict.fromkeys(subjects or study)):
        if template is None:
            notebooks = {name: notebooks_folder() / "templates" / f"{name}.ipynb" for name in subject.analyses}
        elif analysis is None or analysis in subject.analyses:
            notebooks = {analysis or template.stem: template.absolute()}
        else:
            notebooks = {}
        jobs += [Job(study.path, subject.id, name, path, out.absolute()) for name, path in notebooks.items()]
    return jobs


def _analysis_of(template: Path) -> str | None:
    with about(template):
        try:
            notebook = json.loads(decode(read_bytes(template)))
            tags = [tag for cell in notebook["cells"] for tag in cell["metadata"].get("tags", [])]
            analysis = notebook["metadata"].get("labkit", {}).get("analysis")
        except (ValueError, KeyError, TypeError, AttributeError):
            raise LabkitError("this is not a Jupyter notebook. Name an .ipynb file as the template.") from None
        if "parameters" not in tags:
            raise LabkitError(
                "no cell is tagged 'parameters', so it cannot be told the subject. "
                "Tag the cell that sets study_file, subject_id and output_dir."
            )
    return analysis


def run(job: Job) -> str | None:
    """Run the notebook and write its report. Returns the cause if it failed.

    Everything is made in a scratch folder and then moved into place. After a failure, the files of an earlier
    success are kept in `previous/`, where they cannot pass for current.
    """
    try:
        job.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".running-", dir=job.folder) as scratch:
            error = _execute(job, Path(scratch))
            if error and job.file(".json").exists():
                (job.folder / "previous").mkdir(exist_ok=True)
                for path in map(job.file, reversed(ENDINGS)):
                    if path.exists():
                        path.replace(job.folder / "previous" / path.name)
            job.file(".json").unlink(missing_ok=True)
            for made in sorted(Path(scratch).rglob("*"), key=lambda path: path.suffix == ".json"):
                if made.is_file() and not (error and made.name == job.file(".json").name):
                    target = job.folder / made.relative_to(scratch)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    made.replace(target)
    except OSError as problem:
        return f"{job.folder}: the results cannot be written ({problem.strerror}). Check the folder's permissions."
    return error


def _execute(job: Job, scratch: Path) -> str | None:
    import papermill
    from traitlets.config import Config

    from labkit._batch.report import notebook_report

    notebook = scratch / job.file(".ipynb").name
    error = None
    try:
        with tempfile.TemporaryDirectory() as sockets:
            # Local sockets cannot collide as ports do when kernels start together.
            manager = {"transport": "ipc", "ip": str(Path(sockets) / "kernel")} if os.name == "posix" else {}
            papermill.execute_notebook(
                _verbatim(job.template),
                _verbatim(notebook),
                parameters={"study_file": str(job.study), "subject_id": job.subject, "output_dir": str(scratch)},
                kernel_name="python3",
                cwd=job.study.parent,
                progress_bar=False,
                request_save_on_cell_execute=False,
                config=Config(KernelManager=manager),
            )
    except papermill.PapermillExecutionError as failure:
        ours = failure.ename in ("LabkitError", "UnknownNameError")
        error = failure.evalue if ours else f"{job.template.name} stopped with {failure.ename}: {failure.evalue}"
    except Exception as failure:  # the kernel died or never started; the other subjects must still run
        error = f"{job.template.name} could not be run: {type(failure).__name__}: {failure}"
    if notebook.exists():
        notebook.with_suffix(".html").write_text(notebook_report(notebook, job, error), encoding="utf-8")
    return error


def _verbatim(path: Path) -> str:
    """papermill fills parameters into the braces of a path."""
    return str(path).replace("{", "{{").replace("}", "}}")
