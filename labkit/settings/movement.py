"""The tables of `movements`, and the `gait` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from labkit._errors import suggest
from labkit.movement.activities import ACTIVITIES
from labkit.settings.tables import Folded, Number, Recordings, Table, forward_slashes


def _as_times(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Times = Annotated[tuple[Number, ...], BeforeValidator(_as_times)]


class Corrections(Table):
    """What the user overrules in one trial, by times in seconds on its clock."""

    foot_strike: Times = ()
    """Each replaces a strike within 0.25 s, or else is added"""
    foot_off: Times = ()
    remove: Times = ()
    """Each removes the nearest event that was found"""
    keep_cycles: Times = ()
    """Each lies within a cycle"""
    drop_cycles: Times = ()


class Reference(Table):
    """What a movement is compared with: a file of means and SDs, or a group of this study."""

    _short = "file"
    file: str | None = None
    group: str | None = None

    @field_validator("file")
    @classmethod
    def _forward_slashes(cls, file: str | None) -> str | None:
        return file and forward_slashes(file)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.file is None) == (self.group is None):
            raise ValueError('give either a file, as in "norms.gcd", or a group, as in { group = "controls" }.')
        return self


class GaitSettings(Table):
    trials: Recordings = ()
    events: Annotated[Literal["auto", "file", "plates", "markers"], Folded] = Field(default="auto", title="Events from")
    lowpass_hz: Number = Field(default=10.0, ge=0, title="Low-pass cut-off frequency (Hz)")
    keep_turns: bool = Field(default=False, title="Keep strides that turn")
    corrections: dict[str, Corrections] = {}
    """By the trial's path"""
    reference: Reference | None = None

    @field_validator("corrections")
    @classmethod
    def _forward_slashes(cls, corrections: dict[str, Corrections]) -> dict[str, Corrections]:
        return {path.replace("\\", "/").removeprefix("./"): each for path, each in corrections.items()}


class MovementSettings(GaitSettings):
    """One activity under one condition. It takes every key of `gait`."""

    activity: Annotated[str, Folded] = Field(title="Activity")

    @model_validator(mode="before")
    @classmethod
    def _cut_off_of_the_activity(cls, given: Any) -> Any:
        activity = ACTIVITIES.get(str(given.get("activity")).strip().casefold()) if isinstance(given, dict) else None
        return {"lowpass_hz": activity.lowpass_hz} | given if activity else given

    @field_validator("activity")
    @classmethod
    def _known_activity(cls, name: str) -> str:
        if name not in ACTIVITIES:
            raise ValueError(f"'{name}' is not an activity. {suggest(name, ACTIVITIES)}")
        return name

    def choices(self, name: str) -> tuple[str, ...]:
        return tuple(ACTIVITIES) if name == "activity" else super().choices(name)
