"""The part of the Save step that exports trials, angles and an OpenSim model."""

from pathlib import Path

import ipywidgets as w
from markupsafe import Markup

from labkit import _markup
from labkit._errors import LabkitError, about
from labkit._files import LARGEST_FILE_BYTES, read_bytes, relative_name
from labkit.analyses import ANALYSES
from labkit.analyses.result import Result
from labkit.export.opensim.model import Model
from labkit.export.sources import other_leg_of
from labkit.export.subject import by_preference, export_results
from labkit.export.writing import FORMATS
from labkit.steps._choose_file import keep_upload
from labkit.steps.step import Step, notice, row
from labkit_widgets import FileChooser, Uploader


class ExportFiles:
    """`labkit export` for the open subject, or `all_limbs` of its visit, into `results/<id>/export/`."""

    def __init__(self, step: Step, *, all_limbs: bool = False) -> None:
        self._bench, self._all_limbs = step.bench, all_limbs
        self._shown_for: object = None
        self._formats = {name: _tick(name.upper(), True) for name in FORMATS}
        self._others = _tick("With the subject's other analyses", True)
        self._undetermined = _tick("Use undetermined estimates too", False)
        self._model = w.Label()
        uploader = Uploader(step._action(self._upload), step._action(self._refuse), LARGEST_FILE_BYTES)
        self._chooser = FileChooser(self._folder, [".osim"], step._action(self._choose), uploader)
        self._chooser.layout.display = "none"
        self._browse = step._button("Choose model", self._toggle_chooser, icon="folder-open")
        self._forget = step._button("No model", lambda: self._set_model(None), icon="times")
        self.button = step._button("Export trials and angles", self._export, icon="download")
        self.outcome = w.HTML()
        ticks = row(*self._formats.values(), self._others, self._undetermined)
        self.options = w.VBox([row(self._model, self._browse, self._forget), self._chooser, ticks])

    @property
    def _folder(self) -> Path:
        return self._bench.study_file.parent

    @property
    def _limbs(self) -> list[str]:
        """Those that have a current result."""
        return list(filter(self._bench._is_current, self._bench._limbs if self._all_limbs else [self._bench._id]))

    def refresh(self) -> None:
        bench = self._bench
        model = bench._settings.opensim_model
        self._model.value = f"Scaled OpenSim model: {model or 'none'}"
        self._forget.disabled = not model
        self._others.layout.display = None if set(bench.subject.analyses) - {bench.analysis} else "none"
        self.button.description = "Export trials, angles and model" if model else "Export trials and angles"
        self.button.disabled = not self._limbs
        if self._shown_for != (bench.result, bench._settings) or bench.stale:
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
        self._bench._draft.edit_many({limb: {("opensim_model",): file} for limb in limbs})
        self._bench._notify()

    def _upload(self, name: str, content: bytes) -> None:
        with about(name):
            Model(content)
        self._choose(keep_upload(self._folder, name, content))

    def _refuse(self, name: str, reason: str) -> None:
        raise LabkitError(f"{name} was not uploaded: {reason}. Try again.")

    def _export(self) -> None:
        if not (limbs := self._limbs):
            raise LabkitError("there is no current result to export. Run the fit first.")
        self.outcome.value = notice("Exporting…")
        try:
            outcomes = [self._export_one(limb) for limb in limbs]
        finally:
            self.outcome.value = ""
        self._shown_for = self._bench.result, self._bench._settings
        self.outcome.value = "".join(outcomes)

    def _export_one(self, limb: str) -> str:
        bench, subject = self._bench, self._bench._subject(limb)
        names = subject.analyses if self._others.value and bench.analysis in subject.analyses else [bench.analysis]
        names = by_preference([*names, *[name for name in ANALYSES[bench.analysis].uses if name in subject.analyses]])
        analyses: list[str | Result] = list(names)
        folder = self._folder / "results" / limb / "export"
        done = export_results(
            subject,
            folder,
            analyses,
            [name for name, box in self._formats.items() if box.value],
            None,
            other_leg_of(subject),
            None if self._others.value else names,
            undetermined=self._undetermined.value,
        )
        headline = notice(f"Wrote {len(done.files)} files into {relative_name(folder, self._folder)}.", "done")
        details = Markup(done._repr_html_())
        return headline + str(_markup.block(_markup.folded("What they hold", details)) if self._all_limbs else details)


def _tick(text: str, value: bool) -> w.Checkbox:
    return w.Checkbox(value, description=text, indent=False, layout=w.Layout(width="auto"))
