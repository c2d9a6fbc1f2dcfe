"""Step: a tab for each movement, with its curves, its spatiotemporal parameters and the body in 3D."""

from collections.abc import Sequence
from functools import partial

import ipywidgets as w
from markupsafe import Markup

from labkit import _markup
from labkit._errors import LabkitError
from labkit.analyses.gait.movement_result import MovementResult
from labkit.comparison import Reference
from labkit.quality.warnings import GRAVE, cautions_html
from labkit.report import side_by_side, spatiotemporal
from labkit.report.document import finding
from labkit.report.plots.gait_page import PAGES
from labkit.report.scene.movement import has_helical_axes, movement_clip, trials_of
from labkit.report.spatiotemporal import limbs_of
from labkit.report.views.gait import gait_page, trial_page
from labkit.steps._correct_events import CorrectEvents
from labkit.steps._cursor import cursor_over
from labkit.steps._figures import Drawings, Figures, images
from labkit.steps._jobs import movement_job, reference_job
from labkit.steps._mends import Mends
from labkit.steps._movement_settings import MovementSettingsForm
from labkit.steps._task import Latest, Task
from labkit.steps._workbench import Source
from labkit.steps.player import Player
from labkit.steps.step import STALE, Step, fade, labelled, notice, offer, replace_children, row, show

_NO_MOVEMENT = "This visit has no movement. Give a file a role such as walking under Folder."
_CURSOR = "The broad vertical lines show where each leg is in the frame on the left."
_NOT_FITTED = "The movements are analysed in the person's own joints. Press Fit under Joints."


