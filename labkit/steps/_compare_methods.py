"""Step: watch Schwartz's sphere shrink onto its candidates, beside every other method's answer."""

from collections.abc import Sequence

import ipywidgets as w
from markupsafe import Markup
from matplotlib.figure import Figure

from labkit import _markup
from labkit.analyses.functional.result import FunctionalResult
from labkit.figures import cost_map
from labkit.report.plots.style import image
from labkit.report.views.functional import shrinking_sphere_clip
from labkit.steps._figures import save_buttons
from labkit.steps.player import Player
from labkit.steps.step import Step, freshness, labelled, notice, offer


class CompareMethods(Step):
    """The helical axes, the candidates and the shrinking sphere of a functional result in 3D, and its cost maps."""

    _analysis = "functional"

    def _build(self) -> Sequence[w.Widget | None]:
        self._player = Player(480, 440)
        self._joint = self._on_change(w.Dropdown(description="Joint", **labelled(180)), lambda _: self._update())
        self._freshness, self._maps, self._remark = w.HTML(), w.HTML(), w.HTML()
        self._loaded: tuple[object, object] = None, None
        self._content = w.VBox(
            [self._player.beside(self._joint, self._remark), self._maps, save_buttons(self, self._figure)]
        )
        return [self._freshness, None, self._content]

    def _refresh(self) -> None:
        result = self.bench.result
        self._freshness.value = freshness(self.bench)
        self._content.layout.display = None if isinstance(result, FunctionalResult) else "none"
        if not isinstance(result, FunctionalResult):
            return
        names = list(result.methods)
        offer(self._joint, names, self._joint.value if self._joint.value in names else names[0])
        if result is not self._loaded[0]:
            self._maps.value = _markup.block(*self._report())
        if (result, self._joint.value) != self._loaded:
            clip = shrinking_sphere_clip(result, self._joint.value)
            self._remark.value = notice("" if clip else "This joint turns too little to have helical axes.", "warning")
            self._player.load(clip, reframe=True)
        self._loaded = result, self._joint.value

    def _figure(self) -> tuple[str, Figure] | None:
        result = self.bench.result
        return ("Cost map", cost_map(result)) if isinstance(result, FunctionalResult) else None

    def _picture(self) -> Sequence[str]:
        return [Markup(self._maps.value)]

    def _report(self) -> Sequence[str]:
        result = self.bench.result
        return (
            [image(cost_map(result), "The residual around each centre")] if isinstance(result, FunctionalResult) else []
        )
