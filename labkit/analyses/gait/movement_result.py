"""The result of one movement of a visit: each limb's, and what needs both legs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit import _markup
from labkit._errors import LabkitError, UnknownNameError
from labkit._types import Side
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.result import FORMAT_VERSION
from labkit.movement.activities import ACTIVITIES
from labkit.quality.intervals import Estimate
from labkit.quality.labels import label, shown
from labkit.quality.warnings import Caution, cautions_html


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

    @classmethod
    def of(cls, limbs: Mapping[str, GaitResult | LabkitError], **names: Any) -> "MovementResult":
        """@private From each limb's result or error, by its id."""
        results = [limb for limb in limbs.values() if isinstance(limb, GaitResult)]
        failures = [Caution("leg_failed", str(limb)) for limb in limbs.values() if isinstance(limb, LabkitError)]
        parameters = _of_both_legs(results, ACTIVITIES[names["activity"]].of_both_legs)
        return cls(**names, parameters=parameters, warnings=(*failures, *_warnings(results)), _limbs=limbs)

    @property
    def summary(self) -> str:
        """A line on each limb."""
        return " ".join(f"{side.title()}: {limb.summary}" for side, limb in sorted(self.items()))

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
            "summary": self.summary,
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

    def __repr__(self) -> str:
        return f"<{self.name} ({self.activity}) of {self.id}. {self.summary}>"

    def _repr_html_(self) -> str:
        limbs = dict(sorted(self.items()))
        rows = [[label(name), *[""] * len(limbs), shown(each.value)] for name, each in self.parameters.items()]
        for name in dict.fromkeys(name for limb in limbs.values() for name in limb.main_values()):
            if name not in self.parameters:
                own = [shown(limb.values[name].value if name in limb.values else None) for limb in limbs.values()]
                rows.append([label(name), *own, ""])
        table = _markup.table(["", *(side.title() for side in limbs), "Both"], rows)
        return str(_markup.block(_markup.message(self.summary, "note"), table, cautions_html(self.warnings)))

    __eq__ = object.__eq__
    __hash__ = object.__hash__


def _of_both_legs(limbs: Sequence[GaitResult], names: Sequence[str]) -> dict[str, Estimate]:
    """Each value as its mean over the used cycles of both legs."""
    parameters = {}
    for name in names:
        values = [cycle.values[name] for limb in limbs for cycle in limb.used_cycles if np.isfinite(cycle.values[name])]
        if values:
            failed = [code for limb in limbs if name in limb.values for code in limb.values[name].failed_checks]
            parameters[name] = Estimate(float(np.mean(values)), failed_checks=tuple(dict.fromkeys(failed)))
    return parameters


def _warnings(limbs: Sequence[GaitResult]) -> list[Caution]:
    """Each once. One that concerns only one of two legs says which."""
    warnings = []
    for limb in limbs:
        for caution in limb.warnings:
            is_shared = all(caution in other.warnings for other in limbs)
            warnings.append(
                caution if is_shared else replace(caution, message=f"{str(limb.side).title()} leg: {caution.message}")
            )
    return list(dict.fromkeys(warnings))
