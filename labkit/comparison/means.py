"""What a group keeps of each limb's movement, and how each person comes to count once."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labkit._types import Array
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.comparison.names import COUNTS, CURVES, SCORE, SCORE_AGAINST_REFERENCE, split_unit
from labkit.movement.cycles import mean_and_sd

Values = Mapping[str, Mapping[str, Any]]
"""Estimates by name, as a result's JSON has them"""


@dataclass(frozen=True, eq=False)
class Means:
    """The mean curves and the values of one limb's movement. With no side, the values that need both legs."""

    person: str
    side: str | None
    quantities: Mapping[str, Array]
    """A curve has shape (101,) and a value (1,)"""
    joints: str = ""
    """One of `names.JOINTS`"""
    in_doubt: Sequence[str] = ()
    """The quantities that were left out because a failed check affects them"""
    recordings: Sequence[str] = field(default=(), repr=False)
    """As `_recording_keys` gives them"""

    @classmethod
    def of(cls, person: str, side: str | None, values: Values, curves: Mapping[str, Any], **more: Any) -> "Means":
        """Keep what is measured, and not what is a population's mean or is affected by a failed check."""
        quantities = {name: np.array([each["value"]], dtype=float) for name, each in values.items() if counts(each)}
        quantities = {name: value for name, value in quantities.items() if name not in COUNTS}
        if SCORE in quantities:  # in a comparison, that name is the score between the two sides
            quantities[SCORE_AGAINST_REFERENCE] = quantities.pop(SCORE)
        doubted_curves = curves_in_doubt(values, curves)
        for name in CURVES:
            if name in curves and name not in doubted_curves:
                quantities[name] = np.array(curves[name], dtype=float)
        doubted_values = [name for name, each in values.items() if each.get("failed_checks")]
        return cls(person, side, quantities, in_doubt=(*doubted_curves, *doubted_values), **more)


def counts(estimate: Mapping[str, Any]) -> bool:
    """Whether a value may enter the statistics of a group."""
    is_measured = estimate.get("value") is not None and estimate.get("source") != "population"
    return is_measured and not estimate.get("failed_checks")


def curves_in_doubt(values: Values, curves: Iterable[str]) -> list[str]:
    """Checks mark values. A curve is in doubt if a value in its unit is, as a moment is with the peak moments."""
    units = {split_unit(name)[1] for name, estimate in values.items() if estimate.get("failed_checks")}
    return [name for name in curves if split_unit(name)[1] in units - {""}]


def means_of(movement: MovementResult | GaitResult) -> list[Means]:
    """Each limb's means, and those of the values that need both legs."""
    if isinstance(movement, GaitResult):
        return [_of_limb(movement)]
    limbs = [_of_limb(limb) for limb in movement.values()]
    return [*limbs, Means.of(movement.person, None, stored(movement.parameters), {})]


def stored(estimates: Mapping[str, Any]) -> Values:
    return {name: estimate.to_dict() for name, estimate in estimates.items()}


def _of_limb(limb: GaitResult) -> Means:
    curves = {name: curve.mean for name, curve in limb.curves.items()}
    about = {"joints": limb.settings["model"], "recordings": _recording_keys(limb)}
    return Means.of(limb.person, limb.side, stored(limb.values), curves, **about)


def _recording_keys(limb: GaitResult) -> list[str]:
    """A short hash of each recording with the person's name. It finds a person in a saved reference, and names none."""
    hashes = [each["sha256"] for each in limb.provenance["inputs"]]
    return [hashlib.sha256(f"{limb.person} {each}".encode()).hexdigest()[:10] for each in hashes]


def limbs_by_person(members: Iterable[Means], name: str) -> dict[str, Array]:
    """One quantity of each person who has it, as (limbs, points). A limb's visits are averaged."""
    visits: dict[str, dict[str | None, list[Array]]] = {}
    for member in members:
        if name in member.quantities:
            visits.setdefault(member.person, {}).setdefault(member.side, []).append(member.quantities[name])
    for limbs in visits.values():
        if len(limbs) > 1:
            limbs.pop(None, None)  # a value of both legs is no third limb
    return {person: np.array([_mean(each) for each in limbs.values()]) for person, limbs in visits.items()}


def by_person(members: Iterable[Means], name: str) -> dict[str, Array]:
    """One quantity of each person who has it: the mean of their limbs, as (points,)."""
    return {person: _mean(limbs) for person, limbs in limbs_by_person(members, name).items()}


def names_in(members: Iterable[Means]) -> list[str]:
    return list(dict.fromkeys(name for member in members for name in member.quantities))


def people_in(members: Iterable[Means]) -> set[str]:
    return {member.person for member in members if member.quantities}


def _mean(rows: Sequence[Array] | Array) -> Array:
    return rows[0] if len(rows) == 1 else mean_and_sd(np.array(rows))[0]
