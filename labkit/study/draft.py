"""A study that is being edited."""

import copy
import os
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import tomlkit

from labkit._errors import LabkitError, about, suggest
from labkit._files import write_atomically
from labkit._types import Side
from labkit.analyses.analysis import Key
from labkit.inputs.files import Files
from labkit.inputs.patterns import matching_files
from labkit.settings.subject import SubjectSettings
from labkit.study import document
from labkit.study.document import Document
from labkit.study.edits import Edit, Replace, differences, entry_in, place_of, value_at
from labkit.study.entry import SIDES
from labkit.study.entry_editor import EntryEditor
from labkit.study.marker_pose import inputs_for_picking
from labkit.study.mirror import Mirror
from labkit.study.pairing import VisitEntry, visit_with, visits_of
from labkit.study.sources import Layers

_NEW_STUDY = f"format_version = {document.FORMAT_VERSION}\n"


class Draft:
    """A study file, which need not exist yet, and a list of edits to its subjects.

    Every edit is checked at once, and changes nothing if it is refused. Saving replays the edits on the file as it is
    then, so its comments survive, and so does whatever another notebook or an editor has changed in the meantime.
    With `autosave`, each step is saved as it is made. If that fails, the step is kept for the next try, and
    `save_error` says why.

    An entry with side = "both" is edited by the id of either limb, or by its own id, which stands for both.

    Examples
    --------
    >>> draft = Draft.create(Path("pilot"))
    >>> draft.add_subject("S01")
    >>> draft.set_person("S01", "P1")
    >>> draft.rename_subject("S01", "P1-left")
    >>> draft.save()
    >>> print(Path("pilot.toml").read_text())
    format_version = 1
    <BLANKLINE>
    [[subjects]]
    id = "P1-left"
    person = "P1"
    """

    subjects: dict[str, SubjectSettings]
    """The limbs by id, with the edits so far"""
    visits: dict[str, VisitEntry]
    """The same limbs, by the id of their visit"""
    text: str
    """Of the file, as it was last read or written"""

    def __init__(self, path: Path, *, autosave: bool = False, files: Files | None = None) -> None:
        self.path = path
        self.autosave = autosave
        self.save_error: str | None = None
        self._files = files or Files(path.parent)
        self._edits: list[Edit] = []
        self._history: list[list[Replace]] = []
        self.reload()

    @classmethod
    def create(cls, path: Path, *, autosave: bool = False) -> "Draft":
        """Start a study file without subjects. `.toml` is added to a name that lacks it. Never overwrites."""
        if path.suffix.lower() != ".toml":
            path = path.with_name(f"{path.name}.toml")
        if os.path.lexists(path):
            raise LabkitError(f"there is a {path.name} already. Open it, or choose another name.")
        write_atomically(path, _NEW_STUDY)
        return cls(path, autosave=autosave)

    @property
    def unsaved(self) -> bool:
        """Whether there are edits that the file lacks."""
        return bool(self._edits)

    @property
    def can_undo(self) -> bool:
        """Whether there is a step for `undo` to take back."""
        return bool(self._history)

    def limbs_of(self, name: str) -> list[str]:
        """The ids of the limbs that the id of a limb or of a visit stands for."""
        if name in self.subjects:
            return [name]
        if name not in self.visits:
            raise LabkitError(f"there is no subject '{name}'. {suggest(name, [*self.subjects, *self.visits])}")
        return [limb.id for limb in self.visits[name].limbs]

    def visit_of(self, subject_id: str) -> VisitEntry:
        """The visit that a limb belongs to."""
        return visit_with(self.visits, self.limbs_of(subject_id)[0])

    def other_leg(self, subject_id: str) -> str | None:
        """The other limb of a subject's visit."""
        other = self.visit_of(subject_id).other_leg(subject_id)
        return other.id if other else None

    def entry_id(self, subject_id: str) -> str:
        """The id under which a limb stands in the file."""
        return (self.subjects[subject_id].both_id if subject_id in self.subjects else None) or subject_id

    def movement_key(self, subject_id: str, movement: str) -> Key:
        """Where a limb's movement stands, or would stand. The `gait` table is the movement named "gait"."""
        has_gait_table = getattr(self.subjects[subject_id], "gait", None) is not None
        return ("gait",) if movement == "gait" and has_gait_table else ("movements", movement)

    def key_for(self, subject_id: str, key: Key) -> Key:
        """A key as a limb has it: without a `gait` table, its first walking movement stands for that."""
        walk = self.subjects[subject_id].gait_movement if subject_id in self.subjects else None
        return (*self.movement_key(subject_id, walk), *key[1:]) if key[0] == "gait" and walk else key

    def stated(self, subject_id: str, key: Key) -> Any:
        """A limb's setting as the file gives it, with the placeholders filled in; None if it is not set."""
        (limb,) = self._limb_settings(subject_id).values()
        return value_at(limb, key)

    def add_subject(self, subject_id: str) -> None:
        """Add a subject that has only the defaults."""
        self._require_free(subject_id)
        self.edit(subject_id, {("id",): subject_id})

    def add_entries(self, entries: Sequence[Document]) -> None:
        """Add whole entries in one step. Each means what it would in a study without defaults."""
        editors = []
        for entry in entries:
            alone = EntryEditor(entry, Layers(), {})
            editors.append(self._editor_like(entry["id"], {side: alone.limb(side) for side in alone.sides}))
        self._step_of(editors)

    def edit(self, subject_id: str, changes: Mapping[Key, Any]) -> None:
        """Set a subject's keys, or unset them with None."""
        self.edit_many({subject_id: changes})

    def edit_many(self, changes: Mapping[str, Mapping[Key, Any]]) -> None:
        """Edit several subjects, by id, in one step. An id that is new adds a subject."""
        editors = {name: self._editor(name) for name in map(self.entry_id, changes)}
        by_side: dict[tuple[str, Key], dict[Side | None, Any]] = {}
        for name, own in changes.items():
            for given_key, value in own.items():
                key = self.key_for(name, given_key)
                if name in editors:
                    editors[name].set(key, value)
                else:
                    by_side.setdefault((self.entry_id(name), key), {})[self.subjects[name].side] = value
        for (name, key), values in by_side.items():
            editors[name].set_by_side(key, values)
        self._step_of(list(editors.values()))

    def edit_both_legs(self, subject_id: str, changes: Mapping[Key, Any]) -> list[str]:
        """Edit a subject and, in the same step, its `other_leg` likewise. Returns remarks on the mirroring."""
        if (other := self.other_leg(subject_id)) is None:
            self.edit(subject_id, changes)
            return []
        mirror = self._mirror(subject_id)
        turned = {key: mirror.setting(key, value) for key, value in changes.items()}
        found = {key: value for key, value in turned.items() if value is not None or changes[key] is None}
        self.edit_many({subject_id: changes, other: found})
        return mirror.notes

    def copy_subject(self, subject_id: str, new_id: str) -> None:
        """Add a subject with another's settings, as a person of its own. The id of both legs copies both."""
        limbs = self._limb_settings(subject_id)
        self._step_of([self._editor_like(new_id, {side: limb | {"person": None} for side, limb in limbs.items()})])

    def mirror_subject(self, subject_id: str, new_id: str) -> list[str]:
        """Add the same person's other leg, with the markers and files that are named for that side.

        Returns what could not be mirrored, in sentences for the user.
        """
        limbs = self._limb_settings(subject_id)
        if len(self._editor(self.entry_id(subject_id)).sides) == 2:
            raise LabkitError(f"'{self.entry_id(subject_id)}' has both legs already.")
        settings = self.subjects[subject_id]
        if settings.side is None:
            raise LabkitError(f"the side of '{subject_id}' is not set. Choose it first.")
        mirror = self._mirror(subject_id)
        person = settings.person or subject_id
        turned: Document = mirror.entry(limbs[settings.side]) | {"person": person}
        own = self._editor(subject_id)
        own.set(("person",), person)
        self._step_of([own, self._editor_like(new_id, {turned["side"]: turned})])
        return mirror.notes

    def set_person(self, subject_id: str, person: str | None) -> None:
        """Say whose limb a subject is. With None or no text, it is a person of its own."""
        limbs = self.limbs_of(subject_id)
        self.edit_many({limb: {("person",): (person or "").strip() or None} for limb in limbs})

    def rename_subject(self, subject_id: str, new_id: str) -> None:
        """Change an entry's id. It keeps its files, even if `{id}` names them, and stays with its person's others."""
        old_id = self.entry_id(subject_id)
        if new_id in (subject_id, old_id):
            return
        place, entry = self._own_entry(old_id, "renamed")
        self._require_free(new_id)
        renamed = entry | {"id": new_id}
        limbs = self._limb_settings(old_id)
        others = [settings for name, settings in self.subjects.items() if self.entry_id(name) != old_id]
        is_shared = any(settings.person == old_id for settings in others)
        if is_shared and not any("person" in limb for limb in limbs.values()):
            renamed["person"] = old_id
        self._replace(entry, renamed, place, limbs)

    def remove_subject(self, subject_id: str) -> None:
        """Take an entry out of the study, or one of its two limbs. Recordings and results stay on the disk."""
        entry_id = self.entry_id(subject_id)
        place, entry = self._own_entry(entry_id, "deleted")
        if entry_id == subject_id:
            self._step([Replace(entry, None, place)], {entry_id: entry_id})
            return
        kept = self.subjects[self.other_leg(subject_id) or ""]
        alone = {key: value for key, value in entry.items() if key != self.subjects[subject_id].side}
        alone |= {"id": kept.id, "side": kept.side, "person": kept.person}
        self._replace(entry, alone, place, self._limb_settings(kept.id))

    def undo(self) -> None:
        """Take back the last step, also if it has been saved."""
        if not self._history:
            raise LabkitError("there is nothing to undo.")
        edits = [change.backwards for change in reversed(self._history[-1])]
        if not all(edit.fits(self._document) for edit in edits):
            self._history.pop()
            raise LabkitError("that step cannot be undone, because the same setting was changed elsewhere since.")
        self._make(edits)
        self._history.pop()
        self._save_if_asked()

    def forget_history(self) -> None:
        """Make the steps so far final."""
        self._history.clear()

    def reload(self) -> None:
        """Take in what has changed in the file. Edits that are not saved yet are kept."""
        with about(self.path.name):
            text = self._text_on_disk()
            plain = document.parse(text)
            found = document.found_in(plain, self.path.parent)
            for edit in self._edits:
                edit.apply(plain)
            self._adopt(plain, document.subjects_of(plain, found))
        self._found, self.text = found, text

    def follow_file(self) -> bool:
        """Reload if another notebook or an editor has changed the file. Returns whether it had.

        A file that cannot be used, as while someone is typing in it, is passed over.
        """
        try:
            if not self.path.exists() or self._text_on_disk() == self.text:
                return False
            self.reload()
        except LabkitError:
            return False
        return True

    def save(self) -> None:
        """Write the edits into the file."""
        with about(f"{self.path.name} was not saved"):
            text = self._text_on_disk()
            plain, styled = document.parse(text), tomlkit.parse(text)
            found = document.found_in(plain, self.path.parent)
            for edit in self._edits:
                for form in (plain, styled):
                    edit.apply(form)
            subjects = document.subjects_of(plain, found)
            text = tomlkit.dumps(styled)
            if not _says(text, plain):
                raise LabkitError("its layout cannot be edited safely. Keep each subject's tables together in it.")
        write_atomically(self.path, text)
        self._adopt(plain, subjects)
        self._found, self.text, self._edits = found, text, []
        self.save_error = None

    def _save_if_asked(self) -> None:
        if self.autosave:
            try:
                self.save()
            except LabkitError as error:
                self.save_error = str(error)

    def _adopt(self, study: Document, subjects: dict[str, SubjectSettings]) -> None:
        self._document, self.subjects, self.visits = study, subjects, visits_of(subjects)

    def _editor(self, entry_id: str, entry: Document | None = None) -> EntryEditor:
        entry = entry or entry_in(self._document, entry_id) or {"id": entry_id}
        return EntryEditor(entry, self._found.get(entry_id, Layers()), self._document.get("defaults", {}))

    def _limb_settings(self, subject_id: str) -> dict[Side | None, Document]:
        """A limb, or both of an entry, with the defaults and the placeholders filled in."""
        self._require_known(subject_id)
        editor = self._editor(self.entry_id(subject_id))
        sides = [self.subjects[subject_id].side] if subject_id in self.subjects else editor.sides
        return {side: editor.limb(side) for side in sides}

    def _editor_like(self, new_id: str, limbs: Mapping[Side | None, Document]) -> EntryEditor:
        """That of a new entry, with only those keys of the `limbs` that the defaults do not give it."""
        self._require_free(new_id)
        editor = self._editor(new_id)
        editor.set(("id",), new_id)
        editor.set(("side",), "both" if len(limbs) == len(SIDES) else next(iter(limbs)))
        _make_like(editor, limbs, with_person=True)
        return editor

    def _step_of(self, editors: Sequence[EntryEditor]) -> None:
        ids = [str(editor.entry["id"]) for editor in editors]
        self._step([edit for editor in editors for edit in editor.edits], dict(zip(ids, ids, strict=True)))

    def _replace(self, old: Document, new: Document, place: int, limbs: Mapping[Side | None, Document]) -> None:
        """Put an entry with another id in the place of an old one, and keep the settings of its `limbs`."""
        editor = self._editor(new["id"], new)
        _make_like(editor, limbs, with_person=False)
        self._step([Replace(old, new, place), *editor.edits], {str(old["id"]): new["id"]})

    def _mirror(self, subject_id: str) -> Mirror:
        settings, other = self.subjects[subject_id], self.other_leg(subject_id)
        return Mirror(
            standing=cache(lambda: inputs_for_picking(settings, self._files).standing.trial),
            has_file=lambda name: bool(matching_files(name, self.path.parent)),
            own=settings,
            other=self.subjects[other] if other else None,
        )

    def _step(self, edits: Sequence[Edit], ids: Mapping[str, str]) -> None:
        """Make edits, and remember how to take them back. `ids` has each edited subject's id before and after."""
        before = self._document
        if self._make(edits):
            changes = [
                Replace(entry_in(before, old), entry_in(self._document, new), place_of(before, old) or 0)
                for old, new in ids.items()
            ]
            self._history.append(changes)
            self._save_if_asked()

    def _make(self, edits: Sequence[Edit]) -> bool:
        """Returns whether the edits changed any setting."""
        edited = copy.deepcopy(self._document)
        for edit in edits:
            edit.apply(edited)
        subjects = document.subjects_of(edited, self._found)
        if subjects == self.subjects:
            return False
        self._adopt(edited, subjects)
        self._edits += edits
        return True

    def _own_entry(self, subject_id: str, done_to_it: str) -> tuple[int, Document]:
        self._require_known(subject_id)
        place = place_of(self._document, subject_id)
        if subject_id in self._found or place is None:
            raise LabkitError(
                f"'{subject_id}' comes from a spreadsheet or a folder under [[subjects_from]], "
                f"so it cannot be {done_to_it} here. Change its row or its folder."
            )
        return place, self._document["subjects"][place]

    def _has(self, subject_id: str) -> bool:
        return any(subject_id in (limb.id, limb.both_id) for limb in self.subjects.values())

    def _require_known(self, subject_id: str) -> None:
        if not self._has(subject_id):
            raise LabkitError(f"there is no subject '{subject_id}'. {suggest(subject_id, self.subjects)}")

    def _require_free(self, subject_id: str) -> None:
        if self._has(subject_id):
            raise LabkitError(f"there is a subject '{subject_id}' already. Choose another id.")

    def _text_on_disk(self) -> str:
        is_new = not self.path.exists() or (self.path.is_file() and not self.path.stat().st_size)
        return _NEW_STUDY if is_new else document.read_text(self.path)


def _make_like(editor: EntryEditor, limbs: Mapping[Side | None, Document], *, with_person: bool) -> None:
    """Set each key in which the editor's limbs differ from the given ones, apart from those that name the entry."""
    passed_over = ("id", "side") if with_person else ("id", "side", "person")
    by_key: dict[Key, dict[Side | None, Any]] = {}
    for side, limb in limbs.items():
        for key, value in differences(editor.limb(side), limb):
            if key[0] not in passed_over:
                by_key.setdefault(key, {})[side] = value
    for key, values in by_key.items():
        editor.set_by_side(key, values)


def _says(text: str, meaning: Document) -> bool:
    try:
        return tomllib.loads(text) == meaning
    except tomllib.TOMLDecodeError:
        return False
