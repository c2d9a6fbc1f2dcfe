"""The gait analysis on real walks, against Plug-in Gait and OpenSim."""

import ezc3d
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from export.opensim_judge import opensim
from export.opensim_walker import Builder, X, Y, Z, hinge_frame, read_table, write_table
from labkit.export.opensim.tools import external_loads, inverse_dynamics
from real_walks import CLEAN_STANCES, CLINICS, SIDES, clinic_entry, treadmill_entry
from simulated_walks import rms
from support import codes, subject_of

SAGITTAL = {
    "Hip": ("hip_flexion_deg", "hip_extension_nm_kg"),
    "Knee": ("knee_flexion_deg", "knee_extension_nm_kg"),
    "Ankle": ("ankle_dorsiflexion_deg", "ankle_plantarflexion_nm_kg"),
}


def against_plug_in_gait(shared, folder, clinic, side, walk="walk"):
    """By joint, the RMS differences of the angle, less its mean offset, and of the moment in the clean stance."""
    gait = subject_of(folder, clinic_entry(shared, clinic, side, f"{walk}.c3d")).analyse("gait")
    stored = ezc3d.c3d(str(shared / f"recordings/gait/{clinic}/{walk}.c3d"))
    first_columns = dict(
        zip(stored["parameters"]["POINT"]["LABELS"]["value"], stored["data"]["points"][0], strict=True)
    )
    _, strike_s, off_s = CLEAN_STANCES[f"{clinic}/{walk}", side]
    stance, found = gait.angles.time_s.between(strike_s - 1e-6, off_s + 1e-6).to_numpy(), {}
    for joint, (angle, moment) in SAGITTAL.items():
        angles, moments = (first_columns[f"{side[0].upper()}{joint}{kind}"] for kind in ("Angles", "Moment"))
        apart = (gait.angles[angle] - angles).to_numpy()
        assert np.isfinite(apart).mean() > 0.9
        found[joint] = np.nanstd(apart), rms((gait.moments[moment].to_numpy() - moments / 1000)[stance])
    return gait, found


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("clinic", CLINICS)
def test_the_clinics_agree_with_plug_in_gait(shared, tmp_path, clinic, side):
    gait, found = against_plug_in_gait(shared, tmp_path, clinic, side)
    for joint, (degrees, nm_kg) in found.items():
        assert degrees < 3, joint
        assert nm_kg < 0.18, joint
    assert set(gait.events.source) == {"file"}
    part_step = {("clinic-b", "left"): "time_s < 2.56", ("clinic-c", "right"): "3.64 <= time_s <= 4.29"}
    if when := part_step.get((clinic, side)):
        assert gait.moments.query(when).drop(columns=["trial", "time_s"]).isna().all(axis=None)
    assert codes(gait) - {"standing_moves"} == ({"step_not_measured"} if when else set())


def test_a_step_across_two_plates_is_a_whole_stance(shared, tmp_path):
    gait, found = against_plug_in_gait(shared, tmp_path, "clinic-c", "left", "walk_two_plates")
    assert gait.moments.query("2.32 <= time_s <= 2.96").notna().all(axis=None)
    assert 1.2 < gait.values["peak_ankle_plantarflexion_moment_nm_kg"].value < 1.7
    assert found["Ankle"][0] < 3


def against_opensim(gait, folder):
    """The RMS differences in N·m/kg from Inverse Dynamics with the same joints, inertia, motion and load."""
    leg, walk, walker = gait.leg.fit, gait.walks[0], gait.walker
    pelvis, thigh = (Rotation.from_matrix(leg.frames[name][:3, :3]) for name in ("pelvis", "thigh"))
    hip, knee_frame = leg.points["hip_centre"], hinge_frame(leg.axes["knee"][1], thigh.apply(Y))
    hip_frame, builder = hinge_frame(pelvis.apply(Z), thigh.apply(Y)), Builder(walker.up)
    builder.pelvis(hip, pelvis, {})
    knee_turns = [("knee_angle_r", Z), ("knee_adduction_r", X), ("knee_rotation_r", Y)]
    builder.leg("r", leg.points, leg.axes, hip_frame, knee_turns, walk.model.mechanics.inertias, {})
    builder.save(folder / "same.osim")

    turned = {name: Rotation.from_matrix(pose[:, :3, :3]) for name, pose in walk.poses.items()}
    outward, motion = 1 if gait.side == "right" else -1, {}
    for names, frame, turn in (
        (("pelvis_tilt", "pelvis_list", "pelvis_rotation"), pelvis, turned["pelvis"]),
        (("hip_flexion_r", "hip_adduction_r", "hip_rotation_r"), hip_frame, turned["pelvis"].inv() * turned["thigh"]),
        ([name for name, _ in knee_turns], knee_frame, turned["thigh"].inv() * turned["shank"]),
    ):
        motion |= dict(zip(names, np.unwrap((frame.inv() * turn * frame).as_euler("ZXY").T), strict=True))
    shift = pelvis.inv().apply(turned["pelvis"].apply(hip) + walk.poses["pelvis"][:, :3, 3] - hip) / 1000
    motion |= dict(zip(("pelvis_tx", "pelvis_ty", "pelvis_tz"), shift.T, strict=True))
    motion["ankle_angle_r"] = outward * np.radians(walk.angles["talocrural_deg"])
    motion["subtalar_angle_r"] = outward * np.radians(walk.angles["subtalar_deg"])
    write_table(folder / "same_ik.mot", walk.time_s, motion, in_degrees=False)
    load = np.nan_to_num(np.hstack([walk.ground.force, 0 * walk.ground.force, walk.ground.moment]))
    names = [f"ground_{kind}{axis}" for kind in ("force_v", "force_p", "torque_") for axis in "xyz"]
    write_table(folder / "same_grf.mot", walk.time_s, dict(zip(names, load.T, strict=True)), in_degrees=False)
    (folder / "same_loads.xml").write_text(external_loads("same", {"right": "calcn_r"}))
    (folder / "same_id.xml").write_text(inverse_dynamics("same", "same.osim", walk.time_s[[0, -1]], 0))
    assert opensim.InverseDynamicsTool(str(folder / "same_id.xml")).run()

    time_s, theirs = read_table(folder / "same_id.sto")
    pairs = {
        "hip_extension": ("hip_flexion", -1),
        "hip_abduction": ("hip_adduction", -outward),
        "knee_extension": ("knee_angle", 1),
        "knee_abduction": ("knee_adduction", -outward),
        "talocrural": ("ankle_angle", -outward),
        "subtalar": ("subtalar_angle", -outward),
    }
    found = {}
    for name, (coordinate, sign) in pairs.items():
        ours = gait.moments[f"{name}_nm"]
        assert ours.abs().max() > 4
        found[name] = rms((ours - sign * np.interp(walk.time_s, time_s, theirs[f"{coordinate}_r_moment"])).dropna())
    return {name: nm / walker.mass_kg for name, nm in found.items()}


@pytest.mark.parametrize(("walk", "side"), [("treadmill", "right"), ("clinic-a", "left")])
def test_the_moments_are_those_of_opensims_inverse_dynamics(shared, tmp_path, monkeypatch, walk, side):
    monkeypatch.chdir(tmp_path)
    entry = treadmill_entry(shared, side) if walk == "treadmill" else clinic_entry(shared, walk, side)
    for name, nm_kg in against_opensim(subject_of(tmp_path, entry).analyse("gait"), tmp_path).items():
        assert nm_kg < 0.02, name
