"""The `mend` table: corrections that are applied when a recording is loaded."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from labkit._errors import suggest
from labkit.physics.plate_corrections import COMPONENTS, CORNER_ORDERS
from labkit.settings.tables import Folded, Number, Positive, Table, as_list, check_window

_SPAN = re.compile(r"\s*(-?\d{1,12})\s*(?:[-–]\s*(-?\d{1,12})\s*)?")


def frame_spans(frames: str) -> list[tuple[int, int]]:
    """'221-235, 300' as [(221, 235), (300, 300)]."""
    spans = []
    for part in frames.split(","):
        found = _SPAN.fullmatch(part)
        if not found or int(found[1]) > int(found[2] or found[1]):
            raise ValueError(f'{part.strip()!r} is no stretch of frames. Write them as in "221-235, 300".')
        spans.append((int(found[1]), int(found[2] or found[1])))
    return spans


def _checked_frames(frames: str) -> str:
    frame_spans(frames)
    return frames


def _no_list(frames: Any) -> Any:
    if isinstance(frames, list):
        raise ValueError('write the frames in quotes, as in "221-235, 300".')
    return frames


Frames = Annotated[str, BeforeValidator(_no_list), AfterValidator(_checked_frames)]
"""Stretches of frames by the capture software's numbers, with both ends included."""


class Exchange(Table):
    """Two markers whose labels are to change places, in some frames or in all."""

    _short = "markers"
    markers: tuple[str, ...]
    frames: Frames | None = None

    @model_validator(mode="after")
    def _a_pair(self) -> Self:
        if len(self.markers) != 2 or self.markers[0] == self.markers[1]:
            raise ValueError('name two different markers, as in markers = ["RASI", "LASI"].')
        return self


class Drop(Table):
    """A marker to do without, in some frames or in all."""

    _short = "marker"
    marker: str
    frames: Frames | None = None


def _as_exchanges(value: Any) -> Any:
    """One pair may stand without the list around it."""
    is_pair = isinstance(value, list) and value and all(isinstance(item, str) for item in value)
    return [value] if is_pair else as_list(value)


def _as_numbers(value: Any) -> Any:
    return [value] if isinstance(value, int) else value


def _known_component(name: str) -> str:
    if name not in COMPONENTS:
        raise ValueError(f"'{name}' is no component of a force or a moment. {suggest(name, COMPONENTS)}")
    return name


_PlateNumber = Annotated[int, Field(strict=True, ge=1)]
_Component = Annotated[str, Folded, AfterValidator(_known_component)]
_Vector = tuple[Number, Number, Number]


class PlateMending(Table):
    """What is corrected in some force plates of a recording, or in all. `physics.plate_corrections` applies it."""

    numbers: Annotated[tuple[_PlateNumber, ...], BeforeValidator(_as_numbers)] | None = None
    """Counted from 1, as `labkit info` lists them"""
    zero: Annotated[bool, Field(strict=True)] | None = None
    reverse: Annotated[tuple[_Component, ...], BeforeValidator(as_list)] | None = None
    scale: Positive | None = None
    scale_moment: Positive | None = None
    corners: tuple[int, ...] | None = None
    rotate_deg: _Vector | None = None
    shift_mm: _Vector | None = None
    delay_s: Number | None = None

    @field_validator("corners")
    @classmethod
    def _round_the_plate(cls, order: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if order is not None and order not in CORNER_ORDERS:
            raise ValueError("list the corners 1 to 4 in their order round the plate, as in [3, 4, 1, 2].")
        return order


class Mending(Table):
    """What is corrected in a recording when it is loaded, in the order of these fields."""

    exchange: Annotated[tuple[Exchange, ...], BeforeValidator(_as_exchanges)] | None = None
    drop: Annotated[tuple[Drop, ...], BeforeValidator(as_list)] | None = None
    fill_gaps_s: Annotated[Number, Field(ge=0)] | None = None
    plates: Annotated[tuple[PlateMending, ...], BeforeValidator(as_list)] | None = None
    shift_events_s: Number | None = None
    start_s: Number | None = None
    end_s: Number | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_window(self.start_s, self.end_s)
        return self


Mendings = Mapping[str, Mending]
"""By a file's path from the study's folder, or by a glob."""
