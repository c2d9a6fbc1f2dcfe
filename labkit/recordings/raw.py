"""What every reader returns, and the one way from there to the contents of a `Trial`."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array, Mask
from labkit.recordings._rotations import is_rotation
from labkit.recordings.analog import Analog
from labkit.recordings.channels import unique_names
from labkit.recordings.events import Event
from labkit.recordings.plates import Plate

_SPELLINGS = {
    1.0: ("mm", "millimeter", "millimeters", "millimetre", "millimetres"),
    10.0: ("cm", "centimeter", "centimeters", "centimetre", "centimetres"),
    1000.0: ("m", "meter", "meters", "metre", "metres"),
    25.4: ("in", "inch", "inches"),
}
_MILLIMETRES = {name: size for size, names in _SPELLINGS.items() for name in names}
_CUT_SHORT = {name[:end]: size for name, size in _MILLIMETRES.items() for end in range(4, len(name))}
UNITS = tuple(names[0] for names in _SPELLINGS.values())
_SENTINEL = 1e20  # NDI writes -3.697314e28 for a missing value
_NINES = [10**digits - 1 for digits in range(3, 9)]


class NoChannelsError(LabkitError):
    """A file, or one sheet of it, that holds nothing to read."""

    def __init__(
        self, message: str = "there are no markers and no bodies. Export the trial with its trajectories."
    ) -> None:
        super().__init__(message)


class NoUnitError(LabkitError):
    """A file that states no unit of length, or an unknown one."""


class NoRateError(LabkitError):
    """A file that states no frame rate."""


class Signals(Protocol):
    """Samples beside the frames, which are decoded once the clock and the unit are settled."""

    def analog(self, rate: float, start_s: float) -> Analog: ...

    def plates(self, rate: float, start_s: float, unit_mm: float) -> list[Plate]: ...


@dataclass
class RawRecording:
    """A file's content in its own units. `units` and `rate` are None where it states none."""

    marker_labels: list[str]
    markers: Array
    """(frames, markers, 3)"""
    units: str | None
    rate: float | None
    body_labels: list[str] = field(default_factory=list)
    bodies: Array = field(default_factory=lambda: np.empty((0, 0, 4, 4)))
    """(frames, bodies, 4, 4)"""
    start_s: float = 0.0
    usually_mm: bool = False
    """Whether the format has no place for a unit, and comes from a system that works in millimetres."""
    signals: Signals | None = None
    events: list[Event] = field(default_factory=list)
    measures: dict[str, float] = field(default_factory=dict)
    sex: str | None = None
    notes: list[str] = field(default_factory=list)

    def contents(self, units: str | None, rate: float | None) -> dict[str, Any]:
        """The arguments of `Trial`, scaled and with gaps marked in place. `units` and `rate` overrule the file's."""
        if not self.marker_labels and not self.body_labels:
            raise NoChannelsError
        if not len(self.markers) and not len(self.bodies):
            raise LabkitError("there is not one whole frame of data. Export or copy the file again.")
        notes = list(self.notes)
        scale = self._scale(units, notes)
        rate = self._rate(rate, notes)
        markers = self.markers.swapaxes(0, 1)
        for positions in markers:
            positions[_is_filler(positions)] = np.nan
            _to_millimetres(positions, scale)
        bodies = self._poses(scale, notes)
        if repeated := [name for name, count in Counter(self.marker_labels).items() if name and count > 1]:
            notes.append(f"Repeated labels are numbered, as in '{repeated[0]}#2': {listed(repeated)}.")
        contents = {
            "rate": rate,
            "markers": dict(zip(unique_names(self.marker_labels), markers, strict=True)),
            "bodies": {name: bodies[:, column] for column, name in enumerate(unique_names(self.body_labels))},
            "start_s": self.start_s,
            "events": self._events(rate),
            "measures": self.measures,
            "sex": self.sex,
            "notes": notes,
        }
        if self.signals is not None:
            contents["analog"] = partial(self.signals.analog, rate, self.start_s)
            contents["plates"] = partial(self.signals.plates, rate, self.start_s, scale)
        return contents

    def _events(self, rate: float) -> list[Event]:
        """Each stays at its frame when the file's rate is overruled."""
        if not self.rate or not math.isfinite(self.rate) or self.rate == rate:
            return self.events
        stretch = self.rate / rate
        return [replace(event, time_s=self.start_s + (event.time_s - self.start_s) * stretch) for event in self.events]

    def _poses(self, scale: float, notes: list[str]) -> Array:
        poses = self.bodies.copy()
        _to_millimetres(poses[..., :3, 3], scale)
        poses[..., 3, :] = 0, 0, 0, 1
        matrices = self.bodies[..., :3, :3]
        gaps = ~is_rotation(matrices)
        poses[gaps] = np.nan
        sizes = np.abs(matrices[gaps]).max(axis=(-1, -2))
        if odd := np.count_nonzero((sizes > 0) & (sizes < _SENTINEL)):
            notes.append(f"The matrix of a body is no rotation in {odd} samples; they are read as gaps.")
        return poses

    def _scale(self, units: str | None, notes: list[str]) -> float:
        stated = millimetres(self.units or "") or _CUT_SHORT.get((self.units or "").strip().casefold())
        if units is None:
            if stated is None and self.usually_mm:
                notes.append(
                    'The file states no unit; it is read in mm, as this system writes. Confirm with units = "mm".'
                )
                return 1.0
            if stated is None:
                cause = f"the unit '{self.units}' is not known" if self.units else "the file states no unit of length"
                raise NoUnitError(f'{cause}. Give it with units = "mm" (or "cm", "m", "in").')
            return stated
        if (given := millimetres(units)) is None:
            raise LabkitError(f"units must be one of {listed(UNITS)}, not '{units}'.")
        if stated not in (None, given):
            notes.append(f"Read in {units} as asked, although the file says {self.units}.")
        return given

    def _rate(self, rate: float | None, notes: list[str]) -> float:
        stated = self.rate if self.rate is not None and math.isfinite(self.rate) and self.rate > 0 else None
        if rate is None:
            if stated is None:
                raise NoRateError("the file states no frame rate. Give it in Hz, as in rate = 100.")
            return stated
        if stated is not None and not math.isclose(stated, rate, rel_tol=1e-6):
            notes.append(f"Read at {rate:g} Hz as asked, although the file says {stated:g} Hz.")
        return rate


def millimetres(unit: str) -> float | None:
    """The size of a unit of length; None if it is not one."""
    return _MILLIMETRES.get(unit.strip().casefold())


def moment_arm_millimetres(unit: str) -> float | None:
    """The size of the unit of length in 'Nmm', 'N.m' or 'mm'; None if there is none."""
    return millimetres(re.sub(r"(?i)^n(ewton)?[ .*·-]?", "", unit.strip()))


def cut_short(found: int, promised: int | None = None) -> str:
    """The note for a file that holds fewer frames than it says, or stops inside one."""
    count = f"it promises {promised} frames and holds {found}" if promised else f"it stops inside frame {found + 1}"
    return f"The file is cut short: {count}. Export or copy it again."


def _to_millimetres(positions: Array, scale: float) -> None:
    positions[(positions > _SENTINEL) | (positions < -_SENTINEL)] = np.nan
    positions *= scale


def _is_filler(markers: Array) -> Mask:
    """Where X, Y and Z are all one of the values that programs write for a marker they did not see."""
    x, y, z = markers.T
    filler = (x == y) & (x == z)
    if filler.any():
        filler[filler] = (x[filler] == 0) | np.isin(np.abs(np.trunc(x[filler])), _NINES)
    return filler
