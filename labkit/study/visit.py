"""One person with one placement of the markers, as users see it."""

import contextlib
from typing import cast

from labkit._errors import LabkitError
from labkit._types import Progress, Side
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.leg.result import LegResult
from labkit.study.limb import Limb
from labkit.study.subject import Subject


class Visit:
    """One person with one placement of the markers: one pelvis, up to two limbs, and any number of movements.

    Get it from a study: `study.visits["S01-pre"]`. Each result is computed once, and is reused until one of its own
    settings or recordings changes.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> visit = labkit.load_study("example/study.toml").visits["S05"]
    >>> sorted(visit.limbs), visit.movements
    (['left', 'right'], {'gait': 'walking'})
    >>> visit.movement("gait")["left"].leg is visit.legs()["left"]
    True
    """

    def __init__(self, _limb: Limb) -> None:
        self.entry = _limb.visit
        """@private"""
        self.members = _limb.limbs_of_visit
        """@private Its limbs, also one whose side is not set"""

    @property
    def id(self) -> str:
        return self.entry.id

    @property
    def person(self) -> str:
        """What repeat visits have in common; by default the id."""
        return self.entry.person

    @property
    def name(self) -> str | None:
        """The `visit` key, such as "pre"."""
        return self.entry.name

    @property
    def group(self) -> str | None:
        """The `group` key, such as "patients"."""
        return self.entry.group

    @property
    def measures(self) -> dict[str, float | str]:
        """The study's measures, such as `mass_kg`, and those that it leaves to the recordings."""
        found: dict[str, float | str] = {}
        for limb in reversed(self.members):
            with contextlib.suppress(LabkitError):  # without its recordings, a visit still has the study's measures
                found |= limb.inputs().known_measures()
        for limb in reversed(self.members):
            found |= limb.settings.measures
        return found

    @property
    def limbs(self) -> dict[Side, Subject]:
        """Each limb's `Subject`, by side."""
        return {limb.settings.side: Subject.of(limb) for limb in self.members if limb.settings.side}

    @property
    def movements(self) -> dict[str, str]:
        """The activity of each movement, by its name."""
        return {name: table.activity for limb in self.entry.limbs for name, table in limb.every_movement.items()}

    def legs(self) -> dict[Side, LegResult]:
        """Each limb's `leg` result, by side."""
        return {side: cast(LegResult, subject.analyse("leg")) for side, subject in self.limbs.items()}

    def movement(self, name: str, *, progress: Progress | None = None) -> MovementResult:
        """Analyse a movement in the visit's own joints.

        Parameters
        ----------
        name : str
            One of `movements`.
        progress : callable, optional
            Gets the share that is done, from 0 to 1.

        Returns
        -------
        MovementResult
            A mapping from each side to that limb's result, with the values that need both legs.
        """
        result = self.members[0].movement(name, progress)
        result.raise_if_empty()
        return result

    def __repr__(self) -> str:
        return (
            f"<Visit {self.id}: {' and '.join(self.limbs) or 'no side'}; {', '.join(self.movements) or 'no movements'}>"
        )
