"""What an analysis returns."""

from labkit.results._ankle import AnkleResult
from labkit.results._functional import FunctionalResult
from labkit.results._hip_knee import HipKneeResult, ThighArtefact
from labkit.results._result import Axis, Caution, Result
from labkit.results._trust import Estimate, Region
from labkit.results._virtual_frame import VirtualFrameResult

__all__ = [
    "AnkleResult",
    "Axis",
    "Caution",
    "Estimate",
    "FunctionalResult",
    "HipKneeResult",
    "Region",
    "Result",
    "ThighArtefact",
    "VirtualFrameResult",
]
