"""What each file of a visit is used for, read from the limbs' settings, and the edits that change it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from labkit._errors import LabkitError
from labkit.analyses.analysis import Key
from labkit.proposal.roles import JOINTS, WALKING, analysis_tables
from labkit.settings.tables import Recording, recordings_in
from labkit.steps._workbench import Workbench

STANDING, MOVEMENT, PROBE, UNUSED = "standing", "movement", "probe", "not used"
ROLES = (STANDING, *JOINTS, MOVEMENT, WALKING, PROBE, UNUSED)
_LISTS: dict[Key, str] = {
    ("gait", "trials"): WALKING,
    ("functional", "hip", "trials"): "hip",
    ("functional", "knee", "trials"): "knee",
    ("ankle", "trials"): "ankle",
    ("hip_knee", "trials"): MOVEMENT,
    ("leg", "trials"): MOVEMENT,
}
"""The lists of trials, and the role that each implies"""


@dataclass
class Use:
    recording: Recording
    roles: set[str] = field(default_factory=set)
    limbs: list[str] = field(default_factory=list)

    @property
    def role(self) -> str:
        joints = self.roles & set(JOINTS)
        shown = (self.roles - joints) | {MOVEMENT} if len(joints) > 1 else self.roles
        return next((role for role in (STANDING, WALKING, *ROLES) if role in shown), UNUSED)


def uses_of(bench: Workbench, limbs: Sequence[str]) -> dict[str, Use]:
    """By file."""
    uses: dict[str, Use] = {}
    for limb in limbs:
        settings = bench._draft.subjects[limb]
        found = [
            (each, role)
            for key, role in {("static",): STANDING, **_LISTS}.items()
            for each in bench._recordings(key, limb)
        ]
        found += [(each, PROBE) for each in recordings_in((settings.landmarks, settings.probe))]
        for recording, role in found:
            use = uses.setdefault(recording.file, Use(recording))
            use.roles.add(role)
            use.limbs += [limb] * (limb not in use.limbs)
    return uses


def reassignment(bench: Workbench, use: Use, role: str, limbs: Sequence[str]) -> dict[str, dict[Key, Any]]:
    """The edits, by subject, that take a file from where it is used and give it to `limbs` in that role."""
    if use.role == STANDING:
        raise LabkitError("A visit needs its standing trial. Give that role to another file first.")
    if PROBE in (role, use.role):
        raise LabkitError(
            "A probing trial belongs to the landmarks it touches. Set those under Markers ▸ Probed points."
        )
    changes: dict[str, dict[Key, Any]] = {}
    for limb in dict.fromkeys([*use.limbs, *limbs]):
        wanted = _lists_for(bench, limb, role) if limb in limbs else []
        own = changes[limb] = {("static",): use.recording.model_dump()} if role == STANDING and limb in limbs else {}
        for key in _LISTS:
            before = bench._recordings(key, limb)
            after = [each for each in before if each.file != use.recording.file] + [use.recording] * (key in wanted)
            if set(after) != set(before):
                is_dropped = not after and key[0] != "leg"
                own[key[:-1] if is_dropped else key] = None if is_dropped else [each.model_dump() for each in after]
        joints = getattr(bench._draft.subjects[limb], "functional", None)
        if joints and joints.joints and all(own.get(("functional", name), 1) is None for name in joints.joints):
            rest = {key: value for key, value in own.items() if key[0] == "functional" and value is not None}
            changes[limb] = (
                own if rest else {k: v for k, v in own.items() if k[0] != "functional"} | {("functional",): None}
            )
    return changes


def _lists_for(bench: Workbench, limb: str, role: str) -> list[Key]:
    if role in (STANDING, UNUSED):
        return []
    settings = bench._draft.subjects[limb]
    sizes = {name: 3 if segment.body else len(segment.markers or ()) for name, segment in settings.segments.items()}
    tables = analysis_tables(sizes, settings.landmarks, [(role, [role])])
    if role in ("hip", "knee") and getattr(settings, "hip_knee", None):
        tables["hip_knee"] = {"trials": [role]}

    def takes_it(key: Key) -> bool:
        value: Any = tables
        for part in key:
            value = value.get(part, {})
        return bool(value)

    return [key for key in _LISTS if takes_it(key)]
