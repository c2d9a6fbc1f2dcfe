"""Building blocks of the settings: strict tables, and the entries that have a short and a long form."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic_core import PydanticCustomError

from labkit._errors import LabkitError, suggest
from labkit.poses.lab_axes import AXIS_NAMES, direction


@contextmanager
def as_value_error(key: str = "") -> Iterator[None]:
    """Let pydantic place a LabkitError that a check of the numerical code raises."""
    try:
        yield
    except LabkitError as error:
        raise ValueError(f"{key}: {error}".removeprefix(": ")) from None


def _folded(value: Any) -> Any:
    return value.strip().casefold().removeprefix("+") if isinstance(value, str) else value


def as_list(value: Any) -> Any:
    """One item may stand without the list around it."""
    return [value] if isinstance(value, str | dict) else value


def forward_slashes(file: str) -> str:
    """A path as every system reads it. A backslash that TOML has taken for an escape is a ValueError."""
    if any(character < " " for character in file):
        meant = file.translate({ord(c): f"/{letter}" for c, letter in zip("\b\t\n\f\r", "btnfr", strict=True)})
        raise ValueError(f'a backslash starts an escape in TOML. Write the path as "{meant}".')
    return file.replace("\\", "/")


def _as_direction(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(type(part) in (int, float) for part in value):
        with as_value_error():
            direction(value)
        return value
    if _folded(value) not in AXIS_NAMES:
        raise PydanticCustomError("direction", "Input should be x, y, z, -x, -y, -z or a vector such as [0, 0.2, 1]")
    return _folded(value)


Folded = BeforeValidator(_folded)
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True, ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Direction = Annotated[str | tuple[float, float, float], BeforeValidator(_as_direction)]
"""The name of a laboratory axis, such as '-z', or a vector in the laboratory's axes."""
Units = Annotated[Literal["mm", "cm", "m", "in"], Folded]


class Table(BaseModel):
    """A TOML table that refuses unknown keys, and may be written as the value of its `_short` key alone."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)
    _short: ClassVar[str | None] = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {cls._short: given} if cls._short else given
        for key in given:
            if key not in cls.model_fields:
                raise ValueError(f"'{key}' is not a known key. {suggest(key, cls.model_fields)}")
        return given

    def choices(self, name: str) -> tuple[str, ...]:
        """What a step offers for a field; nothing if it is typed in."""
        return tuple(choice for choice in get_args(type(self).model_fields[name].annotation) if isinstance(choice, str))

    def offers(self, name: str) -> bool:
        """Whether a step shows a field, given the table's other values."""
        return bool(type(self).model_fields[name].title)

    @model_serializer(mode="wrap")
    def _shortened(self, serialise: SerializerFunctionWrapHandler) -> Any:
        stored = {key: value for key, value in serialise(self).items() if value is not None}
        return stored[self._short] if list(stored) == [self._short] else stored


def check_window(start_s: float | None, end_s: float | None) -> None:
    """Refuse a stretch of time that ends before it starts."""
    if start_s is not None and end_s is not None and start_s > end_s:
        raise ValueError(f"start_s ({start_s:g}) lies after end_s ({end_s:g}). Exchange them.")


class Recording(Table):
    """A file or a glob, with the part of it to use and what the file does not state."""

    _short = "file"
    file: str = Field(min_length=1)
    start_s: Number | None = None
    end_s: Number | None = None
    units: Units | None = None
    rate: Positive | None = None
    forces: str | None = Field(default=None, min_length=1)
    """A file of ground reactions on the same clock. Its wildcards stand for what those of `file` matched."""

    @field_validator("file", "forces")
    @classmethod
    def _forward_slashes(cls, file: str | None) -> str | None:
        return file and forward_slashes(file)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_window(self.start_s, self.end_s)
        return self


Recordings = Annotated[tuple[Recording, ...], BeforeValidator(as_list)]


def recordings_in(value: object) -> Iterator[Recording]:
    """Every recording that a setting names, at any depth."""
    if isinstance(value, Recording):
        yield value
    elif isinstance(value, Table | dict | tuple):
        for item in value if isinstance(value, tuple) else dict(value).values():
            yield from recordings_in(item)


class Segment(Table):
    """Markers, of which most analyses need three or more, or one 6-DoF body."""

    _short = "markers"
    markers: tuple[str, ...] | None = None
    body: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.markers is None) == (self.body is None):
            raise ValueError('give either a list of markers or { body = "name" }.')
        return self
