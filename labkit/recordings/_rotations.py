"""Poses from the ways in which files store a rotation."""

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array, Mask

_TOLERANCE = 0.02  # passes values rounded to two decimals
_LARGEST_ANGLE_DEG = 1e6


def to_poses(positions: Array, rotations: Array, euler_axes: str = "") -> Array:
    """Poses of shape (frames, 4, 4), NaN where the numbers are no rotation.

    A row of `rotations` is a matrix row by row, a quaternion x, y, z, w, or degrees about the moving `euler_axes`.
    """
    poses = np.full((len(positions), 4, 4), np.nan)
    poses[:, :3, 3] = positions
    poses[:, 3] = 0, 0, 0, 1
    if rotations.shape[1] == 9:
        poses[:, :3, :3] = rotations.reshape(-1, 3, 3)
    elif euler_axes:
        if (seen := (np.abs(rotations) < _LARGEST_ANGLE_DEG).all(axis=1)).any():
            poses[seen, :3, :3] = Rotation.from_euler(euler_axes, rotations[seen], degrees=True).as_matrix()
    elif (seen := np.abs(np.linalg.norm(rotations.clip(-2, 2), axis=1) - 1) < _TOLERANCE).any():
        poses[seen, :3, :3] = Rotation.from_quat(rotations[seen]).as_matrix()
    return poses


def is_rotation(matrices: Array) -> Mask:
    """Which of a stack of 3x3 matrices are rotations."""
    bounded = np.nan_to_num(matrices).clip(-2, 2)
    orthonormal = (np.abs(bounded @ bounded.swapaxes(-1, -2) - np.eye(3)) < _TOLERANCE).all(axis=(-1, -2))
    return np.asarray(orthonormal & (np.linalg.det(bounded) > 0))
