"""The chain, and what follows from its parameters in closed form."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array, Mask
from labkit.methods.chain.chain import Chain
from labkit.poses import cardan_angles
from labkit.poses.transforms import make_pose, unit

LOCKED_BELOW_DEG = 15.0

# The knee centre is given by its distance and direction from the ankle centre. That makes the tibia's long axis
# run through both (eq. 3.19), and leaves the twist about it as the ninth parameter.
_TO_THE_KNEE = [
    ("tx", "hip_forward"),
    ("ty", "hip_up"),
    ("tz", "hip_lateral"),
    ("rz", "hip_flexion"),
    ("rx", "hip_adduction"),
    ("ry", "hip_rotation"),
    ("ty", "-femur_length"),
    ("rx", "knee_axis_tilt"),
    ("rz", "-knee_flexion"),
]
_TO_THE_SHANK = [
    ("ry", "knee_rotation"),
    ("ry", "-tibial_twist"),
    ("ty", "-tibia_length"),
    ("rx", "-tibia_lean_lateral"),
    ("rz", "tibia_lean_forward"),
]
_JOINTS = ["hip_flexion", "hip_adduction", "hip_rotation", "knee_flexion", "knee_rotation"]
HIP_KNEE = Chain([*_TO_THE_KNEE, *_TO_THE_SHANK], _JOINTS)
HOLLISTER = Chain(
    [*_TO_THE_KNEE, ("tx", "rotation_axis_forward"), ("rx", "rotation_axis_skew"), *_TO_THE_SHANK], _JOINTS
)
"""The knee of Hollister et al. (1993), whose axis of rotation need neither meet that of flexion nor be square to it."""
Knee = Literal["square", "hollister"]
KNEES = {"square": HIP_KNEE, "hollister": HOLLISTER}
_KNEE = Chain([("rx", "knee_axis_tilt"), ("rz", "-knee_flexion"), ("ry", "knee_rotation")], HIP_KNEE.joints[3:])
HIP = ("hip_forward", "hip_up", "hip_lateral")


def unit_of(name: str) -> str:
    return HOLLISTER.model.units[name]


def rotation_locks(locked: Mask) -> Mask:
    """Which joint values (frames, 5) are held, given the frames in which the knee is straight."""
    return locked[:, None] & (np.array(HIP_KNEE.joints) == "knee_rotation")


def tibia_in_shank(parameters: Mapping[str, float]) -> Array:
    """The tibia's anatomical frame (4, 4), with its origin at the knee centre, in the shank's."""
    angles = [-parameters["tibia_lean_forward"], parameters["tibia_lean_lateral"], parameters["tibial_twist"]]
    rotation = Rotation.from_euler("ZXY", angles, degrees=True).as_matrix()
    on_rotation_axis = make_pose(rotation, parameters["tibia_length"] * rotation[:, 1])
    if "rotation_axis_skew" not in parameters:
        return on_rotation_axis
    unskew = Rotation.from_euler("X", -parameters["rotation_axis_skew"], degrees=True).as_matrix()
    return on_rotation_axis @ make_pose(unskew, np.array([-parameters["rotation_axis_forward"], 0, 0]))


def epicondyle_offset(parameters: Mapping[str, float], epicondyle_height: float) -> float:
    """Eq. 3.27: the sum of the two epicondyles' Z in the tibia's frame. Their midpoint lies on the shank's Y axis."""
    forward, lateral, twist = (
        math.radians(parameters[name]) for name in ("tibia_lean_forward", "tibia_lean_lateral", "tibial_twist")
    )
    rise = math.sin(forward) * math.sin(twist) + math.cos(forward) * math.sin(lateral) * math.cos(twist)
    return -2 * epicondyle_height * rise


def straight_frames(parameters: Mapping[str, float], pelvis_from_shank: Array) -> Mask:
    """The frames in which knee rotation is locked."""
    return _knee_angles(parameters, pelvis_from_shank @ tibia_in_shank(parameters), None)[1]


def joint_angles(
    parameters: Mapping[str, float], pelvis_from_shank: Array, locked: Mask | None = None
) -> tuple[Array, Mask]:
    """The five joint angles (frames, 5) in closed form, and the frames in which knee rotation is locked."""
    pelvis_from_tibia = pelvis_from_shank @ tibia_in_shank(parameters)
    knee, locked = _knee_angles(parameters, pelvis_from_tibia, locked)
    femur_from_tibia = _KNEE.pose({"knee_axis_tilt": parameters["knee_axis_tilt"]}, knee)
    hip = cardan_angles(pelvis_from_tibia @ femur_from_tibia.swapaxes(1, 2), "ZXY")
    return np.hstack([hip, knee]), locked


def _knee_angles(parameters: Mapping[str, float], pelvis_from_tibia: Array, locked: Mask | None) -> tuple[Array, Mask]:
    """Flexion and rotation (frames, 2), from where the tibia sees the hip (eq. 2.32)."""
    to_hip = [parameters[name] for name in HIP] - pelvis_from_tibia[:, :3, 3]
    x, y, z = np.einsum("fji,fj->if", pelvis_from_tibia[:, :3, :3], unit(to_hip))
    tilt = np.radians(parameters["knee_axis_tilt"])
    flexion = -np.sign(x) * np.arccos(np.clip(y / np.cos(tilt), -1, 1))
    if locked is None:
        locked = np.degrees(flexion) < LOCKED_BELOW_DEG
    flexion = np.where(locked, np.arctan2(-x, y), flexion)
    unturned = np.arctan2(-np.sin(tilt), -np.sin(flexion) * np.cos(tilt))
    rotation = (np.arctan2(z, x) - unturned + np.pi) % (2 * np.pi) - np.pi
    return np.degrees(np.column_stack([flexion, np.where(locked, 0.0, rotation)])), locked
