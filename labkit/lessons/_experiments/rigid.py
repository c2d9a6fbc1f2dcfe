"""Lesson 2: what noise, the filter and skin do to a cluster's pose."""

import numpy as np

from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shapes import box, dots, lines
from labkit.lessons._shortcuts import cluster, legend_above, one_plot, rms
from labkit.poses import fit_poses, lowpass, transform_points
from labkit.poses.helical import rotation_vectors
from labkit.report.plots.style import BLUE, COLOURS, GREY, INK, ORANGE, VERMILION, new_figure, tidy
from labkit.report.scene.clip import edges
from labkit.simulate import SimulatedAnkle, ankle_movements
from labkit.simulate.skin import SkinShape

_SKINS: dict[str, SkinShape] = {"each by itself": "linear", "together, on a plate": "plate"}


@setup(
    box((-60, -130, -190), (60, 130, 190)),
    length=Slider("Cluster length (mm)", 200, 30, 300, 10),
    width=Slider("Cluster width (mm)", 60, 10, 200, 5),
    noise=Slider("Camera noise (mm)", 2, 0, 5, 0.25),
)
def noisy_cluster(length: float, width: float, noise: float) -> View:
    reference = np.array([[0, -width / 3, length / 2], [0, -width / 3, -length / 2], [0, 2 * width / 3, 0]])
    measured = reference + noise * np.random.default_rng(0).normal(size=(400, 3, 3))
    fit = fit_poses(reference, measured)
    far = np.array([[0, 0, -180], [0, -130, 0]])
    rebuilt = transform_points(fit.lab_from_segment, far)
    layers = [
        dots("Measured markers", BLUE, 3, measured),
        lines("_cluster", BLUE, 2, edges(reference)),
        dots("Point below, rebuilt", ORANGE, 3, rebuilt[:, 0]),
        dots("Point behind, rebuilt", VERMILION, 3, rebuilt[:, 1]),
        lines("_arms", GREY, 1, [[(0, 0, 0), point] for point in far]),
    ]
    wobble = rotation_vectors(fit.lab_from_segment).std(axis=0)
    scatter = np.sqrt(rebuilt.var(axis=0).sum(axis=1))
    readouts = {
        "Wobble about x, square to the cluster (°)": wobble[0],
        "Wobble about y, along its width (°)": wobble[1],
        "Wobble about z, along its length (°)": wobble[2],
        "Scatter of the point 180 mm below (mm)": scatter[0],
        "Scatter of the point 130 mm behind (mm)": scatter[1],
        "Rigid-body error (mm)": fit.rigidity_mm,
    }
    return View(readouts, layers)


@setup(
    cutoff=Slider("Cut-off (Hz)", 40, 1, 60),
    noise=Slider("Camera noise (mm)", 2, 0, 4, 0.25),
    speed=Slider("Movement (cycles/s)", 2, 0.5, 6, 0.5),
)
def smoothing(cutoff: float, noise: float, speed: float) -> View:
    time = np.arange(-200, 400) / 200
    phase = 2 * np.pi * speed * time
    truth = 20 * np.sin(phase) + 5 * np.sin(2 * phase)
    measured = truth[:, None, None] + noise * np.random.default_rng(0).normal(size=(len(time), 1, 3))
    smooth = lowpass(measured, 200, cutoff)[:, 0, 0]
    shown = (time >= 0) & (time <= 1)
    figure, axes = one_plot("Time (s)", "Marker position (mm)")
    axes.plot(time[shown], measured[shown, 0, 0], ".", color=GREY, markersize=3, label="Measured")
    axes.plot(time[shown], truth[shown], "--", color=INK, linewidth=1, label="True")
    axes.plot(time[shown], smooth[shown], color=VERMILION, label="Filtered")
    axes.set_ylim(-35, 35)
    legend_above(axes)
    errors = {"before": measured[:, 0, 0] - truth, "after": smooth - truth}
    return View({f"Error {when} filtering (mm)": rms(error[shown]) for when, error in errors.items()}, figure=figure)


@setup(
    noise=Slider("Camera noise (mm)", 0.5, 0, 2, 0.25),
    skin=Slider("Skin motion (mm)", 0, 0, 4, 0.25),
    how=Choice("The markers slip", list(_SKINS)),
)
def slipping_skin(noise: float, skin: float, how: str) -> View:
    ankle = SimulatedAnkle(skin_mm=skin, skin_shape=_SKINS[how], skin_seed=3)
    trial = ankle.record(ankle_movements(50)["circumduction"], rate=50, noise_mm=noise)
    fit = fit_poses(cluster(ankle.standing(1), ankle.SHANK)[0], cluster(trial, ankle.SHANK))
    turns = rotation_vectors(fit.lab_from_segment)
    figure = new_figure(5.6, 4.0)
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    for name, turn in zip("xyz", turns.T, strict=True):
        above.plot(trial.time_s, turn, color=COLOURS[name], linewidth=1.2, label=f"About {name}")
    below.plot(trial.time_s, fit.error_mm, color=INK, linewidth=1.2)
    tidy(above, y_label="Shank's false\nrotation (°)")
    tidy(below, "Time (s)", "Rigid-body\nerror (mm)")
    reach = max(5.0, 1.05 * float(np.abs(turns).max()))
    above.set_ylim(-reach, reach)
    below.set_ylim(0, max(4.0, 1.05 * float(fit.error_mm.max())))
    legend_above(above)
    readouts = {"False rotation, RMS (°)": rms(np.linalg.norm(turns, axis=1)), "Rigid-body error (mm)": fit.rigidity_mm}
    return View(readouts, figure=figure)
