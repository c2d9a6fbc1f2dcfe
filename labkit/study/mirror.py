"""One leg's settings as the other leg's, by the names of its markers and files, or else by the markers' places."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from labkit._types import Array
from labkit.inputs.leg_landmarks import PELVIC
from labkit.poses.transforms import unit
from labkit.recordings import Trial
from labkit.recordings.trial import visible
from labkit.settings.subject import SubjectSettings

_WORD = re.compile("right|left", re.IGNORECASE)
_LETTER = re.compile(r"(?<![A-Za-z])[RLrl]|[RL](?![A-Za-z])|(?<=[a-z])[RL]")
_OTHER = {"right": "left", "left": "right", "r": "l", "l": "r"}
_LISTS_OF_FILES = ("trials", "apply_to")
_MOST_ASYMMETRY_MM = 50.0
"""How far a marker may lie from the mirror image of its counterpart"""


def other_sides(name: str) -> Iterator[str]:
    """What a name might be on the other side, the likeliest first.

    >>> list(other_sides("Right_Heel"))[0], list(other_sides("S01:RLFE")), list(other_sides("hip_r.c3d"))
    ('Left_Heel', ['S01:LLFE'], ['hip_l.c3d'])
    """
    if _WORD.search(name):
        yield _WORD.sub(_turned, name)
    letters = list(_LETTER.finditer(name))
    for letter in letters:
        yield name[: letter.start()] + _turned(letter) + name[letter.end() :]
    if len(letters) > 1:
        yield _LETTER.sub(_turned, name)


def _turned(side: re.Match[str]) -> str:
    other = _OTHER[side[0].lower()]
    return other.upper() if side[0].isupper() else other.title() if side[0].istitle() else other


@dataclass
class Mirror:
    """Turns settings, in the study file's form, into the other leg's. `notes` says what it could not turn."""

    standing: Callable[[], Trial]
    has_file: Callable[[str], bool]
    own: SubjectSettings
    other: SubjectSettings | None
    """The other leg as it is now, if there is one"""
    notes: list[str] = field(default_factory=list)

    def entry(self, entry: dict[str, Any]) -> dict[str, Any]:
        """A whole subject. The pelvis is shared, and what has no counterpart is left out."""
        return self.setting((), entry)

    def setting(self, key: tuple[str, ...], value: Any) -> Any:
        """The other leg's value of one key; None if it has none."""
        match key:
            case _ if value is None:
                return None
            case ("gait", "corrections", *_) | ("movements", _, "corrections", *_):  # each foot has its own events
                return None
            case ("leg", "imaged", *_):
                return None
            case ("segments", "pelvis", *_) | ("mend" | "measures" | "probe" | "static", *_):
                return value
            case ("landmarks", name, *_) if name in PELVIC:
                return value
            case ("side",):
                return _OTHER[value.strip().casefold()]
            case ("segments", name) if isinstance(value, list) and self.other is not None:
                return self._cluster(name, value)
            case ("segments" | "landmarks", name):
                if (turned := self._placed(value)) is None:
                    self.notes.append(f"The {name.replace('_', ' ')} has no counterpart on the other leg. Pick it.")
                return turned
            case (*_, last) if last in _LISTS_OF_FILES:
                return [self._recording(item) for item in (value if isinstance(value, list) else [value])]
        if isinstance(value, dict):
            turned = {name: self.setting((*key, name), item) for name, item in value.items()}
            return {name: item for name, item in turned.items() if item is not None}
        return value

    def _cluster(self, segment: str, markers: list[str]) -> list[str] | None:
        """The counterparts of a segment's markers, and those of the other leg's own that have none."""
        turned = {name: self._channel(name) for name in markers}
        before = self.own.segments[segment].markers or () if segment in self.own.segments else ()
        for name in markers:
            if turned[name] is None and name not in before:
                self.notes.append(f"{name} has no counterpart on the other leg.")
        theirs = self.other.segments[segment].markers or () if self.other and segment in self.other.segments else ()
        unpaired = [name for name in theirs if self._by_name(name) is None and self._by_place(name) is None]
        return list(dict.fromkeys([*filter(None, turned.values()), *unpaired])) or None

    def _channel(self, name: str) -> str | None:
        """The other leg's marker or body."""
        if found := self._by_name(name):
            return found
        if found := self._by_place(name):
            self.notes.append(f"{found} mirrors {name} by its place.")
        return found

    def _by_name(self, name: str) -> str | None:
        trial = self.standing()
        return next((other for other in other_sides(name) if other in trial.markers or other in trial.bodies), None)

    def _by_place(self, name: str) -> str | None:
        """The marker at this one's mirror image, if this one is also the nearest to that one's."""
        markers = self.standing().markers
        own = markers.short_name(markers.resolve(name)) if name in markers else ""
        found = self._nearest_to_image(own) if own in self._places else None
        return found if found and found != own and self._nearest_to_image(found) == own else None

    def _nearest_to_image(self, name: str) -> str | None:
        """The marker is reflected between the nearest pair of landmarks, so the stance need not be symmetric."""
        if not self._pairs:
            return None
        place = self._places[name]
        both_ways = [*self._pairs, *((there, here) for here, there in self._pairs)]
        here, there = min(both_ways, key=lambda pair: float(np.linalg.norm(pair[0] - place)))
        image = there + _reflected(place - here, self._across)
        distances = {other: float(np.linalg.norm(at - image)) for other, at in self._places.items()}
        nearest = min(distances, key=lambda other: distances[other])
        return nearest if distances[nearest] < _MOST_ASYMMETRY_MM else None

    @cached_property
    def _places(self) -> dict[str, Array]:
        markers = self.standing().markers
        return {markers.short_name(name): np.nanmean(path, 0) for name, path in markers.items() if visible(path).any()}

    @cached_property
    def _pairs(self) -> list[tuple[Array, Array]]:
        """The places of the two ASIS markers, and then of each landmark's markers on this leg and on the other."""
        own = {role: landmark.marker for role, landmark in self.own.landmarks.items()}
        names = [(own.get("right_asis"), own.get("left_asis"))]
        if self.other is not None:
            names += [(own.get(role), landmark.marker) for role, landmark in self.other.landmarks.items()]
        markers = self.standing().markers
        paths = [(markers[a], markers[b]) for a, b in names if a and b and a != b and a in markers and b in markers]
        return [(np.nanmean(a, 0), np.nanmean(b, 0)) for a, b in paths if visible(a).any() and visible(b).any()]

    @property
    def _across(self) -> Array:
        """The normal of the sagittal plane, from the first pair."""
        return unit(self._pairs[0][0] - self._pairs[0][1])

    def _placed(self, value: Any) -> Any:
        """A segment or a landmark. One that is typed in as a position cannot be turned."""
        if isinstance(value, str):
            return self._channel(value)
        if isinstance(value, list):
            names = [self._placed(name) for name in value]
            return None if None in names else names
        if not isinstance(value, dict) or "position" in value:
            return None
        turned = {part: self._placed(value[part]) for part in value.keys() & {"marker", "markers", "body"}}
        if "offset" in value:
            offset = np.array(value["offset"], dtype=float)
            turned["offset"] = _reflected(offset, self._across).round(1).tolist() if self._pairs else None
        if "point" in value:
            turned["point"] = self._marker_or_landmark(value["point"])
        if "midpoint" in value:
            ends = [self._marker_or_landmark(name) for name in value["midpoint"]]
            turned["midpoint"] = None if None in ends else ends
        if "probe_trial" in value:
            turned["probe_trial"] = self._counterpart(value["probe_trial"])
        return None if None in turned.values() else value | turned

    def _marker_or_landmark(self, name: str) -> str | None:
        """A landmark has the same name on both legs."""
        return name if name in self.own.landmarks else self._channel(name)

    def _recording(self, recording: Any) -> Any:
        """The other side's file, or else the same one, as it may hold both legs."""
        if (other := self._counterpart(recording)) is None:
            self.notes.append(f"{_file_of(recording)} is used for both legs. Check that it moves this one too.")
        return other or recording

    def _counterpart(self, recording: Any) -> Any:
        """Another file has its own times, so a window is not carried over."""
        file = next(filter(self.has_file, other_sides(_file_of(recording))), None)
        if file is None or isinstance(recording, str):
            return file
        turned = {"file": file} | {key: recording[key] for key in ("units", "rate") if key in recording}
        if forces := next(filter(self.has_file, other_sides(recording.get("forces", ""))), None):
            turned["forces"] = forces
        return turned


def _reflected(vector: Array, normal: Array) -> Array:
    """v - 2 (v · n) n"""
    return vector - 2 * (vector @ normal) * normal


def _file_of(recording: Any) -> str:
    return recording if isinstance(recording, str) else recording["file"]
