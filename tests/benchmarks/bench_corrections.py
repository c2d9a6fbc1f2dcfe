"""On real recordings: how well a mass is weighed, a delay estimated, and a moved or exchanged marker named."""

import itertools
import os
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from measuring import report

import bone_level
import labkit
from inputs.test_screening import clusters_in
from lab_studies import STUDIES, lab_study
from labkit.inputs import measures
from labkit.inputs.screening.findings import Observed
from labkit.inputs.screening.screen import screen
from labkit.poses import transform_points
from labkit.poses.transforms import unit
from real_walks import CLINICS, SIDES, clinic_entry
from support import REAL_LEGS, whole_real_leg, write_study

DELAY_S = 0.06
MOVED_MM = 20


def visits(shared, scratch, change=lambda entry: entry):
    for lab in STUDIES:
        yield from ((lab, visit) for visit in lab_study(shared, lab, scratch / lab, change).visits.values())
    for clinic in CLINICS:
        entries = [change(clinic_entry(shared, clinic, side)) for side in SIDES]
        yield from ((clinic, visit) for visit in labkit.load_study(write_study(scratch, *entries)).visits.values())


def masses(shared, scratch):
    for lab, visit in visits(shared, scratch):
        limb = visit.members[0]
        stated = measures.person_measure("mass_kg", limb.settings, limb.files)
        with mock.patch.multiple(measures, in_parameters=lambda *_: {}, in_sheets=lambda *_: {}):
            weighed = measures.person_measure("mass_kg", limb.settings.model_copy(update={"measures": {}}), limb.files)
        if stated and weighed and not stated.is_weighed:
            how = "standing" if "stands" in weighed.source else "over whole cycles"
            report(f"{lab}: weighed {how}, % above the stated mass", 100 * (weighed.value / stated.value - 1), "none")


def delays(shared, scratch):
    def with_late_forces(entry):
        return entry | {"mend": {"*": {"plates": [{"delay_s": -DELAY_S}]}}}

    for lab, visit in visits(shared, scratch, with_late_forces):
        for name, activity in visit.movements.items():
            movement = visit.movement(name)
            trials = [walk.recorded.loaded.trial for limb in movement.values() for walk in limb.walks]
            if activity in ("cycling", "other") or not any(trial.plates for trial in trials):
                continue
            changes = [mend.changes for each in movement.warnings if each.code == "force_delay" for mend in each.mends]
            offered = [plates[-1]["delay_s"] for each in changes for plates in each.values()]
            error_ms = 1000 * max((each - DELAY_S for each in offered), key=abs, default=np.nan)
            events = "with" if trials[0].events else "without"
            report(
                f"{lab}, {activity} {events} events: error of the offered delay in ms (nan: unseen)", error_ms, "none"
            )


def moved_markers(shared):
    random, named = np.random.default_rng(0), []
    for entry in (whole_real_leg(shared, name) for name in REAL_LEGS):
        standing = labkit.read_trial(entry["static"])
        for trial in map(labkit.read_trial, entry["leg"]["trials"]):
            for clean in clusters_in(standing, trial, entry["segments"], max(round(trial.rate / 50), 1)):
                plane = np.linalg.svd(clean.reference - clean.reference.mean(axis=0))[2][:2]
                for index, name in enumerate(clean.names if len(clean.names) > 2 else ()):
                    reference = clean.reference.copy()
                    reference[index] += MOVED_MM * unit(random.normal(size=2)) @ plane
                    named.append(any(name in each.markers for each in screen(replace(clean, reference=reference))))
    report(
        f"{len(named)} markers moved by {MOVED_MM} mm in their cluster's plane: % named", 100 * np.mean(named), "none"
    )


def exchanged_labels(shared, most=20):
    """In clusters of four markers on the measured bones, whose skin moves by centimetres."""
    random, false, found = np.random.default_rng(0), [], []
    for recording in bone_level.load(shared):
        for segment, skin in recording.skin.items():
            paths = np.stack(
                [transform_points(pose, at) for pose, at in zip(recording.bones[segment], skin, strict=True)]
            )
            for chosen in random.permutation(list(itertools.combinations(range(skin.shape[1]), 4)))[:most]:
                points = paths[:, chosen]
                clean = Observed(tuple("ABCD"), points[recording.straightest], points, np.arange(len(points)))
                false.append(any(each.code == "label_swap" for each in screen(clean)))
                swapped, middle = points.copy(), slice(len(points) // 3, 2 * len(points) // 3)
                swapped[middle] = points[middle][:, [1, 0, 2, 3]]
                found.append(any(each.code == "label_swap" for each in screen(replace(clean, points=swapped))))
    report(f"{len(false)} clusters on measured bones: % with a false exchange of labels", 100 * np.mean(false), "0")
    report("The same with a planted one: % found", 100 * np.mean(found), "none")


def main():
    shared = Path(os.environ["LABKIT_TEST_DATA"])
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        masses(shared, Path(scratch))
        delays(shared, Path(scratch))
        moved_markers(shared)
        exchanged_labels(shared)
