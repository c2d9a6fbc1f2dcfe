"""Step: see why the tibia's orientation cannot be fitted."""

from collections.abc import Sequence

import ipywidgets as w

from labkit import _markup
from labkit.figures import unidentifiability
from labkit.fits import KneeEnvelope
from labkit.report.plots.style import image
from labkit.report.views.knee_envelope import envelope_clip
from labkit.steps.player import Player
from labkit.steps.step import Step, labelled


class ExploreEnvelope(Step):
    """The knee's envelope and the region of unidentifiability, with sliders. It needs no recording."""

    _analysis = "hip_knee"

    def _build(self) -> Sequence[w.Widget | None]:
        self._player = Player(560, 440)
        self._sliders = [
            w.FloatSlider(
                value,
                min=low,
                max=high,
                step=step,
                description=title,
                readout_format=".1f",
                continuous_update=False,
                **labelled(380),
            )
            for title, value, low, high, step in (
                ("Tilt χ (°)", 4, 0, 15, 0.5),
                ("Femur (mm)", 400, 250, 550, 10),
                ("Flexion (°)", -45, -125, -5, 5),
            )
        ]
        for slider in self._sliders:
            self._on_change(slider, lambda _: self._update())
        self._figure = w.HTML()
        self._drawn: list[float] = []
        return [self._player.beside(w.VBox(self._sliders)), None, self._figure]

    def _refresh(self) -> None:
        tilt, femur, flexion = chosen = [slider.value for slider in self._sliders]
        if chosen != self._drawn:
            envelope = KneeEnvelope(tilt, femur)
            self._player.load(envelope_clip(envelope, flexion), reframe=not self._drawn)
            self._figure.value = _markup.block(_picture(envelope, flexion))
            self._drawn = chosen

    def _report(self) -> Sequence[str]:
        return [_picture(KneeEnvelope(), -45)]


def _picture(envelope: KneeEnvelope, flexion: float) -> str:
    return image(unidentifiability(envelope, flexion), "The region of unidentifiability")
