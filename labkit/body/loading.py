"""Whether a knee bears weight as it bends, from the markers alone."""

import itertools

import numpy as np

from labkit._types import Array, Mask
from labkit.body.anatomy import Anatomy
from labkit.body.inverse_kinematics import Frames
from labkit.body.standing import UP
from labkit.poses import transform_points

_STEP_DEG = 15.0
_SEGMENT_MM = 410.0


def bears_weight(anatomy: Anatomy, frames: Frames, parameters: Array) -> Mask:
    """The frames in which the knee moves in a closed chain, as in a squat, a step-up or rising from a chair.

    The movement is cut into steps of 15° of knee flexion. A step is loaded if the hip travels further in it than the
    ankle does. In an unloaded bend the hip rests and the ankle swings.
    """
    loaded = np.zeros(len(frames.numbers), dtype=bool)
    if "knee" not in anatomy.joints or not frames.shows("knee").any():
        return loaded
    shown = np.flatnonzero(frames.shows("knee"))
    placed = anatomy.model.place(parameters, frames.coordinates[shown])
    knee, reach = anatomy.centres(parameters)["knee"], anatomy.standing.size * _SEGMENT_MM * UP
    hip = transform_points(frames.top[shown] @ placed["thigh"].pose, knee + reach)
    ankle = transform_points(frames.top[shown] @ placed["shank"].pose, knee - reach)

    flexion = frames.coordinates[shown, anatomy.model.coordinates.index("knee_flexion")]
    for first, last in itertools.pairwise(_steps(flexion)):
        # The frames after the last step go with it.
        loaded[shown[first:]] = np.linalg.norm(hip[last] - hip[first]) > np.linalg.norm(ankle[last] - ankle[first])
    return loaded


def _steps(flexion_deg: Array) -> list[int]:
    """The first frame, and each in which the angle has moved a step from the one before."""
    ends = [0]
    for frame, angle in enumerate(flexion_deg):
        if abs(angle - flexion_deg[ends[-1]]) >= _STEP_DEG:
            ends.append(frame)
    return ends
