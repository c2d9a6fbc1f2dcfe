"""Study entries for simulated walkers, and the truth to hold their results against."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import labkit
from labkit.simulate import SimulatedPerson, SimulatedWalk, whole_leg_movements
from support import subject_of


def walker_entry(folder, person, side, walks, *, calibrated=False, noise_mm=0.0, **gait):
    """Write the standing trial, the `walks` by name, and perhaps the calibration movements."""
    trials = {"standing": person.standing(30, noise_mm=noise_mm), **walks}
    movements = whole_leg_movements(15) if calibrated else {}
    for seed, (name, angles) in enumerate(movements.items(), start=1):
        trials[f"{side}_{name}"] = person.record({side: angles}, rate=15, noise_mm=noise_mm, seed=seed)
    for name, trial in trials.items():
        labkit.write_c3d(trial, folder / f"{name}.c3d")
    entry = {"id": side, "person": "P1", "side": side, "static": "standing.c3d", "measures": person.measures}
    entry |= {"segments": person.segments(side), "landmarks": person.landmarks(side)}
    entry |= {"leg": {"trials": [f"{side}_{name}.c3d" for name in movements]}} if calibrated else {}
    return entry | {"gait": {"trials": [f"{name}.c3d" for name in walks], **gait}}


def visit_entry(folder, person, movements, *, calibrated=False):
    """An entry for both legs. `movements` has each one's activity and trial by its name."""
    trials = {name: trial for name, (_, trial) in movements.items()}
    entry = {"id": "P", "side": "both", "static": "standing.c3d", "measures": person.measures}
    for side in ("right", "left"):
        own = walker_entry(folder, person, side, trials, calibrated=calibrated)
        entry[side] = {key: own[key] for key in ("segments", "landmarks", "leg") if key in own}
    tables = {name: {"activity": activity, "trials": [f"{name}.c3d"]} for name, (activity, _) in movements.items()}
    return entry | {"movements": tables}


def cycle_times(gait):
    """The times (cycles, 101) of the cycles that are used."""
    strides = gait.strides.query("left_out == ''")
    return np.linspace(strides.start_s, strides.end_s, 101, axis=1)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def true_angles(walk, side, time_s):
    """Cardan angles between frames on the true joints, and the ankle's two hinges."""
    person, poses = walk.person, walk.poses(side, time_s)
    hip, knee, ankle = person.points(side).values()
    right, forward, up = person.lab.direction(np.eye(3))
    heel, toe = (person.standing(1).markers[person.landmarks(side)[role]][0] for role in ("heel", "toe"))
    tilt, knee_axis = np.radians(person.pelvic_tilt), person.axes(side)["knee"][1]
    ups_and_rights = {
        "pelvis": (np.cos(tilt) * up + np.sin(tilt) * forward, right),
        "thigh": (hip - knee, knee_axis),
        "shank": (knee - ankle, knee_axis),
        "foot": (up, np.cross(toe - heel, up)),
    }
    bones = [
        Rotation.from_matrix(poses[name][:, :3, :3]) * Rotation.align_vectors(pair, np.eye(3)[1:], [np.inf, 1])[0]
        for name, pair in ups_and_rights.items()
    ]
    at_hip, at_knee, at_ankle = ((a.inv() * b).as_euler("ZXY", degrees=True).T for a, b in itertools.pairwise(bones))
    inward, hinges = 1 if side == "right" else -1, walk.angles(time_s)[side].T
    return {
        "hip_flexion_deg": at_hip[0],
        "hip_adduction_deg": inward * at_hip[1],
        "hip_rotation_deg": inward * at_hip[2],
        "knee_flexion_deg": -at_knee[0],
        "knee_adduction_deg": inward * at_knee[1],
        "knee_rotation_deg": inward * at_knee[2],
        "ankle_dorsiflexion_deg": at_ankle[0],
        "talocrural_deg": hinges[5],
        "subtalar_deg": hinges[6],
    }


def band_errors(folder, seed, *, calibrated, **person):
    """By curve, how far it is from the truth (101,) in the SDs of its band, for one random person."""
    person, side = SimulatedPerson.drawn(seed, **person), ("right", "left")[seed % 2]
    walk = SimulatedWalk(replace(person, skin=0), treadmill=True)  # the bands leave out skin motion in the walk
    entry = walker_entry(folder, person, side, {"walk": walk.record(strides=2)}, calibrated=calibrated, noise_mm=0.3)
    gait = subject_of(folder, entry).analyse("gait")
    time_s = cycle_times(gait)[0]
    truth = true_angles(walk, side, time_s) | walk.moments(side, time_s)
    curves = {name: gait.curves[name] for name in truth.keys() & gait.curves.keys()}
    return {name: 1.96 * (each.mean - truth[name]) / (each.high - each.mean) for name, each in sorted(curves.items())}
