"""The settings of landmarks and of the probe."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from labkit.settings.tables import Count, Number, Positive, Recording, Table

Vector = tuple[Number, Number, Number]

_COMPANIONS = {
    "marker": {"segment", "offset"},
    "probe_trial": {"segment", "touch"},
    "point": {"segment", "offset"},
    "midpoint": {"segment", "offset"},
    "position": {"segment"},
}


class Landmark(Table):
    """A marker of the standing trial, or a virtual point: probed, made from others, or typed in."""

    _short = "marker"
    marker: str | None = None
    probe_trial: Recording | None = None
    point: str | None = None
    midpoint: tuple[str, str] | None = None
    position: Vector | None = None
    segment: str | None = None
    touch: Annotated[Count, Field(ge=1)] | None = None
    offset: Vector | None = None

    @property
    def is_virtual(self) -> bool:
        return self.marker is None or self.offset is not None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        forms = [form for form in _COMPANIONS if form in given]
        if len(forms) != 1:
            raise ValueError(f"give exactly one of {', '.join(_COMPANIONS)}.")
        if stray := given - {forms[0]} - _COMPANIONS[forms[0]]:
            raise ValueError(f"{min(stray)} does not go with {forms[0]}. Take it out.")
        if self.probe_trial and not self.segment:
            raise ValueError('a probed point needs the segment it is on, as in segment = "shank".')
        return self


class ProbeSettings(Table):
    geometry: dict[str, Vector] | None = None
    markers: tuple[str, ...] | None = None
    body: str | None = None
    tip: Vector | None = None
    pivot_trial: Recording | None = None
    still_mm: Positive = 1.0
    hold_s: Positive = 0.4

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        tracked = [form for form in (self.geometry, self.markers, self.body) if form is not None]
        tips = [form for form in (self.geometry, self.tip, self.pivot_trial) if form is not None]
        if len(tracked) != 1 or len(tips) != 1:
            raise ValueError("give either geometry, or markers or body together with one of tip and pivot_trial.")
        if self.markers is not None and self.tip is not None and len(self.markers) != 3:
            raise ValueError(f"a tip is given in the frame of exactly three markers, not {len(self.markers)}.")
        if self.body is None and len(tracked[0]) < 3:
            raise ValueError(f"a probe needs three or more markers, not {len(tracked[0])}.")
        return self
