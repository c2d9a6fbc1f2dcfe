"""One pipeline for every activity: from a visit's fitted legs and a movement's trials to its result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError, about, listed
from labkit._memo import Memo
from labkit._types import Progress
from labkit.analyses.analysis import Analysis, Needs
from labkit.analyses.gait.checks import CheckedLimb, check_forces, check_limb
from labkit.analyses.gait.limb_model import LimbModel
from labkit.analyses.gait.limb_result import limb_result
from labkit.analyses.gait.recorded import Recorded, corrections_for, recorded_trials
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.gait.strides import strides_of
from labkit.analyses.gait.walk import Walk, tracked_trial
from labkit.analyses.leg.analysis import ANALYSIS as LEG
from labkit.analyses.leg.result import LegResult
from labkit.inputs.inputs import Inputs
from labkit.inputs.measures import trials_for_the_mass
from labkit.movement.activities import ACTIVITIES
from labkit.movement.activity import Activity
from labkit.settings.movement import GaitSettings
from labkit.settings.subject import SubjectSettings

_TRACKING_SHARE = 0.7
"""Of the progress"""


@dataclass(frozen=True, eq=False)
class FittedLimb:
    """A limb whose `leg` is done, with the inputs that it took and the limb's settings as they are now."""

    leg: LegResult
    inputs: Inputs
    settings: SubjectSettings


@dataclass(frozen=True, eq=False)
class _Tracked:
    """One limb in all trials of a movement, before any event is chosen."""

    inputs: Inputs
    walks: list[Walk]


Failures = dict[str, LabkitError]
"""By a limb's id, why it has no result. One limb's fault does not cost the other its result."""


def check_movement(inputs: Inputs, name: str) -> None:
    """Read and check everything that one limb's movement needs, without fitting."""
    LEG.prepared(inputs)
    trials = [each.loaded for each in recorded_trials(inputs, name)]
    corrections_for(inputs, inputs.settings.every_movement[name], trials)


def analyse_movement(
    name: str, person: str, limbs: Sequence[FittedLimb], memo: Memo, progress: Progress
) -> dict[str, GaitResult | LabkitError]:
    """Each limb's result by its id, or the error that it met.

    The trials are tracked and their forces are checked again only if they, the filter, a leg or the mass have changed,
    and not for other events or cycles.
    """
    tables = [limb.settings.every_movement[name] for limb in limbs]
    activity = ACTIVITIES[tables[0].activity]
    if other := next((table.activity for table in tables if table.activity != activity.name), None):
        raise LabkitError(f"it is {activity.name} for one leg and {other} for the other. Give both the same activity.")
    tracking = [
        (_model_inputs(limb), table.activity, table.trials, table.lowpass_hz, limb.inputs.stamps(table.trials))
        for limb, table in zip(limbs, tables, strict=True)
    ]
    key = name, *(limb.settings.id for limb in limbs)
    tracked, earlier_failures = memo.get(
        ("tracked", *key), tracking, lambda: _tracked(name, limbs, activity, memo, progress)
    )
    if not tracked:
        return dict(earlier_failures)
    walks = [walk for limb in tracked.values() for walk in limb.walks]
    mass_in_standing = next(iter(tracked.values())).inputs.mass_in_standing
    findings = memo.get(("forces", *key), tracking, lambda: check_forces(walks, activity, mass_in_standing))

    failures = dict(earlier_failures)
    timed: dict[str, _Tracked] = {}
    for limb in (limb for limb in limbs if limb.settings.id in tracked):
        with _kept_in(failures, limb.settings.id):
            timed[limb.settings.id] = _with_events(tracked[limb.settings.id], limb.settings, name)
    checked = {limb_id: _with_cycles(limb_id, timed, name, activity) for limb_id in timed}
    for each in checked.values():
        check_limb(each, findings)
    return {limb_id: limb_result(limb, name, person) for limb_id, limb in checked.items()} | failures


