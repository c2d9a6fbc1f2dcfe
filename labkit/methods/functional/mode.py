"""The mode of a cloud of points, by the shrinking sphere of Visual3D's note."""

from dataclasses import dataclass

import numpy as np

from labkit._types import Array, Indices

_POINTS_FOR_A_MEDIAN = 20_000
_SMALLEST_RADIUS = 1e-4


@dataclass(frozen=True, eq=False)
class ShrinkingSphere:
    """The mode, and each sphere on the way to it."""

    mode: Array
    centres: Array
    """(steps, 3)"""
    radii: Array
    counts: Indices
    """The points left after each step"""


def shrinking_sphere(cloud: Array, radius: float, shrink_percent: float, keep: int) -> ShrinkingSphere:
    """Find the mode of `cloud` (3, points), which must be in random order.

    Two guards are added to the note. If wild points have dragged the mean so far that the first sphere holds less
    than half of the cloud, it starts at the median. And a step never leaves fewer than `keep` points.
    """
    centre = cloud.mean(axis=1, dtype=float)
    if np.mean(_squared_distances(cloud[:, :_POINTS_FOR_A_MEDIAN], centre) < radius**2) < 0.5:
        centre = _median(cloud)
    steps = []
    while True:
        distances = _squared_distances(cloud, centre)
        inside = distances < radius**2
        if inside.sum() < keep < len(inside):
            inside[np.argpartition(distances, keep)[:keep]] = True
        if len(inside) > keep and not inside.all():
            cloud = cloud.compress(inside, axis=1)
        steps.append((centre, radius, cloud.shape[1]))
        if cloud.shape[1] <= keep or radius < _SMALLEST_RADIUS:
            centres, radii, counts = map(np.array, zip(*steps, strict=True))
            return ShrinkingSphere(cloud.mean(axis=1, dtype=float), centres, radii, counts)
        centre, radius = _median(cloud), radius * (1 - shrink_percent / 100)


def _median(cloud: Array) -> Array:
    return np.median(cloud[:, :_POINTS_FOR_A_MEDIAN], axis=1).astype(float)


def _squared_distances(cloud: Array, centre: Array) -> Array:
    total = np.zeros(cloud.shape[1], cloud.dtype)
    for coordinates, value in zip(cloud, centre.tolist(), strict=True):
        total += (coordinates - value) ** 2
    return total
