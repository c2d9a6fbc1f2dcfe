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
from labkit.analyses.gait.mechanics import Walker
from labkit.analyses.gait.strides import MEASURES, Stride
from labkit.analyses.gait.walk import Walk
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown
from labkit.movement.cycles import PERCENT, mean_and_sd
from labkit.quality.intervals import Estimate
from labkit.quality.warnings import GRAVE

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]
BAND_NOTE = (
    "The 95% bands and intervals carry the uncertainty of the joints' centres and axes. They leave out the spread "
    "between cycles, and skin motion in the walk itself."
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GaitResult(Result):
    """One limb's walking: its events, angles, moments and powers, frame by frame and over the gait cycle.

    Moments are internal, in N·m (`_nm`) and for each kilogram (`_nm_kg`). Powers are in W and W/kg.

    Attributes
    ----------
    leg : LegResult
        The joints in which the walk is expressed.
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
    movement: str = "gait"
    activity: str = "walking"
    file_stem: str = "gait"
    """@private What the names of its files start with"""
    leg: LegResult
    curves: Mapping[str, MeanCurve]
    walker: Walker
    """@private"""
    walks: Sequence[Walk]
    """@private"""
    _strides: Sequence[Stride]
    _cycles: Mapping[str, Array]
    """By column, (used strides, 101)"""

    @property
    def events(self) -> "pd.DataFrame":
        """This limb's: `trial`, `kind`, `time_s`, and `source` ('file', 'plates', 'markers' or 'corrected')."""
        return _frame(self._event_columns())

    @property
    def moments(self) -> "pd.DataFrame":
        """A row for each frame: `trial`, `time_s`, moments and powers. NaN where this foot's load is unknown."""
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
        """One line on the walk."""
        value = {name: estimate.value for name, estimate in self.values.items()}
        count, joints = value["cycles"], "the calibrated joints" if self.is_calibrated else "the landmarks' joints"
        speed = f" at {value['speed_m_s']:.2f} m/s" if np.isfinite(value["speed_m_s"]) else ""
        has_moments = any(name.endswith("_nm") for name in self.curves)
        moments = f"{value['cycles_with_forces']} with moments" if has_moments else "without moments"
        walk = f"{count} cycle{'s' * (count != 1)}{speed}, {moments}, in {joints}." if count else "No cycle is used."
        return walk + " Read the warnings first." * (not count or any(each.code in GRAVE for each in self.warnings))

    def as_gait(self) -> "GaitResult":
        """@private The same result, whose files are named as those of a `gait` table."""
        return self if self.file_stem == "gait" else self._as_gait

    @cached_property
    def _as_gait(self) -> "GaitResult":
        return replace(self, file_stem="gait")

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file, with the mean `curves` in degrees and for each kilogram."""
        curves = {
            name: {part: _stored(getattr(curve, part)) for part in _CURVE_PARTS}
            for name, curve in self.curves.items()
            if name.endswith(("_deg", "_kg"))
        }
        return super().to_dict() | {"movement": self.movement, "activity": self.activity, "curves": curves}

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
    def _used(self) -> list[Stride]:
        return [stride for stride in self._strides if not stride.left_out]

    def _event_columns(self) -> Columns:
        events = [(walk.name, event) for walk in self.walks for event in walk.events]
        fields = {key: [getattr(event, key) for _, event in events] for key in ("kind", "time_s", "source")}
        return {"trial": [name for name, _ in events], **fields}

    def _moment_columns(self) -> Columns:
        walks = self.walks
        kinetics = {name: np.concatenate([walk.kinetics[name] for walk in walks]) for name in walks[0].kinetics}
        trials = [walk.name for walk in walks for _ in range(len(walk.time_s))]
        return {"trial": trials, "time_s": np.concatenate([walk.time_s for walk in walks]), **self._with_kg(kinetics)}

    def _cycle_columns(self) -> Columns:
        return {
            "trial": [stride.walk.name for stride in self._used for _ in PERCENT],
            "cycle": [stride.number for stride in self._used for _ in PERCENT],
            "percent": PERCENT.tolist() * len(self._used),
            **self._with_kg({name: cycles.ravel() for name, cycles in self._cycles.items()}),
        }

    def _curve_columns(self) -> Columns:
        return {
            "quantity": [name for name in self.curves for _ in PERCENT],
            "percent": PERCENT.tolist() * len(self.curves),
            **{part: np.ravel([getattr(curve, part) for curve in self.curves.values()]) for part in _CURVE_PARTS},
        }

    def _stride_columns(self) -> Columns:
        keys = ("start_s", "end_s", *MEASURES, "has_forces", "left_out")
        return {
            "trial": [stride.walk.name for stride in self._strides],
            "cycle": [stride.number for stride in self._strides],
            **{key: [getattr(stride, key) for stride in self._strides] for key in keys},
        }

    def _with_kg(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        mass_kg = self.walker.mass_kg or np.nan
        return {**columns, **{f"{n}_kg": each / mass_kg for n, each in columns.items() if not n.endswith("_deg")}}

    def main_values(self) -> dict[str, Estimate]:
        """@private"""
        return {name: self.values[name] for name in (*MEASURES, *_HEADLINE_PEAKS) if name in self.values}

    def details_html(self) -> str:
        """@private"""
        peaks = [[label(name), *cells(each)] for name, each in self.values.items() if each.low is not None]
        measures = np.array([[getattr(stride, name) for name in MEASURES] for stride in self._used]).reshape(-1, 4)
        spread = [
            [label(name), shown(mean), shown(sd)]
            for name, mean, sd in zip(MEASURES, *mean_and_sd(measures), strict=True)
        ]
        listing = sorted(self._strides, key=lambda stride: not stride.left_out)[:_MOST_ROWS_SHOWN]
        rows = [
            [each.walk.name, f"{each.start_s:.2f} to {each.end_s:.2f}", "yes" * each.has_forces, each.left_out]
            for each in listing
        ]
        hidden = len(self._strides) - len(listing)
        return _markup.block(
            _markup.table(["Of the mean curves", *ESTIMATE_HEADINGS], peaks) if peaks else "",
            _markup.paragraph(BAND_NOTE),
            _markup.table(["Over the cycles", "Mean", "SD"], spread),
            _markup.table(["Trial", "Cycle (s)", "Forces", "Left out because"], rows, words=True),
            _markup.paragraph(f"gait.strides lists {hidden} more.") if hidden else "",
        )


def file_stem(movement: str) -> str:
    """What the names of a movement's files start with. Signs that a file's name cannot hold become %2F and so on."""
    safe = re.sub(r'[\\/:*?"<>|%.\x00-\x1f]', lambda sign: f"%{ord(sign[0]):02X}", movement)
    return "gait" if movement == "gait" else f"movement-{safe}"


def _frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)


def _stored(curve: Array) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in curve.round(4).tolist()]
