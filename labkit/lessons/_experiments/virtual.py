"""Lesson 3: calibrating a probe, and crosstalk from a misplaced point."""

import numpy as np

from labkit._errors import LabkitError
from labkit.fits import net_rotation, pivot_calibration, three_marker_frame, virtual_frame
from labkit.lessons._panel import Slider, View, setup
from labkit.lessons._shapes import box, dots, foot, lines, moved, pose_of, rings, triad
from labkit.lessons._shortcuts import cluster, rms
from labkit.poses import transform_points
from labkit.poses.transforms import angle_between_lines
from labkit.report.plots.style import BLUE, COLOURS, GREY, INK, ORANGE, VERMILION, new_figure, tidy
from labkit.report.scene.clip import edges, stretch_of
from labkit.simulate import SimulatedGoniometer

KNEE_WIDTH_MM = 100.0


@setup(
    box((110, 10, 280), (290, 190, 470)),
    cone=Slider("Width of the cone (°)", 60, 10, 120, 10),
    noise=Slider("Camera noise (mm)", 0.5, 0, 2, 0.1),
)
def pivoting(cone: float, noise: float) -> View:
    rig = SimulatedGoniometer(noise_mm=noise)
    markers = cluster(rig.pivoting(cone), rig.PROBE)
    poses = three_marker_frame(markers)
    dimple = transform_points(
        three_marker_frame(cluster(SimulatedGoniometer(noise_mm=0).pivoting(), rig.PROBE)[0]), rig.TIP
    )
    shafts = np.stack(np.broadcast_arrays(markers[::8, 0], dimple), axis=1)
    layers = [
        dots("The probe's markers", BLUE, 4, markers),
        lines("_shafts", GREY, 1, shafts),
        lines("The probe, last frame", INK, 3, edges(np.vstack([markers[-1], dimple]))),
        rings("Dimple", INK, 16, dimple),
    ]
    try:
        pivot = pivot_calibration(poses)
    except LabkitError as error:
        return View({}, layers, remark=f"labkit refuses: {error}")
    error_mm = pivot.tip - rig.TIP
    readouts = {
        "Tip's error along the shaft (mm)": abs(error_mm[1]),
        "Tip's error across it (mm)": np.sqrt(2) * rms(error_mm[[0, 2]]),
        "Residual (mm)": pivot.residual_mm,
    }
    return View(readouts, [*layers, dots("Tip as calibrated", VERMILION, 4, transform_points(poses, pivot.tip))])


@setup(
    box((-120, -330, -330), (120, 120, 260)),
    flexion=Slider("Knee flexion (°)", 60, 0, 120, 5),
    forward=Slider("Too far forward (mm)", 0, -25, 25),
    up=Slider("Too high (mm)", 0, -25, 25),
    outward=Slider("Too far out (mm)", 0, -25, 25),
    slow=True,
)
def crosstalk(flexion: float, forward: float, up: float, outward: float) -> View:
    points = np.array([[KNEE_WIDTH_MM / 2 + outward, forward, up], [-KNEE_WIDTH_MM / 2, 0, 0], [0, 0, 260]])
    frame = virtual_frame(*points)
    bends = np.append(np.linspace(0, 120, 25), flexion)
    poses = pose_of("X", -bends[:, None])
    net = net_rotation(frame, poses)
    measured = net.xyz_deg * [-1, 1, 1]
    shank = np.concatenate([[[(0, 0, 0), (0, 0, -280)]], 0.7 * foot((0, -70, -480))])
    layers = [
        lines("Thigh", COLOURS["thigh"], 3, [(0, 0, 0), points[2]]),
        lines("Shank", GREY, 3, moved(poses[-1], shank)),
        lines("True hinge", INK, 1.5, stretch_of(np.zeros(3), np.eye(3)[0], 420)),
        *triad(frame, 170, 4, named=True),
        dots("Probed points", ORANGE, 12, points),
    ]
    figure = new_figure(8.8, 2.1)
    titles = "About -x: flexion", "About y: axial rotation", "About z: abduction"
    for axes, name, title, angles in zip(figure.subplots(1, 3), "xyz", titles, measured.T, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(bends[:-1], angles[:-1], color=COLOURS[name])
        axes.plot(flexion, angles[-1], "o", color=COLOURS[name])
        tidy(axes, "True flexion (°)", "Angle (°)", title)
        if name != "x":
            reach = max(15.0, 1.05 * float(np.abs(angles).max()))
            axes.set_ylim(-reach, reach)
    readouts = {
        "Between x and the hinge (°)": angle_between_lines(frame[:3, 0], np.eye(3)[0]),
        **{f"{title} (°)": angle for title, angle in zip(titles, measured[-1], strict=True)},
        "Total angle (°)": net.total_deg[-1],
    }
    return View(readouts, layers, figure)
