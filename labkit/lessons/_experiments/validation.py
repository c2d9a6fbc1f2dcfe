"""Lesson 11: how far a real knee's finite helical axes stray from one hinge."""

import numpy as np

from labkit.lessons._panel import Slider, View, setup
from labkit.lessons._shortcuts import one_plot, rms, track
from labkit.poses import helical_axes, relative_pose
from labkit.report.plots.style import GREY, VERMILION
from labkit.simulate import LegAnatomy, SimulatedPerson

_DEEPEST_DEG = 100


@setup(
    screw_home=Slider("Screw-home twist (°)", 0, 0, 20),
    noise=Slider("Marker noise (mm)", 0, 0, 2, 0.1),
    step=Slider("Flexion in each step (°)", 10, 2, 40),
)
def moving_axis(screw_home: float, noise: float, step: float) -> View:
    person = SimulatedPerson(right=LegAnatomy(screw_home=screw_home))
    angles = np.zeros((_DEEPEST_DEG + 1, 7))
    angles[:, 3] = np.arange(_DEEPEST_DEG + 1)  # a frame for each degree of knee flexion
    standing, trial = person.standing(1), person.record({"right": angles}, noise_mm=noise)
    thigh, shank = (track(standing, trial, person.segments("right")[name]) for name in ("thigh", "shank"))
    thigh_from_shank, frames = relative_pose(thigh, shank), round(step)

    directions = helical_axes(thigh_from_shank[:-frames], thigh_from_shank[frames:]).direction
    cosines = np.abs(directions @ person.axes("right")["knee"][1])
    apart = np.degrees(np.arccos(np.minimum(cosines, 1)))

    figure, axes = one_plot("Knee flexion in the middle of the step (°)", "Angle from the flexion axis (°)")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(np.arange(len(apart)) + frames / 2, apart, "o", color=VERMILION, markersize=3)
    axes.set(xlim=(0, _DEEPEST_DEG), ylim=(-1, 45))
    return View({"RMS angle from the hinge (°)": rms(apart), "Largest angle (°)": apart.max()}, figure=figure)
