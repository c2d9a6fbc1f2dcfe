"""Schwartz and Rozumalski (2005), as Visual3D describes it. Vectors have their components first here."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array, Mask
from labkit.methods.functional.least_squares import JointFit, score_residual, signed, whole_poses
from labkit.methods.functional.mode import ShrinkingSphere, shrinking_sphere
from labkit.poses.components import cross, dot
from labkit.poses.transforms import unit

MOST_TRIPLES = 2_000_000
_TRIPLES_AT_ONCE = 4000
_PARALLEL = 1e-12
_SHOWN = 2000


@dataclass(frozen=True, eq=False)
class SchwartzFit(JointFit):
    """Also keeps a sample of what the mode was taken from."""

    sphere: ShrinkingSphere
    candidates: Array
    """(up to 2000, 3). For an axis, where helical axes cross the plane through `point` that is square to it."""
    helical_axes: Array
    """(up to 2000, 2, 3): a point and the direction of each"""


def schwartz(
    proximal_from_distal: ArrayLike,
    kind: Literal["centre", "axis"] = "centre",
    *,
    near: ArrayLike = (0.0, 0.0, 0.0),
    min_rotation_deg: float = 5.0,
    triples: int = 200_000,
    candidates: int = 0,
    start_radius_mm: float = 500.0,
    shrink_percent: float = 10.0,
    final_candidates: int = 500,
    seed: int = 0,
) -> SchwartzFit:
    """Find a joint as the mode of where helical axes meet (Schwartz and Rozumalski 2005).

    Each random triple of frames gives three helical axes (see `labkit.poses.helical_axes`), and each pair of those a
    candidate: the midpoint of their common normal. A shrinking sphere finds the candidates' mode. For an axis it is the
    mode of the helical axes' directions, and then of their positions.

    Parameters
    ----------
    proximal_from_distal : (frames, 4, 4)
        Poses in mm. A frame with NaN is left out.
    kind : {'centre', 'axis'}
    near : (3,)
        Of an axis, the returned point is the nearest to this one.
    min_rotation_deg : float
        Two frames that differ by less give no helical axis.
    triples, seed : int
        How many triples to draw, and with which seed.
    candidates : int
        How many candidates go into the mode. 0 takes all.
    start_radius_mm, shrink_percent, final_candidates
        The sphere's first radius, how much it shrinks at each step, and how many candidates it ends with.

    Examples
    --------
    >>> from labkit.fits import Chain
    >>> ball = Chain([("ty", -90), ("rz", "a"), ("rx", "b"), ("ty", -200)], joints=["a", "b"])
    >>> poses = ball.pose({}, np.random.default_rng(0).uniform(-30, 30, (50, 2)))
    >>> schwartz(poses, triples=2000).point.round(2) + 0
    array([  0., -90.,   0.])
    """
    poses, anchor = whole_poses(proximal_from_distal), np.asarray(near, dtype=float)
    if kind not in ("centre", "axis"):
        raise LabkitError(f"kind must be 'centre' or 'axis', not '{kind}'.")
    if not (0 < triples <= MOST_TRIPLES and 1 <= shrink_percent < 100 and candidates >= 0):
        raise LabkitError(
            f"triples must lie in 1 to {MOST_TRIPLES:,}, shrink_percent in 1 to 99, and candidates be 0 or more."
        )
    if not min(min_rotation_deg, start_radius_mm, final_candidates) > 0:
        raise LabkitError("min_rotation_deg, start_radius_mm and final_candidates must be positive.")

    gathered: list[Any] = []
    shown: list[Array] = []
    for points, directions, turned in _sample_axes(poses, anchor, triples, min_rotation_deg, seed):
        lines = np.concatenate([points, directions])
        if sum(len(part) for part in shown) < _SHOWN:
            shown.append(lines[:, turned].T)
        found = _meeting_points(points, directions, turned) if kind == "centre" else lines.swapaxes(1, 2)[:, turned.T]
        gathered.append(found.astype(np.float32))  # 2,000,000 triples give 6,000,000 candidates
    cloud: Array = np.concatenate(gathered, axis=1)[:, : candidates or None]
    gathered.clear()
    if not cloud.size:
        lacking = "two helical axes that cross" if kind == "centre" else "a helical axis"
        raise LabkitError(
            f"no triple of frames gives {lacking} with a turn of {min_rotation_deg:g}°. Record a wider movement."
        )

    direction = None
    if kind == "axis":
        direction = signed(_modal_direction(cloud[3:], shrink_percent, final_candidates), poses)
        cloud = _crossings(cloud[:3], cloud[3:], direction)
    sphere = shrinking_sphere(cloud, start_radius_mm, shrink_percent, final_candidates)
    axes = np.concatenate(shown)[:_SHOWN].reshape(-1, 2, 3) + np.array([anchor, np.zeros(3)])
    point = anchor + sphere.mode
    sphere = ShrinkingSphere(point, anchor + sphere.centres, sphere.radii, sphere.counts)
    return SchwartzFit(
        point, direction, float(score_residual(poses, point)), sphere, anchor + cloud[:, :_SHOWN].T, axes
    )


def _sample_axes(
    poses: Array, origin: Array, triples: int, least_deg: float, seed: int
) -> Iterator[tuple[Array, Array, Mask]]:
    """Points and directions (3, 3, n) of the axes ab, ac and bc of n triples at a time, and which turn enough."""
    quaternions = Rotation.from_matrix(poses[:, :3, :3]).as_quat().T
    places = (poses[:, :3, :3] @ origin + poses[:, :3, 3] - origin).T  # of one point of the distal segment
    states = np.ascontiguousarray(np.vstack([quaternions, places]))
    random = np.random.default_rng(seed)
    for done in range(0, triples, _TRIPLES_AT_ONCE):
        frames = random.integers(len(poses), size=(min(_TRIPLES_AT_ONCE, triples - done), 3)).T
        first, second = states.take(frames[[0, 0, 1]], axis=1), states.take(frames[[1, 2, 2]], axis=1)
        scalar = first[3] * second[3] + dot(first[:3], second[:3])
        vector = first[3] * second[:3] - second[3] * first[:3] + cross(first, second)
        squared_sine = dot(vector, vector)
        turned = squared_sine > np.sin(np.radians(least_deg) / 2) ** 2
        squared_sine[~turned] = 1
        # The axis lies off the middle of the point's chord by half the chord over tan(θ/2).
        points = (first[4:] + second[4:] + cross(vector, second[4:] - first[4:]) * (scalar / squared_sine)) / 2
        yield points, vector / np.sqrt(squared_sine), turned


def _meeting_points(points: Array, directions: Array, turned: Mask) -> Array:
    """The midpoints (3, n) of the common normals of the three pairs of axes in each triple."""
    p, u, q, v = points[:, [0, 0, 1]], directions[:, [0, 0, 1]], points[:, [1, 2, 2]], directions[:, [1, 2, 2]]
    cosine, along_u, along_v = dot(u, v), dot(q - p, u), dot(q - p, v)
    squared_sine = 1 - cosine**2
    usable = turned[[0, 0, 1]] & turned[[1, 2, 2]] & (squared_sine > _PARALLEL)
    squared_sine[~usable] = 1
    middles = (p + q + (u * (along_u - cosine * along_v) + v * (cosine * along_u - along_v)) / squared_sine) / 2
    return middles.swapaxes(1, 2)[:, usable.T]


def _modal_direction(directions: Array, shrink_percent: float, keep: int) -> Array:
    sample = directions[:, : 10 * _SHOWN].astype(float)
    main = np.linalg.eigh(sample @ sample.T)[1][:, -1].astype(directions.dtype)
    return unit(shrinking_sphere(directions * np.sign(main @ directions), 2.0, shrink_percent, keep).mode)


def _crossings(points: Array, directions: Array, normal: Array) -> Array:
    """Where lines cross the plane through the origin that is square to `normal`."""
    normal = normal.astype(points.dtype)
    slopes = normal @ directions
    slopes[np.abs(slopes) < 1e-6] = 1e-6
    return points - directions * (normal @ points / slopes)
