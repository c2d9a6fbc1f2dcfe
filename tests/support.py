"""Helpers that several test modules use."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomlkit

import labkit
from labkit.simulate import whole_leg_movements

ROOT = Path(__file__).parent.parent
ANGLES = ("subtalar_inclination", "subtalar_deviation", "talocrural_inclination", "talocrural_deviation")
REAL_LEGS = ("right", "left", "qualisys", "shod-right", "shod-left")


def unavailable(reason):
    """Skip, unless every test must run."""
    if os.environ.get("LABKIT_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def cli(*arguments, cwd=None):
    command = [sys.executable, "-m", "labkit", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600, check=False)


def stacked(trial, names):
    return np.stack([trial.markers[name] for name in names], axis=1)


def writable_copy(source, folder):
    """A copy of a folder of test recordings, which may themselves be read-only."""
    shutil.copytree(source, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return folder


def write_study(folder, *subjects, defaults=None):
    path = Path(folder) / "study.toml"
    path.write_text(tomlkit.dumps({"defaults": defaults or {}, "subjects": list(subjects)}), encoding="utf-8")
    return path


def subject_of(folder, entry):
    return labkit.load_study(write_study(folder, entry))[entry["id"]]


def changed(trial, **markers):
    """A copy of a trial with some markers replaced, or left out where None."""
    kept = {name: path for name, path in (dict(trial.markers) | markers).items() if path is not None}
    return labkit.Trial(trial.rate, kept, trial.bodies)


def exchanged(trial, first, second, rows=slice(None)):
    one, other = trial.markers[first].copy(), trial.markers[second].copy()
    one[rows], other[rows] = trial.markers[second][rows], trial.markers[first][rows]
    return trial.replace(markers={**trial.markers, first: one, second: other})


def frozen(trial, markers, first, stop):
    """A trial as a gap filler leaves it that copies the last seen positions."""
    paths = {name: trial.markers[name].copy() for name in markers}
    for path in paths.values():
        path[first:stop] = path[first - 1]
    return trial.replace(markers={**trial.markers, **paths})


def values(result):
    return {name: estimate.value for name, estimate in result.values.items()}


def codes(result):
    return {caution.code for caution in result.warnings}


def angle_between(one, other):
    one, other = np.asarray(one), np.asarray(other)
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other)), one @ other))


def shod_ankle(shared, side, **ankle):
    """A study entry for one of the two real ankles in shod-ankles."""
    folder, s = shared / "recordings" / "shod-ankles", side[0].upper()
    return {
        "id": side,
        "side": side,
        "static": str(folder / "StaticTrial02_markers.trc"),
        "segments": {
            "shank": [f"{s}_Shank_{place}" for place in ("Superior", "Inferior", "Lateral")],
            "foot": [f"{s}_{place}" for place in ("Heel", "Midfoot_Superior", "Midfoot_Lateral")],
        },
        "landmarks": {"heel": f"{s}_Heel", "toe": f"{s}_Toe"},
        "ankle": {"trials": [str(folder / f"{s}AnkleTrial_markers_jmp.trc")], **ankle},
    }


def vicon_ankle(shared, side, **ankle):
    """A study entry for one of the two real ankles in vicon-both-legs."""
    folder, s = shared / "recordings/vicon-both-legs", side[0].upper()
    return {
        "id": side,
        "side": side,
        "static": str(folder / "Test_func_anat.c3d"),
        "segments": {"shank": [f"{s}TIB", f"{s}TIBF", f"{s}TIBD"], "foot": [f"{s}HEE", f"{s}NAV", f"{s}TOE5"]},
        "landmarks": {"heel": f"{s}HEE", "toe": f"{s}TOE"},
        "ankle": {"trials": str(folder / f"Test_func_{side[0]}ankle.c3d"), **ankle},
    }


def real_leg(shared, name):
    """A study entry without analyses for one of the five `REAL_LEGS`, and its hip and knee trials."""
    if name.startswith("shod"):
        return _shod_leg(shared, name)
    if name == "qualisys":
        folder = shared / "recordings/qualisys-hip-knee"
        files = [folder / f"{stem}.c3d" for stem in ("anat_pose_ECH", "right_hip", "right_knee")]
        names, side = "RASIS LASIS RPSIS LPSIS RTHI1 RTHI2 RTHI3 RLEG1 RLEG2 RLEG3 RLFE RMFE RLM RSPH".split(), "right"  # noqa: SIM905
    else:
        folder, side, s = shared / "recordings/vicon-both-legs", name, name[0]
        files = [folder / f"Test_func_{stem}.c3d" for stem in ("anat", f"{s}hip", f"{s}knee")]
        sided = ("THI", "THIB", "THID", "TIB", "TIBF", "TIBD", "KNE", "KNEM", "ANK", "ANKM")
        names = ["RASI", "LASI", "RPSI", "LPSI", *(s.upper() + marker for marker in sided)]
    roles = ["right_asis", "left_asis", "right_psis", "left_psis"]
    roles += [f"{place}_{bone}" for bone in ("epicondyle", "malleolus") for place in ("lateral", "medial")]
    entry = {
        "id": name,
        "side": side,
        "static": str(files[0]),
        "segments": {"pelvis": names[:4], "thigh": names[4:7], "shank": names[7:10]},
        "landmarks": dict(zip(roles, names[:4] + names[10:], strict=True)),
    }
    return entry, str(files[1]), str(files[2])


def _shod_leg(shared, name):
    side = name.removeprefix("shod-")
    entry, s = shod_ankle(shared, side), side[0].upper()
    del entry["ankle"]
    entry["segments"] = {
        "pelvis": ["R_Asis", "L_Asis", "Sacral"],
        "thigh": [f"{s}_Thigh_{place}" for place in ("Superior", "Inferior", "Lateral")],
        "shank": entry["segments"]["shank"],
    }
    entry["landmarks"] = {"right_asis": "R_Asis", "left_asis": "L_Asis", "sacrum": "Sacral"}
    for bone, joint in (("epicondyle", "Knee"), ("malleolus", "Ankle")):
        entry["landmarks"] |= {f"{end}_{bone}": f"{s}_{joint}_{end.title()}" for end in ("lateral", "medial")}
    folder = shared / "recordings/shod-ankles"
    hip, knee = folder / f"{side.title()}Hip_markers.trc", folder / f"{s}KneeTrial_markers_jmp.trc"
    return entry | {"id": name}, str(hip), str(knee)


def real_arm(shared):
    """A study entry without analyses for probe-arm, and a function that names its files."""

    def file(name):
        return str(shared / f"recordings/probe-arm/kinematics_racing_{name}.c3d")

    geometry = [
        (2.1213, -15.8328, 86.4285),
        (2.1213, 15.8508, 86.4285),
        (2.0575, 16.0096, 130.9445),
        (2.1213, 16.1204, 175.4395),
        (1.7070, -15.5780, 175.3805),
        (1.7762, -15.6057, 130.8888),
    ]
    points = {
        "AcromionR": ("acromion", "Arm"),
        "MedialEpicondyleR": ("medial_epicondyle", "Arm"),
        "OlecraneR": ("olecrane", "Forearm"),
        "RadialStyloidR": ("radial_styloid", "Forearm"),
        "UlnarStyloidR": ("ulnar_styloid", "Forearm"),
    }
    entry = {
        "id": "Arm",
        "static": file("static"),
        "segments": {name: [f"{name}R{number}" for number in (1, 2, 3)] for name in ("Arm", "Forearm")},
        "probe": {"geometry": {f"Probe{number}": list(place) for number, place in enumerate(geometry, start=1)}},
        "landmarks": {
            name: {"probe_trial": file(f"probing_{stem}_R"), "segment": on} for name, (stem, on) in points.items()
        },
    }
    return entry, file


def simulated_leg(folder, leg, movements, noise_mm=0.0, first_seed=0):
    """A study entry without analyses for a simulated leg. Each movement is written to NAME.c3d."""
    labkit.write_c3d(leg.standing(noise_mm=noise_mm, seed=first_seed), folder / "standing.c3d")
    for seed, (name, angles) in enumerate(movements.items(), start=first_seed + 1):
        labkit.write_c3d(leg.record(angles, noise_mm=noise_mm, seed=seed), folder / f"{name}.c3d")
    return {
        "id": "S01",
        "side": leg.side,
        "static": "standing.c3d",
        "segments": leg.segments,
        "landmarks": leg.landmarks,
    }


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def run_without_notebooks(study_file, out):
    """Fill a folder of results as `labkit run` does, but in this process."""
    study = labkit.load_study(study_file)
    fill_results(study, out)
    assert not labkit.run_study(study, out).ran


def fill_results(study, out):
    """The jobs' files and records alone, without the summary."""
    from labkit.batch.jobs import fingerprint_in, plan
    from labkit.batch.store import Store
    from labkit.batch.visit import write_visit
    from labkit.batch.worker import commit

    for job in plan(study, out):
        with Store(job).scratch() as scratch:
            if job.limbs:
                write_visit(study.visits[job.subject], scratch)
            else:
                study[job.subject].analyse(job.name).write(scratch)
            commit(study, job, scratch, fingerprint_in(study, job), None)


