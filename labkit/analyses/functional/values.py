"""Where a joint lies, in numbers that can be compared between people, whatever the side and the laboratory."""

import numpy as np

from labkit._types import Array, Side
from labkit.analyses.functional.result import Joint
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit
from labkit.quality.intervals import Estimate, estimate

_DEG2 = np.degrees(1) ** 2


def in_frame(name: str, joint: Joint, frame: Array, side: Side, words: tuple[str, ...]) -> dict[str, Estimate]:
    """A centre along an anatomical frame's (4, 4) forward, up and lateral, or the first two of them."""
    directions = frame[:3, :3].T * np.array([[1], [1], [rightward(side)]])
    values = {}
    for word, along in zip(words, directions, strict=False):
        place, variance = along @ (joint.fit.point - frame[:3, 3]), along @ joint.errors.point @ along
        values[f"{name}_{word}_mm"] = estimate(float(place), variance, "mm", usable=joint.determined)
    return values


def knee_axis(joint: Joint, femur: Array, side: Side) -> dict[str, Estimate]:
    """How far the axis's lateral end lies below (tilt) and in front of (twist) the Z of a femur's frame (4, 4)."""
    if joint.fit.direction is None or joint.errors.direction is None:
        return {}
    forward, up, right = femur[:3, :3].T
    lateral = rightward(side) * joint.fit.direction
    tilt = np.arcsin(-lateral @ up)
    twist = np.arctan2(lateral @ forward, joint.fit.direction @ right)
    return {
        f"knee_axis_{word}_deg": estimate(
            float(np.degrees(angle)), _DEG2 * along @ joint.errors.direction @ along, "deg", usable=joint.determined
        )
        for word, angle, along in (("tilt", tilt, up), ("twist", twist, forward))
    }


def between_segments(name: str, joint: Joint, proximal: Array, distal: Array) -> dict[str, Estimate]:
    """Without landmarks, a joint can be placed only against the middles (3,) of its two segments' markers."""
    values = {}
    for end, middle in (("proximal", proximal), ("distal", distal)):
        offset = joint.fit.point - middle
        distance = float(np.linalg.norm(offset))
        variance = float(offset @ joint.errors.point @ offset) / max(distance, 1e-9) ** 2
        values[f"{name}_from_{end}_mm"] = estimate(distance, variance, "mm", usable=joint.determined)
    axis, line = joint.fit.direction, proximal - distal
    if axis is not None and joint.errors.direction is not None and (across := line - (line @ axis) * axis).any():
        angle = np.degrees(np.arccos(abs(unit(line) @ axis)))
        variance = _DEG2 * float(unit(across) @ joint.errors.direction @ unit(across))
        values[f"{name}_axis_angle_deg"] = estimate(float(angle), variance, "deg", usable=joint.determined)
    return values
