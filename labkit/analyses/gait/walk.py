"""One walking trial, from its markers and plates to its curves and events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labkit._errors import listed
from labkit._types import Array
from labkit.analyses.gait import events as timing
from labkit.analyses.gait.mechanics import RIGHT, Mechanics, Poses
from labkit.fits import LegFit
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.movement.events import Footfalls, footfalls
from labkit.movement.ground_reaction import Step, foot_load
from labkit.movement.inverse_dynamics import GRAVITY_M_S2, Wrench
from labkit.poses import transform_points
from labkit.poses.transforms import unit
from labkit.settings.movement import Corrections, GaitSettings

_FRAMES_AT_ONCE = 3000
_SHORTEST_STRIDE_MM = 100.0
_PLAUSIBLE_WEIGHTS = (0.55, 1.9)
"""The mean force of a stance: about 0.8 body weights in walking, and 1.5 in running"""
_DOUBTFUL_ERROR_MM = 25.0


@dataclass(frozen=True, eq=False)
class Recorded:
    """A trial as it is handed to the computation."""

    loaded: Loaded
    points: Mapping[str, Array]
    """Each segment's markers, filtered, (frames, markers, 3)"""
    heel_and_toe: Array
    """(frames, 2, 3) as measured; NaN if the trial has no such markers"""
    lowpass_hz: float
    corrections: Corrections


@dataclass(frozen=True, eq=False)
class Walk:
    recorded: Recorded
    up: Array
    poses: Poses
    angles: Mapping[str, Array]
    kinetics: Mapping[str, Array]
    foot: Footfalls
    heading: Array
    """(frames, 3): the direction of walking"""
    ground: Wrench
    steps: Sequence[Step]
    found_events: Sequence[timing.GaitEvent]
    events: Sequence[timing.GaitEvent]
    """With the user's corrections"""

    @property
    def name(self) -> str:
        return self.recorded.loaded.name

    @property
    def time_s(self) -> Array:
        return self.recorded.loaded.trial.time_s

    @property
    def rate(self) -> float:
        return self.recorded.loaded.trial.rate


def analyse_walk(inputs: Inputs, settings: GaitSettings, recorded: Recorded, mechanics: Mechanics) -> Walk:
    trial, walker = recorded.loaded.trial, mechanics.walker
    poses, angles, error_mm = tracked(mechanics.leg, recorded.points)

    heel_and_toe = recorded.heel_and_toe
    if walker.sole is not None:
        heel_and_toe = _completed(heel_and_toe, transform_points(poses["foot"], walker.sole))
    foot = footfalls(heel_and_toe[:, 0], heel_and_toe[:, 1], trial.rate, walker.up, trial.start_s)
    ground, steps = Wrench(*np.full((2, trial.frames, 3), np.nan)), list[Step]()
    if trial.plates:
        load = foot_load(trial.plates, foot, trial.time_s, walker.up, recorded.lowpass_hz, walker.mass_kg)
        ground, steps = load.ground, load.steps

    found = {"markers": timing.events_of(foot.stances, "markers")}
    found["plates"] = timing.events_of((step.stance for step in steps if step.outcome == "measured"), "plates")
    found["file"] = timing.stored_events(trial, walker.side, found["markers"])
    found_events = timing.chosen_events(settings.events, found)
    events = timing.corrected(found_events, recorded.corrections)

    heading = _heading(foot, trial.time_s, poses, mechanics)
    angles |= mechanics.orientations(poses, heading)
    kinetics = mechanics.kinetics(poses, angles, ground, trial.rate)
    walk = Walk(recorded, walker.up, poses, angles, kinetics, foot, heading, ground, steps, found_events, events)
    _check_events(inputs, walk, found["markers"])
    _check_steps(inputs, walk, mechanics)
    if np.isfinite(error_mm).any() and (usual_mm := np.nanmedian(error_mm)) > _DOUBTFUL_ERROR_MM:
        inputs.caution(
            "not_rigid",
            f"{walk.name}: the leg misses its markers by {usual_mm:.0f} mm. Check that they are labelled and placed "
            "as in the standing trial.",
        )
    return walk


