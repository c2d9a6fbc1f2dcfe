"""labkit's curves against those that Plug-in Gait stored in the three clinics' walks, and why they differ."""

import ezc3d
import numpy as np
from scipy.spatial.transform import Rotation

import labkit
from real_walks import CLEAN_STANCES, CLINICS, SIDES, clinic_entry
from simulated_walks import cycle_times
from support import write_study

STORED = {
    "pelvic_tilt_deg": ("PelvisAngles", 0),
    "pelvic_obliquity_deg": ("PelvisAngles", 1),
    "pelvic_rotation_deg": ("PelvisAngles", 2),
    "hip_flexion_deg": ("HipAngles", 0),
    "hip_adduction_deg": ("HipAngles", 1),
    "hip_rotation_deg": ("HipAngles", 2),
    "knee_flexion_deg": ("KneeAngles", 0),
    "ankle_dorsiflexion_deg": ("AnkleAngles", 0),
    "foot_progression_deg": ("FootProgressAngles", 2),
}
STORED_MOMENTS = {
    "hip_extension_nm_kg": ("HipMoment", 0),
    "hip_abduction_nm_kg": ("HipMoment", 1),
    "knee_extension_nm_kg": ("KneeMoment", 0),
    "knee_abduction_nm_kg": ("KneeMoment", 1),
    "ankle_plantarflexion_nm_kg": ("AnkleMoment", 0),
}


def clinic_walks(shared, folder):
    """Each clinic's walk, with the conventional markers."""
    entries = [clinic_entry(shared, name, side) | {"id": f"{name}-{side}"} for name in CLINICS for side in SIDES]
    visits = labkit.load_study(write_study(folder, *entries)).visits.values()
    return {visit.person: visit.movement("gait") for visit in visits}


def stored_points(shared, clinic, file):
    """By label, (frames, 3)."""
    stored = ezc3d.c3d(str(shared / f"recordings/gait/{clinic}/{file}.c3d"))
    paths = stored["data"]["points"][:3].transpose(1, 2, 0)
    return dict(zip(stored["parameters"]["POINT"]["LABELS"]["value"], paths, strict=True))


def differences(shared, walks):
    """labkit minus Plug-in Gait, as (limbs, 101) by curve. Angles are over the cycles and moments over the stance."""
    found = {name: [] for name in STORED | STORED_MOMENTS}
    for clinic, walk in walks.items():
        points = stored_points(shared, clinic, "walk")
        for side in SIDES:
            limb, time_s = walk[side], walk[side].angles.time_s
            for name, (label, column) in STORED.items():
                apart = limb.angles[name] - points[side[0].upper() + label][:, column]
                found[name].append(np.interp(cycle_times(limb), time_s, apart).mean(axis=0))
            stance_s = np.linspace(*CLEAN_STANCES[f"{clinic}/walk", side][1:], 101)
            for name, (label, column) in STORED_MOMENTS.items():
                apart = limb.moments[name] - points[side[0].upper() + label][:, column] / 1000
                found[name].append(np.interp(stance_s, time_s, apart))
    return {name: np.array(limbs) for name, limbs in found.items()}


def thigh_offsets(shared, walks):
    """What the two models' thigh frames alone give in the standing trial: (limbs, 3) in flexion, adduction, rotation.

    The first two come from the hip and knee centres, and the third from the knee axis.
    """
    offsets = []
    for clinic, walk in walks.items():
        points = stored_points(shared, clinic, "static")
        for side in SIDES:
            femur = np.array([points[f"{side[0].upper()}FE{end}"] for end in "OAP"])
            standing = np.nanargmin(np.linalg.norm(femur[0] - walk[side].leg.points["knee_centre"], axis=1))
            knee, forward, hip = femur[:, standing]  # one person walks off during that trial
            theirs = Rotation.align_vectors([hip - knee, forward - knee], [[0, 1, 0], [1, 0, 0]], [np.inf, 1])[0]
            ours = Rotation.from_matrix(walk[side].leg.fit.frames["thigh"][:3, :3])
            inward = 1 if side == "right" else -1
            offsets.append((theirs.inv() * ours).as_euler("ZXY", degrees=True) * [1, inward, inward])
    return np.array(offsets)
