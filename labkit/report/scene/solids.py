"""Smooth closed shapes, of which the bones are put together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._types import Array, Indices
from labkit.poses.transforms import unit

_AROUND = 12


@dataclass(frozen=True, eq=False)
class Solid:
    """A surface of `triangles` (triangles, 3), which index `vertices` (vertices, 3) anticlockwise from outside."""

    vertices: Array
    triangles: Indices

    @property
    def normals(self) -> Array:
        """The outward unit normal at each vertex, (vertices, 3)."""
        corners = self.vertices[self.triangles]
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        summed = np.zeros_like(self.vertices)
        np.add.at(summed, self.triangles, areas[:, None])
        return summed / np.maximum(np.linalg.norm(summed, axis=1, keepdims=True), 1e-12)

    def placed(self, origin: Array, axes: Array) -> "Solid":
        """The solid with its X, Y and Z along the rows of `axes`, which may scale and mirror it."""
        mirrored = np.linalg.det(axes) < 0
        return Solid(origin + self.vertices @ axes, self.triangles[:, ::-1] if mirrored else self.triangles)


def joined(solids: Sequence[Solid]) -> Solid:
    """Several solids as one."""
    starts = np.cumsum([0, *(len(solid.vertices) for solid in solids[:-1])])
    triangles = [solid.triangles + start for solid, start in zip(solids, starts, strict=True)]
    return Solid(np.concatenate([solid.vertices for solid in solids]), np.concatenate(triangles))


def ellipsoid(centre: ArrayLike, radii: ArrayLike) -> Solid:
    """With one radius, or one along each of X, Y and Z."""
    latitude = np.linspace(-np.pi / 2, np.pi / 2, 9)[1:-1, None]
    turn = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)
    rings = np.stack(
        np.broadcast_arrays(np.cos(latitude) * np.cos(turn), np.cos(latitude) * np.sin(turn), np.sin(latitude)), axis=-1
    )
    sphere = _skinned(rings, np.array([0, 0, -1.0]), np.array([0, 0, 1.0]))
    return sphere.placed(np.asarray(centre, dtype=float), np.eye(3) * np.asarray(radii, dtype=float))


def tube(stations: ArrayLike, wide: ArrayLike = (1, 0, 0)) -> Solid:
    """A smooth rod with rounded ends.

    Each of the `stations` (stations, 5) is a point on its centre line, its half-width along `wide`, and its half-depth.
    """
    from scipy.interpolate import PchipInterpolator  # slow to import

    given = np.asarray(stations, dtype=float)
    steps = np.linspace(0, len(given) - 1, 3 * len(given) - 2)
    along = np.cumsum([0, *np.linalg.norm(np.diff(given[:, :3], axis=0), axis=1) + 1e-6])
    smooth = PchipInterpolator(along, given)(np.interp(steps, np.arange(len(given)), along))
    centres, half_width, half_depth = smooth[:, :3], smooth[:, 3:4], smooth[:, 4:]
    tangent = unit(np.gradient(centres, axis=0))
    deep = unit(np.cross(tangent, np.asarray(wide, dtype=float)))
    across = np.cross(deep, tangent)
    turn = np.linspace(0, 2 * np.pi, _AROUND, endpoint=False)[:, None]
    rims = np.cos(turn) * (half_width * across)[:, None] + np.sin(turn) * (half_depth * deep)[:, None]
    first_cap, last_cap = (0.6 * smooth[end, 3:].min() * tangent[end] for end in (0, -1))
    rings = [centres[0] - 0.7 * first_cap + 0.7 * rims[0], *(centres[:, None] + rims)]
    rings.append(centres[-1] + 0.7 * last_cap + 0.7 * rims[-1])
    return _skinned(np.array(rings), centres[0] - first_cap, centres[-1] + last_cap)


def _skinned(rings: Array, first_pole: Array, last_pole: Array) -> Solid:
    """The surface over rings (rings, around, 3) that run anticlockwise as seen from the last pole."""
    here = np.arange(rings.shape[0] * _AROUND).reshape(-1, _AROUND)
    beside = np.roll(here, -1, axis=1)
    corners = [
        (here[:-1], beside[:-1], beside[1:]),
        (here[:-1], beside[1:], here[1:]),
        (np.full(_AROUND, here.size), beside[0], here[0]),
        (np.full(_AROUND, here.size + 1), here[-1], beside[-1]),
    ]
    triangles = np.concatenate([np.stack(three, axis=-1).reshape(-1, 3) for three in corners])
    return Solid(np.vstack([rings.reshape(-1, 3), first_pole, last_pole]), triangles)
