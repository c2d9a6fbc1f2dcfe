"""Play and scrub a clip in a 3D scene."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w
import numpy as np
from markupsafe import Markup

import labkit_widgets as views
from labkit import _markup
from labkit.analyses.result import shown
from labkit.report.scene.clip import FLOOR, Clip, Layer, camera_views
from labkit.steps.step import row, show

_STEPS_A_SECOND = 5.0
_SYMBOLS = {"points": "●", "rings": "○", "lines": "━", "solid": "■"}
_ENTRY = Markup('<span style="white-space:nowrap"><span style="color:{};text-shadow:0 0 1px #fff">{}</span> {}</span> ')


class Player:
    """`scene`, `controls`, `readout` and `legend` are widgets for the step to lay out."""

    def __init__(self, width: int, height: int, on_pick: Callable[[str], None] | None = None) -> None:
        """With `on_pick`, the scene is a `PointPicker`."""
        self.scene: views.Scene = views.PointPicker(on_pick, width, height) if on_pick else views.Scene(width, height)
        self.readout, self.legend = w.HTML(), w.HTML()
        self.controls = views.Playback(self.scene, self.readout, width)

    def stage(self) -> w.Widget:
        """The scene with its controls below it."""
        return w.VBox([self.scene, self.controls], layout=w.Layout(flex="0 1 auto", max_width="100%"))

    def beside(self, above: w.Widget, *below: w.Widget) -> w.Widget:
        """The scene, and next to it the readout and the legend between the given widgets."""
        panel = w.VBox([above, self.readout, self.legend, *below], layout=w.Layout(flex="1 1 260px", max_width="420px"))
        return row(self.stage(), panel)

    def load(self, clip: Clip | None, *, reframe: bool, caption: Callable[[int], str] | None = None) -> None:
        """Show a clip, or nothing. Without `reframe`, the camera and the frame stay as the user left them.

        `caption` gives the HTML of the `readout` for a frame, in place of the table of the clip's numbers.
        """
        if clip is None:
            self.controls.clear()
            self.scene.keep_only(set())
            self.legend.value = ""
            return
        frames = len(clip.time_s)
        rate = (frames - 1) / np.ptp(clip.time_s) if frames > 1 and clip.time_s.dtype.kind == "f" else _STEPS_A_SECOND
        named = {layer.name: layer for layer in clip.layers}
        self.scene.keep_only(set(named))
        show(self.controls, frames > 1)
        start = None
        if reframe:
            start = clip.first_whole_frame()
            outlines = [layer.extent() for layer in clip.layers if layer.name != FLOOR]
            content = np.concatenate(outlines) if clip.focus is None else clip.focus
            directions = camera_views(clip.side)
            close_ups = {name: (directions["Oblique"], points) for name, points in clip.close_ups.items()}
            self.scene.set_views({name: (side, content) for name, side in directions.items()} | close_ups)
        entries = (
            _ENTRY.format(layer.colour, _SYMBOLS[layer.kind], layer.name)
            for layer in clip.layers
            if not layer.name.startswith("_")
        )
        self.legend.value = _markup.block(Markup("&ensp;").join(entries))
        layers = [(self._room_for(layer), layer.positions) for layer in named.values()]
        self.controls.load(layers, caption or partial(_readout, clip), frames, float(rate), start)

    def _room_for(self, layer: Layer) -> w.Widget:
        if (shape := layer.shape) is not None:
            return self.scene.solid(layer.name, shape.vertices, shape.normals, shape.triangles, layer.colour)
        look = layer.name, layer.positions.shape[1], layer.colour, layer.size
        if layer.kind == "lines":
            return self.scene.lines(*look)
        return self.scene.points(*look, hollow=layer.kind == "rings")


def _readout(clip: Clip, frame: int) -> str:
    if not clip.readouts:
        return ""
    time = clip.time_s[frame].item()
    rows = [(name, shown(series[frame].item())) for name, series in clip.readouts.items()]
    heading = [clip.clock, f"{time:.2f}" if isinstance(time, float) else str(time)]
    return _markup.bare_block(_markup.table(heading, rows))
