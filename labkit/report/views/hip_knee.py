"""Figures and the animation of the hip and knee fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from labkit.analyses.hip_knee.result import HipKneeResult
from labkit.analyses.result import label
from labkit.inputs.track import titles
from labkit.methods.hip_knee.model import HIP, HIP_KNEE, tibia_in_shank
from labkit.poses import transform_points
from labkit.report.plots.angles import angle_curves
from labkit.report.plots.regions import REGIONS_TITLE, confidence_regions, region_layers
from labkit.report.plots.style import BLUE, COLOURS, GREY, INK, new_figure, tidy
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import Clip, Layer, carried, chained, seen_by, segment_layers
from labkit.report.view import View


def hip_knee_residuals(result: HipKneeResult) -> Figure:
    """The shank's residuals in each fitted frame, and knee flexion to read them against."""
    fit = result.fit.chain_fit
    figure = new_figure(9.4, 3.8)
    panels = figure.subplots(3, sharex=True)
    series = {
        "Position (mm)": fit.position_error_mm,
        "Orientation (°)": fit.orientation_error_deg,
        "Knee flexion (°)": fit.joint_values[:, 3],
    }
    for axes, (name, values) in zip(panels, series.items(), strict=True):
        axes.plot(values, color=COLOURS["knee"] if axes is panels[2] else INK, linewidth=0.9)
        shade = {"transform": axes.get_xaxis_transform(), "color": GREY, "alpha": 0.18, "linewidth": 0}
        axes.fill_between(np.arange(len(values)), 0, 1, where=result.fit.locked, **shade)
        title = "Residuals of the shank. In the shaded frames knee rotation is locked" * (axes is panels[0])
        tidy(axes, "Frame of the joined trials" * (axes is panels[2]), name, title)
        axes.yaxis.label.set_size(9)
    return figure


def thigh_artefact(result: HipKneeResult, trial: str | None = None) -> Figure | None:
    """The thigh markers' twist and forward shift on the bone, beside hip rotation (Figs. 3.5-3.7).

    By default it shows the trial with the most hip rotation.
    """
    known = {name: a for name, a in result.thigh_artefact.items() if np.isfinite(a.on_femur).any()}
    if not known:
        return None
    trial = trial or max(known, key=lambda name: float(np.nanstd(known[name].hip_rotation_deg)))
    artefact, time = known[trial], result.tracks[titles(result.tracks).index(trial)].time_s
    correlations = artefact.correlations()
    figure = new_figure(9.4, 4.6)
    panels = figure.subplots(3, sharex=True)
    panels[0].plot(time, artefact.hip_rotation_deg, color=COLOURS["hip"])
    tidy(panels[0], "", "Hip rotation (°)", f"Soft-tissue artefact of the thigh in {trial}")
    for column, (axes, name) in enumerate(zip(panels[1:], ("Twist (°)", "Forward (mm)"), strict=True)):
        views = (("Against the model's femur", artefact.on_femur, INK), ("From the shank", artefact.on_shank, BLUE))
        for (title, slip, colour), r in zip(views, correlations[:, column], strict=True):
            axes.plot(time, slip[:, column], color=colour, linewidth=1.2, label=f"{title}, r = {r:.3f}")
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
        tidy(axes, "Time (s)" * column, name)
    return figure


def hip_knee_clip(result: HipKneeResult, trial: int, other: Mapping[str, float] | None = None) -> Clip:
    """One trial as the pelvis sees it, with the model's bones. With `other`, the leg has those parameters."""
    track, frames = result.tracks[trial], result.fit.leg
    fit = (
        result.fit.with_parameters(other).apply(track.relative("pelvis", "shank"))
        if other
        else result.trial_fits[trial]
    )
    knee, shank = (
        frames.lab_from_pelvis @ frames.chain.pose(fit.parameters, fit.joint_values, until)
        for until in ("knee_axis_tilt", None)
    )
    hip = transform_points(frames.lab_from_pelvis, [fit.parameters[name] for name in HIP])
    centres = np.stack([np.broadcast_to(hip, (len(knee), 3)), knee[:, :3, 3], shank[:, :3, 3]], axis=1)
    layers = [
        *segment_layers(track, "pelvis"),
        Layer("Shank, predicted", "rings", INK, 16, transform_points(shank, frames.shank_points)),
        Layer("Femur and tibia", "lines", INK, 3, chained(centres)),
        Layer("Hip centre", "points", COLOURS["hip"], 8, hip[None, None]),
        Layer("Knee axis", "lines", COLOURS["knee"], 5, carried(knee, np.array([[[0, 0, -90.0], [0, 0, 90.0]]]))),
    ]
    femur = knee @ np.linalg.inv(frames.lab_from_shank @ tibia_in_shank(fit.parameters))
    poses = {"pelvis": np.eye(4)[None], "thigh": femur, "shank": track.relative("pelvis", "shank")}
    layers += bone_layers(frames.side, {**result.standing_landmarks, **result.points}, poses, result.view_axes)
    if not other:
        carriers = {"hip_centre": np.eye(4)[None], "knee_centre": femur, "knee": femur}
        layers += region_layers(result, dict.fromkeys(result.regions) | carriers, 180)
    readouts = {label(f"{name}_deg"): angle for name, angle in zip(HIP_KNEE.joints, fit.joint_values.T, strict=True)}
    return Clip(track.time_s, seen_by(result.view_axes, layers), readouts, frames.side)


VIEW = View(
    hip_knee_clip,
    {
        REGIONS_TITLE: confidence_regions,
        "Joint angles over time": angle_curves,
        "Residuals of the fit": hip_knee_residuals,
        "Soft-tissue artefact of the thigh": thigh_artefact,
    },
    tuple(dict.fromkeys(["hip_up", "femur_length", *HIP_KNEE.parameters])),
    map_size=11,
)
