"""Which activity a stretch of motion is. Lengths are in leg lengths, and speeds in leg lengths a second."""

from dataclasses import dataclass

import numpy as np

from labkit._types import Array, Mask
from labkit.physics.body import GRAVITY_MM_S2, froude_number
from labkit.poses.smoothing import stretches
from labkit.proposal._motion import Motion, correlation
from labkit.proposal._sample import spread

PLANTED = 0.1
"""The speed below which a foot rests"""

_WINDOW_S = 3.0
"""Long enough for a slow patient's stride"""
_SURE_WALK, _SURE_RUN = 0.2, 0.9
"""Froude numbers. Between them people do either."""
_STAIRS_SLOPE, _RAMP_SLOPE = 0.35, 0.06
_CUT_DEG, _TURN_DEG = 20.0, 35.0
_FALL_S = 0.2


@dataclass(frozen=True)
class Activity:
    name: str
    treadmill: bool = False
    speed_m_s: float = np.nan
    manner: str = ""
    """'turning', 'up' or 'down'"""
    unlike: str = ""
    """For 'other', what keeps it from being a known activity"""


def stepping(motion: Motion) -> Mask:
    """The frames in which the feet carry the pelvis over the floor, or never rest, as on a treadmill or pedals."""
    strokes = motion.extent(motion.feet[..., :2], _WINDOW_S).min(axis=1)
    travels = motion.extent(motion.pelvis[:, :2], _WINDOW_S) > 0.45
    is_moving = np.linalg.norm(motion.feet_velocity, axis=2) > PLANTED
    never_rest = motion.averaged(is_moving, _WINDOW_S).min(axis=1) > 0.75
    if motion.feet.shape[1] == 1:  # one leg that swings is a calibration movement, unless a belt carries it back
        never_rest &= _belt(motion) is not None or _pedals(motion)
    return np.asarray((travels & (strokes > 0.3)) | (never_rest & (strokes > 0.18)))


def locomotion(motion: Motion) -> Activity | None:
    """What someone does who is `stepping`; None if the feet only swing in the air."""
    if _pedals(motion):
        return Activity("cycling")
    belt = _belt(motion)
    if belt is None and np.linalg.norm(spread(motion.pelvis[:, :2])) < 0.4:
        return None
    velocity = motion.averaged(motion.pelvis_velocity[:, :2], 0.3)[motion.known] - (0 if belt is None else belt)
    speeds = np.linalg.norm(velocity, axis=1)
    under_way = speeds > 0.4 * np.percentile(speeds, 90)
    speed_m_s = float(np.median(speeds[under_way])) * motion.leg_mm / 1000
    treadmill = belt is not None

    facing = motion.facing[motion.known][under_way, :2]
    if facing.any() and np.median(np.sum(facing * velocity[under_way], axis=1) / speeds[under_way]) < 0.3:
        return Activity("other", treadmill, speed_m_s, unlike="the person moves sideways or backward")
    if motion.feet.shape[1] == 2 and spread(_separation(motion)) < 0.08:
        return Activity("other", treadmill, speed_m_s, unlike="the feet do not take turns")
    slope = 0.0 if treadmill else _slope(motion)
    up_or_down = "up" if slope > 0 else "down"
    if abs(slope) > _STAIRS_SLOPE:
        return Activity("stairs", False, speed_m_s, up_or_down)
    turn_deg = 0.0 if treadmill else _turn_deg(motion)
    manner = up_or_down if abs(slope) > _RAMP_SLOPE else "turning" if turn_deg > _TURN_DEG else ""
    if not _runs(motion, speed_m_s):
        return Activity("walking", treadmill, speed_m_s, manner)
    if turn_deg > _CUT_DEG and _turn_deg(motion, within_s=0.8) > max(_CUT_DEG, min(0.6 * turn_deg, 70)):
        return Activity("cut", False, speed_m_s)
    return Activity("running", treadmill, speed_m_s, manner)


