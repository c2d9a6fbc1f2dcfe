"""Calibrate the skin model on the recordings with measured bones, and check it on each leg left out in turn."""

import os
from pathlib import Path

import numpy as np

import bone_level
from labkit.poses.transforms import angle_between_lines
from labkit.quality.intervals import REACH


def show(title, misses):
    errors, sds, radii = np.array(misses).T
    held = (sds < REACH[3]).sum()
    print(f"{title:<44} mean error {errors.mean():5.1f} mm, radius {radii.mean():3.0f} mm, {held} of {len(sds)} held")


def main():
    recordings = bone_level.load(Path(os.environ["LABKIT_TEST_DATA"]))
    print("CALIBRATED =", bone_level.calibrate(recordings))
    print("LOADED_KNEE =", bone_level.loaded_knee(recordings))
    print(f"EPICONDYLES_SD = {bone_level.epicondyles_sd(recordings):.1f}")
    misses, axes, by_score = {}, [], []

    def note(title, miss):
        misses.setdefault(title, []).append(miss)

    for each in (each for each in recordings if each.epicondyles is not None):
        with bone_level.left_out(recordings, each.leg):
            fit = bone_level.fitted_leg(each)
            note("Knee centre, landmarks alone", bone_level.knee_miss(each, fit.landmarks_alone))
            note("Knee centre, SARA, all markers", bone_level.sara_miss(each))
            note("Knee centre, leg, all markers", bone_level.knee_miss(each, fit))
            kind = "loaded" if each.is_loaded else "unloaded"
            note(f"Knee centre, landmarks alone, {kind}", bone_level.knee_miss(each, fit.landmarks_alone))
            note(f"Knee centre, SARA, all markers, {kind}", bone_level.sara_miss(each))
            note(f"Knee centre, leg, all markers, {kind}", bone_level.knee_miss(each, fit))
            cone = REACH[2] * np.degrees(np.sqrt(np.linalg.eigvalsh(fit.covariances["knee"])[-1]))
            found = fit.landmarks_alone.axes["knee"][1], bone_level.functional_knee(each).direction, fit.axes["knee"][1]
            axes.append([*(angle_between_lines(axis, each.knee.direction) for axis in found), cone])
            for thigh, shank in zip(
                *(bone_level.clusters(each, name, 4, 20) for name in ("thigh", "shank")), strict=True
            ):
                fit = bone_level.fitted_leg(each, thigh, shank)
                note("Knee centre, SARA, four markers", bone_level.sara_miss(each, thigh, shank))
                note("Knee centre, leg, four markers", bone_level.knee_miss(each, fit))
                if "hip_centre" in fit.points:
                    note("Hip centre, landmarks alone", bone_level.hip_miss(each, fit.landmarks_alone))
                    note("Hip centre, leg, four markers", bone_level.hip_miss(each, fit))
                    by_score.append(np.linalg.norm(bone_level.hip_errors(each, thigh)["SCoRE"]))
    for title, rows in sorted(misses.items()):
        show(title, rows)
    print(f"Hip centre, SCoRE, four markers: mean error {np.mean(by_score):.1f} mm")
    print("Knee axis: mean error of landmarks, SARA and leg, and leg's cone:", np.mean(axes, axis=0).round(1))
    print(f"Knee axis, leg: {sum(error < cone for *_, error, cone in axes)} of {len(axes)} within the cone")
