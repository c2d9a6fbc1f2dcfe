"""`labkit.compare`: the first of two things minus the second."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from labkit._errors import LabkitError, listed
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.comparison import _plug_in_gait, _remarks, _score
from labkit.comparison._movements import Quantities, Relation, differences, parameters_of, quantities_of, share_markers
from labkit.comparison._operands import Group, Movement, Operand, limbs_of, members_of, names_of, operand
from labkit.comparison._summary import BOTH_LIMBS, summary_of
from labkit.comparison._uncertainty import Error, Uncertain, difference_of_groups, mean_of_people
from labkit.comparison.means import by_person, curves_in_doubt, names_in, stored
from labkit.comparison.names import CURVES, SCORE, rms_name, spoken
from labkit.comparison.reference import PLUG_IN_GAIT, Reference, ReferenceCurve, ReferenceValue
from labkit.comparison.result import Comparison, Difference, LimbComparison
from labkit.quality.intervals import Estimate

Comparable = MovementResult | GaitResult | Iterable[MovementResult | GaitResult] | Reference
_SIDES = ("left", "right")
_PART_WORDS = {"left": "left", "right": "right", "both": BOTH_LIMBS, None: ""}


@dataclass(frozen=True, eq=False)
class _Part:
    """One side, both together, or the values that need both legs."""

    first: Quantities
    differences: Quantities
    failed_checks: Mapping[str, tuple[str, ...]]
    """The codes of those that affect a quantity"""

    @property
    def sound(self) -> Quantities:
        return {name: each for name, each in self.differences.items() if name not in self.failed_checks}


def compare(first: Comparable, second: Comparable) -> Comparison:
    """Subtract the second from the first, and say which differences exceed the uncertainty.

    The 95% bands hold only the errors that the two do not share:

    | Compared | The bands hold |
    |---|---|
    | Two conditions of one visit | The spread between cycles. The joints are the same, so their errors mostly cancel |
    | Two visits of one person | Also the errors of placing the markers again |
    | Left and right, or two people | The spread between cycles, and all the errors of both sets of joints |
    | Two groups | The spread between people, paired where the groups hold the same people |
    | A movement and a reference or a group | The movement's errors, and the spread between the reference's people |

    Parameters
    ----------
    first, second : MovementResult, one of its limbs, a list of either, or Reference
        A list is a group, in which each person counts once. A person is left out of a group or a reference that they
        are compared with.

    Returns
    -------
    Comparison
        A mapping from each side to its difference `curves` and `values`. Two limbs' difference is under the first's.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> walk = labkit.load_study("example/study.toml").visits["S05"].movement("gait")
    >>> asymmetry = labkit.compare(walk["left"], walk["right"])["left"]
    >>> knee = asymmetry.curves["knee_flexion_deg"]
    >>> bool(knee.low[72] < 0 < knee.high[72]), asymmetry.values["gait_profile_score_deg"].value < 10
    (True, True)
    """
    return compare_operands(operand(first, "first"), operand(second, "second"))


def compare_operands(first: Operand, second: Operand) -> Comparison:
    """@private The same, for arguments that have been checked."""
    first, second = _as_held_against(first, second), _as_held_against(second, first)
    kind = _kind(first, second)
    cautions = _remarks.cautions(first, second, kind)
    parts = _parts(first, second)
    if not any(name in CURVES for part in parts.values() for name in part.differences):
        raise LabkitError(
            "the two have no curve of the same side in common. A movement has curves only if it has a whole cycle, "
            "and a group only where two or more people have them."
        )
    is_walking = {first.activity, second.activity} <= {"walking", None}
    limbs = {side: _limb(part, is_walking) for side, part in parts.items() if side}
    parameters = _values(parts[None]) if None in parts else {}
    if all(side in limbs and SCORE in limbs[side].values for side in _SIDES):
        overall = _score.overall_score(parts["left"].differences, parts["right"].differences)
        parameters[SCORE] = _marked(overall, (code for s in _SIDES for code in limbs[s].values[SCORE].failed_checks))

    is_plug_in_gait = _differ_in_model(first, second)
    notes = _remarks.notes(first, second)
    if is_walking and (missing := [n for side in limbs for n in _score.missing_from_profile(parts[side].differences)]):
        notes.append(
            f"The Gait Profile Score needs nine curves, and lacks {listed(map(spoken, dict.fromkeys(missing)))}."
        )
    if is_plug_in_gait:
        notes.append(_plug_in_gait.NOTE)
    sign = -1 if isinstance(first, Reference) and first.model == PLUG_IN_GAIT else 1
    offsets = {name: (sign * mean, sd) for name, (mean, sd) in _plug_in_gait.OFFSETS_DEG.items()}
    names = names_of(first, second)
    return Comparison(
        first=names[0],
        second=names[1],
        kind=kind,
        activity=first.activity or second.activity,
        summary=" ".join(filter(None, [_summary(parts, kind), _score_sentence(limbs, parameters, kind)])),
        method=_remarks.method(first, second, kind),
        both=limbs.pop("both", None),
        parameters=parameters,
        notes=tuple(notes),
        warnings=tuple(cautions),
        reference_model_offsets=offsets if is_plug_in_gait else {},
        _limbs=limbs,
    )


def _as_held_against(own: Operand, other: Operand) -> Operand:
    """Against one movement a group is a reference. A reference loses the people whom it is compared with."""
    if isinstance(own, Group) and isinstance(other, Movement):
        own = own.as_reference()
    if isinstance(own, Reference) and not isinstance(other, Reference):
        return own.without(members_of(other))
    return own


def _kind(first: Operand, second: Operand) -> str:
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


def _parts(first: Operand, second: Operand) -> dict[str | None, _Part]:
    """By side, then 'both' for groups, and None for the values that need both legs."""
    parts: dict[str | None, _Part] = {}
    if isinstance(first, Movement) and isinstance(second, Movement):
        relation = _relation(first, second)
        for side, (one, other) in _limb_pairs(first, second).items():
            failed_checks = _failed_checks(one, side) | _failed_checks(other, other.side)
            parts[side] = _Part(quantities_of(one), differences(one, other, relation), failed_checks)
    else:
        has_group = isinstance(first, Group) or isinstance(second, Group)
        for side in (*_SIDES, "both") if has_group else _SIDES:
            parts[side] = _without_shared_joints(first, second, side)
    parts[None] = _without_shared_joints(first, second, None)
    known = {side: _where_known(part) for side, part in parts.items()}
    return {side: part for side, part in known.items() if part.differences}


def _without_shared_joints(first: Operand, second: Operand, side: str | None) -> _Part:
    one, other = _quantities(first, side, second), _quantities(second, side, first)
    found = {}
    for name in [name for name in one if name in other]:
        if isinstance(first, Group) and isinstance(second, Group):
            people = by_person(first.of_side(side), name), by_person(second.of_side(side), name)
            found[name] = difference_of_groups(*people)
        else:
            found[name] = one[name] - other[name]
    return _Part(one, found, _failed_checks(first, side) | _failed_checks(second, side))


def _where_known(part: _Part) -> _Part:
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
        if reference.model == PLUG_IN_GAIT and _differ_in_model(reference, other):
            model = np.full_like(spread.rows, _plug_in_gait.RMS_DIFFERENCES.get(name, 0.0))
            found[name] = found[name].plus_error(Error("reference", model))
    return found


def _differ_in_model(first: Operand, second: Operand) -> bool:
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


def _limb(part: _Part, is_walking: bool) -> LimbComparison:
    curves, values = {}, _values(part)
    for name, difference in part.differences.items():
        if name in CURVES:
            mean, half, first = difference.mean, difference.half_width(), part.first[name].mean
            curves[name] = Difference(mean, mean - half, mean + half, first, first - mean, name in part.failed_checks)
            values[rms_name(name)] = _marked(_score.rms([difference]), part.failed_checks.get(name, ()))
    if is_walking and not _score.missing_from_profile(part.differences):
        values[SCORE] = _marked(_score.limb_score(part.differences), part.failed_checks.get("knee_flexion_deg", ()))
    return LimbComparison(curves, values)


def _values(part: _Part) -> dict[str, Estimate]:
    values = {}
    for name, difference in part.differences.items():
        if name not in CURVES:
            value, half = float(difference.mean[0]), float(difference.half_width()[0])
            values[name] = _marked(Estimate(value, value - half, value + half), part.failed_checks.get(name, ()))
    return values


def _marked(estimate: Estimate, codes: Iterable[str]) -> Estimate:
    return replace(estimate, failed_checks=tuple(dict.fromkeys(codes)))


def _summary(parts: Mapping[str | None, _Part], kind: str) -> str:
    sides = [side for side in parts if side in _SIDES]
    named = {_PART_WORDS[side]: part.sound for side, part in parts.items() if side != "both" or len(sides) != 1}
    if kind == "sides":
        named = {"": parts[sides[0]].sound}
    if None in parts:  # a value of both legs is not said again for each
        shared = parts[None].differences
        named = {word: {n: d for n, d in own.items() if not word or n not in shared} for word, own in named.items()}
    levels = {name: float(each.mean[0]) for part in parts.values() for name, each in part.first.items()}
    against = "the reference's spread and the uncertainty" if kind == "reference" else "the uncertainty"
    return summary_of(named, levels, against)


def _score_sentence(limbs: Mapping[str, LimbComparison], parameters: Mapping[str, Estimate], kind: str) -> str:
    """The score is part of the summary only against a reference, which is what it was made for."""
    scores = {side: limbs[side].values.get(SCORE) for side in _SIDES if side in limbs}
    sides = [f"{score.value:.1f}° on the {side}" for side, score in scores.items() if score and not score.failed_checks]
    if kind != "reference" or not sides:
        return ""
    if len(sides) == 1:
        return f"The Gait Profile Score is {sides[0]}."
    return f"The Gait Profile Score is {parameters[SCORE].value:.1f}° overall, {' and '.join(sides)}."
