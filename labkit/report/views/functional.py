"""Figures and animations of functional centres and axes."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.analyses.functional.result import METHOD_NAMES, FunctionalResult
from labkit.analyses.result import label
from labkit.fits import SchwartzFit
from labkit.methods.functional.least_squares import score_residual
from labkit.methods.functional.q_map import coordinates_of
from labkit.report.plots.angles import angle_curves
from labkit.report.plots.regions import REGIONS_TITLE, confidence_regions, region_layers
from labkit.report.plots.style import COLOURS, GREY, INK, ORANGE, SKY, new_figure, tidy
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import Clip, Layer, carried, chained, seen_by, segment_layers, stretch_of
from labkit.report.view import View

_SYMBOLS = {
    "score": "o",
    "sara": "o",
    "schwartz": "s",
    "sphere": "D",
    "harrington": "^",
    "bell": "v",
    "epicondyles": "^",
}
_PLANES = {"From the side": (1, 2), "From behind": (0, 2), "From above": (0, 1)}
_DIRECTIONS = ("Right (mm)", "Forward (mm)", "Up (mm)")
_HELICAL_AXES_SHOWN = 40


def cost_map(result: FunctionalResult) -> Figure:
    """SCoRE's residual in three planes through each joint's centre, with every method's answer projected on them."""
    figure = new_figure(9.4, 3.2 * len(result.joints))
    rows = figure.subplots(len(result.joints), 3, squeeze=False)
    for panels, (name, joint) in zip(rows, result.joints.items(), strict=True):
        places = {method: result.view_axes @ (fit.point - joint.fit.point) for method, fit in joint.fits.items()}
        steps = np.linspace(-1, 1, 41) * float(np.clip(1.25 * np.abs(list(places.values())).max(), 30, 300))
        grids = [
            np.stack(np.meshgrid(steps, steps), axis=-1) @ result.view_axes[list(plane)] for plane in _PLANES.values()
        ]
        costs = score_residual(joint.poses, joint.fit.point + np.array(grids))
        levels = np.linspace(costs.min(), costs.max() + 1e-6, 13)
        for axes, (title, (across, up)), cost in zip(panels, _PLANES.items(), costs, strict=True):
            filled = axes.contourf(steps, steps, cost, levels, cmap="viridis")
            for method, place in places.items():
                style = {"color": COLOURS[method], "markeredgecolor": "white", "label": METHOD_NAMES[method]}
                axes.plot(place[across], place[up], _SYMBOLS[method], markersize=7, scalex=False, scaley=False, **style)
            axes.set_aspect("equal")
            tidy(axes, _DIRECTIONS[across], _DIRECTIONS[up], f"{label(name)}, {title.lower()}")
        figure.colorbar(filled, ax=panels, label="Residual (mm)", format="%.1f", shrink=0.8, pad=0.02)
        panels[0].legend(fontsize=7, loc="lower left", handletextpad=0.1, borderpad=0.3, labelspacing=0.2)
    return figure


def knee_crosstalk(result: FunctionalResult) -> Figure | None:
    """Knee adduction and rotation against flexion, about the epicondylar line and about the functional axis."""
    if not result.crosstalk:
        return None
    figure = new_figure(8.6, 3.0)
    styles = {
        "landmarks": ("Epicondylar line", GREY),
        "functional": ("Functional axis", COLOURS["knee"]),
    }
    for column, (axes, word) in enumerate(
        zip(figure.subplots(1, 2), ("adduction", "internal rotation"), strict=True), 1
    ):
        for axis, angles in result.crosstalk.items():
            axes.plot(angles[:, 0], angles[:, column], ".", markersize=2, color=styles[axis][1], label=styles[axis][0])
        tidy(axes, "Knee flexion (°)", f"Knee {word} (°)", "Crosstalk" if column == 1 else "")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside right upper", frameon=False, markerscale=5, fontsize=9
    )
    return figure


