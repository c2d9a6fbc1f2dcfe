"""`labkit.compare`: the first of two things minus the second."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from labkit._errors import LabkitError, listed
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.comparison import _plug_in_gait, _remarks, _score
from labkit.comparison._operands import Group, Movement, Operand, members_of, names_of, operand
from labkit.comparison._parts import SIDES, Part, differ_in_model, kind_of, parts_of
from labkit.comparison._summary import BOTH_LIMBS, summary_of
from labkit.comparison.names import CURVES, SCORE, rms_name, spoken
from labkit.comparison.reference import PLUG_IN_GAIT, Reference
from labkit.comparison.result import Comparison, Difference, LimbComparison
from labkit.quality.intervals import Estimate

Comparable = MovementResult | GaitResult | Iterable[MovementResult | GaitResult] | Reference
_PART_WORDS = {"left": "left", "right": "right", "both": BOTH_LIMBS, None: ""}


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
    kind = kind_of(first, second)
    cautions = _remarks.cautions(first, second, kind)
    parts = parts_of(first, second)
    if not any(name in CURVES for part in parts.values() for name in part.differences):
        raise LabkitError(
            "the two have no curve of the same side in common. A movement has curves only if it has a whole cycle, "
            "and a group only where two or more people have them."
        )
    is_walking = {first.activity, second.activity} <= {"walking", None}
    limbs = {side: _limb(part, is_walking) for side, part in parts.items() if side}
    parameters = _values(parts[None]) if None in parts else {}
    if all(side in limbs and SCORE in limbs[side].values for side in SIDES):
        overall = _score.overall_score(parts["left"].differences, parts["right"].differences)
        parameters[SCORE] = _marked(overall, (code for s in SIDES for code in limbs[s].values[SCORE].failed_checks))

    is_plug_in_gait = differ_in_model(first, second)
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


def _limb(part: Part, is_walking: bool) -> LimbComparison:
    curves, values = {}, _values(part)
    for name, difference in part.differences.items():
        if name in CURVES:
            mean, half, first = difference.mean, difference.half_width(), part.first[name].mean
            curves[name] = Difference(mean, mean - half, mean + half, first, first - mean, name in part.failed_checks)
            values[rms_name(name)] = _marked(_score.rms([difference]), part.failed_checks.get(name, ()))
    if is_walking and not _score.missing_from_profile(part.differences):
        values[SCORE] = _marked(_score.limb_score(part.differences), part.failed_checks.get("knee_flexion_deg", ()))
    return LimbComparison(curves, values)


def _values(part: Part) -> dict[str, Estimate]:
    values = {}
    for name, difference in part.differences.items():
        if name not in CURVES:
            value, half = float(difference.mean[0]), float(difference.half_width()[0])
            values[name] = _marked(Estimate(value, value - half, value + half), part.failed_checks.get(name, ()))
    return values


def _marked(estimate: Estimate, codes: Iterable[str]) -> Estimate:
    return replace(estimate, failed_checks=tuple(dict.fromkeys(codes)))


def _summary(parts: Mapping[str | None, Part], kind: str) -> str:
    sides = [side for side in parts if side in SIDES]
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
    scores = {side: limbs[side].values.get(SCORE) for side in SIDES if side in limbs}
    sides = [f"{score.value:.1f}° on the {side}" for side, score in scores.items() if score and not score.failed_checks]
    if kind != "reference" or not sides:
        return ""
    if len(sides) == 1:
        return f"The Gait Profile Score is {sides[0]}."
    return f"The Gait Profile Score is {parameters[SCORE].value:.1f}° overall, {' and '.join(sides)}."
