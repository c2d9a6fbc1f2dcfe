"""The `functional` table: any number of joints, by name."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from labkit._errors import suggest
from labkit.methods.functional.schwartz import MOST_TRIPLES
from labkit.poses.transforms import cardan_sequence
from labkit.settings.tables import Count, Folded, Number, Positive, Recordings, Table, as_value_error

METHODS = {"centre": ("score", "schwartz", "sphere"), "axis": ("sara", "schwartz")}
KNOWN_JOINTS = {
    "hip": {"kind": "centre", "proximal": "pelvis", "distal": "thigh"},
    "knee": {"kind": "axis", "proximal": "thigh", "distal": "shank"},
}
SCHWARTZ_OPTIONS = {
    "min_rotation_deg",
    "triples",
    "candidates",
    "start_radius_mm",
    "shrink_percent",
    "final_candidates",
    "seed",
}


class JointSettings(Table):
    kind: Annotated[Literal["centre", "axis"], Folded]
    proximal: str
    distal: str
    trials: Recordings = ()
    method: Annotated[str, Folded] = Field(default="", title="Method")
    min_rotation_deg: Positive = Field(default=5.0, lt=180, title="Least turn (°)")
    triples: Count = Field(default=200_000, ge=1, le=MOST_TRIPLES, title="Triples")
    candidates: Count = Field(default=0, title="Candidates", description="0: all that the triples give")
    start_radius_mm: Positive = Field(default=500.0, title="First radius (mm)")
    shrink_percent: Number = Field(default=10.0, ge=1, lt=100, title="Shrink by (%)")
    final_candidates: Count = Field(default=500, ge=1, title="Stop at")
    seed: Count = Field(default=0, title="Seed")

    @model_validator(mode="before")
    @classmethod
    def _default_method(cls, given: Any) -> Any:
        methods = METHODS.get(str(given.get("kind")).casefold()) if isinstance(given, dict) else None
        return {"method": methods[0]} | given if methods else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.method not in METHODS[self.kind]:
            raise ValueError(f"method '{self.method}' finds no {self.kind}. {suggest(self.method, METHODS[self.kind])}")
        if self.proximal == self.distal:
            raise ValueError(f"proximal and distal are both '{self.distal}'. Name two segments.")
        return self

    def choices(self, name: str) -> tuple[str, ...]:
        return METHODS[self.kind] if name == "method" else ()

    def offers(self, name: str) -> bool:
        return self.method == "schwartz" if name in SCHWARTZ_OPTIONS else super().offers(name)


class FunctionalSettings(Table):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, JointSettings] = Field(init=False)
    apply_to: Recordings = ()
    sequence: str = Field(default="ZXY", title="Cardan sequence")

    @property
    def joints(self) -> dict[str, JointSettings]:
        """The joints that have trials."""
        return {name: joint for name, joint in self.__pydantic_extra__.items() if joint.trials}

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        filled = dict(given)
        for name in given.keys() - cls.model_fields.keys():
            if not isinstance(given[name], dict):
                raise ValueError(
                    f"'{name}' is neither a joint's table nor a known key. {suggest(name, cls.model_fields)}"
                )
            filled[name] = KNOWN_JOINTS.get(name, {}) | given[name]
            if name not in KNOWN_JOINTS and not given[name].keys() & KNOWN_JOINTS["hip"].keys():
                raise ValueError(f"the joint '{name}' needs kind, proximal and distal. {suggest(name, KNOWN_JOINTS)}")
        return filled

    @field_validator("sequence")
    @classmethod
    def _a_sequence(cls, sequence: str) -> str:
        with as_value_error():
            return cardan_sequence(sequence)

    def choices(self, name: str) -> tuple[str, ...]:
        return "ZXY", "ZYX", "XYZ", "XZY", "YXZ", "YZX"
