"""Step: save what was clicked, and export the result."""

from collections.abc import Sequence

import ipywidgets as w

from labkit import _markup
from labkit._files import relative_name
from labkit._version import __version__
from labkit.analyses.result import Result
from labkit.steps._export_files import ExportFiles
from labkit.steps.step import Step, notice, row


class Save(Step):
    """Write any unsaved choices into the study file, and the result into `results/<id>/` beside it.

    Trials, angles and an OpenSim model go into `results/<id>/export/`, as with `labkit export`.
    """

    def _build(self) -> Sequence[w.Widget | None]:
        self._save = self._button("Save study", self.bench.save, icon="save", button_style="primary")
        self._export = self._button("Export result", self._write, icon="download")
        self._status = w.HTML()
        self._files = ExportFiles(self)
        heading = w.HTML("<b>For OpenSim and other programs</b>")
        export = heading, self._files.options, row(self._files.button, self._files.progress)
        return [row(self._save, self._export), self._status, *export, None, self._files.outcome]

    def _write(self) -> None:
        folder = self.bench.study_file.parent
        paths = self.bench.write_results(folder / "results" / self.bench.subject.id)
        self._update()
        self._status.value += notice(f"Wrote {' and '.join(relative_name(path, folder) for path in paths)}.", "done")

    def _refresh(self) -> None:
        name = self.bench.study_file.name
        self._export.disabled = self.bench.result is None or self.bench.stale
        self._files.refresh()
        if self.bench.unsaved:
            self._status.value = notice(f"Some choices are not in {name} yet.", "warning")
        else:
            self._status.value = notice(f"All choices are saved in {name}.", "done")

    def _report(self) -> Sequence[str]:
        return provenance([self.bench.result] if self.bench.result else [])


def provenance(results: Sequence[Result]) -> list[str]:
    """The files that results were computed from."""
    rows = {entry["path"]: entry["sha256"][:16] for result in results for entry in result.provenance["inputs"]}
    return [
        _markup.paragraph(f"Computed by labkit {__version__} from:"),
        _markup.table(["File", "SHA-256, first 16 digits"], rows.items(), words=True),
    ]
