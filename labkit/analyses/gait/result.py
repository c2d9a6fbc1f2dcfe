"""The result of the gait analysis."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from labkit import _markup
from labkit._files import PathLike, write_atomically
from labkit._types import Array
from labkit.analyses.gait.bands import MeanCurve
from labkit.analyses.gait.strides import Stride
from labkit.analyses.gait.walk import Walk
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown, stored_curve
from labkit.movement.activities import ACTIVITIES
from labkit.movement.cycles import PERCENT, mean_and_sd
from labkit.movement.mechanics import Walker
from labkit.quality.intervals import Estimate
from labkit.quality.warnings import GRAVE

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]
BAND_NOTE = (
    "The 95% bands and intervals carry the uncertainty of the joints' centres and axes. They leave out the spread "
    "between cycles, and soft-tissue artefact in the movement itself."
)
_CURVE_PARTS = ("mean", "sd", "low", "high", "landmarks_alone")
_HEADLINE_PEAKS = (
    "peak_hip_extension_deg",
    "peak_knee_flexion_deg",
    "peak_ankle_dorsiflexion_deg",
    "peak_knee_abduction_moment_nm_kg",
    "peak_talocrural_moment_nm_kg",
    "peak_subtalar_supination_moment_nm_kg",
)
_MOST_ROWS_SHOWN = 40
_JOINTS = {
    "calibrated": "in the calibrated joints",
    "landmarks": "with landmark-based joint centres",
    "markerless": "in the joints of a markerless system",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GaitResult(Result):
    """One limb in one movement: its events, angles, moments and powers, frame by frame and over the cycle.

    Moments are internal, in N·m (`_nm`) and for each kilogram (`_nm_kg`). Powers are in W and W/kg, and the
    ground reaction force is in body weights (`_bw`).

    Attributes
    ----------
    leg : LegResult
        The joints in which the movement is expressed.
    movement, activity : str
        The movement's name in the study file, and its activity.
    assumed : sequence of str
        A sentence on each thing that a reader of the curves should know.
    curves : mapping of str to MeanCurve
        Each column of `cycles` as its mean and SD, with the joints' 95% band and the landmarks' own curve.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> gait = labkit.load_study("example/study.toml")["S05_right"].analyse("gait")
    >>> round(gait.values["stride_time_s"].value, 1)
    1.1
    >>> list(gait.events.columns)
    ['trial', 'kind', 'time_s', 'source']
    """

    analysis: ClassVar[str] = "gait"
    person: str
    """@private The visit's"""
    movement: str = "gait"
    activity: str = "walking"
    file_stem: str = "gait"
    """@private What the names of its files start with"""
    leg: LegResult
    curves: Mapping[str, MeanCurve]
    assumed: Sequence[str] = ()
    walks: Sequence[Walk]
    """@private"""
    all_cycles: Sequence[Stride]
    """@private Used or not"""
    forces_in_doubt: tuple[str, ...] = ()
    """@private The codes of the warnings that bear on the forces"""
    _cycles: Mapping[str, Array]
    """By column, (used strides, 101)"""

    @property
    def events(self) -> "pd.DataFrame":
        """This limb's: `trial`, `kind`, `time_s`, and `source` ('file', 'plates', 'markers' or 'corrected')."""
        return _frame(self._event_columns())

    @property
    def moments(self) -> "pd.DataFrame":
        """A row for each frame: `trial`, `time_s`, moments, powers and the ground reaction force, or NaN."""
        return _frame(self._moment_columns())

    @property
    def cycles(self) -> "pd.DataFrame":
        """101 rows for each cycle that is used: `trial`, `cycle`, `percent`, angles, moments and powers."""
        return _frame(self._cycle_columns())

    @property
    def strides(self) -> "pd.DataFrame":
        """A row for each cycle, used or not, with its times, its measures, and why it is `left_out`."""
        return _frame(self._stride_columns())

    @property
    def steps(self) -> "pd.DataFrame":
        """A row for each stance, where there are plates: its `plates`, and any `reason` against moments."""
        steps = [(walk.name, step) for walk in self.walks for step in walk.steps]
        return _frame(
            {
                "trial": [name for name, _ in steps],
                **{key: [getattr(step.stance, key) for _, step in steps] for key in ("start_s", "end_s")},
                **{key: [getattr(step, key) for _, step in steps] for key in ("plates", "outcome", "reason")},
            }
        )

    @property
    def summary(self) -> str:
        """One line on the cycles, and on the joints that they are expressed in."""
        count, with_forces = self.values["cycles"].value, self.values["cycles_with_forces"].value
        is_grave = any(each.code in GRAVE for each in self.warnings)
        if not count:
            return "No cycle is used. Read the warnings first."
        kind = ACTIVITIES[self.activity].cycle.replace("stride", "cycle")
        cycles = f"1 {kind}" if count == 1 else f"{count} {kind}s"
        if "speed_m_s" in self.values and np.isfinite(speed := self.values["speed_m_s"].value):
            cycles += f" at {speed:.2f} m/s"
        moments = (
            f"{with_forces} with moments" if any(name.endswith("_nm") for name in self.curves) else "without moments"
        )
        line = f"{cycles}, {moments}, {_JOINTS[self.settings['model']]}."
        return f"{line} Read the warnings first." if is_grave else line

    @property
    def walker(self) -> Walker:
        """@private"""
        return self.walks[0].model.walker

    @property
    def cycle_curves(self) -> dict[str, Array]:
        """@private By curve, (used cycles, 101); NaN in a cycle that does not count for that curve."""
        return with_per_kilogram(self._cycles, self.walker.mass_kg)

    def as_gait(self) -> "GaitResult":
        """@private The same result, whose files are named as those of a `gait` table."""
        return self if self.file_stem == "gait" else self._as_gait

    @cached_property
    def _as_gait(self) -> "GaitResult":
        return replace(self, file_stem="gait")

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file, with the mean `curves` in degrees and for each kilogram."""
        curves = {
            name: {part: stored_curve(getattr(curve, part)) for part in _CURVE_PARTS}
            for name, curve in self.curves.items()
            if name.endswith(("_deg", "_kg", "_bw"))
        }
        return super().to_dict() | {
            "movement": self.movement,
            "activity": self.activity,
            "assumed": list(self.assumed),
            "curves": curves,
        }

    def write(self, folder: PathLike) -> list[Path]:
        """Write the JSON file, and a CSV file each of angles, moments, cycles, mean curves, strides and events."""
        tables = {
            "moments": self._moment_columns,
            "cycles": self._cycle_columns,
            "curves": self._curve_columns,
            "strides": self._stride_columns,
            "events": self._event_columns,
        }
        paths = [Path(folder) / f"{self.file_stem}.{name}.csv" for name in tables]
        for path, table in zip(paths, tables.values(), strict=True):
            columns = table()
            write_atomically(path, _markup.csv_text(list(columns), zip(*columns.values(), strict=True)))
        return [*paths, *self._write_as(folder, self.file_stem)]

    @property
    def is_calibrated(self) -> bool:
        """@private"""
        return bool(self.settings["model"] == "calibrated")

    @property
    def used_cycles(self) -> list[Stride]:
        """@private"""
        return [stride for stride in self.all_cycles if not stride.left_out]

    def _event_columns(self) -> Columns:
        events = [(walk.name, event) for walk in self.walks for event in walk.events]
        fields = {key: [getattr(event, key) for _, event in events] for key in ("kind", "time_s", "source")}
        return {"trial": [name for name, _ in events], **fields}

    def _moment_columns(self) -> Columns:
        walks = self.walks
        names = [*walks[0].kinetics, *walks[0].forces]
        kinetics = {name: np.concatenate([walk.columns[name] for walk in walks]) for name in names}
        trials = [walk.name for walk in walks for _ in range(len(walk.time_s))]
        return {
            "trial": trials,
            "time_s": np.concatenate([walk.time_s for walk in walks]),
            **with_per_kilogram(kinetics, self.walker.mass_kg),
        }

    def _cycle_columns(self) -> Columns:
        return {
            "trial": [stride.walk.name for stride in self.used_cycles for _ in PERCENT],
            "cycle": [stride.number for stride in self.used_cycles for _ in PERCENT],
            "percent": PERCENT.tolist() * len(self.used_cycles),
            **{name: cycles.ravel() for name, cycles in self.cycle_curves.items()},
        }

    def _curve_columns(self) -> Columns:
        return {
            "quantity": [name for name in self.curves for _ in PERCENT],
            "percent": PERCENT.tolist() * len(self.curves),
            **{part: np.ravel([getattr(curve, part) for curve in self.curves.values()]) for part in _CURVE_PARTS},
        }

    def _stride_columns(self) -> Columns:
        return {
            "trial": [stride.walk.name for stride in self.all_cycles],
            "cycle": [stride.number for stride in self.all_cycles],
            **{key: [getattr(stride, key) for stride in self.all_cycles] for key in ("start_s", "end_s")},
            **{name: [stride.values[name] for stride in self.all_cycles] for name in ACTIVITIES[self.activity].values},
            **{key: [getattr(stride, key) for stride in self.all_cycles] for key in ("has_forces", "left_out")},
        }

    def main_values(self) -> dict[str, Estimate]:
        """@private"""
        return {
            name: self.values[name]
            for name in (*ACTIVITIES[self.activity].values, *_HEADLINE_PEAKS)
            if name in self.values
        }

    def details_html(self) -> str:
        """@private"""
        peaks = [[label(name), *cells(each)] for name, each in self.values.items() if each.low is not None]
        spread = []
        for name in (name for name in ACTIVITIES[self.activity].values if name in self.values):
            mean, sd = mean_and_sd(np.array([stride.values[name] for stride in self.used_cycles]))
            spread.append([label(name), shown(float(mean)), shown(float(sd))])
        listing = sorted(self.all_cycles, key=lambda stride: not stride.left_out)[:_MOST_ROWS_SHOWN]
        rows = [
            [each.walk.name, f"{each.start_s:.2f} to {each.end_s:.2f}", "yes" if each.has_forces else "", each.left_out]
            for each in listing
        ]
        hidden = len(self.all_cycles) - len(listing)
        return _markup.block(
            _markup.table(["Of the mean curves", *ESTIMATE_HEADINGS], peaks) if peaks else "",
            _markup.paragraph(" ".join([BAND_NOTE, *self.assumed])),
            _markup.table(["Over the cycles", "Mean", "SD"], spread),
            _markup.table(["Trial", "Cycle (s)", "Forces", "Left out because"], rows, words=True),
            _markup.paragraph(f"gait.strides lists {hidden} more.") if hidden else "",
        )


def with_per_kilogram(columns: Mapping[str, Array], mass_kg: float | None) -> dict[str, Array]:
    """The columns, and after them each moment and power divided by the body's mass."""
    kinetics = [name for name in columns if name.endswith(("_nm", "_w"))]
    return {**columns, **{f"{name}_kg": columns[name] / (mass_kg or np.nan) for name in kinetics}}


def file_stem(movement: str) -> str:
    """What the names of a movement's files start with. Signs that a file's name cannot hold become %2F and so on."""
    safe = re.sub(r'[\\/:*?"<>|%.\x00-\x1f]', lambda sign: f"%{ord(sign[0]):02X}", movement)
    return "gait" if movement == "gait" else f"movement-{safe}"


def _frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)
