"""What every reader returns, and the one way from there to a `Trial`."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.recordings._channels import unique_names
from labkit.recordings._trial import Trial

_SPELLINGS = {
    1.0: ("mm", "millimeter", "millimeters", "millimetre", "millimetres"),
    10.0: ("cm", "centimeter", "centimeters", "centimetre", "centimetres"),
    1000.0: ("m", "meter", "meters", "metre", "metres"),
    25.4: ("in", "inch", "inches"),
}
_MILLIMETRES = {name: size for size, names in _SPELLINGS.items() for name in names}
UNITS = tuple(names[0] for names in _SPELLINGS.values())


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
    notes: list[str] = field(default_factory=list)

    def to_trial(self, path: Path, units: str | None, rate: float | None) -> Trial:
        """Scale to millimetres and mark the gaps. The user's `units` and `rate` overrule the file's."""
        notes = list(self.notes)
        scale = self._scale(units, notes)
        rate = self._rate(rate, notes)
        with np.errstate(over="ignore", invalid="ignore"):
            markers = self.markers * scale
            bodies = self.bodies.copy()
            bodies[..., :3, 3] *= scale
        markers[(markers == 0).all(axis=-1)] = np.nan
        bodies[(bodies[..., :3, :3] == 0).all(axis=(-1, -2))] = np.nan
        if repeated := [name for name, count in Counter(self.marker_labels).items() if name and count > 1]:
            notes.append(f"Repeated labels are numbered, as in '{repeated[0]}#2': {listed(repeated)}.")
        return Trial(
            rate,
            {name: markers[:, column] for column, name in enumerate(unique_names(self.marker_labels))},
            {name: bodies[:, column] for column, name in enumerate(unique_names(self.body_labels))},
            start_s=self.start_s,
            path=path,
            notes=notes,
        )

    def _scale(self, units: str | None, notes: list[str]) -> float:
        stated = _MILLIMETRES.get((self.units or "").strip().casefold())
        if units is None:
            if stated is None:
                cause = f"the unit '{self.units}' is not known" if self.units else "the file states no unit of length"
                raise LabkitError(f'{cause}. Give it with units = "mm" (or "cm", "m", "in").')
            return stated
        if (given := _MILLIMETRES.get(units.strip().casefold())) is None:
            raise LabkitError(f"units must be one of {listed(UNITS)}, not '{units}'.")
        if stated not in (None, given):
            notes.append(f"Read in {units} as asked, although the file says {self.units}.")
        return given

    def _rate(self, rate: float | None, notes: list[str]) -> float:
        stated = self.rate if self.rate is not None and math.isfinite(self.rate) and self.rate > 0 else None
        if rate is None:
            if stated is None:
                raise LabkitError("the file states no frame rate. Give it in Hz, as in rate = 100.")
            return stated
        if stated is not None and not math.isclose(stated, rate, rel_tol=1e-6):
            notes.append(f"Read at {rate:g} Hz as asked, although the file says {stated:g} Hz.")
        return rate


def cut_short(promised: int, found: int) -> str:
    """The note for a file that holds fewer frames than it says."""
    return f"The file is cut short: it promises {promised} frames and holds {found}. Export or copy it again."
