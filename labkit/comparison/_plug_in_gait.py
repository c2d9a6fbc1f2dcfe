"""How labkit's curves differ from those that Plug-in Gait computes from the same markers.

The figures come from six limbs of three clinics, with the conventional markers: `python tests/benchmarks comparing`.
"""

OFFSETS_DEG = {
    "pelvic_tilt_deg": (0.1, 0.2),
    "pelvic_obliquity_deg": (0.0, 1.0),
    "pelvic_rotation_deg": (-0.3, 1.4),
    "hip_flexion_deg": (0.7, 0.5),
    "hip_adduction_deg": (2.0, 0.1),
    "hip_rotation_deg": (-7.5, 7.5),
    "knee_flexion_deg": (-0.8, 0.8),
    "ankle_dorsiflexion_deg": (-1.3, 1.2),
    "foot_progression_deg": (-1.5, 1.9),
}
"""labkit minus Plug-in Gait, averaged over the cycle: the mean of the limbs, and their SD"""
RMS_DIFFERENCES = {
    "pelvic_tilt_deg": 0.3,
    "pelvic_obliquity_deg": 1.7,
    "pelvic_rotation_deg": 2.0,
    "hip_flexion_deg": 1.2,
    "hip_adduction_deg": 2.1,
    "hip_rotation_deg": 11.0,
    "knee_flexion_deg": 1.8,
    "ankle_dorsiflexion_deg": 2.2,
    "foot_progression_deg": 3.4,
    "hip_extension_nm_kg": 0.11,
    "hip_abduction_nm_kg": 0.10,
    "knee_extension_nm_kg": 0.11,
    "knee_abduction_nm_kg": 0.08,
    "ankle_plantarflexion_nm_kg": 0.10,
}
"""Over all limbs and points, which for moments are those of the stance. The bands allow for them"""
SCORES_DEG = (1.2, 6.4)
"""The least and the greatest Gait Profile Score between the two models"""
NOTE = (
    "This reference is taken to come from Plug-in Gait, as GCD files usually do. On the same recordings of six limbs, "
    f"that model alone differs from labkit by a Gait Profile Score of {SCORES_DEG[0]}° to {SCORES_DEG[1]}°. Most of "
    "that is hip rotation, because the two find the knee axis differently. The bands allow for the model, but the "
    "scores include it."
)
