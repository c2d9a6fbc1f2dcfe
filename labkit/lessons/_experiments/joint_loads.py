"""Lesson 10: cross-talk from a wrong knee axis, and what a joint moment is made of."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shortcuts import legend_above, one_plot
from labkit.movement.inertia import de_leva
from labkit.movement.inverse_dynamics import Wrench, newton_euler
from labkit.poses import cardan_angles, transform_points
from labkit.report.plots.style import BLUE, GREY, INK, VERMILION
from labkit.simulate import SimulatedRun, SimulatedWalk

_RATE = 100.0
_PER_CENT = np.linspace(0, 100, 101)
_RIGHT = np.array([1.0, 0.0, 0.0])
_JOINTS = {
    "Hip": ("hip_centre", "thigh", -1),
    "Knee": ("knee_centre", "shank", 1),
    "Ankle": ("ankle_centre", "foot", -1),
}
"""The centre, the segment below it, and the sign that makes an extending moment positive"""


@setup(turn=Slider("Knee axis turned inward (°)", 0, -25, 25))
def knee_cross_talk(turn: float) -> View:
    walk = SimulatedWalk()
    flexion = walk.angles(0.2 + walk.stride_time_s * _PER_CENT / 100)["right"][:, 3]
    hinge = Rotation.from_euler("z", -flexion[:, None], degrees=True)
    wrong = Rotation.from_euler("y", turn, degrees=True)  # thigh and shank take the same wrong axis
    about_z, adduction, rotation = cardan_angles((wrong.inv() * hinge * wrong).as_matrix()).T

    figure, axes = one_plot("Gait cycle (%)", "Knee angle (°)")
    axes.axhline(0, color=GREY, linewidth=0.6)
    for angle, name, colour in (
        (-about_z, "Flexion", INK),
        (adduction, "Adduction", VERMILION),
        (rotation, "Rotation", BLUE),
    ):
        axes.plot(_PER_CENT, angle, color=colour, label=name)
    legend_above(axes)
    readouts = {
        "Largest false adduction (°)": adduction[np.abs(adduction).argmax()],
        "Flexion lost (°)": flexion.max() + about_z.min(),
    }
    return View(readouts, figure=figure)


@cache
def _stride(activity: str) -> dict[str, tuple[Array, Array]]:
    """By joint, the extending moment (frames,) in N·m/kg: of the ground reaction force alone, and the whole."""
    walk = SimulatedRun(treadmill=True) if activity == "Running" else SimulatedWalk(treadmill=True)
    trial, person = walk.record(strides=1, rate=_RATE, force_rate=_RATE), walk.person
    poses, points, plate = walk.poses("right", trial.time_s), person.points("right"), trial.plates[0]
    ground = Wrench(plate.force, plate.moment_about(np.zeros(3)) / 1000)
    standing = person.standing(1).markers
    ends = {
        "foot": (standing["RHEE"][0], standing["RTOE"][0]),
        "shank": (points["knee_centre"], points["ankle_centre"]),
        "thigh": (points["hip_centre"], points["knee_centre"]),
    }
    inertias = [de_leva(name, person.mass_kg, top, bottom, _RIGHT) for name, (top, bottom) in ends.items()]
    loads = dict(zip(ends, newton_euler([poses[name] for name in ends], inertias, ground, _RATE, "z"), strict=True))

    cycle = (trial.time_s >= 0.2) & (trial.time_s <= 0.2 + walk.stride_time_s)
    moments = {}
    for joint, (centre, segment, sign) in _JOINTS.items():
        place = transform_points(poses[segment], points[centre])
        of_the_ground, whole = -ground.about(place) @ _RIGHT, loads[segment].about(place) @ _RIGHT
        moments[joint] = sign * of_the_ground[cycle] / person.mass_kg, sign * whole[cycle] / person.mass_kg
    return moments


@setup(joint=Choice("Joint", list(_JOINTS)), activity=Choice("Activity", ["Walking", "Running"]))
def moment_parts(joint: str, activity: str) -> View:
    of_the_ground, whole = _stride(activity)[joint]
    per_cent = np.linspace(0, 100, len(whole))
    figure, axes = one_plot("Gait cycle (%)", "Extending moment (N·m/kg)")
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(per_cent, whole, color=INK, label="Inverse dynamics")
    axes.plot(per_cent, of_the_ground, "--", color=VERMILION, label="Ground reaction force alone")
    legend_above(axes)
    peak, missed = np.abs(whole).max(), np.abs(whole - of_the_ground).max()
    readouts = {
        "Peak (N·m/kg)": peak,
        "Largest part missed (N·m/kg)": missed,
        "Share of the peak (%)": 100 * missed / peak,
    }
    return View(readouts, figure=figure)
