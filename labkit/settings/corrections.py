"""The `mend` table: corrections that are applied when a recording is loaded."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from labkit.settings.tables import Number, Table, as_list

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


class Mending(Table):
    """What is corrected in a recording when it is loaded, in the order of these fields."""

    exchange: Annotated[tuple[Exchange, ...], BeforeValidator(_as_exchanges)] | None = None
    drop: Annotated[tuple[Drop, ...], BeforeValidator(as_list)] | None = None
    fill_gaps_s: Annotated[Number, Field(ge=0)] | None = None
    start_s: Number | None = None
    end_s: Number | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start_s is not None and self.end_s is not None and self.start_s > self.end_s:
            raise ValueError(f"start_s ({self.start_s:g}) lies after end_s ({self.end_s:g}). Exchange them.")
        return self


Mendings = Mapping[str, Mending]
"""By a file's path from the study's folder, or by a glob."""
