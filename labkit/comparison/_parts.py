"""What two things have in common, and their differences side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.comparison import _plug_in_gait
from labkit.comparison._movements import Quantities, Relation, differences, parameters_of, quantities_of, share_markers
from labkit.comparison._operands import Group, Movement, Operand, limbs_of
from labkit.comparison._uncertainty import Error, Uncertain, difference_of_groups, mean_of_people
from labkit.comparison.means import by_person, curves_in_doubt, names_in, stored
from labkit.comparison.reference import PLUG_IN_GAIT, Reference, ReferenceCurve, ReferenceValue

SIDES = ("left", "right")


@dataclass(frozen=True, eq=False)
class Part:
    """One side, both together, or the values that need both legs."""

    first: Quantities
    differences: Quantities
    failed_checks: Mapping[str, tuple[str, ...]]
    """The codes of those that affect a quantity"""

    @property
    def sound(self) -> Quantities:
        return {name: each for name, each in self.differences.items() if name not in self.failed_checks}


def kind_of(first: Operand, second: Operand) -> str:
    if isinstance(first, Movement) and isinstance(second, Movement):
        return _relation(first, second)
    if isinstance(first, Group) and isinstance(second, Group):
        return "paired groups" if first.people & second.people else "groups"
    return "reference"


def _relation(first: Movement, second: Movement) -> Relation:
    pairs = list(_limb_pairs(first, second).values())
    if pairs and all(share_markers(*pair) for pair in pairs):
        return "conditions"
    if any(one.side != other.side for one, other in pairs):
        ((one, other),) = pairs
        files = [{each["sha256"] for each in limb.leg.provenance["inputs"]} for limb in (one, other)]
        return "sides" if files[0] & files[1] else "people"
    return "visits" if first.person == second.person else "people"


def _limb_pairs(first: Movement, second: Movement) -> dict[str, tuple[GaitResult, GaitResult]]:
    if isinstance(first, GaitResult) and isinstance(second, GaitResult):
        return {str(first.side): (first, second)}
    others = limbs_of(second)
    return {side: (limb, others[side]) for side, limb in limbs_of(first).items() if side in others}


def parts_of(first: Operand, second: Operand) -> dict[str | None, Part]:
    """By side, then 'both' for groups, and None for the values that need both legs."""
    parts: dict[str | None, Part] = {}
    if isinstance(first, Movement) and isinstance(second, Movement):
        relation = _relation(first, second)
        for side, (one, other) in _limb_pairs(first, second).items():
            failed_checks = _failed_checks(one, side) | _failed_checks(other, other.side)
            parts[side] = Part(quantities_of(one), differences(one, other, relation), failed_checks)
    else:
        has_group = isinstance(first, Group) or isinstance(second, Group)
        for side in (*SIDES, "both") if has_group else SIDES:
            parts[side] = _part(first, second, side)
    parts[None] = _part(first, second, None)
    known = {side: _where_known(part) for side, part in parts.items()}
    return {side: part for side, part in known.items() if part.differences}


def _part(first: Operand, second: Operand, side: str | None) -> Part:
    one, other = _quantities(first, side, second), _quantities(second, side, first)
    found = {}
    for name in [name for name in one if name in other]:
        if isinstance(first, Group) and isinstance(second, Group):
            people = by_person(first.of_side(side), name), by_person(second.of_side(side), name)
            found[name] = difference_of_groups(*people)
        else:
            found[name] = one[name] - other[name]
    return Part(one, found, _failed_checks(first, side) | _failed_checks(second, side))


def _where_known(part: Part) -> Part:
    return replace(part, differences={n: each for n, each in part.differences.items() if np.isfinite(each.mean).any()})


def _quantities(own: Operand, side: str | None, other: Operand) -> Quantities:
    if isinstance(own, Reference):
        return _reference_quantities(own, other, side)
    if isinstance(own, Group):
        members = own.of_side(side)
        return {name: mean_of_people(np.array(list(by_person(members, name).values()))) for name in names_in(members)}
    if side is None:
        return parameters_of(own) if isinstance(own, MovementResult) else {}
    return quantities_of(limb) if (limb := limbs_of(own).get(side)) else {}


def _reference_quantities(reference: Reference, other: Operand, side: str | None) -> Quantities:
    """Against one limb the error is that of a new member, sd √(1 + 1/N), and against a mean it is sd / √N.

    If N is not known, it is the SD itself.
    """
    if side is None and isinstance(other, Reference):
        return {}
    found = {}
    every: dict[str, ReferenceCurve | ReferenceValue] = {**reference.curves, **reference.values}
    for name, each in every.items():
        variance = np.atleast_1d(each.sd) ** 2
        if each.people:
            variance = variance * (1 + 1 / each.people if isinstance(other, Movement) else 1 / each.people)
        freedom = each.people - 1 if each.people else np.inf
        spread = Error("reference", np.nan_to_num(np.sqrt(variance))[None], freedom)
        found[name] = Uncertain(np.atleast_1d(each.mean), [spread])
        if reference.model == PLUG_IN_GAIT and differ_in_model(reference, other):
            model = np.full_like(spread.rows, _plug_in_gait.RMS_DIFFERENCES.get(name, 0.0))
            found[name] = found[name].plus_error(Error("reference", model))
    return found


def differ_in_model(first: Operand, second: Operand) -> bool:
    return sum(isinstance(each, Reference) and each.model == PLUG_IN_GAIT for each in (first, second)) == 1


def _failed_checks(own: Operand, side: str | None) -> dict[str, tuple[str, ...]]:
    """Groups and references have already left out what a failed check affects."""
    if not isinstance(own, Movement):
        return {}
    limb = limbs_of(own).get(side or "")
    values = limb.values if limb else own.parameters if isinstance(own, MovementResult) else {}
    marked = {name: tuple(estimate.failed_checks) for name, estimate in values.items() if estimate.failed_checks}
    codes = tuple(dict.fromkeys(code for own_codes in marked.values() for code in own_codes))
    return marked | dict.fromkeys(curves_in_doubt(stored(values), limb.curves if limb else ()), codes)
