"""Step: the report and the export of every limb of the open visit."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

import ipywidgets as w

from labkit._errors import LabkitError
from labkit._files import relative_name, write_atomically
from labkit._types import Progress
from labkit.batch.visit import write_visit
from labkit.report.document import analysis_report
from labkit.steps._export_files import ExportFiles
from labkit.steps._save import provenance
from labkit.steps._task import Task, part_of
from labkit.steps._view_limbs import results_of
from labkit.steps.step import Step, notice, row


class Keep(Step):
    """One button writes the report and the numbers into `results/` beside the study, and one the export.

    The report is that of the whole visit or, in the notebook of a single method, that method's.
    """

    _analysis = "leg"

    def _build(self) -> Sequence[w.Widget | None]:
        self._write = self._button("Report", self._write_report, icon="file-text-o", button_style="primary")
        self._task = Task(self)
        self._files = ExportFiles(self, all_limbs=True)
        self._status = w.HTML()
        self._outcome = w.HTML()
        self._written_for: object = None
        options = w.Accordion([self._files.options], titles=["Formats, and an OpenSim model to give the joints to"])
        buttons = row(self._write, self._files.button, self._task.widget, self._files.progress)
        return [self._status, buttons, options, None, self._outcome, self._files.outcome]

    def _write_report(self) -> None:
        visit, results, analysis = self.bench.visit, results_of(self.bench), self.bench.analysis
        folder = self.bench.study_file.parent / "results" / "reports" / visit.id

        def write(progress: Progress) -> Path:
            if analysis in ("leg", "gait"):
                for done, name in enumerate(visit.movements):
                    with contextlib.suppress(LabkitError):  # the report names what has failed
                        visit.movement(name, progress=part_of(progress, done, len(visit.movements) + 1))
                return write_visit(visit, folder).report
            for result in results:
                result.write(folder / result.id)
            write_atomically(folder / f"{analysis}.html", analysis_report(results, visit))
            return folder / f"{analysis}.html"

        self._outcome.value = ""
        self._task.start(write, self._hand_over)

    def _hand_over(self, report: Path) -> None:
        self._page.download(f"{report.parent.name}.{report.name}", report.read_bytes())
        name = relative_name(report, self.bench.study_file.parent)
        self._outcome.value = notice(f"The report is in your downloads and in {name}, beside the numbers.", "done")

    def _refresh(self) -> None:
        bench = self.bench
        self._files.refresh()
        self._write.disabled = not bench._is_fitted
        if self._written_for != (state := (bench.study_file, bench.visit.entry)):
            self._written_for = state
            self._outcome.value = ""
        name = relative_name(bench.study_file, bench._named_file.parent)
        if not bench.unsaved:
            self._status.value = notice(f"Every choice is saved in {name}.", "done")
        elif bench.study_file.exists():
            self._status.value = notice(f"Some choices are not in {name} yet.", "warning")
        else:
            self._status.value = ""

    def _report(self) -> Sequence[str]:
        return provenance(results_of(self.bench))
