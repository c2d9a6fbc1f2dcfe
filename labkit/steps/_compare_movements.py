"""Step: compare a movement with a reference, another condition, another visit, or left with right."""

import itertools
import json
import re
from collections.abc import Sequence
from pathlib import Path

import ipywidgets as w
from markupsafe import Markup

import labkit_widgets as views
from labkit import _markup
from labkit._files import natural_order, relative_name, write_atomically
from labkit._types import Progress
from labkit.comparison import REFERENCE_SUFFIXES, Comparison, compare, read_reference
from labkit.proposal.folder import files_under
from labkit.report.page import page
from labkit.report.views.comparison import comparison_html
from labkit.steps._choose_file import keep_upload, uploader
from labkit.steps._file_roles import activities_of
from labkit.steps._file_table import visit_titles
from labkit.steps._jobs import movement_job, reference_job
from labkit.steps._task import Job, Latest, Task, part_of
from labkit.steps.step import Step, labelled, notice, offer, row, show

_Choice = tuple[str, ...]
"""What a movement is compared with: ("movement", visit id, name), ("sides",), ("file", path) or ("group", name)"""

_NOTHING: _Choice = ()
_SIDES: _Choice = ("sides",)
_REFERENCES = ("file", "group")
_MOST_FILES_OFFERED = 10


