"""Lesson 8: errors that more frames do not cure, and a prior."""

import numpy as np

from labkit.fits import score
from labkit.lessons._panel import Slider, View, setup
from labkit.lessons._shapes import circle, dots, lines, rings
from labkit.lessons._shortcuts import legend_above, one_plot, rms, track
from labkit.methods.ankle.model import INMAN
from labkit.poses import relative_pose
from labkit.quality.intervals import REACH
from labkit.report.plots.style import BLUE, GREY, INK, VERMILION
from labkit.simulate import SimulatedLeg, leg_movements

_PEOPLE = 25


@setup(
    24 * np.vstack([np.eye(3), -np.eye(3)]),
    frames=Slider("Frames recorded", 40, 40, 800, 40),
    noise=Slider("Camera noise (mm)", 1, 0, 2, 0.25),
    skin=Slider("Skin motion (mm)", 0, 0, 6, 0.5),
    slow=True,
)
def more_frames(frames: float, noise: float, skin: float) -> View:
    angles = leg_movements()["star_arc"][np.linspace(0, 799, int(frames)).astype(int)]
    errors, residuals = [], []
    for person in range(_PEOPLE):
        leg = SimulatedLeg(skin_mm=skin, skin_seed=person)
        standing, trial = leg.standing(1), leg.record(angles, noise_mm=noise, seed=person)
        fit = score(relative_pose(*(track(standing, trial, leg.segments[name]) for name in ("pelvis", "thigh"))))
        errors.append(fit.point - leg.joints()["hip_centre"])
        residuals.append(fit.residual_mm)
    layers = [
        lines("A femoral head, 48 mm across", GREY, 1.2, [circle((0, 0, 0), normal, 24) for normal in np.eye(3)]),
        rings("True hip", INK, 14, (0, 0, 0)),
        dots(f"SCoRE, {_PEOPLE} people", VERMILION, 8, errors),
    ]
    readouts = {"Distance from the true hip, RMS (mm)": rms(np.linalg.norm(errors, axis=1))}
    return View(readouts | {"Residual (mm)": float(np.mean(residuals))}, layers)


def weighed(measured: float, sd: float, prior_mean: float, prior_sd: float) -> tuple[float, float]:
    """The mean and SD that a measurement and a prior give together."""
    share = sd**2 / (sd**2 + prior_sd**2)
    return share * prior_mean + (1 - share) * measured, prior_sd * np.sqrt(share)


@setup(measured=Slider("The data say (°)", 0, -30, 70), sd=Slider("With an SD of (°)", 16, 1, 40))
def prior(measured: float, sd: float) -> View:
    population = INMAN["subtalar_deviation"]
    both = weighed(measured, sd, *population)
    angle = np.linspace(-50, 90, 561)
    figure, axes = one_plot("Subtalar deviation (°)", "Probability density (1/°)")
    curves = {"Inman's ankles": (*population, GREY), "The data": (measured, sd, BLUE), "Together": (*both, VERMILION)}
    for name, (mean, spread, colour) in curves.items():
        density = np.exp(-(((angle - mean) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
        axes.plot(angle, density, color=colour, label=name)
        axes.fill_between(angle, density, color=colour, alpha=0.12)
    axes.set_ylim(bottom=0)
    legend_above(axes)
    readouts = {
        "Estimate (°)": both[0],
        "95% interval, ± (°)": REACH[1] * both[1],
        "The prior's share (%)": 100 * (both[1] / population[1]) ** 2,
    }
    return View(readouts, figure=figure)
