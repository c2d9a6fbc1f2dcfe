"""Step: watch the fitted axes move with the markers, and see the result's figures."""

from collections.abc import Sequence

import ipywidgets as w

from labkit.analyses.result import Result
from labkit.report.view import view_of
from labkit.steps._figures import Figures, figures_of, images
from labkit.steps.player import Player
from labkit.steps.step import Step, freshness, labelled, notice, offer, row


class ViewAxes(Step):
    """The result in 3D, with play and scrub, and its figures."""

    def _build(self) -> Sequence[w.Widget | None]:
        self._player = Player(480, 440)
        self._trials = self._on_change(w.Dropdown(description="Trial", **labelled(340)), lambda _: self._update())
        self._freshness, self._other, self._figures = w.HTML(), w.HTML(), Figures(self)
        self._back = self._button("Back to the fit", lambda: self.bench._show_model(None))
        self._loaded: tuple[Result | None, int, object] = None, 0, None
        self._content = w.VBox([self._player.beside(self._trials, self._other, row(self._back)), self._figures.widget])
        return [self._freshness, None, self._content]

    def _refresh(self) -> None:
        result, other = self.bench.result, self.bench._other_model
        self._freshness.value = freshness(self.bench)
        self._content.layout.display = None if result else "none"
        self._back.layout.display = None if other else "none"
        self._other.value = notice("These are the axes of the point clicked on the Q map." if other else "")
        if result is None:
            return
        last_result, last_trial, _ = self._loaded
        trials = [(part.trial, index) for index, part in enumerate(result.trial_angles)]
        offer(self._trials, trials, self._trials.value if tuple(trials) == self._trials.options else 0)
        trial = self._trials.value
        if (result, trial, other) != self._loaded:
            moved = last_result is None or (last_result.id, last_result.side, last_trial) != (
                result.id,
                result.side,
                trial,
            )
            self._player.load(view_of(result.analysis).clip(result, trial, other), reframe=moved)
        if result is not last_result:
            self._figures.offer(figures_of([result]))
        self._loaded = result, trial, other

    def _picture(self) -> Sequence[str]:
        return [self._figures.image] if self.bench.result else []

    def _report(self) -> Sequence[str]:
        return images(figures_of([self.bench.result])) if self.bench.result else []
