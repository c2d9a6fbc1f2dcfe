"""Lesson 6: move a two-hinge ankle, place its axes by hand, and map the fit error."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from labkit import _markup
from labkit._types import Array
from labkit.figures import q_map_figure
from labkit.fits import AnkleFit, fit_ankle
from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shapes import box, dots, foot, lines, moved
from labkit.lessons._shortcuts import cluster, legend_above, track
from labkit.methods.ankle.model import CLINICAL_ANGLES
from labkit.poses import cardan_angles, transform_points
from labkit.report.plots.style import COLOURS, GREY, INK
from labkit.report.scene.clip import Layer, carried, stretch_of
from labkit.simulate import SimulatedAnkle, ankle_grid, ankle_movements

_HIDDEN = SimulatedAnkle(35, 15, 12, 10, axis_gap=12)
_FOOT = foot((0, -70, 0))
_SHANK = lines("Shank", COLOURS["shank"], 4, [(0, 0, 85), (0, 0, 230)])
_FOCUS = box((-100, -100, -50), (100, 190, 200))
_OPTIMISED = "the optimiser's axes"
_TITLES = [name.replace("_", " ").capitalize() + " (°)" for name in CLINICAL_ANGLES]


def _fit(ankle: SimulatedAnkle, angles: ArrayLike, noise: float, fixed: Mapping[str, float] | None = None) -> AnkleFit:
    trial, standing = ankle.record(angles, noise_mm=noise), ankle.standing(1)
    moving = cluster(trial, ankle.SHANK), cluster(trial, ankle.FOOT)
    still = cluster(standing, ankle.SHANK)[0], cluster(standing, ankle.FOOT)[0]
    return fit_ankle(*moving, *still, model="12-parameter", fixed=fixed, resample_frames=0)


def hidden_ankle_fit(angles: Mapping[str, float] | None = None) -> AnkleFit:
    """The fit to the ankle that students search by hand, with its four angles held or free."""
    return _fit(_HIDDEN, ankle_grid(), 0.3, angles)


@setup(
    _FOCUS,
    alpha=Slider("α, dorsiflexion (°)", 0, -40, 20),
    beta=Slider("β, supination (°)", 0, -25, 25),
    inclination=Slider(_TITLES[0], 42, 0, 80),
    deviation=Slider(_TITLES[1], 23, -20, 50),
)
def two_hinges(alpha: float, beta: float, inclination: float, deviation: float) -> View:
    ankle = SimulatedAnkle(inclination, deviation, 8, 6, axis_gap=12)
    pose = track(ankle.standing(1), ankle.record([[alpha, beta]]), ankle.FOOT)[0]
    talocrural, subtalar = (stretch_of(*ankle.axes()[name], 240) for name in ("talocrural", "subtalar"))
    layers = [
        _SHANK,
        lines("_neutral", GREY, 0.8, _FOOT),
        lines("Foot", COLOURS["foot"], 2.5, moved(pose, _FOOT)),
        lines("Talocrural axis", COLOURS["talocrural"], 5, talocrural),
        lines("Subtalar axis", COLOURS["subtalar"], 5, moved(pose, subtalar)),
    ]
    names = "Cardan dorsiflexion (°)", "Cardan inversion (°)", "Cardan internal rotation (°)"
    return View(dict(zip(names, cardan_angles(pose, "XYZ"), strict=True)), layers)


@cache
def _optimised() -> AnkleFit:
    return hidden_ankle_fit()


@cache
def _circling() -> tuple[Array, Array]:
    """The hidden ankle's poses and foot markers in one circumduction."""
    trial = _HIDDEN.record(ankle_movements(20)["circumduction"][:40])
    return track(_HIDDEN.standing(1), trial, _HIDDEN.FOOT), cluster(trial, _HIDDEN.FOOT)


@setup(
    _FOCUS,
    subtalar_inclination=Slider(_TITLES[0], 0, -10, 70),
    subtalar_deviation=Slider(_TITLES[1], 0, -30, 50),
    talocrural_inclination=Slider(_TITLES[2], 0, -20, 30),
    talocrural_deviation=Slider(_TITLES[3], 0, -20, 30),
    axes=Choice("Show", ["my axes", _OPTIMISED]),
)
def axes_by_hand(axes: str, **angles: float) -> View:
    fit = _optimised() if axes == _OPTIMISED else hidden_ankle_fit(angles)
    model, (poses, measured) = fit.model, _circling()
    modelled = model.foot_pose(model.joint_angles(poses))
    predicted = transform_points(modelled, fit.standing.foot)
    subtalar = stretch_of(model.subtalar_point, model.subtalar_axis, 240)[None]
    layers = [
        _SHANK,
        Layer("_foot", "lines", GREY, 1, carried(poses, _FOOT)),
        dots("Measured markers", COLOURS["foot"], 5, measured),
        dots("Predicted", INK, 3, predicted),
        lines("_errors", INK, 1, np.stack([measured, predicted], axis=2)),
        lines(
            "Talocrural axis", COLOURS["talocrural"], 5, stretch_of(model.talocrural_point, model.talocrural_axis, 240)
        ),
        Layer("Subtalar axis", "lines", COLOURS["subtalar"], 5, carried(modelled, subtalar)),
    ]
    q = fit.fit_error_mm**2 * fit.motion.foot_markers.size
    rows = [
        [title, f"{angles[name]:z.0f}", f"{model.parameters[name]:.1f}", getattr(_HIDDEN, name)]
        for name, title in zip(CLINICAL_ANGLES, _TITLES, strict=True)
    ]
    table = _markup.table(["", "Mine", "Optimiser", "True"], rows) if axes == _OPTIMISED else ""
    return View({"Q (mm²)": round(q), "Fit error (mm)": fit.fit_error_mm}, layers, extra=table)


@setup(
    pronation=Slider("Range of β (°)", 40, 10, 50, 5),
    flexion=Slider("Range of α (°)", 60, 10, 70, 5),
    skin=Slider("Skin motion (mm)", 0, 0, 3, 0.5),
)
def valley(pronation: float, flexion: float, skin: float) -> View:
    ankle = SimulatedAnkle(42, 23, 8, 6, axis_gap=12, skin_mm=skin, skin_seed=2)
    fit = _fit(ankle, ankle_grid()[::3] * [flexion / 60, pronation / 40], 0.5)
    q_map = fit.q_map(size=13, x_range=(12, 72), y_range=(-7, 53))
    figure = q_map_figure(q_map)
    axes = figure.axes[0]
    axes.plot(42, 23, "P", color=COLOURS["talocrural"], markeredgecolor="white", markersize=11, label="The truth")
    figure.legends.clear()
    legend_above(axes)
    readouts = {
        "Error of the inclination (°)": q_map.optimum[0] - 42,
        "Error of the deviation (°)": q_map.optimum[1] - 23,
        "Fit error (mm)": fit.fit_error_mm,
    }
    return View(readouts, figure=figure)
