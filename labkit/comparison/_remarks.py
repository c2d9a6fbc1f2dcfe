"""What a reader is told beside a comparison: its method, notes and warnings."""

from labkit._errors import LabkitError, listed
from labkit.body.repeat_visits import PLACED_AGAIN_MM
from labkit.comparison._movements import STRIDE_TO_STRIDE_SDS
from labkit.comparison._operands import Group, Movement, Operand, limbs_of, members_of, names_of
from labkit.comparison.names import JOINTS
from labkit.comparison.reference import Reference
from labkit.movement.activities import ACTIVITIES
from labkit.quality.warnings import GRAVE, Caution

_BANDS_HOLD = {
    "conditions": "the spread between cycles. Both movements share their joints, so the errors of those mostly cancel",
    "visits": (
        f"the spread between cycles and the errors of placing the markers again, with an SD of {PLACED_AGAIN_MM:g} mm. "
        "They leave out how the person's movement varies from day to day"
    ),
    "sides": "the spread between cycles and the uncertainty of both legs' joints",
    "people": "the spread between cycles and the uncertainty of both sets of joints",
    "groups": "the spread between people (Welch's t), each of whom counts once",
    "paired groups": "the spread of each person's own difference (paired t)",
}


def method(first: Operand, second: Operand, kind: str) -> str:
    """What the bands hold."""
    if kind in _BANDS_HOLD:
        held = _BANDS_HOLD[kind]
        if isinstance(first, Group) and isinstance(second, Group) and len(both := first.people & second.people) > 0:
            everyone = len(first.people | second.people)
            if len(both) < everyone:
                held = f"the spread between people, paired for the {len(both)} of {everyone} who are in both groups"
    elif isinstance(first, Movement) or isinstance(second, Movement):
        held = "the spread between the reference's people, the uncertainty of the joints and the spread between cycles"
    elif all(each.people for each in (first, second)):
        held = "the standard errors of both means, over people"
    else:
        held = "the standard error of a group's mean, and the whole SD of a reference that does not state its size"
    return f"The 95% bands are pointwise, and hold {held}."


def notes(first: Operand, second: Operand) -> list[str]:
    found = [note for each in (first, second) if isinstance(each, Reference) for note in each.notes]
    limbs = [limb for each in (first, second) if isinstance(each, Movement) for limb in limbs_of(each).values()]
    if any(limb.values[count].value == 1 for limb in limbs for count in ("cycles", "cycles_with_forces")):
        sds = STRIDE_TO_STRIDE_SDS
        found.append(
            "Where a mean rests on one cycle, the spread between cycles cannot be measured. The bands then allow for "
            f"an SD of {sds['_deg']:g}° in angles and {sds['_nm_kg']:g} N·m/kg in moments, as in steady walking."
        )
    pooled = [member for each in (first, second) if not isinstance(each, Movement) for member in each.members]
    if doubted := sorted({member.person for member in pooled if member.in_doubt}):
        found.append(f"Curves and values that a failed check affects are left out, for {listed(doubted)}.")
    return found


def cautions(first: Operand, second: Operand, kind: str) -> list[Caution]:
    """Reasons to doubt the comparison. Activities whose cycles are not alike are an error."""
    found = []
    one, other = first.activity, second.activity
    if one and other and one != other:
        if len({ACTIVITIES[name].cycle for name in (one, other) if name in ACTIVITIES}) > 1:
            raise LabkitError(f"{one} cannot be compared with {other}, because their cycles are not of the same kind.")
        message = f"This compares {one} with {other}, so the same per cent of the cycle is not the same phase."
        found.append(Caution("different_activities", message))
    joints = [{member.joints for member in members_of(each) if member.joints} for each in (first, second)]
    if all(joints) and joints[0] != joints[1]:
        kinds = listed(JOINTS.get(name, name) for name in sorted(joints[0] | joints[1]))
        message = f"The two do not have the same kind of joints ({kinds}), which by itself shifts the curves."
        found.append(Caution("different_joints", message))
    pairs = zip((first, second), joints, strict=True)
    if kind != "conditions" and any(isinstance(each, Movement) and "markerless" in own for each, own in pairs):
        message = "The errors of a markerless system's joints are unknown, so the bands lack them and are too narrow."
        found.append(Caution("markerless", message))
    names_by_code: dict[str, list[str]] = {}
    for name, each in zip(names_of(first, second), (first, second), strict=True):
        if isinstance(each, Movement):
            codes = [caution.code for caution in each.warnings if caution.code in GRAVE]
            codes += [
                code for limb in limbs_of(each).values() for v in limb.values.values() for code in v.failed_checks
            ]
            for code in dict.fromkeys(codes):
                names_by_code.setdefault(code, []).append(name)
    for code, names in names_by_code.items():
        title = GRAVE.get(code, "A check has failed")
        found.append(Caution(code, f"{title}. Read the warnings of {' and of '.join(names)}."))
    return found
