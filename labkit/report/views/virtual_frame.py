"""The probe's timeline, and the virtual frame's animation."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.analyses.result import label
from labkit.analyses.virtual_frame.result import VirtualFrameResult
from labkit.fits import Touch
from labkit.report.plots.angles import angle_curves
from labkit.report.plots.regions import REGIONS_TITLE, confidence_regions, region_layers
from labkit.report.plots.style import COLOURS, INK, new_figure, tidy
from labkit.report.scene.clip import Clip, Layer, carried, seen_by, segment_layers
from labkit.report.view import View

_AXIS_LENGTH_MM = 130.0


def touch_timeline(time_s: Array, tip: Array, touches: Sequence[Touch], title: str = "") -> Figure:
    """The path of the probe's tip (frames, 3) in a segment's frame, with the touches shaded and numbered."""
    figure = new_figure(8.4, 2.3)
    axes = figure.subplots()
    for name, path in zip("xyz", (tip - np.nanmedian(tip, axis=0)).T, strict=True):
        axes.plot(time_s, path, color=COLOURS[name], linewidth=1.2, label=name)
    for number, touch in enumerate(touches, start=1):
        axes.axvspan(touch.start_s, touch.end_s, color=COLOURS["landmark"], alpha=0.25, linewidth=0)
        axes.text(
            (touch.start_s + touch.end_s) / 2,
            0.97,
            str(number),
            transform=axes.get_xaxis_transform(),
            ha="center",
            va="top",
        )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    tidy(axes, "Time (s)", "Tip (mm)", title)
    return figure


def virtual_frame_clip(result: VirtualFrameResult, trial: int, _: None = None) -> Clip:
    """One trial as the proximal segment sees it: the three points, the frame, and its copy on the distal segment."""
    track, settings = result.tracks[trial], result.settings
    origin, axes = result.frame[:3, 3], result.frame[:3, :3].T
    arms = np.stack([np.tile(origin, (3, 1)), origin + _AXIS_LENGTH_MM * axes], axis=1)
    points = np.array([result.points[name] for name in settings["points"]])
    turned = carried(track.relative(settings["proximal"], settings["distal"]), arms)
    layers = [
        *segment_layers(track, settings["proximal"]),
        Layer("The three points", "points", COLOURS["landmark"], 13, points[None]),
        *(
            Layer(f"{name} axis", "lines", COLOURS[name], 5, arm[None, None])
            for name, arm in zip("xyz", arms, strict=True)
        ),
        *region_layers(result, {}, _AXIS_LENGTH_MM * 2),
        Layer("The frame, moved with the distal segment", "lines", INK, 1.5, turned),
    ]
    readouts = {label(name): angle for name, angle in result.trial_angles[trial].columns.items()}
    return Clip(track.time_s, seen_by(result.view_axes, layers), readouts, "right")


VIEW = View(virtual_frame_clip, {"Angles about the virtual axes": angle_curves, REGIONS_TITLE: confidence_regions})
