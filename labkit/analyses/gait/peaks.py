"""The peaks of the mean curves, with their intervals."""

from collections.abc import Callable, Mapping, Sequence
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


PEAKS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "peak_hip_flexion_deg": ("hip_flexion_deg", _highest),
    "peak_hip_extension_deg": ("hip_flexion_deg", _lowest),
    "peak_hip_adduction_deg": ("hip_adduction_deg", _highest),
    "peak_knee_flexion_deg": ("knee_flexion_deg", _highest),
    "peak_ankle_dorsiflexion_deg": ("ankle_dorsiflexion_deg", _highest),
    "peak_ankle_plantarflexion_deg": ("ankle_dorsiflexion_deg", _lowest),
    "peak_ankle_inversion_deg": ("ankle_inversion_deg", _highest),
    "peak_ankle_eversion_deg": ("ankle_inversion_deg", _lowest),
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
    "peak_subtalar_pronation_moment_nm_kg": ("subtalar_nm_kg", _highest),
    "peak_tibia_bending_nm_kg": ("tibia_bending_nm_kg", _largest),
    "peak_tibia_torsion_nm_kg": ("tibia_torsion_nm_kg", _largest),
    "peak_ankle_power_w_kg": ("ankle_power_w_kg", _highest),
    "peak_vertical_force_bw": ("vertical_force_bw", _highest),
    "peak_braking_force_bw": ("forward_force_bw", _lowest),
    "peak_propulsive_force_bw": ("forward_force_bw", _highest),
}
"""By name: the curve, and how the peak is read from it"""
_IN_SWING = ("peak_hip_flexion_deg", "peak_knee_flexion_deg", "peak_ankle_plantarflexion_deg")
_INNER = slice(5, 96)
Curves = Mapping[str, MeanCurve]


def peaks_of(curves: Curves, cycles: Mapping[str, Array] | None = None, weights: float = 1.0) -> dict[str, Estimate]:
    """The peaks of those curves that there are. An angle with a gap has none, since the gap may hide it.

    Repetitions peak at different per cents, so their mean curve is flatter than any of them. Given the `cycles`
    (cycles, 101) of each curve, a peak is the mean of theirs. A moment's interval is judged as the lever of a
    force of that many body `weights`.
    """
    peaks = {}
    for name, (source, read) in PEAKS.items():
        curve = curves.get(source)
        if curve is not None and not (source.endswith("_deg") and np.isnan(curve.mean).any()):
            own = [curve]
            if cycles is not None:
                own = [replace(curve, mean=cycle) for cycle in cycles[source] if np.isfinite(cycle).any()]
            peaks[name] = _peak(name, read, own, weights)
    return peaks


def peaks_without_a_cycle(stances: Sequence[Curves], swings: Sequence[Curves], weights: float) -> dict[str, Estimate]:
    """The peaks that whole stances and parts of swings show, each as its mean over those that do."""
    peaks = {}
    for name, (source, read) in PEAKS.items():
        phases = [phase[source] for phase in (swings if name in _IN_SWING else stances) if source in phase]
        if name in _IN_SWING:
            phases = [curve for curve in phases if _peaks_within(curve.mean, read)]
        elif source.endswith("_deg"):
            phases = [curve for curve in phases if np.isfinite(curve.mean).all()]
        if phases and read is not _range:
            peaks[name] = _peak(name, read, phases, weights)
    return peaks


def _peaks_within(curve: Array, read: Callable[[Array], Array]) -> bool:
    return bool(np.isfinite(curve).all() and read(curve[_INNER]) == read(curve))


def _peak(name: str, read: Callable[[Array], Array], curves: Sequence[MeanCurve], weights: float) -> Estimate:
    value = float(np.mean([read(curve.mean) for curve in curves]))
    if name.endswith("_bw") or np.isnan(curves[0].shifts).all():  # the joints' uncertainty is none of it, or unknown
        return Estimate(value)
    shifted = np.mean([read(curve.mean + _SMALL * curve.shifts) for curve in curves], axis=0)
    variance = float(np.sum(((shifted - value) / _SMALL) ** 2))
    if name.endswith("_deg"):
        return estimate(value, variance, "deg")
    lever = estimate(0.0, variance * (LEVER_MM / weights) ** 2, "mm")
    half = (lever.high or 0.0) * weights / LEVER_MM
    if name.endswith("_nm_kg"):
        return replace(lever, value=value, low=value - half, high=value + half)
    return Estimate(value, value - half, value + half)


def reasons_for(values: Mapping[str, Estimate], is_calibrated: bool) -> dict[str, Reason]:
    """Why the peaks with a wide interval have it."""
    remedy = (
        "The leg's own result says which movement would narrow each joint."
        if is_calibrated
        else "Record a star arc, knee bends and foot circles, and list them as the leg's trials."
    )
    reason = Reason("The joints' centres and axes are not known well enough to give it closely.", remedy)
    return {name: reason for name, value in values.items() if value.cause == "width"}
