"""How a person stands in a cloud of markers: which way is up and forward, and how tall the legs are."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit._types import Array
from labkit.poses.lab_axes import direction, nearest_axis
from labkit.poses.transforms import unit
from labkit.proposal._doubts import Doubt
from labkit.proposal._pelvis import ASIS, Pelvis, behind, lopsidedness, named_pelvis, pelvises_by_shape
from labkit.proposal.names import meaning

HIP_LEVEL, KNEE_LEVEL, ANKLE_LEVEL, FOOT_LEVEL = 0.92, 0.5, 0.088, 0.135
"""The heights of hip centre, epicondyles, malleoli and the foot's highest markers, as shares of the ASIS's"""

_LOWEST_MARKER_MM = 30.0
_ADULT_ASIS_HEIGHT_MM = 950.0
_HEIGHTS_MM = (400.0, 1300.0)
_SACRUM_LEVEL = 1.03
_HEEL = ("heel", "calcaneus")
_FOOT = ("heel", "toe", "calcaneus", "foot", "lateral_malleolus", "medial_malleolus")
_ABOVE_THE_FOOT = ("asis", "psis", "sacrum", "pelvis", "hip", "thigh", "shank", "lateral_epicondyle")

Markers = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Stance:
    places: Markers
    """Each marker in mm: to the right of the pelvis's middle, ahead of it, and above the floor"""
    axes: Array
    """Rows right, forward and up, in the laboratory. They are a reflection if the laboratory is mirrored."""
    height: float
    """Of the ASIS above the floor, or an estimate of it. Heights on the leg are close to fixed shares of it."""
    pelvis: Pelvis
    faces: bool
    """Whether forward is known. If it is not, the two horizontal axes are arbitrary."""
    doubts: tuple[Doubt, ...] = ()

    @cached_property
    def shares(self) -> dict[str, Array]:
        """The places as shares of the height."""
        return {name: place / self.height for name, place in self.places.items()}

    @property
    def is_named(self) -> bool:
        """Whether the markers' names agree that these are the pelvic landmarks."""
        return _is_named(self.pelvis)

    def posture_faults(self) -> list[str]:
        """What shows that this is no upright stance on both feet. Bent knees are allowed, as patients have them."""
        back = behind(self.pelvis, self.shares)
        if back is None:
            return []
        faults = []
        tilt = np.degrees(np.arctan2(back[2] - 1, -back[1]))
        if not -25 < tilt < 40:
            faults.append(f"the pelvis is tilted by {abs(tilt):.0f}°")
        points = np.array(list(self.shares.values()))
        points = points[(np.abs(points[:, 0]) < 0.45) & (np.abs(points[:, 1]) < 0.9)]
        feet = points[points[:, 2] < FOOT_LEVEL]
        knees = points[(points[:, 2] > 0.35) & (points[:, 2] < 0.62)]
        if not len(feet) or not -0.35 < np.median(feet[:, 1]) < 0.15:
            faults.append("the feet are not under the pelvis")
        elif len(knees) and np.median(knees[:, 1]) - np.median(feet[:, 1]) > 0.22:
            faults.append("the knees are bent deeply")
        legs = [points[(sign * points[:, 0] > 0.02) & (points[:, 2] < 0.6), 2] for sign in (1, -1)]
        if min(map(len, legs)) >= max(3, 0.6 * max(map(len, legs))) and abs(legs[0].min() - legs[1].min()) > 0.07:
            faults.append("one foot is off the floor")
        return faults


def ups_of(markers: Markers) -> list[Array]:
    """The laboratory axes that may be up: from the named feet toward the rest, or along the cloud of markers."""
    low, high = np.percentile(list(markers.values()), [8, 92], axis=0)
    ups = []
    for axis in np.argsort(low - high):
        if high[axis] - low[axis] >= 0.7 * (high - low).max():
            away_from_the_origin = np.eye(3)[axis] * (1 if abs(low[axis]) < abs(high[axis]) else -1)
            ups += [away_from_the_origin, -away_from_the_origin]
    rising = _between(markers, _FOOT, _ABOVE_THE_FOOT)
    if rising is None or not rising.any():
        return ups
    named = direction(nearest_axis(rising)[0])
    return [named, *(up for up in ups if up @ named < 0.5)]


def floor_of(markers: Markers, up: Array) -> float:
    """The floor's height: the laboratory's zero if the lowest markers are just above that."""
    floor = float(np.percentile([place @ up for place in markers.values()], 2)) - _LOWEST_MARKER_MM
    return 0.0 if -_LOWEST_MARKER_MM < floor < 2 * _LOWEST_MARKER_MM else floor


def stances_of(markers: Markers, up: Array) -> Iterator[Stance]:
    """The ways to read standing places in the laboratory: with the named pelvis, others by shape, and none."""
    floor = floor_of(markers, up)
    if named := named_pelvis(markers):
        yield stance_with_asis(markers, up, named, floor)
    for pelvis in pelvises_by_shape(markers, up, floor):
        if pelvis != named:
            yield stance_with_asis(markers, up, pelvis, floor)
    yield from stances_without_asis(markers, up, floor)


def stance_with_asis(markers: Markers, up: Array, pelvis: Pelvis, floor: float) -> Stance:
    doubts = []
    if not _is_named(pelvis):
        doubts.append(Doubt(f"The pelvis was told by its shape alone, as {', '.join(pelvis.values())}.", "landmarks"))
    right, left = (markers[pelvis[role]] for role in ASIS)
    origin, back = (right + left) / 2, behind(pelvis, markers)
    forward = _between(markers, _HEEL, ("toe",)) if back is None else origin - back
    axes = _axes(markers, up, np.cross(up, right - left) if forward is None else forward, doubts)
    height = max(float(origin @ up - floor), 1.0)
    places = {name: axes @ (place - origin) + [0, 0, height] for name, place in markers.items()}
    pelvis = _sides_by_place(pelvis, places, doubts)
    return Stance(places, axes, height, pelvis, True, tuple(doubts))


