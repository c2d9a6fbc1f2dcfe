"""How each analysis is shown. The steps go through this table and know no analysis by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from labkit.figures._angles import angle_curves
from labkit.figures._ankle import ankle_angle_plane, ankle_clip, ankle_projections
from labkit.figures._clip import Clip
from labkit.fits._ankle.coordinates import PARAMETERS


@dataclass(frozen=True)
class View:
    clip: Callable[[Any, int, Any], Clip]
    """From a result, a trial's index and another model or None"""
    figures: Mapping[str, Callable[[Any], Figure]]
    """By their description"""
    map_parameters: tuple[str, ...] = ()
    """What a Q map can vary; the first two are its default"""


VIEWS = {
    "ankle": View(
        ankle_clip,
        {
            "The two axes on an outline of the foot": ankle_projections,
            "The subtalar angle against the talocrural, before and after resampling": ankle_angle_plane,
            "Two-axis and Cardan angles over time": angle_curves,
        },
        PARAMETERS,
    ),
}
