"""Step: map the fit error over two parameters, and look at the axes of any point on the map."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as w

import labkit_widgets as views
from labkit._errors import LabkitError
from labkit.analyses.result import Result
from labkit.fits import QMap
from labkit.quality.labels import label, parameter_label
from labkit.report.plots.q_map import draw_q_map, q_map_figure, q_map_labels
from labkit.report.plots.style import VERMILION, image
from labkit.report.view import view_of
from labkit.steps._figures import save_buttons
from labkit.steps._task import Task
from labkit.steps._workbench import Source
from labkit.steps.player import Player
from labkit.steps.step import Step, fade, freshness, labelled, notice, offer, row

_COARSE_SIZE = 5
_TITLE = "The fit error over two parameters"
_NOTHING_FITTED = "No calibration movement was fitted, so there is no fit error to map."
_HOW_TO_READ = (
    "At each point two parameters are held and the others are fitted again. Along a flat valley, very different joints "
    "explain the markers almost equally well. Click the map to see the joint of that point."
)
_PARAMETERS_OF = {"hip": ("hip_",), "knee": ("knee_", "femur_"), "ankle": ("subtalar_", "talocrural_")}
"""How the names of each joint's parameters start"""


def parameters_of(result: Result) -> list[str]:
    """What a Q map can vary in a result."""
    own = getattr(result, "_map_parameters", None)
    return own() if own else list(view_of(result.analysis).map_parameters)


