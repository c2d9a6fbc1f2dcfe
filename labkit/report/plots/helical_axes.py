"""The finite helical axes of the knee and the ankle around their fitted axes, as a figure and for the 3D view."""

from collections.abc import Mapping
from pathlib import PurePosixPath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.analyses.leg.result import LegResult
from labkit.body.model import JOINTS
from labkit.body.moving_axes import STEP_DEG, MovingAxis, moving_axes
from labkit.body.priors import AXES, HINGES
from labkit.fits import LegFit
from labkit.quality.labels import label
from labkit.report.plots.regions import region_colour
from labkit.report.plots.style import GREY, INK, literal, new_figure, tidy
from labkit.report.scene.clip import Layer, carried, stretch_of

HELICAL_AXES_TITLE = "The finite helical axes around the fitted axes"
_LENGTH_MM = 160.0
_MOST_IN_3D = 16
_MOST_IN_A_FIGURE = 60
_PROJECTIONS = {"From above": (0, 1), "From behind": (0, 2)}
_DIRECTIONS = ("Right (mm)", "Forward (mm)", "Up (mm)")


def helical_layers(fit: LegFit, markers: Mapping[str, Array], poses: Mapping[str, Array]) -> list[Layer]:
    """For a movement's `markers` and `poses` by segment: a faint sheaf of each joint's axes, and the one of now."""
    layers: list[Layer] = []
    for joint, moving in moving_axes(fit, markers).items():
        proximal, lines = poses[JOINTS[joint][0]], _lines(moving)
        name = f"_Helical axes of the {joint}" if layers else "Helical axes"
        layers.append(Layer(name, "lines", GREY, 1, carried(proximal, _some(lines, _MOST_IN_3D))))

        frames = np.arange(len(proximal))
        step = np.maximum(np.searchsorted(moving.first_frames, frames, side="right") - 1, 0)
        is_moving = (moving.first_frames[step] <= frames) & (frames <= moving.last_frames[step])
        now = lines[step] @ proximal[:, :3, :3].swapaxes(1, 2) + proximal[:, None, :3, 3]
        now[~is_moving] = np.nan
        layers.append(Layer(f"_Helical axis of the {joint} now", "lines", INK, 2.5, now[:, None]))
    return layers


def helical_axes_figure(result: LegResult) -> Figure | None:
    """Each joint's axes in 3D, from above and from behind, in the trial in which it turns furthest."""
    widest: dict[str, tuple[float, str, MovingAxis]] = {}
    for trial, angles in enumerate(result.trial_angles):
        for joint, moving in result.helical_axes(trial).items():
            flexion = angles.columns["knee_flexion_deg" if joint == "knee" else "talocrural_deg"]
            span = float(np.nanmax(flexion) - np.nanmin(flexion))
            if joint not in widest or span > widest[joint][0]:
                widest[joint] = span, angles.trial, moving
    joints = [joint for joint in HINGES if joint in widest]
    if not joints:
        return None
    figure = new_figure(9.4, 3.4 * len(joints))
    for row, joint in zip(figure.subfigures(len(joints), squeeze=False)[:, 0], joints, strict=True):
        _, trial_name, moving = widest[joint]
        title = (
            f"The {joint} in {PurePosixPath(trial_name).name}, in steps of {STEP_DEG:.0f}°\n"
            f"Median spread: {moving.spread_deg:.0f}° from the {HINGES[joint]} axis, "
            f"and {moving.spread_mm:.0f} mm from the {joint} centre"
        )
        row.suptitle(literal(title), fontsize=10)
        panels = [row.add_subplot(1, 3, 1, projection="3d"), row.add_subplot(1, 3, 2), row.add_subplot(1, 3, 3)]
        _draw(panels, result, joint, moving)
    return figure


def _draw(panels: list[Axes], result: LegResult, joint: str, moving: MovingAxis) -> None:
    centre, reach = result.points[f"{joint}_centre"], 0.6 * _LENGTH_MM
    drawn = [(_some(_lines(moving), _MOST_IN_A_FIGURE), GREY, 0.6, "Helical axes")]
    for name, axis in result.axes.items():
        if AXES[name] == joint:
            ends = stretch_of(axis.point, axis.direction, 2 * reach)[None]
            drawn.append((ends, region_colour(name), 2.5, f"{label(name)} axis"))

    in_3d, *projections = panels
    for lines, colour, width, name in drawn:
        upright = (lines - centre) @ result.view_axes.T
        for line in upright:
            in_3d.plot(*line.T, color=colour, linewidth=width)
        for axes, (across, up) in zip(projections, _PROJECTIONS.values(), strict=True):
            first, *_ = axes.plot(upright[..., across].T, upright[..., up].T, color=colour, linewidth=width)
            first.set_label(name)
    limits = -reach, reach
    in_3d.set(xlim=limits, ylim=limits, zlim=limits, aspect="equal", xticklabels=[], yticklabels=[], zticklabels=[])
    for axes, (title, (across, up)) in zip(projections, _PROJECTIONS.items(), strict=True):
        axes.set(xlim=limits, ylim=limits, aspect="equal")
        tidy(axes, _DIRECTIONS[across], _DIRECTIONS[up], title)
    projections[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)


def _lines(moving: MovingAxis) -> Array:
    """The two ends (axes, 2, 3) of a piece of each axis."""
    half = _LENGTH_MM / 2 * moving.directions
    return np.stack([moving.points - half, moving.points + half], axis=1)


def _some(lines: Array, most: int) -> Array:
    return lines[:: (len(lines) - 1) // most + 1]
