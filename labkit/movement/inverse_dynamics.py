"""Inverse dynamics of a leg: Newton-Euler from the foot up, and the ankle's moment split by its two axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.movement.inertia import Inertia
from labkit.poses.lab_axes import direction

GRAVITY_M_S2 = 9.80665
_MM = 1000.0


@dataclass(frozen=True, eq=False)
class Wrench:
    """A force and its moment in each frame, in the laboratory's axes. NaN where they are unknown."""

    force: Array
    """(frames, 3) in N"""
    moment: Array
    """(frames, 3) in N·m, about the laboratory's origin"""

    def about(self, point: Array) -> Array:
        """The moment (frames, 3) in N·m about a point (frames, 3) in mm."""
        return self.moment - np.cross(point / _MM, self.force)


def newton_euler(
    poses: Sequence[Array], inertias: Sequence[Inertia], ground: Wrench, rate: float, up: str | ArrayLike
) -> list[Wrench]:
    """Inverse dynamics: the net internal force and moment at each joint of a chain, from the ground up.

    What a joint exerts on the segment below it is that segment's rate of change of momentum, less its weight, plus
    what the segment in turn exerts on the one below: ``F = m (a - g) + F_below``, and about the origin
    ``M = c × m (a - g) + d(Iω)/dt + M_below``. Filter the motion and the ground reaction force at the same cut-off
    first, or the hip gets false peaks at foot strike.

    Parameters
    ----------
    poses : list of (frames, 4, 4)
        Of foot, shank and thigh, or the first of these, in mm. NaN in gaps.
    inertias : list of Inertia
        Of the same segments, in the coordinates that the poses carry.
    ground : Wrench
        The ground reaction force on the foot, and its moment.
    rate : float
        Frames a second.
    up : str or (3,)
        The vertical, such as 'z'.

    Returns
    -------
    list of Wrench
        At ankle, knee and hip, on the distal segment. `Wrench.about` gives the moment about a joint's centre.
        The first and last frames, and those beside a gap, are NaN.

    Examples
    --------
    A foot of 1 kg is held still in the air, with its centre of mass 50 mm in front of the ankle.

    >>> import numpy as np
    >>> from labkit.fits import Inertia, Wrench, newton_euler
    >>> foot = Inertia(1.0, np.array([0, 50, 0]), np.zeros((3, 3)))
    >>> no_load = Wrench(np.zeros((3, 3)), np.zeros((3, 3)))
    >>> [ankle] = newton_euler([np.tile(np.eye(4), (3, 1, 1))], [foot], no_load, 100, "z")
    >>> ankle.about(np.zeros(3))[1].round(2).tolist()
    [0.49, 0.0, 0.0]
    """
    frames = len(ground.force)
    if len(poses) != len(inertias) or any(len(pose) != frames or pose.shape[-2:] != (4, 4) for pose in poses):
        raise LabkitError(f"each segment needs its inertia, and poses of shape ({frames}, 4, 4) to match the load.")
    gravity = -GRAVITY_M_S2 * direction(up)
    force, moment = -ground.force, -ground.moment
    joints = []
    for pose, inertia in zip(poses, inertias, strict=True):
        centre_of_mass = carry(pose, inertia.centre_of_mass) / _MM
        own_force = inertia.mass_kg * (_second_derivative(centre_of_mass, rate) - gravity)

        # Euler's equation, I α + ω × I ω, with the tensor in the coordinates that the pose carries.
        rotation = np.ascontiguousarray(pose[..., :3, :3])
        omega = _axial(rotation, derivative(rotation, rate))
        alpha = _axial(rotation, _second_derivative(rotation, rate))
        euler = _times(inertia.tensor, alpha) + np.cross(omega, _times(inertia.tensor, omega))

        force = force + own_force
        moment = moment + np.cross(centre_of_mass, own_force) + _times(rotation, euler)
        joints.append(Wrench(force, moment))
    return joints


