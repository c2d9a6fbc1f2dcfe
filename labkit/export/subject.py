"""Everything that is exported for one subject."""

import hashlib
import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, about, suggest
from labkit._files import PathLike, read_bytes, relative_name, write_atomically
from labkit._version import __version__
from labkit.analyses.result import Result
from labkit.export._coordinates import InverseKinematics
from labkit.export._limb import ExportedLimb
from labkit.export._opensim_set import OpenSimSet
from labkit.export._personalise import estimates_for, personalise
from labkit.export._report import Export, JointChange
from labkit.export.folder import publish
from labkit.export.opensim.model import Model
from labkit.export.sources import model_of
from labkit.export.writing import FORMATS, write_trials
from labkit.settings.tables import recordings_in
from labkit.study.subject import Subject

_JOINT_ANALYSES = ("leg", "ankle", "functional", "hip_knee")


def export_subject(
    subject: Subject,
    folder: PathLike,
    *,
    analyses: Sequence[str] | None = None,
    formats: Collection[str] = FORMATS,
    model: PathLike | None = None,
    other_leg: Subject | None = None,
    undetermined: bool = False,
) -> Export:
    """Run a subject's analyses, and write its trials, its angles and a copy of its OpenSim model into `folder`.

    `analyses` are by default all that the subject has; of two that give the same joint, the first goes into the model.
    `formats` are any of 'c3d', 'trc', 'csv' and 'mot'. `model` replaces the study file's `opensim_model`, and the
    joints of `other_leg` go into it too. Undetermined centres and axes that no prior holds are left out, unless
    `undetermined` is set.

    On an error in the inputs, the folder stays as it was.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> study = labkit.load_study("example/study.toml")
    >>> export = export_subject(study["S01"], "out", formats=["csv"])
    >>> sorted({path.suffix for path in export.files})
    ['.csv', '.json']
    """
    names = (
        [analyses] if isinstance(analyses, str) else by_preference(subject.analyses) if analyses is None else analyses
    )
    partner_names = None if analyses is None else names
    return export_results(subject, folder, names, formats, model, other_leg, partner_names, undetermined=undetermined)


def by_preference(analyses: Sequence[str]) -> list[str]:
    """The whole leg first, since it weighs all that is known of each joint."""
    return sorted(analyses, key=lambda name: name != "leg")


def checked_formats(formats: Collection[str]) -> set[str]:
    names = {name.casefold().removeprefix(".") for name in ([formats] if isinstance(formats, str) else formats)}
    if unknown := sorted(names - set(FORMATS)):
        raise LabkitError(f"there is no format '{unknown[0]}'. {suggest(unknown[0], FORMATS)}")
    return names


def export_results(
    subject: Subject,
    folder: PathLike,
    analyses: Sequence[str | Result],
    formats: Collection[str],
    model: PathLike | None,
    other_leg: Subject | None,
    other_analyses: Sequence[str] | None,
    *,
    undetermined: bool,
) -> Export:
    """`export_subject`, in which a current result may stand for its analysis."""
    formats, target, source = checked_formats(formats), Path(folder).expanduser(), model_of(subject, model)
    place = subject.limb.place("export")
    content, original = b"", None
    with about(place):
        if other_leg and (
            source is None or {subject.limb.settings.side, other_leg.limb.settings.side} != {"right", "left"}
        ):
            raise LabkitError(
                f"{other_leg.id} can only be the other leg if it has the other side, and there is a model."
            )
        if not formats and not source:
            raise LabkitError("there is nothing to write. Choose a format or a model.")
        if source:
            with about(relative_name(source, subject.limb.study_path.parent)):
                original = Model(content := read_bytes(source))
    results = [each if isinstance(each, Result) else subject.analyse(each) for each in dict.fromkeys(analyses)]
    limbs = [limb := ExportedLimb(subject, results, undetermined=undetermined)]

    try:
        with about(place), tempfile.TemporaryDirectory() as scratch:
            if not results and not limb.virtual_points:
                raise LabkitError("there is nothing to export. Give the subject a table such as [subjects.ankle].")
            staged, changes, inverse_kinematics, copy = Path(scratch), [], None, None
            if source and original:
                with about(source.name):
                    changes = personalise(original, limb)
                if other_leg and (other := _other_limb(limb, other_leg, other_analyses, undetermined)):
                    limbs.append(other)
                    changes += _personalise_other(original, limb, other)
                if not changes:
                    limb.inputs.caution("left_alone", f"No joint was changed: the copy of {source.name} is as it was.")
                copy = source.with_suffix(".osim").name
                write_atomically(staged / copy, edited := original.document.edited())
                inverse_kinematics = (
                    InverseKinematics(Model(edited), limb) if "mot" in formats and estimates_for(limb) else None
                )
            tools = OpenSimSet(limbs, staged, original, copy) if "trc" in formats else None
            trials = write_trials(limb, staged, formats, inverse_kinematics, tools)
            warnings = limb.cautions()
            record = {
                "id": subject.id,
                "analyses": [result.analysis for result in results],
                "model": copy,
                "joints": list(map(asdict, changes)),
                "trials": trials,
                "warnings": [{"code": each.code, "message": each.message} for each in warnings],
                "provenance": _provenance(limbs, source, content),
            }
            files = publish(staged, target, record, [*_input_files(limbs), *([source] if source else [])])
    except OSError as error:
        raise LabkitError(
            f"{place}: {error.filename or target}: {error.strerror}. Check its permissions and the free space."
        ) from None
    return Export(files=files, model=target / copy if copy else None, joints=changes, warnings=warnings)


def _other_limb(
    limb: ExportedLimb, other: Subject, wanted: Sequence[str] | None, undetermined: bool
) -> ExportedLimb | None:
    names = [
        name for name in wanted or by_preference(other.analyses) if name in other.analyses and name in _JOINT_ANALYSES
    ]
    try:
        return ExportedLimb(other, [other.analyse(name) for name in names], undetermined=undetermined)
    except LabkitError as error:
        limb.inputs.caution("left_alone", f"The model's other leg is left alone: {error}")
        return None


def _personalise_other(model: Model, limb: ExportedLimb, other: ExportedLimb) -> list[JointChange]:
    """What goes wrong with the other leg costs only that leg."""
    try:
        changes = personalise(model, other)
    except LabkitError as error:
        limb.inputs.caution("left_alone", f"The model's other leg is left alone: {error}")
        return []
    for caution in other.cautions():
        limb.inputs.caution(caution.code, f"Other leg, {other.subject.id}: {caution.message}")
    return changes


def _input_files(limbs: Sequence[ExportedLimb]) -> Iterator[Path]:
    for subject in (limb.subject for limb in limbs):
        yield subject.limb.study_path
        yield from map(subject.limb.files.path, subject.limb.files.sources(recordings_in(subject.limb.settings)))


def _provenance(limbs: Sequence[ExportedLimb], model: Path | None, content: bytes) -> dict[str, Any]:
    hashes: dict[str, str] = {}
    for limb in limbs:
        hashes |= {entry["path"]: entry["sha256"] for result in limb.results for entry in result.provenance["inputs"]}
        hashes |= limb.inputs.hashes
    if model:
        hashes[relative_name(model, limbs[0].subject.limb.study_path.parent)] = hashlib.sha256(content).hexdigest()
    return {"labkit_version": __version__, "inputs": [{"path": name, "sha256": sha} for name, sha in hashes.items()]}
