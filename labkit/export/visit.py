"""One small set of files for a whole visit."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from labkit._errors import LabkitError, about
from labkit._files import PathLike, write_atomically
from labkit._types import Array
from labkit.analyses import analysis_named
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.result import Caution
from labkit.export._coordinates import InverseKinematics
from labkit.export._limb import ExportedLimb, results_of
from labkit.export._movements import stretch
from labkit.export._opensim_set import OpenSimSet
from labkit.export._personalise import estimates_for, personalise
from labkit.export._readme import joints_csv, readme
from labkit.export._report import Export, JointChange
from labkit.export._staging import SourceModel, publish_export, read_model, staging
from labkit.export._trials import added_points, is_standing, named, points_of, poses_in, trials_of
from labkit.export.opensim.model import Model
from labkit.export.subject import by_preference, checked_formats
from labkit.export.writing import FORMATS, Writer
from labkit.inputs.files import Loaded
from labkit.study.subject import Subject
from labkit.study.visit import Visit


def export_visit(
    visit: Visit,
    folder: PathLike,
    *,
    analyses: Sequence[str] | None = None,
    formats: Collection[str] = FORMATS,
    model: PathLike | None = None,
    undetermined: bool = False,
) -> Export:
    """Write a visit's joints, trials and angles, with both legs in each file, and a README that explains them.

    Parameters
    ----------
    visit : Visit
    folder : path
        On an error in the inputs, it stays as it was.
    analyses : list of str, optional
        By default the movements and the whole leg, or the other analyses for a limb that has no `leg`.
    formats : any of 'c3d', 'trc', 'csv' and 'mot'
    model : path, optional
        A scaled OpenSim model, in place of the study file's `opensim_model`.
    undetermined : bool
        Whether to use centres and axes that are not determined. What a failed check affects is never used.

    Returns
    -------
    Export
        An analysis or a leg that fails is one of its `warnings`, with the code `failed`.

    Examples
    --------
    >>> import labkit, labkit.workspace
    >>> _ = labkit.workspace.create(Path("example"))
    >>> export = export_visit(labkit.load_study("example/study.toml").visits["S01"], "out", formats=["csv"])
    >>> [path.name for path in export.files if path.parent.name == "out"]
    ['README.txt', 'joints.csv', 'export.json']
    """
    formats, target = checked_formats(formats), Path(folder).expanduser()
    wanted = [analyses] if isinstance(analyses, str) else analyses
    subjects = sorted(map(Subject.of, visit.members), key=lambda subject: subject.limb.settings.side != "right")
    place = f"{subjects[0].limb.study_path.name}, visit {visit.id}, export"
    with about(place):
        source = _one_model(subjects, model)
    failures: list[LabkitError] = []
    limbs = [_limb(subject, wanted, undetermined, failures) for subject in subjects]
    limbs = [limb for limb in limbs if limb.results or (not wanted and not failures and limb.virtual_points)]
    if not limbs:
        raise failures[0] if failures else LabkitError(f"{place}: there is nothing to export.")

    with staging(place, target) as staged:
        changes = _personalise(source, limbs, staged, failures) if source else []
        trials = _write_trials(limbs, staged, formats, source)
        warnings = [Caution("failed", str(error)) for error in failures]
        warnings += [caution for limb in limbs for caution in limb.cautions()]
        warnings = list(dict.fromkeys(warnings))
        if any(limb.features for limb in limbs):
            write_atomically(staged / "joints.csv", joints_csv(limbs))
        write_atomically(staged / "README.txt", readme(visit, staged, trials, changes, warnings))
        return publish_export(visit.id, limbs, staged, target, source, changes, trials, warnings)


def _one_model(subjects: Sequence[Subject], given: PathLike | None) -> SourceModel | None:
    """The visit's model. In a path, {id} is the visit's id."""
    if given is not None:
        return read_model(subjects[0], str(given).replace("{id}", subjects[0].limb.visit.id))
    having = {
        subject.limb.settings.opensim_model: subject for subject in subjects if subject.limb.settings.opensim_model
    }
    if len(having) > 1:
        raise LabkitError(
            f"its legs have two models, {' and '.join(map(str, having))}. Name one for both, or export each limb."
        )
    return read_model(next(iter(having.values())), None) if having else None


def _limb(
    subject: Subject, wanted: Sequence[str] | None, undetermined: bool, failures: list[LabkitError]
) -> ExportedLimb:
    names = [*subject.analyses, *(["leg", "gait"] if subject.limb.settings.every_movement else [])]
    if wanted:
        names = [name for name in wanted if analysis_named(name).name in names]
    elif "leg" in names:  # it combines what the analyses of single joints would give
        names = by_preference([name for name in names if name in ("leg", "gait", "virtual_frame")])
    results = results_of(subject, names, failures.append)
    return ExportedLimb(subject, results, undetermined=undetermined, strict=True)


def _personalise(
    source: SourceModel, limbs: Sequence[ExportedLimb], staged: Path, failures: list[LabkitError]
) -> list[JointChange]:
    """Write the model's copy. A leg that does not fit the model is left alone, unless none does."""
    changes, errors = [], []
    for limb in limbs:
        try:
            with about(source.path.name):
                changes += personalise(source.model, limb)
        except LabkitError as error:
            errors.append(error)
    if len(errors) == len(limbs):
        raise errors[0]
    failures += errors
    write_atomically(staged / source.copy, source.model.document.edited())
    return changes


