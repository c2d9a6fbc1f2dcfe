"""A figure as a file: its picture, or the numbers that it draws."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from labkit import _markup

FORMATS = {"png": "The picture, at 300 dots an inch", "svg": "The picture, to edit", "csv": "The numbers in it"}
_HEADINGS = ("panel", "series", "x_label", "x", "y_label", "y", "value")


def figure_file(figure: Figure, form: str) -> bytes:
    """The content of a file in one of the `FORMATS`."""
    if form == "csv":
        return _markup.csv_text(_HEADINGS, _rows(figure)).encode("utf-8-sig")
    content = io.BytesIO()
    figure.savefig(content, format=form, dpi=300, facecolor="white")
    return content.getvalue()


def _rows(figure: Figure) -> Iterator[list[object]]:
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    for number, axes in enumerate(panels, start=1):
        title = " ".join((axes.get_title("left") or axes.get_title() or f"panel {number}").split())
        for count, (label, points) in enumerate(_series(axes), start=1):
            name = f"series {count}" if not label or label.startswith("_") else label
            for x, y, *value in np.ma.filled(np.ma.asarray(points, dtype=float), np.nan).tolist():
                yield [title, name, axes.get_xlabel(), x, axes.get_ylabel(), y, *(value or [""])]


def _series(axes: Axes) -> Iterator[tuple[str, Any]]:
    """Each thing that is drawn from data: its label and its points (points, 2), or (points, 3) with a map's values."""
    for line in axes.lines:
        if line.get_transform() == axes.transData:
            yield str(line.get_label()), line.get_xydata()
    for patch in axes.patches:
        if isinstance(patch, Polygon):
            yield str(patch.get_label()), patch.get_xy()
        elif isinstance(patch, Rectangle) and patch.get_data_transform() == axes.transData:
            yield str(patch.get_label()), patch.get_corners()
    for drawn in axes.collections:
        yield from ((str(drawn.get_label()), points) for points in _points_of(drawn, axes))


def _points_of(drawn: Collection, axes: Axes) -> list[Any]:
    if isinstance(drawn, QuadMesh):
        corners = np.asarray(drawn.get_coordinates())
        centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
        return [np.ma.column_stack([centres.reshape(-1, 2), np.ma.ravel(drawn.get_array())])]  # type: ignore[arg-type]
    if isinstance(drawn, ContourSet):
        levels = zip(drawn.get_paths(), drawn.levels, strict=False)
        return [np.insert(np.asarray(path.vertices), 2, level, axis=1) for path, level in levels]
    if isinstance(drawn, LineCollection):
        return list(drawn.get_segments())
    if drawn.get_offset_transform() == axes.transData:
        return [drawn.get_offsets()]
    return [path.vertices for path in drawn.get_paths()]
