"""The direction of progression, against which the pelvis, the foot and the ground reaction force are measured."""

from collections.abc import Sequence

import numpy as np

from labkit._types import Array
from labkit.movement.events import Footfalls
from labkit.poses.transforms import unit
from labkit.recordings.trial import visible

_SHORTEST_STRIDE_MM = 100.0
_SHORTEST_PATH_MM = 500.0
_ALONG = 0.5
"""The cosine of the angle between a stride and the way that the person faces, beyond which it is no side step"""


def progression(feet: Sequence[Footfalls], facing: Array, path: Array, time_s: Array, up: Array) -> Array:
    """The level direction (frames, 3) in which the person goes; one for both legs.

    It runs from each footprint to the next of the same foot, and is turned round for a person who walks backward.
    Without a stride it is that of the body's `path` (frames, 3), or on the spot the mean of `facing` (frames, 3).
    """
    facing = level(facing, up)
    if not visible(facing).any():
        return np.full((len(time_s), 3), np.nan)
    times, directions = [], []
    for foot in feet:
        middles = np.searchsorted(time_s, [(stance.start_s + stance.end_s) / 2 for stance in foot.stances])
        strides = level(np.diff(over_the_ground(foot, time_s)[middles], axis=0), up)
        for first, last, stride in zip(middles, middles[1:], strides, strict=False):
            if np.linalg.norm(stride) > _SHORTEST_STRIDE_MM and visible(facing[first:last]).any():
                times.append((time_s[first] + time_s[last]) / 2)
                directions.append(_forward_along(stride, np.nanmean(facing[first:last], axis=0)))
    if times:
        order = np.argsort(times)
        parts = np.array(directions)[order].T
        return unit(np.column_stack([np.interp(time_s, np.array(times)[order], part) for part in parts]))

    heading = unit(np.nanmean(facing, axis=0))
    seen = path[visible(path)]
    if feet and len(seen) and np.linalg.norm(travel := level(seen[-1] - seen[0], up)) > _SHORTEST_PATH_MM:
        heading = _forward_along(travel, heading)
    return np.tile(heading, (len(time_s), 1))


def over_the_ground(foot: Footfalls, time_s: Array) -> Array:
    """The heel's path (frames, 3) as the floor or the belt sees it."""
    return foot.seen[:, 0] - belt_travel(foot, time_s)


def belt_travel(foot: Footfalls, time_s: Array) -> Array:
    """How far a treadmill's belt has gone, (frames, 3) in mm; zero on a floor."""
    seconds = np.diff(time_s, prepend=time_s[0])
    return np.cumsum(foot.ground_velocity * seconds[:, None], axis=0)


def level(vectors: Array, up: Array) -> Array:
    """Vectors (..., 3) without their vertical part."""
    return vectors - (vectors @ up)[..., None] * up


def _forward_along(travel: Array, facing: Array) -> Array:
    cosine = unit(travel) @ unit(facing)
    return np.sign(cosine) * unit(travel) if abs(cosine) > _ALONG else unit(facing)
