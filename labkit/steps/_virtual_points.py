"""Make a virtual point by clicking: midway between two points, or at an offset from one."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.analyses.analysis import Key
from labkit.quality.labels import words
from labkit.steps.step import Step, labelled, notice, row, show

MARKER, MIDPOINT, OFFSET = "Marker", "Midpoint", "Offset"
_HINTS = {
    MARKER: "Choose a row, then click its marker in 3D. A second click takes it out.",
    MIDPOINT: "Click the two markers between which the {} lies.",
    OFFSET: "Click the marker from which the {} is measured, and give the offset.",
}
_TOOLTIPS = ["A click picks a marker", "A virtual point midway between two", "A virtual point at an offset from one"]
_DIRECTIONS = ("Right", "Forward", "Up")


class VirtualPoints:
    """The point is the landmark of the chosen row, unless it is given a name of its own.

    `axes` gives the view's right, forward and up as rows, in the laboratory's axes.
    """

    def __init__(self, step: Step, store: Callable[[Mapping[Key, Any]], None], axes: Callable[[], Array]) -> None:
        self._bench = step.bench
        self._store = store
        self._axes = axes
        self._row = ""
        self.first = ""
        """The first of two points that have to be clicked"""
        self.tool = w.ToggleButtons(options=list(_HINTS), tooltips=_TOOLTIPS, style={"button_width": "84px"})
        self._name = w.Text(description="Name", continuous_update=False, **labelled(220))
        self._offsets = [w.FloatText(description=name, step=5, **labelled(66 + 7 * len(name))) for name in _DIRECTIONS]
        for control in (self.tool, self._name):
            step._on_change(control, lambda _: self._start_again(step))
        for control in self._offsets:
            step._on_change(control, self._move)
        self._hint = w.HTML()
        self._offset_row = row(*self._offsets, w.Label("mm"))
        self.widget = w.VBox([row(self.tool, self._name), self._hint, self._offset_row])

    @property
    def name(self) -> str:
        return self._name.value.strip() or self._row

    def refresh(self, landmark: str) -> None:
        """`landmark` is that of the chosen row, and empty for a segment."""
        if landmark != self._row:
            self._row = landmark
            self.first = ""
        tool = self.tool.value
        self._name.placeholder = words(landmark) or "of a new point"
        show(self._name, tool != MARKER)
        hint = _HINTS[tool].format(words(self.name))
        if tool != MARKER and not self.name:
            hint = "Choose a landmark's row, or type a name for a new point."
        elif self.first:
            hint = f"Now click the second marker. The first is {self.first}."
        self._hint.value = notice(hint, "minor")
        point = self._bench._settings.landmarks.get(self.name)
        is_movable = point is not None and not (point.probe_trial or point.position)
        show(self._offset_row, tool == OFFSET and is_movable)
        seen = self._axes() @ (point.offset if point and point.offset else np.zeros(3))
        for control, millimetres in zip(self._offsets, seen, strict=True):
            control.value = round(float(millimetres), 1) + 0.0

    def pick(self, clicked: str) -> None:
        """Take a marker or another point, by its name in the study."""
        if not self.name:
            raise LabkitError("Choose a landmark's row first, or type a name for the new point.")
        if clicked == self.name and clicked in self._bench._settings.landmarks:
            raise LabkitError("A point cannot be made from itself. Click another.")
        if self.tool.value == OFFSET:
            form = "point" if clicked in self._bench._settings.landmarks else "marker"
            self._set({form: clicked, "offset": self._offset()})
        elif self.first and self.first != clicked:
            first, self.first = self.first, ""
            self._set({"midpoint": [first, clicked]})
        else:
            self.first = "" if self.first else clicked
            self._bench._notify()

    def _start_again(self, step: Step) -> None:
        self.first = ""
        step._update()

    def _move(self, _: object) -> None:
        point = dict(self._bench._settings.landmarks[self.name])
        stated = {key: list(value) if isinstance(value, tuple) else value for key, value in point.items() if value}
        self._set(stated | {"offset": self._offset()})

    def _offset(self) -> list[float]:
        """In the laboratory's axes, as the study file has it."""
        seen = np.array([control.value for control in self._offsets])
        return ((seen @ self._axes()).round(2) + 0.0).tolist()

    def _set(self, landmark: dict[str, Any]) -> None:
        self._store({("landmarks", self.name): landmark})
