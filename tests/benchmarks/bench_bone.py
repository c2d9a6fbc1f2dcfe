"""What real legs say of `leg`'s priors: the imaged leg, ordinary movements, the hip's height, and what is assumed."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import bone_level
import imaged_leg
from lab_studies import STUDIES
from labkit.body import priors
from labkit.body.model import back_and_down
from labkit.poses.transforms import angle_between_lines
from real_walks import SIDES, treadmill_entry
from support import REAL_LEGS, real_leg, subject_of, whole_real_leg

FLAT_SD = 200.0
LABS = ("bts-walk", "knee-implant", "run-speeds", "treadmill-run", "walk-jump-squat")
"""Those with a standing trial, medial markers, a marked thigh, and walking or running"""


def line(title, numbers):
    print(f"  {title:<52}", *(f"{number:6.1f}" for number in numbers))


def against_imaging(shared, leg):
    entry = imaged_leg.entry(shared)
    lateral = imaged_leg.without_medial_markers(entry)
    print("The imaged leg's errors: hip, knee and ankle centre; knee, talocrural and subtalar axis; regions that hold")
    for title, each in {
        "landmarks": entry,
        "the walk as a calibration": entry | {"leg": entry["gait"]},
        "no medial markers": lateral | {"gait": {}},
        "no medial markers, the knee axis from the walk": lateral,
    }.items():
        errors, reaches = np.transpose(list(imaged_leg.misses(shared, leg(each)).values()))
        line(title, [*errors, sum(errors < reaches)])


def gait_against_bone(shared):
    """These recordings have no landmarks. The femur's own origin and its Z axis stand in for the epicondyles."""
    recordings = bone_level.load(shared)
    print("Gait against bone: the knee centre by landmarks, SARA and leg; then the axis by the same")
    for each in (each for each in recordings if each.epicondyles is None):
        marked = replace(each, landmarks={"LE": np.array([0, 0, 50.0]), "ME": np.array([0, 0, -50.0])})
        with bone_level.left_out(recordings, each.leg):
            fit = bone_level.fitted_leg(marked)
        alone = fit.landmarks_alone
        centres = bone_level.knee_miss(marked, alone), bone_level.sara_miss(marked), bone_level.knee_miss(marked, fit)
        axes = alone.axes["knee"][1], bone_level.functional_knee(each).direction, fit.axes["knee"][1]
        line(each.name, [*(miss[0] for miss in centres), *(angle_between_lines(a, each.knee.direction) for a in axes)])


def walkers(shared, scratch):
    """Limbs that have medial markers, with their first movement and no calibration."""
    yield imaged_leg.entry(shared)
    for side in SIDES:
        yield treadmill_entry(shared, side)
        walk = str(shared / "recordings/shod-ankles/GaitTrial_markers_jmp.trc")
        yield whole_real_leg(shared, f"shod-{side}") | {"leg": {}, "gait": {"trials": [walk]}}
    for lab in LABS:
        for path in (shared / "recordings/labs" / lab).iterdir():
            (scratch / path.name).unlink(missing_ok=True)
            (scratch / path.name).symlink_to(path)
        for side in SIDES:
            entry = {key: value for key, value in STUDIES[lab][0].items() if key not in SIDES}
            yield {"id": side, "side": side, **entry, **STUDIES[lab][0].get(side, {}), "leg": {}}


def without_medial_markers(shared, scratch, leg):
    rows = []
    for entry in walkers(shared, scratch):
        standing, fit = leg(entry).fit.anatomy.standing, leg(imaged_leg.without_medial_markers(entry)).fit
        epicondyles, _ = back_and_down(standing.joints["knee"].line)
        turns = [
            back_and_down(fit.anatomy.directions(each.parameters)["knee"])[0] for each in (fit.landmarks_alone, fit)
        ]
        rows.append(
            [*np.subtract(turns, epicondyles), *back_and_down(standing.foot_axes @ standing.joints["ankle"].line)]
        )
    rows = np.array(rows)
    print(f"{len(rows)} legs with their medial markers hidden")
    line("knee axis from the epicondyles, RMS: foot, gait", np.sqrt(np.mean(rows[:, :2] ** 2, axis=0)))
    line("legs that gait brings nearer", [np.sum(np.abs(rows[:, 1]) < np.abs(rows[:, 0]))])
    line("the malleoli's line, back and down: means, SDs", [*rows[:, 2:].mean(axis=0), *rows[:, 2:].std(axis=0)])


