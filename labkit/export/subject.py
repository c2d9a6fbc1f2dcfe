"""Everything that is exported for one limb."""

from collections.abc import Collection, Sequence
from pathlib import Path

from labkit._errors import LabkitError, about, suggest
from labkit._files import PathLike, write_atomically
from labkit.analyses.result import Result
from labkit.export._coordinates import InverseKinematics
from labkit.export._limb import ExportedLimb, results_of
from labkit.export._opensim_set import OpenSimSet
from labkit.export._personalise import estimates_for, personalise
from labkit.export._report import Export, JointChange
from labkit.export._staging import publish_export, read_model, staging
from labkit.export.opensim.model import Model
from labkit.export.writing import FORMATS, write_trials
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
    "gait" stands for all of its movements.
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
    names = [analyses] if isinstance(analyses, str) else analyses
    if names is None:
        names = by_preference(exportable(subject))
    partner_names = None if analyses is None else names
    return export_results(subject, folder, names, formats, model, other_leg, partner_names, undetermined=undetermined)


def exportable(subject: Subject) -> list[str]:
    """The subject's analyses. In an export, "gait" stands for the movements of any activity."""
    return list(dict.fromkeys([*subject.analyses, *(["gait"] if subject.limb.settings.every_movement else [])]))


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
    formats, target = checked_formats(formats), Path(folder).expanduser()
    place = subject.limb.place("export")
    with about(place):
        source = read_model(subject, model)
        if other_leg and (
            not source or {subject.limb.settings.side, other_leg.limb.settings.side} != {"right", "left"}
        ):
            raise LabkitError(
                f"{other_leg.id} can only be the other leg if it has the other side, and there is a model."
            )
        if not formats and not source:
            raise LabkitError("there is nothing to write. Choose a format or a model.")
    limb = ExportedLimb(subject, results_of(subject, analyses), undetermined=undetermined)
    limbs = [limb]

    with staging(place, target) as staged:
        if not limb.results and not limb.virtual_points:
            raise LabkitError("there is nothing to export. Give the subject a table such as [subjects.ankle].")
        changes, inverse_kinematics = [], None
        if source:
            with about(source.path.name):
                changes = personalise(source.model, limb)
            if other_leg and (other := _other_limb(limb, other_leg, other_analyses, undetermined)):
                limbs.append(other)
                changes += _personalise_other(source.model, limb, other)
            if not changes:
                limb.inputs.caution("left_alone", f"No joint was changed: the copy of {source.path.name} is as it was.")
            edited = source.model.document.edited()
            write_atomically(staged / source.copy, edited)
            if "mot" in formats and estimates_for(limb):
                inverse_kinematics = InverseKinematics(Model(edited), limb)
        tools = OpenSimSet(limbs, staged, source) if "trc" in formats else None
        trials = write_trials(limb, staged, formats, inverse_kinematics, tools)
        return publish_export(subject.id, limbs, staged, target, source, changes, trials, limb.cautions())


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
