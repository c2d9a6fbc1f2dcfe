"""One frame of a clip as a picture, for reports and saved notebooks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.poses import transform_points
from labkit.poses.transforms import unit
from labkit.report.plots.style import new_figure
from labkit.report.scene.clip import FLOOR, Clip, Layer, camera_views

_LIGHT = unit(np.array([-0.3, 0.5, 1.0]))
"""Toward the lamp: right, up and toward the viewer"""


def snapshot(clip: Clip, views: Sequence[str] = ("Oblique", "Front", "Side")) -> Figure:
    """The clip's first whole frame from some of the camera's directions, without perspective."""
    frame = clip.first_whole_frame()
    figure = new_figure(1.9 + 2.1 * len(views), 4.4)
    for axes, name in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        back = unit(np.array(camera_views(clip.side)[name], dtype=float))
        right = unit(np.cross([0, 0, 1], back))
        _draw(axes, clip.layers, frame, np.column_stack([right, np.cross(back, right), back]))
        axes.set_title(name, fontsize=9)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False, fontsize=8)
    return figure


def _draw(axes: Axes, layers: Sequence[Layer], frame: int, onto: Array) -> None:
    """The columns of `onto` are the picture's right and up, and the direction toward the viewer."""
    faces, colours, seen = [], [], []
    for layer in layers:
        if layer.shape is not None:
            pose = layer.at(frame)
            vertices = transform_points(pose, layer.shape.vertices) @ onto
            normals = (layer.shape.normals @ pose[:3, :3].T @ onto)[layer.shape.triangles].mean(axis=1)
            facing = normals[:, 2] > -0.3  # False in a gap too
            faces.append(vertices[layer.shape.triangles[facing]])
            colours.append(np.outer(0.5 + 0.5 * np.clip(normals[facing] @ _LIGHT, 0, 1), to_rgb(layer.colour)))
            seen.append(vertices[:, :2])
            continue
        flat = layer.at(frame) @ onto[:, :2]
        if layer.kind == "lines":
            lines = LineCollection(list(flat), colors=layer.colour, linewidths=layer.size / 2, label=layer.name)
            lines.set_zorder(0 if layer.name == FLOOR else 2)
            axes.add_collection(lines, autolim=False)
        else:
            fill = "none" if layer.kind == "rings" else layer.colour
            style = {"color": layer.colour, "markerfacecolor": fill, "markersize": layer.size / 2.2}
            axes.plot(*flat.T, "o", label=layer.name, scalex=False, scaley=False, **style)  # type: ignore[arg-type]
        if layer.name != FLOOR:
            seen.append(flat.reshape(-1, 2))
    if faces:
        triangles, shades = np.concatenate(faces), np.concatenate(colours)
        far_first = np.argsort(triangles[..., 2].mean(axis=1))
        surface = PolyCollection(triangles[far_first, :, :2], facecolors=shades[far_first], antialiased=False, lw=0)  # type: ignore[arg-type]
        axes.add_collection(surface, autolim=False)
    points = np.concatenate(seen)
    if len(points := points[np.isfinite(points).all(axis=1)]):
        low, high = points.min(axis=0) - 25, points.max(axis=0) + 25
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_aspect("equal")
    axes.axis("off")
