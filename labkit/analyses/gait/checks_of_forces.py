"""The faults that `physics.forces` finds in a movement, as one warning for each cause."""

from collections.abc import Mapping, Sequence

import numpy as np

from labkit._errors import listed
from labkit._types import Array
from labkit.analyses.gait.walk import Walk
from labkit.inputs import suggested_fixes
from labkit.physics.forces.events import WrongEvents
from labkit.physics.forces.mass import WrongMass
from labkit.physics.forces.trial import Fault, ForceTrial
from labkit.poses import transform_points
from labkit.quality.warnings import Caution, Mend
from labkit.settings.subject import SubjectSettings

_PELVIS_ABOVE_HIP_MM = 80.0


def force_trial(walks: Sequence[Walk], activity: str) -> ForceTrial:
    """One trial of one limb or both."""
    first = walks[0]
    trial, walkers = first.recorded.loaded.trial, [walk.model.walker for walk in walks]
    return ForceTrial(
        name=first.name,
        activity=activity,
        time_s=first.time_s,
        up=first.up,
        plates=trial.plates,
        feet={walk.model.walker.side: walk.foot for walk in walks if walk.foot.stances},
        pelvis=_middle_of_pelvis(first),
        mass_kg=walkers[0].mass_kg,
        events=trial.events,
        has_doubtful_rate=any("ANALOG:RATE" in note for note in trial.notes),
        standing_toe_mm={each.side: float(each.sole[1] @ each.up) for each in walkers if each.sole is not None},
    )


def _middle_of_pelvis(walk: Walk) -> Array | None:
    """Halfway between mid-ASIS and mid-PSIS, or else above the hip; (frames, 3)."""
    if "pelvis" not in walk.poses:
        return None
    if walk.model.pelvic_points is not None:
        right, left, behind = walk.model.pelvic_points
        return transform_points(walk.poses["pelvis"], (right + left) / 4 + behind / 2)
    if (hip := walk.model.leg.points.get("hip_centre")) is None:
        return None
    markers = np.nanmean(walk.model.clusters.get("pelvis", hip[None]), axis=0)
    across = walk.model.mechanics.frames["pelvis"][:3, 2]
    middle = hip + ((markers - hip) @ across) * across + _PELVIS_ABOVE_HIP_MM * walk.up
    return transform_points(walk.poses["pelvis"], middle)


def plate_warnings(faults: Sequence[Fault], settings: SubjectSettings) -> list[Caution]:
    """The evidence of a cause's first trial, the names of its other trials, and the correction of them all.

    A cause was found in plates that were rid of the causes before it, so its correction includes theirs.
    """
    by_cause: dict[object, list[Fault]] = {}
    for fault in faults:
        by_cause.setdefault((fault.code, *fault.correction), []).append(fault)
    warnings = []
    entries: dict[str, list[dict[str, object]]] = {}
    for own in map(_without_overlaps, by_cause.values()):
        first, files = own[0], list(dict.fromkeys(fault.trial.name for fault in own))
        message = f"{files[0]}: {first.evidence}{_also_in(files)} {first.advice}"
        if not first.correction:
            warnings.append(Caution(first.code, message))
            continue
        for fault in own:
            numbers = {} if fault.is_of_every_plate else {"numbers": [number + 1 for number in fault.plates]}
            entries.setdefault(fault.trial.name, []).append({**numbers, **fault.correction})
        mend = suggested_fixes.for_plates(settings, first.title, {file: entries[file] for file in files})
        warnings.append(Caution(first.code, f"{message} {suggested_fixes.spelt_out(mend)}", (mend,)))
    return warnings


def _without_overlaps(faults: Sequence[Fault]) -> list[Fault]:
    """Of the faults that would correct one plate of one file, the first. Two windows of a file give two."""
    kept: list[Fault] = []
    for fault in faults:
        earlier = [each for each in kept if each.trial.name == fault.trial.name]
        if not any(
            each.is_of_every_plate or fault.is_of_every_plate or {*each.plates} & {*fault.plates} for each in earlier
        ):
            kept.append(fault)
    return kept


def mass_warning(wrong: WrongMass, mass_kg: float) -> Caution:
    weighed_kg = round(wrong.weighed_kg)
    weights = wrong.weighed_kg / mass_kg
    unless = "carries a load" if weighed_kg > mass_kg else "is held up by a harness, a rail or crutches"
    return Caution(
        "implausible",
        f"{listed(wrong.trials)}: The mass disagrees with the forces. The plates carry {weights:.2f} body "
        f"weights, which is about {weighed_kg} kg. Unless the person {unless}, check mass_kg ({mass_kg:g}), the "
        "plates' calibration, and that these are this person's forces.",
        (Mend(f"Set the mass to {weighed_kg} kg", {("measures", "mass_kg"): weighed_kg}),),
    )


def event_warnings(wrong: Mapping[str, WrongEvents], settings: SubjectSettings) -> list[Caution]:
    """One for the files whose events a shift would cure, and one for the rest."""
    warnings = []
    if shifts_s := {file: each.shift_s for file, each in wrong.items() if each.shift_s is not None}:
        files = list(shifts_s)
        mend = suggested_fixes.for_events(settings, shifts_s)
        message = f"{files[0]}: {wrong[files[0]].evidence}{_also_in(files)} {suggested_fixes.spelt_out(mend)}"
        warnings.append(Caution("events", message, (mend,)))
    if files := [file for file in wrong if file not in shifts_s]:
        advice = 'Check their side, correct them, or set events = "markers".'
        warnings.append(Caution("events", f"{files[0]}: {wrong[files[0]].evidence}{_also_in(files)} {advice}"))
    return warnings


def _also_in(files: Sequence[str]) -> str:
    return f" The same is found in {listed(files[1:])}." if len(files) > 1 else ""
