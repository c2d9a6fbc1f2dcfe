"""Lesson 7: the leg without its thigh, the shape of its Jacobian, and a tibia that cannot be identified."""

import numpy as np
from matplotlib.colors import ListedColormap

from labkit.fits import KneeEnvelope
from labkit.lessons._panel import Choice, Slider, View, setup
from labkit.lessons._shapes import box, dots, foot, lines, moved, pose_of
from labkit.lessons._shortcuts import cluster, one_plot, track
from labkit.methods.hip_knee.model import HIP_KNEE
from labkit.poses import invert, relative_pose, transform_points
from labkit.report.plots.style import BLUE, COLOURS, GREY, INK, ORANGE, VERMILION
from labkit.report.scene.clip import chained, edges, seen_by, stretch_of
from labkit.simulate import SimulatedLeg, leg_movements


@setup(
    box((-100, -420, 60), (280, 480, 1030)),
    observer=Choice("Hold still the", ["pelvis", "shank"]),
    hip_flexion=Slider("Hip flexion (°)", 20, -20, 70, 5),
    hip_rotation=Slider("Hip rotation (°)", 0, -40, 40, 5),
    knee_flexion=Slider("Knee flexion (°)", 40, 0, 110, 5),
    knee_rotation=Slider("Knee rotation (°)", 0, -40, 40, 5),
)
def no_thigh(observer: str, hip_flexion: float, hip_rotation: float, knee_flexion: float, knee_rotation: float) -> View:
    leg = SimulatedLeg(knee_axis_tilt=0)
    standing, joints = leg.standing(1), leg.joints()
    pedalling = leg_movements(12)["pedalling"][:21]
    trial = leg.record(np.vstack([[hip_flexion, 0, hip_rotation, knee_flexion, knee_rotation], pedalling]))
    lab_from = {name: track(standing, trial, markers) for name, markers in leg.segments.items()}
    seen = {name: relative_pose(lab_from[observer], poses) for name, poses in lab_from.items()}
    hip, knee = (
        transform_points(seen["pelvis"], joints["hip_centre"]),
        transform_points(seen["shank"][0], joints["knee_centre"]),
    )
    ankle = joints["knee_centre"] - [0, 0, 410]
    shank = np.concatenate([[[joints["knee_centre"], ankle]], foot(ankle - [0, 70, 80])])
    pelvis = cluster(standing, leg.segments["pelvis"])[0]
    layers = [
        lines("Pelvis", COLOURS["pelvis"], 3, moved(seen["pelvis"][0], edges(pelvis))),
        lines("Shank and foot", COLOURS["shank"], 3, moved(seen["shank"][0], shank)),
        lines("Femur, not tracked", GREY, 2, [hip[0], knee]),
        lines(
            "Knee axis",
            COLOURS["knee"],
            4,
            moved(seen["thigh"][0], stretch_of(joints["knee_centre"], joints["knee_axis"], 220)),
        ),
        dots("Hip centre", COLOURS["hip"], 14, hip[0]),
        dots("Hip centre while pedalling", INK, 4, hip[1:]),
    ]
    from_knee = transform_points(invert(seen["shank"][0]), hip[0]) - joints["knee_centre"]
    readouts = {
        f"Hip from the knee, in the shank: {name} (mm)": at
        for name, at in zip(("right", "forward", "up"), from_knee, strict=True)
    }
    readouts["From hip to knee (mm)"] = np.linalg.norm(from_knee)
    readouts["From hip to ankle (mm)"] = np.linalg.norm(from_knee + np.array([0, 0, 410]))
    return View(readouts, layers)


@setup(frames=Slider("Frames", 4, 1, 60))
def jacobian_pattern(frames: float) -> View:
    count, shared, joints = int(frames), len(HIP_KNEE.parameters), len(HIP_KNEE.joints)
    pattern = np.hstack([np.ones((6 * count, shared)), 2 * np.kron(np.eye(count), np.ones((6, joints)))])
    figure, axes = one_plot(
        "Unknown: the parameters (red), then each frame's angles (blue)", "Equation: six for each frame"
    )
    axes.imshow(
        pattern, cmap=ListedColormap(["white", VERMILION, BLUE]), vmin=0, vmax=2, aspect="auto", interpolation="nearest"
    )
    readouts = {
        "Equations": pattern.shape[0],
        "Unknowns": pattern.shape[1],
        "Entries that are not zero (%)": 100 * float(np.mean(pattern > 0)),
    }
    return View(readouts, figure=figure, remark="Fewer equations than unknowns." * (count < shared))


@setup(
    430 * np.vstack([np.eye(3), -np.eye(3)]),
    forward=Slider("Tip the axis forward (°)", 0, -90, 90, 5),
    sideways=Slider("Tip it sideways (°)", 0, -90, 90, 5),
)
def wrong_tibia(forward: float, sideways: float) -> View:
    envelope = KneeEnvelope()
    femur, tilt = envelope.femur_mm, np.radians(envelope.tilt_deg)
    axis = pose_of("ZX", [-forward, sideways])[:3, 1]  # the envelope has X forward, Y up and Z lateral
    hips = envelope.hip_centre(*envelope.surface(55, 15)).reshape(-1, 3)
    out_of_reach = np.abs(hips @ axis)[:, None] > femur * np.cos(tilt) + 1e-6
    cap = chained(envelope.limit_circle(axis))
    layers = [
        dots("Where the hip goes", GREY, 3, hips),
        dots("Out of reach", VERMILION, 7, np.where(out_of_reach, hips, np.nan)),
        lines("True tibia", COLOURS["shank"], 5, [(0, 0, 0), (0, -femur, 0)]),
        lines("Model's axis and caps", ORANGE, 2.5, [[-femur * axis, femur * axis], *cap, *-cap]),
        dots("Knee", INK, 10, (0, 0, 0)),
    ]
    bent = np.clip(envelope.hip_centre(-60, 0) @ axis / (femur * np.cos(tilt)), -1, 1)
    readouts = {
        "The model's worst miss of the hip (mm)": femur * np.radians(max(-envelope.clearance_deg(axis), 0)),
        "Flexion it reports for a true 60° (°)": np.degrees(np.arccos(bent)),
    }
    return View(readouts, seen_by(np.eye(3)[[2, 0, 1]], layers))
