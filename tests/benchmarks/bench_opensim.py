"""Both legs of a real treadmill walk, against OpenSim's Inverse Kinematics and Inverse Dynamics tools."""

import contextlib
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measuring import report, seconds
from scipy.spatial.transform import Rotation

import labkit
from export.opensim_judge import opensim
from export.opensim_walker import Builder, Z, read_table
from labkit.export.opensim.tools import external_loads, inverse_dynamics, inverse_kinematics
from labkit.fits import de_leva
from real_walks import SIDES, treadmill_entry
from simulated_walks import rms
from support import write_study


def set_up_opensim(folder, source, entries, legs):
    """A model of the same markers and joints, with no muscles or trunk to slow it, and the tools' files."""
    standing = labkit.read_trial(source / "static.trc")
    at = {name: np.nanmean(path, axis=0) for name, path in standing.markers.items()}
    builder, upright = Builder(), Rotation.identity()
    builder.pelvis(at["V.Sacral"], upright, {name: at[name] for name in entries[0]["segments"]["pelvis"]})
    for entry in entries:
        leg, s = legs[entry["side"]].fit, entry["side"][0]
        hip, knee, ankle = (leg.points[f"{joint}_centre"] for joint in ("hip", "knee", "ankle"))
        sole = [at[entry["landmarks"][role]] for role in ("heel", "toe")]
        ends = {"thigh": (hip, knee), "shank": (knee, ankle), "foot": sole}
        inertias = {segment: de_leva(segment, 72.6, *each, Z) for segment, each in ends.items()}
        markers = {segment: {name: at[name] for name in names} for segment, names in entry["segments"].items()}
        builder.leg(s, leg.points, leg.axes, upright, [(f"knee_angle_{s}", Z)], inertias, markers)
    builder.save(folder / "legs.osim")

    names = {name for entry in entries for each in entry["segments"].values() for name in each}
    times_s = labkit.read_trial(source / "walk.trc").time_s[[0, -1]]
    for name in ("walk.trc", "walk_grf.mot"):
        shutil.copyfile(source / name, folder / name)
    (folder / "ik.xml").write_text(inverse_kinematics("walk", "legs.osim", sorted(names), times_s))
    (folder / "walk_loads.xml").write_text(external_loads("walk", {"right": "calcn_r", "left": "calcn_l"}))
    (folder / "id.xml").write_text(inverse_dynamics("walk", "legs.osim", times_s, 10))


def main():
    shared = Path(os.environ["LABKIT_TEST_DATA"])
    entries = [treadmill_entry(shared, side) for side in SIDES]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        study_file = write_study(folder := Path(scratch), *entries)

        def legs():
            [visit] = labkit.load_study(study_file).visits.values()
            return visit, visit.legs()

        def movement(visit):
            [name] = visit.movements
            return {side: (limb.angles, limb.moments, limb.curves) for side, limb in visit.movement(name).items()}

        def their_tools():
            assert opensim.InverseKinematicsTool("ik.xml").run()
            assert opensim.InverseDynamicsTool("id.xml").run()

        set_up_opensim(folder, shared / "recordings/gait/treadmill-opensim", entries, legs()[1])
        rounds = []
        for _ in range(9):  # in turn, so that both meet the same load on the machine
            legs_s, (visit, _) = seconds(legs, 1)
            movement_s, tables = seconds(partial(movement, visit), 1)
            rounds.append((legs_s, movement_s, seconds(their_tools, 1)[0]))
        legs_s, movement_s, theirs_s = np.min(rounds, axis=0)

        time_s, theirs = read_table("walk_id.sto")
        moments = tables["right"][1].query("0.65 < time_s < 1.35")
        their_moment = np.interp(moments.time_s, time_s, -theirs["ankle_angle_r_moment"])
        assert rms(moments.talocrural_nm_kg - their_moment / 72.6) < 0.1
    report("Both legs' angles, moments and bands: times as fast as OpenSim's tools", theirs_s / movement_s, ">= 3")
    report("The same, with reading the standing trial and fitting both legs", theirs_s / (legs_s + movement_s), "none")
