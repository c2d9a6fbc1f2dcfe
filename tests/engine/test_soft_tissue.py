"""The skin model against measured bones. Each leg is left out of the calibration that it is judged with."""

import numpy as np
import pytest

import bone_level
from labkit.body import priors
from labkit.engine import soft_tissue as skin
from labkit.quality.intervals import REACH


@pytest.fixture(scope="module")
def recordings(shared):
    return bone_level.load(shared)


def test_the_shipped_numbers_are_those_that_the_recordings_give(recordings):
    assert bone_level.calibrate(recordings) == skin.CALIBRATED
    assert bone_level.loaded_knee(recordings) == skin.LOADED_KNEE
    assert bone_level.epicondyles_sd(recordings) == pytest.approx(priors.EPICONDYLES_SD, abs=0.05)


def test_the_knee_beats_its_two_sources_and_lies_in_its_region(recordings):
    leg, sara, epicondyles = [], [], []
    for recording in (each for each in recordings if each.epicondyles is not None):
        with bone_level.left_out(recordings, recording.leg):
            leg.append(bone_level.knee_miss(recording, bone_level.fitted_leg(recording)))
            sara.append(bone_level.sara_miss(recording))
        epicondyles.append(np.linalg.norm(recording.epicondyles - recording.knee.point))
    leg, sara = np.array(leg), np.array(sara)
    assert len(leg) == 5
    assert leg[:, 0].mean() < min(np.mean(epicondyles), sara[:, 0].mean())
    assert leg[:, 0].mean() < 18
    assert (leg[:, 1] < REACH[3]).all()
    assert (sara[:, 1] < REACH[3]).sum() >= 4


def test_loaded_bends_are_told_from_unloaded_ones_and_their_regions_hold_with_four_markers(recordings):
    held = []
    for recording in (each for each in recordings if each.epicondyles is not None):
        sets = zip(*(bone_level.clusters(recording, name, 4, 2) for name in ("thigh", "shank")), strict=True)
        with bone_level.left_out(recordings, recording.leg):
            fits = [bone_level.fitted_leg(recording, thigh, shank) for thigh, shank in sets]
        assert {fit.knee_is_loaded for fit in fits} == {recording.is_loaded}
        held += [bone_level.knee_miss(recording, fit)[1] < REACH[3] for fit in fits]
    assert np.mean(held) >= 0.9


def test_the_cadavers_hip_from_four_thigh_markers(recordings):
    cadaver = recordings[0]
    with bone_level.left_out(recordings, cadaver.leg):
        fits = [bone_level.fitted_leg(cadaver, chosen) for chosen in bone_level.clusters(cadaver, "thigh", 4, 6)]
    errors, sds, radii = np.array([bone_level.hip_miss(cadaver, fit) for fit in fits]).T
    assert errors.mean() < 11
    assert sds.max() < REACH[3]
    assert radii.max() < bone_level.hip_miss(cadaver, fits[0].landmarks_alone)[2]
