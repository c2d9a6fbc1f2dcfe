"""What can stand on either side of a comparison: a movement, a group or a reference."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from labkit._errors import LabkitError, about, listed
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.comparison.means import Means, means_of, people_in
from labkit.comparison.reference import Reference, reference_from

Movement = MovementResult | GaitResult


@dataclass(frozen=True, eq=False)
class Group:
    """@private The limbs of two or more people, in one activity."""

    name: str
    activity: str
    members: Sequence[Means]

    @property
    def people(self) -> set[str]:
        return people_in(self.members)

    def of_side(self, side: str | None) -> list[Means]:
        """With 'both', every limb; with None, the values that need both legs."""
        if side == "both":
            return [member for member in self.members if member.side]
        return [member for member in self.members if member.side == side]

    def as_reference(self) -> Reference:
        return reference_from(self.members, self.name, self.activity)


Operand = Movement | Group | Reference


def operand(given: Any, position: str) -> Operand:
    """Check an argument of `compare`. A list becomes a group, unless it holds a single movement."""
    if isinstance(given, Movement | Reference):
        return given
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise LabkitError(
            f"the {position} argument must be a movement, a list of movements or a reference, and not a "
            f"{type(given).__name__}. Get one from visit.movement(name) or labkit.read_reference(path)."
        )
    movements = list(given)
    if len(movements) == 1 and isinstance(movements[0], Movement):
        return movements[0]
    with about(f"the {position} group"):
        return _group(movements, f"the {position} group")


def group_reference(movements: Iterable[Movement], name: str = "the group") -> Reference:
    """Make a reference from a group's movements, to compare with or to save for other studies.

    Parameters
    ----------
    movements : list of MovementResult
        Of two or more people, in one activity. Each person counts once, with all their limbs and visits.
    name : str
        What it is called in reports, unless all the movements belong to one group of their study.

    Returns
    -------
    Reference
        Its SD is that of single limbs. `save` writes it as CSV.
    """
    return _group(list(movements), name).as_reference()


def _group(movements: Sequence[Any], name: str) -> Group:
    if others := [type(each).__name__ for each in movements if not isinstance(each, Movement)]:
        raise LabkitError(f"a group is a list of movements, and this holds a {others[0]}. Use visit.movement(name).")
    if len(people := {each.person for each in movements}) < 2:
        raise LabkitError(f"a group needs two or more people, and this has {listed(people) or 'nobody'}.")
    if len(activities := sorted({each.activity for each in movements})) > 1:
        raise LabkitError(f"different activities cannot be pooled, and this has {listed(activities)}.")
    labels = [_labels(each) for each in movements]
    shared = [own[0] for own in zip(*labels, strict=True) if len(set(own)) == 1 and own[0]]
    members = [means for each in movements for means in means_of(each)]
    return Group(", ".join(map(str, shared)) or name, activities[0], members)


def _labels(movement: Movement) -> tuple[str | None, str | None, str]:
    if isinstance(movement, GaitResult):
        return None, None, _in_words(movement.movement)
    return movement.group, movement.visit, _in_words(movement.name)


def _in_words(movement: str) -> str:
    """The movement of a `gait` table has no name of its own."""
    return "" if movement == "gait" else movement.replace("_", " ")


def limbs_of(movement: Movement) -> dict[str, GaitResult]:
    return {str(movement.side): movement} if isinstance(movement, GaitResult) else dict(movement.items())


def members_of(given: Operand) -> Sequence[Means]:
    return means_of(given) if isinstance(given, Movement) else given.members


def names_of(first: Operand, second: Operand) -> tuple[str, str]:
    """What the two are called. Of two movements, only what tells them apart is said."""
    one, other = _name_parts(first), _name_parts(second)
    if isinstance(first, Movement) and isinstance(second, Movement):
        differing = [(a, b) for a, b in zip(one, other, strict=True) if a != b]
        one = [a for a, _ in differing if a] or [first.id]
        other = [b for _, b in differing if b] or [second.id]
    return ", ".join(filter(None, one)), ", ".join(filter(None, other))


def _name_parts(given: Operand) -> list[str]:
    if isinstance(given, MovementResult):
        return [given.person, given.visit or "", _in_words(given.name)]
    if isinstance(given, GaitResult):
        return [given.person, f"{given.side} limb", _in_words(given.movement)]
    people = len(given.people) if isinstance(given, Group) else given.people
    return [f"{given.name} (N = {people})" if people else given.name]