class ViewMovements(Step):
    """Each movement of the open visit. It is analysed when its tab is opened, once the joints are fitted.

    Parameters
    ----------
    source : Workbench, Subject or path of a study file

    Examples
    --------
    >>> import pathlib, labkit.workspace
    >>> from labkit.steps import ViewMovements, Workbench
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> ViewMovements(Workbench("example/study.toml", "S05", "leg"))
    <ViewMovements: leg of S05_right>
    """

    _analysis = "leg"

    def __init__(self, source: Source = None) -> None:
        super().__init__(source)
        self._name = ""
        """Of the movement on show"""

    def _build(self) -> Sequence[w.Widget | None]:
        self._tabs = w.Tab()
        self._tabs.add_class("labkit-tabs")
        self._tabs.observe(self._action(self._open_tab), "selected_index")
        self._task = Task(self)
        self._analysed = Latest[MovementResult](self._task, self._show_numbers_first)
        self._reference_task = Task(self)
        self._reference = Latest[Reference](self._reference_task, self._update)
        self._again = self._button("Analyse", self._analysed.retry, icon="play")
        self._hint, self._headline, self._parameters, self._warnings, self._rest = (w.HTML() for _ in range(5))
        self._parameters.add_class("labkit-compact")
        self._player = Player(340, 320)
        self._trials = self._on_change(w.Dropdown(description="Trial", **labelled(336)), lambda _: self._update())
        self._all_cycles = w.Checkbox(description="All cycles", indent=False, **labelled(90))
        self._on_change(self._all_cycles, lambda _: self._update())
        self._figures = Figures(self, lambda: self._name, beside=[self._all_cycles], overlay=self._player.readout)
        hint = "The finite helical axes of the knee and the ankle, which would coincide for a true hinge"
        self._helical = w.Checkbox(description="Helical axes", indent=False, tooltip=hint, **labelled(110))
        self._on_change(self._helical, lambda _: self._update())
        self._mends = Mends(self)
        self._settings = MovementSettingsForm(self, self._renamed)
        self._shown: MovementResult | None = None
        self._drawn: object = None
        self._played: tuple[object, ...] | None = None
        self._holds_figure = False
        left = [self._trials, self._player.stage(), self._player.legend, self._helical, self._parameters]
        right = [self._figures.widget, w.HTML(notice(_CURSOR, "minor")), self._warnings, self._mends.widget, self._rest]
        columns = row(
            w.VBox(left, layout=w.Layout(flex="0 1 344px", min_width="0")),
            w.VBox(right, layout=w.Layout(flex="1 1 520px", min_width="0")),
        )
        events = self._fold("Events and cycles", lambda: CorrectEvents.within(self.bench, lambda: self._name))
        self._content = w.VBox([self._headline, columns, events])
        self._fold_of_settings = w.Accordion([self._settings.widget], titles=["Name, activity and settings"])
        progress = row(self._task.widget, self._reference_task.widget, self._again)
        return [self._tabs, self._hint, progress, None, self._content, self._fold_of_settings]

    def _open_tab(self, _: object) -> None:
        self._name = list(self.bench.visit.movements)[self._tabs.selected_index]
        self._update()

    def _renamed(self, name: str) -> None:
        self._name = name

    def _show_numbers_first(self) -> None:
        """The page of curves takes longer to draw than the cycles take to cut, so the rest does not wait for it."""
        self._holds_figure = True
        try:
            self.bench._notify()
        finally:
            self._holds_figure = False
        self._update()

    def _refresh(self) -> None:
        bench, names = self.bench, list(self.bench.visit.movements)
        self._offer_tabs(names)
        show(self._fold_of_settings, names)
        if names:
            self._settings.refresh(self._name)
        limb, is_due = bench._limb(bench._id), bool(names) and bench._is_fitted
        self._analysed.want(movement_job(bench, bench._id, self._name) if is_due else None)
        self._reference.want(reference_job(bench, self._name) if is_due else None)
        show(self._again, self._analysed.is_stopped)

        movement = bench._movement(self._name) if names else None
        is_current = bool(movement) and limb.movement_is_current(self._name)
        show(self._content, movement)
        fade(self._headline, self._task.running)
        if not names or not (movement or is_due):
            self._hint.value = notice(_NOT_FITTED if names else _NO_MOVEMENT)
        else:
            is_stale = movement and not is_current and not self._task.running
            self._hint.value = (
                notice(self._analysed.error, "error")
                + notice(STALE if is_stale else "", "warning")
                + notice(self._reference.error and f"There is no reference band: {self._reference.error}", "warning")
            )
        if movement:
            self._mends.offer(limbs_of(movement) if is_current else [], movement.warnings if is_current else ())
            self._show_numbers(movement)
        if movement and not self._holds_figure:
            self._show_curves_and_body(movement)

    def _offer_tabs(self, names: list[str]) -> None:
        if self._name not in names:
            self._name = next(iter(names), "")
        if len(self._tabs.children) != len(names):
            replace_children(self._tabs, [w.Box() for _ in names])
        self._tabs.titles = names
        self._tabs.selected_index = names.index(self._name) if names else None
        show(self._tabs, names)

    def _show_numbers(self, movement: MovementResult) -> None:
        if movement is not self._shown:
            self._shown = movement
            self._headline.value = _markup.block(_headline(movement))
            self._parameters.value = _markup.block(spatiotemporal.table(movement))
            self._warnings.value = _markup.block(cautions_html(movement.warnings))
            self._rest.value = _markup.block(side_by_side.diagnostics(limbs_of(movement)))

    def _show_curves_and_body(self, movement: MovementResult) -> None:
        if self._drawn != (wanted := (movement, self._reference.value, self._all_cycles.value)):
            self._drawn = wanted
            self._figures.offer(_pages(*wanted))
        trials = trials_of(limbs_of(movement))
        offer(self._trials, list(trials), self._trials.value if self._trials.value in trials else next(iter(trials)))
        trial = movement.id, movement.name, self._trials.value
        if self._played != (played := (trial, movement, self._figures.figure, self._helical.value)):
            limbs = trials[self._trials.value]
            is_other_trial = self._played is None or self._played[0] != trial
            has_cycles = any(limb.curves for limb in movement.values())
            is_on_the_page = has_cycles or self._trials.index == 0
            cursor = cursor_over(self._figures.figure if is_on_the_page else None, limbs, against_time=not has_cycles)
            show(self._helical, has_helical_axes(limbs))
            clip = movement_clip(limbs, helical_axes=self._helical.value)
            self._player.load(clip, reframe=is_other_trial, caption=cursor)
            self._played = played

    def _picture(self) -> Sequence[str]:
        if self._content.layout.display == "none":
            return []
        title = _markup.heading(self._name)
        return [title, Markup(self._headline.value), self._figures.image, Markup(self._parameters.value)]

    def _report(self) -> Sequence[str]:
        parts: list[str] = []
        for name in self.bench.visit.movements:
            parts.append(_markup.heading(name))
            try:
                movement = self.bench.visit.movement(name)
            except LabkitError as error:
                parts.append(_markup.message(str(error), "error"))
                continue
            parts += [_headline(movement), spatiotemporal.table(movement), *images(_pages(movement, None, False))]
            parts.append(cautions_html(movement.warnings))
        return parts


def _headline(movement: MovementResult) -> Markup:
    is_warned = any(caution.code in GRAVE for caution in movement.warnings)
    text = finding(movement) + (" Read the warnings below." if is_warned else "")
    return _markup.message(text, "warning" if is_warned else "note")


def _pages(movement: MovementResult, reference: Reference | None, all_cycles: bool) -> Drawings:
    """Those that have any of the movement's curves."""
    curves = {name for limb in movement.values() for name in limb.curves}
    titles = [title for title, page in PAGES.items() if any(panel.curve in curves for line in page for panel in line)]
    if not curves:  # less than one whole cycle
        return {title: partial(trial_page, movement, title) for title in PAGES}
    return {title: partial(gait_page, movement, title, reference=reference, all_cycles=all_cycles) for title in titles}
