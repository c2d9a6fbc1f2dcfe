"""Step: the answer for every limb of the open visit. A sentence, the legs in 3D, and the numbers side by side."""

from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as w
import numpy as np
from markupsafe import Markup

import labkit_widgets as views
from labkit import _markup
from labkit._types import Array
from labkit.analyses.result import Result, label
from labkit.report import side_by_side
from labkit.report.plots.style import image
from labkit.report.scene.clip import Clip
from labkit.report.scene.snapshot import snapshot
from labkit.report.scene.standing import standing_clip
from labkit.report.view import view_of
from labkit.steps._compare_methods import CompareMethods
from labkit.steps._explore_envelope import ExploreEnvelope
from labkit.steps._figures import Figures, figures_of, images
from labkit.steps._mends import Mends
from labkit.steps._plan_protocol import PlanProtocol
from labkit.steps._view_q_map import ViewQMap, parameters_of
from labkit.steps._workbench import Workbench
from labkit.steps.player import Player
from labkit.steps.step import STALE, Panel, Step, labelled, notice, offer, row, show

_STANDING = (0, -1)
_IN_3D = "The legs with their joint centres, axes and 95% regions"
_Q_MAP = "How sharp is the optimum? (Q map)"
_CLICKABLE_MM = 32.0
_MORE: dict[str, dict[str, Callable[[Workbench], Panel]]] = {
    "ankle": {"Plan a protocol": lambda _: PlanProtocol()},
    "functional": {"How sure is each method?": CompareMethods},
    "hip_knee": {"What cannot be fitted": ExploreEnvelope},
}
"""What a method has to show beyond its result, by the title of each fold"""


