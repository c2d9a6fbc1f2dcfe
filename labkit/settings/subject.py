"""The settings of a subject that all analyses share. The study adds a table for each analysis."""

import re
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from labkit.engine.soft_tissue import LEAST_SKIN_MM
from labkit.settings.corrections import Mending
from labkit.settings.landmarks import Landmark, ProbeSettings
from labkit.settings.movement import GaitSettings, MovementSettings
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
    visit: str | None = None
    group: str | None = None
    note: str | None = None
    side: Annotated[Literal["right", "left"], Folded] | None = None
    up: Direction | None = None
    forward: Direction | None = None
    units: Units | None = None
    rate: Positive | None = None
    least_skin_mm: Number = Field(default=LEAST_SKIN_MM, ge=0)
    placement_mm: Number = Field(default=2.0, ge=0)
    static: Recording | None = None
    markerless: bool | None = None
    """Whether the points are a markerless system's; by default their names tell"""
    opensim_model: str | None = None
    segments: dict[str, Segment] = {}
    landmarks: dict[str, Landmark] = {}
    probe: ProbeSettings | None = None
    measures: dict[str, Number | str] = {}
    mend: dict[str, Mending] = {}
    movements: dict[str, MovementSettings] = {}
    _entry_id: str | None = None

    @property
    def both_id(self) -> str | None:
        """The id of the entry with side = "both" that this limb comes from; None if the entry is its own."""
        return self._entry_id

    def as_limb_of(self, entry_id: str) -> Self:
        """These settings, marked as one half of an entry with side = "both"."""
        limb = self.model_copy()
        limb._entry_id = entry_id
        return limb

    @property
    def every_movement(self) -> dict[str, MovementSettings]:
        """The `movements`, led by the `gait` table as the movement "gait"."""
        gait: GaitSettings | None = getattr(self, "gait", None)
        first = {} if gait is None else {"gait": MovementSettings(**dict(gait), activity="walking")}
        return first | self.movements

    @property
    def moving_trials(self) -> list[Recording]:
        """The trials of all movements and of the leg's calibration, which stand in for a missing standing trial."""
        tables = [*self.every_movement.values(), getattr(self, "leg", None)]
        return [trial for table in tables if table for trial in table.trials]

    @property
    def gait_movement(self) -> str | None:
        """The name of the movement that `analyse("gait")` gives: the first whose activity is walking."""
        return next((name for name, table in self.every_movement.items() if table.activity == "walking"), None)

    def table(self, analysis: str, form: type[_Form]) -> _Form:
        """An analysis's own table, with its defaults if the subject has none."""
        return getattr(self, analysis, None) or form()

    def completed(self, recording: Recording) -> Recording:
        """A recording with the subject's units and rate where it gives none of its own."""
        return recording.model_copy(
            update={"units": recording.units or self.units, "rate": recording.rate or self.rate}
        )

    @staticmethod
    def names_a_folder(name: str) -> bool:
        """Whether every system allows this as the name of a folder of results."""
        return not _NOT_A_FOLDER_NAME.search(name) and len(name.encode()) <= 200

    @field_validator("id")
    @classmethod
    def _usable_id(cls, name: str) -> str:
        if not cls.names_a_folder(name):
            raise ValueError(f"{name!r} cannot name a folder of results. Use letters, digits, '-' and '_'.")
        return name

    @model_validator(mode="after")
    def _movements_have_names_of_their_own(self) -> Self:
        names = [name.strip().casefold() for name in self.movements]
        if "" in names:
            raise ValueError("movements: one has no name. Give it one, as in movements.barefoot.")
        if getattr(self, "gait", None) is not None:
            names.append("gait")
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"movements: two are named '{twice}'. Give each a name of its own.")
        return self

    @field_validator("mend")
    @classmethod
    def _names_files(cls, tables: dict[str, Mending]) -> dict[str, Mending]:
        for key in tables:
            forward_slashes(key)
        return tables
