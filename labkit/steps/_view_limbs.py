"""Step: the answer for every limb of the open visit. A sentence, the legs in 3D, and the numbers side by side."""

from collections.abc import Sequence

import ipywidgets as w
from markupsafe import Markup

from labkit import _markup
from labkit.analyses.result import Result
from labkit.report import side_by_side
from labkit.report.plots.style import image
from labkit.report.scene.snapshot import snapshot
from labkit.report.scene.standing import standing_clip
from labkit.report.view import view_of
from labkit.steps._figures import Figures, figures_of, images
from labkit.steps._mends import Mends
from labkit.steps._view_q_map import ViewQMap
from labkit.steps._workbench import Workbench
from labkit.steps.player import Player
from labkit.steps.step import Step, labelled, notice, offer, row, show

_STANDING = (0, -1)
_IN_3D = "The legs with their joint centres, axes and 95% regions"


class ViewLimbs(Step):
    """The results of the open subject and its other leg. Any trial can be played, and diagnostics are folded away."""

    _analysis = "leg"

    def _build(self) -> Sequence[w.Widget | None]:
        self._player, self._mends = Player(440, 520), Mends(self)
        self._trials = self._on_change(w.Dropdown(description="Show", **labelled(300)), lambda _: self._update())
        self._freshness, self._headline, self._numbers, self._warnings, self._rest = (w.HTML() for _ in range(5))
        self._figures: Figures | None = None
        self._shown: list[Result] = []
        self._played: object = None
        self._snapshot = Markup()
        left = w.VBox([self._player.stage(), self._player.legend], layout=w.Layout(flex="0 1 444px", min_width="0"))
        right = w.VBox(
            [self._trials, self._player.readout, self._numbers], layout=w.Layout(flex="1 1 340px", min_width="0")
        )
        self._leads_with_figures = view_of(self.bench.analysis).leads_with_figures
        figures = self._make_figures() if self._leads_with_figures else self._fold("Figures", self._make_figures)
        below = [self._warnings, self._mends.widget, self._rest, *[figures] * (not self._leads_with_figures)]
        if view_of(self.bench.analysis).map_parameters:
            below.append(self._fold("How sharp is the optimum?", lambda: ViewQMap(self.bench)))
        self._content = w.VBox([self._headline, *[figures] * self._leads_with_figures, row(left, right), *below])
        return [self._freshness, None, self._content]

    def _make_figures(self) -> w.Widget:
        self._figures, self._shown = Figures(self), []
        return self._figures.widget

    def _refresh(self) -> None:
        bench, results = self.bench, results_of(self.bench)
        show(self._content, results)
        if not results:
            self._freshness.value = notice("There is no result yet. Press Fit.")
            return
        is_stale = not all(bench._is_current(result.id) for result in results)
        self._freshness.value = notice(
            "Stale: an input has changed since this result. Fit again." * is_stale, "warning"
        )
        self._mends.offer(bench._limbs)
        trials = [("Standing", _STANDING)] + [
            (f"{part.trial}{f' ({result.side})' * (len(results) > 1)}", (limb, index))
            for limb, result in enumerate(results)
            for index, part in enumerate(result.trial_angles)
        ]
        first = (0, 0) if self._leads_with_figures else _STANDING
        offer(self._trials, trials, self._trials.value if tuple(trials) == self._trials.options else first)
        limb, trial = self._trials.value
        if self._played != (results, limb, trial):
            is_standing = (limb, trial) == _STANDING
            clip = standing_clip(results) if is_standing else view_of(bench.analysis).clip(results[limb], trial, None)
            self._player.load(clip, reframe=True)
            self._played = results, limb, trial
            show(self._numbers, is_standing or self._leads_with_figures)
        if results != self._shown:
            if not self._headline.value:
                self._page.reveal()
            self._shown = results
            self._headline.value = _markup.block(side_by_side.headline(results))
            self._numbers.value = _markup.block(side_by_side.numbers(results))
            self._warnings.value = _markup.block(side_by_side.warnings(results))
            self._rest.value = _markup.block(_advice(results, opened=False), side_by_side.diagnostics(results))
            self._snapshot = Markup() if self._leads_with_figures else _in_3d(results)
            if self._figures and self._leads_with_figures:
                self._figures.offer(figures_of(results))
            elif self._figures:
                self._figures.offer({_IN_3D: lambda: snapshot(standing_clip(results)), **figures_of(results)})

    def _picture(self) -> Sequence[str]:
        parts = self._freshness, self._headline, self._numbers, self._warnings
        above, headline, *below = (Markup(part.value) for part in parts)
        picture = self._figures.image if self._figures and self._leads_with_figures else self._snapshot
        return [above, headline, picture, *below] if results_of(self.bench) else []

    def _report(self) -> Sequence[str]:
        return report_of(results_of(self.bench))


def results_of(bench: Workbench) -> list[Result]:
    """Those of the open visit's limbs that have one, left first."""
    return [result for limb in bench._limbs if (result := bench._result_of(limb))]


def report_of(results: Sequence[Result]) -> list[str]:
    """All that the step shows, for a reader who cannot click."""
    if not results:
        return []
    remarks = side_by_side.warnings(results), _advice(results, opened=True), side_by_side.diagnostics(results)
    headline, numbers, figures = (
        side_by_side.headline(results),
        side_by_side.numbers(results),
        images(figures_of(results)),
    )
    if view_of(results[0].analysis).leads_with_figures:
        return [headline, numbers, *figures, *remarks]
    return [headline, _in_3d(results), numbers, *remarks, _markup.folded("Figures", Markup().join(figures))]


def _in_3d(results: Sequence[Result]) -> Markup:
    return image(snapshot(standing_clip(results)), _IN_3D)


def _advice(results: Sequence[Result], *, opened: bool) -> str:
    advice = side_by_side.advice(results)
    return _markup.folded("Why, and what would help", advice, opened=opened) if advice else ""
