"""The Q map as a heat map with contours."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from labkit._types import Array
from labkit.fits import QMap
from labkit.quality.intervals import REACH
from labkit.quality.labels import parameter_label
from labkit.report.plots.style import ORANGE, VERMILION, new_figure, tidy

_LEVELS_ABOVE_BEST = np.array([1.02, 1.1, 1.25, 1.5, 2, 3, 5, 10])


def q_map_figure(q_map: QMap[Any]) -> Figure:
    """The fit error over the map's two parameters, with contours and the optimum."""
    figure = new_figure(5.6, 4.4)
    draw_q_map(figure, q_map)
    return figure


def draw_q_map(figure: Figure, q_map: QMap[Any]) -> None:
    axes = figure.subplots()
    errors = np.ma.masked_invalid(q_map.fit_error_mm)
    cells = axes.pcolormesh(q_map.x, q_map.y, errors, shading="nearest", cmap="viridis")
    figure.colorbar(cells, label="Fit error (mm)")
    levels = max(errors.min(), errors.max() / 20) * _LEVELS_ABOVE_BEST
    if len(levels := levels[(levels > errors.min()) & (levels < errors.max())]):
        contours = axes.contour(q_map.x, q_map.y, errors, levels, colors="white", linewidths=0.7)
        roomy = levels[levels > errors.min() + 0.05 * np.ptp(errors)]  # the innermost contours have no room for labels
        axes.clabel(contours, roomy if len(roomy) else levels[-1:], fmt="%.2f", fontsize=8)
    limits = axes.axis()
    axes.plot(*q_map.optimum, "*", color="white", markeredgecolor="black", markersize=14, label="The fit")
    if q_map.covariance is not None and np.isfinite(q_map.covariance).all():
        axes.plot(
            *ellipse(np.array(q_map.optimum), q_map.covariance).T,
            "--",
            color=ORANGE,
            linewidth=1.8,
            label="Its 95% region",
        )
    if not q_map.converged.all():
        rows, columns = np.nonzero(~q_map.converged)
        axes.plot(q_map.x[columns], q_map.y[rows], "x", color=VERMILION, markersize=4, label="Not converged")
    axes.axis(limits)
    # A legend of the axes that is wider than they are would narrow them at every redraw.
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, frameon=False, fontsize=9, borderaxespad=0.1)
    tidy(axes, *q_map_labels(q_map))


def q_map_labels(q_map: QMap[Any]) -> list[str]:
    """Of its two parameters."""
    return [parameter_label(f"{n}_{unit}") for n, unit in zip((q_map.x_name, q_map.y_name), q_map.units, strict=True)]


def ellipse(centre: Array, covariance: Array) -> Array:
    """Points (97, 2) on the edge of a 95% region in a plane."""
    variances, directions = np.linalg.eigh(covariance)
    turn = np.linspace(0, 2 * np.pi, 97)
    semi_axes = REACH[2] * np.sqrt(np.maximum(variances, 0)) * directions
    return centre + np.column_stack([np.cos(turn), np.sin(turn)]) @ semi_axes.T