class ViewLimbs(Step):
    """The results of the open subject and its other leg. Any trial can be played, and diagnostics are folded away.

    A click on a joint opens its Q map.
    """

    _analysis = "leg"

    def _build(self) -> Sequence[w.Widget | None]:
        self._player = Player(440, 500, self._action(self._open_q_map))
        self._mends = Mends(self)
        self._joints: dict[str, tuple[str, str]] = {}
        """The limb and the joint of each point that can be clicked"""
        self._trials = self._on_change(w.Dropdown(description="Show", **labelled(300)), lambda _: self._update())
        self._freshness, self._headline, self._numbers, self._warnings, self._rest = (w.HTML() for _ in range(5))
        self._figures: Figures | None = None
        self._shown: list[Result] = []
        self._played: object = None
        self._snapshot = Markup()
        left = w.VBox([self._player.stage(), self._player.legend], layout=w.Layout(flex="0 1 444px", min_width="0"))
        self._invitation = w.HTML()
        right = w.VBox(
            [row(self._trials, self._invitation), self._player.readout, self._numbers],
            layout=w.Layout(flex="1 1 340px", min_width="0"),
        )
        self._leads_with_figures = view_of(self.bench.analysis).leads_with_figures
        figures = self._make_figures() if self._leads_with_figures else self._fold("Figures", self._make_figures)
        above = [self._headline, figures] if self._leads_with_figures else [self._headline]
        below = [self._warnings, self._mends.widget, self._rest]
        if not self._leads_with_figures:
            below.append(figures)
        self._q_map = ViewQMap(self.bench) if view_of(self.bench.analysis).map_parameters else None
        self._q_map_fold = self._fold(_Q_MAP, lambda: self._q_map)
        show(self._q_map_fold, self._q_map)
        more = [self._fold(title, partial(make, self.bench)) for title, make in self._more.items()]
        self._content = w.VBox([*above, row(left, right), *below, self._q_map_fold])
        return [self._freshness, None, self._content, *more]

    @property
    def _more(self) -> dict[str, Callable[[Workbench], Panel]]:
        return _MORE.get(self.bench.analysis, {})

    def _open_q_map(self, clicked: str) -> None:
        if self._q_map is not None:
            limb, joint = self._joints[clicked]
            self._q_map._choose_joint(limb, joint)
            self._q_map_fold.selected_index = 0
            self.bench.select(limb)
            self._q_map._page.reveal(with_heading=False)

    def _make_figures(self) -> w.Widget:
        self._figures, self._shown = Figures(self), []
        return self._figures.widget

    def _refresh(self) -> None:
        bench, results = self.bench, results_of(self.bench)
        show(self._content, results)
        if not results:
            self._freshness.value = notice("There is no result yet. Press Fit.")
            return
        current = [result for result in results if bench._is_current(result.id)]
        self._freshness.value = notice("" if len(current) == len(results) else STALE, "warning")
        self._mends.offer(current)
        trials = [("Standing", _STANDING)] if _can_stand(results) else []
        for limb, result in enumerate(results):
            side = f" ({result.side})" if len(results) > 1 else ""
            trials += [(part.trial + side, (limb, index)) for index, part in enumerate(result.trial_angles)]
        first = (0, 0) if self._leads_with_figures else trials[0][1]
        offer(self._trials, trials, self._trials.value if tuple(trials) == self._trials.options else first)
        limb, trial = self._trials.value
        if self._played != (results, limb, trial):
            is_standing = (limb, trial) == _STANDING
            clip = standing_clip(results) if is_standing else view_of(bench.analysis).clip(results[limb], trial, None)
            self._player.load(clip, reframe=True)
            self._played = results, limb, trial
            self._offer_joints(results if is_standing and self._q_map else [])
            show(self._numbers, is_standing or self._leads_with_figures or not _can_stand(results))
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
                self._figures.offer({**figures_of(results), _IN_3D: lambda: snapshot(_first_clip(results))})

    def _offer_joints(self, results: Sequence[Result]) -> None:
        """Let each joint of the standing legs be clicked."""
        places = {}
        self._joints = {}
        for result in results:
            for joint, place in _joint_places(result).items():
                name = f"{label(result.side or '')} {joint}: click for its Q map".strip()
                self._joints[name] = result.id, joint
                places[name] = results[0].view_axes @ place
        has_map = bool(places) and any(len(parameters_of(result)) > 1 for result in results)
        hint = Markup('<span class="faint">Click a joint for its Q map.</span>')
        self._invitation.value = _markup.block(hint) if has_map else ""
        if isinstance(self._player.scene, views.PointPicker):
            self._player.scene.set_spheres(places, _CLICKABLE_MM, visible=False)

    def _picture(self) -> Sequence[str]:
        parts = self._freshness, self._headline, self._numbers, self._warnings
        above, headline, *below = (Markup(part.value) for part in parts)
        picture = self._figures.image if self._figures and self._leads_with_figures else self._snapshot
        return [above, headline, picture, *below] if results_of(self.bench) else []

    def _report(self) -> Sequence[str]:
        bench = self.bench
        parts = report_of(results_of(bench))
        if parts and bench.analysis not in ("leg", "gait"):  # a single method's page is for exploring it
            more = {_Q_MAP: ViewQMap, **self._more} if view_of(bench.analysis).map_parameters else self._more
            for title, make in more.items():
                if isinstance(step := make(bench), Step):
                    parts += [_markup.heading(title), *step._report()]
        return parts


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


def _can_stand(results: Sequence[Result]) -> bool:
    """Whether they are of legs, and not of any two segments."""
    return any(map(_joint_places, results))


def _joint_places(result: Result) -> dict[str, Array]:
    """Where the hip, the knee and the ankle are, of those that a result has."""
    axes = {"knee": "knee", "ankle": "talocrural"}
    places = {joint: result.axes[axis].point for joint, axis in axes.items() if axis in result.axes}
    centres = {joint: f"{joint}_centre" for joint in ("hip", "knee", "ankle")}
    places |= {joint: result.points[centre] for joint, centre in centres.items() if centre in result.points}
    return {joint: place for joint, place in places.items() if np.isfinite(place).all()}


def _first_clip(results: Sequence[Result]) -> Clip:
    if _can_stand(results):
        return standing_clip(results)
    return view_of(results[0].analysis).clip(results[0], 0, None)


def _in_3d(results: Sequence[Result]) -> Markup:
    return image(snapshot(_first_clip(results)), _IN_3D)


def _advice(results: Sequence[Result], *, opened: bool) -> str:
    advice = side_by_side.advice(results)
    return _markup.folded("Why, and what would help", advice, opened=opened) if advice else ""