def height_of_the_hip(shared, leg):
    def above_harrington(entry, *segments, without=None):
        kept = {name: [marker for marker in entry["segments"][name] if marker != without] for name in segments}
        with mock.patch.object(priors, "HIP_SD", FLAT_SD):
            fit = leg(entry | {"segments": kept}).fit
        return fit.values["hip_up_mm"] - fit.landmarks_alone.values["hip_up_mm"]

    print("The movement's own hip above Harrington's: thigh; shank; shank, without this side's ASIS, the other's")
    for name in REAL_LEGS:
        entry, *trials = real_leg(shared, name)
        entry["leg"] = {"trials": trials}
        heights = [above_harrington(entry, "pelvis", "thigh"), above_harrington(entry, "pelvis", "shank")]
        if len(entry["segments"]["pelvis"]) > 3:
            for side in sorted(SIDES, key=lambda side: side != entry["side"]):
                heights.append(above_harrington(entry, "pelvis", "shank", without=entry["landmarks"][f"{side}_asis"]))
        line(name, heights)
    cadaver = bone_level.load(shared)[0]
    line("the cadaver's true hip above Harrington's", [-bone_level.hip_errors(cadaver)["Harrington"][1]])
    line("SCoRE above its true hip, with the pelvis on pins", [bone_level.hip_errors(cadaver)["SCoRE"][1]])


def what_is_assumed(shared, leg):
    entries = [whole_real_leg(shared, name) for name in REAL_LEGS]
    usual = [leg(entry) for entry in entries]
    print("The assumed SDs times a factor: the most that a centre moves and an axis turns; the same in % of a region")
    for factor in (0.5, 2):
        with mock.patch.dict(priors.ASSUMED_SDS, {name: factor * sd for name, sd in priors.ASSUMED_SDS.items()}):
            pairs = [(result, leg(entry)) for result, entry in zip(usual, entries, strict=True)]
        moved = [(np.linalg.norm(a.points[n] - b.points[n]), a.regions[n].size) for a, b in pairs for n in a.points]
        turned = [
            (angle_between_lines(a.axes[n].direction, b.axes[n].direction), a.regions[n].size)
            for a, b in pairs
            for n in a.axes
        ]
        line(str(factor), [max(moved)[0], max(turned)[0], max(100 * change / size for change, size in moved + turned)])


def real_regions(shared, leg):
    print("The 95% regions: hip, knee and ankle centre; knee, talocrural and subtalar axis; the movement's shares in %")
    entries = {name: whole_real_leg(shared, name) for name in REAL_LEGS} | {"imaged": imaged_leg.entry(shared)}
    for name, entry in entries.items():
        result = leg(entry)
        shares = [100 * result.fit.movement_share(each) for each in ("hip_centre", "knee_centre", "knee")]
        line(name, [*(result.regions[each].size for each in (*result.points, *result.axes)), *shares])


def helical_spread(shared, leg):
    print("The finite helical axes' median angle and distance from the fitted axis, by trial")
    for name in REAL_LEGS:
        entry = whole_real_leg(shared, name)
        result = leg(entry)
        for index, trial in enumerate(entry["leg"]["trials"]):
            for joint, axes in result.helical_axes(index).items():
                line(f"{name}, {Path(trial).stem}: {joint}", [axes.spread_deg, axes.spread_mm])


def main():
    shared = Path(os.environ["LABKIT_TEST_DATA"])
    with tempfile.TemporaryDirectory() as scratch:

        def leg(entry):
            return subject_of(Path(scratch), entry).analyse("leg")

        against_imaging(shared, leg)
        gait_against_bone(shared)
        without_medial_markers(shared, Path(scratch), leg)
        height_of_the_hip(shared, leg)
        what_is_assumed(shared, leg)
        real_regions(shared, leg)
        helical_spread(shared, leg)
