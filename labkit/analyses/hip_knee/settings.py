"""The `hip_knee` table."""

from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from labkit.methods.hip_knee.model import HIP_KNEE, KNEES
from labkit.settings.tables import Folded, Number, Recordings, Table, as_value_error


class HipKneeSettings(Table):
    trials: Recordings = ()
    apply_to: Recordings = ()
    repeats: tuple[Recordings, ...] = ()
    straight_knee: Recordings = ()
    solver: Annotated[Literal["one-level", "two-level"], Folded] = Field(default="one-level", title="Solver")
    residual: Annotated[Literal["markers", "thesis"], Folded] = Field(
        default="markers", title="Residual", description="The markers' error in mm, or Tesch's own angles and position"
    )
    knee: Annotated[Literal["square", "hollister"], Folded] = Field(
        default="square", title="Knee axes", description="Meeting at a right angle, or placed freely as by Hollister"
    )
    fixed: dict[str, Number] = Field(default={}, title="Fix (° or mm)", examples=list(HIP_KNEE.parameters))

    @field_validator("repeats")
    @classmethod
    def _two_or_more(cls, repeats: tuple[Recordings, ...]) -> tuple[Recordings, ...]:
        if len(repeats) == 1:
            raise ValueError("repeatability needs two or more lists of trials, each with both movements.")
        return repeats

    @field_validator("fixed")
    @classmethod
    def _parameters(cls, fixed: dict[str, float], others: ValidationInfo) -> dict[str, float]:
        with as_value_error():
            KNEES[others.data.get("knee", "square")].model.check_parameters(fixed)
        if short := [name for name, value in fixed.items() if name.endswith("_length") and value <= 0]:
            raise ValueError(f"{short[0]} must be positive, not {fixed[short[0]]:g}.")
        return fixed
