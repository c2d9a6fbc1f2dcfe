"""The part of a result that every analysis shares, and its files."""

import copy
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from labkit import _markup
from labkit._files import PathLike, write_atomically
from labkit._types import Array, Side

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
Verdict = Literal["determined", "weak", "undetermined"]


@dataclass(frozen=True)
class Estimate:
    """A number, with its 95% interval and verdict where it has them. NaN if it cannot be measured."""

    value: float
    low: float | None = None
    high: float | None = None
    verdict: Verdict | None = None

    def to_dict(self) -> dict[str, Any]:
        numbers = {"value": self.value, "low": self.low, "high": self.high}
        stored = {key: n if math.isfinite(n) else None for key, n in numbers.items() if n is not None}
        return {**stored, "verdict": self.verdict} if self.verdict else stored


@dataclass(frozen=True, eq=False)
class Axis:
    """A line through `point` along the unit vector `direction`."""

    point: Array
    direction: Array


@dataclass(frozen=True)
class Caution:
    """A warning on a result: a `code` for programs and a `message` for people."""

    code: str
    message: str


@dataclass(frozen=True, eq=False)
class TrialAngles:
    """Joint angles of one trial, NaN in gaps."""

    trial: str
    time_s: Array
    columns: Mapping[str, Array]
    fitted: bool
    """False for a trial that the fit was only applied to"""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """One analysis of one subject. `points` and `axes` are in the standing trial's laboratory axes, in mm."""

    analysis: ClassVar[str]
    id: str
    side: Side | None
    values: Mapping[str, Estimate]
    points: Mapping[str, Array] = field(default_factory=dict)
    axes: Mapping[str, Axis] = field(default_factory=dict)
    warnings: Sequence[Caution]
    settings: Mapping[str, Any]
    provenance: Mapping[str, Any]
    _angles: Sequence[TrialAngles]

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file."""
        return {
            "format_version": FORMAT_VERSION,
            "id": self.id,
            "analysis": self.analysis,
            "side": self.side,
            "values": {name: estimate.to_dict() for name, estimate in self.values.items()},
            "points": {name: point.tolist() for name, point in self.points.items()},
            "axes": {
                name: {"point": axis.point.tolist(), "direction": axis.direction.tolist()}
                for name, axis in self.axes.items()
            },
            "warnings": [{"code": caution.code, "message": caution.message} for caution in self.warnings],
            "settings": copy.deepcopy(dict(self.settings)),
            "provenance": copy.deepcopy(dict(self.provenance)),
        }

    @property
    def angles(self) -> "pd.DataFrame":
        """A row for each frame of each trial: `trial`, `time_s`, and the angles in degrees."""
        import pandas as pd

        return pd.DataFrame(self._angle_columns())

    def write(self, folder: PathLike) -> list[Path]:
        """Write `<analysis>.angles.csv` and `<analysis>.json` into `folder`, and return their paths."""
        paths = [Path(folder) / f"{self.analysis}{ending}" for ending in (".angles.csv", ".json")]
        columns = self._angle_columns()
        write_atomically(paths[0], _markup.csv_text(list(columns), zip(*columns.values(), strict=True)))
        write_atomically(paths[1], json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")
        return paths

    def _angle_columns(self) -> dict[str, list[Any]]:
        names = list(dict.fromkeys(name for part in self._angles for name in part.columns))
        columns: dict[str, list[Any]] = {name: [] for name in ("trial", "time_s", *names)}
        for part in self._angles:
            columns["trial"] += [part.trial] * len(part.time_s)
            columns["time_s"] += part.time_s.tolist()
            for name in names:
                columns[name] += part.columns.get(name, np.full(len(part.time_s), np.nan)).tolist()
        return columns

    def _tables(self) -> str:
        """The values as HTML. An analysis overrides this to set them beside published ones."""
        return _markup.table(["Quantity", "Value"], [(label(name), shown(e.value)) for name, e in self.values.items()])

    def _repr_html_(self) -> str:
        cautions = (_markup.message(f"{caution.message} [{caution.code}]", "warning") for caution in self.warnings)
        return str(_markup.block(*cautions, self._tables()))

    def __repr__(self) -> str:
        lines = [f"{self.analysis} of {self.id}" + (f" ({self.side})" if self.side else "")]
        lines += [f"  {name} = {shown(estimate.value)}" for name, estimate in self.values.items()]
        lines += [f"  warning, {caution.code}: {caution.message}" for caution in self.warnings]
        return "\n".join(lines)


def label(name: str) -> str:
    """'subtalar_deviation_deg' as 'Subtalar deviation (°)'."""
    stem, _, ending = name.rpartition("_")
    unit = {"deg": "°", "mm": "mm"}.get(ending)
    words = (stem if unit else name).replace("_", " ")
    words = words if words[1:].isdigit() else words[:1].upper() + words[1:]
    return f"{words} ({unit})" if unit else words


def shown(value: float | None) -> str:
    """A number with no more digits than it deserves."""
    if value is None or not math.isfinite(value):
        return "–"
    return str(value) if isinstance(value, int) else f"{value:z.{2 if abs(value) < 3 else 1}f}"
