"""The result of one movement of a visit: each limb's, and what needs both legs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from labkit._errors import LabkitError, UnknownNameError
from labkit._types import Side
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.result import FORMAT_VERSION
from labkit.quality.intervals import Estimate
from labkit.quality.warnings import Caution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MovementResult(Mapping[Side, GaitResult]):
    """One movement of one visit. It maps each side to that limb's `GaitResult`.

    Attributes
    ----------
    id, person, visit, group : str
        The visit's id, its person, its name and its group. The last two may be None.
    name, activity : str
        The movement's name in the study file, and its activity.
    parameters : mapping of str to Estimate
        The spatiotemporal parameters that need both legs, such as `cadence_steps_min`. They are the `values` of
        `to_dict`.
    warnings : sequence of Caution
        Those of the movement and of both limbs, each once.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> walk = labkit.load_study("example/study.toml").visits["S05"].movement("gait")
    >>> sorted(walk), walk.activity
    (['left', 'right'], 'walking')
    """

    id: str
    person: str
    visit: str | None
    group: str | None
    name: str
    activity: str
    parameters: Mapping[str, Estimate]
    warnings: Sequence[Caution]
    _limbs: Mapping[str, GaitResult | LabkitError]
    """By the limb's id: its result, or why it has none"""

    def of_limb(self, limb_id: str) -> GaitResult:
        """@private One limb's result. Raises the error of a limb that has none."""
        if isinstance(found := self._limbs[limb_id], LabkitError):
            raise type(found)(str(found))
        return found

    def raise_if_empty(self) -> None:
        """@private Raise the first limb's error if neither limb has a result."""
        if not self._by_side:
            self.of_limb(next(iter(self._limbs)))

    def to_dict(self) -> dict[str, Any]:
        """The movement as plain data, with each limb's own under `limbs`."""
        return {
            "format_version": FORMAT_VERSION,
            **{key: getattr(self, key) for key in ("id", "person", "visit", "group", "activity")},
            "movement": self.name,
            "values": {name: estimate.to_dict() for name, estimate in self.parameters.items()},
            "warnings": [{"code": caution.code, "message": caution.message} for caution in self.warnings],
            "limbs": {side: limb.to_dict() for side, limb in self.items()},
        }

    @property
    def _by_side(self) -> dict[Side, GaitResult]:
        return {limb.side: limb for limb in self._limbs.values() if isinstance(limb, GaitResult) and limb.side}

    def __getitem__(self, side: Side) -> GaitResult:
        if side not in self._by_side:
            why = [str(limb) for limb in self._limbs.values() if isinstance(limb, LabkitError)]
            raise UnknownNameError(" ".join([f"The movement '{self.name}' has no result for the side '{side}'.", *why]))
        return self._by_side[side]

    def __iter__(self) -> Iterator[Side]:
        return iter(self._by_side)

    def __len__(self) -> int:
        return len(self._by_side)

    __eq__ = object.__eq__
    __hash__ = object.__hash__
