"""The settings of a subject that all analyses share. The study adds a table for each analysis."""

import re
from typing import Annotated, Literal, TypeVar

from pydantic import Field, field_validator

from labkit.engine.soft_tissue import LEAST_SKIN_MM
from labkit.settings.corrections import Mending
from labkit.settings.landmarks import Landmark, ProbeSettings
from labkit.settings.tables import (
    Direction,
    Folded,
    Number,
    Positive,
    Recording,
    Segment,
    Table,
    Units,
    forward_slashes,
)

_Form = TypeVar("_Form", bound=Table)
_NOT_A_FOLDER_NAME = re.compile(
    r'[\\/:*?"<>|\x00-\x1f]|^[. ]|[. ]$|^$|^(index\.html|summary(-new)?\.(csv|json))$'
    r"|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)",
    re.IGNORECASE,
)


class SubjectSettings(Table):
    """A subject may be incomplete, as it is while being clicked together: each analysis asks for what it needs."""

    id: str
    person: str | None = None
    note: str | None = None
    side: Annotated[Literal["right", "left"], Folded] | None = None
    up: Direction | None = None
    forward: Direction | None = None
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
    mend: dict[str, Mending] = {}

    def table(self, analysis: str, form: type[_Form]) -> _Form:
        """An analysis's own table, with its defaults if the subject has none."""
        return getattr(self, analysis, None) or form()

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

    @field_validator("mend")
    @classmethod
    def _names_files(cls, tables: dict[str, Mending]) -> dict[str, Mending]:
        for key in tables:
            forward_slashes(key)
        return tables
