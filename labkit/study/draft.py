"""A study that is being edited."""

import copy
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from labkit._errors import LabkitError, about, suggest
from labkit._files import write_atomically
from labkit.analyses.analysis import Key
from labkit.inputs.files import Files
from labkit.inputs.patterns import matching_files
from labkit.settings.subject import SubjectSettings
from labkit.study import document
from labkit.study.document import Document
from labkit.study.edits import Edit, Replace, Set, differences, place_of
from labkit.study.mirror import Mirror
from labkit.study.pairing import visit_with, visits_of
from labkit.study.sources import Layers

_NEW_STUDY = f"format_version = {document.FORMAT_VERSION}\n"


class Draft:
    """A study file, which need not exist yet, and a list of edits to its subjects.

    Every edit is checked at once, and changes nothing if it is refused. Saving replays the edits on the file as it is
    then, so its comments survive, and so does whatever another notebook or an editor has changed in the meantime.
    With `autosave`, each step is saved as it is made. If that fails, the step is kept for the next try, and
    `save_error` says why.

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
    """By id, with the edits so far"""

    def __init__(self, path: Path, *, autosave: bool = False) -> None:
        self.path = path
        self.autosave = autosave
        self.save_error: str | None = None
        self._files = Files(path.parent)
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

    def add_subject(self, subject_id: str) -> None:
        """Add a subject that has only the defaults."""
        self._require_free(subject_id)
        self.edit(subject_id, {("id",): subject_id})

    def edit(self, subject_id: str, changes: Mapping[Key, Any]) -> None:
        """Set a subject's keys, or unset them with None."""
        self.edit_many({subject_id: changes})

    def edit_many(self, changes: Mapping[str, Mapping[Key, Any]]) -> None:
        """Edit several subjects, by id, in one step. An id that is new adds a subject."""
        edits = [Set(name, key, value) for name, own in changes.items() for key, value in own.items()]
        self._step(edits, {name: name for name in changes})

    def edit_both_legs(self, subject_id: str, changes: Mapping[Key, Any]) -> list[str]:
        """Edit a subject and, in the same step, its `other_leg` likewise. Returns what could not be mirrored."""
        if (other := self.other_leg(subject_id)) is None:
            self.edit(subject_id, changes)
            return []
        mirror = self._mirror(subject_id)
        turned = {key: mirror.setting(key, value) for key, value in changes.items()}
        found = {key: value for key, value in turned.items() if value is not None or changes[key] is None}
        self.edit_many({subject_id: changes, other: found})
        return mirror.notes

    def other_leg(self, subject_id: str) -> str | None:
        """The other limb of a subject's visit."""
        self._require_known(subject_id)
        other = visit_with(visits_of(self.subjects), subject_id).other_leg(subject_id)
        return other.id if other else None

    def copy_subject(self, subject_id: str, new_id: str) -> None:
        """Add a subject with another's settings, as a person of its own."""
        self._add_like(new_id, self._whole_entry(subject_id) | {"person": None}, {})

    def mirror_subject(self, subject_id: str, new_id: str) -> list[str]:
        """Add the same person's other leg, with the markers and files that are named for that side.

        Returns what could not be mirrored, in sentences for the user.
        """
        entry = self._whole_entry(subject_id)
        if self.subjects[subject_id].side is None:
            raise LabkitError(f"the side of '{subject_id}' is not set. Choose it first.")
        mirror, person = self._mirror(subject_id), self.subjects[subject_id].person or subject_id
        self._add_like(new_id, mirror.entry(entry) | {"person": person}, {subject_id: {("person",): person}})
        return mirror.notes

    def set_person(self, subject_id: str, person: str | None) -> None:
        """Say whose limb a subject is. With None or no text, it is a person of its own."""
        self._require_known(subject_id)
        self.edit(subject_id, {("person",): (person or "").strip() or None})

    def rename_subject(self, subject_id: str, new_id: str) -> None:
        """Change an id. The subject keeps its files, even if `{id}` names them, and stays with its person's others."""
        if new_id == subject_id:
            return
        place, entry = self._own_entry(subject_id, "renamed")
        self._require_free(new_id)
        renamed = entry | {"id": new_id}
        others = [settings for name, settings in self.subjects.items() if name != subject_id]
        is_shared = any(settings.person == subject_id for settings in others)
        if is_shared and not self.subjects[subject_id].person:
            renamed["person"] = subject_id
        defaults = self._document.get("defaults", {})
        before, after = (Layers([own]).filled_in(defaults) for own in (entry, renamed))
        kept = [
            Set(new_id, key, value) for key, value in differences(after, before) if value is not None and key != ("id",)
        ]
        self._step([Replace(entry, renamed, place), *kept], {subject_id: new_id})

    def remove_subject(self, subject_id: str) -> None:
        """Take a subject out of the study. Its recordings and results stay on the disk."""
        place, entry = self._own_entry(subject_id, "deleted")
        self._step([Replace(entry, None, place)], {subject_id: subject_id})

    def undo(self) -> None:
        """Take back the last step, also if it has been saved."""
        if not self._history:
            raise LabkitError("there is nothing to undo.")
        self._make([change.backwards for change in reversed(self._history[-1])])
        self._history.pop()
        self._save_if_asked()

    def forget_history(self) -> None:
        """Make the steps so far final."""
        self._history.clear()

    def reload(self) -> None:
        """Take in what has changed in the file. Edits that are not saved yet are kept."""
        with about(self.path.name):
            plain = document.parse(self._text_on_disk())
            found = document.found_in(plain, self.path.parent)
            for edit in self._edits:
                edit.apply(plain, plain.get("defaults", {}), found)
            self.subjects = document.subjects_of(plain, found)
        self._document, self._found = plain, found

    def save(self) -> None:
        """Write the edits into the file."""
        with about(f"{self.path.name} was not saved"):
            text = self._text_on_disk()
            plain, styled = document.parse(text), tomlkit.parse(text)
            found = document.found_in(plain, self.path.parent)
            for edit in self._edits:
                for form in (plain, styled):
                    edit.apply(form, plain.get("defaults", {}), found)
            subjects = document.subjects_of(plain, found)
            text = tomlkit.dumps(styled)
            if not _says(text, plain):
                raise LabkitError("its layout cannot be edited safely. Keep each subject's tables together in it.")
        write_atomically(self.path, text)
        self._document, self._found, self.subjects, self._edits = plain, found, subjects, []
        self.save_error = None

    def _save_if_asked(self) -> None:
        if self.autosave:
            try:
                self.save()
            except LabkitError as error:
                self.save_error = str(error)

    def _whole_entry(self, subject_id: str) -> Document:
        """A subject with its defaults, and with its placeholders filled in."""
        self._require_known(subject_id)
        layers, own = self._found.get(subject_id, Layers()), _entry_in(self._document, subject_id) or {}
        return Layers([*layers.entries, own], layers.folder).filled_in(self._document.get("defaults", {}))

    def _add_like(self, new_id: str, entry: Document, others: Mapping[str, Mapping[Key, Any]]) -> None:
        """Add a subject with only those keys of `entry` that the defaults do not give it."""
        self._require_free(new_id)
        own = {"id": new_id} | ({"side": entry["side"]} if "side" in entry else {})
        inherited = Layers([own]).filled_in(self._document.get("defaults", {}))
        changes = {(key,): value for key, value in own.items()} | dict(differences(inherited, entry | own))
        self.edit_many({**others, new_id: changes})

    def _mirror(self, subject_id: str) -> Mirror:
        settings = self.subjects[subject_id]
        if settings.static is None:
            raise LabkitError(f"'{subject_id}' has no standing trial in which to find the other leg. Load one first.")
        standing = self._files.load(settings.completed(settings.static)).trial
        return Mirror(
            has_channel=lambda name: name in standing.markers or name in standing.bodies,
            has_file=lambda name: bool(matching_files(name, self.path.parent)),
        )

    def _step(self, edits: Sequence[Edit], ids: Mapping[str, str]) -> None:
        """Make edits, and remember how to take them back. `ids` has each edited subject's id before and after."""
        before = self._document
        if self._make(edits):
            changes = [
                Replace(_entry_in(before, old), _entry_in(self._document, new), place_of(before, old) or 0)
                for old, new in ids.items()
            ]
            self._history.append(changes)
            self._save_if_asked()

    def _make(self, edits: Sequence[Edit]) -> bool:
        """Returns whether the edits changed any setting."""
        edited = copy.deepcopy(self._document)
        for edit in edits:
            edit.apply(edited, edited.get("defaults", {}), self._found)
        subjects = document.subjects_of(edited, self._found)
        if subjects == self.subjects:
            return False
        self._document, self.subjects = edited, subjects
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

    def _require_known(self, subject_id: str) -> None:
        if subject_id not in self.subjects:
            raise LabkitError(f"there is no subject '{subject_id}'. {suggest(subject_id, self.subjects)}")

    def _require_free(self, subject_id: str) -> None:
        if subject_id in self.subjects:
            raise LabkitError(f"there is a subject '{subject_id}' already. Choose another id.")

    def _text_on_disk(self) -> str:
        is_new = not self.path.exists() or (self.path.is_file() and not self.path.stat().st_size)
        return _NEW_STUDY if is_new else document.read_text(self.path)


def _entry_in(study: Document, subject_id: str) -> Document | None:
    place = place_of(study, subject_id)
    return None if place is None else study["subjects"][place]


def _says(text: str, meaning: Document) -> bool:
    try:
        return tomllib.loads(text) == meaning
    except tomllib.TOMLDecodeError:
        return False
