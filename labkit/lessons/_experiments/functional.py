"""Lesson 5: helical axes, the shrinking sphere, and what a movement can determine."""

from functools import cache

import numpy as np

from labkit._types import Array
from labkit.fits import SchwartzFit, schwartz, score
from labkit.lessons._panel import Slider, View, setup
from labkit.lessons._shapes import box, circle, dots, lines, pose_of, rings
from labkit.lessons._shortcuts import cluster, rms
from labkit.poses import fit_poses, helical_axes, transform_points
from labkit.report.plots.style import BLUE, COLOURS, GREY, INK, ORANGE, VERMILION
from labkit.simulate import SimulatedLeg, leg_movements

_LEG = SimulatedLeg()
_THIGH = cluster(_LEG.standing(1), _LEG.segments["thigh"])[0] - _LEG.joints()["hip_centre"]
"""The thigh's markers, from a hip at the origin"""
_KNEE = np.array([0.0, 0.0, -400.0])


def _measured(poses: Array, noise: float, seed: int = 0) -> Array:
    """The thigh's poses (frames, 4, 4) as noisy cameras give them."""
    markers = transform_points(poses, _THIGH)
    return fit_poses(_THIGH, markers + noise * np.random.default_rng(seed).normal(size=markers.shape)).lab_from_segment


@setup(
    box((-200, -120, -400), (200, 250, 120)),
    turn=Slider("Turn between the poses (°)", 30, 1, 60),
    noise=Slider("Camera noise (mm)", 1, 0, 3, 0.25),
)
def helical_noise(turn: float, noise: float) -> View:
    ends = pose_of("X", [[0.0], [turn]])
    before, after = (_measured(np.tile(pose, (200, 1, 1)), noise, seed) for seed, pose in enumerate(ends))
    found = helical_axes(before, after)
    bundle = found.point[:, None] + 200 * np.array([-1, 1])[:, None] * found.direction[:, None]
    layers = [
        lines("Helical axes, 40 attempts", ORANGE, 1, bundle[:40]),
        lines(
            "The thigh's two poses", COLOURS["thigh"], 4, [[(0, 0, 0), knee] for knee in transform_points(ends, _KNEE)]
        ),
        dots("Markers", BLUE, 8, transform_points(ends, _THIGH)),
        dots("True hip", INK, 12, (0, 0, 0)),
    ]
    readouts = {
        "Error of direction, RMS (°)": rms(np.degrees(np.arccos(np.abs(found.direction[:, 0]).clip(max=1)))),
        "Distance from the hip, RMS (mm)": rms(np.linalg.norm(found.point, axis=1)),
        "Error of the angle, RMS (°)": rms(found.angle_deg - turn),
    }
    return View(readouts, layers)


@cache
def _schwartz(noise: float, least: float) -> SchwartzFit:
    poses = _measured(pose_of("XYZ", leg_movements(30)["star_arc"][:, :3]), noise)
    return schwartz(poses, triples=4000, min_rotation_deg=least, start_radius_mm=150)


@setup(
    110 * np.vstack([np.eye(3), -np.eye(3)]),
    progress=Slider("Shrinking (% of the steps)", 0, 0, 100, 4),
    noise=Slider("Camera noise (mm)", 2, 0.5, 4, 0.5),
    least=Slider("Least turn of an axis (°)", 5, 1, 25),
)
def shrinking_sphere(progress: float, noise: float, least: float) -> View:
    fit = _schwartz(noise, least)
    step = round(progress / 100 * (len(fit.sphere.radii) - 1))
    centre, radius = fit.sphere.centres[step], fit.sphere.radii[step]
    inside = np.linalg.norm(fit.candidates - centre, axis=1, keepdims=True) < radius
    layers = [
        dots("Kept", BLUE, 3, np.where(inside, fit.candidates, np.nan)),
        dots("Dropped", GREY, 2, np.where(inside, np.nan, fit.candidates)),
        lines("Sphere", ORANGE, 2.5, [circle(centre, normal, radius) for normal in np.eye(3)]),
        rings("True hip", INK, 14, (0, 0, 0)),
    ]
    distances = np.linalg.norm(fit.candidates, axis=1)
    readouts = {
        "Radius (mm)": radius,
        "Candidates left": int(fit.sphere.counts[step]),
        "From the sphere's centre to the hip (mm)": float(np.linalg.norm(centre)),
        "From a typical candidate to the hip (mm)": float(np.median(distances)),
        "From the worst one drawn (mm)": distances.max(),
    }
    return View(readouts, layers)


@setup(
    box((-90, -110, -200), (90, 110, 40)),
    flexion=Slider("Range of flexion (°)", 60, 5, 90, 5),
    abduction=Slider("Range of abduction (°)", 40, 0, 60),
    noise=Slider("Camera noise (mm)", 1, 0.25, 3, 0.25),
)
def ball_or_hinge(flexion: float, abduction: float, noise: float) -> View:
    phase = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    poses = pose_of("XY", np.column_stack([flexion / 2 * np.sin(phase), abduction / 2 * np.sin(2 * phase)]))
    attempts = _measured(np.tile(poses, (40, 1, 1)), noise).reshape(40, *poses.shape)
    fits = [score(attempt) for attempt in attempts]
    centres = np.array([fit.point for fit in fits])
    layers = [
        lines("_thigh", GREY, 1, [[(0, 0, 0), knee] for knee in transform_points(poses[::5], _KNEE / 2)]),
        dots("Path of mid-thigh", COLOURS["thigh"], 5, transform_points(poses, _KNEE / 2)),
        dots("SCoRE, 40 recordings", VERMILION, 6, centres),
        rings("True hip", INK, 14, (0, 0, 0)),
    ]
    directions = "along the flexion axis", "forward", "up"
    readouts = {f"Error {name}, RMS (mm)": rms(error) for name, error in zip(directions, centres.T, strict=True)}
    return View(readouts | {"Residual (mm)": float(np.mean([fit.residual_mm for fit in fits]))}, layers)
