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
    print(f"EPICONDYLES_SD = {bone_level.epicondyles_sd(recordings):.1f}")
    misses, axes = {}, []

    def note(title, miss):
        misses.setdefault(title, []).append(miss)

    for each in (each for each in recordings if each.epicondyles is not None):
        with bone_level.left_out(recordings, each.leg):
            fit = bone_level.fitted_leg(each)
            note("Knee centre, landmarks alone", bone_level.knee_miss(each, fit.landmarks_alone))
            note("Knee centre, SARA, all markers", bone_level.sara_miss(each))
            note("Knee centre, leg, all markers", bone_level.knee_miss(each, fit))
            cone = REACH[2] * np.degrees(np.sqrt(np.linalg.eigvalsh(fit.covariances["knee"])[-1]))
            axes.append(f"{angle_between_lines(fit.axes['knee'][1], each.knee.direction):.0f}° (cone {cone:.0f}°)")
            for thigh, shank in zip(
                *(bone_level.clusters(each, name, 4, 20) for name in ("thigh", "shank")), strict=True
            ):
                fit = bone_level.fitted_leg(each, thigh, shank)
                note("Knee centre, SARA, four markers", bone_level.sara_miss(each, thigh, shank))
                note("Knee centre, leg, four markers", bone_level.knee_miss(each, fit))
                if "hip_centre" in fit.points:
                    note("Hip centre, landmarks alone", bone_level.hip_miss(each, fit.landmarks_alone))
                    note("Hip centre, leg, four markers", bone_level.hip_miss(each, fit))
    for title, rows in misses.items():
        show(title, rows)
    print("Knee axis, leg, all markers:", ", ".join(axes))
