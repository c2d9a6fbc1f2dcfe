"""A ball hip, a knee that flexes and twists, and the ankle's two hinges, for whichever segments there are.

Each body's frame is the standing frame. So a joint is: go to its centre, turn, and go back.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from labkit._types import Array
from labkit.engine.model import Body, Link, Model, link

SEGMENTS = ("pelvis", "thigh", "shank", "foot")
JOINTS = {"hip": ("pelvis", "thigh"), "knee": ("thigh", "shank"), "ankle": ("shank", "foot")}
COORDINATES = {
    "hip": ("hip_flexion", "hip_adduction", "hip_rotation"),
    "knee": ("knee_flexion", "knee_rotation"),
    "ankle": ("talocrural", "subtalar"),
}
JOINTS_OF = {
    "hip": ("hip",),
    "knee": ("knee",),
    "femur": ("knee", "hip"),
    "tibia": ("knee",),
    **dict.fromkeys(["ankle", "talocrural", "subtalar", "axis"], ("ankle",)),
}
"""The joints that a parameter or a value belongs to, by its first word."""
ROOT = tuple(f"root_{motion}" for motion in ("tx", "ty", "tz", "rx", "ry", "rz"))

Links = list[tuple[str, str]]


def _to(point: str) -> Links:
    return [(f"t{axis}", f"{point}_{axis}") for axis in "xyz"]


def _within(way: Links, inner: Links) -> Links:
    """The `inner` links, in the frame that the `way` leads to."""
    back = [(motion, name[1:] if name[0] == "-" else f"-{name}") for motion, name in reversed(way)]
    return [*way, *inner, *back]


def _lateral(axis: str) -> Links:
    """Turns Z into an axis whose lateral end lies back and down."""
    return [("ry", f"-{axis}_back"), ("rx", f"{axis}_down")]


# The `_offset` parameters take up what the markers have shifted between standing and moving.
_HIP = _within(_to("hip"), [("rz", "hip_flexion"), ("rx", "hip_adduction"), ("ry", "hip_rotation")])
_FLEXION = _within(_lateral("knee"), [("rz", "-knee_flexion"), ("rx", "knee_offset_turn")])
_ROTATION = _within([("tx", "tibia_forward"), ("rz", "tibia_back"), ("rx", "tibia_lateral")], [("ry", "knee_rotation")])
_TALOCRURAL = _within(_lateral("talocrural"), [("rz", "talocrural")])
_SUBTALAR = _within([("ty", "-subtalar_drop"), ("ry", "subtalar_in"), ("rz", "subtalar_up")], [("rx", "subtalar")])
_LINKS = {
    "hip": [*_HIP, *_to("hip_offset")],
    "knee": [*_within(_to("knee"), [*_FLEXION, *_ROTATION]), *_to("knee_offset")],
    "ankle": [*_within(_to("ankle"), [*_TALOCRURAL, ("ry", "ankle_offset_turn"), *_SUBTALAR]), *_to("ankle_offset")],
}
_NEED_THE_THIGH = ("knee_offset_x", "knee_offset_y", "knee_offset_z", "tibia_forward")
"""Without its markers, these cannot be told from the knee centre (Tesch 2014, §3.5)."""


def joints_between(segments: Iterable[str]) -> list[str]:
    """The joints from the highest of the segments down to the lowest."""
    places = [SEGMENTS.index(name) for name in segments]
    return list(JOINTS)[min(places) : max(places)]


def leg_model(segments: Mapping[str, Array]) -> Model:
    """The model with those segments' markers (markers, 3). The highest moves freely, about its markers' centroid."""
    joints = joints_between(segments)
    top = JOINTS[joints[0]][0]
    centroid = segments[top].mean(axis=0)
    there, back = ([Link(False, axis, None, sign * centroid[axis]) for axis in range(3)] for sign in (1, -1))
    bodies = [Body(top, None, [*there, *(link(name[-2:], name) for name in ROOT), *back], segments[top])]
    for joint in joints:
        proximal, distal = JOINTS[joint]
        unseen = () if proximal in segments else _NEED_THE_THIGH
        links = [link(motion, name) for motion, name in _LINKS[joint] if name.lstrip("-") not in unseen]
        bodies.append(Body(distal, proximal, links, segments.get(distal, np.empty((0, 3)))))
    return Model(bodies, [*ROOT, *(name for joint in joints for name in COORDINATES[joint])])


def point(parameters: Mapping[str, Array], name: str) -> Array:
    """The point (..., 3) that three of the parameters give."""
    return np.stack([parameters[f"{name}_{axis}"] for axis in "xyz"], axis=-1)


def lateral_axis(parameters: Mapping[str, Array], name: str) -> Array:
    """The 'knee' or the 'talocrural' axis (..., 3)."""
    back, down = np.radians(parameters[f"{name}_back"]), np.radians(parameters[f"{name}_down"])
    return np.stack([-np.sin(back) * np.cos(down), -np.sin(down), np.cos(back) * np.cos(down)], axis=-1)


def back_and_down(axis: Array) -> tuple[float, float]:
    """The two angles that `lateral_axis` turns into this unit vector."""
    return float(np.degrees(np.arctan2(-axis[0], axis[2]))), float(np.degrees(np.arcsin(-axis[1])))


def subtalar_axis(parameters: Mapping[str, Array]) -> Array:
    inward, up = np.radians(parameters["subtalar_in"]), np.radians(parameters["subtalar_up"])
    return np.stack([np.cos(inward) * np.cos(up), np.sin(up), -np.sin(inward) * np.cos(up)], axis=-1)
