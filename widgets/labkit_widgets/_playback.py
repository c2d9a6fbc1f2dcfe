"""A play button and a slider that move a scene's layers inside the browser, without waiting for the kernel.

Any trip to the kernel feels the network. The frames are fetched in pieces once the user plays or scrubs.
"""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as w
import numpy as np
import traitlets

from labkit_widgets._scene import Array, Scene, drawable
from labkit_widgets._scripted import Scripted, script_beside

_REEL_FRAMES = 256
_REEL_BYTES = 2**20

Layers = Sequence[tuple[w.Widget, Array]]


class _Channel(w.Widget):
    take = traitlets.Dict().tag(sync=True)
    frame = traitlets.Int().tag(sync=True)
    """Where the slider last came to rest"""


class Playback(Scripted):
    """A take brings only one frame along. The browser asks for the others, in reels, once the user moves it."""

    _esm = script_beside(__file__)

    def __init__(self, scene: Scene, caption: w.HTML, width: int) -> None:
        super().__init__(channel=_Channel(), layout=w.Layout(width=f"{width}px", max_width="100%"))
        self._targets = {"world": scene._world.model_id, "caption": caption.model_id}
        self._takes = self._jumps = 0
        self._source: tuple[dict[str, Any], Layers, Callable[[int], str]] | None = None
        self.channel.on_msg(self._send_reel)

    def load(self, layers: Layers, text: Callable[[int], str], frames: int, rate: float, start: int | None) -> None:
        """Play layers of the scene, each with its positions or pose in every frame, or in one if it stands still.

        `text` gives the caption's HTML for a frame. Without a `start`, the slider stays where it is.
        """
        self._takes += 1
        self._jumps += start is not None
        frame = min(self.channel.frame, frames - 1) if start is None else start
        moving = [layer for layer in layers if len(layer[1]) > 1]
        positions = _packed(moving, [frame])
        take = self._targets | {
            "number": self._takes,
            "jumps": self._jumps,
            "frames": frames,
            "rate": rate,
            "reel": min(max(_REEL_BYTES // max(len(positions), 1), 1), _REEL_FRAMES),
            "layers": [{"id": layer.model_id, "moves": len(path) > 1} for layer, path in layers],
            "still": _packed([layer for layer in layers if len(layer[1]) == 1], [0]),
            "frame": frame,
            "positions": positions,
            "text": str(text(frame)),
        }
        self._source = take, moving, text
        with self.channel.hold_sync():
            self.channel.take, self.channel.frame = take, frame

    def clear(self) -> None:
        self._source, self.channel.take = None, {}

    def _send_reel(self, _: object, request: dict[str, int], __: object) -> None:
        if (source := self._source) is None or request["take"] != source[0]["number"]:
            return
        take, moving, text = source
        frames = range(take["frames"])[request["reel"] * take["reel"] :][: take["reel"]]
        self.channel.send(request | {"texts": [str(text(frame)) for frame in frames]}, [_packed(moving, frames)])


def _packed(layers: Layers, frames: Sequence[int]) -> bytes:
    """Frame after frame, each with the numbers of one layer after the other."""
    parts = [drawable(path[np.minimum(frames, len(path) - 1)]).reshape(len(frames), -1) for _, path in layers]
    return np.hstack(parts).tobytes() if parts else b""
