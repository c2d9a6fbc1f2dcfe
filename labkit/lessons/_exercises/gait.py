"""Lesson 9."""

import numpy as np

from labkit._types import Array
from labkit.lessons._checking import Exercise, Function, Number
from labkit.lessons._exercises.samples import points
from labkit.lessons._experiments.gait import muscle_moment
from labkit.poses.transforms import unit
from labkit.quality.intervals import REACH


def _band(best: Array, nudged: Array) -> Array:
    return REACH[1] * np.linalg.norm(nudged - best, axis=0)


EXERCISES: dict[str, Exercise] = {
    "muscle_moment": Function(
        right=muscle_moment,
        cases=lambda: [(p, unit(u), c, 4 * f) for p, u, c, f in (points(4, seed) for seed in range(3))],
        mistakes={
            "Those are N·mm. Turn the arm into metres.": lambda *at: 1000 * muscle_moment(*at),
            "That is the ground's moment. The muscles supply its opposite.": lambda *at: -muscle_moment(*at),
            "That is about the laboratory's origin. The arm starts on the axis.": lambda p, *at: muscle_moment(
                0 * p, *at
            ),
            "That is the whole moment. Take its part along the axis.": lambda p, u, c, f: -np.cross(c - p, f) / 1000,
        },
        hint="First the arm in metres, then np.cross with the force, then the dot product with the direction.",
        lesson="Any point of the axis gives the same moment: moving along it adds only a part that is square to it.",
    ),
    "allowed_shift": Number(
        right=7.5,
        within=0.05,
        mistakes={"That is in metres.": 0.0075, "Divide the moment by the force, not the other way round.": 800 / 6},
        hint="A moment is force times arm, so its error is the force times the arm's error.",
        lesson="That is less than half of what skin markers and landmarks miss a real knee by.",
    ),
    "band": Function(
        right=_band,
        cases=lambda: [(points(1)[0], points(5, 1))],
        mistakes={
            "That is one SD. A 95% band reaches 1.96 times as far.": lambda b, n: _band(b, n) / REACH[1],
            "The nudged legs are no sample: each adds an error of its own. Sum, and do not average.": lambda b, n: (
                _band(b, n) / np.sqrt(len(n))
            ),
            "Independent errors add by their squares.": lambda b, n: REACH[1] * np.abs(n - b).sum(axis=0),
        },
        hint="Subtract the best curve, square, sum over the legs (axis=0), and take the root.",
        lesson="The gait analysis draws this band around every angle and moment.",
    ),
}