def whole_real_leg(shared, name):
    """A study entry with a `leg` table of every movement that one of the `REAL_LEGS` has."""
    entry, *trials = real_leg(shared, name)
    if name != "qualisys":
        ankle = (shod_ankle if name.startswith("shod") else vicon_ankle)(shared, entry["side"])
        entry["segments"]["foot"] = ankle["segments"]["foot"]
        entry["landmarks"] |= ankle["landmarks"]
        trials += np.ravel(ankle["ankle"]["trials"]).tolist()
    return entry | {"leg": {"trials": trials}}


def simulated_person(folder, person, side="right", noise_mm=0.0, rate=15, movements=None):
    """A study entry with a `leg` table for one leg of a simulated person. Each movement is written to NAME.c3d."""
    movements = whole_leg_movements(rate) if movements is None else movements
    labkit.write_c3d(person.standing(noise_mm=noise_mm), folder / "standing.c3d")
    for seed, (name, angles) in enumerate(movements.items(), start=1):
        labkit.write_c3d(person.record({side: angles}, rate=rate, noise_mm=noise_mm, seed=seed), folder / f"{name}.c3d")
    return {
        "id": "S01",
        "side": side,
        "static": "standing.c3d",
        "segments": person.segments(side),
        "landmarks": person.landmarks(side),
        "measures": person.measures,
        "leg": {"trials": [f"{name}.c3d" for name in movements]},
    }


def assert_holds(found, stored, *, values=True):
    """Everything in `stored` is in `found`."""
    if isinstance(stored, dict):
        for key, item in stored.items():
            assert_holds(found[key], item, values=values)
    elif values:
        assert found == stored