def _tracked(
    name: str, limbs: Sequence[FittedLimb], activity: Activity, memo: Memo, progress: Progress
) -> tuple[dict[str, _Tracked], Failures]:
    failures: Failures = {}
    tracked: dict[str, _Tracked] = {}
    by_trial: dict[object, list[tuple[str, LimbModel, Recorded]]] = {}
    for limb in limbs:
        limb_id = limb.settings.id
        with _kept_in(failures, limb_id):
            model, inputs = memo.get((limb_id, "model"), _model_inputs(limb), _model_of(limb))
            inputs = inputs.branch(limb.settings)
            for recorded in recorded_trials(inputs, name):
                by_trial.setdefault(recorded.key, []).append((limb_id, model, recorded))
            tracked[limb_id] = _Tracked(inputs, [])

    for done, trial in enumerate(by_trial.values(), start=1):
        with about(trial[0][2].loaded.name):
            walks = tracked_trial([(model, recorded) for _, model, recorded in trial], activity)
        for (limb_id, _, _), walk in zip(trial, walks, strict=True):
            tracked[limb_id].walks.append(walk)
        progress(_TRACKING_SHARE * done / len(by_trial))

    for limb_id, limb_trials in list(tracked.items()):
        if all(np.isnan(angle).all() for walk in limb_trials.walks for angle in walk.motion.angles.values()):
            failures[limb_id] = _too_few_markers(tracked.pop(limb_id), activity)
    return tracked, failures


def _model_inputs(limb: FittedLimb) -> object:
    """Something that changes whenever the limb's model does."""
    return limb.leg, limb.inputs.stamps(trials_for_the_mass(limb.settings))


def _model_of(limb: FittedLimb) -> Callable[[], tuple[LimbModel, Inputs]]:
    inputs = limb.inputs.branch(limb.settings)
    return lambda: (LimbModel.of(inputs, limb.leg), inputs)


def _too_few_markers(limb: _Tracked, activity: Activity) -> LabkitError:
    trial = limb.walks[0].recorded.loaded.trial
    markers = [marker for segment in limb.inputs.settings.segments.values() for marker in segment.markers or ()]
    unseen = [marker for marker in markers if marker not in trial.markers or np.isnan(trial.markers[marker]).all()]
    cause = f"{limb.walks[0].name} never shows {listed(unseen)}. " if unseen else ""
    return LabkitError(
        f"no frame of the {activity.name} trials has enough of the leg's markers. {cause}Check their labels."
    )


def _with_events(limb: _Tracked, settings: SubjectSettings, name: str) -> _Tracked:
    inputs, table = limb.inputs.branch(settings), settings.every_movement[name]
    corrections = corrections_for(inputs, table, [walk.recorded.loaded for walk in limb.walks])
    walks = []
    for walk, own in zip(limb.walks, corrections, strict=True):
        with about(walk.name):
            walks.append(walk.with_events(table.events, own))
    return _Tracked(inputs, walks)


def _with_cycles(limb_id: str, limbs: dict[str, _Tracked], name: str, activity: Activity) -> CheckedLimb:
    limb = limbs[limb_id]
    other_leg = {walk.recorded.key: walk for other in limbs.values() if other is not limb for walk in other.walks}
    others = [other_leg.get(walk.recorded.key) for walk in limb.walks]
    keep_turns = limb.inputs.settings.every_movement[name].keep_turns
    return CheckedLimb(limb.inputs, limb.walks, strides_of(limb.walks, others, activity, keep_turns))


@contextmanager
def _kept_in(failures: Failures, limb_id: str) -> Iterator[None]:
    try:
        yield
    except LabkitError as error:
        failures[limb_id] = error


def _needs(subject: SubjectSettings) -> Needs:
    leg = LEG.needs(subject)
    name = subject.gait_movement
    key = ("movements", name) if name in subject.movements else ("gait",)
    return Needs(
        segments=leg.segments,
        landmarks=leg.landmarks,
        trials={"Walking": (*key, "trials"), **leg.trials},
        options={key: subject.movements[name] if name in subject.movements else subject.table("gait", GaitSettings)},
    )


ANALYSIS = Analysis("gait", GaitSettings, _needs, prepare=None, reports_both_legs=True)
