"""What a step asks of the page around it."""

import ipywidgets as w
import traitlets

from labkit_widgets._scripted import Scripted, script_beside


class _Channel(w.Widget):
    reveal = traitlets.Unicode().tag(sync=True)
    """'heading' or 'step', until the page has scrolled there"""


class Page(Scripted):
    """Shows nothing. It saves the notebook once its outputs have changed, so that a reload finds them again."""

    _esm = script_beside(__file__)

    def __init__(self) -> None:
        super().__init__(channel=_Channel(), layout=w.Layout(display="none"))

    def save_notebook(self) -> None:
        self.channel.send({"do": "save"})

    def reveal(self, *, with_heading: bool = True) -> None:
        """Scroll to the widgets around this one or to the cell above them, once the cells have run."""
        self.channel.reveal = "heading" if with_heading else "step"

    def download(self, name: str, content: bytes) -> None:
        """Hand a file to the browser."""
        self.channel.send({"do": "download", "name": name}, [content])
