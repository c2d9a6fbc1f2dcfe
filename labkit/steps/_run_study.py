"""Step: run every subject of a study, in the background."""

import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import ipywidgets as w
from markupsafe import Markup

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import PathLike
from labkit.batch.run import Batch, StudyRun
from labkit.batch.summary import survey
from labkit.cohort.summary import Entry
from labkit.steps._frontend import unattended
from labkit.steps.step import Panel, labelled, notice, row
from labkit.study.study import load_study

_LAST_LINES = 5


class RunStudy(Panel):
    """`labkit run` with a button. The notebook stays usable meanwhile.

    Where nobody can click, as under papermill, the study is run at once, unless `wait` is set.
    `outcome` is what the last run did.
    """

    def __init__(
        self,
        study_file: PathLike = "study.toml",
        out: PathLike = "results",
        *,
        jobs: int | None = None,
        template: PathLike | None = None,
        wait: bool = False,
    ) -> None:
        self._followers: list[Callable[[], None]] = []
        super().__init__(self._followers)
        self.study_file, self.out = Path(study_file), Path(out)
        self.outcome: StudyRun | None = None
        self._jobs, self._template = jobs or max(1, min(4, os.cpu_count() or 1)), template
        self._batch: Batch | None = None
        self._thread: threading.Thread | None = None
        if unattended() and not wait:
            self.outcome = Batch(study_file, out, jobs=self._jobs, template=template).run()

    def close(self) -> None:
        """Stop a run that is going, and free the widgets."""
        self._halt()
        if self._thread:
            self._thread.join()
        super().close()

    def _halt(self) -> None:
        if batch := self._batch:
            batch.stop.set()

    def _build(self) -> Sequence[w.Widget | None]:
        self._start = self._button("Run study", self._run, icon="play", button_style="primary")
        self._stop = self._button("Stop", self._halt, icon="stop")
        self._at_once = w.BoundedIntText(self._jobs, min=1, max=1024, description="Notebooks at once", **labelled(190))
        self._force = w.Checkbox(description="Redo all", indent=False, **labelled(100))
        self._bar, self._count, self._status = w.IntProgress(), w.Label(), w.HTML()
        self._progress = row(self._bar, self._count)
        return [row(self._start, self._stop, self._at_once, self._force), self._progress, None, self._status]

    def _refresh(self) -> None:
        self._start.disabled, self._stop.disabled = self._batch is not None, self._batch is None
        self._progress.layout.display = "flex" if self._batch else "none"
        if self._batch is None:
            self._status.value = self.outcome._repr_html_() if self.outcome else notice(self._state())

    def _entries(self) -> list[Entry]:
        return list(survey(load_study(self.study_file), self.out.expanduser().absolute()).values())

    def _state(self) -> str:
        counts = Counter(entry.status for entry in self._entries())
        words = {"ok": "up to date", "not run": "not run yet"}
        state = ", ".join(f"{count} {words.get(status, status)}" for status, count in counts.items())
        return f"The analyses of {self.study_file.name} in {self.out}: {state or 'none are set up'}."

    def _run(self) -> None:
        self._batch = Batch(
            self.study_file, self.out, jobs=self._at_once.value, template=self._template, force=self._force.value
        )
        self._bar.value, self._count.value, self._status.value = 0, "Looking for what has changed…", ""
        self._update()
        self._thread = threading.Thread(target=self._work, args=(self._batch,), daemon=True)
        self._thread.start()

    def _work(self, batch: Batch) -> None:
        start, lines, problem = time.monotonic(), list[Markup](), ""

        def tell(done: int, due: int, entry: Entry | None) -> None:
            self._bar.max, self._bar.value = max(due, 1), done
            minutes = (time.monotonic() - start) / max(done, 1) * (due - done) / 60
            left = f", about {minutes:.0f} min left" if done > 1 and minutes >= 1 else ""
            self._count.value = f"{done} of {due} notebooks{left}"
            if entry:
                text = f"{entry.id}, {entry.analysis}: {entry.error or ', '.join(entry.flags) or 'ok'}"
                lines.append(_markup.message(text, "error" if entry.error else "warning" if entry.flags else "done"))
                self._status.value = _markup.block(*lines[-_LAST_LINES:])

        try:
            self.outcome = batch.run(tell)
        except Exception as error:  # a thread has no cell to show it in
            self.outcome = None
            problem = (
                str(error) if isinstance(error, LabkitError) else f"labkit failed with {error!r}. Please report it."
            )
        self._batch = None
        for inverse_kinematics in list(self._followers):
            inverse_kinematics()
        if problem:
            self._show_error(problem)

    def _report(self) -> Sequence[str]:
        return [Markup(self.outcome._repr_html_()) if self.outcome else _markup.message(self._state())]

    def __repr__(self) -> str:
        return f"<RunStudy: {self.study_file.name} into {self.out}>"
