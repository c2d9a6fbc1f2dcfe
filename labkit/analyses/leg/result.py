"""The result of the whole-leg analysis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from labkit import _markup
from labkit._errors import LabkitError
from labkit._types import Progress
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown
from labkit.body.model import JOINTS_OF
from labkit.body.moving_axes import MovingAxis, moving_axes
from labkit.engine.q_map import Range
from labkit.fits import LegFit, QMap
from labkit.inputs.track import Track
from labkit.quality.intervals import Estimate, Reason, Region
from labkit.quality.labels import note, region_size, region_words

_CARRIERS = {
    "hip_centre": "pelvis",
    "knee_centre": "thigh",
    "knee": "thigh",
    "ankle_centre": "shank",
    "talocrural": "shank",
    "subtalar": "foot",
}
_WHY = {
    "landmarks": "It comes from the landmarks, which are that far off in some people.",
    "imaging": "It comes from imaging, with the SD that the study states.",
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
            joint = JOINTS_OF.get(name.partition("_")[0], ("",))[0]
            judged = self.regions.get(name) or self.values[name]
            if joint in self._advice and judged.cause in ("width", "prior") and not judged.failed_checks:
                reasons[name] = Reason(_WHY.get(judged.source or "", reason.why), self._advice[joint])
        return reasons

    @property
    def summary(self) -> str:
        """One line on what decided each joint, and on how far it may be off at 95% confidence."""
        has_regions = not self.regions.keys().isdisjoint(_CARRIERS)
        return super().summary if has_regions else self.assumed[0]

    def helical_axes(self, trial: int = 0) -> dict[str, MovingAxis]:
        """The finite helical axes of the 'knee' and the 'ankle' in one trial, with their spread about the fitted axis.

        Trials count from 0, first those under `trials` and then those under `apply_to`. A joint is left out if it
        hardly moves, or if one of its two segments has fewer than three markers.
        """
        if not -len(self.tracks) <= trial < len(self.tracks):
            raise LabkitError(f"there is no trial {trial}: this leg has {len(self.tracks)}. List one under apply_to.")
        return moving_axes(self.fit, self.tracks[trial].points)

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file."""
        return super().to_dict() | {"assumed": list(self.assumed), "record_next": dict(self._advice)}

    def _headline(self) -> dict[str, Estimate | Region]:
        return {name: self.regions[name] for name in _CARRIERS if name in self.regions}

    def _map_parameters(self) -> list[str]:
        return [name.rpartition("_")[0] for name in self.fit.values] if self.fit.skin_mm else []

    def carriers(self) -> dict[str, str]:
        """@private Without thigh markers the shank carries the knee."""
        segments = self.fit.anatomy.standing.segments
        carriers = {name: segment for name, segment in _CARRIERS.items() if name in (*self.fit.points, *self.axes)}
        if "thigh" not in segments:
            carriers |= {name: "shank" for name, segment in carriers.items() if segment == "thigh"}
        return carriers

    def _main_reasons(self) -> dict[str, Reason]:
        reasons = {name: reason for name, reason in self.reasons.items() if name in _CARRIERS}
        return {label(region_words(name, self.regions[name])): reason for name, reason in reasons.items()}

    def _answer(self) -> str:
        rows = []
        for name in self._headline():
            region = self.regions[name]
            stem, unit, sign = (f"{name}_axis", "deg", "°") if region.is_axis else (name, "mm", " mm")
            share = self.values[f"{stem}_movement_share"].value
            apart = shown(self.values[f"{stem}_from_landmarks_{unit}"].value) + sign
            rows.append([label(region_words(name, region)), region_size(region), note(region), f"{share:.0%}", apart])
        headings = ["", "95% confidence region", "Source", "The movement's share", "Moved from the landmarks"]
        return _markup.table(headings, rows) if rows else ""

    def details_html(self) -> str:
        """@private"""
        alone = self.fit.landmarks_alone.values
        rows = [[label(name), *cells(self.values[name]), shown(value)] for name, value in alone.items()]
        skin = ", ".join(f"{size:.1f} mm on the {on} at the {joint}" for (on, joint), size in self.fit.skin_mm.items())
        notes = list(self.assumed)
        if skin:
            notes.insert(0, f"The regions allow for soft-tissue artefact of {skin}, and more in one piece.")
        if math.isfinite(error := self.values["fit_error_mm"].value):
            notes.insert(0, f"The fit error is {shown(error)} mm.")
        else:
            notes.insert(0, "No calibration movement was fitted.")
        return _markup.table(["", *ESTIMATE_HEADINGS, "Landmarks alone"], rows) + _markup.paragraph(" ".join(notes))
