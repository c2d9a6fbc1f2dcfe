"""An upload button that sends a file in pieces.

ipywidgets' own sends it as one websocket message, which most servers drop without a word above about 10 MB.
"""

from collections.abc import Callable
from typing import Any

import anywidget
import traitlets

_SCRIPT = """
const PIECE = 2 * 1024 * 1024;

export default {
  render({ model, el }) {
    const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
    const button = Object.assign(document.createElement("button"), { textContent: "Upload" });
    button.className = "jupyter-widgets jupyter-button widget-button widget-upload";
    button.style.width = "90px";
    let file = null;

    async function send(offset) {
      const { name, size } = file;
      try {
        if (size > model.get("limit")) throw new Error(`it is larger than ${model.get("limit") / 2 ** 30} GB`);
        const piece = await file.slice(offset, offset + PIECE).arrayBuffer();
        button.textContent = `${Math.floor((100 * offset) / Math.max(size, 1))}%`;
        model.send({ name, size, offset }, undefined, [piece]);
      } catch (error) {
        model.send({ name, problem: error.message });
      }
    }

    button.onclick = () => input.click();
    input.onchange = () => {
      file = input.files[0];
      input.value = "";
      if (file) send(0);
    };
    model.on("msg:custom", ({ next }) => {
      if (file && next !== undefined) return send(next);
      file = null;
      button.textContent = "Upload";
    });
    el.append(button, input);
  },
};
"""


class Uploader(anywidget.AnyWidget):
    """Calls `on_upload` with a file's name and content, or `on_refuse` with its name and the reason."""

    _esm = _SCRIPT
    limit = traitlets.Int().tag(sync=True)

    def __init__(
        self, on_upload: Callable[[str, bytes], None], on_refuse: Callable[[str, str], None], limit: int
    ) -> None:
        super().__init__(limit=limit)
        self._on_upload, self._on_refuse = on_upload, on_refuse
        self._received = bytearray()
        self.on_msg(self._take)

    def _take(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if message.get("offset") == 0:
            self._received.clear()
        problem = message.get("problem") or ("a piece went missing" * (message["offset"] != len(self._received)))
        if not problem:
            self._received += b"".join(buffers)
            if len(self._received) < message["size"]:
                self.send({"next": len(self._received)})
                return
        content, self._received = bytes(self._received), bytearray()
        self.send({})
        if problem:
            self._on_refuse(message["name"], problem)
        else:
            self._on_upload(message["name"], content)
