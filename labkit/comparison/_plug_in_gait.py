"""How labkit's curves differ from those that Plug-in Gait computes from the same markers.

The figures come from six limbs of three clinics, with the conventional markers: `python tests/benchmarks comparing`.
"""

OFFSETS_DEG = {
    "pelvic_tilt_deg": (0.0, 0.2),
    "pelvic_obliquity_deg": (0.5, 1.1),
    "pelvic_rotation_deg": (0.1, 1.5),
    "hip_flexion_deg": (0.6, 0.7),
    "hip_adduction_deg": (2.6, 0.7),
    "hip_rotation_deg": (-4.8, 4.5),
    "knee_flexion_deg": (0.5, 1.2),
    "ankle_dorsiflexion_deg": (-0.2, 1.1),
    "foot_progression_deg": (-1.4, 1.9),
}
"""labkit minus Plug-in Gait, averaged over the cycle: the mean of the limbs, and their SD"""
RMS_DIFFERENCES = {
    "pelvic_tilt_deg": 0.5,
    "pelvic_obliquity_deg": 1.9,
    "pelvic_rotation_deg": 1.9,
    "hip_flexion_deg": 1.1,
    "hip_adduction_deg": 2.9,
    "hip_rotation_deg": 7.5,
    "knee_flexion_deg": 1.8,
    "ankle_dorsiflexion_deg": 1.8,
    "foot_progression_deg": 3.5,
}
"""Over all limbs and points. The bands allow for them"""
NOTE = (
    "This reference is taken to come from Plug-in Gait, as GCD files usually do. On the same recordings of six limbs, "
    "that model alone differs from labkit by a Gait Profile Score of 1.5° to 4.4°, mostly in hip rotation and hip "
    "adduction, because its knee axis and hip centre lie elsewhere. The bands allow for this. The scores include it."
)
