"""The bones of a simulated leg: its joints and markers while standing, and its poses at any joint angles.

Everything here is a right leg, in mm along lateral, forward and up from the floor below mid-ASIS.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.simulate._anatomy import LegAnatomy, lateral_axis

LATERAL, FORWARD, UP = np.eye(3)
_ANKLE_HEIGHT_MM = 70.0
_SCREW_HOME_DEG = 25.0
"""Three quarters of the screw-home twist come within this much flexion."""

# From the knee centre, in a leg whose femur and tibia are 410 mm long.
_THIGH = {"THAP": (15, 90, 290), "THAD": (0, 70, 120), "THLD": (75, 25, 110)}
_SHANK = {"TIAP": (0, 55, -80), "TIAD": (-10, 40, -280), "TILD": (48, 0, -300)}
# From the floor below the ankle centre.
_FOOT = {"HEE": (0, -65, 35), "TOE": (0, 130, 35), "VMH": (50, 110, 28), "NAV": (-35, 45, 55), "CAL": (33, -35, 30)}


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Joints and landmarks in the standing pose. Each axis is a unit vector."""

    anatomy: LegAnatomy
    hip: Array
    knee: Array
    knee_axis: Array
    ankle: Array
    talocrural: Array
    subtalar_point: Array
    subtalar: Array
    foot_axes: Rotation
    size: float = 1.0
    """Of the foot and of the girths, as a share of an adult's"""

    @classmethod
    def below(cls, hip: Array, anatomy: LegAnatomy, femur_mm: float, tibia_mm: float, size: float = 1.0) -> "Skeleton":
        """A straight leg that hangs from `hip`."""
        foot_axes = Rotation.from_euler("z", -anatomy.toe_out, degrees=True)
        talocrural = foot_axes.apply(lateral_axis(anatomy.talocrural_inclination, anatomy.talocrural_deviation))
        inward, upward = np.tan(np.radians([anatomy.subtalar_deviation, anatomy.subtalar_inclination]))
        subtalar = foot_axes.apply(_unit(np.array([-inward, 1, upward])))
        knee = hip - femur_mm * UP
        ankle = knee - tibia_mm * UP
        downward = _unit(np.cross(subtalar, talocrural))
        subtalar_point = ankle + anatomy.subtalar_lateral * talocrural + anatomy.axis_gap * downward
        knee_axis = lateral_axis(anatomy.knee_axis_tilt, anatomy.knee_axis_turn)
        return cls(anatomy, hip, knee, knee_axis, ankle, talocrural, subtalar_point, subtalar, foot_axes, size)

    def markers(self, knee_span_mm: float, ankle_span_mm: float) -> dict[str, dict[str, Array]]:
        """Each segment's markers by name, with the medial and lateral ones of knee and ankle that far apart."""
        leg, size = self.anatomy, self.size
        knee_offset = np.array([0, leg.epicondyles_forward, leg.epicondyles_up])
        epicondyles = self.knee + _square_to(self.knee_axis, knee_offset)
        knee_line = lateral_axis(leg.knee_axis_tilt + leg.epicondyles_tilt, leg.knee_axis_turn + leg.epicondyles_turn)
        ankle_offset = self.foot_axes.apply([0, leg.malleoli_forward, leg.malleoli_up])
        malleoli = self.ankle + _square_to(self.talocrural, ankle_offset)
        ankle_line = self.foot_axes.apply(
            lateral_axis(leg.talocrural_inclination + leg.malleoli_tilt, leg.talocrural_deviation + leg.malleoli_turn)
        )
        femur, tibia = self.hip[2] - self.knee[2], self.knee[2] - self.ankle[2]
        thigh = {name: self.knee + np.multiply(place, [size, size, femur / 410]) for name, place in _THIGH.items()}
        shank = {name: self.knee + np.multiply(place, [size, size, tibia / 410]) for name, place in _SHANK.items()}
        # As the conventional gait model asks, THI and TIB lie in the plane of the joint above and the line below.
        thigh["THI"] = (self.hip + epicondyles) / 2 + size * 95 * knee_line
        shank["TIB"] = (epicondyles + malleoli) / 2 + size * 65 * ankle_line
        thigh |= {"KNE": epicondyles + knee_span_mm / 2 * knee_line, "KNM": epicondyles - knee_span_mm / 2 * knee_line}
        shank |= {"ANK": malleoli + ankle_span_mm / 2 * ankle_line, "MED": malleoli - ankle_span_mm / 2 * ankle_line}
        floor = self.ankle - size * _ANKLE_HEIGHT_MM * UP
        foot = {name: floor + size * self.foot_axes.apply(place) for name, place in _FOOT.items()}
        return {"thigh": thigh, "shank": shank, "foot": foot}

    def poses(self, angles: Array) -> dict[str, Array]:
        """Pelvis-from-segment poses (frames, 4, 4) at angles (frames, 7); each is the identity while standing."""
        flexion, adduction, rotation, knee_flexion, knee_rotation, talocrural, subtalar = angles.T
        twist = knee_rotation + screw_home(knee_flexion, self.anatomy.screw_home)
        thigh = turn(self.hip, LATERAL, flexion) @ turn(self.hip, FORWARD, adduction) @ turn(self.hip, UP, rotation)
        shank = thigh @ turn(self.knee, self.knee_axis, -knee_flexion) @ turn(self.knee, UP, twist)
        talus = shank @ turn(self.ankle, self.talocrural, talocrural)
        foot = talus @ turn(self.subtalar_point, self.subtalar, subtalar)
        return {"thigh": thigh, "shank": shank, "talus": talus, "foot": foot}


def standing_hip_height(femur_mm: float, tibia_mm: float, size: float = 1.0) -> float:
    """The height at which such a leg's foot is on the floor."""
    return femur_mm + tibia_mm + size * _ANKLE_HEIGHT_MM


def screw_home(knee_flexion_deg: Array, whole_deg: float) -> Array:
    """The tibia's own inward twist in degrees, which is steepest where the knee is straight."""
    return whole_deg * np.tanh(knee_flexion_deg / _SCREW_HOME_DEG)


def turn(through: Array, axis: Array, angles_deg: Array) -> Array:
    """The poses (frames, 4, 4) of turns about a line."""
    poses = np.tile(np.eye(4), (len(angles_deg), 1, 1))
    poses[:, :3, :3] = Rotation.from_rotvec(np.outer(angles_deg, axis), degrees=True).as_matrix()
    poses[:, :3, 3] = through - poses[:, :3, :3] @ through
    return poses


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _square_to(axis: Array, vector: Array) -> Array:
    return vector - (vector @ axis) * axis
