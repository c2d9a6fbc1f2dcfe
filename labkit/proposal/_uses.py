"""What a trial is good for: cut it where the person starts something else, and name each part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit._types import Side
from labkit.physics.body import inhuman_ranges, inhuman_speed
from labkit.poses.smoothing import stretches
from labkit.proposal._activities import PLANTED, Activity, jumps, locomotion, squats, stepping
from labkit.proposal._calibration import exercised_joints
from labkit.proposal._doubts import Doubt
from labkit.proposal._motion import Motion
from labkit.proposal._sample import Sample, spread
from labkit.proposal._skeleton import Skeleton
from labkit.proposal.legs import Body

_SHORTEST_PART_S = 0.8
_BREATH_S = 2.0
"""A shorter rest does not end a movement."""
_KICK = 6.0
"""In leg lengths a second. Nobody calibrates with a foot this fast."""


@dataclass(frozen=True)
class Stretch:
    """A file, or the part of it between two times on its own clock."""

    file: str
    start_s: float | None = None
    end_s: float | None = None

    def as_setting(self) -> Any:
        """As the study file writes a recording."""
        if self.start_s is None or self.end_s is None:
            return self.file
        return {"file": self.file, "start_s": round(float(self.start_s), 3), "end_s": round(float(self.end_s), 3)}


@dataclass(frozen=True)
class Use:
    """What a file, or a part of it, is taken for."""

    stretch: Stretch
    role: str
    """'standing', 'calibration', 'probe', 'not used', or an activity such as 'walking'"""
    sides: tuple[Side | None, ...] = ()
    joints: tuple[str, ...] = ()
    """Those that a calibration movement exercises"""
    treadmill: bool = False
    speed_m_s: float = np.nan
    manner: str = ""
    """'turning', 'up' or 'down'"""


def uses_of(sample: Sample, body: Body, doubts: list[Doubt]) -> list[Use]:
    """The movements in a trial; none if it shows no joint, or nothing happens in it."""
    legs = [skeleton for leg in body.legs if (skeleton := Skeleton(sample, leg, body.stance)).is_shown]
    motion = Motion.of(legs) if legs else None
    if motion is None:
        return []
    reader = _Reader(legs, doubts)
    is_stepping = stepping(motion)
    on_the_move = [(run, found) for run in stretches(is_stepping) if (found := locomotion(motion.part(run)))]
    if jumps(motion, among_steps=any(found.name != "other" for _, found in on_the_move)):
        return _whole_file([reader.use(motion, Activity("jump"))])

    is_stepping[:] = False
    for run, _ in on_the_move:
        is_stepping[run] = True
    on_the_spot = [
        use
        for run in stretches(~is_stepping)
        for use in reader.on_the_spot(motion.part(run), in_part=bool(on_the_move))
    ]
    if not on_the_move:
        return _whole_file(on_the_spot) if len({use.stretch for use in on_the_spot}) == 1 else on_the_spot
    # Shuffling about before and after a walk is no movement of its own, and nor are the steps up to a squat.
    on_the_spot = [use for use in on_the_spot if use.role != "other" and _duration_s(use) > 1.5 * _BREATH_S]
    if on_the_spot:
        far = [each for each in on_the_move if each[1].treadmill or _travel(motion.part(each[0])) > 2]
        uses = on_the_spot + [reader.use(motion.part(run), found) for run, found in far]
        return sorted(uses, key=lambda use: use.stretch.start_s or 0.0)
    uses = [reader.use(motion.part(run), found) for run, found in on_the_move]
    longest = max(uses, key=_duration_s)
    uses = [use for use in uses if use is longest or _duration_s(use) > 2 * _BREATH_S]
    return _whole_file([longest]) if len({use.role for use in uses}) == 1 else uses


@dataclass(frozen=True, eq=False)
class _Reader:
    legs: Sequence[Skeleton]
    doubts: list[Doubt]

    def use(self, motion: Motion, activity: Activity) -> Use:
        """The use as an activity, or as 'other' if the speed or the joint ranges are not those of that activity."""
        file, frames = self.legs[0].sample.file, np.searchsorted(self.legs[0].sample.time_s, motion.time_s)
        faults = inhuman_speed(activity.speed_m_s, activity.name, motion.leg_mm)
        for leg in self.legs:
            angles = {name: values[frames] for name, values in leg.angles.items()}
            faults += inhuman_ranges(angles, activity.name) if not inhuman_ranges(angles) else []
        if faults:
            activity = replace(activity, name="other", unlike=f"it is most like {activity.name}, but {faults[0]}")
        if activity.name == "other":
            self.doubts.append(Doubt(f"{file} is taken as the activity 'other': {activity.unlike}.", "activity", file))
        stretch = Stretch(file, motion.time_s[0], motion.time_s[-1])
        sides = tuple(leg.leg.side for leg in self.legs)
        return Use(stretch, activity.name, sides, (), activity.treadmill, activity.speed_m_s, activity.manner)

    def on_the_spot(self, motion: Motion, *, in_part: bool) -> list[Use]:
        """Squats and calibration movements. Where the legs take turns, each turn is a movement of its own."""
        if motion.duration_s < _SHORTEST_PART_S / 2:
            return []
        turns = _turns(motion)
        if len(turns) > 5 and np.median([turn.stop - turn.start for turn in turns]) < motion.frames(1.2):
            return [self.use(motion, Activity("other", unlike="the person steps on the spot"))]
        quiet = _Reader(self.legs, [])
        parts = [use for turn in turns for use in quiet._one_movement(motion.part(turn), in_part=True)]
        parts = [use for use in parts if use.role != "other"]
        if len({(use.role, use.sides) for use in parts}) > 1:
            return parts
        return self._one_movement(motion, in_part=in_part)

    def _one_movement(self, motion: Motion, *, in_part: bool) -> list[Use]:
        if squats(motion):
            return [self.use(motion, Activity("squat"))]
        joints = exercised_joints(self.legs, motion, in_part=in_part)
        if not any(joints):
            return []
        if unlike := _unlike_a_calibration(motion, {joint for own in joints for joint in own}):
            return [self.use(motion, Activity("other", unlike=unlike))]
        stretch = Stretch(self.legs[0].sample.file, motion.time_s[0], motion.time_s[-1])
        pairs = zip(self.legs, joints, strict=True)
        return [Use(stretch, "calibration", (leg.leg.side,), own) for leg, own in pairs if own]


def _turns(motion: Motion) -> list[slice]:
    """Cut a motion into the stretches in which one foot is busy, and the longer ones in which neither is."""
    if motion.feet.shape[1] < 2:
        return [slice(0, len(motion.time_s))]
    lift = motion.feet[..., 2] - np.percentile(motion.feet[..., 2], 5, axis=0)
    unrest = motion.averaged(np.linalg.norm(motion.feet_velocity, axis=2) + 2 * lift, 0.4)
    busy = (unrest > 1.5 * PLANTED) & (unrest > 2 * unrest[:, ::-1])
    runs = [
        (run, leg) for leg in (0, 1) for run in stretches(busy[:, leg]) if run.stop - run.start > motion.frames(0.4)
    ]
    turns: list[slice] = []
    last_leg, end = None, 0
    for run, leg in sorted(runs, key=lambda each: each[0].start):
        if run.start - end > motion.frames(_BREATH_S):
            turns += [slice(end, run.start), run] if run.start - end > motion.frames(2 * _BREATH_S) else [run]
        elif leg == last_leg:
            turns[-1] = slice(turns[-1].start, run.stop)
        else:
            turns.append(run)
        last_leg, end = leg, run.stop
    if len(busy) - end > motion.frames(2 * _BREATH_S):
        turns.append(slice(end, len(busy)))
    return turns


def _unlike_a_calibration(motion: Motion, joints: set[str]) -> str:
    """A calibration movement takes a joint through its range at ease, while the pelvis stays about where it is."""
    speeds = np.linalg.norm(motion.feet_velocity, axis=2)
    if np.percentile(speeds, 99, axis=0).max() > _KICK:
        return "a foot moves too fast for a calibration movement"
    if motion.feet.shape[1] == 1:
        return ""
    if spread(motion.pelvis[:, 2]) > 0.15 or np.linalg.norm(spread(motion.pelvis[:, :2])) > 0.6:
        return "the pelvis moves too far for a calibration movement"
    lift = motion.feet[..., 2] - motion.feet[..., 2].min(axis=1, keepdims=True)
    is_held = (lift.max(axis=1) > 0.08) & (motion.averaged(speeds.max(axis=1), 1.0) < PLANTED / 2)
    if "ankle" not in joints and is_held.mean() > 0.6 and motion.duration_s > 2 * _BREATH_S:
        return "the person balances on one leg"
    sways = np.linalg.svd(motion.pelvis[:, :2] - motion.pelvis[:, :2].mean(axis=0), compute_uv=False)
    if joints == {"hip"} and spread(motion.feet).max() < 0.03 and sways[1] < 0.3 * sways[0]:
        return "the person bends over planted feet"
    return ""


def _whole_file(uses: list[Use]) -> list[Use]:
    return [replace(use, stretch=Stretch(use.stretch.file)) for use in uses]


def _duration_s(use: Use) -> float:
    return (use.stretch.end_s or 0.0) - (use.stretch.start_s or 0.0)


def _travel(motion: Motion) -> float:
    return float(np.linalg.norm(spread(motion.pelvis[:, :2])))