def angular_velocity(pose: Array, rate: float) -> Array:
    """Of poses (frames, ..., 4, 4), in rad/s and the laboratory's axes, shape (frames, ..., 3)."""
    rotation = np.ascontiguousarray(pose[..., :3, :3])
    return _times(rotation, _axial(rotation, derivative(rotation, rate)))


def carry(pose: Array, point: Array) -> Array:
    """Where poses (..., 4, 4) take a point (..., 3)."""
    return turn(pose, point) + pose[..., :3, 3]


def turn(pose: Array, vector: Array) -> Array:
    """Where poses (..., 4, 4) take a direction (..., 3)."""
    return _times(pose[..., :3, :3], vector)


@dataclass(frozen=True, eq=False)
class AnkleMoments:
    """In N·m."""

    talocrural: Array
    """(frames,), about that axis's direction"""
    subtalar: Array
    remainder: Array
    """(frames, 3), in the laboratory's axes and square to the talocrural axis"""


def split_ankle_moment(ankle: Wrench, talocrural: tuple[Array, Array], subtalar: tuple[Array, Array]) -> AnkleMoments:
    """The moments that muscles supply about the ankle's two axes, and the rest (van den Bogert et al. 1994).

    The muscles' share is the moment in the plane of the two directions that has both axes' moments. The remainder
    of the moment about the talocrural axis's point turns neither hinge: ligaments and joint surfaces carry it.

    Parameters
    ----------
    ankle : Wrench
        The shank's load on the foot, from `newton_euler`.
    talocrural, subtalar : (point, direction)
        Each (frames, 3) in the laboratory: a point of the axis in mm, and its unit vector.

    Returns
    -------
    AnkleMoments

    Examples
    --------
    >>> import numpy as np
    >>> from labkit.fits import Wrench, split_ankle_moment
    >>> origin, x, y = np.zeros((1, 3)), np.array([[1.0, 0, 0]]), np.array([[0, 1.0, 0]])
    >>> split = split_ankle_moment(Wrench(origin, np.array([[90.0, 10, 4]])), (origin, x), (origin, y))
    >>> split.talocrural.tolist(), split.subtalar.tolist(), split.remainder.tolist()
    ([90.0], [10.0], [[0.0, 0.0, 4.0]])
    """
    (centre, first), (point, second) = talocrural, subtalar
    about_first = along(ankle.about(centre), first)
    about_second = along(ankle.about(point), second)
    cosine = along(first, second)
    # The axes are not square to each other, so the shares along them differ from the moments about them.
    first_share = (about_first - cosine * about_second) / (1 - cosine**2)
    second_share = (about_second - cosine * about_first) / (1 - cosine**2)
    muscles = first_share[..., None] * first + second_share[..., None] * second
    return AnkleMoments(about_first, about_second, ankle.about(centre) - muscles)


def along(vectors: Array, directions: Array) -> Array:
    """The dot product in each frame."""
    return np.einsum("...i,...i->...", vectors, directions)


def derivative(series: Array, rate: float) -> Array:
    """By central differences along the first axis; NaN at both ends."""
    slope = np.full_like(series, np.nan)
    slope[1:-1] = (series[2:] - series[:-2]) * rate / 2
    return slope


def _second_derivative(series: Array, rate: float) -> Array:
    second = np.full_like(series, np.nan)
    second[1:-1] = np.diff(series, 2, axis=0) * rate**2
    return second


def _axial(rotation: Array, change: Array) -> Array:
    """The vector of the skew-symmetric part of ``Rᵀ dR``: ω for the first derivative of R, and α for the second."""

    def product(row: int, column: int) -> Array:
        return along(rotation[..., row], change[..., column])

    return (
        np.stack([product(2, 1) - product(1, 2), product(0, 2) - product(2, 0), product(1, 0) - product(0, 1)], -1) / 2
    )


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)
