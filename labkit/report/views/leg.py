"""Figures and the animation of the whole leg."""

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import label
from labkit.fits import LegFit
from labkit.inputs.track import Track
from labkit.methods.ankle.model import CLINICAL_ANGLES
from labkit.methods.hip_knee.model import HIP
from labkit.quality.intervals import REACH
from labkit.report.plots.angles import angle_curves
from labkit.report.plots.helical_axes import HELICAL_AXES_TITLE, helical_axes_figure, helical_layers
from labkit.report.plots.regions import REGIONS_TITLE, confidence_regions, region_colour, region_layers
from labkit.report.plots.style import GREY, INK, ORANGE, new_figure, segment_colours, tidy
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import Clip, Layer, carried, cluster_layers, floor_layer, seen_by, stretch_of
from labkit.report.view import View

_AXIS_LENGTH_MM = 180.0
_READOUTS = ("hip_flexion_deg", "hip_adduction_deg", "knee_flexion_deg", "talocrural_deg", "subtalar_deg")


def leg_evidence(result: LegResult) -> Figure | None:
    """Each value with its 95% interval, against what the landmarks alone say."""
    fit, alone = result.fit, result.fit.landmarks_alone
    by_unit = {unit: [name for name in fit.values if name.endswith(unit)] for unit in ("_mm", "_deg")}
    if fit is alone or not result.regions or not (groups := {unit: names for unit, names in by_unit.items() if names}):
        return None
    figure = new_figure(9.4, 1.1 + 0.36 * max(map(len, groups.values())))
    for axes, (unit, names) in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True):
        for leg, shift, colour, title in (
            (alone, -0.15, ORANGE, "Landmarks alone"),
            (fit, 0.15, INK, "With imaging" if fit.imaged else "With the movement"),
        ):
            offsets = [leg.values[name] - alone.values[name] for name in names]
            reach = [REACH[1] * np.sqrt(leg.covariances[name].item()) for name in names]
            axes.errorbar(offsets, np.arange(len(names)) + shift, xerr=reach, fmt="o", ms=4, color=colour, label=title)
        axes.axvline(0, color=GREY, linewidth=0.6, zorder=0)
        axes.set_yticks(range(len(names)), [label(name.removesuffix(unit)) for name in names])
        axes.invert_yaxis()
        tidy(axes, f"From the landmarks' answer ({'mm' if unit == '_mm' else '°'}), with 95% intervals")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    return figure


def leg_clip(result: LegResult, trial: int, other: LegFit | None = None) -> Clip:
    """One trial in the laboratory, or the standing pose if there is none. With `other`, that leg is shown."""
    fit = other or result.fit
    track = result.tracks[trial] if result.tracks else _standing(result)
    motion = fit.track(track.points) if other or not result.tracks else None
    poses, angles = (motion.poses, motion.angles) if motion else (track.poses, result.trial_angles[trial].columns)
    carriers: dict[str, Array | None] = {name: poses[segment] for name, segment in result.carriers().items()}
    knee_axis = fit.axes["knee"][1] if "knee" in fit.axes else None
    layers = bone_layers(
        result.side or "right", {**result.standing_landmarks, **fit.points}, poses, result.view_axes, knee_axis
    )
    for name, colour in segment_colours(track.points).items():
        layers += cluster_layers(label(name), colour, track.points[name])
    for name, segment in result.carriers().items():
        if name in fit.points:
            place = carried(poses[segment], fit.points[name][None])
            layers.append(Layer(label(name), "points", region_colour(name), 8, place))
        else:
            ends = carried(poses[segment], stretch_of(*fit.axes[name], _AXIS_LENGTH_MM)[None])
            layers.append(Layer(f"{label(name)} axis", "lines", region_colour(name), 5, ends))
    if not other:
        layers += region_layers(result, dict.fromkeys(result.regions) | carriers, _AXIS_LENGTH_MM)
        layers += helical_layers(fit, track.points, poses)
    readouts = {label(name): angles[name] for name in _READOUTS if name in angles}
    layers = seen_by(result.view_axes, layers)
    floor = [floor_layer([layer for layer in layers if layer.shape])] if "foot" in poses else []
    return Clip(track.time_s, layers + floor, readouts, result.side or "right")


def _standing(result: LegResult) -> Track:
    standing = result.fit.anatomy.standing
    return Track(
        "standing", np.zeros(1), {name: standing.to_lab(at)[None] for name, at in standing.segments.items()}, {}
    )


VIEW = View(
    leg_clip,
    {
        "What the movement changed": leg_evidence,
        REGIONS_TITLE: confidence_regions,
        HELICAL_AXES_TITLE: helical_axes_figure,
        "Joint angles over time": lambda result: angle_curves(result) if result.trial_angles else None,
    },
    (*HIP, "femur_length", "knee_axis_tilt", "tibia_length", *CLINICAL_ANGLES, "axis_gap"),
    map_size=11,
)
