"""The paper's local and virtual frames, and the net rotation from neutral."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses import cardan_angles
from labkit.poses.helical import rotation_vectors
from labkit.poses.transforms import make_pose, unit

_LEAST_HEIGHT = 0.02
"""A triangle lower than this share of its longest side counts as a line."""


@dataclass(frozen=True, eq=False)
class NetRotation:
    """A turn from neutral in the virtual frame, NaN in gaps."""

    axis: Array
    """(..., 3), a unit vector; zero where there is no turn"""
    total_deg: Array
    """From 0 to 180"""
    xyz_deg: Array
    """(..., 3), about the fixed X, then Y, then Z (eq. 12)"""


def _is_triangle(p: Array, q: Array, r: Array) -> Array:
    longest = np.max([np.sum((a - b) ** 2, axis=-1) for a, b in ((p, q), (q, r), (r, p))], axis=0)
    return np.linalg.norm(np.cross(q - p, r - p), axis=-1) > _LEAST_HEIGHT * longest


def three_marker_frame(markers: ArrayLike) -> Array:
    """Eq. 1 for markers p, q, r (..., 3, 3): the origin at p, x toward q, y normal to their plane. Shape (..., 4, 4).

    It is NaN where a marker is missing or the three are collinear.

    Examples
    --------
    >>> frame = three_marker_frame([[0, 0, 0], [80, 0, 0], [20, 50, 0]])
    >>> frame[:3, 0], frame[:3, 1]
    (array([1., 0., 0.]), array([0., 0., 1.]))
    """
    points = np.asarray(markers, dtype=float)
    if points.shape[-2:] != (3, 3):
        raise LabkitError(f"a three-marker frame needs markers of shape (..., 3, 3), not {points.shape}.")
    usable = np.asarray(_is_triangle(*np.moveaxis(points, -2, 0)))
    p, q, r = np.moveaxis(np.where(usable[..., None, None], points, np.nan), -2, 0)
    i, j = unit(q - p), unit(np.cross(q - p, r - p))
    return make_pose(np.stack([i, j, np.cross(i, j)], axis=-1), p)


def virtual_frame(first: ArrayLike, second: ArrayLike, third: ArrayLike) -> Array:
    """The pose (4, 4) with x from the second point to the first, and y from that line to the third point.

    Each point is (3,), in mm. The origin is the foot of the third point on the line of the other two.

    Examples
    --------
    Two malleoli and a point on the shin:

    >>> virtual_frame([35, 0, 70], [-35, 0, 70], [5, 0, 300])[:3, 3]
    array([ 5.,  0., 70.])
    """
    p, q, r = np.array([first, second, third], dtype=float)
    if not _is_triangle(p, q, r):
        raise LabkitError("the three points are collinear or coincide. Take the third well off the line of the others.")
    x = unit(p - q)
    origin = q + x * (x @ (r - q))
    y = unit(r - origin)
    return make_pose(np.column_stack([x, y, np.cross(x, y)]), origin)


def net_rotation(
    proximal_from_virtual: Array, proximal_from_distal: Array, neutral: Array | None = None
) -> NetRotation:
    """How the distal segment (..., 4, 4) has turned from its `neutral` pose in the proximal one.

    By default that is the identity. The turn is ᵛ′R_B′ (ᵛR_B)ᵀ, which holds however the proximal segment moves.

    Examples
    --------
    >>> from scipy.spatial.transform import Rotation
    >>> shank_from_virtual = virtual_frame([0, 35, 0], [0, -35, 0], [0, 0, 200])
    >>> shank_from_foot = make_pose(Rotation.from_euler("y", 20, degrees=True).as_matrix(), np.zeros(3))
    >>> round(float(net_rotation(shank_from_virtual, shank_from_foot).xyz_deg[0]))
    20
    """
    virtual = proximal_from_virtual[:3, :3]
    start = np.eye(3) if neutral is None else neutral[:3, :3]
    turn = virtual.T @ proximal_from_distal[..., :3, :3] @ start.T @ virtual
    vectors = rotation_vectors(turn)
    total = np.linalg.norm(vectors, axis=-1)
    axis = vectors / np.where(total < 1e-9, np.inf, total)[..., None]
    return NetRotation(axis, total, cardan_angles(turn, "ZYX")[..., ::-1])
