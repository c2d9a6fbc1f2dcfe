"""Anatomical frames of the leg (Tesch 2014, §1.2.5), and hip centres by regression.

Every frame is a pose (4, 4) in the coordinates of the landmarks (3,), with X forward, Y up and Z to the right.
Pelvis and femur have the ISB's axes. The tibia takes its Z from the femur, where the ISB's runs through the malleoli.
"""

import warnings
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError, LabkitWarning
from labkit._types import Array, Side
from labkit.poses.components import cross
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import cardan_angles, cardan_sequence, make_pose, transform_points, unit

GIMBAL_LOCK_DEG = 75.0
OTHER_SEQUENCE = "Choose a sequence with another axis in the middle."


def frame_from(origin: Array, up: Array, right: Array, *, exact: Literal["up", "right"] = "up") -> Array:
    """The frame that has one of the two directions (..., 3) exactly, and the other as nearly as is square to it."""
    with np.errstate(invalid="ignore"):
        up, right = (each.T for each in np.broadcast_arrays(unit(up), unit(right)))
    forward = cross(up, right)
    sine = np.linalg.norm(forward, axis=0)
    if not np.all(sine > 0.05):
        raise LabkitError("the landmarks are collinear or coincide, so they give no frame. Pick them again.")
    forward = forward / sine
    up = up if exact == "up" else cross(right, forward)
    return make_pose(np.array([forward, up, cross(forward, up)]).T, origin)


def _vectors(*points: ArrayLike) -> Array:
    return np.array(points, dtype=float)


def pelvis_frame(right_asis: ArrayLike, left_asis: ArrayLike, behind: ArrayLike) -> Array:
    """The pelvis's pose (4, 4): origin at mid-ASIS, X forward, Y up and Z right (Tesch 2014, eqs. 1.13-1.16).

    Parameters
    ----------
    right_asis, left_asis, behind : (3,)
        In mm. `behind` is the midpoint of the PSIS, or a sacral marker.

    Examples
    --------
    A person who faces the laboratory's Y axis, with Z up:

    >>> lab_from_pelvis = pelvis_frame([120, 0, 950], [-120, 0, 950], [0, -150, 950])
    >>> transform_points(lab_from_pelvis, [10, 0, 0])
    array([  0.,  10., 950.])
    """
    right, left, back = _vectors(right_asis, left_asis, behind)
    origin = (right + left) / 2
    return frame_from(origin, np.cross(right - left, origin - back), right - left, exact="right")


def femur_frame(hip_centre: ArrayLike, knee_centre: ArrayLike, knee_axis: ArrayLike) -> Array:
    """Origin at the knee centre, Y to the hip centre, and Z nearest to `knee_axis`, which points right.

    The arguments are (3,), in mm and in the same axes. Returns the pose (4, 4) of the femur in those.

    Examples
    --------
    >>> lab_from_femur = femur_frame([90, 0, 900], [90, 0, 500], [1, 0, 0])
    >>> transform_points(lab_from_femur, [0, 400, 0])
    array([ 90.,   0., 900.])
    """
    hip, knee, axis = _vectors(hip_centre, knee_centre, knee_axis)
    return frame_from(knee, hip - knee, axis)


def tibia_frame(top: ArrayLike, ankle_centre: ArrayLike, knee_axis: ArrayLike) -> Array:
    """Origin at `top` (between the tibial condyles, or the knee centre), Y from the ankle, Z near the femur's Z.

    The arguments are (3,), in mm and in the same axes. Returns the pose (4, 4) of the tibia in those.

    Examples
    --------
    >>> lab_from_tibia = tibia_frame([90, 0, 500], [90, 0, 80], [1, 0, 0])
    >>> transform_points(lab_from_tibia, [0, -420, 0])
    array([90.,  0., 80.])
    """
    origin, ankle, axis = _vectors(top, ankle_centre, knee_axis)
    return frame_from(origin, origin - ankle, axis)


def harrington_hip_centre(right_asis: ArrayLike, left_asis: ArrayLike, behind: ArrayLike, side: Side) -> Array:
    """Harrington et al. (2007), eq. 1.18, from the pelvis's width and depth in mm.

    Parameters
    ----------
    right_asis, left_asis, behind : (3,)
        In mm. `behind` is the midpoint of the PSIS, or a sacral marker.
    side : {'right', 'left'}

    Returns
    -------
    (3,)
        In the landmarks' own axes.

    Examples
    --------
    >>> harrington_hip_centre([0, 0, 120], [0, 0, -120], [-150, 0, 0], "right").round(1)
    array([-45.9, -82.9,  86.5])
    """
    right, left, back = _vectors(right_asis, left_asis, behind)
    width, depth = np.linalg.norm(right - left), np.linalg.norm((right + left) / 2 - back)
    place = [-0.24 * depth - 9.9, -0.30 * width - 10.9, rightward(side) * (0.33 * width + 7.3)]
    return transform_points(pelvis_frame(right, left, back), place)


