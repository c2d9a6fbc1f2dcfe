"""A fitted leg in a movement: its segments' poses and its joint angles, and how both depend on the joints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit._types import Array, Mask, Side
from labkit.body.anatomy import Anatomy
from labkit.body.inverse_kinematics import Frames, frames_of, in_leg_frame, with_pelvis_held
from labkit.body.model import COORDINATES, JOINTS
from labkit.poses.lab_axes import rightward

_FRAMES_AT_ONCE = 3000
"""Bounds the memory"""
_CARDAN_NAMES = {
    "hip": ("hip_flexion_deg", "hip_adduction_deg", "hip_rotation_deg"),
    "knee": ("knee_flexion_deg", "knee_adduction_deg", "knee_rotation_deg"),
    "ankle": ("ankle_dorsiflexion_deg", "ankle_inversion_deg"),
}


@dataclass(frozen=True, eq=False)
class LegMotion:
    """The fitted leg in one movement. Arrays are NaN where a segment's markers are lost."""

    poses: Mapping[str, Array]
    """By segment, (frames, 4, 4): carries a point from where it is while standing to where it is in that frame"""
    angles: Mapping[str, Array]
    """(frames,) in degrees: Cardan angles between the anatomical frames, and the ankle's two hinges from standing"""
    error_mm: Array
    """(frames,): the RMS error of a marker's coordinate"""
    residuals_mm: Mapping[str, Array] = field(repr=False)
    """@private By segment, (frames, markers): how far each marker lies from its place in the model"""
    coordinates: Array = field(repr=False)
    """@private (frames, coordinates): the model's own"""
    lowest_pose: Array = field(repr=False)
    """@private The lowest segment's pose, also where only its neighbour and too few markers place it"""


def track_leg(
    anatomy: Anatomy,
    parameters: Array,
    anatomical_frames: Mapping[str, Array],
    markers: Mapping[str, ArrayLike],
    start: Array | None = None,
    hold_pelvis: bool = False,
) -> LegMotion:
    """Inverse kinematics, from the `start` coordinates if there are any.

    With `hold_pelvis`, the pelvis keeps the orientation that its own markers give, so that both legs hang from the
    same pelvis. Otherwise the leg's markers have a share in it.
    """
    paths = in_leg_frame(anatomy, markers)
    count = len(next(iter(paths.values())))
    pieces = []
    for first in range(0, max(count, 1), _FRAMES_AT_ONCE):
        part = slice(first, min(first + _FRAMES_AT_ONCE, count))
        frames = frames_of(anatomy, parameters, {name: path[part] for name, path in paths.items()})
        if hold_pelvis:
            frames = with_pelvis_held(frames)
        if start is not None:
            frames = replace(frames, coordinates=np.nan_to_num(start[part][frames.numbers]))
        pieces.append(_motion(anatomy, parameters, anatomical_frames, frames.tracked(parameters), part.stop - first))
    motion = LegMotion(**{name: _joined([getattr(piece, name) for piece in pieces]) for name in vars(pieces[0])})
    own_pose = motion.poses[anatomy.model.bodies[-1].name]
    if np.array_equal(own_pose[:, 0, 0], motion.lowest_pose[:, 0, 0], equal_nan=True):  # one copy will do
        return replace(motion, lowest_pose=own_pose)
    return motion


def linearised_motions(
    anatomy: Anatomy, parameters: Array, markers: Mapping[str, Array], coordinates: Array, others: Array
) -> tuple[dict[str, Array], dict[str, Array]]:
    """How the same markers would pose legs with `others` (legs, p) for parameters, without tracking them again.

    At the solution of inverse kinematics the residuals r are square to their Jacobian J_q by the coordinates q. For
    that to hold after the parameters θ have changed, ``δq = -(J_qᵀ J_q)⁻¹ J_qᵀ J_θ δθ`` in each frame.

    Returns the poses (frames, legs, 4, 4) by segment, and the ankle's two hinge angles (frames, legs).
    """
    model = anatomy.model
    frames = with_pelvis_held(frames_of(anatomy, parameters, in_leg_frame(anatomy, markers)))
    solved = np.nan_to_num(coordinates[frames.numbers])
    count, legs = solved.shape[1], len(others)

    rows = frames.problem.linearise(parameters, solved)
    by_coordinates, by_parameters = rows[..., :count], rows[..., count:-1]
    transposed = by_coordinates.swapaxes(1, 2)
    normal_matrix = transposed @ by_coordinates + 1e-8 * np.eye(count)  # a held coordinate has no column
    slopes = -np.linalg.solve(normal_matrix, transposed @ by_parameters)
    moved = solved[:, None] + (others - parameters) @ slopes.swapaxes(1, 2)

    placed = model.place(np.tile(others, (len(solved), 1)), moved.reshape(-1, count))
    poses = {}
    for name, body in placed.items():
        pose = anatomy.standing.pose_in_lab(frames.top[:, None] @ body.pose.reshape(-1, legs, 4, 4))
        poses[name] = _in_full(pose, frames, len(coordinates), frames.seen[name])
    return poses, _hinge_angles(anatomy, frames, moved, len(coordinates))


