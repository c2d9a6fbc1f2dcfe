"""Lesson 4: a linear fit by hand, and three ways down a cost surface."""

import numpy as np
from matplotlib.colors import BoundaryNorm

from labkit._types import Array
from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shortcuts import legend_above
from labkit.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, new_figure, tidy

DROP_TIMES_S = np.array([1.0, 2.0, 3.0, 4.0])
DROP_HEIGHTS_M = np.array([29.9720, 24.3944, 15.1640, 2.1590])
"""Tesch (2014), eq. 1.31"""
_RADIUS_MM = 400.0
_MOST_STEPS = 60
_ARRIVED_MM = 0.1
_GRADIENT, _NEWTON, _DAMPED = "Gradient descent", "Gauss-Newton", "Levenberg-Marquardt"


@setup(
    height=Slider("Height h (m)", 28, 25, 40, 0.1),
    speed=Slider("Upward speed v (m/s)", 2, -5, 5, 0.1),
    gravity=Slider("Gravity g (m/s²)", 5, 0, 12, 0.1),
)
def ball_drop(height: float, speed: float, gravity: float) -> View:
    def model(time: Array) -> Array:
        return height + speed * time - gravity * time**2 / 2

    time, predicted = np.linspace(0, 4.3, 50), model(DROP_TIMES_S)
    figure = new_figure(5.6, 4.0)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    above.plot(DROP_TIMES_S, DROP_HEIGHTS_M, "o", color=INK, label="Measured", zorder=3)
    above.plot(time, model(time), color=BLUE, label="Your model")
    above.vlines(DROP_TIMES_S, DROP_HEIGHTS_M, predicted, color=VERMILION, label="Residuals")
    above.set_ylim(-12, 42)
    below.axhline(0, color=GREY, linewidth=0.6)
    below.bar(DROP_TIMES_S, predicted - DROP_HEIGHTS_M, 0.15, color=VERMILION)
    tidy(above, y_label="Height (m)")
    tidy(below, "Time (s)", "Residual (m)")
    legend_above(above)
    return View({"Sum of squares S (m²)": np.sum((predicted - DROP_HEIGHTS_M) ** 2)}, figure=figure)


@setup(
    method=Choice("Method", [_GRADIENT, _NEWTON, _DAMPED]),
    start_x=Slider("Start, x (mm)", 400, -600, 600, 20),
    start_y=Slider("Start, y (mm)", -200, -900, 300, 20),
    arc=Slider("Arc of the swing (°)", 60, 10, 180, 5),
    steps=Slider("Steps to draw", _MOST_STEPS, 0, _MOST_STEPS),
)
def descent(method: str, start_x: float, start_y: float, arc: float, steps: float) -> View:
    angles = np.radians(np.linspace(-arc / 2, arc / 2, 15))
    markers = _RADIUS_MM * np.column_stack([np.sin(angles), -np.cos(angles)])
    markers += np.random.default_rng(1).normal(0, 1, markers.shape)
    path, rejected = _descend(method, np.array([start_x, start_y]), markers, int(steps))

    x, y = np.meshgrid(np.linspace(-700, 700, 141), np.linspace(-1000, 400, 141))
    figure = new_figure(5.8, 4.8)
    axes = figure.subplots()
    errors = np.sqrt(np.mean(_residuals(np.dstack([x, y]), markers) ** 2, axis=-1))
    levels = [1, 3, 10, 20, 40, 70, 100, 150, 200, 300, 400, 700]
    surface = axes.contourf(x, y, errors.clip(1.001, 699), levels, norm=BoundaryNorm(levels, 256), cmap="Blues_r")
    axes.contour(x, y, errors, levels, colors="white", linewidths=0.4)
    figure.colorbar(surface, label="RMS residual (mm)", ticks=[1, 10, 40, 100, 200, 400], format="%g").minorticks_off()
    axes.plot(*markers.T, ".", color=GREEN, markeredgecolor=INK, markeredgewidth=0.4, markersize=8, label="Marker")
    axes.plot(0, 0, "*", color="white", markeredgecolor=INK, markersize=12, label="True hip")
    axes.plot(*path.T, ".-", color=VERMILION, linewidth=1.3, label="Steps")
    axes.plot(*path[0], "s", color=ORANGE, markeredgecolor=INK, label="Start")
    axes.set(xlim=(-700, 700), ylim=(-1000, 400), aspect="equal")
    tidy(axes, "Trial centre, x (mm)", "Trial centre, y (mm)")
    legend_above(axes, 4)
    readouts = {
        "Steps taken": len(path) - 1,
        **({"Steps tried and rejected": rejected} if method == _DAMPED else {}),
        "Longest step (mm)": np.linalg.norm(np.diff(path, axis=0), axis=1).max(initial=0),
        "RMS residual at the end (mm)": np.sqrt(np.mean(_residuals(path[-1], markers) ** 2)),
        "Distance from the true hip (mm)": float(np.linalg.norm(path[-1])),
    }
    return View(readouts, figure=figure)


def _residuals(centres: Array, markers: Array) -> Array:
    return np.linalg.norm(markers - centres[..., None, :], axis=-1) - _RADIUS_MM


def _descend(method: str, start: Array, markers: Array, most: int) -> tuple[Array, int]:
    """The points (steps + 1, 2) on the way down, and how many steps were rejected."""
    path, damping, rejected = [start], 1.0 if method == _DAMPED else 0.0, 0
    while len(path) <= most:
        residuals = _residuals(path[-1], markers)
        jacobian = (path[-1] - markers) / (residuals + _RADIUS_MM)[:, None]
        gradient, curvature = jacobian.T @ residuals, jacobian.T @ jacobian
        newton = np.linalg.lstsq(jacobian, -residuals)[0]
        if np.linalg.norm(newton) < _ARRIVED_MM:
            break
        if method == _GRADIENT:
            step = -gradient / len(markers)
        else:
            step = -np.linalg.pinv(curvature + damping * np.diag(np.diag(curvature))) @ gradient
        if damping and np.sum(_residuals(path[-1] + step, markers) ** 2) > residuals @ residuals:
            damping, rejected = 10 * damping, rejected + 1
        else:
            damping /= 10
            path.append(path[-1] + step)
    return np.array(path), rejected
