"""SCoRE (Ehrig et al. 2006), SARA (Ehrig et al. 2007) and the geometric sphere fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses.helical import rotation_vectors
from labkit.poses.rigid import as_marker_array
from labkit.poses.transforms import invert

FEWEST_FRAMES = 12


@dataclass(frozen=True, eq=False)
class JointFit:
    """A centre or an axis in the proximal segment's frame."""

    point: Array
    direction: Array | None
    """None for a centre. For an axis, the largest turn from the neutral pose is negative about it."""
    residual_mm: float
    """How far `point` wanders in the distal segment, RMS. For the sphere fit, how far the markers' radii vary."""


def whole_poses(proximal_from_distal: ArrayLike) -> Array:
    """The poses (frames, 4, 4) that are not gaps, of which there must be enough."""
    poses = np.asarray(proximal_from_distal, dtype=float)
    if poses.shape[1:] != (4, 4):
        raise LabkitError(f"poses must have shape (frames, 4, 4), not {poses.shape}.")
    found = poses[np.isfinite(poses).all(axis=(1, 2))]
    if len(found) < FEWEST_FRAMES:
        raise LabkitError(
            f"too few frames: both segments are seen in {len(found)} of {len(poses)}, and the fit needs "
            f"{FEWEST_FRAMES}. Widen the time range, choose markers with fewer gaps, or add a trial."
        )
    return found


def score_residual(poses: Array, points: Array) -> Array:
    """The RMS distance from their mean at which the distal segment sees proximal `points` (..., 3).

    In plain form that is ``seen = transform_points(invert(poses), point)``, then ``sqrt(seen.var(axis=0).sum())``.
    It is the residual of eq. 1.77 with the best distal point. This form costs the same for any number of frames.
    """
    root = score_residual_root(poses)
    return np.linalg.norm(points @ root[:, :3].T + root[:, 3], axis=-1)


def score_residual_root(poses: Array) -> Array:
    """The matrix (4, 4) that turns a point (x, y, z, 1) into four residuals whose length is its `score_residual`."""
    distal_from_proximal = invert(poses)[:, :3]
    spread = distal_from_proximal - distal_from_proximal.mean(axis=0)
    return np.linalg.qr(spread.reshape(-1, 4), mode="r") / np.sqrt(len(poses))


def signed(direction: Array, poses: Array) -> Array:
    """`direction` or its opposite, so that the largest turn about it is negative, as knee flexion is."""
    turns = rotation_vectors(poses[:: max(len(poses) // 500, 1)]) @ direction
    return -direction if turns[np.abs(turns).argmax()] > 0 else direction


def _solve(poses: Array, near: Array, rank: int) -> tuple[Array, Array]:
    """The proximal point that solves eq. 1.77, and the direction in which it is least determined.

    Each frame gives the three equations ``[I  -R] (proximal point, distal point) = t``. This solves them all.
    The point moves from `near` only along the `rank` best determined of the system's six directions.
    """
    rotations = poses[:, :3, :3]
    offsets = rotations @ near + poses[:, :3, 3] - near
    mean = rotations.mean(axis=0)
    matrix = np.block([[np.eye(3), -mean], [-mean.T, np.eye(3)]])
    target = np.concatenate([offsets.mean(axis=0), -np.einsum("fji,fj->i", rotations, offsets) / len(poses)])
    strengths, directions = np.linalg.eigh(matrix)
    kept = (np.arange(6) >= 6 - rank) & (strengths > 1e-12)
    solution = directions[:, kept] @ (target @ directions[:, kept] / strengths[kept])
    return near + solution[:3], directions[:3, 0] / np.linalg.norm(directions[:3, 0])


def score(proximal_from_distal: ArrayLike) -> JointFit:
    """Find the point that stays put in two segments (SCoRE; Ehrig et al. 2006, and Tesch 2014, eq. 1.77).

    Minimises the sum over frames of ``|c - (R d + t)|²`` for a proximal point c and a distal point d.

    Parameters
    ----------
    proximal_from_distal : (frames, 4, 4)
        Poses in mm. A frame with NaN is left out.

    Returns
    -------
    JointFit
        The centre, in the proximal segment's frame.

    Examples
    --------
    >>> from labkit.fits import Chain
    >>> ball = Chain([("ty", -90), ("rz", "a"), ("rx", "b"), ("ty", -200)], joints=["a", "b"])
    >>> poses = ball.pose({}, np.random.default_rng(0).uniform(-30, 30, (50, 2)))
    >>> score(poses).point.round(3) + 0
    array([  0., -90.,   0.])
    """
    poses = whole_poses(proximal_from_distal)
    centre, _ = _solve(poses, np.zeros(3), rank=6)
    return JointFit(centre, None, float(score_residual(poses, centre)))


def sara(proximal_from_distal: ArrayLike, near: ArrayLike = (0.0, 0.0, 0.0)) -> JointFit:
    """Find the line that stays put in two segments (SARA; Ehrig et al. 2007).

    For a hinge, every point of the axis solves SCoRE's system. So the axis is the direction in which that is weakest.

    Parameters
    ----------
    proximal_from_distal : (frames, 4, 4)
        Poses in mm. A frame with NaN is left out.
    near : (3,)
        The returned point is the axis's nearest to this one, in the proximal segment's frame.

    Examples
    --------
    >>> from labkit.fits import Chain
    >>> hinge = Chain([("ty", -400), ("rz", "-flexion"), ("ty", 400)], joints=["flexion"])
    >>> knee = sara(hinge.pose({}, np.linspace(0, 90, 50)[:, None]))
    >>> knee.point.round(3) + 0, knee.direction.round(3) + 0
    (array([   0., -400.,    0.]), array([0., 0., 1.]))
    """
    poses, anchor = whole_poses(proximal_from_distal), np.asarray(near, dtype=float)
    point, direction = _solve(poses, anchor, rank=5)
    point = point + direction * (direction @ (anchor - point))
    return JointFit(point, signed(direction, poses), float(score_residual(poses, point)))


def sphere_fit(markers: ArrayLike, start: ArrayLike) -> JointFit:
    """Find the centre from which each marker keeps its distance.

    Minimises the squared deviations of each marker's distance from its own mean.

    Parameters
    ----------
    markers : (frames, markers, 3)
        The distal segment's markers in the proximal one's frame, in mm; NaN in gaps.
    start : (3,)
        A first guess, such as SCoRE's centre.

    Examples
    --------
    >>> directions = np.random.default_rng(0).normal(size=(40, 1, 3))
    >>> markers = [10, 20, 30] + 300 * directions / np.linalg.norm(directions, axis=2, keepdims=True)
    >>> sphere_fit(markers, start=[0, 0, 0]).point.round(3)
    array([10., 20., 30.])
    """
    from scipy.optimize import least_squares  # slow to import

    samples = as_marker_array(markers)
    samples = samples[:, np.isfinite(samples[..., 0]).any(axis=0)]
    seen = np.isfinite(samples[..., 0])
    if seen.sum() < FEWEST_FRAMES:
        raise LabkitError(f"too few frames: the sphere fit has only {seen.sum()} marker positions.")

    def deviations(centre: Array) -> Array:
        radii = np.linalg.norm(samples - centre, axis=-1)
        return (radii - np.nanmean(radii, axis=0))[seen]

    found = least_squares(deviations, np.asarray(start, dtype=float), method="lm", xtol=1e-10, ftol=1e-12)
    return JointFit(found.x, None, float(np.sqrt(np.mean(found.fun**2))))
