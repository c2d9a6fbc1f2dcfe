"""The ankle's figures (Figs. 3, 4 and 6 of the paper) and its animation."""

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.analyses.ankle.result import AnkleResult
from labkit.fits import AnkleModel
from labkit.methods.ankle.coordinates import PARAMETERS
from labkit.poses import transform_points
from labkit.poses.transforms import make_pose, unit
from labkit.report.plots.angles import angle_curves
from labkit.report.plots.ankle_prior import ankle_prior
from labkit.report.plots.regions import cone_rim, region_layers, shade
from labkit.report.plots.style import COLOURS, GREY, INK, PALE, new_figure, tidy
from labkit.report.scene.bones import bone_layers
from labkit.report.scene.clip import Clip, Layer, cluster_layers, seen_by, stretch_of
from labkit.report.view import View

_AXIS_LENGTH_MM = 200.0

# A schematic right foot of length one, with the back of the heel at the origin.
FROM_THE_SIDE = np.array([  # forward, up
    (0.06, 0.85), (0.09, 0.60), (0.09, 0.42), (0.05, 0.27), (0.00, 0.15), (-0.01, 0.06), (0.04, 0.00), (0.20, -0.005),
    (0.40, 0.03), (0.60, 0.005), (0.78, -0.005), (0.98, 0.00), (1.02, 0.04), (0.97, 0.09), (0.78, 0.13), (0.58, 0.22),
    (0.42, 0.32), (0.37, 0.45), (0.38, 0.65), (0.40, 0.85),
])  # fmt: skip
FROM_ABOVE = np.array([  # lateral, forward
    (0.00, 0.00), (0.08, 0.00), (0.13, 0.12), (0.14, 0.32), (0.19, 0.52), (0.22, 0.70), (0.18, 0.84), (0.08, 0.95),
    (-0.03, 1.01), (-0.13, 1.01), (-0.17, 0.88), (-0.19, 0.72), (-0.13, 0.52), (-0.11, 0.33), (-0.13, 0.13),
    (-0.08, 0.00), (0.00, 0.00),
])  # fmt: skip


def ankle_projections(result: AnkleResult) -> Figure:
    """Both axes, 200 mm of each, from the side and from above, on a schematic foot (Fig. 6)."""
    heel, length = _footprint(result)
    flip = _unmirrored(result)
    figure = new_figure(8.6, 3.9)
    side, top = figure.subplots(1, 2, width_ratios=[3, 2])
    side.fill(*(length * rounded(FROM_THE_SIDE)).T, facecolor=PALE, edgecolor=GREY)
    top.fill(*(length * rounded(FROM_ABOVE) * flip[:2]).T, facecolor=PALE, edgecolor=GREY)

    model, standing = result.fit.model, result.fit.standing
    for axes, plane in ((side, [1, 2]), (top, [0, 1])):

        def projected(points: Array, plane: list[int] = plane) -> Array:
            return ((points - heel) * flip)[:, plane].T

        axes.plot(*projected(standing.foot), "o", color=COLOURS["foot"], markersize=5, label="Foot markers")
        for name, ends in zip(("talocrural", "subtalar"), _axis_ends(model), strict=True):
            semi_axes = result.regions[name].semi_axes() @ standing.ankle_from_lab.T
            rim = np.vstack([np.zeros(3), cone_rim(unit(ends[1] - ends[0]), semi_axes)]) * _AXIS_LENGTH_MM / 2
            for half in (rim, -rim):
                shade(axes, projected(ends.mean(axis=0) + half).T, COLOURS[name])
            axes.plot(*projected(ends), color=COLOURS[name], linewidth=2.5, label=f"{name.capitalize()} axis")
        normal = np.array([model.talocrural_point, model.subtalar_point])
        axes.plot(*projected(normal), ".-", color=INK, linewidth=1, markersize=4, label="Common normal")
        axes.set_aspect("equal", adjustable="datalim")
    tidy(side, "Forward of the heel (mm)", "Height (mm)", "From the side, with 95% cones (the outline is schematic)")
    tidy(top, "To the right (mm)", "Forward of the heel (mm)", f"From above, {result.side} foot")
    side.legend(frameon=False, fontsize=9, loc="upper right")
    return figure


def ankle_angle_plane(result: AnkleResult) -> Figure:
    """β against α in every recorded frame (Fig. 3), and in the frames that were fitted (Fig. 4)."""
    fit = result.fit
    kept = fit.model.joint_angles(fit.motion.shank_from_foot[fit.used_frames])
    figure = new_figure(8.6, 3.3)
    before, after = figure.subplots(1, 2, sharex=True, sharey=True)
    before.plot(*result.unfiltered_angles.T, ".", color=GREY, markersize=2)
    after.plot(*kept.T, ".", color=INK, markersize=4)
    alpha = "Talocrural angle α, dorsiflexion (°)"
    tidy(before, alpha, "Subtalar angle β, supination (°)", f"As recorded: {fit.motion.found.sum()} frames")
    tidy(after, alpha, title=f"As fitted: {len(kept)} frames")
    return figure


