"""The vertical scales of the gait pages. They are fixed for each activity, so that noise does not look like movement.

They are choices of layout, and no normal ranges.
"""

import math

Range = tuple[float, float]

_WALKING: dict[str, Range] = {
    "pelvic_tilt_deg": (-10, 40),
    "pelvic_obliquity_deg": (-20, 20),
    "pelvic_rotation_deg": (-30, 30),
    "hip_flexion_deg": (-30, 60),
    "hip_adduction_deg": (-25, 25),
    "hip_rotation_deg": (-40, 40),
    "knee_flexion_deg": (-15, 85),
    "knee_adduction_deg": (-25, 25),
    "knee_rotation_deg": (-40, 40),
    "ankle_dorsiflexion_deg": (-40, 30),
    "ankle_inversion_deg": (-30, 30),
    "talocrural_deg": (-40, 30),
    "subtalar_deg": (-30, 30),
    "foot_progression_deg": (-45, 30),
    "hip_extension_nm_kg": (-1.5, 1.5),
    "hip_abduction_nm_kg": (-0.5, 1.5),
    "hip_external_rotation_nm_kg": (-0.5, 0.5),
    "knee_extension_nm_kg": (-1, 1.5),
    "knee_abduction_nm_kg": (-0.5, 1),
    "knee_external_rotation_nm_kg": (-0.5, 0.5),
    "ankle_plantarflexion_nm_kg": (-0.5, 2),
    "talocrural_nm_kg": (-0.5, 2),
    "subtalar_nm_kg": (-1, 0.5),
    "tibia_bending_nm_kg": (-0.5, 0.5),
    "tibia_torsion_nm_kg": (-0.5, 0.5),
    "hip_power_w_kg": (-2, 3),
    "knee_power_w_kg": (-3, 2),
    "ankle_power_w_kg": (-2, 5),
    "talocrural_power_w_kg": (-2, 5),
    "subtalar_power_w_kg": (-1, 1),
    "vertical_force_bw": (0, 1.5),
    "forward_force_bw": (-0.4, 0.4),
    "medial_force_bw": (-0.2, 0.2),
}


def _from_walking(*, moments: float, powers: float, forces: float, **angles: Range) -> dict[str, Range]:
    """Walking's scales, with those of the kinetics multiplied, and with other ranges for some `angles`."""
    factors = {"_deg": 1.0, "_nm_kg": moments, "_w_kg": powers, "_bw": forces}
    scales = {}
    for name, (low, high) in _WALKING.items():
        factor = next(factor for ending, factor in factors.items() if name.endswith(ending))
        scales[name] = (factor * low, factor * high)
    return scales | angles


_ANKLE_BENT_FAR: dict[str, Range] = {"ankle_dorsiflexion_deg": (-50, 50), "talocrural_deg": (-50, 50)}
_FAST = _ANKLE_BENT_FAR | {"hip_flexion_deg": (-30, 80), "knee_flexion_deg": (-10, 130)}
_DEEP = _ANKLE_BENT_FAR | {"pelvic_tilt_deg": (-20, 60), "hip_flexion_deg": (-20, 130), "knee_flexion_deg": (-10, 140)}
_SCALES = {
    "walking": _WALKING,
    "running": _from_walking(moments=2, powers=4, forces=2, **_FAST),
    "cut": _from_walking(moments=3, powers=6, forces=2, **_FAST),
    "stairs": _from_walking(moments=1, powers=1.5, forces=1.25, **_FAST),
    "jump": _from_walking(moments=2, powers=6, forces=2, **_DEEP),
    "squat": _from_walking(moments=1, powers=1, forces=1, **_DEEP),
    "cycling": _from_walking(moments=1, powers=1, forces=1, **_DEEP),
}
_SMALLEST_SPANS = {"_deg": 20.0, "_nm_kg": 0.4, "_w_kg": 1.0, "_bw": 0.2}
"""Where there is no fixed scale, so that a flat curve looks flat"""
_MARGIN = 0.04


def limits(curve: str, activity: str | None, drawn: Range) -> Range:
    """The activity's scale for a curve, widened where what is `drawn` would not fit in it.

    Examples
    --------
    >>> limits("knee_flexion_deg", "walking", (5, 60)), limits("knee_flexion_deg", "walking", (5, 100))
    ((-15, 85), (-15, 104.0))
    """
    low, high = drawn if all(map(math.isfinite, drawn)) else (0.0, 0.0)
    if fixed := _SCALES.get(activity or "", {}).get(curve):
        margin = _MARGIN * (fixed[1] - fixed[0])
        return (low - margin if low < fixed[0] else fixed[0], high + margin if high > fixed[1] else fixed[1])
    smallest = next(span for ending, span in _SMALLEST_SPANS.items() if curve.endswith(ending))
    margin = max((smallest - (high - low)) / 2, _MARGIN * (high - low))
    return low - margin, high + margin
