"""Recordings with a known answer. The simulators share no code with the fits."""

from labkit.simulate._anatomy import LegAnatomy
from labkit.simulate._ankle import SimulatedAnkle, ankle_grid, ankle_movements, ankle_zigzag
from labkit.simulate._goniometer import SimulatedGoniometer, goniometer_experiment
from labkit.simulate._leg import SimulatedLeg, leg_movements
from labkit.simulate._person import SimulatedPerson, whole_leg_movements
from labkit.simulate._protocol_search import search_ankle_protocols
from labkit.simulate._run import SimulatedRun
from labkit.simulate._sensitivity import ankle_sensitivity
from labkit.simulate._squat import SimulatedSquat
from labkit.simulate._study import ankle_study
from labkit.simulate._walk import SimulatedWalk
from labkit.simulate.lab import Lab
from labkit.simulate.planning import plan_ankle, plan_hip, plan_leg

__all__ = [
    "Lab",
    "LegAnatomy",
    "SimulatedAnkle",
    "SimulatedGoniometer",
    "SimulatedLeg",
    "SimulatedPerson",
    "SimulatedRun",
    "SimulatedSquat",
    "SimulatedWalk",
    "ankle_grid",
    "ankle_movements",
    "ankle_sensitivity",
    "ankle_study",
    "ankle_zigzag",
    "goniometer_experiment",
    "leg_movements",
    "plan_ankle",
    "plan_hip",
    "plan_leg",
    "search_ankle_protocols",
    "whole_leg_movements",
]