def _write_trials(
    limbs: Sequence[ExportedLimb], folder: Path, formats: Collection[str], source: SourceModel | None
) -> dict[str, Any]:
    """Write each trial's files, and return what the record says of each, by the name that its files have."""
    has_movements = any(isinstance(result, GaitResult) for limb in limbs for result in limb.results)
    trials = named(each for limb in limbs for each in trials_of(limb, calibration=not has_movements).values())
    prefixes = [f"{limb.inputs.side}_" if limb.inputs.settings.side else "" for limb in limbs]
    points = [points_of(limb, trials, prefix) for limb, prefix in zip(limbs, prefixes, strict=True)]
    tools = OpenSimSet(limbs, folder, source) if "trc" in formats else None
    followers: dict[ExportedLimb, InverseKinematics] = {}
    if source and "mot" in formats:
        edited = Model(source.model.document.edited())
        followers = {limb: InverseKinematics(edited, limb) for limb in limbs if estimates_for(limb)}
    writer = Writer(limbs[0], folder, formats)

    record = {}
    for stem, loaded in trials.items():
        time_s = loaded.trial.time_s
        added: dict[str, Array] = {}
        for limb, own in zip(limbs, points, strict=True):
            added |= added_points(limb, loaded, own)
        extended = loaded.trial.replace(markers={**loaded.trial.markers, **added})
        record[stem] = {"source": loaded.name, "start_s": time_s[0], "end_s": time_s[-1], "added_points": list(added)}
        if tools and (written := tools.write(stem, loaded, extended, forces=not is_standing(limbs[0], loaded))):
            record[stem]["opensim"] = written
        writer.trial(f"trials/{stem}", extended, trc="opensim" not in record[stem])
        if columns := _columns(limbs, prefixes, loaded):
            writer.csv(f"angles/{stem}.csv", time_s, columns)
            if "csv" not in formats:
                writer.mot(f"angles/{stem}.mot", time_s, {n: each for n, each in columns.items() if n.endswith("_deg")})
        motions = [each.follow(poses_in(limb, loaded, each.segments.values())) for limb, each in followers.items()]
        if misses := writer.motions(f"motions/{stem}.mot", time_s, motions):
            record[stem]["model_misses_mm"] = misses
    return record


def _columns(limbs: Sequence[ExportedLimb], prefixes: Sequence[str], loaded: Loaded) -> Mapping[str, Array]:
    """Both legs' angles in a trial, and their moments and powers where those are known."""
    key = stretch(loaded.name, loaded.trial.time_s)
    columns: dict[str, Array] = {}
    for limb, prefix in zip(limbs, prefixes, strict=True):
        parts = {
            r.analysis: each for r in limb.results for each in r.trial_angles if stretch(each.trial, each.time_s) == key
        }
        if "gait" in parts:
            parts.pop("leg", None)
        for analysis, part in parts.items():
            start = f"{prefix}{analysis}_" if len(parts) > 1 else prefix
            columns |= {start + name: angle for name, angle in part.columns.items()}
        tracked = limb.tracked.get(key)
        if tracked and not tracked.failed_checks and (walk := tracked.walks.get(limb.inputs.side)):
            columns |= {prefix + name: each for name, each in walk.kinetics.items() if np.isfinite(each).any()}
    return columns
