"""An experiment: sliders beside a 3D scene or a figure that follows them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from labkit import _markup
from labkit._errors import LabkitError, suggest
from labkit._types import Array
from labkit.poses.transforms import unit
from labkit.report.plots.style import image, new_figure, png
from labkit.report.scene.clip import Clip, Layer, camera_views
from labkit.steps.player import Player
from labkit.steps.step import Panel, row

_SCENE = 450, 370
_PIXELS_PER_INCH = 80
_CONTROL = {"style": {"description_width": "185px"}, "layout": {"width": "430px"}}


@dataclass(frozen=True)
class Slider:
    title: str
    value: float
    low: float
    high: float
    step: float = 1

    def widget(self, live: bool) -> w.Widget:
        digits = len(f"{self.step:g}".partition(".")[2])
        limits = {"min": self.low, "max": self.high, "step": self.step, "readout_format": f".{digits}f"}
        return w.FloatSlider(self.value, description=self.title, continuous_update=live, **limits, **_CONTROL)

    def refusal(self, value: Any) -> str | None:
        usable = isinstance(value, int | float | np.number) and self.low <= value <= self.high
        return None if usable else f"a number from {self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Choice:
    title: str
    options: Sequence[str]

    @property
    def value(self) -> str:
        return self.options[0]

    def widget(self, live: bool) -> w.Widget:
        return w.Dropdown(description=self.title, options=self.options, **_CONTROL)

    def refusal(self, value: Any) -> str | None:
        return None if value in self.options else f"one of {', '.join(map(repr, self.options))}"


@dataclass(frozen=True, eq=False)
class View:
    """What an experiment shows for one setting. Layers with several frames can be played."""

    readouts: Mapping[str, float]
    layers: Sequence[Layer] = ()
    figure: Figure | None = None
    remark: str = ""
    extra: str = ""
    """HTML to show under the readouts"""


@dataclass(frozen=True, eq=False)
class Setup:
    draw: Callable[..., View]
    controls: Mapping[str, Slider | Choice]
    focus: Array | None
    """Points for the camera to frame, if there is a scene"""
    live: bool
    """Whether it is quick enough to follow a slider during a drag, which no figure is"""


def setup(
    focus: Array | None = None, *, slow: bool = False, **controls: Slider | Choice
) -> Callable[[Callable[..., View]], Setup]:
    """Make an experiment of a function that takes the controls' values by name."""
    return lambda draw: Setup(draw, controls, focus, live=focus is not None and not slow)


class Experiment(Panel):
    """`settings` are the values of the controls, and `readouts` the numbers shown for them."""

    def __init__(self, name: str, plan: Setup, settings: Mapping[str, float | str]) -> None:
        for key, value in settings.items():
            if key not in plan.controls:
                raise LabkitError(f"the experiment '{name}' has no setting '{key}'. {suggest(key, plan.controls)}")
            if wanted := plan.controls[key].refusal(value):
                raise LabkitError(f"{key} must be {wanted}, not {value!r}.")
        super().__init__([])
        self._name, self._plan = name, plan
        self._settings = {key: control.value for key, control in plan.controls.items()} | dict(settings)

    @property
    def settings(self) -> dict[str, float | str]:
        return dict(self._settings)

    @property
    def readouts(self) -> dict[str, float]:
        return dict(self._plan.draw(**self._settings).readouts)

    def _build(self) -> Sequence[w.Widget | None]:
        self._player = None if self._plan.focus is None else Player(*_SCENE)
        self._image = w.Image(format="png", layout=w.Layout(display="none", flex="0 0 auto", max_width="100%"))
        self._numbers, self._framed = w.HTML(), False
        self._controls = {key: control.widget(self._plan.live) for key, control in self._plan.controls.items()}
        for key, control in self._controls.items():
            control.value = self._settings[key]
            self._on_change(control, self._moved)
        panel = w.VBox([*self._controls.values(), self._numbers], layout=w.Layout(width="438px"))
        if self._player is None:
            return [row(self._image, panel), None]
        self._player.readout.layout.display = "none"
        parts = self._player.scene, self._player.controls, self._player.legend, self._player.readout
        return [row(w.VBox(parts, layout=w.Layout(width=f"{_SCENE[0] + 8}px")), panel), None, self._image]

    def _moved(self, _: object) -> None:
        self._settings = {key: control.value for key, control in self._controls.items()}
        self._update()

    def _refresh(self) -> None:
        view = self._plan.draw(**self._settings)
        self._numbers.value = _markup.block(*_words(view))
        if self._player:
            frames = np.arange(max(len(layer.positions) for layer in view.layers))
            self._player.controls.layout.display = None if len(frames) > 1 else "none"
            self._player.load(
                Clip(frames / 15, view.layers, {}, "right", focus=self._plan.focus), reframe=not self._framed
            )
            self._framed = True
        if view.figure:
            self._image.value = png(view.figure)
            self._image.layout.width = f"{view.figure.get_figwidth() * _PIXELS_PER_INCH:.0f}px"
            self._image.layout.display, self._image.layout.align_self = None, "flex-start"

    def _report(self) -> Sequence[str]:
        view = self._plan.draw(**self._settings)
        chosen = "; ".join(f"{self._plan.controls[key].title}: {value}" for key, value in self._settings.items())
        figures = [] if self._plan.focus is None else [_snapshot(view.layers, self._plan.focus)]
        figures += [view.figure] if view.figure else []
        pictures = [image(figure, f"The experiment {self._name}") for figure in figures]
        return [_markup.paragraph(f"{chosen}. In JupyterLab these are sliders."), *pictures, *_words(view)]

    def __repr__(self) -> str:
        return f"<Experiment: {self._name}>"


def _words(view: View) -> list[str]:
    def printed(value: float) -> str:
        if isinstance(value, int):
            return f"{value:,}"
        return f"{value:z.{2 if abs(value) < 10 else 1}f}" if np.isfinite(value) else "–"

    rows = [(name, printed(value)) for name, value in view.readouts.items()]
    table = _markup.table([], rows) if rows else ""
    return [table, view.extra, _markup.message(view.remark) if view.remark else ""]


def _snapshot(layers: Sequence[Layer], focus: Array) -> Figure:
    """The scene's first frame as its camera first sees it, without perspective."""
    back = unit(np.array(camera_views("right")["Oblique"]))
    right = unit(np.cross([0, 0, 1], back))
    onto = np.column_stack([right, np.cross(back, right)])
    figure = new_figure(7.0, 3.6)
    axes = figure.subplots()
    for layer in layers:
        flat = layer.at(0) @ onto
        if layer.kind == "lines":
            axes.add_collection(
                LineCollection(list(flat), colors=layer.colour, linewidths=layer.size / 2, label=layer.name)
            )
        else:
            fill = "none" if layer.kind == "rings" else layer.colour
            axes.plot(
                *flat.T, "o", color=layer.colour, markerfacecolor=fill, markersize=layer.size / 2, label=layer.name
            )
    low, high = (focus @ onto).min(axis=0), (focus @ onto).max(axis=0)
    low, high = low - 0.1 * (high - low), high + 0.1 * (high - low)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.axis("off")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    return figure
