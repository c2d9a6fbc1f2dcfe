"""The `ankle` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from labkit.methods.ankle.coordinates import PARAMETERS, Coordinates
from labkit.methods.ankle.fit import FEWEST_FRAMES, fixed_by
from labkit.methods.ankle.uncertainty import clinical_coordinates, full_prior
from labkit.settings.tables import Count, Folded, Number, Recordings, Table, as_value_error


class AnkleSettings(Table):
    """A field with a title is offered in the step that runs the fit."""

    trials: Recordings = ()
    apply_to: Recordings = ()
    model: Annotated[Literal["anatomical", "12-parameter", "11-parameter"], Folded] = Field(
        default="anatomical", title="Model"
    )
    prior: dict[str, tuple[Number, Number]] = {}
    lowpass_hz: Number = Field(default=10.0, ge=0, title="Low-pass (Hz)", description="0: no filter")
    resample_frames: Count = Field(default=200, title="Frames to fit", description="0: every frame")
    fixed: dict[str, Number] = Field(default={}, title="Fix (° or mm)", examples=list(PARAMETERS))

    @field_validator("resample_frames")
    @classmethod
    def _enough_frames(cls, frames: int) -> int:
        if 0 < frames < FEWEST_FRAMES:
            raise ValueError(f"{frames} is too few frames. Give {FEWEST_FRAMES} or more, or 0 to keep every frame.")
        return frames

    @model_validator(mode="after")
    def _can_be_fixed(self) -> Self:
        with as_value_error("fixed"):
            fixed = fixed_by(self.model, self.fixed)
            clinical_coordinates(fixed) if self.model == "anatomical" else Coordinates(fixed)
        with as_value_error("prior"):
            full_prior(self.prior)
        return self
