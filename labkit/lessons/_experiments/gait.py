"""Lesson 9: the moment about a misplaced axis."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shortcuts import legend_above, one_plot
from labkit.poses import transform_points
from labkit.report.plots.style import GREY, INK, VERMILION
from labkit.simulate import SimulatedWalk

_JOINTS = {
    "Subtalar": ("subtalar", "foot", "Supination", 1),
    "Talocrural": ("talocrural", "shank", "Plantarflexion", -1),
    "Knee": ("knee", "thigh", "Extension", 1),
}
"""The axis, the segment that carries it, and the name and sign of the moment."""
_LOADED_N = 20.0


def muscle_moment(point: Array, direction: Array, centre_of_pressure: Array, force: Array) -> Array:
    """What holds the ground's force about an axis, in N·m. The arguments are (..., 3), in mm and N."""
    return -np.sum(direction * np.cross(centre_of_pressure - point, force), axis=-1) / 1000


@cache
def _step() -> tuple[SimulatedWalk, dict[str, Array], Array, Array]:
    """The walk, and the right leg's poses, centre of pressure and force in one stance."""
    walk = SimulatedWalk()
    plate = walk.record(force_rate=100).plates[0]
    stance = plate.force[:, 2] > _LOADED_N
    return walk, walk.poses("right", plate.time_s[stance]), plate.centre_of_pressure[stance], plate.force[stance]


@setup(
    joint=Choice("Axis", list(_JOINTS)),
    forward=Slider("Moved forward (mm)", 0, -30, 30),
    outward=Slider("Moved outward (mm)", 0, -30, 30),
    turn=Slider("Turned inward (°)", 0, -25, 25),
)
def wrong_axis(joint: str, forward: float, outward: float, turn: float) -> View:
    name, segment, word, sign = _JOINTS[joint]
    walk, poses, centre_of_pressure, force = _step()

    def moment(point: Array, direction: Array) -> Array:
        carried = transform_points(poses[segment], point), poses[segment][:, :3, :3] @ direction
        return sign * muscle_moment(*carried, centre_of_pressure, force)

    point, direction = walk.person.axes("right")[name]
    true = moment(point, direction)
    wrong = moment(
        point + np.array([outward, forward, 0]), Rotation.from_euler("z", turn, degrees=True).apply(direction)
    )
    figure, axes = one_plot("Stance (%)", f"{word} moment (N·m)")
    stance = np.linspace(0, 100, len(true))
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(stance, true, color=INK, label="About the true axis")
    axes.plot(stance, wrong, "--", color=VERMILION, label="About yours")
    legend_above(axes)
    peak, error = np.abs(true).max(), np.abs(wrong - true).max()
    return View(
        {"True peak (N·m)": peak, "Largest error (N·m)": error, "Share of the peak (%)": 100 * error / peak},
        figure=figure,
    )
