"""Step: one button that fits every limb of the open visit."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as w

from labkit import _markup
from labkit._errors import LabkitError
from labkit._types import Progress
from labkit.analyses import ANALYSES
from labkit.analyses.analysis import Key
from labkit.steps._file_roles import calibration_trials
from labkit.steps._frontend import unattended
from labkit.steps._options import Options, options_text
from labkit.steps._task import Task, part_of, progress_in_cell
from labkit.steps._workbench import Source
from labkit.steps.step import Step, row, show

_Failures = dict[str, tuple[object, str]]


class FitLimbs(Step):
    """Fit the open subject and its other leg when the button is pressed. One that fails costs only itself.

    What was fitted before is fitted again at once. Under papermill the subject's own failure raises.
    """

    _analysis = "leg"

    def __init__(self, source: Source = None) -> None:
        super().__init__(source)
        if unattended():
            self.bench.run()
            self._keep(self._work()(lambda _: None))
        elif self.bench._memory.recall(f"fitted {self.bench.analysis}") == self._visit:
            with progress_in_cell() as progress:
                self._keep(self._work()(progress or (lambda _: None)))

    @property
    def _visit(self) -> str:
        return f"{self.bench.study_file}: {self.bench._limbs}"

    def _build(self) -> Sequence[w.Widget | None]:
        self._fit = self._button("Fit", self._run, icon="play", button_style="primary")
        self._task = Task(self)
        self._options = Options(self, edit=self._set_options)
        self._status = w.HTML()
        self.bench._refit = self._run
        settings = w.Accordion([self._options.widget], titles=["Settings"])
        show(settings, self.bench._needs.options)
        return [row(self._fit, self._task.widget), None, self._status, settings]

    def _set_options(self, changes: Mapping[Key, Any]) -> None:
        """They hold for the other leg too, if that has the table that they belong to."""
        bench, tables = self.bench, self.bench._needs.options
        edits = {}
        for limb in bench._limbs_to_fit:
            shared = tables.keys() & ANALYSES[bench.analysis].needs(bench._draft.subjects[limb]).options.keys()
            edits[limb] = {key: value for key, value in changes.items() if any(key[: len(t)] == t for t in shared)}
        bench._edit_limbs(edits)

    def _run(self) -> None:
        self.bench._memory.note({f"fitted {self.bench.analysis}": self._visit})
        self._use_calibration_trials()
        self._task.start(self._work(), self._keep)

    def _use_calibration_trials(self) -> None:
        """A limb that was set up for single methods alone gives their trials to the whole leg."""
        bench = self.bench
        changes: dict[str, dict[Key, Any]] = {}
        for limb in bench._limbs if bench.analysis == "leg" else ():
            trials = calibration_trials(bench, limb)
            if trials and "leg" not in bench._limb(limb).analyses and not bench._draft.subjects[limb].every_movement:
                changes[limb] = {("leg", "trials"): [each.model_dump() for each in trials]}
        if changes:
            bench._edit_limbs(changes)

    def _work(self) -> Callable[[Progress], _Failures]:
        """The fits with the settings as they are now, to run in any thread."""
        bench, analysis = self.bench, self.bench.analysis
        due = [bench._limb(limb) for limb in bench._limbs_to_fit if not bench._is_current(limb)]

        def work(progress: Progress) -> _Failures:
            failures: _Failures = {}
            for done, limb in enumerate(due):
                try:
                    limb.analyse(analysis, part_of(progress, done, len(due)))
                except LabkitError as error:
                    failures[limb.settings.id] = limb.state(analysis), str(error)
            return failures

        return work

    def _keep(self, failures: _Failures) -> None:
        self.bench._failures |= failures
        self.bench._show_model(None)

    def _refresh(self) -> None:
        bench = self.bench
        self._options.refresh()
        self._fit.description = "Fit both legs" if len(bench._limbs_to_fit) > 1 else "Fit"
        errors = [_markup.message(why, "error") for why in map(bench._failure_of, bench._limbs) if why]
        self._status.value = _markup.block(*errors) if errors else ""

    def _report(self) -> Sequence[str]:
        return options_text(self.bench)
