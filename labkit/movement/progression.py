"""The direction of progression, against which the pelvis, the foot and the ground reaction force are measured."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from labkit._types import Array
from labkit.movement.events import Footfalls
from labkit.poses.transforms import unit
from labkit.recordings.trial import visible

_SHORTEST_STRIDE_MM = 100.0
_SHORTEST_PATH_MM = 500.0
_TURN_DEG = 20.0
"""The pelvis ends a straight stride facing within a few degrees of how it began it."""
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
    if strides := [stride for foot in feet for stride in _strides(foot, facing, time_s, up)]:
        times_s, directions = zip(*sorted(_nodes(strides), key=lambda node: node[0]), strict=True)
        return unit(np.column_stack([np.interp(time_s, times_s, part) for part in np.transpose(directions)]))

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


def turns_between(facing_before: Array, facing_after: Array) -> bool:
    """Whether two level directions, a stride apart, differ by more than they do in going straight."""
    return bool(unit(facing_before) @ unit(facing_after) < np.cos(np.radians(_TURN_DEG)))


class _Stride(NamedTuple):
    """From one stance of a foot to its next."""

    start_s: float
    middle_s: float
    end_s: float
    direction: Array
    turns: bool


def _strides(foot: Footfalls, facing: Array, time_s: Array, up: Array) -> Iterator[_Stride]:
    heel = over_the_ground(foot, time_s)
    for before, after in pairwise(foot.stances):
        first, last = np.searchsorted(time_s, [(stance.start_s + stance.end_s) / 2 for stance in (before, after)])
        travel = level(heel[last] - heel[first], up)
        if np.linalg.norm(travel) > _SHORTEST_STRIDE_MM and visible(facing[first:last]).any():
            direction = _forward_along(travel, np.nanmean(facing[first:last], axis=0))
            middle_s = (time_s[first] + time_s[last]) / 2
            yield _Stride(
                before.start_s, middle_s, after.start_s, direction, turns_between(facing[first], facing[last])
            )


def _nodes(strides: Sequence[_Stride]) -> Iterator[tuple[float, Array]]:
    """The times and directions to interpolate between. A straight stride beside a turn keeps its own direction."""
    straight = [stride for stride in strides if not stride.turns]
    starts_s, ends_s = np.array([(stride.start_s, stride.end_s) for stride in straight]).reshape(-1, 2).T

    def is_within_a_straight_one(time_s: float) -> bool:
        return bool(((starts_s < time_s) & (time_s < ends_s)).any())

    for stride in strides:
        if not stride.turns or not is_within_a_straight_one(stride.middle_s):
            yield stride.middle_s, stride.direction
    for stride in straight:
        for edge_s in (stride.start_s, stride.end_s):
            if len(straight) < len(strides) and not is_within_a_straight_one(edge_s):
                yield edge_s, stride.direction


def _forward_along(travel: Array, facing: Array) -> Array:
    cosine = unit(travel) @ unit(facing)
    return np.sign(cosine) * unit(travel) if abs(cosine) > _ALONG else unit(facing)
