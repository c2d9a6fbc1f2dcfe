"""Pieces of the experiments' 3D scenes, in mm with X right, Y forward and Z up."""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.poses import transform_points
from labkit.poses.transforms import make_pose, unit
from labkit.report.plots.style import COLOURS
from labkit.report.scene.clip import Layer, chained
from labkit.report.views.ankle import FROM_ABOVE

FLOOR_COLOUR = "#cfd3d8"


def dots(name: str, colour: str, size: float, points: ArrayLike) -> Layer:
    return Layer(name, "points", colour, size, np.reshape(points, (1, -1, 3)).astype(float))


def rings(name: str, colour: str, size: float, points: ArrayLike) -> Layer:
    return Layer(name, "rings", colour, size, np.reshape(points, (1, -1, 3)).astype(float))


def lines(name: str, colour: str, width: float, ends: ArrayLike) -> Layer:
    return Layer(name, "lines", colour, width, np.reshape(ends, (1, -1, 2, 3)).astype(float))


def triad(pose: Array, length: float, width: float, *, named: bool) -> list[Layer]:
    """The three axes of a frame. Two triads of one scene need different widths."""
    return [
        lines(f"{name} axis" if named else f"_{name}{width}", COLOURS[name], width, [pose[:3, 3], tip])
        for name, tip in zip("xyz", transform_points(pose, length * np.eye(3)), strict=True)
    ]


def box(low: ArrayLike, high: ArrayLike) -> Array:
    """Points for a camera to frame: the middles of a box's edges, since nothing reaches its corners."""
    corners = np.array(list(itertools.product(*np.transpose([low, high]))), dtype=float)
    return np.concatenate([np.where(along, corners.mean(axis=0), corners) for along in np.eye(3, dtype=bool)])


def floor(half_width: float, height: float = 0.0) -> Layer:
    """A square of 100 mm tiles."""
    steps = np.arange(-half_width, half_width + 1, 100)
    along_y = np.array([[(at, -half_width, height), (at, half_width, height)] for at in steps])
    return lines("_floor", FLOOR_COLOUR, 1, [along_y, along_y[..., [1, 0, 2]]])


def circle(centre: ArrayLike, normal: Array, radius: float) -> Array:
    """Lines (48, 2, 3) around `centre`, square to `normal`."""
    first = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    turn = np.linspace(0, 2 * np.pi, 49)[:, None]
    return chained(np.asarray(centre) + radius * (np.cos(turn) * first + np.sin(turn) * np.cross(unit(normal), first)))


def foot(heel: ArrayLike) -> Array:
    """Lines (lines, 2, 3) of a right foot that stands flat, with the back of its heel at `heel`."""
    sole = 250 * np.pad(FROM_ABOVE, ((0, 0), (0, 1)))
    spokes = [(point, (0, 70, 80)) for point in sole[[0, 3, 5, 8, 11, 13]]]
    return np.concatenate([chained(sole), np.array(spokes)]) + heel


def moved(pose: Array, shape: Array) -> Array:
    """Points or lines at one pose."""
    return transform_points(pose, shape.reshape(-1, 3)).reshape(shape.shape)


def pose_of(sequence: str, angles: ArrayLike, origin: ArrayLike = (0, 0, 0)) -> Array:
    """A pose from turns in degrees about the moving axes."""
    rotation = Rotation.from_euler(sequence, angles, degrees=True).as_matrix()
    return make_pose(rotation, np.asarray(origin, dtype=float))