def joint_angles_between(bones: Mapping[str, Array], side: Side) -> dict[str, Array]:
    """Cardan angles in degrees between neighbouring segments, from their anatomical axes (..., 3, 3) as columns.

    The distal segment turns about the proximal one's Z (to the right), the floating X axis, and its own Y (up). This
    is the joint coordinate system of Grood and Suntay (1983): ``R = Rz(flexion) Rx(adduction) Ry(rotation)``.
    Adduction, inversion and internal rotation are positive on both sides.
    """
    angles: dict[str, Array] = {}
    for joint, (proximal, distal) in JOINTS.items():
        if proximal in bones and distal in bones:
            about_z, about_x, about_y = zxy_angles(bones[proximal].swapaxes(-1, -2) @ bones[distal])
            flexion = -about_z if joint == "knee" else about_z
            signed = flexion, rightward(side) * about_x, rightward(side) * about_y
            angles |= dict(zip(_CARDAN_NAMES[joint], signed, strict=False))
    return angles


def zxy_angles(rotation: Array) -> tuple[Array, Array, Array]:
    """The angles of ``Rz Rx Ry`` (..., 3, 3) in degrees. For the bands this closed form is far quicker than SciPy's."""
    about_z = np.arctan2(-rotation[..., 0, 1], rotation[..., 1, 1])
    about_x = np.arcsin(np.clip(rotation[..., 2, 1], -1, 1))
    about_y = np.arctan2(-rotation[..., 2, 0], rotation[..., 2, 2])
    return np.degrees(about_z), np.degrees(about_x), np.degrees(about_y)


def _motion(
    anatomy: Anatomy, parameters: Array, anatomical_frames: Mapping[str, Array], frames: Frames, count: int
) -> LegMotion:
    """The poses and angles of tracked `frames`, spread over all `count` frames of their movement."""
    placed = anatomy.model.place(parameters, frames.coordinates)
    every_pose = {name: anatomy.standing.pose_in_lab(frames.top @ body.pose) for name, body in placed.items()}
    poses = {name: _in_full(pose, frames, count, frames.seen[name]) for name, pose in every_pose.items()}
    bones = {name: pose[:, :3, :3] @ anatomical_frames[name][:3, :3] for name, pose in poses.items()}
    angles = joint_angles_between(bones, anatomy.standing.side)
    angles |= _hinge_angles(anatomy, frames, frames.coordinates, count)

    predicted = np.concatenate([placed[body.name].carry(body.markers) for body in anatomy.model.bodies], axis=1)
    distances = np.linalg.norm(predicted - frames.problem.measured, axis=2)
    error = np.sqrt(np.nanmean(distances**2, axis=1) / 3)
    residuals = {body.name: _in_full(distances[:, own], frames, count) for body, own in anatomy.model.marked_bodies()}
    lowest = every_pose[anatomy.model.bodies[-1].name]
    return LegMotion(
        poses,
        angles,
        _in_full(error, frames, count),
        residuals,
        _in_full(frames.coordinates, frames, count),
        _in_full(lowest, frames, count),
    )


def _hinge_angles(anatomy: Anatomy, frames: Frames, coordinates: Array, count: int) -> dict[str, Array]:
    if "ankle" not in anatomy.joints:
        return {}
    columns = {name: anatomy.model.coordinates.index(name) for name in COORDINATES["ankle"]}
    shown = frames.shows("ankle")
    return {f"{name}_deg": _in_full(coordinates[..., column], frames, count, shown) for name, column in columns.items()}


def _in_full(series: Array, frames: Frames, count: int, seen: Mask | None = None) -> Array:
    """A series over the tracked `frames` as one over all frames, with NaN in the others and where it is not `seen`."""
    kept = slice(None) if seen is None else seen
    full = np.full((count, *series.shape[1:]), np.nan)
    full[frames.numbers[kept]] = series[kept]
    return full


def _joined(pieces: Sequence[Any]) -> Any:
    """Arrays, or dictionaries of them, end to end."""
    if isinstance(pieces[0], dict):
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return np.concatenate(pieces)
