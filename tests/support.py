"""Helpers that several test modules use."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomlkit

import labkit

ROOT = Path(__file__).parent.parent
ANGLES = ("subtalar_inclination", "subtalar_deviation", "talocrural_inclination", "talocrural_deviation")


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
