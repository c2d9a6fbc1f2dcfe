"""What there is to run, and what each result depends on."""

import functools
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, about
from labkit._files import decode, read_bytes
from labkit._shipped import notebooks_folder
from labkit._version import __version__
from labkit.study.study import Study
from labkit.study.subject import Subject


@dataclass(frozen=True)
class Job:
    """One notebook for one subject."""

    study: Path
    out: Path
    subject: str
    name: str
    """Of the analysis, or of a template that belongs to none"""
    own_template: Path | None = None

    @property
    def template(self) -> Path:
        return self.own_template or notebooks_folder() / "templates" / f"{self.name}.ipynb"

    @property
    def folder(self) -> Path:
        return self.out / self.subject


def plan(study: Study, out: Path, subjects: Sequence[str] = (), template: Path | None = None) -> list[Job]:
    """A job for each analysis of each subject.

    A `template` replaces the shipped ones. If its metadata name an analysis, as a copy of a shipped one's do, it
    runs for the subjects that have that analysis, and else for all.
    """
    analysis = read_template(template)["metadata"].get("labkit", {}).get("analysis") if template else None
    jobs = []
    for subject in (study[name] for name in dict.fromkeys(subjects or study)):
        if template is None:
            names = subject.analyses
        else:
            names = [template.stem] if analysis is None else [name for name in subject.analyses if name == analysis]
        jobs += [Job(study.path, out, subject.id, name, template) for name in names]
    return jobs


def read_template(path: Path) -> dict[str, Any]:
    with about(path):
        try:
            notebook = json.loads(decode(read_bytes(path)))
            tags = [tag for cell in notebook["cells"] for tag in cell["metadata"].get("tags", [])]
            scope = notebook["metadata"].get("labkit", {}).get("scope")
        except (ValueError, KeyError, TypeError, AttributeError):
            raise LabkitError("this is not a Jupyter notebook. Name an .ipynb file as the template.") from None
        if scope == "study":
            raise LabkitError("this notebook is for the whole study, not for each subject. Open it in JupyterLab.")
        if "parameters" not in tags:
            raise LabkitError(
                "no cell is tagged 'parameters', so it cannot be told the subject. "
                "Tag the cell that sets study_file, subject_id and output_dir."
            )
    return notebook


def fingerprint(job: Job, subject: Subject) -> dict[str, str]:
    """A digest of each thing that the job's result depends on. A user's template may use any of the analyses."""
    settings, recordings = subject.limb.depends_on(None if job.own_template else job.name)
    return {
        "inputs": _digest([(each.file, file_digest(subject.limb.files.path(each))) for each in recordings]),
        "settings": _digest(settings),
        "template": _template_digest(job.template, file_digest(job.template)),
        "version": __version__,
    }


def file_digest(path: Path) -> str | None:
    """The SHA-256 of a file; None if it cannot be read."""
    try:
        status = path.stat()
        return (
            _content_digest(path, (status.st_mtime_ns, status.st_ctime_ns, status.st_size)) if path.is_file() else None
        )
    except OSError:
        return None


@functools.lru_cache(maxsize=16384)
def _content_digest(path: Path, _stamp: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.lru_cache(maxsize=32)
def _template_digest(path: Path, _content: str | None) -> str:
    """Outputs do not count, so trying a template by hand does not outdate its results."""
    try:
        cells = read_template(path)["cells"]
    except LabkitError:
        return ""
    return _digest([("".join(cell.get("source", "")), cell["metadata"].get("tags", [])) for cell in cells])


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
