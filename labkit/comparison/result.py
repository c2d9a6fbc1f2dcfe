"""The result of a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from labkit import _markup
from labkit._errors import UnknownNameError, suggest
from labkit._types import Array, Mask
from labkit.analyses.result import FORMAT_VERSION, stored_curve
from labkit.comparison.names import CURVES, SCORE, capitalised, heading, rms_name, spoken
from labkit.quality.intervals import Estimate
from labkit.quality.labels import IN_DOUBT, shown
from labkit.quality.warnings import Caution

_SCORES = {SCORE, *map(rms_name, CURVES)}
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Difference:
    """One curve of the first minus that of the second, at 0 to 100 per cent of the cycle. Each array is (101,).

    Attributes
    ----------
    mean : array
    low, high : array
        The 95% band, which holds for each point by itself.
    first, second : array
        The two mean curves.
    in_doubt : bool
        Whether a failed check affects either of them.
    """

    mean: Array
    low: Array
    high: Array
    first: Array
    second: Array
    in_doubt: bool = False

    @property
    def exceeds(self) -> Mask:
        """At each point, whether the band leaves out zero."""
        return (self.low > _ROUNDING) | (self.high < -_ROUNDING)


@dataclass(frozen=True, eq=False, repr=False)
class LimbComparison:
    """The differences of one side.

    Attributes
    ----------
    curves : mapping of str to Difference
    values : mapping of str to Estimate
        The difference of each value with its 95% interval, each curve's RMS difference as in `knee_flexion_rms_deg`,
        and for walking `gait_profile_score_deg`.
    """

    curves: Mapping[str, Difference]
    values: Mapping[str, Estimate]

    def to_dict(self) -> dict[str, Any]:
        curves = {
            name: {part: stored_curve(getattr(curve, part)) for part in ("mean", "low", "high")}
            | {"in_doubt": curve.in_doubt}
            for name, curve in self.curves.items()
        }
        return {"values": {name: estimate.to_dict() for name, estimate in self.values.items()}, "curves": curves}

    def __repr__(self) -> str:
        return f"<LimbComparison: {len(self.curves)} curves, {len(self.values)} values>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Mapping[str, LimbComparison]):
    """The first of two things minus the second. It maps each side to that limb's `LimbComparison`.

    Attributes
    ----------
    first, second : str
        What was compared.
    kind : {"conditions", "visits", "sides", "people", "groups", "paired groups", "reference"}
        It decides which errors the bands hold. `method` says that in words.
    activity : str or None
    summary : str
        Which differences exceed the uncertainty. It makes no diagnosis.
    both : LimbComparison or None
        For groups, the comparison of each person's mean of their limbs.
    parameters : mapping of str to Estimate
        The differences of the values that need both legs, and the overall `gait_profile_score_deg`.
    notes : sequence of str
        What a reader should know of this comparison.
    warnings : sequence of Caution
        Reasons to doubt it.
    """

    first: str
    second: str
    kind: str
    activity: str | None
    summary: str
    method: str
    both: LimbComparison | None
    parameters: Mapping[str, Estimate]
    notes: Sequence[str]
    warnings: Sequence[Caution]
    reference_model_offsets: Mapping[str, tuple[float, float]]
    """@private Against Plug-in Gait: each angle's usual offset of labkit from it, and the SD of that"""
    _limbs: Mapping[str, LimbComparison]

    @property
    def title(self) -> str:
        """As in 'Orthoses minus barefoot'."""
        is_file = "." in self.first
        return f"{self.first if is_file else capitalised(self.first)} minus {self.second}"

    @property
    def parts(self) -> dict[str, LimbComparison]:
        """@private What is shown, by its title: each side, and for groups both limbs together."""
        if self.kind == "sides":
            return {"Difference": next(iter(self._limbs.values()))}
        parts = {capitalised(side): self._limbs[side] for side in sorted(self._limbs)}
        return parts | ({"Both limbs": self.both} if self.both and len(parts) != 1 else {})

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data, with `parameters` as its `values` and each side under `limbs`."""
        return {
            "format_version": FORMAT_VERSION,
            **{key: getattr(self, key) for key in ("first", "second", "kind", "activity", "summary", "method")},
            "values": {name: estimate.to_dict() for name, estimate in self.parameters.items()},
            "limbs": {side: limb.to_dict() for side, limb in self.items()},
            "both": self.both.to_dict() if self.both else None,
            "notes": list(self.notes),
            "warnings": [{"code": caution.code, "message": caution.message} for caution in self.warnings],
        }

    def headline_html(self) -> Markup:
        """@private The summary and the warnings."""
        warnings = (_markup.message(caution.message, "warning") for caution in self.warnings)
        return Markup().join([_markup.message(self.summary), *warnings])

    def values_html(self) -> Markup:
        """@private The differences of the values. Those whose interval leaves out zero are bold."""
        parts = {title: part.values for title, part in self.parts.items()}
        if self.parameters.keys() - _SCORES:
            parts["Both limbs"] = {**parts.get("Both limbs", {}), **self.parameters}
        names = dict.fromkeys(name for values in parts.values() for name in values if name not in _SCORES)
        rows = [[heading(name), *(_cell(each.get(name), bold=True) for each in parts.values())] for name in names]
        return _markup.table(["Difference (95% interval)", *parts], rows) if rows else Markup()

    def scores_html(self) -> Markup:
        """@private Each curve's RMS difference, and the Gait Profile Score."""
        parts = self.parts
        titles = {SCORE: "Gait Profile Score (°)"} | {rms_name(name): heading(name) for name in CURVES}
        rows = [
            [title, *(_cell(part.values.get(name), bold=False) for part in parts.values())]
            for name, title in titles.items()
            if any(name in part.values for part in parts.values())
        ]
        return _markup.table(["RMS difference (95% interval)", *parts], rows)

    def offsets_html(self) -> Markup:
        """@private Against Plug-in Gait, each angle's mean difference beside what the model alone usually gives."""
        rows = []
        for name, (usual, sd) in self.reference_model_offsets.items():
            curves = [part.curves.get(name) for part in self.parts.values()]
            if any(curves):
                own = [f"{np.nanmean(curve.mean):+z.1f}" if curve else "" for curve in curves]
                rows.append([capitalised(spoken(name)), *own, f"{usual:+z.1f} ± {sd:.1f}"])
        return _markup.table(["Mean offset (°)", *self.parts, "From the model alone"], rows) if rows else Markup()

    def _repr_html_(self) -> str:
        return str(
            _markup.block(
                _markup.heading(self.title),
                self.headline_html(),
                self.values_html(),
                _markup.folded("RMS differences of the curves", self.scores_html()),
                *map(_markup.paragraph, [self.method, *self.notes]),
                self.offsets_html(),
            )
        )

    def __repr__(self) -> str:
        return "\n  ".join([self.title, self.summary, *(f"warning, {w.code}: {w.message}" for w in self.warnings)])

    def __getitem__(self, side: str) -> LimbComparison:
        if side not in self._limbs:
            raise UnknownNameError(f"The comparison has no side '{side}'. {suggest(str(side), self._limbs)}")
        return self._limbs[side]

    def __iter__(self) -> Iterator[str]:
        return iter(self._limbs)

    def __len__(self) -> int:
        return len(self._limbs)

    __eq__ = object.__eq__
    __hash__ = object.__hash__


def _cell(estimate: Estimate | None, *, bold: bool) -> str:
    if estimate is None:
        return ""
    if estimate.failed_checks:
        return f"{shown(estimate.value)} ({IN_DOUBT})"
    if estimate.low is None or estimate.high is None:
        return shown(estimate.value)
    text = interval_text(estimate.value, estimate.low, estimate.high)
    return (
        Markup("<b>{}</b>").format(text) if bold and (estimate.low > _ROUNDING or estimate.high < -_ROUNDING) else text
    )


def interval_text(value: float, low: float, high: float) -> str:
    """As in '5.2 (3.9 to 6.5)', with as many digits as the interval deserves."""
    digits = int(np.clip(1 - np.floor(np.log10(max(high - low, 1e-9))), 0, 3))
    return f"{value:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"
