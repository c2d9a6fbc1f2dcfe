"""The result of the whole-leg analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from labkit import _markup
from labkit._types import Progress
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown
from labkit.body.model import JOINTS_OF
from labkit.engine.q_map import Range
from labkit.fits import LegFit, QMap
from labkit.inputs.track import Track
from labkit.quality.intervals import Reason
from labkit.quality.labels import note

_CARRIERS = {
    "hip_centre": "pelvis",
    "knee_centre": "thigh",
    "knee": "thigh",
    "ankle_centre": "shank",
    "talocrural": "shank",
    "subtalar": "foot",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LegResult(Result):
    """The hip, the knee and the ankle of one leg, from its movements and its landmarks together.

    Beside each centre and axis, `values` has `<name>_movement_share`, from 0 to 1, and `<name>_from_landmarks_mm` or
    `_deg`: how far it lies from the landmarks' answer.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> study = labkit.load_study("example/study.toml")
    >>> leg = study["S05_right"].analyse("leg")
    >>> sorted(leg.points), sorted(leg.axes)
    (['ankle_centre', 'hip_centre', 'knee_centre'], ['knee', 'subtalar', 'talocrural'])
    """

    analysis: ClassVar[str] = "leg"
    fit: LegFit
    assumed: Sequence[str]
    """A sentence on each thing that the study does not say"""
    _advice: Mapping[str, str]
    """By joint, what to record next"""
    tracks: Sequence[Track]
    """@private"""

    def q_map(
        self,
        x: str | None = None,
        y: str | None = None,
        size: int = 11,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap[LegFit]:
        """The fit error over any two of the values that have an interval; see `LegFit.q_map`."""
        return self.fit.q_map(x, y, size, x_range=x_range, y_range=y_range, progress=progress)

    @property
    def reasons(self) -> dict[str, Reason]:
        """For each value and region that is not determined, why that is and what to record next."""
        reasons = super().reasons
        for name, reason in reasons.items():
            joint, judged = JOINTS_OF.get(name.partition("_")[0], ("",))[0], self.regions.get(name) or self.values[name]
            if joint in self._advice and judged.cause == "width":
                moved = any(key[1] == joint for key in self.fit.skin_mm)
                why = (
                    reason.why if moved else "It comes from the landmarks alone, which are that far off in some people."
                )
                reasons[name] = Reason(why, self._advice[joint])
        return reasons

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file."""
        return super().to_dict() | {"assumed": list(self.assumed), "record_next": dict(self._advice)}

    def _map_parameters(self) -> list[str]:
        return [name.rpartition("_")[0] for name in self.fit.values] if self.fit.skin_mm else []

    def carriers(self) -> dict[str, str]:
        """@private Without thigh markers the shank carries the knee."""
        segments = self.fit.anatomy.standing.segments
        carriers = {name: segment for name, segment in _CARRIERS.items() if name in self.regions}
        return {name: "shank" if segment == "thigh" not in segments else segment for name, segment in carriers.items()}

    def _main_reasons(self) -> dict[str, Reason]:
        return {_title(name, self): reason for name, reason in self.reasons.items() if name in _CARRIERS}

    def _answer(self) -> str:
        rows = []
        for name in (name for name in _CARRIERS if name in self.regions):
            region = self.regions[name]
            stem, unit, sign = (f"{name}_axis", "deg", "°") if region.is_axis else (name, "mm", " mm")
            share, apart = (self.values[f"{stem}_{key}"].value for key in ("movement_share", f"from_landmarks_{unit}"))
            rows.append(
                [_title(name, self), shown(region.size) + sign, note(region), f"{share:.0%}", shown(apart) + sign]
            )
        return _markup.table(
            ["", "95% confidence region", "Note", "From the movement", "From the landmarks' answer"], rows
        )

    def details_html(self) -> str:
        """@private"""
        alone = self.fit.landmarks_alone.values
        rows = [[label(name), *cells(self.values[name]), shown(value)] for name, value in alone.items()]
        skin = ", ".join(f"{size:.1f} mm on the {on} at the {joint}" for (on, joint), size in self.fit.skin_mm.items())
        notes = [
            f"Fit error {shown(self.values['fit_error_mm'].value)} mm. The regions allow for slips of {skin}, "
            "and for several times that in one piece."
            if skin
            else "No movement was fitted: this is the landmarks' answer.",
            *self.assumed,
        ]
        return _markup.table(["", *ESTIMATE_HEADINGS, "Landmarks alone"], rows) + _markup.paragraph(" ".join(notes))


def _title(name: str, result: Result) -> str:
    return label(name) + " axis" * result.regions[name].is_axis
