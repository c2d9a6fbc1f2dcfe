"""Simulated subjects whose joints only the lecturer knows."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from labkit import _markup
from labkit._errors import LabkitError
from labkit._files import PathLike, write_atomically
from labkit._types import Array
from labkit.methods.ankle.model import INMAN
from labkit.recordings import write_c3d
from labkit.simulate import Lab, SimulatedAnkle, SimulatedLeg, ankle_movements, leg_movements
from labkit.study.entry import validate

_RATE = 60.0
_NOISE_MM = 0.4
_HEADER = "# SIMULATED: no person was recorded.\nformat_version = 1\n\n"
_LEG = {
    "hip_forward": (-48, 8),
    "hip_up": (-88, 8),
    "hip_lateral": (90, 7),
    "femur_length": (410, 20),
    "knee_axis_tilt": (-3, 2),
}
_LAB_AXES = ("z", "y")
_CALIBRATION = {
    "ankle": ["ankle/move_*.c3d"],
    "leg": ["leg/star_arc.c3d", "leg/pedalling.c3d", "leg/knee_bend.c3d"],
}
"""For the whole-leg fit, to which the start page leads"""


def write_mysteries(students: Iterable[str], folder: PathLike, *, seed: str, skin_mm: float = 1.0) -> Path:
    """Simulate an ankle and a leg for each student, and return the path of the table of true answers.

    `folder/students/<student>/` is to hand out: its `study.toml` has the subjects `ankle` and `leg`. `answers.csv`
    and `class.toml`, a study of them all, are the lecturer's. A subject depends on `seed` and the student's name
    alone, so whoever knows the seed can work out the answers. `folder` must be new or empty.

    Examples
    --------
    >>> write_mysteries(["student-1"], "mysteries", seed="a phrase of your own").name
    'answers.csv'
    """
    out, names = Path(folder), _folder_names([students] if isinstance(students, str) else students)
    if not str(seed).strip():
        raise LabkitError("the seed is empty. Choose a phrase that the students cannot guess.")
    if not 0 <= skin_mm <= 10:
        raise LabkitError(f"skin motion must lie between 0 and 10 mm, not {skin_mm:g}.")
    if os.path.lexists(out) and not (out.is_dir() and not os.listdir(out)):
        raise LabkitError(f"{out}: this exists already, and nothing is overwritten. Name a new folder.")
    answers: list[list[object]] = []
    everyone = []
    for student, name in names.items():
        digest = hashlib.sha256(f"{seed}\n{name.casefold()}".encode()).digest()
        random, home = np.random.default_rng(list(digest)), out / "students" / name
        own = []
        for limb, (entry, truth) in {
            "ankle": _ankle(random, skin_mm, home),
            "leg": _leg(random, skin_mm, home),
        }.items():
            own.append({"id": limb, **entry, "leg": {"trials": _CALIBRATION[limb]}})
            everyone.append({"id": f"{name}-{limb}", "person": student, **_moved_to(f"students/{name}", entry)})
            answers += [[student, f"{name}-{limb}", quantity, value] for quantity, value in truth.items()]
        write_atomically(home / "study.toml", _HEADER + tomlkit.dumps({"subjects": own}))
    write_atomically(out / "class.toml", _HEADER + tomlkit.dumps({"subjects": everyone}))
    write_atomically(out / "answers.csv", _markup.csv_text(["student", "id", "quantity", "truth"], answers))
    return out / "answers.csv"


def _folder_names(students: Iterable[str]) -> dict[str, str]:
    """A safe folder name for each student."""
    names: dict[str, str] = {}
    owners: dict[str, str] = {}
    for student in map(str, students):
        name = re.sub(r"[^\w-]+", "_", student).strip("_-")
        if not name or len(name.encode()) > 100:
            raise LabkitError(f"{student!r} cannot name a student's folder. Use an id of letters and digits.")
        validate({"id": name})
        if name.casefold() in owners:
            raise LabkitError(f"{owners[name.casefold()]!r} and {student!r} would share a folder. Give each an id.")
        names[student], owners[name.casefold()] = name, student
    if not names:
        raise LabkitError("there are no students. Give their ids, or a class list.")
    return names


def _drawn(random: np.random.Generator, spread: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
    """One value of each quantity, within two SD of its mean."""
    return {name: round(mean + sd * float(np.clip(random.normal(), -2, 2)), 1) for name, (mean, sd) in spread.items()}


def _setting(random: np.random.Generator, skin_mm: float) -> dict[str, Any]:
    lab = Lab(_LAB_AXES[random.integers(2)], random.uniform(-180, 180))
    side = ("right", "left")[random.integers(2)]
    return {"side": side, "lab": lab, "skin_mm": skin_mm, "skin_seed": int(random.integers(2**32))}


def _record(
    body: SimulatedAnkle | SimulatedLeg, movements: Mapping[str, Array], random: np.random.Generator, folder: Path
) -> None:
    still = np.zeros((30, next(iter(movements.values())).shape[1]))
    for title, angles in {"standing": still, **movements}.items():
        trial = body.record(angles, rate=_RATE, noise_mm=_NOISE_MM, seed=int(random.integers(2**32)))
        write_c3d(trial, folder / f"{title}.c3d")


def _ankle(random: np.random.Generator, skin_mm: float, home: Path) -> tuple[dict[str, Any], dict[str, float]]:
    truth = _drawn(random, {**INMAN, "axis_gap": (12, 3)})
    ankle = SimulatedAnkle(**truth, **_setting(random, skin_mm))
    movements = enumerate(ankle_movements(_RATE).items(), start=1)
    _record(ankle, {f"move_{number}_{title}": angles for number, (title, angles) in movements}, random, home / "ankle")
    entry = {
        "side": ankle.side,
        "static": "ankle/standing.c3d",
        "segments": {"shank": list(ankle.SHANK), "foot": list(ankle.FOOT)},
        "landmarks": {"heel": "Heel", "toe": "Toe"},
        "ankle": {"trials": ["ankle/move_*.c3d"]},
    }
    return entry, {f"{name}_{'deg' if name in INMAN else 'mm'}": value for name, value in truth.items()}


def _leg(random: np.random.Generator, skin_mm: float, home: Path) -> tuple[dict[str, Any], dict[str, float]]:
    truth = _drawn(random, _LEG)
    leg = SimulatedLeg(**truth, thigh_lag=random.uniform(0.1, 0.4), **_setting(random, skin_mm))
    movements = leg_movements(_RATE)
    _record(leg, {name: movements[name] for name in ("star_arc", "pedalling", "knee_bend")}, random, home / "leg")
    entry = {
        "side": leg.side,
        "static": "leg/standing.c3d",
        "segments": leg.segments,
        "landmarks": leg.landmarks,
        "functional": {"hip": {"trials": ["leg/star_arc.c3d"]}, "knee": {"trials": ["leg/knee_bend.c3d"]}},
        "hip_knee": {"trials": ["leg/star_arc.c3d", "leg/pedalling.c3d"]},
    }
    return entry, {f"{name}_{'deg' if name == 'knee_axis_tilt' else 'mm'}": value for name, value in truth.items()}


def _moved_to(folder: str, setting: Any) -> Any:
    """Settings with their recordings' paths starting from `folder`."""
    if isinstance(setting, dict):
        return {key: _moved_to(folder, value) for key, value in setting.items()}
    if isinstance(setting, list):
        return [_moved_to(folder, value) for value in setting]
    return f"{folder}/{setting}" if setting.endswith(".c3d") else setting
