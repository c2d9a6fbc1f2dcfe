"""What each recording of a visit is used for, read from the limbs' settings, and the edits that change it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from labkit._errors import LabkitError
from labkit.analyses.analysis import Key
from labkit.movement.activities import ACTIVITIES
from labkit.proposal.roles import JOINTS, analysis_tables
from labkit.settings.tables import Recording, recordings_in
from labkit.steps._workbench import Workbench
from labkit.study.edits import value_at

Changes = dict[str, dict[Key, Any]]
"""By limb"""

STANDING, CALIBRATION, PROBE, UNUSED = "standing", "calibration", "probe", "not used"
_CALIBRATION_LISTS: dict[Key, str] = {
    ("functional", "hip", "trials"): "hip",
    ("functional", "knee", "trials"): "knee",
    ("ankle", "trials"): "ankle",
    ("hip_knee", "trials"): CALIBRATION,
    ("leg", "trials"): CALIBRATION,
}
"""The lists of calibration trials, and the role that each implies"""


@dataclass
class Use:
    """One recording in one role. A file that gives the standing pose and a movement too has two."""

    recording: Recording
    role: str = UNUSED
    movement: str = ""
    """Its name, if the role is an activity"""
    limbs: list[str] = field(default_factory=list)


def roles_offered(bench: Workbench) -> list[tuple[str, str]]:
    """Each role's title and name."""
    joints = [(f"calibration: {joint}", joint) for joint in JOINTS]
    others = [CALIBRATION, *_own_lists(bench).values(), *ACTIVITIES, PROBE, UNUSED]
    return [(STANDING, STANDING), *joints, *((role, role) for role in others)]


def uses_of(bench: Workbench, limbs: Sequence[str]) -> dict[str, Use]:
    """By title: the file's name, with a number if it has several uses."""
    uses: dict[tuple[Recording, str, str], Use] = {}
    for limb in limbs:
        for found in _uses_by_limb(bench, limb):
            kind = CALIBRATION if found.role in JOINTS else found.role
            use = uses.setdefault((found.recording, kind, found.movement), found)
            if found.role != use.role:
                use.role = CALIBRATION
            if limb not in use.limbs:
                use.limbs.append(limb)
    titled, seen = {}, Counter[str]()
    for use in uses.values():
        file = use.recording.file
        seen[file] += 1
        titled[file if seen[file] == 1 else f"{file} ({seen[file]})"] = use
    return titled


def reassignment(bench: Workbench, old: Use, new: Use) -> Changes:
    """The edits that take a recording from where it is used, and give it to the limbs of `new` in its role."""
    if PROBE in (old.role, new.role):
        raise LabkitError(
            "A probing trial belongs to the landmarks it touches. Set those under Markers ▸ Probed points."
        )
    changes: Changes = {}
    for limb in dict.fromkeys([*old.limbs, *new.limbs]):
        given_up = _lists_of(bench, limb, old) if limb in old.limbs else []
        taken = _lists_for(bench, limb, new) if limb in new.limbs else []
        if limb in old.limbs and limb in new.limbs and (old.role, old.movement) == (new.role, new.movement):
            taken = [key for key in given_up if old.recording in bench._recordings(key, limb)]
        own = changes[limb] = {}
        if old.role == STANDING and limb in old.limbs:
            if new.role not in (STANDING, *ACTIVITIES) and not bench._draft.subjects[limb].every_movement:
                raise LabkitError("This visit needs its standing trial. Give that role to another file first.")
            own["static",] = None
        if new.role == STANDING and limb in new.limbs:
            own["static",] = new.recording.model_dump()
        for key in dict.fromkeys([*given_up, *taken]):
            before = bench._recordings(key, limb)
            after = _listed(before, old.recording if key in given_up else None, new.recording if key in taken else None)
            if after != before:
                own |= _list_edits(bench, limb, key, after, new)
        _drop_empty_functional_table(bench, limb, own)
    return changes


def usual_movement(bench: Workbench, limbs: Sequence[str], activity: str) -> str:
    """The name of the limbs' first movement of an activity, or else a free name for a new one."""
    activities = activities_of(bench, limbs)
    free = activity
    while free in activities:
        free = f"{free} 2"
    return next((name for name, own in activities.items() if own == activity), free)