class CompareMovements(Step):
    """Compare a movement of the open visit, as `labkit.compare` does. `comparison` is the one on show.

    A reference that is chosen here becomes the movement's `reference` in the study file. It is then the grey band of
    the curves, and part of the report.

    Parameters
    ----------
    source : Workbench, Subject or path of a study file

    Examples
    --------
    >>> import pathlib, labkit.workspace
    >>> from labkit.steps import CompareMovements, Workbench
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> CompareMovements(Workbench("example/study.toml", "S05", "leg")).comparison is None
    True
    """

    _analysis = "leg"

    @property
    def comparison(self) -> Comparison | None:
        return self._compared.value if self._widget else None

    def _build(self) -> Sequence[w.Widget | None]:
        self._first = self._on_change(w.Dropdown(description="Compare", **labelled(250)), self._choose_first)
        self._second = self._on_change(w.Dropdown(description="with", **labelled(340)), self._choose_second)
        self._task = Task(self)
        self._compared = Latest[Comparison](self._task, self._update)
        self._again = self._button("Compare", self._compared.retry, icon="play")
        browse = self._button("Reference file", self._toggle_chooser, icon="folder-open", tooltip="GCD, CSV or XLSX")
        self._forget = self._button("No reference", lambda: self._set_reference(None), icon="times")
        button = uploader(self, self._upload)
        self._chooser = views.FileChooser(self._folder, REFERENCE_SUFFIXES, self._action(self._use_file), button)
        show(self._chooser, False)
        self._hint = w.HTML()
        self._result = w.HTML()
        self._saved = w.Label()
        self._save_group = self._button("Save the group as a reference", self._save_reference, icon="download")
        self._saving = row(
            self._button("Save this page", self._save_page, icon="download"), self._save_group, self._saved
        )
        self._shown: Comparison | None = None
        self._gcd_files: dict[Path, list[str]] = {}
        self._chosen = self._recalled()
        self._controls = row(self._first, self._second, browse, self._forget, self._task.widget, self._again)
        return [self._controls, self._chooser, None, self._hint, self._result, self._saving]

    @property
    def _folder(self) -> Path:
        return self.bench.study_file.parent

    def _recalled(self) -> tuple[str, str, _Choice]:
        """The visit, its movement and what that was compared with before Run All."""
        try:
            visit_id, first, second = json.loads(self.bench._memory.recall("compared"))
            return visit_id, first, tuple(second)
        except (ValueError, TypeError):
            return "", "", _NOTHING

    def _choose(self, first: str, second: _Choice) -> None:
        self._chosen = self.bench.visit.id, first, second
        self.bench._memory.note({"compared": json.dumps(self._chosen)})

    def _choose_first(self, first: str) -> None:
        self._choose(first, self._second.value)
        self._update()

    def _choose_second(self, second: _Choice) -> None:
        if second and second[0] in _REFERENCES:
            self._set_reference(second)
        else:
            self._choose(self._first.value, second)
            self._update()

    def _set_reference(self, reference: _Choice | None) -> None:
        setting: object = None
        if reference is not None:
            kind, name = reference
            setting = name if kind == "file" else {"group": name}
        self._choose(self._first.value, reference or _NOTHING)
        self.bench._edit_movement(self._first.value, {("reference",): setting})

    def _reference_of(self, movement: str) -> _Choice:
        """As the study file has it."""
        for table in self.bench._tables_of(movement).values():
            if table.reference is not None:
                return ("file", table.reference.file) if table.reference.file else ("group", str(table.reference.group))
        return _NOTHING

    def _toggle_chooser(self) -> None:
        show(self._chooser, self._chooser.layout.display == "none")
        self._chooser.show(self._folder)

    def _use_file(self, path: Path) -> None:
        read_reference(path)
        show(self._chooser, False)
        self._set_reference(("file", relative_name(path, self._folder)))

    def _upload(self, name: str, content: bytes) -> None:
        self._use_file(keep_upload(self._folder, name, content))

    def _choices(self, first: str) -> dict[_Choice, str]:
        """With their titles: the visit's own conditions, the person's other visits, references, and other people."""
        visit, titles = self.bench.visit, visit_titles(self.bench)
        activity = visit.movements[first]
        own: dict[_Choice, str] = {}
        others: dict[_Choice, str] = {}
        for other in sorted(self.bench._draft.visits.values(), key=lambda other: other.id != visit.id):
            for name, its_activity in activities_of(self.bench, [limb.id for limb in other.limbs]).items():
                if its_activity != activity:
                    continue
                title = name if other.id == visit.id else f"{name} of {titles[other.id]}"
                (own if other.person == visit.person else others)["movement", other.id, name] = title
        del own["movement", visit.id, first]
        if len(self.bench._tables_of(first)) == 2:
            own[_SIDES] = "itself: left with right"
        groups = dict.fromkeys(other.group for other in self.bench._draft.visits.values() if other.group)
        references = [("group", group) for group in groups]
        if activity == "walking":
            references += [("file", file) for file in self._files_nearby()]
        named = {each: f"the {each[0]} {each[1]}" for each in [*references, self._reference_of(first)] if each}
        return {_NOTHING: "choose…"} | own | named | others

    def _files_nearby(self) -> list[str]:
        if self._folder not in self._gcd_files:
            found = itertools.islice(files_under(self._folder, (".gcd",)), _MOST_FILES_OFFERED)
            self._gcd_files[self._folder] = sorted(found, key=natural_order)
        return self._gcd_files[self._folder]

    def _job(self, first: str, second: _Choice) -> Job[Comparison]:
        bench = self.bench
        movement = movement_job(bench, bench._id, first)

        def left_with_right(progress: Progress) -> Comparison:
            result = movement.work(progress)
            return compare(result["left"], result["right"])

        if second == _SIDES:
            return Job((movement.state, second), left_with_right)
        is_movement = second[0] == "movement"
        other = movement_job(bench, second[1], second[2]) if is_movement else reference_job(bench, first)
        assert other is not None

        def with_the_other(progress: Progress) -> Comparison:
            return compare(movement.work(part_of(progress, 0, 2)), other.work(part_of(progress, 1, 2)))

        return Job((movement.state, other.state), with_the_other)

    def _refresh(self) -> None:
        bench, movements = self.bench, list(self.bench.visit.movements)
        visit_id, first, second = self._chosen
        if visit_id != bench.visit.id or first not in movements:
            first, second = next(iter(movements), ""), _NOTHING
        show(self._controls, movements)
        if movements:
            choices, reference = self._choices(first), self._reference_of(first)
            if second not in choices or not second or second[0] in _REFERENCES:
                second = reference
            offer(self._first, movements, first)
            offer(self._second, [(title, choice) for choice, title in choices.items()], second)
            show(self._forget, reference)
        self._compared.want(self._job(first, second) if second and bench._is_fitted else None)
        show(self._again, self._compared.is_stopped)

        if not movements:
            self._hint.value = notice("This visit has no movement to compare.")
        elif not second:
            self._hint.value = notice("Choose another condition, another visit, the other leg or a reference.")
        elif not bench._is_fitted:
            self._hint.value = notice("Press Fit under Joints.")
        else:
            self._hint.value = notice(self._compared.error, "error")
        show(self._saving, self._compared.value)
        show(self._save_group, second[:1] == ("group",))
        if self._compared.value is not self._shown:
            self._shown = self._compared.value
            self._result.value = _markup.block(comparison_html(self._shown)) if self._shown else ""
            self._saved.value = ""

    def _save_page(self) -> None:
        if self._shown is not None:
            title = self._shown.title
            body = _markup.bare_block(_titled(self._shown, level=1))
            file = self._file_for(title, ".html")
            write_atomically(file, page("report.html", title=title, body=body, alone=True))
            self._hand_over(file)

    def _save_reference(self) -> None:
        if job := reference_job(self.bench, self._first.value):
            reference = job.work(lambda _: None)
            self._hand_over(reference.save(self._file_for(reference.name, ".csv")))

    def _file_for(self, title: str, suffix: str) -> Path:
        stem = re.sub(r"\W+", "_", title).strip("_")[:80]
        return self._folder / "results" / "reports" / self.bench.visit.id / f"{stem}{suffix}"

    def _hand_over(self, file: Path) -> None:
        self._page.download(file.name, file.read_bytes())
        self._saved.value = f"Saved in {relative_name(file.parent, self._folder)}"

    def _picture(self) -> Sequence[str]:
        return [Markup(self._result.value)]

    def _report(self) -> Sequence[str]:
        """Each movement that has a reference, against it."""
        parts: list[str] = []
        for name in self.bench.visit.movements:
            if reference := self._reference_of(name):
                parts.append(_titled(self._job(name, reference).work(lambda _: None)))
        return parts


def _titled(comparison: Comparison, level: int = 3) -> Markup:
    return _markup.heading(comparison.title, level) + comparison_html(comparison)
