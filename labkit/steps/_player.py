"""Play and scrub a clip in a 3D scene."""

from typing import Any

import ipywidgets as w
import numpy as np
from markupsafe import Markup

import labkit_widgets as views
from labkit import _markup
from labkit.figures._clip import Clip, camera_views
from labkit.results._result import shown
from labkit.steps._step import row

_UPDATES_A_SECOND = 15
_STEPS_A_SECOND = 5.0
_SYMBOLS = {"points": "●", "rings": "○", "lines": "━"}


class Player:
    """`scene`, `controls`, `readout` and `legend` are widgets for the step to lay out."""

    def __init__(self, width: int, height: int) -> None:
        self.scene = views.Scene(width, height)
        self.readout, self.legend = w.HTML(), w.HTML()
        self._play = w.Play(interval=1000 // _UPDATES_A_SECOND, repeat=True, show_repeat=False)
        self._slider = w.IntSlider(readout=False, layout=w.Layout(width=f"{width - 160}px"), tooltip="Frame")
        self.controls = w.HBox([self._play, self._slider])
        link = w.jslink((self._play, "value"), (self._slider, "value"))
        self._play.observe(lambda _: link.close(), "comm")  # a link is nobody's child, so it is closed along
        self._slider.observe(self._draw, "value")
        self._clip: Clip | None = None

    def beside(self, above: w.Widget, *below: w.Widget) -> w.Widget:
        """The scene, and next to it the readout and the legend between the given widgets."""
        panel = w.VBox([above, self.readout, self.legend, *below], layout=w.Layout(flex="1 1 260px", max_width="420px"))
        return row(w.VBox([self.scene, self.controls]), panel)

    def load(self, clip: Clip | None, *, reframe: bool) -> None:
        """Show a clip, or nothing. Without `reframe`, the camera and the frame stay as the user left them."""
        self._clip = None
        if clip is None:
            self.scene.keep_only(set())
            self.readout.value = self.legend.value = ""
            return
        frames = len(clip.time_s)
        rate = (frames - 1) / np.ptp(clip.time_s) if frames > 1 and clip.time_s.dtype.kind == "f" else _STEPS_A_SECOND
        self._play.max = self._slider.max = frames - 1
        self._play.step = max(round(rate / _UPDATES_A_SECOND), 1)
        self._play.interval = round(1000 * self._play.step / rate)
        self.scene.keep_only({layer.name for layer in clip.layers})
        if reframe:
            seen = np.isfinite(np.array(list(clip.readouts.values()))).all(axis=0)
            self._play.value = self._slider.value = int(seen.argmax())
            sparse = [layer.positions[:: max(frames // 50, 1)].reshape(-1, 3) for layer in clip.layers]
            content = np.concatenate(sparse) if clip.focus is None else clip.focus
            self.scene.set_views({name: (side, content) for name, side in camera_views(clip.side).items()})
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
        time = self._clip.time_s[frame].item()
        rows = [(name, shown(series[frame].item())) for name, series in self._clip.readouts.items()]
        heading = [self._clip.clock, f"{time:.2f}" if isinstance(time, float) else str(time)]
        self.readout.value = _markup.bare_block(_markup.table(heading, rows))
