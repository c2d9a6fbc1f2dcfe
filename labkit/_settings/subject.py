"""One entry of `subjects`, after the defaults are merged in."""

import re
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator

from labkit._errors import LabkitError
from labkit._settings.ankle import AnkleSettings
from labkit._settings.base import Folded, LabAxis, Number, Positive, Recording, Segment, Table, Units
from labkit._settings.functional import FunctionalSettings
from labkit._settings.hip_knee import HipKneeSettings
from labkit._settings.virtual import Landmark, ProbeSettings, VirtualFrameSettings
from labkit.fits._skin import LEAST_SKIN_MM

UNSET = ""
"""TOML has no null. This value takes back a key that the defaults give."""

_NOT_A_FOLDER_NAME = re.compile(
    r'[\\/:*?"<>|\x00-\x1f]|^[. ]|[. ]$|^$|^(con|prn|aux|nul|com\d|lpt\d|index\.html|summary\.(csv|json))$',
    re.IGNORECASE,
)
_PLAIN_WORDS = {
    "tuple_type": "should be a list in square brackets",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "float_type": "should be a number, without quotes",
    "int_type": "should be a whole number, without quotes",
    "string_type": "should be text in quotes",
}


class SubjectSettings(Table):
    """A subject may be incomplete, as it is while being clicked together: each analysis asks for what it needs."""

    id: str
    person: str | None = None
    note: str | None = None
    side: Annotated[Literal["right", "left"], Folded] | None = None
    up: LabAxis | None = None
    forward: LabAxis | None = None
    units: Units | None = None
    rate: Positive | None = None
    least_skin_mm: Number = Field(default=LEAST_SKIN_MM, ge=0)
    placement_mm: Number = Field(default=2.0, ge=0)
    static: Recording | None = None
    opensim_model: str | None = None
    segments: dict[str, Segment] = {}
    landmarks: dict[str, Landmark] = {}
    probe: ProbeSettings | None = None
    measures: dict[str, Number | str] = {}
    ankle: AnkleSettings | None = None
    functional: FunctionalSettings | None = None
    hip_knee: HipKneeSettings | None = None
    virtual_frame: VirtualFrameSettings | None = None

    def completed(self, recording: Recording) -> Recording:
        """A recording with the subject's units and rate where it gives none of its own."""
        return recording.model_copy(
            update={"units": recording.units or self.units, "rate": recording.rate or self.rate}
        )

    @field_validator("id")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if _NOT_A_FOLDER_NAME.search(name) or len(name.encode()) > 200:
            raise ValueError(f"{name!r} cannot name a folder of results. Use letters, digits, '-' and '_'.")
        return name


def merged(defaults: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """`own` over `defaults`, with tables merged key by key."""
    result = {}
    for key in defaults | own:
        value = own.get(key, defaults.get(key))
        if isinstance(value, dict):
            below = defaults.get(key)
            value = merged(below if isinstance(below, dict) else {}, value)
        if value != UNSET:
            result[key] = value
    return result


def validate(entry: dict[str, Any]) -> SubjectSettings:
    """The settings in `entry`, or one error about the first thing that is wrong."""
    try:
        return SubjectSettings.model_validate(entry)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "value_error":
        raise LabkitError(f"{key}: {error['ctx']['error']}".removeprefix(": "))
    if error["type"] == "missing":
        raise LabkitError(f"{key} is missing. Add it.")
    expected = _PLAIN_WORDS.get(error["type"], re.sub(r"^\w+ ", "", error["msg"]))
    raise LabkitError(f"{key} {expected}, not {error['input']!r}.")