class ViewQMap(Step):
    """A Q map of the result over `x` and `y`, with `size` points a side. `q_map` is the one on show."""

    def __init__(
        self, source: Source = None, x: str | None = None, y: str | None = None, size: int | None = None
    ) -> None:
        super().__init__(source)
        self._view = view_of(self.bench.analysis)
        if not self._view.map_parameters:
            raise LabkitError(f"the {self.bench.analysis} analysis has no Q map.")
        self._choice: dict[str, Any] = {
            "x": x or self._view.map_parameters[0],
            "y": y or self._view.map_parameters[1],
            "size": size or self._view.map_size,
        }
        self._is_default = x is None and y is None
        self._made: tuple[object, QMap[Any]] | None = None
        self._rough: tuple[object, QMap[Any]] | None = None
        self._tried: object = None

    @property
    def q_map(self) -> QMap[Any] | None:
        result = self._wanted[0]
        if result is None:
            return None
        if self._made is None or self._made[0] != self._wanted:
            self._made = self._wanted, result.q_map(**self._choice)
        return self._made[1]

    @property
    def _wanted(self) -> tuple[Any, dict[str, Any]]:
        """The result and the choice of map. The result is None if it has nothing to vary."""
        result, names = self.bench.result, self._parameters
        if result and len(names) > 1 and self._is_default and not {self._choice["x"], self._choice["y"]} <= set(names):
            self._choice |= {"x": names[0], "y": names[1]}
        return result if len(names) > 1 else None, dict(self._choice)

    @property
    def _parameters(self) -> list[str]:
        return parameters_of(self.bench.result) if self.bench.result else list(self._view.map_parameters)

    def _map_if_ready(self) -> QMap[Any] | None:
        """The map that is wanted, or a coarse one meanwhile. Making them is started here, but only once."""
        result, choice = wanted = self._wanted

        def make(size: int, done: Callable[[QMap[Any]], None]) -> None:
            self._task.start(lambda progress: result.q_map(**choice | {"size": size}, progress=progress), done)

        def keep(q_map: QMap[Any]) -> None:
            self._made = wanted, q_map
            self._update()

        def refine(q_map: QMap[Any]) -> None:
            self._rough = wanted, q_map
            make(choice["size"], keep)
            self._update()

        if result is None or (self._made and self._made[0] == wanted):
            self._task.drop()
        elif self._tried != wanted:
            self._tried = wanted
            make(*((_COARSE_SIZE, refine) if choice["size"] > _COARSE_SIZE else (choice["size"], keep)))
        return next((made[1] for made in (self._made, self._rough) if made and made[0] == wanted), None)

    def _build(self) -> Sequence[w.Widget | None]:
        self._controls = {
            "x": w.Dropdown(description="Across", **labelled(270)),
            "y": w.Dropdown(description="Up", **labelled(250)),
            "size": w.Dropdown(
                description="Points a side",
                options=sorted({11, 21, 41, self._choice["size"]}),
                value=self._choice["size"],
                **labelled(160),
            ),
        }
        for control in self._controls.values():
            self._on_change(control, self._choose)
        self._task = Task(self)
        self._again = self._button("Make the map", self._choose, icon="play")
        self._map = views.ClickableFigure(self._action(self._click), (5.0, 4.2))
        self._player = Player(380, 350)
        self._freshness, self._caption = w.HTML(), w.HTML()
        self._drawn: QMap[Any] | None = None
        self._loaded: tuple[object, object] = None, None
        self._image = ""
        saving = save_buttons(self, lambda: ("Q map", q_map_figure(self._drawn)) if self._drawn else None)
        self._content = w.VBox([row(self._map, self._player.stage()), self._player.legend, self._caption, saving])
        self._hidden = w.Box([self._player.readout], layout=w.Layout(display="none"))
        self._limb = w.Label(style={"font_weight": "bold"})
        controls = row(self._limb, *self._controls.values(), self._task.widget, self._again)
        return [self._freshness, controls, None, self._content, self._hidden]

    def _choose(self, _: object = None) -> None:
        chosen = {name: control.value for name, control in self._controls.items()}
        if chosen["x"] == chosen["y"]:  # taking the other side's parameter exchanges the two
            chosen |= {"x": self._choice["y"], "y": self._choice["x"]}
        self._choice, self._tried = chosen, None
        self.bench._show_model(None)

    def _choose_joint(self, limb: str, joint: str) -> None:
        """Map the first two parameters of a limb's joint at the next redraw, if it has two."""
        result = self.bench._result_of(limb)
        every = parameters_of(result) if result else []
        own = [name for start in _PARAMETERS_OF[joint] for name in every if name.startswith(start)]
        if len(own) > 1:
            self._choice |= {"x": own[0], "y": own[1]}

    def _click(self, x: float, y: float) -> None:
        if (q_map := self._drawn) is None or q_map is not self._map_if_ready():
            return
        line, column = q_map.cell(x, y)
        self.bench._show_model(q_map.model_at(x, y))
        self._ring.set_data([q_map.x[column]], [q_map.y[line]])
        self._map.redraw()
        across, up = q_map_labels(q_map)
        self._caption.value = notice(
            f"{across} {q_map.x[column]:.1f}, {up} {q_map.y[line]:.1f}: the fit error is "
            f"{q_map.fit_error_mm[line, column]:.2f} mm, against {self._best_error(q_map):.2f} mm for the fit."
        )

    def _best_error(self, q_map: QMap[Any]) -> float:
        values = self.bench.result.values if self.bench.result else {}
        names = "fit_error_mm", f"{q_map.x_name.rpartition('_')[0]}_residual_mm"
        return next((values[name].value for name in names if name in values), float("nan"))

    def _refresh(self) -> None:
        result, other = self._wanted[0], self.bench._other_model
        names = dict.fromkeys([*self._parameters, self._choice["x"], self._choice["y"]])
        for side in "xy":
            offer(self._controls[side], [(parameter_label(name), name) for name in names], self._choice[side])
        self._controls["size"].value = self._choice["size"]
        self._limb.value = label(self.bench._settings.side or "")
        is_flat = self.bench.result and not result
        self._freshness.value = freshness(self.bench) + notice(_NOTHING_FITTED if is_flat else "")
        self._content.layout.display = None if self._drawn and result else "none"
        q_map = self._map_if_ready()
        is_final = self._made is not None and q_map is self._made[1]
        self._again.layout.display = None if result and not is_final and not self._task.running else "none"
        fade(self._content, not q_map)
        if q_map:
            self._content.layout.display = None
        if result is None or q_map is None:
            return
        if q_map is not self._drawn:
            self._image = image(q_map_figure(q_map), _TITLE) if is_final else ""
            self._map.figure.clear()
            draw_q_map(self._map.figure, q_map)
            ring: dict[str, Any] = {"marker": "o", "markersize": 12, "markerfacecolor": "none", "markeredgewidth": 2.5}
            (self._ring,) = self._map.figure.axes[0].plot([], [], color=VERMILION, **ring)
        if (result, other) != self._loaded or q_map is not self._drawn:
            self._player.load(self._view.clip(result, 0, other), reframe=result is not self._loaded[0])
            if other is None:
                self._ring.set_data([], [])
                self._map.redraw()
                self._caption.value = notice(_HOW_TO_READ)
        self._drawn, self._loaded = q_map, (result, other)

    def _picture(self) -> Sequence[str]:
        return [self._image]

    def _report(self) -> Sequence[str]:
        q_map = self.q_map
        return [image(q_map_figure(q_map), _TITLE)] if q_map else []
