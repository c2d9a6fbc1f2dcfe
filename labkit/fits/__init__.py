"""The methods, as plain functions on arrays."""

from labkit.fits._ankle.fit import AnkleFit, fit_ankle
from labkit.fits._ankle.model import AnkleModel
from labkit.fits._chain.chain import Chain
from labkit.fits._chain.fit import ChainFit, fit_chain
from labkit.fits._functional.least_squares import JointFit, sara, score, sphere_fit
from labkit.fits._functional.schwartz import SchwartzFit, schwartz
from labkit.fits._hip_knee.envelope import KneeEnvelope
from labkit.fits._hip_knee.fit import HipKneeFit, fit_hip_knee
from labkit.fits._q_map import QMap
from labkit.fits._virtual.frames import NetRotation, net_rotation, three_marker_frame, virtual_frame
from labkit.fits._virtual.probing import Pivot, Touch, find_touches, pivot_calibration, tip_in_segment

__all__ = [
    "AnkleFit",
    "AnkleModel",
    "Chain",
    "ChainFit",
    "HipKneeFit",
    "JointFit",
    "KneeEnvelope",
    "NetRotation",
    "Pivot",
    "QMap",
    "SchwartzFit",
    "Touch",
    "find_touches",
    "fit_ankle",
    "fit_chain",
    "fit_hip_knee",
    "net_rotation",
    "pivot_calibration",
    "sara",
    "schwartz",
    "score",
    "sphere_fit",
    "three_marker_frame",
    "tip_in_segment",
    "virtual_frame",
]
