"""The living leg whose joints are known from MRI, in `recordings/gait/overground-opensim` under LABKIT_TEST_DATA."""

import json

import numpy as np

from simulated_subjects import missed_region

_PELVIS = {"right_asis": "RASI", "left_asis": "LASI", "right_psis": "RPSI", "left_psis": "LPSI"}
_LATERAL = {"lateral_epicondyle": "RKNE", "lateral_malleolus": "RANK", "heel": "RHEE", "toe": "RTOE"}
_MEDIAL = {"medial_epicondyle": "RMFC", "medial_malleolus": "RMMA"}


def folder_of(shared):
    return shared / "recordings/gait/overground-opensim"


def entry(shared):
    """With its one walk as `gait`."""
    return {
        "id": "imaged",
        "side": "right",
        "static": str(folder_of(shared) / "static.c3d"),
        "segments": {
            "pelvis": list(_PELVIS.values()),
            "thigh": ["RTHI", "RKNE"],
            "shank": ["RHFB", "RTUB", "RSHN", "RANK"],
            "foot": ["RHEE", "RP5M", "RP1M", "RD5M"],
        },
        "landmarks": _PELVIS | _LATERAL | _MEDIAL,
        "gait": {"trials": [str(folder_of(shared) / "walk.c3d")]},
    }


def without_medial_markers(entry):
    return entry | {"landmarks": {role: name for role, name in entry["landmarks"].items() if role not in _MEDIAL}}


def joints(shared):
    """The centres and the axes' directions of the model that the source made manually."""
    stored = json.loads((folder_of(shared) / "imaged_joints.json").read_text())["manual"]
    return stored["points"], {name: axis["direction"] for name, axis in stored["axes"].items()}


def misses(shared, result):
    """By centre and axis: the error in mm or degrees, and how far the region reaches in that direction."""
    points, directions = joints(shared)
    offsets = {name: result.points[name] - true for name, true in points.items()}
    for name, true in directions.items():
        found = result.axes[name].direction
        offsets[name] = found * np.sign(found @ true) - true
    return {name: missed_region(result.regions[name], offset) for name, offset in offsets.items()}
