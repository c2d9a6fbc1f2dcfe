"""The curves of a reference file as they are read, checked and brought to 101 points."""

from dataclasses import dataclass, field

import numpy as np

from labkit._errors import LabkitError, about
from labkit._types import Array
from labkit.comparison.names import split_unit, spoken, unit_of
from labkit.comparison.reference import ReferenceCurve, ReferenceValue
from labkit.movement.cycles import PERCENT

USUAL_POINTS = (51, 101)
_FEWEST_POINTS = 21
LARGEST = {"_deg": 360.0, "_nm_kg": 20.0, "_w_kg": 80.0, "_bw": 15.0}
"""By unit, what no human movement reaches"""
_LEAST_LARGEST_ANGLE_DEG = 3.2
"""Hips and knees move further than this, and never as far as π radians"""
_LEAST_KNEE_FLEXION_DEG = -30.0


@dataclass
class Contents:
    """What a file has given so far."""

    by_side: dict[str, dict[str | None, ReferenceCurve]] = field(default_factory=dict)
    values: dict[str, ReferenceValue] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    """Such as the activity"""
    unread: list[str] = field(default_factory=list)
    """The headings that name no curve of labkit's"""

    def add(
        self, name: str, side: str | None, percent: Array, mean: Array, sd: Array, people: int | None = None
    ) -> None:
        """Take a curve with any number of evenly spaced points. NaN in both `mean` and `sd` is a gap."""
        with about(spoken(name)):
            if side in self.by_side.get(name, {}):
                raise LabkitError("the file has this curve twice. Keep one.")
            order = np.argsort(percent, kind="stable")
            percent, mean, sd = percent[order], mean[order], sd[order]
            _check_percent(percent)
            _check_numbers(name, percent, mean, sd)
        curve = ReferenceCurve(np.interp(PERCENT, percent, mean), np.interp(PERCENT, percent, sd), people)
        self.by_side.setdefault(name, {})[side] = curve

    def curves(self) -> dict[str, ReferenceCurve]:
        """One curve for both sides. Where the file has a left and a right one, they are pooled."""
        curves = {name: sides.get(None) or _pooled(list(sides.values())) for name, sides in self.by_side.items()}
        _check_angles(curves)
        return curves


def as_percent(positions: Array, *, may_count_points: bool) -> Array:
    """Per cent of the cycle, from per cent, from fractions of the cycle, or from the points' numbers."""
    first, last, count = positions.min(), positions.max(), len(positions)
    if first == 0 and np.isclose(last, 1):
        return 100 * positions
    is_numbered = count in USUAL_POINTS and last - first == count - 1
    if is_numbered and (first == 1 or (first == 0 and may_count_points)):
        return 100 * (positions - first) / (count - 1)
    return positions


def _check_percent(percent: Array) -> None:
    steps = np.diff(percent)
    if not np.allclose(percent[[0, -1]], [0, 100], atol=0.01):
        raise LabkitError(f"its points run from {percent[0]:g} to {percent[-1]:g}%. They must run from 0 to 100%.")
    if not steps.all():
        twice = percent[np.argmin(steps)]
        raise LabkitError(f"it has several rows for {twice:g}% of the cycle. Keep one group or condition in a file.")
    if len(percent) < _FEWEST_POINTS:
        raise LabkitError(f"it has {len(percent)} points, which is too few. Give 51 or 101.")
    if steps.max() > 1.5 * np.median(steps):
        before = int(np.argmax(steps))
        raise LabkitError(f"the rows between {percent[before]:g} and {percent[before + 1]:g}% are missing. Add them.")


def _check_numbers(name: str, percent: Array, mean: Array, sd: Array) -> None:
    faults = {
        "has a mean and no SD": np.isfinite(mean) & ~np.isfinite(sd),
        "has an SD and no mean": np.isfinite(sd) & ~np.isfinite(mean),
        "has a negative SD": sd < 0,
    }
    for fault, where in faults.items():
        if where.any():
            raise LabkitError(f"the row for {percent[where][0]:g}% of the cycle {fault}. Correct it.")
    if not np.isfinite(mean).any():
        raise LabkitError("it has no numbers. Fill them in, or remove the curve.")
    if (largest := np.nanmax(np.abs(mean))) > LARGEST[split_unit(name)[1]]:
        raise LabkitError(f"it reaches {largest:.0f}, so it is not in {unit_of(name)}. Convert it to that unit.")


def _check_angles(curves: dict[str, ReferenceCurve]) -> None:
    """The knee shows whether the file has labkit's unit and sign."""
    if "knee_flexion_deg" not in curves:
        return
    knee = curves["knee_flexion_deg"].mean
    if np.nanmax(np.abs(knee)) < _LEAST_LARGEST_ANGLE_DEG:
        raise LabkitError("knee flexion stays under 3.2, so the angles seem to be in radians. Head them with (rad).")
    if np.nanmin(knee) < _LEAST_KNEE_FLEXION_DEG:
        raise LabkitError(
            f"knee flexion falls to {np.nanmin(knee):.0f}°, so the file seems to count flexion as negative. "
            "Give every curve the sign that its name says."
        )


def _pooled(sides: list[ReferenceCurve]) -> ReferenceCurve:
    means = np.array([side.mean for side in sides])
    variance = np.mean([side.sd**2 for side in sides], axis=0) + means.var(axis=0)
    return ReferenceCurve(means.mean(axis=0), np.sqrt(variance), sides[0].people)