def functional_clip(result: FunctionalResult, trial: int, other: Mapping[str, Array] | None = None) -> Clip:
    """One trial, seen from its first segment, with each centre and axis carried by its proximal segment.

    `other` centres, by joint, are shown beside the fitted ones.
    """
    track = result.tracks[trial]
    observer = next(iter(track.poses))
    carriers = {
        key: track.relative(observer, joint.proximal) if joint.proximal in track.poses else None
        for name, joint in result.joints.items()
        for key in (name, f"{name}_centre")
    }
    layers = segment_layers(track, observer) + region_layers(result, dict.fromkeys(result.regions) | carriers)
    for name, joint in result.joints.items():
        if joint.proximal in track.poses:
            fit, colour, pose = joint.fit, COLOURS.get(name, INK), track.relative(observer, joint.proximal)
            layers.append(Layer(f"{label(name)} centre", "points", colour, 8, carried(pose, fit.point[None])))
            if other and name in other:
                layers.append(Layer("The map's centre", "rings", INK, 14, carried(pose, other[name][None])))
            if fit.direction is not None:
                ends = stretch_of(fit.point, fit.direction, 220)[None]
                layers.append(Layer(f"{label(name)} axis", "lines", colour, 5, carried(pose, ends)))
    if result.side and result.joints.keys() & {"hip", "knee"}:
        points = {**result.standing_landmarks, **result.points} | {
            f"{n}_centre": j.fit.point for n, j in result.joints.items()
        }
        poses = {segment: track.relative(observer, segment) for segment in track.poses}
        knee_axis = result.axes["knee"].direction if "knee" in result.axes else None
        layers += bone_layers(result.side, points, poses, result.view_axes, knee_axis)
    readouts = {label(name): angle for name, angle in result.trial_angles[trial].columns.items()}
    return Clip(track.time_s, seen_by(result.view_axes, layers), readouts, result.side or "right")


def shrinking_sphere_clip(result: FunctionalResult, name: str) -> Clip | None:
    """Schwartz's helical axes and candidates, with a frame for each step of the shrinking sphere."""
    joint = result.joints[name]
    if not isinstance(fit := joint.fits.get("schwartz"), SchwartzFit):
        return None
    sphere = fit.sphere
    within = np.linalg.norm(fit.candidates - sphere.centres[:, None], axis=-1) < sphere.radii[:, None]
    kept = np.logical_and.accumulate(within)[..., None]
    points, directions = fit.helical_axes[:_HELICAL_AXES_SHOWN].swapaxes(0, 1)
    nearest = points + directions * np.sum((fit.point - points) * directions, axis=1, keepdims=True)
    axes = nearest[:, None] + 120 * np.stack([-directions, directions], axis=1)
    globe = sphere.centres[:, None, None] + sphere.radii[:, None, None, None] * _globe()
    layers = [
        Layer("Helical axes", "lines", "#c3c7cc", 1, axes[None]),
        Layer("Candidates kept", "points", SKY, 3, np.where(kept, fit.candidates, np.nan)),
        Layer("Dropped", "points", GREY, 2, np.where(kept, np.nan, fit.candidates)),
        Layer("Sphere", "lines", ORANGE, 1.5, globe),
    ]
    for method, answer in joint.fits.items():
        if answer.direction is None:
            layers.append(Layer(METHOD_NAMES[method], "points", COLOURS[method], 13, answer.point[None, None]))
        else:
            ends = stretch_of(answer.point, answer.direction, 260)[None, None]
            layers.append(Layer(METHOD_NAMES[method], "lines", COLOURS[method], 4, ends))
    readouts = {
        "Radius (mm)": sphere.radii,
        "Candidates": sphere.counts,
        "From the mode (mm)": np.linalg.norm(sphere.centres - sphere.mode, axis=1),
    }
    focus = (fit.point + 70 * np.vstack([np.eye(3), -np.eye(3)])) @ result.view_axes.T
    steps = np.arange(1, len(sphere.radii) + 1)
    return Clip(steps, seen_by(result.view_axes, layers), readouts, result.side or "right", clock="Step", focus=focus)


def _globe() -> Array:
    """Three great circles of the unit sphere, as lines (lines, 2, 3)."""
    turn = np.linspace(0, 2 * np.pi, 49)
    circle = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    return np.concatenate([np.roll(chained(circle), shift, axis=2) for shift in range(3)])


VIEW = View(
    functional_clip,
    {REGIONS_TITLE: confidence_regions, "Knee crosstalk": knee_crosstalk, "Joint angles over time": angle_curves},
    (*coordinates_of("hip"), *coordinates_of("knee")),
)