def tracked(leg: LegFit, points: Mapping[str, Array]) -> tuple[dict[str, Array], dict[str, Array], Array]:
    """The poses, the angles and the fit error of a trial, tracked a piece at a time to bound the memory."""
    frames = len(next(iter(points.values())))
    pieces = [
        leg.track({name: markers[first : first + _FRAMES_AT_ONCE] for name, markers in points.items()})
        for first in range(0, frames, _FRAMES_AT_ONCE)
    ]
    poses = {name: np.concatenate([piece.poses[name] for piece in pieces]) for name in pieces[0].poses}
    angles = {name: np.concatenate([piece.angles[name] for piece in pieces]) for name in pieces[0].angles}
    return poses, angles, np.concatenate([piece.error_mm for piece in pieces])


def over_the_ground(foot: Footfalls, time_s: Array) -> Array:
    """The heel's path (frames, 3) as the floor or the belt sees it."""
    seconds = np.diff(time_s, prepend=time_s[0])
    return foot.seen[:, 0] - np.cumsum(foot.ground_velocity * seconds[:, None], axis=0)


def _completed(measured: Array, modelled: Array) -> Array:
    """Heel and toe (frames, 2, 3), with the model's in their gaps. It is shifted to meet them, or they would jump."""
    completed, frames = modelled.copy(), np.arange(len(modelled))
    for marker, offsets in enumerate((measured - modelled).swapaxes(0, 1)):
        if (both := np.isfinite(offsets[:, 0])).any():
            completed[:, marker] += np.column_stack([np.interp(frames, frames[both], each) for each in offsets[both].T])
    return np.where(np.isnan(measured), completed, measured)


def _heading(foot: Footfalls, time_s: Array, poses: Poses, mechanics: Mechanics) -> Array:
    """From each footprint to the next; without a stride, the way that the topmost segment faces on average."""
    up = mechanics.walker.up
    middles = np.searchsorted(time_s, [(stance.start_s + stance.end_s) / 2 for stance in foot.stances])
    strides = np.diff(over_the_ground(foot, time_s)[middles], axis=0)
    strides -= np.outer(strides @ up, up)
    real = np.linalg.norm(strides, axis=1) > _SHORTEST_STRIDE_MM
    if real.any():
        halfway_s = (time_s[middles[1:]] + time_s[middles[:-1]]) / 2
        return unit(np.column_stack([np.interp(time_s, halfway_s[real], part) for part in unit(strides[real]).T]))
    top = next(name for name in ("pelvis", "thigh", "shank") if name in poses)
    right = np.nansum(poses[top][:, :3, :3] @ mechanics.leg.frames[top][:3, RIGHT], axis=0)
    return np.tile(unit(np.cross(up, right)) if right.any() else np.full(3, np.nan), (len(time_s), 1))


def _check_events(inputs: Inputs, walk: Walk, from_markers: Sequence[timing.GaitEvent]) -> None:
    stored = [event for event in walk.events if event.source == "file"]
    if odd := timing.unconfirmed(stored, from_markers):
        inputs.caution(
            "events",
            f"{walk.name}: the foot's markers do not bear out the file's events at "
            f"{listed(f'{event.time_s:.2f}' for event in odd)} s. Check their side, correct them, or set "
            'events = "markers".',
        )


def _check_steps(inputs: Inputs, walk: Walk, mechanics: Mechanics) -> None:
    by_reason: dict[str, list[str]] = {}
    for step in walk.steps:
        if step.outcome in ("partly_off", "shared"):
            by_reason.setdefault(step.reason, []).append(f"{step.stance.start_s:.2f}")
    for reason, times in by_reason.items():
        stances = "the stance" if len(times) == 1 else f"{len(times)} stances"
        inputs.caution("step_not_measured", f"{walk.name}: no moments in {stances} from {listed(times)} s: {reason}.")

    walker, time_s = mechanics.walker, walk.time_s
    whole = [s.stance for s in walk.steps if s.outcome == "measured" and s.stance.has_strike and s.stance.has_off]
    if whole and walker.mass_kg:
        forces = [walk.ground.force[slice(*np.searchsorted(time_s, [each.start_s, each.end_s]))] for each in whole]
        weights = np.nanmean(np.concatenate(forces) @ walker.up) / (walker.mass_kg * GRAVITY_M_S2)
        if not _PLAUSIBLE_WEIGHTS[0] < weights < _PLAUSIBLE_WEIGHTS[1]:
            inputs.caution(
                "implausible",
                f"{walk.name}: the foot carries {weights:.2f} body weights on average, where 0.8 is usual. Unless the "
                f"person leans on an aid, check mass_kg ({walker.mass_kg:g}) and the plates' calibration.",
            )