def jumps(motion: Motion, *, among_steps: bool) -> bool:
    """Whether the pelvis falls freely with both feet off the ground, and for longer than in a running step."""
    span = motion.frames(_FALL_S)
    rising = motion.pelvis_velocity[:, 2]
    if len(rising) <= span:
        return False
    gravity = GRAVITY_MM_S2 / motion.leg_mm
    falls = (rising[:-span] - rising[span:]) * motion.rate / span > 0.7 * gravity
    feet_travel = motion.extent(motion.feet[..., 2:], 2 * _FALL_S).min(axis=1)
    in_the_air = falls & (feet_travel[span // 2 :][: len(falls)] > 0.05) & motion.known[span:] & motion.known[:-span]
    take_off = np.maximum(rising[:-span], -rising[span:])[in_the_air].max(initial=0)
    return bool(take_off > (0.47 if among_steps else 0.22) * np.sqrt(gravity))


def squats(motion: Motion) -> bool:
    """Whether the pelvis sinks and rises as a knee bends over a planted foot. So it does in rising from a chair."""
    height = motion.pelvis[:, 2]
    planted = np.linalg.norm(spread(motion.feet), axis=1) < 0.15
    steps_out = not planted.all() and np.linalg.norm(spread(motion.pelvis[:, :2])) > 0.3
    bending = [knee for knee in motion.knees_deg.T[planted] if spread(knee) > 30 and correlation(knee, height) < -0.8]
    # Rocking over the front foot of two is a way to take that ankle through its range.
    apart = motion.feet[:, 0] - motion.feet[:, -1]
    stagger, lift = np.abs(np.median([np.sum(apart * motion.facing, axis=1), apart[:, 2]], axis=1))
    leans_on_one = spread(height) < 0.15 and stagger > 0.2 and lift < 0.04
    return bool(bending and spread(height) > 0.06 and not steps_out and not leans_on_one)


def _pedals(motion: Motion) -> bool:
    """Whether each foot goes round an upright circle, under a pelvis that stays where it is."""
    if np.linalg.norm(spread(motion.pelvis)) > 0.3:
        return False
    for foot in motion.feet[motion.known].swapaxes(0, 1):
        low, high = np.percentile(foot, [2, 98], axis=0)
        across, up = np.linalg.norm((high - low)[:2]), (high - low)[2]
        radii = np.linalg.norm(foot - (low + high) / 2, axis=1)
        if not (0.18 < up < 0.65 and 0.65 < across / up < 1.45 and np.percentile(radii, 10) > 0.33 * up):
            return False
    return True


def _belt(motion: Motion) -> Array | None:
    """The velocity (2,) at which the ground carries the feet while they are lowest; None if it stands still."""
    feet, velocities = motion.feet[motion.known], np.gradient(motion.feet, motion.time_s, axis=0)[motion.known]
    low = velocities[feet[..., 2] <= np.percentile(feet[..., 2], 25, axis=0)][:, :2]
    belt = np.median(low, axis=0)
    speed = np.linalg.norm(belt)
    is_steady = np.mean(np.linalg.norm(low - belt, axis=1) < 0.4 * speed) > 0.6
    stays = np.median(np.linalg.norm(motion.pelvis_velocity[:, :2], axis=1)) < 0.6 * speed
    extents = np.linalg.svd(feet[:, 0, :2] - feet[:, 0, :2].mean(axis=0), compute_uv=False)
    return belt if speed > PLANTED and is_steady and stays and extents[1] < 0.5 * extents[0] else None


def _separation(motion: Motion) -> Array:
    """The level distance between the feet, or of the one foot from the pelvis."""
    other = motion.feet[:, 1] if motion.feet.shape[1] == 2 else motion.pelvis
    return np.asarray(np.linalg.norm((motion.feet[:, 0] - other)[:, :2], axis=1))


def _runs(motion: Motion, speed_m_s: float) -> bool:
    """A walker vaults over the stance leg, and is highest as the feet pass each other. A runner is lowest then."""
    froude = froude_number(speed_m_s, motion.leg_mm)
    if not _SURE_WALK < froude < _SURE_RUN:
        return froude >= _SURE_RUN
    bounce = motion.pelvis[:, 2] - motion.averaged(motion.pelvis[:, 2], 0.8)
    in_phase = correlation(bounce[motion.known], _separation(motion)[motion.known])
    return in_phase + (froude - 0.5) > 0.1


def _slope(motion: Motion) -> float:
    """The typical rise over the run between two places where one foot rests, among those that differ in height."""
    slopes = []
    for foot, velocity in zip(motion.feet.swapaxes(0, 1), motion.feet_velocity.swapaxes(0, 1), strict=True):
        rests = stretches((np.linalg.norm(velocity, axis=1) < 2 * PLANTED) & motion.known)
        strides = np.diff(np.reshape([np.median(foot[rest], axis=0) for rest in rests], (-1, 3)), axis=0)
        runs = np.linalg.norm(strides[:, :2], axis=1)
        slopes += [rise / run for rise, run in zip(strides[:, 2], runs, strict=True) if abs(rise) > 0.08 and run > 0.15]
    if not slopes or spread(motion.pelvis[:, 2]) < 0.15:
        return 0.0
    return float(np.percentile(np.abs(slopes), 75) * np.sign(slopes[0]))


def _turn_deg(motion: Motion, within_s: float = np.inf) -> float:
    """By how much the direction of travel changes, over the whole trial or within some time."""
    velocity = motion.averaged(motion.pelvis_velocity[:, :2], min(0.25 * motion.duration_s, within_s / 3, 1.0))
    speeds = np.linalg.norm(velocity, axis=1)
    under_way = (speeds > 0.5 * np.percentile(speeds, 90)) & motion.known
    if not under_way.any():
        return 0.0
    headings = np.unwrap(np.arctan2(velocity[under_way, 1], velocity[under_way, 0]))
    if np.isinf(within_s):
        return float(np.degrees(np.ptp(headings)))
    return float(np.degrees(motion.extent(headings[:, None], within_s).max()))
