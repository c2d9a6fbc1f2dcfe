"""Step: see a movement's events and cycles, and correct them with a click."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import ipywidgets as w

import labkit_widgets as views
from labkit._errors import LabkitError
from labkit.analyses.gait.events import corrected, with_event, without_event
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.gait.strides import Stride, with_cycle_switched
from labkit.analyses.gait.walk import Walk
from labkit.movement.activities import ACTIVITIES
from labkit.report.plots.style import image, new_figure
from labkit.report.plots.timeline import draw_timeline
from labkit.report.spatiotemporal import limbs_of
from labkit.settings.movement import Corrections
from labkit.steps._jobs import movement_job
from labkit.steps._task import Task
from labkit.steps._workbench import Source, Workbench
from labkit.steps.step import Step, labelled, notice, offer, row, show

_TOOLS = {
    "Place a foot strike": "foot_strike",
    "Place a foot off": "foot_off",
    "Remove an event": "remove",
    "Leave out or use a cycle": "cycle",
}
_SPAN_S = 6.0
_MOST_TRIALS_REPORTED = 3
_SIZE = (8.0, 2.9)


class CorrectEvents(Step):
    """The events and cycles of the first walking movement. A click corrects them, in the study file and the result.

    Parameters
    ----------
    source : Workbench, Subject or path of a study file

    Examples
    --------
    >>> import pathlib, labkit.workspace
    >>> from labkit.steps import CorrectEvents, Workbench
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> CorrectEvents(Workbench("example/study.toml", "S05_right", "gait"))
    <CorrectEvents: gait of S05_right>
    """

    _analysis = "gait"

    def __init__(self, source: Source = None) -> None:
        super().__init__(source)
        self._movement: Callable[[], str] = lambda: self.bench._settings.gait_movement or ""
        self._analyses_itself = True

    @classmethod
    def within(cls, bench: Workbench, movement: Callable[[], str]) -> "CorrectEvents":
        """@private For a step that shows the named movement, and that analyses it again after each change."""
        step = cls(bench)
        step._movement = movement
        step._analyses_itself = False
        return step

    def _build(self) -> Sequence[w.Widget | None]:
        self._trials = self._on_change(w.Dropdown(description="Trial", **labelled(300)), lambda _: self._update())
        self._tool = w.Dropdown(description="A click will", options=list(_TOOLS.items()), **labelled(290))
        self._start = w.FloatSlider(description="From (s)", step=0.5, continuous_update=False, **labelled(500))
        self._on_change(self._start, lambda _: self._update())
        self._clear = self._button("Clear corrections", lambda: self._keep(Corrections()), icon="eraser")
        self._task, self._hint = Task(self), w.HTML()
        self._plot = views.ClickableFigure(self._action(lambda time_s, _: self._click(time_s)), _SIZE)
        self._drawn: object = None
        controls = row(self._trials, self._tool, self._clear, self._task.widget)
        self._content = w.VBox([controls, self._plot, self._start])
        return [self._hint, None, self._content]

    @property
    def _results(self) -> dict[str, GaitResult]:
        """By limb, left first."""
        movement = self.bench._movement(self._movement())
        limbs = limbs_of(movement) if movement else []
        return {limb.id: limb for limb in limbs if limb.id in self.bench._tables_of(self._movement())}

    @property
    def _result(self) -> GaitResult:
        return self._results[self._trials.value[0]]

    @property
    def _walk(self) -> Walk:
        return self._result.walks[self._trials.value[1]]

    @property
    def _corrections(self) -> Corrections:
        """As the study has them now, which the result may not yet."""
        settings = self.bench._tables_of(self._movement())[self._result.id]
        return settings.corrections.get(self._walk.name, Corrections())

    def _click(self, time_s: float) -> None:
        time_s, tool = round(time_s, 3), self._tool.value
        if tool == "remove":
            self._keep(without_event(self._corrections, self._walk.found_events, time_s))
        elif tool != "cycle":
            self._keep(with_event(self._corrections, tool, time_s))
        elif stride := next((each for each in _strides(self._result, self._walk) if each.holds(time_s)), None):
            self._keep(with_cycle_switched(self._corrections, stride))
        else:
            raise LabkitError("there is no cycle here. Click between two foot strikes.")

    def _keep(self, corrections: Corrections) -> None:
        stored = corrections.model_dump(mode="json", exclude_defaults=True)
        bench, limb = self.bench, self._result.id
        table = bench._draft.movement_key(limb, self._movement())
        bench._edit_limbs({limb: {(*table, "corrections", self._walk.name): stored or None}})
        if self._analyses_itself:
            self._task.start(movement_job(bench, limb, self._movement()).work, lambda _: bench._notify())

    def _refresh(self) -> None:
        show(self._content, self._results)
        self._hint.value = "" if self._results else notice("There is no result yet. Press Fit.")
        if not self._results:
            return
        trials = [
            (f"{walk.name} ({result.side})", (limb, index))
            for limb, result in self._results.items()
            for index, walk in enumerate(result.walks)
        ]
        offer(self._trials, trials, self._trials.value if tuple(trials) == self._trials.options else trials[0][1])
        has_events = ACTIVITIES[self._result.activity].cycle in ("stride", "contact")
        tools = {title: tool for title, tool in _TOOLS.items() if has_events or tool == "cycle"}
        offer(self._tool, list(tools.items()), self._tool.value if self._tool.value in tools.values() else "cycle")
        first_s, last_s = self._walk.time_s[[0, -1]].tolist()
        self._start.max = max(last_s - first_s - _SPAN_S, 0.0)
        show(self._start, self._start.max)
        self._clear.disabled = self._corrections == Corrections()
        if (wanted := (self._walk, self._corrections, self._start.value)) != self._drawn:
            self._plot.figure.clear()
            start_s = first_s + self._start.value
            now = replace(self._walk, events=corrected(self._walk.found_events, self._corrections))
            draw_timeline(
                self._plot.figure, now, _strides(self._result, self._walk), (start_s, min(start_s + _SPAN_S, last_s))
            )
            self._plot.redraw()
            self._drawn = wanted

    def _report(self) -> Sequence[str]:
        images, result = [], self.bench.result
        if not isinstance(result, GaitResult):
            return []
        for walk in result.walks[:_MOST_TRIALS_REPORTED]:
            figure, (first_s, last_s) = new_figure(9.4, 2.4), walk.time_s[[0, -1]]
            draw_timeline(figure, walk, _strides(result, walk), (first_s, min(first_s + 2 * _SPAN_S, last_s)))
            images.append(image(figure, f"The events and cycles of {walk.name}"))
        return images


def _strides(result: GaitResult, walk: Walk) -> list[Stride]:
    return [stride for stride in result.all_cycles if stride.walk is walk]
