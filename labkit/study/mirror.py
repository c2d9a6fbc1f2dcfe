"""One leg's settings as the other leg's, by the names of its markers and files."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from labkit.inputs.leg_landmarks import PELVIC

_WORD = re.compile("right|left", re.IGNORECASE)
_LETTER = re.compile(r"(?<![A-Za-z])[RLrl]|[RL](?![A-Za-z])|(?<=[a-z])[RL]")
_OTHER = {"right": "left", "left": "right", "r": "l", "l": "r"}
_LISTS_OF_FILES = ("trials", "apply_to")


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

    has_channel: Callable[[str], bool]
    """Whether the standing trial has a marker or body of this name"""
    has_file: Callable[[str], bool]
    notes: list[str] = field(default_factory=list)

    def entry(self, entry: dict[str, Any]) -> dict[str, Any]:
        """A whole subject. The pelvis is shared, and what has no counterpart is left out."""
        return self.setting((), entry)

    def setting(self, key: tuple[str, ...], value: Any) -> Any:
        """The other leg's value of one key; None if it has none."""
        match key:
            case _ if value is None:
                return None
            case ("gait", "corrections", *_):  # each foot has its own events
                return None
            case ("segments", "pelvis", *_) | ("mend" | "measures" | "probe" | "static", *_):
                return value
            case ("landmarks", name, *_) if name in PELVIC:
                return value
            case ("side",):
                return _OTHER[value.strip().casefold()]
            case ("segments" | "landmarks", name):
                if (turned := self._placed(value)) is None:
                    self.notes.append(f"The {name.replace('_', ' ')} has no counterpart by name. Pick it.")
                return turned
            case (*_, last) if last in _LISTS_OF_FILES:
                return [self._recording(item) for item in (value if isinstance(value, list) else [value])]
        if isinstance(value, dict):
            turned = {name: self.setting((*key, name), item) for name, item in value.items()}
            return {name: item for name, item in turned.items() if item is not None}
        return value

    def _placed(self, value: Any) -> Any:
        """A segment or a landmark. One that is typed in as numbers cannot be turned."""
        if isinstance(value, str):
            return next(filter(self.has_channel, other_sides(value)), None)
        if isinstance(value, list):
            names = [self._placed(name) for name in value]
            return None if None in names else names
        if not isinstance(value, dict) or value.keys() & {"position", "offset"}:
            return None
        turned = {part: self._placed(value[part]) for part in value.keys() & {"marker", "markers", "body"}}
        if "point" in value:
            turned["point"] = self._marker_or_landmark(value["point"])
        if "midpoint" in value:
            turned["midpoint"] = [self._marker_or_landmark(name) for name in value["midpoint"]]
        if "probe_trial" in value:
            turned["probe_trial"] = self._counterpart(value["probe_trial"])
        return None if None in turned.values() else value | turned

    def _marker_or_landmark(self, name: str) -> str:
        return self._placed(name) or name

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


def _file_of(recording: Any) -> str:
    return recording if isinstance(recording, str) else recording["file"]
