"""The `ankle` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from labkit._errors import LabkitError
from labkit._settings.base import Count, Folded, Number, Recordings, Table
from labkit.fits._ankle.coordinates import Coordinates
from labkit.fits._ankle.fit import FEWEST_FRAMES, fixed_by


class AnkleSettings(Table):
    trials: Recordings = ()
    apply_to: Recordings = ()
    model: Annotated[Literal["12-parameter", "11-parameter"], Folded] = "12-parameter"
    lowpass_hz: Annotated[Number, Field(ge=0)] = 10.0
    resample_frames: Count = 200
    fixed: dict[str, Number] = {}

    @field_validator("resample_frames")
    @classmethod
    def _enough_frames(cls, frames: int) -> int:
        if 0 < frames < FEWEST_FRAMES:
            raise ValueError(f"{frames} is too few frames. Give {FEWEST_FRAMES} or more, or 0 to keep every frame.")
        return frames

    @model_validator(mode="after")
    def _can_be_fixed(self) -> Self:
        try:
            Coordinates(fixed_by(self.model, self.fixed))
        except LabkitError as error:
            raise ValueError(f"fixed: {error}") from None
        return self
