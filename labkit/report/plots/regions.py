"""Confidence ellipsoids and cones, as lines for the 3D view and as shadows for reports."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from labkit._types import Array
from labkit.analyses.result import Result
from labkit.poses.transforms import unit
from labkit.quality.intervals import Region
from labkit.quality.labels import label, note, region_size, region_words
from labkit.report.plots.style import COLOURS, new_figure, tidy
from labkit.report.scene.clip import Layer, carried, chained

_TURN = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
REGIONS_TITLE = "The 95% regions of the points and axes"
_VIEWS = {"Forward (mm)": 1, "Right (mm)": 0}
_MOST_SHOWN = 6
_TITLE_WIDTH = 20
"""In characters"""


def ellipsoid_lines(centre: Array, semi_axes: Array) -> Array:
    """The three principal ellipses, as lines (lines, 2, 3)."""
    return np.concatenate([chained(centre + _CIRCLE @ semi_axes[[first, first - 1]]) for first in range(3)])


def cone_rim(direction: Array, semi_axes: Array) -> Array:
    """Unit vectors (points, 3) around the edge of a confidence cone."""
    offsets = _CIRCLE @ semi_axes[:2]
    angles = np.linalg.norm(offsets, axis=1, keepdims=True)
    return unit(np.cos(angles) * direction + np.sinc(angles / np.pi) * offsets)


def cone_lines(point: Array, direction: Array, semi_axes: Array, length: float) -> Array:
    """Both halves of a cone about an axis of that length, as lines (lines, 2, 3)."""
    rim = length / 2 * cone_rim(direction, semi_axes)
    return point + np.concatenate([chained(rim), chained(-rim), np.stack([rim, -rim], axis=1)[:-1:4]])


def shade(axes: Axes, points: Array, colour: str) -> None:
    """Fill the outline of points (points, 2)."""
    jittered = points + 1e-6 * np.resize(_CIRCLE, points.shape)  # a region of no width has no hull
    axes.fill(*points[ConvexHull(jittered, qhull_options="QJ").vertices].T, color=colour, alpha=0.25, linewidth=0)


def region_colour(name: str) -> str:
    return COLOURS.get(name.removesuffix("_centre"), COLOURS["landmark"])


def region_layers(result: Result, carriers: Mapping[str, Array | None], length: float = 220.0) -> list[Layer]:
    """Wire frames of the regions, each moved by its poses in `carriers`, left out for None, and else at rest."""
    layers: list[Layer] = []
    for name, region in result.regions.items():
        if (poses := carriers.get(name, np.eye(4)[None])) is None:
            continue
        if region.is_axis:
            lines = cone_lines(result.axes[name].point, result.axes[name].direction, region.semi_axes(), length)
        else:
            lines = ellipsoid_lines(result.points[name], region.semi_axes())
        layers.append(
            Layer(f"_95% {name}" if layers else "95% regions", "lines", region_colour(name), 1, carried(poses, lines))
        )
    return layers


def confidence_regions(result: Result) -> Figure | None:
    """The 95% ellipsoid of each point and the 95% cone of each axis, from the side and from behind."""
    if not (regions := dict(list(result.regions.items())[:_MOST_SHOWN])):
        return None
    figure = new_figure(min(0.6 + 2.5 * len(regions), 11), 4.6)
    panels = figure.subplots(2, len(regions), squeeze=False)
    for column, (name, region) in zip(panels.T, regions.items(), strict=True):
        source, _, verdict = note(region).partition("; ")
        lines = label(region_words(name, region)), region_size(region), textwrap.fill(source, _TITLE_WIDTH), verdict
        title = "\n".join(filter(None, lines))
        for axes, (across, index) in zip(column, _VIEWS.items(), strict=True):
            _draw(axes, result, name, region, result.view_axes[[index, 2]])
            tidy(axes, across, "Up (mm)" * (axes in panels[:, 0]), title * (axes is column[0]))
    return figure


def _draw(axes: Axes, result: Result, name: str, region: Region, view: Array) -> None:
    colour = region_colour(name)
    if region.is_axis:
        direction, reach = result.axes[name].direction, 100.0
        rim = np.vstack([np.zeros(3), reach * cone_rim(direction, region.semi_axes())])
        for sign in (1, -1):
            shade(axes, sign * rim @ view.T, colour)
        axes.plot(*(reach * np.array([-direction, direction]) @ view.T).T, color=colour)
    else:
        reach = max(region.size, 10.0)
        directions, lengths, _ = np.linalg.svd(view @ region.semi_axes().T)
        shade(axes, _CIRCLE * lengths @ directions.T, colour)
        axes.plot(0, 0, "o", color=colour, markersize=4)
    axes.set(xlim=(-1.1 * reach, 1.1 * reach), ylim=(-1.1 * reach, 1.1 * reach), aspect="equal")
