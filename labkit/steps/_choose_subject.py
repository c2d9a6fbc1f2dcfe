"""Step: choose the subject, and add, rename or delete one."""

from collections.abc import Callable, Sequence
from pathlib import Path

import ipywidgets as w

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import relative_name
from labkit.steps.step import Step, labelled, notice, offer, row
from labkit.study.draft import Draft

_NO_STUDIES = ("pyproject.toml", "ruff.toml")


class ChooseSubject(Step):
    """Switch between the study's subjects, add one, and say whose limb it is."""

    def _build(self) -> Sequence[w.Widget | None]:
        self._subjects = self._on_change(w.Dropdown(description="Subject", **labelled(240)), self.bench.select)
        self._new_id = w.Text(placeholder="id of a new subject", **labelled(180))
        self._id = w.Text(description="Id", continuous_update=False, **labelled(200))
        self._person = w.Text(description="Person", placeholder="as the id", continuous_update=False, **labelled(200))
        self._studies = self._on_change(w.Dropdown(description="Study", **labelled(300)), self.bench._open)
        self._new_study = w.Text(placeholder="name of a new study", **labelled(180))
        self._on_change(self._id, self._rename)
        self._on_change(self._person, self._set_person)
        self._undo, self._note = self._undo_button(), w.HTML()
        copy = self._button("Copy", lambda: self._add(self._copy), icon="copy", tooltip="As a new subject")
        mirror = self._button("Other leg", lambda: self._add(self._mirror), icon="exchange", tooltip="As a new subject")
        more = [
            row(self._id, self._person, self._button("Delete subject", self._delete, icon="trash"), self._undo),
            row(self._studies, self._new_study, self._button("Start study", self._start_study, icon="plus")),
        ]
        add = self._button("Add subject", lambda: self._add(self._blank), icon="plus")
        return [
            row(self._subjects, self._new_id, add, copy, mirror),
            w.Accordion([w.VBox(more)], titles=["Person, name and study"]),
            None,
            self._note,
        ]

    @property
    def _entry_id(self) -> str:
        return self.bench._draft.entry_id(self.bench._id)

    def _add(self, add: Callable[[str], list[str] | None]) -> None:
        if not (new_id := self._new_id.value.strip()):
            raise LabkitError("Type the new subject's id first.")
        notes = add(new_id)
        self._new_id.value = ""
        self.bench.select(new_id)
        self._note.value += notice(" ".join(notes or ()), "warning")

    def _blank(self, new_id: str) -> None:
        self.bench._draft.add_subject(new_id)

    def _copy(self, new_id: str) -> None:
        self.bench._draft.copy_subject(self._entry_id, new_id)

    def _mirror(self, new_id: str) -> list[str]:
        return self.bench._draft.mirror_subject(self.bench._id, new_id)

    def _rename(self, new_id: str) -> None:
        self.bench._draft.rename_subject(self.bench._id, new_id.strip())
        self.bench._settle(new_id.strip())

    def _set_person(self, person: str) -> None:
        self.bench._draft.edit_many({limb: {("person",): person.strip() or None} for limb in self.bench._limbs})
        self.bench._settle()

    def _delete(self) -> None:
        if len(self.bench._draft.subjects) == 1:
            raise LabkitError("This is the study's only subject. Add another first, or start a new study.")
        self.bench._draft.remove_subject(self.bench._id)
        self.bench._settle()

    def _start_study(self) -> None:
        name = self._new_study.value.strip()
        if not name or Path(name).name != name:
            raise LabkitError("Type a name for the new study first, without a folder.")
        self.bench._open(Draft.create(self.bench.study_file.parent / name).path)
        self._new_study.value = ""

    def _refresh(self) -> None:
        bench = self.bench
        offer(self._subjects, list(bench._draft.subjects), bench._id)
        home = bench._named_file.parent
        beside = [path for path in bench.study_file.parent.glob("*.toml") if path.name not in _NO_STUDIES]
        studies = sorted({bench._named_file, bench.study_file, *beside})
        offer(self._studies, [(relative_name(path, home), path) for path in studies], bench.study_file)
        self._id.value = self._entry_id
        self._person.value = bench._settings.person or ""
        self._undo.disabled = not bench._draft.can_undo
        is_elsewhere = bench.study_file != bench._named_file
        elsewhere = f"The open study is {relative_name(bench.study_file, home)}. " if is_elsewhere else ""
        self._note.value = notice(elsewhere + (bench._settings.note or ""))

    def _report(self) -> Sequence[str]:
        settings = self.bench._settings
        side = f", {settings.side} side" if settings.side else ""
        title = _markup.paragraph(f"Subject {settings.id}{side}, of {self.bench.study_file.name}.")
        return [title, _markup.message(settings.note)] if settings.note else [title]
