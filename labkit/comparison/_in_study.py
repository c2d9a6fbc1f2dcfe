"""The `reference` key of a movement: a file, or a group of the same study."""

import contextlib
import hashlib
import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from labkit._errors import LabkitError, UnknownNameError, about, listed, suggest
from labkit._files import write_atomically
from labkit._memo import Memo
from labkit._version import __version__
from labkit.comparison._reading import read_reference
from labkit.comparison.means import Means, means_of
from labkit.comparison.reference import Reference, reference_from
from labkit.settings.movement import Reference as ReferenceSettings
from labkit.settings.tables import Recording
from labkit.study.study import Study
from labkit.study.visit import Visit

_MEANS = Memo()
"""A study holds few whole results at a time, but the means of all its controls are small enough to keep"""


def reference_for(study: Study, visit_id: str, movement: str, *, cache: Path | None = None) -> Reference | None:
    """The reference that a movement's `reference` key names; None if it has no such key.

    Parameters
    ----------
    study : Study
    visit_id, movement : str
    cache : Path, optional
        A folder in which the means of a group's members are kept for other processes.

    Returns
    -------
    Reference or None
        A group never includes the visit's own person.
    """
    visit = study.visits[visit_id]
    setting = _setting(visit, movement)
    if setting is None:
        return None
    with about(f"the reference of {movement}"):
        if setting.file is not None:
            return read_reference(visit.members[0].files.path(Recording(file=setting.file)))
        return reference_of_group(study, str(setting.group), movement, without=visit_id, cache=cache)


def reference_depends_on(study: Study, visit_id: str, movement: str) -> tuple[dict[str, Any], list[Recording]]:
    """@private The settings and the files that decide `reference_for`. No recording is read."""
    visit = study.visits[visit_id]
    setting = _setting(visit, movement)
    if setting is None:
        return {}, []
    if setting.file is not None:
        return {"file": setting.file}, [Recording(file=setting.file)]
    try:
        name, members = _members(study, str(setting.group), movement, visit)
    except LabkitError as error:
        return {"group": setting.group, "error": str(error)}, []
    settings: dict[str, Any] = {}
    files: list[Recording] = []
    for member in members:
        settings[member], own_files = study.visits[member].members[0].movement_depends_on(name)
        files += own_files
    return {"group": setting.group, "movement": name, "members": settings}, list(dict.fromkeys(files))


def reference_of_group(
    study: Study, group: str, movement: str, *, without: str | None = None, cache: Path | None = None
) -> Reference:
    """Analyse one movement of every visit in a group, and make a reference of them.

    Parameters
    ----------
    study : Study
    group : str
        The value of the visits' `group` key.
    movement : str
    without : str, optional
        The id of the visit that is to be compared with it. That person is left out. If the group lacks the movement,
        its most common one of the same activity stands in, as barefoot walking does for walking with orthoses.
    cache : Path, optional
        As for `reference_for`.

    Returns
    -------
    Reference
        A visit that cannot be analysed is left out, and named in its `notes`.
    """
    own = None if without is None else study.visits[without]
    name, visits = _members(study, group, movement, own)
    activity = study.visits[visits[0]].movements[name]
    members: list[Means] = []
    notes = []
    for visit_id in visits:
        try:
            members += _means(study, study.visits[visit_id], name, cache)
        except LabkitError as error:
            notes.append(f"{visit_id} is left out of the reference: {error}")
    try:
        reference = reference_from(members, group if name == "gait" else f"{group}, {name}", activity)
    except LabkitError as error:
        raise LabkitError(" ".join([str(error), *notes[:1]])) from None
    return replace(reference, notes=tuple(notes))


def _setting(visit: Visit, movement: str) -> ReferenceSettings | None:
    tables = [limb.every_movement[movement] for limb in visit.entry.limbs if movement in limb.every_movement]
    if not tables:
        raise UnknownNameError(f"visit {visit.id} has no movement '{movement}'. {suggest(movement, visit.movements)}")
    return next((table.reference for table in tables if table.reference), None)


def _members(study: Study, group: str, movement: str, own: Visit | None) -> tuple[str, list[str]]:
    """The one movement that stands for a group, and the ids of the visits that have it."""
    visits = list(study.visits.values())
    in_group = [visit for visit in visits if visit.group and visit.group.casefold() == group.casefold()]
    if not in_group:
        known = (visit.group for visit in visits if visit.group)
        raise LabkitError(f"no visit is in the group '{group}'. {suggest(group, known)}")
    others = [visit for visit in in_group if own is None or visit.person != own.person]
    if own is None:
        offered = [(movement, visit) for visit in others if movement in visit.movements]
    else:
        wanted = own.movements[movement]
        offered = [(name, visit) for visit in others for name, each in visit.movements.items() if each == wanted]
    people = Counter(name for name, _ in dict.fromkeys((name, visit.person) for name, visit in offered))
    name = movement if people[movement] >= 2 or not people else people.most_common(1)[0][0]
    visits = [visit for each, visit in offered if each == name]
    if people[name] < 2:
        apart = f" apart from {own.person}" if own and len(others) < len(in_group) else ""
        raise LabkitError(
            f"a reference needs two or more people with a movement like '{movement}', and the group '{group}' has "
            f"{people[name]}{apart}."
        )
    if len(activities := sorted({visit.movements[name] for visit in visits})) > 1:
        raise LabkitError(f"'{name}' is not one activity throughout the group '{group}', but {listed(activities)}.")
    return name, [visit.id for visit in visits]


def _means(study: Study, visit: Visit, movement: str, cache: Path | None) -> list[Means]:
    state = __version__, visit.person, visit.members[0].movement_state(movement)

    def compute() -> list[Means]:
        if cache is None:
            return means_of(visit.movement(movement))
        file = cache / f"{_hash((visit.id, movement))}.json"
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            kept = json.loads(file.read_bytes())
            if kept["state"] == _hash(state):
                return [_restored(each) for each in kept["means"]]
        means = means_of(visit.movement(movement))
        content = {"state": _hash(state), "means": [vars(each) for each in means]}
        write_atomically(file, json.dumps(content, default=np.ndarray.tolist))
        return means

    return _MEANS.get((study.path, visit.id, movement), state, compute)


def _restored(stored: dict[str, Any]) -> Means:
    quantities = {name: np.array(numbers, dtype=float) for name, numbers in stored["quantities"].items()}
    return replace(Means(**stored), quantities=quantities)


def _hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:20]
