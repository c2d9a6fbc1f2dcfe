"""A cursor on a page of curves, which shows where in its cycle each leg is at a frame of a trial."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.gait.walk import Walk
from labkit.report.plots.gait_page import SIDE_COLOURS
from labkit.report.scene.movement import LimbsOfTrial

_SVG = '<svg viewBox="0 0 1000 1000" preserveAspectRatio="none">{}</svg>'
_PATH = '<path class="{}" stroke="{}" d="{}"/>'


def percent_of_cycle(limb: GaitResult, walk: Walk) -> Array:
    """From 0 to 100 in each frame of a trial, shape (frames,); NaN outside the cycles."""
    percent = np.full(len(walk.time_s), np.nan)
    strides = limb.strides
    for stride in strides[strides.trial == walk.name].to_dict("records"):
        share = (walk.time_s - stride["start_s"]) / (stride["end_s"] - stride["start_s"])
        percent = np.where((share >= 0) & (share <= 1), 100 * share, percent)
    return percent


def cursor_over(figure: Figure | None, limbs: LimbsOfTrial, *, against_time: bool = False) -> Callable[[int], str]:
    """For each frame, an SVG picture to lay over the drawn `figure`: a line for each leg in each of its panels."""
    panels = [axes for axes in figure.axes if axes.get_visible() and axes.has_data()] if figure else []
    boxes = [(axes.get_position(), axes.get_xlim()) for axes in panels]
    places = {limb.side: walk.time_s if against_time else percent_of_cycle(limb, walk) for limb, walk in limbs}

    def lines(place: float) -> str:
        parts = []
        for box, (first, last) in boxes:
            x = box.x0 + box.width * (place - first) / (last - first)
            parts.append(f"M{1000 * x:.1f} {1000 * (1 - box.y1):.0f}v{1000 * box.height:.0f}")
        return "".join(parts)

    def picture(frame: int) -> str:
        now = {side: place[frame] for side, place in places.items() if np.isfinite(place[frame])}
        return _SVG.format("".join(_PATH.format(side, SIDE_COLOURS[side], lines(now[side])) for side in now))

    return picture