def hara_hip_centre(
    right_asis: ArrayLike, left_asis: ArrayLike, behind: ArrayLike, side: Side, leg_length_mm: float
) -> Array:
    """Hara et al. (2016): from mid-ASIS, ``11 - 0.063 L`` forward, ``-9 - 0.078 L`` up and ``8 + 0.086 L`` lateral.

    L is the leg length in mm, from the ASIS through the knee to the ankle. The other arguments and the result are
    those of `harrington_hip_centre`.

    Examples
    --------
    >>> hara_hip_centre([0, 0, 80], [0, 0, -80], [-100, 0, 0], "right", 500).round(1)
    array([-20.5, -48. ,  51. ])
    """
    forward = 11 - 0.063 * leg_length_mm
    up = -9 - 0.078 * leg_length_mm
    lateral = 8 + 0.086 * leg_length_mm
    return transform_points(pelvis_frame(right_asis, left_asis, behind), [forward, up, rightward(side) * lateral])


def bell_hip_centre(right_asis: ArrayLike, left_asis: ArrayLike, behind: ArrayLike, side: Side) -> Array:
    """Bell et al. (1990): 19% of the pelvis's width behind, 30% below and 14% medial to the ASIS.

    Parameters
    ----------
    right_asis, left_asis, behind : (3,)
        In mm. `behind` is the midpoint of the PSIS, or a sacral marker.
    side : {'right', 'left'}

    Returns
    -------
    (3,)
        In the landmarks' own axes.

    Examples
    --------
    >>> bell_hip_centre([0, 0, 120], [0, 0, -120], [-150, 0, 0], "right").round(1)
    array([-45.6, -72. ,  86.4])
    """
    right, left, back = _vectors(right_asis, left_asis, behind)
    place = np.linalg.norm(right - left) * np.array([-0.19, -0.30, rightward(side) * 0.36])
    return transform_points(pelvis_frame(right, left, back), place)


def clinical_angles(
    proximal_from_distal: Array, joint: Literal["hip", "knee"], side: Side, sequence: str = "ZXY"
) -> Array:
    """Flexion, adduction and internal rotation in degrees, shape (..., 3), between two anatomical frames.

    They are the Cardan angles about Z, X and Y, whatever the `sequence`, signed alike for both sides. A
    `LabkitWarning` is raised if the sequence's middle angle comes within 15° of gimbal lock.

    Examples
    --------
    >>> from scipy.spatial.transform import Rotation
    >>> femur_from_tibia = Rotation.from_euler("ZXY", [-40, 3, 10], degrees=True).as_matrix()
    >>> clinical_angles(femur_from_tibia, "knee", "right").round()
    array([40.,  3., 10.])
    >>> clinical_angles(femur_from_tibia, "knee", "left").round()
    array([ 40.,  -3., -10.])
    """
    if joint not in ("hip", "knee"):
        raise LabkitError(f"joint must be 'hip' or 'knee', not '{joint}'.")
    if problem := near_gimbal_lock(proximal_from_distal, sequence):
        warnings.warn(f"{joint}: {problem}. {OTHER_SEQUENCE}", LabkitWarning, stacklevel=2)
    return signed_angles(proximal_from_distal, joint, side, sequence)


def signed_angles(proximal_from_distal: Array, joint: str, side: Side, sequence: str) -> Array:
    order = [cardan_sequence(sequence).index(axis) for axis in "ZXY"]
    signs = np.array([1 if joint == "hip" else -1, rightward(side), rightward(side)])
    return cardan_angles(proximal_from_distal, sequence)[..., order] * signs


def near_gimbal_lock(poses: Array, sequence: str) -> str | None:
    """A clause about it, if any of the poses comes near gimbal lock."""
    axes = cardan_sequence(sequence)
    sines = np.abs(poses[..., "XYZ".index(axes[0]), "XYZ".index(axes[2])])
    if not (close := int(np.sum(sines > np.sin(np.radians(GIMBAL_LOCK_DEG))))):
        return None
    return (
        f"in {close} frames the turn about {axes[1]} passes {GIMBAL_LOCK_DEG:.0f}°, near gimbal lock, where the other "
        f"two angles of the sequence {axes} mean little"
    )