def stances_without_asis(markers: Markers, up: Array, floor: float) -> Iterator[Stance]:
    """The origin is put about where mid-ASIS would be. Which way is forward, and the height, may be left open."""
    points = np.array(list(markers.values()))
    levels = points @ up - floor
    is_low = levels < 0.4 * levels.max()
    for forward in _forwards(markers, points[is_low], up):
        doubts: list[Doubt] = []
        axes = _axes(
            markers, up, np.roll(up, 1) if forward is None else forward, doubts if forward is not None else None
        )
        legs = (points[is_low] if is_low.any() else points) @ axes.T
        middle = np.array([(legs[:, 0].min() + legs[:, 0].max()) / 2, np.median(legs[:, 1]), floor])
        centred = {name: axes @ place - middle for name, place in markers.items()}
        for height in _heights(centred, forward is not None):
            places = {name: place - [0, 0.09 * height, 0] for name, place in centred.items()}
            yield Stance(places, axes, height, {}, forward is not None, tuple(doubts))


def _axes(markers: Markers, up: Array, forward: Array, doubts: list[Doubt] | None) -> Array:
    """Rows right, forward and up. Given `doubts` to report it in, right is where the markers named so are."""
    right = np.cross(forward, up)
    right = unit(right if np.linalg.norm(right) > 1e-6 else np.roll(up, 1))
    axes = np.array([right, np.cross(up, right), up])
    by_name = _named_rightward(markers)
    if doubts is not None and by_name is not None and by_name @ right < 0:
        text = (
            "The markers named right stand on the person's left. The sides follow the names: "
            "either those are exchanged, or the laboratory's axes are mirrored."
        )
        doubts.append(Doubt(text, "side"))
        axes[0] *= -1
    return axes


def _is_named(pelvis: Pelvis) -> bool:
    return bool(pelvis) and all(meaning(name).part in ("asis", "psis", "sacrum") for name in pelvis.values())


def _sides_by_place(pelvis: Pelvis, places: Markers, doubts: list[Doubt]) -> Pelvis:
    """The two labels of a pair may be exchanged."""
    pelvis = dict(pelvis)
    for right, left in (ASIS, ("right_psis", "left_psis")):
        if right in pelvis and places[pelvis[right]][0] < places[pelvis[left]][0]:
            pelvis[right], pelvis[left] = pelvis[left], pelvis[right]
            if meaning(pelvis[right]).side == "left":
                text = f"{pelvis[right]} stands on the right and {pelvis[left]} on the left, and they are taken so."
                doubts.append(Doubt(text, "landmarks"))
    return pelvis


def _forwards(markers: Markers, legs: Array, up: Array) -> list[Array | None]:
    """By the names of heel and toe, or of the sides. Else two legs are symmetric, and may face either way."""
    if (along_the_feet := _between(markers, _HEEL, ("toe",))) is not None:
        return [along_the_feet]
    rightward = _named_rightward(markers)
    if len(legs) >= 4:
        middle, level = legs.mean(axis=0), np.roll(up, 1)
        turns = np.radians(np.arange(0, 180, 3))
        normals = np.outer(np.cos(turns), level) + np.outer(np.sin(turns), np.cross(up, level))
        across = min(normals, key=lambda normal: lopsidedness(legs, middle, normal))
        apart = float(np.percentile(np.abs((legs - middle) @ across), 30))
        if lopsidedness(legs, middle, across) < 0.5 * apart:
            if rightward is not None:
                return [np.cross(up, across * np.sign(across @ rightward))]
            forward = np.cross(up, across)
            reach = (legs - np.median(legs, axis=0)) @ forward  # the toes reach further than the heels
            forward = forward if reach.max() > -reach.min() else -forward
            return [forward, -forward]
    return [None if rightward is None else np.cross(up, rightward)]


def _named_rightward(markers: Markers) -> Array | None:
    right, left = ([p for name, p in markers.items() if meaning(name).side == side] for side in ("right", "left"))
    return np.median(right, axis=0) - np.median(left, axis=0) if min(len(right), len(left)) > 2 else None


def _heights(places: Markers, faces: bool) -> list[float]:
    """From a named landmark. Else the markers near the midline may be on the sacrum or the hips, or it is an adult."""
    for parts, level in ((("asis",), 1.0), (("lateral_epicondyle",), KNEE_LEVEL), (("hip",), HIP_LEVEL)):
        if (named := _named(places, parts)) and (height := float(np.median(named, axis=0)[2]) / level) > 0:
            return [height]
    inner = np.sort(
        [z for x, _, z in places.values() if faces and abs(x) < 0.12 * z and _HEIGHTS_MM[0] < z < _HEIGHTS_MM[1]]
    )
    groups = np.split(inner, np.flatnonzero(np.diff(inner) > 0.1 * inner[1:]) + 1)
    heights = [
        float(np.median(group)) / level for group in groups[:3] if len(group) for level in (_SACRUM_LEVEL, HIP_LEVEL)
    ]
    return [_ADULT_ASIS_HEIGHT_MM, *heights]


def _named(markers: Markers, parts: Collection[str]) -> list[Array]:
    return [place for name, place in markers.items() if meaning(name).part in parts]


def _between(markers: Markers, start: Collection[str], end: Collection[str]) -> Array | None:
    """From the middle of some named markers to that of others."""
    starts, ends = _named(markers, start), _named(markers, end)
    return np.median(ends, axis=0) - np.median(starts, axis=0) if starts and ends else None