def activities_of(bench: Workbench, limbs: Sequence[str]) -> dict[str, str]:
    """By the name of each movement that any of the limbs has."""
    tables = (bench._draft.subjects[limb].every_movement for limb in limbs)
    return {name: table.activity for movements in tables for name, table in movements.items()}


def calibration_trials(bench: Workbench, limb: str) -> list[Recording]:
    """Those of all of a limb's analyses, each once."""
    return list(dict.fromkeys(each for key in _CALIBRATION_LISTS for each in bench._recordings(key, limb)))


def _own_lists(bench: Workbench) -> dict[Key, str]:
    """The further lists of trials that the notebook of one method has, with the role of each."""
    if bench.analysis in ("leg", "gait"):
        return {}
    return {key: title.lower() for title, key in bench._needs.trials.items() if key not in _CALIBRATION_LISTS}


def _uses_by_limb(bench: Workbench, limb: str) -> Iterator[Use]:
    settings = bench._draft.subjects[limb]
    yield from (Use(each, STANDING) for each in bench._recordings(("static",), limb))
    joints: dict[Recording, set[str]] = {}
    for key, role in _CALIBRATION_LISTS.items():
        for recording in bench._recordings(key, limb):
            joints.setdefault(recording, set()).update({role} - {CALIBRATION})
    yield from (Use(each, own.pop() if len(own) == 1 else CALIBRATION) for each, own in joints.items())
    for key, role in _own_lists(bench).items():
        yield from (Use(each, role) for each in bench._recordings(key, limb))
    for name, table in settings.every_movement.items():
        yield from (Use(each, table.activity, name) for each in bench._files.expand(table.trials))
    probed = dict.fromkeys(each.file for each in recordings_in((settings.landmarks, settings.probe)))
    yield from (Use(Recording(file=file), PROBE) for file in probed)


def _lists_of(bench: Workbench, limb: str, use: Use) -> list[Key]:
    """The lists that a recording of this role may stand in."""
    if use.movement:
        return [(*bench._draft.movement_key(limb, use.movement), "trials")]
    if use.role in (CALIBRATION, *JOINTS):
        return list(_CALIBRATION_LISTS)
    return [key for key, role in _own_lists(bench).items() if role == use.role]


def _lists_for(bench: Workbench, limb: str, use: Use) -> list[Key]:
    """The lists that a recording of this role belongs in."""
    if use.role not in (CALIBRATION, *JOINTS):
        return _lists_of(bench, limb, use)
    settings = bench._draft.subjects[limb]
    sizes = {name: 3 if segment.body else len(segment.markers or ()) for name, segment in settings.segments.items()}
    tables = analysis_tables(sizes, settings.landmarks, [(use.role, [use.role])])
    wanted = {key for key in _CALIBRATION_LISTS if value_at(tables, key)}
    wanted |= {key for key in bench._needs.trials.values() if _CALIBRATION_LISTS.get(key) in (use.role, CALIBRATION)}
    if use.role in ("hip", "knee") and getattr(settings, "hip_knee", None):
        wanted.add(("hip_knee", "trials"))
    return [key for key in _CALIBRATION_LISTS if key in wanted]


def _listed(before: list[Recording], old: Recording | None, new: Recording | None) -> list[Recording]:
    """A list with `new` in the place of `old`, or else at its end."""
    after = [new if each == old else each for each in before] if old in before else [*before, new]
    return list(dict.fromkeys(each for each in after if each is not None))


def _list_edits(bench: Workbench, limb: str, key: Key, trials: list[Recording], new: Use) -> dict[Key, Any]:
    """A table whose last trial goes is taken out. A movement's table is made with its first trial."""
    stored = [each.model_dump() for each in trials]
    if not trials and key[-1] == "trials" and key[0] not in ("leg", "virtual_frame"):
        return {key[:-1]: None}
    if key[0] == "movements" and key[1] not in bench._draft.subjects[limb].movements:
        return {key[:-1]: {"activity": new.role, "trials": stored}}
    return {key: stored}


def _drop_empty_functional_table(bench: Workbench, limb: str, changes: dict[Key, Any]) -> None:
    joints = getattr(getattr(bench._draft.subjects[limb], "functional", None), "joints", {})
    own = {key: value for key, value in changes.items() if key[0] == "functional"}
    if joints and own == {("functional", name): None for name in joints}:
        for key in own:
            del changes[key]
        changes["functional",] = None
