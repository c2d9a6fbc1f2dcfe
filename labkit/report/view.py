"""How each analysis is shown. The steps and the reports draw it through its `View`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from matplotlib.figure import Figure

from labkit.report.scene.clip import Clip


@dataclass(frozen=True)
class View:
    clip: Callable[[Any, int, Any], Clip]
    """From a result, a trial's index and another model or None"""
    figures: Mapping[str, Callable[[Any], Figure | None]]
    """By their description; None where a result has nothing to show in one"""
    map_parameters: tuple[str, ...] = ()
    """What a Q map can vary; the first two are its default"""
    map_size: int = 21
    together: Mapping[str, Callable[[Sequence[Any]], Figure | None]] = field(default_factory=dict)
    """Figures of the results of one visit's limbs, left beside right, by their description"""
    leads_with_figures: bool = False
    """Whether the figures and the trials are the answer, more than the standing leg is"""


def view_of(analysis: str) -> View:
    """The `VIEW` in an analysis's folder. It is loaded only now, so that computing needs no Matplotlib."""
    return import_module(f"labkit.report.views.{analysis}").VIEW
