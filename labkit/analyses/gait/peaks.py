"""The peaks of the mean curves, with their intervals."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from labkit._types import Array
from labkit.analyses.gait.bands import MeanCurve
from labkit.movement.inverse_dynamics import GRAVITY_M_S2
from labkit.quality.intervals import Estimate, Reason, estimate

LEVER_MM = 1000 / GRAVITY_M_S2
"""A moment of 1 N·m/kg is the body's weight on a lever this long, and is judged as that lever would be."""
_SMALL = 1e-3
"""Of a shift, so that the peak stays where it is and its interval is the band's there"""


def _highest(curves: Array) -> Array:
    return np.nanmax(curves, axis=-1)


def _lowest(curves: Array) -> Array:
    """As a peak of the opposite movement."""
    return -np.nanmin(curves, axis=-1)


def _largest(curves: Array) -> Array:
    return _highest(np.abs(curves))


def _range(curves: Array) -> Array:
    return _highest(curves) + _lowest(curves)


_PEAKS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "peak_hip_flexion_deg": ("hip_flexion_deg", _highest),
    "peak_hip_extension_deg": ("hip_flexion_deg", _lowest),
    "peak_hip_adduction_deg": ("hip_adduction_deg", _highest),
    "peak_knee_flexion_deg": ("knee_flexion_deg", _highest),
    "peak_ankle_dorsiflexion_deg": ("ankle_dorsiflexion_deg", _highest),
    "peak_ankle_plantarflexion_deg": ("ankle_dorsiflexion_deg", _lowest),
    "talocrural_range_deg": ("talocrural_deg", _range),
    "subtalar_range_deg": ("subtalar_deg", _range),
    "peak_hip_extension_moment_nm_kg": ("hip_extension_nm_kg", _highest),
    "peak_hip_flexion_moment_nm_kg": ("hip_extension_nm_kg", _lowest),
    "peak_hip_abduction_moment_nm_kg": ("hip_abduction_nm_kg", _highest),
    "peak_knee_extension_moment_nm_kg": ("knee_extension_nm_kg", _highest),
    "peak_knee_abduction_moment_nm_kg": ("knee_abduction_nm_kg", _highest),
    "peak_ankle_plantarflexion_moment_nm_kg": ("ankle_plantarflexion_nm_kg", _highest),
    "peak_talocrural_moment_nm_kg": ("talocrural_nm_kg", _highest),
    "peak_subtalar_supination_moment_nm_kg": ("subtalar_nm_kg", _lowest),
    "peak_tibia_bending_nm_kg": ("tibia_bending_nm_kg", _largest),
    "peak_tibia_torsion_nm_kg": ("tibia_torsion_nm_kg", _largest),
    "peak_ankle_power_w_kg": ("ankle_power_w_kg", _highest),
}


def peaks_of(curves: Mapping[str, MeanCurve]) -> dict[str, Estimate]:
    peaks = {}
    for name, (source, measure) in _PEAKS.items():
        if (curve := curves.get(source)) is None:
            continue
        value = float(measure(curve.mean))
        shifts = (measure(curve.mean + _SMALL * np.nan_to_num(curve._shifts)) - value) / _SMALL
        variance = float(np.sum(shifts**2))
        if name.endswith("_deg"):
            peaks[name] = estimate(value, variance, "deg")
            continue
        lever = estimate(0.0, variance * LEVER_MM**2, "mm")
        half = (lever.high or 0.0) / LEVER_MM
        peak = replace(lever, value=value, low=value - half, high=value + half)
        peaks[name] = peak if name.endswith("_nm_kg") else Estimate(value, peak.low, peak.high)
    return peaks


def reasons_for(values: Mapping[str, Estimate], is_calibrated: bool) -> dict[str, Reason]:
    """Why the peaks with a wide interval have it."""
    remedy = (
        "The leg's own result says which movement would narrow each joint."
        if is_calibrated
        else "Record a star arc, knee bends and foot circles, and list them as the leg's trials."
    )
    reason = Reason("The joints' centres and axes are not known well enough to give it closely.", remedy)
    return {name: reason for name, value in values.items() if value.cause == "width"}
