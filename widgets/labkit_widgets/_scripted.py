"""Widgets with a script of their own, which talks to the kernel through a plain widget.

If a busy page takes over two seconds to start an anywidget, that one still appears, but never hears the kernel again.
"""

from pathlib import Path

import anywidget
import ipywidgets as w
import traitlets

_CONNECT = 'const connect = (model) => model.widget_manager.get_model(model.get("channel").replace("IPY_MODEL_", ""));'


class Scripted(anywidget.AnyWidget):
    """State and messages go through `channel`, whose model the script gets from `connect(model)`."""

    channel = traitlets.Instance(w.Widget).tag(sync=True, **w.widget_serialization)


def script_beside(module: str) -> str:
    """The script in the .js file that is named like a module's file."""
    return f"{_CONNECT}\n{Path(module).with_suffix('.js').read_text(encoding='utf-8')}"
