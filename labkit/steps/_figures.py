"""A result's figures, one at a time, and buttons that save them."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import ipywidgets as w
from markupsafe import Markup
from matplotlib.figure import Figure

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import relative_name, write_atomically
from labkit.analyses.result import Result
from labkit.report.plots.saving import FORMATS, figure_file
from labkit.report.plots.style import image
from labkit.report.view import view_of
from labkit.steps.step import Step, labelled, notice, offer, row

Drawings = Mapping[str, Callable[[], Figure | None]]
"""What draws each figure, by its description"""


def figures_of(results: Sequence[Result]) -> Drawings:
    """Those of one result, or of a visit's limbs: first the figures that show them together."""
    view = view_of(results[0].analysis)
    drawings = {title: partial(draw, results) for title, draw in view.together.items()}
    for title, draw in view.figures.items():
        for result in results if title not in view.together else ():
            drawings[f"{title} ({result.side})" if len(results) > 1 else title] = partial(draw, result)
    return drawings


def images(drawings: Drawings) -> list[str]:
    """Every figure that has something to show, as HTML."""
    return [image(figure, title) for title, draw in drawings.items() if (figure := draw())]


class Figures:
    """`figure` is the one on show, and `image` its HTML.

    A saved file's name starts with what `subject` gives. An `overlay` is stretched over the picture.
    """

    def __init__(
        self,
        step: Step,
        subject: Callable[[], str] | None = None,
        *,
        beside: Sequence[w.Widget] = (),
        overlay: w.Widget | None = None,
    ) -> None:
        self.figure: Figure | None = None
        self.image = Markup()
        self._step = step
        self._drawings: Drawings = {}
        self._titles = w.Dropdown(description="Figure", **labelled(290 if beside else 440))
        step._on_change(self._titles, self._choose)
        self._view = w.HTML()
        picture = w.Box([self._view, overlay] if overlay else [self._view])
        picture.add_class("labkit-picture")
        saving = save_buttons(step, lambda: (self._titles.value, self.figure) if self.figure else None, subject)
        self.widget = w.VBox([row(self._titles, *beside, saving), picture])

    def offer(self, drawings: Drawings) -> None:
        """Show the figure of the same title as before, or else the first. Call this only while the step refreshes."""
        self._drawings = drawings
        offer(self._titles, list(drawings), next((t for t in [self._titles.value, *drawings] if t in drawings), None))
        self._draw()

    def _choose(self, _: object) -> None:
        self._draw()
        self._step._update()

    def _draw(self) -> None:
        self.figure = self._drawings[self._titles.value]() if self._drawings else None
        self.image = image(self.figure, self._titles.value) if self.figure else Markup()
        self._view.value = _markup.block(self.image) if self.figure else notice("This result has nothing to show here.")


def save_buttons(
    step: Step, shown: Callable[[], tuple[str, Figure] | None], subject: Callable[[], str] | None = None
) -> w.Widget:
    """A button for each format. The file goes to `results/<id>/figures/`, and to the browser's downloads."""
    outcome = w.Label()

    def save(form: str) -> None:
        if (titled := shown()) is None:
            raise LabkitError("There is no figure to save.")
        title = f"{subject() if subject else step.bench.analysis} {titled[0]}"
        name = re.sub(r"\W+", "_", title.lower()).strip("_") + f".{form}"
        folder, content = step.bench.study_file.parent, figure_file(titled[1], form)
        write_atomically(path := folder / "results" / step.bench.subject.id / "figures" / name, content)
        step._page.download(name, content)
        outcome.value = f"Saved in {relative_name(path.parent, folder)}"

    buttons = [step._button(f.upper(), partial(save, f), icon="download", tooltip=FORMATS[f]) for f in FORMATS]
    return row(*buttons, outcome)
