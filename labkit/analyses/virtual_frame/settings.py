"""The `virtual_frame` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from labkit.settings.tables import Folded, Recording, Recordings, Table


class VirtualFrameSettings(Table):
    proximal: str = Field(default="shank", title="Proximal")
    distal: str = Field(default="foot", title="Distal")
    points: tuple[str, ...] = Field(default=("lateral_malleolus", "medial_malleolus", "tibia_point"), title="Points")
    trials: Recordings = ()
    neutral: Recording | None = None
    absolute: bool = Field(default=False, strict=True, title="Absolute angles too")
    local_frames: Annotated[Literal["least-squares", "three-marker"], Folded] = Field(
        default="least-squares", title="Local frames"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.points) != 3 or len(set(self.points)) != 3 or "origin" in self.points:
            raise ValueError("points must name three different landmarks, none of them 'origin'.")
        if self.proximal == self.distal:
            raise ValueError(f"proximal and distal are both '{self.distal}'. Name two segments.")
        return self
