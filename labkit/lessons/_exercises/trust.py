"""Lesson 8."""

from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from labkit._errors import suggest
from labkit._types import Array
from labkit.lessons._checking import Exercise, Feedback, Function
from labkit.lessons._exercises.samples import points
from labkit.lessons._experiments.trust import weighed
from labkit.quality.intervals import REACH
from labkit.simulate import plan_hip

_LIMITS = {
    "flexion_deg": (10, 70),
    "abduction_deg": (5, 45),
    "thigh_length_mm": (40, 250),
    "thigh_width_mm": (20, 150),
    "thigh_depth_mm": (100, 300),
}
_GOAL_MM = 16.0


def _estimates() -> list[tuple[Array, Array, Array]]:
    random = np.random.default_rng(0)
    truth, sd = random.normal(23, 11, 200), random.uniform(2, 8, 200)
    return [(truth + 1.3 * sd * random.normal(size=200), sd, truth)]


def _held(value: Array, sd: Array, truth: Array, reach: float = REACH[1]) -> float:
    return float(np.mean(np.abs(value - truth) <= reach * sd))


def _worst(protocol: dict[str, float]) -> float:
    return REACH[1] * float(plan_hip(**protocol)["sd"].max())


def _protocol(answer: Any) -> Feedback:
    if not isinstance(answer, dict):
        return Feedback("wrong", "Give a dictionary with the same keys as `hurried`.")
    if "skin_mm" in answer:
        return Feedback("wrong", "Less skin motion would help, but the subject brings it along. Leave skin_mm out.")
    for name in answer.keys() - _LIMITS.keys():
        return Feedback("wrong", f"There is no setting {name!r}. {suggest(str(name), _LIMITS)}")
    for name, (low, high) in _LIMITS.items():
        if not isinstance(answer.get(name), int | float | np.number) or not low <= answer[name] <= high:
            return Feedback("wrong", f"For this subject {name} must be a number from {low} to {high}.")
    error = _worst(answer)
    if error < _GOAL_MM:
        return Feedback("correct", f"The worst coordinate is within ± {error:.1f} mm, with the same cameras and skin.")
    options = {(name, end): _worst(answer | {name: end}) for name, ends in _LIMITS.items() for end in ends}
    name, end = min(options, key=lambda option: options[option])
    way = "larger" if end > answer[name] else "smaller"
    return Feedback("wrong", f"The worst coordinate is within ± {error:.1f} mm. You gain most with a {way} {name}.")


EXERCISES: dict[str, Exercise] = {
    "coverage": Function(
        right=_held,
        cases=_estimates,
        mistakes={
            "Give a share from 0 to 1, not a percentage.": lambda *at: 100 * _held(*at),
            "That counts the intervals. Divide by how many there are.": lambda *at: len(at[0]) * _held(*at),
            "One SD to either side is a 68% interval. Use 1.96.": lambda v, s, t: _held(v, s, t, reach=1.0),
            "An interval can miss on either side. Use np.abs.": lambda v, s, t: np.mean(v - t <= REACH[1] * s),
            "That is the share that missed.": lambda *at: 1 - _held(*at),
        },
        hint="np.mean of an array of True and False is the share that is True.",
        lesson="Only a simulation, or a better instrument, lets you check an interval in this way.",
    ),
    "combine": Function(
        right=weighed,
        cases=lambda: [(0.0, 16.0, 23.0, 11.0), (50.0, 3.0, 42.0, 9.0)],
        mistakes={
            "The mean is right, but the second number is a variance. Take its root.": lambda *at: (
                np.array(weighed(*at)) ** [1, 2]
            ),
            "The weights have changed places: the source with the smaller SD should count for more.": (
                lambda m, s, pm, ps: weighed(pm, s, m, ps)
            ),
            "Weigh by the variances, the squares of the SDs.": lambda m, s, pm, ps: (
                (s * pm + ps * m) / (s + ps),
                ps * np.sqrt(s / (s + ps)),
            ),
        },
        hint="Work out the prior's share w first. Return two numbers: the mean, then the SD.",
        lesson="The result is narrower than either source, and only as true as the prior is for this person.",
    ),
    "protocol": _protocol,
    "disagreement": Function(
        right=lambda centres: pdist(centres).max(),
        cases=lambda: [(points(5, seed) / 10,) for seed in range(3)],
        mistakes={
            "That is the largest distance from their mean. Compare them in pairs.": lambda c: np.linalg.norm(
                c - c.mean(axis=0), axis=1
            ).max(),
            "That is the largest difference in one coordinate. Use distances in space.": lambda c: np.ptp(
                c, axis=0
            ).max(),
            "That compares the first with the others. The widest pair may not include it.": lambda c: np.linalg.norm(
                c - c[0], axis=1
            ).max(),
        },
        hint="Two nested loops over the centres, np.linalg.norm and max will do.",
        lesson="At least one of that pair is wrong by half this distance or more. Agreement, though, proves nothing.",
    ),
}
