"""A 3D animation as plain data, which the steps play."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from labkit._types import Array, Indices, Side
from labkit.analyses.result import label
from labkit.inputs.track import Track
from labkit.poses import transform_points
from labkit.poses.transforms import make_pose
from labkit.report.plots.style import FLOOR_GREY, segment_colours
from labkit.report.scene.solids import Solid

FLOOR = "_floor"
_TILE_MM = 100.0


@dataclass(frozen=True, eq=False)
class Layer:
    """Things of one kind and colour. A name that starts with '_' stays out of the legend."""

    name: str
    kind: Literal["points", "rings", "lines", "solid"]
    colour: str
    size: float
    """In pixels"""
    positions: Array
    """(frames, points, 3) or (frames, lines, 2, 3) in mm: X right, Y forward, Z up. One frame if it stands still.

    A solid has its poses (frames, 4, 4) here.
    """
    shape: Solid | None = None

    def at(self, frame: int) -> Array:
        return self.positions[min(frame, len(self.positions) - 1)]

    def extent(self, most_frames: int = 50) -> Array:
        """Points (points, 3) that outline where it goes, NaN in gaps."""
        sparse = self.positions[:: max(len(self.positions) // most_frames, 1)]
        return (sparse if self.shape is None else transform_points(sparse, self.shape.vertices[::7])).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Clip:
    time_s: Array | Indices
    layers: Sequence[Layer]
    readouts: Mapping[str, Array | Indices]
    """Numbers to show beside each frame, by their label"""
    side: Side
    clock: str = "Time (s)"
    """What `time_s` counts"""
    focus: Array | None = None
    """Points (points, 3) for the camera to frame, if not everything"""
    close_ups: Mapping[str, Array] = field(default_factory=dict)
    """More such points, by the name of the button that frames them"""
    first_shown: int | None = None
    """The frame to start at, if not the first in which every readout has a value"""

    def first_whole_frame(self) -> int:
        """The frame to start at."""
        if self.first_shown is not None or not self.readouts:
            return self.first_shown or 0
        return int(np.isfinite(np.array(list(self.readouts.values()))).all(axis=0).argmax())


def cluster_layers(name: str, colour: str, markers: Array) -> list[Layer]:
    """Markers (frames, markers, 3) and the lines between them."""
    return [Layer(name, "points", colour, 10, markers), Layer(f"_{name}", "lines", colour, 1.5, edges(markers))]


def segment_layers(track: Track, observer: str) -> list[Layer]:
    """The markers of every segment of a trial, in the frame of one of them."""
    colours = segment_colours(track.points).items()
    return [
        part
        for name, colour in colours
        for part in cluster_layers(label(name), colour, track.seen_from(observer, name))
    ]


def carried(poses: Array, shape: Array) -> Array:
    """Points (points, 3) or lines (lines, 2, 3) at each of the poses (frames, 4, 4)."""
    return transform_points(poses, shape.reshape(-1, 3)).reshape(len(poses), *shape.shape)


def seen_by(axes: Array, layers: Sequence[Layer]) -> list[Layer]:
    """Layers in the frame whose right, forward and up are the rows of `axes`."""
    turn = make_pose(axes, np.zeros(3))
    return [
        replace(layer, positions=turn @ layer.positions if layer.shape else layer.positions @ axes.T)
        for layer in layers
    ]


def floor_layer(layers: Sequence[Layer], height: float | None = None) -> Layer:
    """Tiles of 100 mm under upright layers, at `height` or else where they come lowest."""
    points = np.concatenate([layer.extent() for layer in layers])
    points = np.nan_to_num(points[np.isfinite(points).all(axis=1)] if np.isfinite(points).any() else points[:1])
    low, high = np.percentile(points, [0.5, 99.5], axis=0)
    level = low[2] if height is None else height
    tile = _TILE_MM * max(np.ceil((high - low)[:2].max() / _TILE_MM / 100), 1)
    xs, ys = (np.arange(np.floor(low[i] / tile) - 1, np.ceil(high[i] / tile) + 2) * tile for i in range(2))
    lines = [[(x, ys[0], level), (x, ys[-1], level)] for x in xs] + [
        [(xs[0], y, level), (xs[-1], y, level)] for y in ys
    ]
    return Layer(FLOOR, "lines", FLOOR_GREY, 1, np.array(lines)[None])


def chained(points: Array) -> Array:
    """The lines (..., points - 1, 2, 3) from each of the points (..., points, 3) to the next."""
    return np.stack([points[..., :-1, :], points[..., 1:, :]], axis=-2)


def edges(points: Array) -> Array:
    """Every line between two of the points (..., points, 3), shape (..., lines, 2, 3)."""
    return points[..., list(itertools.combinations(range(points.shape[-2]), 2)), :]


def stretch_of(point: Array, direction: Array, length: float) -> Array:
    """The two ends (2, 3) of a piece of an axis that is centred on `point`."""
    return point + np.outer([-length / 2, length / 2], direction)


def camera_views(side: Side) -> dict[str, tuple[float, float, float]]:
    """Directions to look at a limb from, in a frame with X right, Y forward and Z up."""
    outward = 1.0 if side == "right" else -1.0
    return {"Oblique": (0.7 * outward, 1, 0.35), "Side": (outward, 0, 0), "Front": (0, 1, 0), "Top": (0, -0.01, 1)}
