"""A movement's trials in the visit's body: from markers and plates to angles, moments and gait events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from labkit._types import Array, Mask
from labkit.analyses.gait import events as timing
from labkit.analyses.gait.limb_model import LimbModel
from labkit.analyses.gait.recorded import Recorded
from labkit.body.motion import LegMotion
from labkit.movement.activity import Activity, LimbSeries
from labkit.movement.events import Footfalls, bridged, footfalls
from labkit.movement.ground_reaction import FootLoad, Step, foot_load
from labkit.movement.inverse_dynamics import Wrench, turn
from labkit.movement.mechanics import PELVIC_ANGLES, RIGHT, Poses
from labkit.movement.progression import progression
from labkit.poses import transform_points
from labkit.recordings.trial import visible
from labkit.settings.movement import Corrections

_HINGE_ANGLES = ("talocrural_deg", "subtalar_deg")


@dataclass(frozen=True, eq=False)
class Walk:
    """One limb in one trial of any activity. Series are NaN where they are unknown."""

    recorded: Recorded
    model: LimbModel
    motion: LegMotion
    angles: Mapping[str, Array]
    kinetics: Mapping[str, Array]
    forces: Mapping[str, Array]
    """The three components of the ground reaction force, in body weights"""
    foot: Footfalls
    """From the markers alone"""
    heading: Array
    """(frames, 3): the direction of progression"""
    ground: Wrench
    steps: Sequence[Step]
    sources: Mapping[str, Sequence[timing.GaitEvent]]
    """The events of the 'file', the 'plates' and the 'markers'"""
    found_events: Sequence[timing.GaitEvent] = ()
    """Those of the chosen sources"""
    events: Sequence[timing.GaitEvent] = ()
    """With the user's corrections"""
    passed_over: Sequence[timing.GaitEvent] = ()
    """The file's events that are not used, because they cannot be true of this foot"""
    shifts: dict[int, Array] = field(default_factory=dict, repr=False)
    """By frame, what the bands have worked out so far. It outlives a correction of the events."""

    @property
    def name(self) -> str:
        return self.recorded.loaded.name

    @cached_property
    def time_s(self) -> Array:
        return self.recorded.loaded.trial.time_s

    @property
    def rate(self) -> float:
        return self.recorded.loaded.trial.rate

    @property
    def up(self) -> Array:
        return self.model.walker.up

    @property
    def poses(self) -> Poses:
        return self.motion.poses

    @cached_property
    def bridged_angles(self) -> dict[str, Array]:
        """For the cycles, which would otherwise be lost to a marker that flickers."""
        return {name: bridged(angle, self.rate) for name, angle in self.angles.items()}

    @property
    def columns(self) -> dict[str, Array]:
        """Every series that has a mean curve."""
        return {**self.bridged_angles, **self.kinetics, **self.forces}

    @cached_property
    def facing(self) -> Array:
        return _facing(self.model, self.poses)

    def with_events(self, source: str, corrections: Corrections) -> "Walk":
        """With the events of a source such as 'auto', and the user's corrections of them."""
        vertical_force = self.ground.force @ self.up
        wrong = timing.contradicted(self.sources, self.foot, self.time_s, vertical_force) if source == "auto" else []
        found = timing.chosen_events(source, self.sources, wrong)
        recorded = replace(self.recorded, corrections=corrections)
        events = timing.corrected(found, corrections)
        return replace(self, recorded=recorded, found_events=found, events=events, passed_over=wrong)

    def series(self, *, as_other_leg: bool = False) -> LimbSeries:
        """What an activity reads. As the other leg of a cycle, it also has the events that it does not use itself."""
        events = timing.completed(self.events, self.sources, self.recorded.corrections) if as_other_leg else self.events
        strikes_s, offs_s = (np.array([each.time_s for each in events if each.kind == kind]) for kind in timing.KINDS)
        pelvis_height = np.full(len(self.time_s), np.nan)
        if "pelvis" in self.poses:
            pelvis_height = transform_points(self.poses["pelvis"], self.model.leg.points["hip_centre"]) @ self.up
        return LimbSeries(
            side=self.model.walker.side,
            time_s=self.time_s,
            up=self.up,
            angles=self.bridged_angles,
            vertical_force_bw=self.forces["vertical_force_bw"],
            foot=self.foot,
            facing=self.facing,
            pelvis_height=pelvis_height,
            strikes_s=strikes_s,
            offs_s=offs_s,
        )


