"""The values that are read from one cycle. Each function is a `Reading`, and gives NaN for what it cannot tell."""

import numpy as np

from labkit._types import Array
from labkit.movement.activity import Cycle, LimbSeries, Reading
from labkit.movement.cutting import between, is_drop, landing_after
from labkit.movement.inverse_dynamics import GRAVITY_M_S2
from labkit.movement.progression import level
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit

Other = LimbSeries | None
_SAME_LEVEL_MM = 100.0


def duration_s(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    return cycle.duration_s


def stride_length_mm(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """The level distance between the heel's places on the ground, or on the belt, at the two strikes."""
    return float(np.linalg.norm(_footprint(limb, cycle.end_s, cycle, limb)))


def speed_m_s(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    return stride_length_mm(cycle, limb, other) / cycle.duration_s / 1000


def cadence_steps_min(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """A stride is two steps."""
    return 2 * 60 / cycle.duration_s


def cadence_rpm(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    return 60 / cycle.duration_s


def stance_time_s(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """From the stride's foot strike to its foot off."""
    return _only(limb.offs_s, cycle) - cycle.start_s


def stance_percent(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    return 100 * stance_time_s(cycle, limb, other) / cycle.duration_s


def step_time_s(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """From the other foot's strike to this foot's."""
    return cycle.end_s - _only(other.strikes_s, cycle) if other else np.nan


def step_length_mm(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """How far this heel lands ahead of the other heel's footprint, along the stride."""
    stride, other_heel = _footprints(cycle, limb, other)
    return float((stride - other_heel) @ unit(stride))


def step_width_mm(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """The distance of the other heel's footprint from the line of this heel's two. It is negative if the feet cross."""
    stride, other_heel = _footprints(cycle, limb, other)
    forward = unit(stride) * np.sign(stride @ limb.at(limb.facing, cycle.start_s))
    return float(-rightward(limb.side) * other_heel @ np.cross(forward, limb.up))


def double_support_percent(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """The share of the stride with both feet down: until the other foot is off, and again after its strike."""
    if other is None:
        return np.nan
    other_off_s, other_strike_s = _only(other.offs_s, cycle), _only(other.strikes_s, cycle)
    first = 0.0 if other_off_s > other_strike_s else other_off_s - cycle.start_s
    second = np.maximum(_only(limb.offs_s, cycle) - other_strike_s, 0)
    return float(100 * (first + second) / cycle.duration_s)


def running_flight_time_s(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """From this foot's off to the other foot's strike. For one leg alone, the mean of the stride's two flights."""
    if other is None:
        return float(np.maximum(cycle.duration_s / 2 - stance_time_s(cycle, limb, other), 0))
    return float(np.maximum(_only(other.strikes_s, cycle) - _only(limb.offs_s, cycle), 0))


def jump_flight_time_s(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """Of the flight that follows a contact, or that a landing ends: from the last foot off to the first strike."""
    earlier_offs = limb.offs_s[limb.offs_s < cycle.start_s]
    if cycle.kind == "landing" and not len(earlier_offs):
        return np.nan
    off_s = float(earlier_offs[-1]) if cycle.kind == "landing" else cycle.end_s
    strike_s = landing_after(limb, off_s)
    if strike_s is None or is_drop(limb, off_s):
        return np.nan
    toe_height = limb.foot.seen[:, 1] @ limb.up
    if limb.at(toe_height, strike_s) > limb.at(toe_height, off_s) + _SAME_LEVEL_MM:  # a jump onto a box
        return np.nan
    if other is not None:
        middle_s = (off_s + strike_s) / 2
        off_s = max([off_s, *between(other.offs_s, off_s, middle_s)])
        strike_s = min([strike_s, *between(other.strikes_s, middle_s, strike_s)])
    return float(strike_s - off_s)


def jump_height_mm(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    """From the flight time t, as ``g t² / 8``."""
    return 1000 * GRAVITY_M_S2 * jump_flight_time_s(cycle, limb, other) ** 2 / 8


def peak_vertical_force_bw(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
    force = limb.during(limb.vertical_force_bw, cycle)
    return float(force.max()) if len(force) else np.nan


def at_first_contact(angle: str) -> Reading:
    """An angle at the foot strike that begins a contact, or for a take-off at the one that ends its flight."""

    def read(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
        strike_s = landing_after(limb, cycle.end_s) if cycle.kind == "take-off" else cycle.start_s
        return float(limb.at(limb.angles[angle], strike_s)) if angle in limb.angles and strike_s is not None else np.nan

    return read


def range_of(angle: str) -> Reading:
    def read(cycle: Cycle, limb: LimbSeries, other: Other) -> float:
        return float(np.ptp(limb.during(limb.angles[angle], cycle))) if angle in limb.angles else np.nan

    return read


STRIDE: dict[str, Reading] = {
    "speed_m_s": speed_m_s,
    "stride_length_mm": stride_length_mm,
    "stride_time_s": duration_s,
    "stance_percent": stance_percent,
    "contact_time_s": stance_time_s,
    "cadence_steps_min": cadence_steps_min,
    "step_time_s": step_time_s,
    "step_length_mm": step_length_mm,
    "step_width_mm": step_width_mm,
}
"""The spatiotemporal parameters of any stride"""
CONTACT: dict[str, Reading] = {
    "contact_time_s": duration_s,
    "peak_vertical_force_bw": peak_vertical_force_bw,
    "hip_flexion_at_contact_deg": at_first_contact("hip_flexion_deg"),
    "knee_flexion_at_contact_deg": at_first_contact("knee_flexion_deg"),
    "ankle_dorsiflexion_at_contact_deg": at_first_contact("ankle_dorsiflexion_deg"),
}
REPETITION: dict[str, Reading] = {
    "duration_s": duration_s,
    "hip_flexion_range_deg": range_of("hip_flexion_deg"),
    "knee_flexion_range_deg": range_of("knee_flexion_deg"),
    "ankle_dorsiflexion_range_deg": range_of("ankle_dorsiflexion_deg"),
}


def _only(times_s: Array, cycle: Cycle) -> float:
    """The one of the times that lies within a cycle; NaN if there is none, or more."""
    within = between(times_s, cycle.start_s, cycle.end_s)
    return float(within[0]) if len(within) == 1 else np.nan


def _footprint(foot: LimbSeries, time_s: float, cycle: Cycle, limb: LimbSeries) -> Array:
    """The level vector from `limb`'s heel at the start of the cycle to `foot`'s heel at a time, on the ground."""
    belt = limb.at(limb.belt_travel, time_s) - limb.at(limb.belt_travel, cycle.start_s)
    return level(foot.at(foot.foot.seen[:, 0], time_s) - limb.at(limb.foot.seen[:, 0], cycle.start_s) - belt, limb.up)


def _footprints(cycle: Cycle, limb: LimbSeries, other: Other) -> tuple[Array, Array]:
    """From the stride's first footprint to its last, and to the other foot's between them."""
    stride = _footprint(limb, cycle.end_s, cycle, limb)
    strike_s = _only(other.strikes_s, cycle) if other else np.nan
    if other is None or np.isnan(strike_s) or not stride.any():
        return np.full(3, np.nan), np.full(3, np.nan)
    return stride, _footprint(other, strike_s, cycle, limb)
