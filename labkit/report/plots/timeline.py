"""A trial's events and cycles over the foot's height and the ground's force."""

from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from labkit.analyses.gait.strides import Stride
from labkit.analyses.gait.walk import Walk
from labkit.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, tidy

_LINES: dict[str, Literal["-", "--"]] = {"foot_strike": "-", "foot_off": "--"}
_FORCE_SHARE = 0.9
"""Of the plot's height, for the largest force"""


def draw_timeline(figure: Figure, walk: Walk, strides: list[Stride], span_s: tuple[float, float]) -> None:
    """One set of axes, whose x is the time. `strides` are the walk's own."""
    axes, (first_s, last_s), up = figure.subplots(), span_s, walk.up
    shown = slice(*np.searchsorted(walk.time_s, [first_s, last_s + 1 / walk.rate]))
    heights = walk.foot.seen[shown] @ up if np.isfinite(walk.foot.seen[shown]).any() else np.zeros((0, 2))
    heights = heights - np.nanmin(heights, initial=np.inf)
    for height, name, colour in zip(heights.T, ("Heel", "Toe"), (BLUE, GREEN), strict=True):
        axes.plot(walk.time_s[shown][: len(height)], height, color=colour, linewidth=1.2, label=name)

    plates = [plate.between(first_s, last_s) for plate in walk.recorded.loaded.trial.plates]
    largest = max((np.nanmax(plate.force @ up, initial=1) for plate in plates), default=1)
    scale = _FORCE_SHARE * np.nanmax(heights, initial=100) / max(largest, 100)
    for number, plate in enumerate(plates):
        name = "Plates' force" if number == 0 else "_"
        axes.plot(plate.time_s, scale * plate.force @ up, color=GREY, linewidth=0.6, label=name)
    if plates:
        own = scale * walk.ground.force[shown] @ up
        axes.fill_between(walk.time_s[shown], own, color=ORANGE, alpha=0.3, linewidth=0, label="On this foot")

    for event in walk.events:
        if first_s <= event.time_s <= last_s:
            colour = VERMILION if event.source == "corrected" else INK
            axes.axvline(event.time_s, color=colour, linestyle=_LINES[event.kind], linewidth=1.2)
    for stride in strides:
        if stride.left_out and stride.end_s > first_s and stride.start_s < last_s:
            axes.axvspan(stride.start_s, stride.end_s, color=GREY, alpha=0.2, linewidth=0)

    axes.set_xlim(first_s, max(last_s, first_s + 1 / walk.rate))
    tidy(axes, "Time (s)", "Height (mm)", walk.name)
    keys: list[Artist] = [
        Line2D([], [], color=INK, linestyle=style, label=kind.replace("_", " ").capitalize())
        for kind, style in _LINES.items()
    ]
    keys += [Line2D([], [], color=VERMILION, label="Corrected"), Patch(color=GREY, alpha=0.2, label="Left out")]
    handles = [*axes.get_legend_handles_labels()[0], *keys]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False, fontsize=8)
