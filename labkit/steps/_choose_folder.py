"""Step: choose or upload a folder of recordings, and correct what each file was taken for."""

import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import ipywidgets as w

import labkit_widgets as views
from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import LARGEST_FILE_BYTES, natural_order, relative_name, write_atomically
from labkit.inputs.files import Files
from labkit.proposal import Proposal, propose_study
from labkit.proposal.folder import FORCE_SUFFIXES, SURE_SUFFIXES, files_under
from labkit.recordings.read import SUFFIXES
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import recordings_in
from labkit.steps._choose_subject import ChooseSubject
from labkit.steps._file_roles import uses_of
from labkit.steps._file_table import FileTable, visit_titles
from labkit.steps._load_trial import LoadTrial
from labkit.steps._questions import Questions
from labkit.steps._task import Task, progress_in_cell
from labkit.steps._visit_form import VisitForm
from labkit.steps._workbench import Source
from labkit.steps.step import Step, labelled, notice, offer, row, show
from labkit.study.document import subjects_of

_STUDY, _BESIDE_THE_EXAMPLE = "study.toml", "my-study.toml"
_MOST_FILES_SEEN = 5000


class ChooseFolder(Step):
    """Open the study of a folder. If it has none, one is proposed from its recordings, as `labkit new` does."""

    _analysis = "leg"

    def __init__(self, source: Source = None) -> None:
        super().__init__(source)
        self._home = self.bench._named_file.parent
        self._remarks: list[str] = []
        self._upload_folder: Path | None = None
        if self.bench._saves_clicks and not self.bench.study_file.exists():
            with progress_in_cell("Looking") as progress:
                proposal = propose_study(self._home, progress=progress)
            self._remarks = proposal.doubts
            if proposal.entries:
                self._adopt(proposal, self.bench.study_file.name)

    def _build(self) -> Sequence[w.Widget | None]:
        self._folders = self._on_change(w.Dropdown(description="Folder", **labelled(250)), self._choose)
        self._typed = w.Text(placeholder="or type its path", continuous_update=False, **labelled(170))
        self._on_change(self._typed, self._type)
        suffixes = (*SUFFIXES, *FORCE_SUFFIXES, ".osim")
        receive, refuse, finish = self._action(self._receive), self._action(self._refuse), self._action(self._uploaded)
        uploader = views.Uploader(receive, refuse, LARGEST_FILE_BYTES, finish, suffixes)
        self._visits = self._on_change(w.Dropdown(description="Open visit", **labelled(300)), self.bench.select)
        again = self._button("Look for new people", lambda: self._look(self.bench.study_file.parent), icon="search")
        self._task = Task(self)
        self._note = w.HTML()
        self._questions = Questions(self)
        self._form = VisitForm(self)
        self._table = FileTable(self)
        self._undo = self._undo_button()
        self._offered = self._folders_with_recordings()
        if not self.bench._memory.recall(f"fitted {self.bench.analysis}"):
            self._page.reveal()  # Run All leaves the page at its end
        return [
            row(self._folders, self._typed, uploader, self._task.widget),
            row(self._visits, again, self._undo),
            None,
            self._note,
            self._questions.widget,
            self._form.widget,
            self._table.widget,
            self._fold("Rename, add or delete limbs; start a new study", lambda: ChooseSubject(self.bench)),
            self._fold("Gaps, units and files from elsewhere", lambda: LoadTrial(self.bench)),
        ]

    def _folders_with_recordings(self) -> set[Path]:
        """The workspace, and the folders up to two levels below it."""
        files = itertools.islice(files_under(self._home, (*SURE_SUFFIXES, ".toml")), _MOST_FILES_SEEN)
        wanted = (PurePosixPath(file) for file in files if not file.endswith(".toml") or file.endswith(f"/{_STUDY}"))
        return {self._home, *(self._home.joinpath(*file.parent.parts[:depth]) for file in wanted for depth in (1, 2))}

    def _type(self, text: str) -> None:
        if text.strip():
            self._choose((self._home / Path(text.strip().strip('"')).expanduser()).resolve())
            self._typed.value = ""

    def _choose(self, folder: Path) -> None:
        self._remarks = []
        named = self.bench._named_file.name if folder == self._home else _STUDY
        if study := next((folder / name for name in (_BESIDE_THE_EXAMPLE, named) if (folder / name).is_file()), None):
            self.bench._open(study)
        else:
            self._look(folder)

    def _look(self, folder: Path) -> None:
        self._task.start(lambda progress: propose_study(folder, progress=progress), self._take)

    def _take(self, proposal: Proposal) -> None:
        """Start the folder's study with a proposal, or add the visits that the open study lacks."""
        bench = self.bench
        is_open = proposal.folder == bench.study_file.parent and bench.study_file.exists()
        known = _files_of(bench._draft.subjects.values(), bench._files) if is_open else set()
        new = [
            entry
            for entry in proposal.visits
            if not _files_of(subjects_of({"subjects": [entry]}, {}).values(), bench._files) & known
        ]
        self._remarks = proposal.doubts
        if not new:
            lack = "No other person was found" if known else "No leg was found"
            raise LabkitError(f"{lack} in {proposal.folder}. A leg needs markers on two or more segments.")
        if not is_open:
            self._adopt(proposal, _STUDY)
        elif all(bench._subject(name).is_example for name in bench._draft.subjects):
            self._adopt(proposal, _BESIDE_THE_EXAMPLE)
        else:
            self._add(new)

    def _add(self, entries: Sequence[dict[str, Any]]) -> None:
        bench = self.bench
        taken = {name.casefold() for name in (*bench._draft.subjects, *bench._draft.visits)}
        people = {visit.person for visit in bench._draft.visits.values()}
        for entry in entries:
            while entry["id"].casefold() in taken:  # the proposal numbers nameless people from 1 again
                entry["id"] = f"new-{entry['id']}"
                if entry.get("person") in people:
                    entry["person"] = f"new-{entry['person']}"
        with bench._clicking():
            bench._draft.add_entries(entries)
        bench.select(entries[0]["id"])

    def _adopt(self, proposal: Proposal, name: str) -> None:
        self._remarks = []  # they are in the file now
        self.bench._open(proposal.write(name))

    def _receive(self, name: str, content: bytes) -> None:
        """Keep one file of an uploaded folder. The folder gets a new name if the workspace has one of its own."""
        parts = [part for part in re.split(r"[/\\:]", name) if part.strip(". ")]
        if self._upload_folder is None:
            first = parts[0] if len(parts) > 1 else "uploaded"
            names = itertools.chain([first], (f"{first}-{number}" for number in itertools.count(2)))
            self._upload_folder = next(self._home / name for name in names if not (self._home / name).exists())
        write_atomically(self._upload_folder.joinpath(*(parts[1:] or parts)), content)

    def _refuse(self, name: str, reason: str) -> None:
        self._remarks = [*self._remarks, f"{name} was not uploaded: {reason}."]

    def _uploaded(self) -> None:
        folder, self._upload_folder = self._upload_folder, None
        if folder is None:
            raise LabkitError("That folder holds no recordings, so nothing was uploaded.")
        if refused := [remark for remark in self._remarks if " was not uploaded: " in remark]:
            self._offered.add(folder)
            self._remarks = []
            raise LabkitError(f"{' '.join(refused)} The other files are in the folder {folder.name}.")
        self._look(folder)

    def _refresh(self) -> None:
        bench, folder = self.bench, self.bench.study_file.parent
        self._offered.add(folder)
        titles = {path: "this one" if path == self._home else relative_name(path, self._home) for path in self._offered}
        ordered = sorted(titles, key=lambda path: (path != self._home, natural_order(titles[path])))
        offer(self._folders, [(titles[path], path) for path in ordered], folder)
        visits = [(title, name) for name, title in visit_titles(bench).items()]
        offer(self._visits, visits, bench.visit.id)
        show(self._visits, len(visits) > 1)
        self._undo.disabled = not bench._draft.can_undo
        is_empty = bench._settings.static is None and not bench._settings.every_movement
        hint = "Choose or upload a folder of recordings." if is_empty else ""
        self._note.value = notice(bench._settings.note or hint)
        self._questions.refresh(self._remarks)
        show(self._form.widget, not is_empty)
        self._table.refresh()
        self._form.refresh()

    def _picture(self) -> Sequence[str]:
        return self._report()

    def _report(self) -> Sequence[str]:
        settings = self.bench._settings
        side = f", {settings.side} side" if settings.side else ""
        title = f"{settings.id}{side}, of {self.bench.study_file.name}."
        rows = [(file, use.role, use.movement) for file, use in uses_of(self.bench, self.bench._limbs).items()]
        note = _markup.message(settings.note) if settings.note else ""
        return [_markup.paragraph(title), note, _markup.table(["File", "Role", "Movement"], rows, words=True)]


def _files_of(limbs: Iterable[SubjectSettings], files: Files) -> set[str]:
    """The standing trials and the movements' trials, by which a visit is known again."""
    named = [(limb.static, tuple(limb.every_movement.values())) for limb in limbs]
    return {recording.file for recording in files.expand(recordings_in(tuple(named)))}
