"""Step: set the options, run the fit, and read the result."""

from collections.abc import Sequence

import ipywidgets as w
from markupsafe import Markup

from labkit._errors import LabkitError
from labkit.analyses.result import Result
from labkit.steps._frontend import unattended
from labkit.steps._mends import Mends
from labkit.steps._options import Options, options_text
from labkit.steps._task import Task, progress_in_cell
from labkit.steps._workbench import Source
from labkit.steps.step import Step, freshness, row


class RunFit(Step):
    """Fit the subject, at once and then whenever the button is pressed.

    If the first fit fails, the step shows why. Where nobody can read that, as under papermill, it raises instead.
    """

    def __init__(self, source: Source = None) -> None:
        super().__init__(source)
        self._first_error = ""
        if self.bench.result is None or self.bench.stale:
            try:
                with progress_in_cell() as progress:
                    self.bench.run(progress)
            except LabkitError as error:
                if unattended():
                    raise
                self._first_error = str(error)

    @property
    def result(self) -> Result | None:
        return self.bench.result

    def _build(self) -> Sequence[w.Widget | None]:
        self._options = Options(self)
        self._run_button = self._button("Run fit", self._run, icon="play", button_style="primary")
        self._task, self._undo = Task(self), self._undo_button()
        self._freshness, self._table = w.HTML(), w.HTML()
        self._mends = Mends(self)
        self.bench._refit = self._run
        controls = row(self._run_button, self._undo, self._task.widget)
        return [self._options.widget, controls, None, self._freshness, self._table, self._mends.widget]

    def _run(self) -> None:
        subject, analysis = self.bench.subject, self.bench.analysis
        self._task.start(
            lambda progress: subject.analyse(analysis, progress=progress), lambda _: self.bench._show_model(None)
        )

    def _refresh(self) -> None:
        self._options.refresh()
        self._mends.offer([self.result] if self.result and not self.bench.stale else [])
        self._undo.disabled = not self.bench._draft.can_undo
        self._freshness.value = freshness(self.bench)
        self._table.value = self.result._repr_html_() if self.result else ""
        self._table.layout.border_left = "4px solid #e69f00" if self.bench.stale else None
        if self._first_error:
            self._show_error(self._first_error)
            self._first_error = ""

    def _picture(self) -> Sequence[str]:
        return [Markup(self._freshness.value), Markup(self._table.value)]

    def _report(self) -> Sequence[str]:
        return [*options_text(self.bench), Markup(self.result._repr_html_()) if self.result else ""]