def tracked_trial(limbs: Sequence[tuple[LimbModel, Recorded]], activity: Activity) -> list[Walk]:
    """One trial of one limb or both. They share the direction of progression and the pelvis."""
    motions = [model.track(recorded, activity) for model, recorded in limbs]
    feet = [_foot(model, recorded, motion, activity) for (model, recorded), motion in zip(limbs, motions, strict=True)]

    model, recorded = limbs[0]
    facings = [_facing(own, motion.poses) for (own, _), motion in zip(limbs, motions, strict=True)]
    facing = np.where(np.isnan(facings[0]), facings[-1], facings[0])
    path = next(iter(recorded.points.values())).mean(axis=1)
    time_s = recorded.loaded.trial.time_s
    heading = progression(feet if activity.travels else [], facing, path, time_s, model.walker.up)

    walks = [
        _walk(model, recorded, motion, foot, heading, activity)
        for (model, recorded), motion, foot in zip(limbs, motions, feet, strict=True)
    ]
    return _with_one_pelvis(walks)


def _walk(
    model: LimbModel, recorded: Recorded, motion: LegMotion, foot: Footfalls, heading: Array, activity: Activity
) -> Walk:
    trial, walker = recorded.loaded.trial, model.walker
    unknown = np.full((trial.frames, 3), np.nan)
    load = FootLoad(Wrench(unknown, unknown), [])
    if trial.plates and activity.is_on_the_ground:
        cutoff_hz, mass_kg = recorded.lowpass_hz, walker.mass_kg
        load = foot_load(
            trial.plates, foot, trial.time_s, walker.up, cutoff_hz, mass_kg, carries_the_body=activity.travels
        )

    sources = {"markers": timing.events_of(foot.stances, "markers")}
    sources["plates"] = timing.events_of((step.stance for step in load.steps if step.outcome == "measured"), "plates")
    sources["file"] = timing.stored_events(trial, walker.side, sources["markers"])

    cluster_poses = model.cluster_poses(recorded.points)
    angles, kinetics = model.curves(
        model.mechanics, motion.poses, hinge_angles(motion), cluster_poses, heading, load.ground, trial.rate
    )
    forces = model.mechanics.force_components(unknown if load.force is None else load.force, heading)
    return Walk(recorded, model, motion, angles, kinetics, forces, foot, heading, load.ground, load.steps, sources)


def hinge_angles(motion: LegMotion) -> dict[str, Array]:
    return {name: motion.angles[name] for name in _HINGE_ANGLES if name in motion.angles}


def _foot(model: LimbModel, recorded: Recorded, motion: LegMotion, activity: Activity) -> Footfalls:
    trial, walker, heel_and_toe = recorded.loaded.trial, model.walker, recorded.heel_and_toe
    if walker.sole is not None:
        # A foot that has lost some of its markers is still placed by the others and by the shank.
        is_placed: Mask = np.isfinite(recorded.points["foot"][..., 0]).any(axis=1) | visible(motion.poses["shank"])
        modelled = np.where(is_placed[:, None, None], transform_points(motion.lowest_pose, walker.sole), np.nan)
        heel_and_toe = _completed(heel_and_toe, modelled)
    if not activity.is_on_the_ground:
        return Footfalls([], heel_and_toe, np.zeros((trial.frames, 3)))
    heel, toe = heel_and_toe.swapaxes(0, 1)
    return footfalls(heel, toe, trial.rate, walker.up, trial.start_s, flight=activity.has_flight)


def _completed(measured: Array, modelled: Array) -> Array:
    """Heel and toe (frames, 2, 3), with the model's in their gaps. It is shifted to meet them, or they would jump."""
    completed, frames = modelled.copy(), np.arange(len(modelled))
    for marker, offsets in enumerate((measured - modelled).swapaxes(0, 1)):
        if (both := np.isfinite(offsets[:, 0])).any():
            completed[:, marker] += np.column_stack([np.interp(frames, frames[both], each) for each in offsets[both].T])
    return np.where(np.isnan(measured), completed, measured)


def _facing(model: LimbModel, poses: Poses) -> Array:
    """The forward direction (frames, 3), square to the sideways axis of the highest segment that the trial shows."""
    top = next((name for name, pose in poses.items() if visible(pose).any()), next(iter(poses)))
    return np.cross(model.walker.up, turn(poses[top], model.mechanics.frames[top][:, RIGHT]))


def _with_one_pelvis(walks: list[Walk]) -> list[Walk]:
    """The second limb takes the first's pelvic angles, which differ only if the two list other markers for it."""
    if len(walks) < 2 or not all("pelvis" in walk.poses for walk in walks):
        return walks
    first, second = walks
    own, other = dict(first.angles), dict(second.angles)
    for name, sign in zip(PELVIC_ANGLES, (1, -1, -1), strict=True):  # obliquity and rotation are by side
        own[name] = np.where(np.isnan(own[name]), sign * other[name], own[name])
        other[name] = sign * own[name]
    return [replace(first, angles=own), replace(second, angles=other)]
