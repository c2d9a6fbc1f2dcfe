"""A 3D scene of named layers, with Z up. Each layer is one buffer.

Moving a mesh for each marker would give only one or two updates a second.
"""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import numpy as np
import pythreejs as three
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from labkit_widgets._aim import Aim
from labkit_widgets._closing import close_all

Array = NDArray[np.float64]

_FIELD_OF_VIEW_DEG = 30.0
_OUT_OF_SIGHT = 1e7
_SOLID_OPACITY = 0.74
_LABEL_COLOUR, _LETTER_WIDTH = "#c26a00", 0.46
_ALWAYS_SEEN = 12
"""Points of this many pixels or more are drawn in front of everything."""


class Scene(w.VBox):
    """Drag to turn, right-drag to pan, and after a click scroll to zoom. Positions that are NaN are not drawn."""

    def __init__(self, width: int = 560, height: int = 440) -> None:
        self._camera = three.PerspectiveCamera(
            fov=_FIELD_OF_VIEW_DEG, aspect=width / height, near=10, far=1e5, up=[0, 0, 1], position=[1, 1, 1]
        )
        lamp = three.HemisphereLight(color="white", groundColor="#202228", intensity=0.75, position=[-4e4, 6e4, 6e4])
        self._camera.add(lamp)
        light = three.AmbientLight(color="white", intensity=0.3)
        # pythreejs draws things in the order in which they were added, and solids must come first.
        self._solids = three.Group()
        self._world = three.Scene(children=[self._camera, light, self._solids], background=None)
        self._orbit = three.OrbitControls(controlling=self._camera, screenSpacePanning=True, enableKeys=False)
        self._renderer = three.Renderer(
            camera=self._camera,
            scene=self._world,
            controls=[self._orbit],
            width=width,
            height=height,
            antialias=True,
            alpha=True,
            clearOpacity=0,  # the page's theme colours the background
        )
        self._layers: dict[str, tuple[object, Any]] = {}
        self._buttons = w.HBox(layout=w.Layout(flex="0 0 auto", flex_flow="row wrap", max_width="100%"))
        self._aim = Aim(self._orbit, self._world)
        parts = [self._renderer, self._buttons, self._aim]
        super().__init__(parts, layout=w.Layout(flex="0 1 auto", overflow="hidden"))
        self.add_class("labkit-scene")

    def points(self, name: str, count: int, colour: str, size: float, *, hollow: bool = False) -> w.Widget:
        """The layer of that name, with room for `count` discs or rings of `size` pixels."""

        def create() -> Any:
            material = three.PointsMaterial(
                color=colour,
                size=size,
                sizeAttenuation=False,
                map=_disc(hollow),
                alphaTest=0.5,
                transparent=size >= _ALWAYS_SEEN,  # or they would be drawn before the solids
                depthTest=size < _ALWAYS_SEEN,
            )
            buffer = np.full((count, 3), _OUT_OF_SIGHT, np.float32)
            geometry = three.BufferGeometry(attributes={"position": three.BufferAttribute(buffer, normalized=False)})
            return three.Points(geometry, material, frustumCulled=False)

        return self._layer(name, (count, colour, size, hollow), create)

    def lines(self, name: str, count: int, colour: str, width: float) -> w.Widget:
        """The layer of that name, with room for `count` lines of `width` pixels."""

        def create() -> Any:
            material = three.LineMaterial(color=colour, linewidth=width)
            buffer = np.full((count, 2, 3), _OUT_OF_SIGHT, np.float32)
            return three.LineSegments2(three.LineSegmentsGeometry(positions=buffer), material, frustumCulled=False)

        return self._layer(name, (count, colour, width), create)

    def solid(self, name: str, vertices: Array, normals: Array, triangles: ArrayLike, colour: str) -> w.Widget:
        """The layer of that name: a lit surface, through which what is inside shows faintly."""

        def create() -> Any:
            corners: dict[str, Any] = {"position": vertices.astype(np.float32), "normal": normals.astype(np.float32)}
            corners["index"] = np.asarray(triangles, dtype=np.uint32).ravel()
            attributes = {key: three.BufferAttribute(values, normalized=False) for key, values in corners.items()}
            material = three.MeshLambertMaterial(color=colour, transparent=True, opacity=_SOLID_OPACITY)
            geometry = three.BufferGeometry(attributes=attributes)
            return three.Mesh(geometry, material, frustumCulled=False, matrixAutoUpdate=False)

        return self._layer(name, (vertices.tobytes(), colour), create)

    def label(self, name: str, text: str, position: Array, height: float, *, to_the_left: bool) -> None:
        """Text of that height beside a point, in front of everything."""

        def create() -> Any:
            texture = three.TextTexture(f" {text} ", color="white", size=28, fontFace="sans-serif", squareTexture=False)
            texture.minFilter, texture.generateMipmaps = "LinearFilter", False
            material = three.SpriteMaterial(map=texture, color=_LABEL_COLOUR, transparent=True, depthTest=False)
            scale = [_LETTER_WIDTH * height * (len(text) + 1), height, 1]
            centre = [1.1 if to_the_left else -0.1, 0.5]
            return three.Sprite(material, position=position.tolist(), scale=scale, center=centre)

        self._layer(name, (text, position.tolist(), height, to_the_left), create)

    def set_lines(self, name: str, ends: ArrayLike, colour: str, width: float) -> None:
        """Draw lines of `width` pixels between `ends` (lines, 2, 3)."""
        (buffer,) = drawable(np.asarray(ends)[None])
        self.lines(name, len(buffer), colour, width).geometry.positions = buffer

    def keep_only(self, names: set[str]) -> None:
        """Remove every other layer."""
        for name in self._layers.keys() - names:
            self._remove(name)

    def set_views(self, views: Mapping[str, tuple[ArrayLike, ArrayLike]]) -> None:
        """Give each view a button, and take the first. A view is a direction to look from and the points to fit in."""
        old = self._buttons.children
        self._buttons.children = [self._view_button(name, *view) for name, view in views.items()]
        close_all(old)
        self._look(*next(iter(views.values())))

    def _view_button(self, name: str, side: ArrayLike, points: ArrayLike) -> w.Button:
        button = w.Button(description=name, tooltip=f"Camera: {name}", layout=w.Layout(width="auto", height="26px"))
        button.on_click(lambda _: self._look(side, points))
        return button

    def _look(self, side: ArrayLike, points: ArrayLike) -> None:
        content = np.asarray(points, dtype=float).reshape(-1, 3)
        content = content[np.isfinite(content).all(axis=1)]
        if not len(content):
            return
        side = np.asarray(side, dtype=float)
        back = side / np.linalg.norm(side)
        right = np.cross([0, 0, 1], back)
        right /= np.linalg.norm(right)
        axes = np.column_stack([right, np.cross(back, right), back])
        seen = content @ axes
        centre = (seen.min(axis=0) + seen.max(axis=0)) / 2
        offsets = seen - centre
        slopes = np.tan(np.radians(_FIELD_OF_VIEW_DEG / 2)) * np.array([self._camera.aspect, 1]) / 1.12
        distance = max(float(((np.abs(offsets[:, :2]) / slopes).max(axis=1) + offsets[:, 2]).max()), 100.0)
        self._orbit.target = (axes @ centre).tolist()
        with self._camera.hold_sync():
            self._camera.position = (axes @ centre + distance * back).tolist()
            self._camera.quaternion = Rotation.from_matrix(axes).as_quat().tolist()

    def _layer(self, name: str, style: object, create: Callable[[], Any]) -> Any:
        """The layer of that name, made anew only if its `style` has changed."""
        if name in self._layers and self._layers[name][0] != style:
            self._remove(name)
        if name not in self._layers:
            self._layers[name] = style, create()
            self._parent_of(self._layers[name][1]).add(self._layers[name][1])
        return self._layers[name][1]

    def _remove(self, name: str) -> None:
        _, layer = self._layers.pop(name)
        self._parent_of(layer).remove(layer)
        close_all(layer)

    def _parent_of(self, layer: Any) -> Any:
        return self._solids if type(layer) is three.Mesh else self._world


def drawable(frames: Array) -> NDArray[np.float32]:
    """Points (frames, points, 3), lines (frames, lines, 2, 3) or poses, with any that has a NaN moved out of sight."""
    buffer = np.array(frames, dtype=np.float32)
    buffer[np.isnan(buffer).any(axis=tuple(range(2, buffer.ndim)))] = _OUT_OF_SIGHT
    return buffer


def _disc(hollow: bool) -> three.DataTexture:
    radius = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, 32)] * 2))
    pixels = np.full((32, 32, 4), 255, np.uint8)
    pixels[(radius > 1) | (hollow & (radius < 0.72)), 3] = 0
    return three.DataTexture(data=pixels, format="RGBAFormat", type="UnsignedByteType")
