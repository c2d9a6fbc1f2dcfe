"""A slope that the markers show and the plates do not know of, as on a treadmill that was raised."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.movement.events import Footfalls, Stance
from labkit.physics.forces.support import MARKER_ABOVE_SOLE_MM, Support
from labkit.physics.forces.trial import Fault, ForceTrial, plates_named
from labkit.physics.plate_corrections import Correction
from labkit.poses.transforms import unit

_LEAST_SLOPE_DEG = 1.2
_LEAST_FOREFOOT_SLOPE_DEG = 2.5
"""Level belts measure up to 0.3° under a foot that lies flat, and 1.7° under a runner's forefoot."""
_LEAST_CLIMB_MM_S = 15.0
_LEAST_RAMP_DEG = 3.0
_LEVEL_MM = 5.0
_SHORTEST_STRIDE_MM = 300.0
_RESTING_MM_S = 80.0
_USUAL_MISS_AHEAD_MM = 25.0
_HIGHEST_TOE_MM = 120.0


def slopes(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """Level plates under a path that rises or falls, if tilting them brings the force's line nearer to the pelvis."""
    for trial in trials:
        supports = [each for each in trial.supports if each.points_up and _is_level(each)]
        if trial.activity not in ("walking", "running") or not supports or (travel := _travel(trial)) is None:
            continue
        slope_deg = float(np.degrees(np.arcsin(travel @ trial.up)))
        if abs(slope_deg) < _least_slope_deg(trial, supports):
            continue
        correction = _tilt(trial, supports, slope_deg * unit(np.cross(travel, trial.up)))
        tilted = [support.with_correction(correction) for support in supports]
        if not _bias_mm(tilted, travel) < _bias_mm(supports, travel):
            continue
        numbers = tuple(sorted({support.contact.number for support in supports}))
        before, after = (np.median([support.miss_mm for support in each]) for each in (supports, tilted))
        evidence = (
            f"The force has the wrong direction for the slope. The feet go {'up' if slope_deg > 0 else 'down'} a slope "
            f"of {abs(slope_deg):.1f}°, but the file has {plates_named(numbers)} level. The force's line misses the "
            f"pelvis by {before:.0f} mm RMS, and by {after:.0f} mm with the plates tilted."
        )
        advice = "Check that the plates' position was measured at this incline."
        title = f"Tilt the plates by {abs(slope_deg):.1f}°"
        yield Fault("force_direction", trial, numbers, evidence, advice, title, correction, trial.is_on_a_treadmill)


def _least_slope_deg(trial: ForceTrial, supports: Sequence[Support]) -> float:
    if not trial.is_on_a_treadmill:
        return _LEAST_RAMP_DEG
    lies_flat = trial.activity == "walking" and all(support.begins_on_the_heel for support in supports)
    belt_mm_s = min(np.linalg.norm(np.median(foot.ground_velocity, axis=0)) for foot in trial.feet.values())
    on_a_slow_belt_deg = float(np.degrees(_LEAST_CLIMB_MM_S / belt_mm_s))
    return max(_LEAST_SLOPE_DEG if lies_flat else _LEAST_FOREFOOT_SLOPE_DEG, on_a_slow_belt_deg)


def _is_level(support: Support) -> bool:
    plate = support.plate
    surface = plate.point if plate.corners is None else plate.corners
    return bool(np.ptp(surface @ support.up) < _LEVEL_MM + 0.005 * np.ptp(surface, axis=0).max())


def _travel(trial: ForceTrial) -> Array | None:
    """The direction (3,) in which the person goes over the ground: against the belt, or from footprint to footprint."""
    if trial.is_on_a_treadmill:
        return -unit(np.mean([np.median(foot.ground_velocity, axis=0) for foot in trial.feet.values()], axis=0))
    strides = []
    for support in trial.supports:
        foot = trial.feet[support.side]
        own = foot.stances.index(support.stance)
        toes = [_resting_toe(foot, stance, trial.time_s) for stance in foot.stances[max(own - 1, 0) : own + 2]]
        strides += [second - first for first, second in pairwise(toe for toe in toes if toe is not None)]
    strides = [stride for stride in strides if np.linalg.norm(stride) > _SHORTEST_STRIDE_MM]
    if not strides:
        return None
    directions = unit(np.array(strides))
    is_even = np.ptp(np.degrees(directions @ trial.up)) < _LEAST_RAMP_DEG  # which a kerb or an obstacle is not
    return unit(directions.mean(axis=0)) if is_even else None


def _resting_toe(foot: Footfalls, stance: Stance, time_s: Array) -> Array | None:
    """Where the toe marker is when it moves least in a stance; None if the trial cuts that off."""
    toe = foot.seen[slice(*np.searchsorted(time_s, [stance.start_s, stance.end_s])), 1]
    speeds = np.linalg.norm(np.diff(toe, axis=0), axis=1) / (time_s[1] - time_s[0])
    return toe[np.nanargmin(speeds)] if (speeds < _RESTING_MM_S).any() else None


def _tilt(trial: ForceTrial, supports: Sequence[Support], rotation_deg: Array) -> Correction:
    """Turn the plates about their middle, and move them along their new normal until they meet the soles."""
    rotation_deg = rotation_deg.round(2) + 0.0
    rotation = Rotation.from_rotvec(rotation_deg, degrees=True)
    normal = rotation.apply(trial.up)
    pivot = np.mean([support.plate.point.mean(axis=0) for support in supports], axis=0)
    rises_mm = []
    for support in supports:
        toe_mm = trial.standing_toe_mm.get(support.side, np.nan) - pivot @ trial.up
        if not 0 < toe_mm < _HIGHEST_TOE_MM:
            toe_mm = MARKER_ABOVE_SOLE_MM
        rises_mm.append(np.quantile((support.toe - pivot) @ normal, 0.25) - toe_mm)
    # A belt is hinged about a line of its surface, so the pivot slides along the level plate to where the two meet.
    downhill = np.cross(rotation_deg, trial.up)
    pivot = pivot + downhill * np.median(rises_mm) / (downhill @ normal)
    shift_mm = pivot - rotation.apply(pivot)
    return {"rotate_deg": rotation_deg.tolist(), "shift_mm": (shift_mm.round() + 0.0).tolist()}


def _bias_mm(supports: Sequence[Support], travel: Array) -> float:
    """How far the force's line passes, on average, ahead of or behind its usual place; NaN without a pelvis."""
    misses = np.concatenate([support.misses for support in supports])
    return abs(float(np.mean(misses @ travel)) - _USUAL_MISS_AHEAD_MM) if len(misses) else np.nan
