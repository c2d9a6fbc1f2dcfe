"""The methods, as plain functions on arrays."""

from labkit.body.fit import LegFit, fit_leg
from labkit.body.motion import LegMotion
from labkit.engine.q_map import QMap
from labkit.methods.ankle.fit import AnkleFit, fit_ankle
from labkit.methods.ankle.model import AnkleModel
from labkit.methods.chain.chain import Chain
from labkit.methods.chain.fit import ChainFit, fit_chain
from labkit.methods.functional.least_squares import JointFit, sara, score, sphere_fit
from labkit.methods.functional.schwartz import SchwartzFit, schwartz
from labkit.methods.hip_knee.envelope import KneeEnvelope
from labkit.methods.hip_knee.fit import HipKneeFit, fit_hip_knee
from labkit.methods.hip_knee.thigh_correction import ThighCorrection
from labkit.methods.virtual_frame.frames import NetRotation, net_rotation, three_marker_frame, virtual_frame
from labkit.methods.virtual_frame.probing import Pivot, Touch, find_touches, pivot_calibration, tip_in_segment
from labkit.movement.cycles import normalise_cycles
from labkit.movement.events import Footfalls, footfalls
from labkit.movement.ground_reaction import FootLoad, foot_load
from labkit.movement.inertia import Inertia, de_leva
from labkit.movement.inverse_dynamics import AnkleMoments, Wrench, newton_euler, split_ankle_moment

__all__ = [
    "AnkleFit",
    "AnkleModel",
    "AnkleMoments",
    "Chain",
    "ChainFit",
    "FootLoad",
    "Footfalls",
    "HipKneeFit",
    "Inertia",
    "JointFit",
    "KneeEnvelope",
    "LegFit",
    "LegMotion",
    "NetRotation",
    "Pivot",
    "QMap",
    "SchwartzFit",
    "ThighCorrection",
    "Touch",
    "Wrench",
    "de_leva",
    "find_touches",
    "fit_ankle",
    "fit_chain",
    "fit_hip_knee",
    "fit_leg",
    "foot_load",
    "footfalls",
    "net_rotation",
    "newton_euler",
    "normalise_cycles",
    "pivot_calibration",
    "sara",
    "schwartz",
    "score",
    "sphere_fit",
    "split_ankle_moment",
    "three_marker_frame",
    "tip_in_segment",
    "virtual_frame",
]
