"""How a person stands in a cloud of markers: which way is up and forward, and how tall the legs are."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit._types import Array
from labkit.poses.lab_axes import direction, nearest_axis
from labkit.poses.transforms import unit
from labkit.proposal._doubts import Doubt
from labkit.proposal._pelvis import ASIS, Pelvis, behind, named_pelvis, pelvises_by_shape
from labkit.proposal.names import meaning

HIP_LEVEL, KNEE_LEVEL, ANKLE_LEVEL, FOOT_LEVEL = 0.92, 0.5, 0.088, 0.135
"""The heights of the hip centre, the epicondyles, the malleoli and the foot's highest markers, as shares of the ASIS's"""

_LOWEST_MARKER_MM = 30.0
_ADULT_ASIS_HEIGHT_MM = 950.0
_SACRUM_LEVEL = 1.03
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

    def posture_faults(self) -> list[str]:
        """What shows that this is no upright stance on both feet. Bent knees are allowed, as patients have them."""
        back = behind(self.pelvis, self.shares)
        if back is None:
            return []
        faults = []
        tilt = np.degrees(np.arctan2(back[2] - 1, -back[1]))
        if not -25 < tilt < 38:
            faults.append(f"the pelvis is tilted by {abs(tilt):.0f}°")
        points = np.array([place for place in self.shares.values() if abs(place[0]) < 0.45 and abs(place[1]) < 0.9])
        feet = points[points[:, 2] < FOOT_LEVEL]
        knees = points[(points[:, 2] > 0.35) & (points[:, 2] < 0.62)]
        if len(feet) and not -0.35 < np.median(feet[:, 1]) < 0.15:
            faults.append("the feet are not under the pelvis")
        elif len(feet) and len(knees) and np.median(knees[:, 1]) - np.median(feet[:, 1]) > 0.22:
            faults.append("the knees are bent deeply")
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
        yield stance_of(markers, up, named, floor)
    for pelvis in pelvises_by_shape(markers, up, floor):
        if pelvis != named:
            yield stance_of(markers, up, pelvis, floor)
    yield stance_of(markers, up, {}, floor)


def stance_of(markers: Markers, up: Array, pelvis: Pelvis, floor: float) -> Stance:
    doubts = []
    if any(meaning(name).part not in ("asis", "psis", "sacrum") for name in pelvis.values()):
        doubts.append(Doubt(f"The pelvis was told by its shape alone, as {', '.join(pelvis.values())}.", "landmarks"))
    origin = np.median(list(markers.values()), axis=0)
    if pelvis:
        origin = np.mean([markers[pelvis[role]] for role in ASIS], axis=0)
    forward = _forward(markers, up, floor, pelvis)

    right = unit(np.cross(np.roll(up, 1) if forward is None else forward, up))
    axes = np.array([right, np.cross(up, right), up])
    sides = [[place @ right for name, place in markers.items() if meaning(name).side == s] for s in ("right", "left")]
    if forward is not None and min(map(len, sides)) > 2 and np.median(sides[0]) < np.median(sides[1]):
        text = (
            "The markers named right stand on the person's left. The sides follow the names: "
            "either those are exchanged, or the laboratory's axes are mirrored."
        )
        doubts.append(Doubt(text, "side"))
        axes[0] *= -1
    places = {name: axes @ (place - origin) + [0, 0, origin @ up - floor] for name, place in markers.items()}
    if pelvis:
        height = float(origin @ up - floor)
        pelvis = _sides_by_place(pelvis, places, doubts) if forward is not None else pelvis
    else:
        places = _centred_between_the_legs(places)
        height = _height_without_asis(places)
    return Stance(places, axes, max(height, 1.0), pelvis, forward is not None, tuple(doubts))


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


def _forward(markers: Markers, up: Array, floor: float, pelvis: Pelvis) -> Array | None:
    if (back := behind(pelvis, markers)) is not None:
        forward = np.mean([markers[pelvis[role]] for role in ASIS], axis=0) - back
    elif (along_the_feet := _between(markers, ("heel", "calcaneus"), ("toe",))) is not None:
        forward = along_the_feet
    elif pelvis:
        forward = np.cross(up, markers[pelvis["right_asis"]] - markers[pelvis["left_asis"]])
    else:
        return _forward_by_the_feet(np.array(list(markers.values())), up, floor)
    return forward if np.linalg.norm(np.cross(forward, up)) > 1 else None


def _forward_by_the_feet(points: Array, up: Array, floor: float) -> Array | None:
    """Two legs stand side by side, and the feet reach further ahead of the ankles than behind them."""
    heights = points @ up - floor
    level = points - np.outer(points @ up, up)
    feet, shanks = level[heights < 120], level[(heights > 120) & (heights < 560)]
    if len(feet) < 4 or len(shanks) < 2:
        return None
    across = np.linalg.svd(shanks - shanks.mean(axis=0))[2][0]
    if np.diff(np.sort(shanks @ across)).max() < 50 or np.ptp(shanks @ across) < 150:
        return None
    along = np.cross(up, across)
    lowest_first = np.argsort(heights[heights < 120])
    ankles = feet[lowest_first[-max(2, len(feet) // 4) :]]
    reach = (feet - np.mean([np.median(ankles, axis=0), np.median(shanks, axis=0)], axis=0)) @ along
    return np.asarray(along * np.sign(reach.max() + reach.min()))


def _centred_between_the_legs(places: Markers) -> dict[str, Array]:
    """Move the origin to about where mid-ASIS would be."""
    legs = np.array([place for place in places.values() if 120 < place[2] < 560] or list(places.values()))
    middle = np.array([(legs[:, 0].min() + legs[:, 0].max()) / 2, np.median(legs[:, 1]) + 100, 0])
    return {name: place - middle for name, place in places.items()}


def _height_without_asis(places: Markers) -> float:
    for parts, level in ((("lateral_epicondyle",), KNEE_LEVEL), (("hip",), HIP_LEVEL), (("asis",), 1.0)):
        if named := _named(places, parts):
            return float(np.median(named, axis=0)[2]) / level
    points = np.array(list(places.values()))
    feet = points[points[:, 2] < 120]
    if len(feet) >= 4 and np.ptp(feet[:, 0]) > 150:
        # The lowest markers between two legs, above the knees, are those on the sacrum.
        on_the_back = (np.abs(points[:, 0]) < 70) & (points[:, 2] > 2.8 * np.ptp(feet[:, 1])) & (points[:, 1] < -120)
        if len(heights := points[on_the_back, 2]):
            return float(np.median(heights[heights < heights.min() + 80])) / _SACRUM_LEVEL
    return _ADULT_ASIS_HEIGHT_MM


def _named(markers: Markers, parts: Collection[str]) -> list[Array]:
    return [place for name, place in markers.items() if meaning(name).part in parts]


def _between(markers: Markers, start: Collection[str], end: Collection[str]) -> Array | None:
    """From the middle of some named markers to that of others."""
    starts, ends = _named(markers, start), _named(markers, end)
    return np.median(ends, axis=0) - np.median(starts, axis=0) if starts and ends else None
