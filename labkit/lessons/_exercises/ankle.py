"""Lesson 6."""

from typing import Any

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Mask
from labkit.lessons._checking import Exercise, Feedback, Function, as_numbers
from labkit.lessons._exercises.samples import points
from labkit.lessons._experiments.ankle import hidden_ankle_fit
from labkit.lessons._shortcuts import rms
from labkit.methods.ankle.model import CLINICAL_ANGLES
from labkit.simulate import SimulatedAnkle

_GOOD_ENOUGH_MM = 0.6


def _subtalar(inclination: float, deviation: float) -> Array:
    return SimulatedAnkle(inclination, deviation).axes()["subtalar"][1]


def _spherical(inclination: float, deviation: float) -> Array:
    up, inward = np.radians([inclination, deviation])
    return np.array([-np.sin(inward) * np.cos(up), np.cos(inward) * np.cos(up), np.sin(up)])


def _by_hand(answer: Any) -> Feedback:
    angles = as_numbers(answer)
    if angles is None or angles.shape != (4,):
        return Feedback("wrong", "Give the four angles as a list, in the order of the sliders.")
    chosen = dict(zip(CLINICAL_ANGLES, angles.tolist(), strict=True))
    try:
        error = hidden_ankle_fit(chosen).fit_error_mm
        if error < _GOOD_ENOUGH_MM:
            return Feedback(
                "correct", f"The fit error is {error:.2f} mm. Now see how close to the truth that has taken you."
            )
        gains = {
            (name, way): error - hidden_ankle_fit(chosen | {name: chosen[name] + change}).fit_error_mm
            for name in chosen
            for way, change in (("larger", 2), ("smaller", -2))
        }
    except LabkitError as refusal:
        return Feedback("wrong", f"No ankle has these angles: {refusal}")
    name, way = max(gains, key=lambda move: gains[move])
    return Feedback("wrong", f"The fit error is {error:.2f} mm. You gain most with a {way} {name.replace('_', ' ')}.")


def _profiles() -> list[tuple[Array, Array]]:
    values = np.linspace(-10, 50, 61)
    return [(values, np.hypot(floor, (values - best) / scale)) for floor, best, scale in ((1.6, 23, 13), (0.7, 9, 21))]


def _span(values: Array, kept: Mask) -> float:
    return float(np.ptp(values[kept])) if kept.any() else np.nan


EXERCISES: dict[str, Exercise] = {
    "subtalar_direction": Function(
        right=_subtalar,
        cases=lambda: [(42.0, 23.0), (30.0, -8.0)],
        mistakes={
            "The direction is right. Scale it to length one.": lambda i, d: _subtalar(i, d) / _subtalar(i, d)[1],
            "A positive deviation points the front end medially, which is -x.": lambda i, d: _subtalar(i, -d),
            "Those are angles on a globe. These two are measured in projections, which gives tangents.": _spherical,
            "np.tan takes radians.": lambda i, d: _subtalar(np.degrees(i), np.degrees(d)),
        },
        hint="Step 1 forward. How far up does the side view put you, and how far medially the view from above?",
        lesson="Both angles are read off projections, so the axis's true slope is a little less than its inclination.",
    ),
    "fit_error": Function(
        right=lambda a, b: rms(a - b),
        cases=lambda: [(points(12).reshape(4, 3, 3), (points(12) + points(12, 1) / 50).reshape(4, 3, 3))],
        mistakes={
            "That is Q. Divide by the number of coordinates, and take the root.": lambda a, b: np.sum((a - b) ** 2),
            "That is the error of a marker. The paper's is of one coordinate: divide Q by 3 as well.": lambda a, b: (
                np.sqrt(3) * rms(a - b)
            ),
            "That is the mean distance. Average the squares, and take the root last.": lambda a, b: np.mean(
                np.linalg.norm(a - b, axis=-1)
            ),
            "Take the square root.": lambda a, b: rms(a - b) ** 2,
        },
        hint="It is the root of the mean of all the squared differences.",
        lesson="Unlike Q it does not grow with the number of frames, so you can compare it with the camera noise.",
    ),
    "axes_by_hand": _by_hand,
    "valley_width": Function(
        right=lambda x, e: _span(x, e <= 1.1 * e.min()),
        cases=_profiles,
        mistakes={
            "The limit is 10% above the least error, not 0.1 mm above it.": lambda x, e: _span(x, e <= e.min() + 0.1),
            "That is half of the width.": lambda x, e: _span(x, e <= 1.1 * e.min()) / 2,
            "That counts the grid points. Subtract the smallest value from the largest.": lambda x, e: np.sum(
                e <= 1.1 * e.min()
            ),
            "You kept the points outside the valley.": lambda x, e: _span(x, e > 1.1 * e.min()),
        },
        hint="values[errors <= 1.1 * errors.min()] are the values in the valley.",
        lesson="The wider the valley, the further a small error in the data can push its lowest point.",
    ),
}
