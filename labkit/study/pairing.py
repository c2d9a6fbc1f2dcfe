"""Which limbs of a study make up a visit. Nothing else in labkit decides that."""

import os
import posixpath
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import product

from labkit.settings.subject import SubjectSettings
from labkit.study.mirror import other_sides

_SEPARATORS = " -_.()"
_SAME_BUT_FOR_THE_SIDE = re.compile(r"(.*?)(right|left|r|l)(.*)\n\1(?!\2)(?:right|left|r|l)\3", re.IGNORECASE)
"""Two ids, a line each"""


@dataclass(frozen=True)
class VisitEntry:
    """The limbs of one visit, and the names that it goes by."""

    id: str
    limbs: tuple[SubjectSettings, ...]
    """One or two, in the study's order"""
    placement: str
    """The id of the first visit with this standing trial. Visits that share it are conditions, and no repeat visits."""
    stated_person: str | None = None
    """The person that any limb with this standing trial names"""

    @property
    def person(self) -> str:
        """Conditions on one standing trial are one person, unless they are said to be several."""
        return _person_named_by(self.limbs) or self.stated_person or self.placement

    @property
    def name(self) -> str | None:
        return self._stated("visit")

    @property
    def group(self) -> str | None:
        return self._stated("group")

    def other_leg(self, limb_id: str) -> SubjectSettings | None:
        return next((limb for limb in self.limbs if limb.id != limb_id), None)

    def _stated(self, key: str) -> str | None:
        """A key's value, or else that of the measure of its name."""
        values = [getattr(limb, key) for limb in self.limbs]
        for limb in self.limbs:
            values += [value for name, value in limb.measures.items() if name.strip().casefold() == key]
        value = next((value for value in values if value not in (None, "")), None)
        return f"{value:.15g}" if isinstance(value, float) else value


def visits_of(subjects: Mapping[str, SubjectSettings]) -> dict[str, VisitEntry]:
    """The visits of a study by id, in its order. Every limb belongs to exactly one.

    An entry with side = "both" is a visit. Of the other entries, a right and a left limb make a visit if they have the
    same standing trial and are not said to be different people. Where several conditions share that trial, each limb
    is paired with the one that has the same movement trials, or else with the one whose id is most like its own.
    """
    by_standing: dict[object, list[SubjectSettings]] = {}
    for limb in subjects.values():
        by_standing.setdefault(_standing_of(limb), []).append(limb)
    places = {name: place for place, name in enumerate(subjects)}
    groups = [group for limbs in by_standing.values() for group in _paired(limbs)]
    groups = [sorted(group, key=lambda limb: places[limb.id]) for group in groups]

    taken = {name.casefold() for limb in subjects.values() for name in (limb.id, limb.both_id) if name}
    visits: dict[str, VisitEntry] = {}
    placements: dict[object, str] = {}
    for group in sorted(groups, key=lambda group: places[group[0].id]):
        visit_id = group[0].both_id or _shared_name(group, taken) or group[0].id
        taken.add(visit_id.casefold())
        placement = placements.setdefault(_standing_of(group[0]), visit_id)
        person = _person_named_by(by_standing[_standing_of(group[0])])
        visits[visit_id] = VisitEntry(visit_id, tuple(group), placement, person)
    return visits


def visit_with(visits: Mapping[str, VisitEntry], limb_id: str) -> VisitEntry:
    """The visit that a limb belongs to."""
    return next(visit for visit in visits.values() if any(limb.id == limb_id for limb in visit.limbs))


def _person_named_by(limbs: Sequence[SubjectSettings]) -> str | None:
    """The limbs of an entry with side = "both" have its id for their person unless it names one."""
    return next((limb.person for limb in limbs if limb.person not in (None, limb.both_id)), None)


def _standing_of(limb: SubjectSettings) -> object:
    """What limbs with one placement of the markers have in common. Without a standing trial, it is their trials."""
    if limb.static is not None:
        return _normalised(limb.static.file)
    return limb.both_id or _trials_of(limb) or limb.id


def _trials_of(limb: SubjectSettings) -> frozenset[str]:
    return frozenset(_normalised(trial.file) for table in limb.every_movement.values() for trial in table.trials)


def _normalised(file: str) -> str:
    return os.path.normcase(posixpath.normpath(file))


def _paired(limbs: Sequence[SubjectSettings]) -> list[list[SubjectSettings]]:
    """Limbs with one standing trial, in ones and twos. The best matches are made first."""
    entries: dict[str, list[SubjectSettings]] = {}
    for limb in limbs:
        if limb.both_id:
            entries.setdefault(limb.both_id, []).append(limb)
    groups = list(entries.values())
    single = {limb.id: limb for limb in limbs if not limb.both_id}
    rights = [limb for limb in single.values() if limb.side == "right"]
    lefts = [limb for limb in single.values() if limb.side == "left"]
    candidates = [(right, left) for right, left in product(rights, lefts) if _may_be_one_person(right, left)]
    for right, left in sorted(candidates, key=lambda pair: _likeness(*pair), reverse=True):
        if right.id in single and left.id in single:
            groups.append([single.pop(right.id), single.pop(left.id)])
    return groups + [[limb] for limb in single.values()]


def _may_be_one_person(right: SubjectSettings, left: SubjectSettings) -> bool:
    return right.person is None or left.person is None or right.person == left.person


def _likeness(right: SubjectSettings, left: SubjectSettings) -> tuple[float, ...]:
    """Larger for a better match; the earlier numbers count first."""
    right_trials, left_trials = _trials_of(right), _trials_of(left)
    shared_trials = len(right_trials & left_trials) / max(len(right_trials | left_trials), 1)
    ids_mirror = left.id in other_sides(right.id)
    shared_measures = len(right.measures.items() & left.measures.items())
    ids_alike = SequenceMatcher(None, right.id, left.id).ratio()
    return shared_trials, ids_mirror, right.visit == left.visit, shared_measures, ids_alike


def _shared_name(limbs: Sequence[SubjectSettings], taken: set[str]) -> str | None:
    """'S01' for 'S01-R' and 'S01-L'. None if the ids differ in more than the side, or if that name is taken."""
    ids = [limb.id for limb in limbs]
    if len(ids) != 2 or ids[1] not in other_sides(ids[0]):
        return None
    sides = _SAME_BUT_FOR_THE_SIDE.fullmatch("\n".join(ids))
    before, after = sides.group(1, 3) if sides else ("", "")
    name = (before.rstrip(_SEPARATORS) + after).strip(_SEPARATORS)
    return name if SubjectSettings.names_a_folder(name) and name.casefold() not in taken else None
