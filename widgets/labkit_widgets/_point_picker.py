"""A scene of named spheres that can be clicked."""

import html
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import pythreejs as three

from labkit_widgets._closing import close_all
from labkit_widgets._scene import Array, Scene

_PLAIN = "#9aa0a6"


class PointPicker(Scene):
    """Calls `on_pick` with the name of a clicked sphere, and names the one under the pointer."""

    def __init__(self, on_pick: Callable[[str], None], width: int = 480, height: int = 440) -> None:
        super().__init__(width, height)
        self._on_pick = on_pick
        self._spheres = three.Group()
        self._world.add(self._spheres)
        self._click = three.Picker(controlling=self._spheres, event="click")
        self._hover = three.Picker(controlling=self._spheres, event="mousemove")
        self._click.observe(self._clicked, "distance")
        self._hover.observe(self._hovered, "object")
        self._renderer.controls = [*self._renderer.controls, self._click, self._hover]
        self._caption = w.HTML(layout=w.Layout(height="26px"))
        self.children = [
            self._renderer,
            w.HBox(
                [self._buttons, self._caption],
                layout=w.Layout(flex_flow="row wrap", width=f"{width}px", max_width="100%"),
            ),
            self._aim,
        ]

    def set_spheres(self, positions: Mapping[str, Array], radius: float, *, visible: bool = True) -> None:
        """Spheres that are not `visible` make what is drawn at their places clickable."""
        old = self._spheres.children
        shape = three.SphereBufferGeometry(radius=radius, widthSegments=16, heightSegments=12) if positions else None
        look = {"color": _PLAIN} if visible else {"colorWrite": False, "depthWrite": False}
        self._spheres.children = [
            three.Mesh(shape, three.MeshLambertMaterial(**look), position=position.tolist(), name=name)
            for name, position in positions.items()
        ]
        self._click.set_trait("object", None)
        self._hover.set_trait("object", None)
        close_all(old)

    def set_colours(self, colours: Mapping[str, str]) -> None:
        """Colour the named spheres; the others turn grey."""
        for sphere in self._spheres.children:
            sphere.material.color = colours.get(sphere.name, _PLAIN)

    def _clicked(self, change: Any) -> None:
        if change.new is None:
            return
        sphere = self._click.object
        self._click.set_trait("distance", None)  # or a second click on the same spot would change nothing
        if sphere is not None:
            self._on_pick(sphere.name)

    def _hovered(self, change: Any) -> None:
        self._caption.value = f"&nbsp;<b>{html.escape(change.new.name)}</b>" if change.new is not None else ""
