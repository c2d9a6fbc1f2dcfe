"""How each analysis is shown. The steps go through this table and know no analysis by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from labkit.figures._angles import angle_curves
from labkit.figures._ankle import ankle_angle_plane, ankle_clip, ankle_projections
from labkit.figures._clip import Clip
from labkit.figures._functional import functional_clip, knee_crosstalk
from labkit.figures._hip_knee import hip_knee_clip, hip_knee_residuals, thigh_artefact
from labkit.figures._regions import confidence_regions
from labkit.figures._virtual import virtual_frame_clip
from labkit.fits._ankle.coordinates import PARAMETERS
from labkit.fits._hip_knee.model import HIP_KNEE


@dataclass(frozen=True)
class View:
    clip: Callable[[Any, int, Any], Clip]
    """From a result, a trial's index and another model or None"""
    figures: Mapping[str, Callable[[Any], Figure | None]]
    """By their description; None where a result has nothing to show in one"""
    map_parameters: tuple[str, ...] = ()
    """What a Q map can vary; the first two are its default"""
    map_size: int = 21


_REGIONS = "The 95% regions of the points and axes"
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
    "functional": View(
        functional_clip,
        {_REGIONS: confidence_regions, "Knee crosstalk": knee_crosstalk, "Joint angles over time": angle_curves},
    ),
    "hip_knee": View(
        hip_knee_clip,
        {
            _REGIONS: confidence_regions,
            "Joint angles over time": angle_curves,
            "Residuals of the fit": hip_knee_residuals,
            "Soft-tissue artefact of the thigh": thigh_artefact,
        },
        tuple(dict.fromkeys(["hip_up", "femur_length", *HIP_KNEE.parameters])),
        map_size=11,
    ),
    "virtual_frame": View(
        virtual_frame_clip, {"Angles about the virtual axes": angle_curves, _REGIONS: confidence_regions}
    ),
}
