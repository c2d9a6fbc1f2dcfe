"""The `gait` table."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from labkit.settings.tables import Folded, Number, Recordings, Table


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


class GaitSettings(Table):
    trials: Recordings = ()
    events: Annotated[Literal["auto", "file", "plates", "markers"], Folded] = Field(default="auto", title="Events from")
    lowpass_hz: Number = Field(default=10.0, ge=0, title="Smooth markers and forces at (Hz)")
    corrections: dict[str, Corrections] = {}
    """By the trial's path"""

    @field_validator("corrections")
    @classmethod
    def _forward_slashes(cls, corrections: dict[str, Corrections]) -> dict[str, Corrections]:
        return {path.replace("\\", "/").removeprefix("./"): each for path, each in corrections.items()}
