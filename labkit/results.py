"""What an analysis returns."""

from labkit.analyses.ankle.result import AnkleResult
from labkit.analyses.functional.result import FunctionalResult
from labkit.analyses.gait.bands import MeanCurve
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.hip_knee.result import HipKneeResult, ThighArtefact
from labkit.analyses.leg.result import LegResult
from labkit.analyses.result import Axis, Caution, Result
from labkit.analyses.virtual_frame.result import VirtualFrameResult
from labkit.body.moving_axes import MovingAxis
from labkit.quality.intervals import Estimate, Region

__all__ = [
    "AnkleResult",
    "Axis",
    "Caution",
    "Estimate",
    "FunctionalResult",
    "GaitResult",
    "HipKneeResult",
    "LegResult",
    "MeanCurve",
    "MovementResult",
    "MovingAxis",
    "Region",
    "Result",
    "ThighArtefact",
    "VirtualFrameResult",
]
