"""The curves and values that are compared, and what they are called on screen."""

from labkit.quality.labels import label, words

GAIT_PROFILE = (
    "pelvic_tilt_deg",
    "pelvic_obliquity_deg",
    "pelvic_rotation_deg",
    "hip_flexion_deg",
    "hip_adduction_deg",
    "hip_rotation_deg",
    "knee_flexion_deg",
    "ankle_dorsiflexion_deg",
    "foot_progression_deg",
)
"""The nine curves of the Gait Profile Score (Baker et al. 2009)"""
PELVIS = GAIT_PROFILE[:3]
MAIN_CURVES = (
    *GAIT_PROFILE,
    "hip_extension_nm_kg",
    "knee_extension_nm_kg",
    "ankle_plantarflexion_nm_kg",
    "knee_abduction_nm_kg",
    "ankle_power_w_kg",
    "vertical_force_bw",
)
"""Those that the summary speaks of, and that the page of differences shows"""
CURVES = (
    *MAIN_CURVES,
    *("knee_adduction_deg", "knee_rotation_deg", "ankle_inversion_deg", "talocrural_deg", "subtalar_deg"),
    *("hip_abduction_nm_kg", "hip_external_rotation_nm_kg", "knee_external_rotation_nm_kg"),
    *("talocrural_nm_kg", "subtalar_nm_kg", "tibia_bending_nm_kg", "tibia_torsion_nm_kg"),
    *("hip_power_w_kg", "knee_power_w_kg", "talocrural_power_w_kg", "subtalar_power_w_kg"),
    *("forward_force_bw", "medial_force_bw"),
)
"""Every curve that does not depend on the person's mass"""
JOINTS = {"calibrated": "calibrated", "landmarks": "landmark-based", "markerless": "markerless"}
"""The kinds of joints, which are never pooled in a cohort"""
SCORE = "gait_profile_score_deg"
SCORE_AGAINST_REFERENCE = "gait_profile_score_against_reference_deg"
COUNTS = ("cycles", "cycles_with_forces")
"""Values that describe the recording and not the person"""

_CURVE_UNITS = ("_deg", "_nm_kg", "_w_kg", "_bw")


def split_unit(name: str) -> tuple[str, str]:
    """'knee_flexion_deg' as ('knee_flexion', '_deg'). The unit is empty if it is not one that curves have."""
    unit = next((unit for unit in _CURVE_UNITS if name.endswith(unit)), "")
    return name.removesuffix(unit), unit


def rms_name(curve: str) -> str:
    """'knee_flexion_deg' as 'knee_flexion_rms_deg'."""
    stem, unit = split_unit(curve)
    return f"{stem}_rms{unit}"


def spoken(name: str) -> str:
    """'knee_extension_nm_kg' as 'knee extension moment'."""
    is_moment_curve = name in CURVES and name.endswith("_nm_kg")
    return f"{words(name)} moment" if is_moment_curve else words(name)


def unit_of(name: str) -> str:
    """'speed_m_s' as 'm/s'."""
    return label(name).partition(" (")[2].removesuffix(")")


def heading(name: str) -> str:
    """'knee_extension_nm_kg' as 'Knee extension moment (N·m/kg)'."""
    text, unit = capitalised(spoken(name)), unit_of(name)
    return f"{text} ({unit})" if unit else text


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
