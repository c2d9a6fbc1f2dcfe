"""Play and scrub a clip in a 3D scene."""

from typing import Any

import ipywidgets as w
import numpy as np
from markupsafe import Markup

from labkit import _markup
from labkit.figures._clip import Clip, camera_views
from labkit.results._result import shown
from labkit_widgets import Scene

_UPDATES_A_SECOND = 15
_SYMBOLS = {"points": "●", "rings": "○", "lines": "━"}


class Player:
    """`scene`, `controls`, `readout` and `legend` are widgets for the step to lay out."""

    def __init__(self, width: int, height: int) -> None:
        self.scene = Scene(width, height)
        self.readout, self.legend = w.HTML(), w.HTML()
        self._play = w.Play(interval=1000 // _UPDATES_A_SECOND, repeat=True, show_repeat=False)
        self._slider = w.IntSlider(readout=False, layout=w.Layout(width=f"{width - 90}px"), tooltip="Frame")
        self.controls = w.HBox([self._play, self._slider])
        self._link = w.jslink((self._play, "value"), (self._slider, "value"))
        self._slider.observe(self._draw, "value")
        self._clip: Clip | None = None

    def load(self, clip: Clip, *, reframe: bool) -> None:
        """Show a clip. Without `reframe`, the camera and the frame stay as the user left them."""
        self._clip = None
        frames = len(clip.time_s)
        rate = (frames - 1) / np.ptp(clip.time_s) if frames > 1 else 1.0
        self._play.max = self._slider.max = frames - 1
        self._play.step = max(round(rate / _UPDATES_A_SECOND), 1)
        self._play.interval = round(1000 * self._play.step / rate)
        self.scene.keep_only({layer.name for layer in clip.layers})
        if reframe:
            seen = np.isfinite(np.array(list(clip.readouts.values()))).all(axis=0)
            self._play.value = self._slider.value = int(seen.argmax())
            sparse = [layer.positions[:: max(frames // 50, 1)].reshape(-1, 3) for layer in clip.layers]
            self.scene.set_views(
                {name: (side, np.concatenate(sparse)) for name, side in camera_views(clip.side).items()}
            )
        entries = (
            Markup(
                '<span style="white-space:nowrap"><span style="color:{};background:#f5f6f8">{}</span> {}</span> &ensp;'
            ).format(layer.colour, _SYMBOLS[layer.kind], layer.name)
            for layer in clip.layers
            if not layer.name.startswith("_")
        )
        self.legend.value = _markup.block(*entries)
        self._clip = clip
        self._draw()

    def close(self) -> None:
        self._link.close()

    def _draw(self, _: Any = None) -> None:
        if self._clip is None:
            return
        frame = self._slider.value
        for layer in self._clip.layers:
            if layer.kind == "lines":
                self.scene.set_lines(layer.name, layer.at(frame), layer.colour, layer.size)
            else:
                self.scene.set_points(
                    layer.name, layer.at(frame), layer.colour, layer.size, hollow=layer.kind == "rings"
                )
        numbers = [shown(float(series[frame])) for series in self._clip.readouts.values()]
        cells = [[f"{self._clip.time_s[frame]:.2f}", *numbers]]
        self.readout.value = _markup.block(_markup.table(["Time (s)", *self._clip.readouts], cells))
