"""Lesson 11."""

import numpy as np

from labkit._types import Array
from labkit.lessons._checking import Exercise, Function, Number
from labkit.lessons._exercises.samples import points, poses
from labkit.poses.transforms import unit
from labkit.quality.intervals import REACH


def _skew_part(rotation: Array) -> Array:
    skew = rotation - rotation.T
    return np.array([skew[2, 1], skew[0, 2], skew[1, 0]])


def _helical_direction(before: Array, after: Array) -> Array:
    return unit(_skew_part(after @ before.T))


def _smallest_change(values: Array, ddof: int = 1) -> float:
    return float(REACH[1] * np.sqrt(2 * values.var(axis=1, ddof=ddof).mean()))


def _limits_of_agreement(skin: Array, bone: Array) -> Array:
    differences = skin - bone
    return differences.mean() + REACH[1] * differences.std(ddof=1) * np.array([-1, 1])


EXERCISES: dict[str, Exercise] = {
    "helical_direction": Function(
        right=_helical_direction,
        cases=lambda: [tuple(poses(2, seed)[:, :3, :3]) for seed in (0, 3)],
        mistakes={
            "Its length is twice the sine of the angle. Make it one.": lambda a, b: _skew_part(b @ a.T),
            "That is the axis as the shank sees it. For the thigh's view, the transpose goes on the right.": (
                lambda a, b: unit(_skew_part(a.T @ b))
            ),
            "That is the axis from the standing pose. Take the turn from one pose to the other.": lambda a, b: unit(
                _skew_part(b)
            ),
        },
        hint="The turn is R = after @ before.T, and R - R.T holds its axis.",
        lesson="You divided by the sine of the step. That is why noise swings the axis of a small step so widely.",
    ),
    "smallest_change": Function(
        right=_smallest_change,
        cases=lambda: [(points(5, seed) / 40 + points(5, seed + 1)[:, :1] / 10,) for seed in (0, 2)],
        mistakes={
            "That is the standard error of measurement. Now go on to the change.": lambda v: (
                _smallest_change(v) / REACH[1] / np.sqrt(2)
            ),
            "A change is the difference of two measurements, and both have the error.": lambda v: (
                _smallest_change(v) / np.sqrt(2)
            ),
            "With so few visits, the variance needs ddof=1.": lambda v: _smallest_change(v, ddof=0),
            "That is the spread between people. Take each person's own, along axis=1.": lambda v: _smallest_change(v.T),
        },
        hint="Average each person's variance over their visits, and take the root. That is the SEM.",
        lesson="A smaller change in one patient may be nothing but the markers' new places.",
    ),
    "limits_of_agreement": Function(
        right=_limits_of_agreement,
        cases=lambda: [tuple(points(8, seed).T[:2] / 10) for seed in (0, 1)],
        mistakes={
            "The limits lie around the bias, and not around zero.": lambda s, b: (
                _limits_of_agreement(s, b) - np.mean(s - b)
            ),
            "That is the interval of the bias. For one measurement, do not divide by √n.": lambda s, b: (
                np.mean(s - b) + (_limits_of_agreement(s, b) - np.mean(s - b)) / np.sqrt(len(s))
            ),
            "Subtract the bone from the skin, so that a positive bias means too much.": lambda s, b: (
                _limits_of_agreement(b, s)
            ),
        },
        hint="Take the mean and the SD (ddof=1) of skin minus bone, and go 1.96 SDs to either side.",
        lesson="A correlation would have hidden this bias: two curves can correlate perfectly and still lie far apart.",
    ),
    "few_legs": Number(
        right=100 * 0.8**5,
        within=0.5,
        mistakes={
            "That is a share. Give it in per cent.": 0.8**5,
            "That is the chance of at least one miss.": 100 - 100 * 0.8**5,
            "That is for a region that really holds 95%.": 100 * 0.95**5,
        },
        hint="The five legs are independent, so their chances multiply.",
        lesson="A handful of legs can show that a region is too small, but never that it is right.",
    ),
}
