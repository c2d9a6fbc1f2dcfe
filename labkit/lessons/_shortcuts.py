"""Three chores that every lesson has."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses import fit_poses, standing_reference
from labkit.recordings import Trial
from labkit.report.plots.style import BLUE, GREEN, INK, ORANGE, PURPLE, VERMILION, new_figure, tidy


def cluster(trial: Trial, names: Iterable[str]) -> Array:
    """The named markers of a trial as one array (frames, markers, 3).

    Examples
    --------
    >>> from labkit.simulate import SimulatedAnkle
    >>> ankle = SimulatedAnkle()
    >>> cluster(ankle.standing(10), ankle.FOOT).shape
    (10, 3, 3)
    """
    paths = [] if isinstance(names, str) else [trial.markers[name] for name in names]
    if not paths:
        raise LabkitError(f"a cluster needs a list of marker names, not {names!r}.")
    return np.stack(paths, axis=1)


def track(standing: Trial, trial: Trial, names: Iterable[str]) -> Array:
    """The poses (frames, 4, 4) in the laboratory of the segment with these markers: the identity while standing.

    Examples
    --------
    >>> from labkit.simulate import SimulatedAnkle, ankle_grid
    >>> ankle = SimulatedAnkle()
    >>> track(ankle.standing(), ankle.record(ankle_grid()), ankle.FOOT).shape
    (150, 4, 4)
    """
    markers = names if isinstance(names, str) else list(names)
    return fit_poses(standing_reference(cluster(standing, markers)), cluster(trial, markers)).lab_from_segment


def plot(x: ArrayLike, curves: Mapping[str, ArrayLike], x_label: str, y_label: str, style: str = "-") -> Figure:
    """Named curves over `x`. `style` is Matplotlib's, such as 'o' for dots.

    Examples
    --------
    >>> plot([0, 1, 2], {"knee": [5, 30, 60]}, "Time (s)", "Flexion (°)").savefig("knee.png")
    """
    figure = new_figure(8.0, 2.9)
    axes = figure.subplots()
    colours = itertools.cycle([VERMILION, GREEN, BLUE, INK, ORANGE, PURPLE])
    across = np.asarray(x)
    for name, curve in curves.items():
        values = np.asarray(curve)
        if values.shape != across.shape:
            raise LabkitError(f"'{name}' has shape {values.shape}, but x has {across.shape}. They must be equal.")
        axes.plot(across, values, style, color=next(colours), label=name, markersize=4)
    tidy(axes, x_label, y_label)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    return figure


def one_plot(x_label: str, y_label: str, size: tuple[float, float] = (5.6, 3.7)) -> tuple[Figure, Axes]:
    """An empty plot that fits beside an experiment's sliders."""
    figure = new_figure(*size)
    axes = figure.subplots()
    tidy(axes, x_label, y_label)
    return figure, axes


def legend_above(axes: Axes, columns: int = 3) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=9, borderaxespad=0.1)


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))
