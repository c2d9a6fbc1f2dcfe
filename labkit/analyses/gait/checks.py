"""Checks of a whole movement against physics."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._errors import listed
from labkit.analyses.gait import events as timing
from labkit.analyses.gait.checks_of_forces import event_warnings, force_trial, mass_warning, plate_warnings
from labkit.analyses.gait.strides import Stride
from labkit.analyses.gait.walk import Walk
from labkit.inputs.inputs import Inputs
from labkit.movement.activity import Activity
from labkit.physics.forces.diagnosis import plate_faults
from labkit.physics.forces.events import WrongEvents, wrong_events
from labkit.physics.forces.mass import WrongMass, wrong_mass
from labkit.physics.forces.trial import Fault
from labkit.quality.warnings import Caution

_DOUBTFUL_ERROR_MM = 25.0


@dataclass(eq=False)
class CheckedLimb:
    """One limb's movement. The checks add warnings to its `inputs`, and say what each puts in doubt."""

    inputs: Inputs
    walks: Sequence[Walk]
    """The same trial in the other limb has the same `recorded.key`"""
    strides: Sequence[Stride]
    forces_in_doubt: list[str] = field(default_factory=list)
    """The codes of the warnings that bear on forces, moments and powers"""
    cycles_in_doubt: list[str] = field(default_factory=list)
    """Of those that bear on everything that is read from the cycles"""


@dataclass(frozen=True, eq=False)
class ForceFindings:
    """What is wrong with a movement's plates, mass and stored events. No choice of events or cycles changes it."""

    faults: Sequence[Fault]
    mass: WrongMass | None
    events: Mapping[str, WrongEvents]
    """By file"""


def check_forces(
    walks: Iterable[Walk], activity: Activity, mass_in_standing: Callable[[], float | None]
) -> ForceFindings:
    """Judge the plates by the `walks` of one limb or both."""
    by_trial: dict[object, list[Walk]] = {}
    for walk in walks:
        by_trial.setdefault(walk.recorded.key, []).append(walk)
    trials = [force_trial(own, activity.name) for own in by_trial.values()]
    faults: list[Fault] = []
    if activity.is_on_the_ground:
        faults, trials = plate_faults(trials)
    events = {trial.name: wrong for trial in trials if (wrong := wrong_events(trial))}
    return ForceFindings(faults, wrong_mass(trials, mass_in_standing), events)


def check_limb(limb: CheckedLimb, found: ForceFindings) -> None:
    """Warn once of each cause. Plates, mass and file are the same for both limbs, so both get those warnings."""
    _tell_of_plates(limb, found.faults)
    if found.mass is not None:
        _tell_of_mass(limb, found.mass)
    _tell_of_events(limb, found.events)
    _tell_of_steps(limb, {fault.trial.name for fault in found.faults if fault.code != "force_clipped"})
    _check_residuals(limb)


def _warn(limb: CheckedLimb, cautions: Iterable[Caution]) -> None:
    for caution in cautions:
        limb.inputs.caution(caution.code, caution.message, caution.mends)


def _tell_of_plates(limb: CheckedLimb, faults: Sequence[Fault]) -> None:
    _warn(limb, plate_warnings(faults, limb.inputs.settings))
    for fault in faults:
        walks = [walk for walk in limb.walks if walk.name == fault.trial.name]
        used = {number for walk in walks for step in walk.steps if step.outcome == "measured" for number in step.plates}
        is_affected = used and (fault.is_of_every_plate or used.intersection(fault.plates))
        if is_affected and fault.code not in limb.forces_in_doubt:
            limb.forces_in_doubt.append(fault.code)
        is_timed_by_plates = any(event.source == "plates" for walk in walks for event in walk.events)
        if fault.code == "force_delay" and is_timed_by_plates and fault.code not in limb.cycles_in_doubt:
            limb.cycles_in_doubt.append(fault.code)


def _tell_of_mass(limb: CheckedLimb, wrong: WrongMass) -> None:
    if mass_kg := limb.walks[0].model.walker.mass_kg:
        caution = mass_warning(wrong, mass_kg)
        _warn(limb, [caution])
        limb.forces_in_doubt.append(caution.code)


def _tell_of_events(limb: CheckedLimb, wrong: Mapping[str, WrongEvents]) -> None:
    """Only of files whose events are asked for."""
    stored = {walk: [event for event in walk.events if event.source == "file"] for walk in limb.walks}
    asked_for = {walk.name for walk in limb.walks if stored[walk] or walk.passed_over}
    wrong = {name: each for name, each in wrong.items() if name in asked_for}
    _warn(limb, event_warnings(wrong, limb.inputs.settings))
    if any(walk.name in wrong and stored[walk] for walk in limb.walks):
        limb.cycles_in_doubt.append("events")

    for walk in (walk for walk in limb.walks if walk.name not in wrong):
        if odd := timing.unconfirmed(stored[walk], walk.sources["markers"]):
            limb.inputs.caution(
                "events",
                f"{walk.name}: the foot's markers do not bear out the file's events at {_times(odd)} s. Check their "
                'side, correct them, or set events = "markers".',
            )
        if walk.passed_over:
            limb.inputs.caution(
                "events",
                f"{walk.name}: the file's events at {_times(walk.passed_over)} s are not used, because this foot is "
                'doing something else then. Check their side, or set events = "file".',
            )


def _times(events: Iterable[timing.GaitEvent]) -> str:
    return listed(f"{event.time_s:.2f}" for event in events)


def _tell_of_steps(limb: CheckedLimb, explained: Collection[str]) -> None:
    """In the trials whose plates are at fault, a step's own reason would name the wrong cause."""
    for walk in (walk for walk in limb.walks if walk.name not in explained):
        by_reason: dict[str, list[str]] = {}
        for step in walk.steps:
            if step.outcome in ("partly_off", "shared"):
                by_reason.setdefault(step.reason, []).append(f"{step.stance.start_s:.2f}")
        for reason, times in by_reason.items():
            stances = "the stance" if len(times) == 1 else f"{len(times)} stances"
            told = f"{walk.name}: no moments in {stances} from {listed(times)} s: {reason}."
            limb.inputs.caution("step_not_measured", told)
    has_steps = any(walk.steps for walk in limb.walks)
    used = [stride for stride in limb.strides if not stride.left_out]
    if has_steps and used and not explained and not any(stride.has_forces for stride in used):
        limb.inputs.caution(
            "step_not_measured",
            "There are no mean moments, because no cycle that is used begins with a step wholly on the plates.",
        )


def _check_residuals(limb: CheckedLimb) -> None:
    """The residual of inverse kinematics."""
    errors_mm = {
        walk.name: float(np.nanmedian(walk.motion.error_mm))
        for walk in limb.walks
        if np.isfinite(walk.motion.error_mm).any()
    }
    if files := [name for name, error_mm in errors_mm.items() if error_mm > _DOUBTFUL_ERROR_MM]:
        limb.inputs.caution(
            "not_rigid",
            f"{listed(files)}: the leg misses its markers by {max(errors_mm.values()):.0f} mm. Check that they are "
            "labelled and placed as in the standing trial.",
        )
        limb.cycles_in_doubt.append("not_rigid")
