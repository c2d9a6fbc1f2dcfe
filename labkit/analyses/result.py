"""The part of a result that every analysis shares, and its files."""

import copy
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from labkit import _markup
from labkit._files import PathLike, write_atomically
from labkit._types import Array, Side
from labkit.quality.explanations import reason_for, reasons_html
from labkit.quality.intervals import Estimate, Reason, Region
from labkit.quality.labels import (
    ESTIMATE_HEADINGS,
    IN_DOUBT,
    NOT_DETERMINED,
    SOURCES,
    cells,
    label,
    note,
    region_size,
    region_words,
    shown,
    words,
)
from labkit.quality.warnings import GRAVE, Caution, Mend, cautions_html

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["ESTIMATE_HEADINGS", "Axis", "Caution", "Mend", "Result", "TrialAngles", "cells", "label", "shown", "words"]

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Axis:
    """A line through `point` (3,), in mm, along the unit vector `direction` (3,).

    Examples
    --------
    >>> import numpy as np
    >>> from labkit.results import Axis
    >>> knee = Axis(point=np.array([90.0, 0.0, 480.0]), direction=np.array([1.0, 0.0, 0.0]))
    >>> knee.point + 50 * knee.direction
    array([140.,   0., 480.])
    """

    point: Array
    direction: Array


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
    """One analysis of one subject. In a notebook it shows itself: the answer first, and diagnostics folded away.

    Attributes
    ----------
    values : mapping of str to Estimate
        A name ends in its unit, as `femur_length_mm` does.
    points, axes : mapping of str to (3,) array, and to Axis
        In the standing trial's laboratory axes, in mm.
    regions : mapping of str to Region
        The 95% ellipsoid or cone, by the name of a point or an axis.
    warnings : sequence of Caution
    settings, provenance : mapping
        What the analysis used; labkit's version and each input's SHA-256.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> result = labkit.load_study("example/study.toml")["S01"].analyse("ankle")
    >>> round(result.values["subtalar_inclination_deg"].value)
    41
    >>> all(reason.remedy for reason in result.reasons.values())
    True
    """

    analysis: ClassVar[str]
    id: str
    side: Side | None
    values: Mapping[str, Estimate]
    points: Mapping[str, Array] = field(default_factory=dict)
    axes: Mapping[str, Axis] = field(default_factory=dict)
    regions: Mapping[str, Region]
    """By the name of a point or an axis"""
    warnings: Sequence[Caution]
    settings: Mapping[str, Any]
    provenance: Mapping[str, Any]
    trial_angles: Sequence[TrialAngles]
    """@private"""
    view_axes: Array
    """@private Rows right, forward and up, to draw the subject upright"""
    standing_landmarks: Mapping[str, Array] = field(default_factory=dict)
    """@private Where each landmark that was used is in the standing trial, to size the bones that are drawn"""
    _reasons: Mapping[str, Reason] = field(default_factory=dict)
    """What the analysis can say better than `reasons` would"""

    @property
    def summary(self) -> str:
        """One line on what decided each answer, and on how far it may be off at 95% confidence."""
        by_note: dict[str, list[str]] = {text: [] for text in (*SOURCES.values(), "", NOT_DETERMINED, IN_DOUBT)}
        for name, judged in self._headline().items():
            by_note[note(judged).partition(";")[0]].append(_in_summary(name, judged))
        parts = [f"{label(text or 'found')}: {', '.join(names)}." for text, names in by_note.items() if names]
        if any(caution.code in GRAVE for caution in self.warnings):
            parts.append("Read the warnings first.")
        return " ".join(parts) or "Every parameter is fixed."

    @property
    def reasons(self) -> dict[str, Reason]:
        """For each value and region that is not determined, why that is and the one thing to record or change."""
        judged: dict[str, Estimate | Region] = {**self.regions, **self.values}
        return {
            name: self._reasons.get(name) or reason_for(name, item, self.warnings)
            for name, item in judged.items()
            if item.verdict not in (None, "determined")
        }

    def _headline(self) -> dict[str, Estimate | Region]:
        """What the summary speaks of, by its name among the regions or the values."""
        return dict(self.regions)

    def carriers(self) -> dict[str, str]:
        """@private The segment that each fitted point and axis stays fixed in while the joint moves."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file."""
        return {
            "format_version": FORMAT_VERSION,
            "id": self.id,
            "analysis": self.analysis,
            "side": self.side,
            "summary": self.summary,
            "values": {name: estimate.to_dict() for name, estimate in self.values.items()},
            "points": {name: point.tolist() for name, point in self.points.items()},
            "axes": {
                name: {"point": axis.point.tolist(), "direction": axis.direction.tolist()}
                for name, axis in self.axes.items()
            },
            "regions": {name: region.to_dict() for name, region in self.regions.items()},
            "reasons": {name: {"why": r.why, "remedy": r.remedy} for name, r in self.reasons.items()},
            "warnings": [{"code": caution.code, "message": caution.message} for caution in self.warnings],
            "settings": copy.deepcopy(dict(self.settings)),
            "provenance": copy.deepcopy(dict(self.provenance)),
        }

    @property
    def angles(self) -> "pd.DataFrame":
        """A row for each frame of each trial: `trial`, `time_s`, and the angles in degrees."""
        import pandas as pd

        return pd.DataFrame(self._angle_columns(), copy=False)

    def write(self, folder: PathLike) -> list[Path]:
        """Write `<analysis>.angles.csv` and `<analysis>.json` into `folder`, and return their paths."""
        return self._write_as(folder, self.analysis)

    def _write_as(self, folder: PathLike, stem: str) -> list[Path]:
        paths = [Path(folder) / f"{stem}{ending}" for ending in (".angles.csv", ".json")]
        columns = self._angle_columns()
        write_atomically(paths[0], _markup.csv_text(list(columns), zip(*columns.values(), strict=True)))
        write_atomically(paths[1], json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")
        return paths

    def _angle_columns(self) -> dict[str, Any]:
        parts = self.trial_angles
        series = [{"time_s": part.time_s, **part.columns} for part in parts]
        columns: dict[str, Any] = {"trial": [part.trial for part in parts for _ in range(len(part.time_s))]}
        for name in dict.fromkeys(["time_s", *(name for each in series for name in each)]):
            pieces = [each.get(name, np.full(len(each["time_s"]), np.nan)) for each in series]
            columns[name] = np.concatenate([np.empty(0), *pieces])
        return columns

    def details_html(self) -> str:
        """@private The values as HTML. An analysis overrides this to set them beside published ones."""
        return _markup.table(["", *ESTIMATE_HEADINGS], [[label(n), *cells(e)] for n, e in self.values.items()])

    def _region_table(self) -> str:
        rows = [
            (label(region_words(name, region)), region_size(region), note(region))
            for name, region in self.regions.items()
        ]
        return _markup.table(["", "95% confidence region", "Note"], rows)

    def main_values(self) -> dict[str, Estimate]:
        """@private What was asked for, without the diagnostics."""
        return {name: e for name, e in self.values.items() if e.verdict and "_data_only_" not in name}

    def _answer(self) -> str:
        """The table that is shown first. If there is none, `details_html` is shown in its place."""
        rows = [[label(name), *cells(estimate)] for name, estimate in self.main_values().items()]
        return _markup.table(["", *ESTIMATE_HEADINGS], rows) if rows else ""

    def _main_reasons(self) -> dict[str, Reason]:
        """The reasons for what the summary and the first table name, by their labels."""
        headline = self._headline()
        named = {name: label(region_words(name, region)) for name, region in self.regions.items() if name in headline}
        named |= {name: label(words(name)) for name in self.main_values()}
        return {named[name]: reason for name, reason in self.reasons.items() if name in named}

    def _repr_html_(self) -> str:
        is_firm = all(judged.verdict == "determined" for judged in self._headline().values())
        headline = _markup.message(self.summary, "done" if is_firm and not self.warnings else "note")
        answer = self._answer()
        details = _markup.folded("All numbers and diagnostics", self.details_html()) if answer else ""
        advice = reasons_html(self._main_reasons()), cautions_html(self.warnings)
        return str(_markup.block(headline, answer or self.details_html(), *advice, details))

    def __repr__(self) -> str:
        lines = [f"{self.analysis} of {self.id}" + (f" ({self.side})" if self.side else "")]
        lines += [
            f"  {self.summary}",
            *(f"  {name} = {'  '.join(cells(e))}".rstrip() for name, e in self.values.items()),
        ]
        lines += [f"  warning, {caution.code}: {caution.message}" for caution in self.warnings]
        return "\n".join(lines)


def _in_summary(name: str, judged: Estimate | Region) -> str:
    """As in 'hip centre (within 18.2 mm)' or 'subtalar inclination (± 7.2°)'. What cannot be used has no size."""
    text = region_words(name, judged) if isinstance(judged, Region) else words(name)
    if note(judged) in (NOT_DETERMINED, IN_DOUBT, SOURCES["population"]):
        return text
    if isinstance(judged, Region):
        size = f"within {region_size(judged)}"
    else:
        size = f"± {shown((judged.high or 0.0) - judged.value)}{'°' if name.endswith('_deg') else ' mm'}"
    return f"{text} (only {size})" if judged.verdict == "undetermined" else f"{text} ({size})"


def stored_curve(curve: Array) -> list[float | None]:
    """A curve as a JSON file holds it: to four decimals, with None in its gaps."""
    return [value if np.isfinite(value) else None for value in curve.round(4).tolist()]