def ankle_clip(result: AnkleResult, trial: int, other: AnkleModel | None = None) -> Clip:
    """One trial as the shank sees it. With `other`, that model is shown and the fitted axes become thin lines."""
    motion, model, standing = result.motions[trial], other or result.fit.model, result.fit.standing
    angles = model.joint_angles(motion.shank_from_foot)
    pose = model.foot_pose(angles)
    predicted = transform_points(pose, standing.foot)
    talocrural, subtalar = _axis_ends(model)
    poses = {"shank": np.eye(4)[None], "foot": motion.shank_from_foot}
    bones = bone_layers("right", _bone_points(result), poses, np.eye(3))  # a left leg is mirrored below
    layers = [
        *cluster_layers("Shank", COLOURS["shank"], motion.shank_markers),
        *cluster_layers("Foot, measured", COLOURS["foot"], motion.foot_markers),
        Layer("Foot, predicted", "rings", INK, 17, predicted),
        *bones,
        Layer("Talocrural axis", "lines", COLOURS["talocrural"], 5, talocrural[None, None]),
        Layer("Subtalar axis", "lines", COLOURS["subtalar"], 5, transform_points(pose, subtalar)[:, None]),
    ]
    if not other:
        to_lab = make_pose(standing.ankle_from_lab.T, np.zeros(3))
        carriers = {"talocrural": to_lab.T[None], "subtalar": pose @ to_lab.T}
        layers += region_layers(result, dict.fromkeys(result.regions) | carriers, _AXIS_LENGTH_MM)
    else:
        best = result.fit.model
        talocrural, subtalar = _axis_ends(best)
        subtalar = transform_points(best.foot_pose(best.joint_angles(motion.shank_from_foot)), subtalar)
        both = np.stack([np.broadcast_to(talocrural, subtalar.shape), subtalar], axis=1)
        layers.append(Layer("The fit's axes", "lines", INK, 1.5, both))
    squares = np.ma.masked_invalid((predicted - motion.foot_markers) ** 2).mean(axis=(1, 2))
    readouts = {"α (°)": angles[:, 0], "β (°)": angles[:, 1], "Error (mm)": np.sqrt(np.ma.filled(squares, np.nan))}
    layers = seen_by(np.diag(_unmirrored(result)), layers)
    focus = np.concatenate([layer.extent() for layer in layers if "shank bones" not in layer.name])
    return Clip(result.trial_angles[trial].time_s, layers, readouts, result.side or "right", focus=focus)


def _bone_points(result: AnkleResult) -> dict[str, Array]:
    """The landmarks, with the heel from the foot's outline if there is none."""
    return {"heel": _footprint(result)[0] + [0, 0, 30], **result.foot_landmarks}


def _axis_ends(model: AnkleModel) -> tuple[Array, Array]:
    return (
        stretch_of(model.talocrural_point, model.talocrural_axis, _AXIS_LENGTH_MM),
        stretch_of(model.subtalar_point, model.subtalar_axis, _AXIS_LENGTH_MM),
    )


def _unmirrored(result: AnkleResult) -> Array:
    """Factors that turn lateral into right, so that a left foot looks like one."""
    return np.array([-1.0 if result.side == "left" else 1.0, 1.0, 1.0])


def _footprint(result: AnkleResult) -> tuple[Array, float]:
    """A guess at the floor under the back of the heel, and at the foot's length. It only places the outline."""
    foot = result.fit.standing.foot
    heel, toe = result.foot_landmarks.get("heel"), result.foot_landmarks.get("toe")
    if heel is None or toe is None:
        heel, length = foot.mean(axis=0) - np.array([0, 110, 0]), 250.0
    else:
        length = 1.15 * float(toe[1] - heel[1])
    lowest = min(foot[:, 2].min(), heel[2])
    return np.array([heel[0], heel[1], 0.0 if 0 < lowest < 70 else lowest - 30]), length


def rounded(line: Array, passes: int = 3) -> Array:
    """A line with its corners cut off again and again."""
    for _ in range(passes):
        cuts = np.stack([0.75 * line[:-1] + 0.25 * line[1:], 0.25 * line[:-1] + 0.75 * line[1:]], axis=1)
        line = np.vstack([line[0], cuts.reshape(-1, 2), line[-1]])
    return line


VIEW = View(
    ankle_clip,
    {
        "The two axes on an outline of the foot": ankle_projections,
        "The data, the prior and the answer": ankle_prior,
        "The subtalar angle against the talocrural, before and after resampling": ankle_angle_plane,
        "Two-axis and Cardan angles over time": angle_curves,
    },
    PARAMETERS,
)
