"""What there is to run, and what each result depends on."""

import functools
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, UnknownNameError, about, suggest
from labkit._files import decode, file_sha256, read_bytes
from labkit._shipped import notebooks_folder
from labkit._version import __version__
from labkit.comparison import reference_depends_on
from labkit.inputs.files import Files
from labkit.report.contents import referenced
from labkit.settings.tables import Recording
from labkit.study.limb import Limb
from labkit.study.study import Study
from labkit.study.subject import Subject

VISIT = "visit"
"""The name of a visit's job, of its template and of its own files"""


@dataclass(frozen=True)
class Job:
    """One notebook, for one limb or for a whole visit."""

    study: Path
    out: Path
    subject: str
    """The id of the limb or of the visit"""
    name: str
    """Of the analysis, or of a template that belongs to none"""
    own_template: Path | None = None
    limbs: tuple[str, ...] = ()
    """The ids of the visit's limbs, if the job is a visit's"""

    @property
    def template(self) -> Path:
        return self.own_template or notebooks_folder() / "templates" / f"{self.name}.ipynb"

    @property
    def folder(self) -> Path:
        return self.out / self.subject


def plan(study: Study, out: Path, subjects: Sequence[str] = (), template: Path | None = None) -> list[Job]:
    """The jobs of these limbs and visits, or of all.

    An entry with side = "both" has one job, its visit's. An entry of one side has a job for each analysis with a
    table, and its `movements` and a `reference` are left to a job of its visit.

    A `template` replaces the shipped ones. A copy of the visit's runs for each visit. If its metadata name an
    analysis, as the other shipped ones' do, it runs for the limbs that have that analysis, and else for all limbs.
    """
    analysis = read_template(template)["metadata"].get("labkit", {}).get("analysis") if template else None
    is_visits = template is not None and is_for_visits(template)
    jobs = []
    for name in limbs_named(study, subjects):
        limb = study[name].limb
        of_visit = Job(study.path, out, limb.visit.id, VISIT, template, tuple(each.id for each in limb.visit.limbs))
        if template is None:
            jobs += [Job(study.path, out, name, each) for each in separate_analyses(limb)]
            if limb.settings.movements or referenced([limb]) or (limb.settings.both_id and limb.analyses):
                jobs.append(of_visit)
        elif is_visits:
            if limb.settings.movements or limb.analyses:
                jobs.append(of_visit)
        elif analysis is None:
            jobs.append(Job(study.path, out, name, template.stem, template))
        elif analysis in limb.analyses:
            jobs.append(Job(study.path, out, name, analysis, template))
    return list(dict.fromkeys(jobs))


def is_for_visits(template: Path) -> bool:
    """Whether a template can be read, and is a copy of the visit's."""
    try:
        return bool(read_template(template)["metadata"].get("labkit", {}).get("scope") == VISIT)
    except LabkitError:
        return False


def separate_analyses(limb: Limb) -> list[str]:
    """The analyses that have a notebook of their own in a run: the tables of an entry of one side."""
    if limb.settings.both_id:
        return []
    return [name for name in limb.analyses if getattr(limb.settings, name) is not None]


def limbs_named(study: Study, ids: Sequence[str]) -> list[str]:
    """The limbs that these ids of limbs and of visits stand for; all, if there are no ids."""
    limbs = []
    for name in ids or study:
        if name in study:
            limbs.append(name)
        elif name in study.visits:
            limbs += [limb.id for limb in study.visits[name].entry.limbs]
        else:
            hint = suggest(str(name), [*study.visits, *study])
            raise UnknownNameError(f"{study.path.name}: there is no subject '{name}'. {hint}")
    return list(dict.fromkeys(limbs))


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


def fingerprint_in(study: Study, job: Job) -> dict[str, str]:
    """A digest of each thing that the job's result depends on. A visit's also depends on its movements' references."""
    if not job.limbs:
        return fingerprint(job, study[job.subject])
    visit = study.visits[job.subject]
    settings: list[object] = [visit.person, visit.name, visit.group]
    recordings = []
    for limb in visit.members:
        own_settings, own_recordings = limb.depends_on(None)
        own_settings.pop("opensim_model", None)
        settings += [own_settings, list(limb.settings.every_movement)]  # their order says which is `gait`
        recordings += own_recordings
    for movement in referenced(visit.members):
        own_settings, own_recordings = reference_depends_on(study, visit.id, movement)
        settings.append(own_settings)
        recordings += own_recordings
    return _digests(job, visit.members[0].files, settings, list(dict.fromkeys(recordings)))


def fingerprint(job: Job, subject: Subject) -> dict[str, str]:
    """The same for a limb's job. A user's template may use any of the analyses."""
    return _digests(job, subject.limb.files, *subject.limb.depends_on(None if job.own_template else job.name))


def _digests(job: Job, files: Files, settings: object, recordings: Sequence[Recording]) -> dict[str, str]:
    return {
        "inputs": _digest([(each.file, file_digest(files.path(each))) for each in recordings]),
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
    return file_sha256(path)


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
