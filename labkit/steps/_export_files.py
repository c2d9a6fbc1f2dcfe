"""The part of the Save step that exports trials, angles and an OpenSim model."""

from pathlib import Path
from typing import Any

import ipywidgets as w
from markupsafe import Markup

from labkit import _markup
from labkit._errors import about
from labkit._files import read_bytes, relative_name
from labkit._types import Progress
from labkit.export import Export, export_subject, export_visit
from labkit.export.opensim.model import Model
from labkit.export.sources import other_leg_of
from labkit.export.writing import FORMATS
from labkit.steps._choose_file import keep_upload, uploader
from labkit.steps._task import Task
from labkit.steps.step import Step, notice, row
from labkit_widgets import FileChooser


class ExportFiles:
    """`labkit export` for the open limb, or for `all_limbs` of its visit, into `results/<id>/export/`."""

    def __init__(self, step: Step, *, all_limbs: bool = False) -> None:
        self._bench = step.bench
        self._all_limbs = all_limbs
        self._task = Task(step)
        self._shown_for: object = None
        self._formats = {name: _tick(name.upper(), True) for name in FORMATS}
        self._others = _tick("With the other analyses", True)
        self._undetermined = _tick("Use undetermined estimates too", False)
        self._model = w.Label()
        self._chooser = FileChooser(self._folder, [".osim"], step._action(self._choose), uploader(step, self._upload))
        self._chooser.layout.display = "none"
        self._browse = step._button("Choose model", self._toggle_chooser, icon="folder-open")
        self._forget = step._button("No model", lambda: self._set_model(None), icon="times")
        self.button = step._button("Export trials and angles", self._export, icon="download")
        self.progress = self._task.widget
        self.outcome = w.HTML()
        ticks = row(*self._formats.values(), self._others, self._undetermined)
        self.options = w.VBox([row(self._model, self._browse, self._forget), self._chooser, ticks])

    @property
    def _folder(self) -> Path:
        return self._bench.study_file.parent

    def refresh(self) -> None:
        bench = self._bench
        model = bench._settings.opensim_model
        self._model.value = f"Scaled OpenSim model: {model or 'none'}"
        self._forget.disabled = not model
        self._others.layout.display = None if set(bench.subject.analyses) - {bench.analysis} else "none"
        self.button.description = "Export trials, angles and model" if model else "Export trials and angles"
        self.button.disabled = not (bench._is_fitted if self._all_limbs else bench._is_current(bench._id))
        if self._shown_for != (bench.result, bench.visit.entry) or bench.stale:
            self.outcome.value = ""

    def _toggle_chooser(self) -> None:
        self._chooser.layout.display = None if self._chooser.layout.display else "none"
        self._chooser.show(self._folder)

    def _choose(self, path: Path) -> None:
        with about(path.name):
            Model(read_bytes(path))
        self._set_model(relative_name(path, self._folder))
        self._chooser.layout.display = "none"

    def _set_model(self, file: str | None) -> None:
        limbs = self._bench._limbs if self._all_limbs else [self._bench._id]
        self._bench._edit_limbs({limb: {("opensim_model",): file} for limb in limbs})

    def _upload(self, name: str, content: bytes) -> None:
        with about(name):
            Model(content)
        self._choose(keep_upload(self._folder, name, content))

    def _export(self) -> None:
        bench, visit, subject = self._bench, self._bench.visit, self._bench.subject
        folder = self._folder / "results" / (visit.id if self._all_limbs else subject.id) / "export"
        options: dict[str, Any] = {
            "analyses": self._analyses(),
            "formats": [name for name, box in self._formats.items() if box.value],
            "undetermined": self._undetermined.value,
        }

        def export(progress: Progress) -> Export:
            if self._all_limbs:
                return export_visit(visit, folder, **options)
            return export_subject(subject, folder, other_leg=other_leg_of(subject), **options)

        def tell(done: Export) -> None:
            self._shown_for = bench.result, visit.entry
            headline = notice(f"Wrote {len(done.files)} files into {relative_name(folder, self._folder)}.", "done")
            details = _markup.folded("What they hold", Markup(done._repr_html_()), opened=bool(done.warnings))
            self.outcome.value = headline + str(_markup.block(details))

        self.outcome.value = ""
        self._task.start(export, tell)

    def _analyses(self) -> list[str] | None:
        """None stands for those that `labkit export` takes."""
        own, every = self._bench.analysis, self._bench.subject.analyses
        if not self._others.value or (own not in every and not self._bench.visit.movements):
            return [own]
        return every if self._all_limbs and own not in ("leg", "gait") else None


def _tick(text: str, value: bool) -> w.Checkbox:
    return w.Checkbox(value, description=text, indent=False, layout=w.Layout(width="auto"))
