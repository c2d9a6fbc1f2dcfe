"""Every movement of `recordings/labs` against its cross-check values, and the real walks without their standing."""

import json

import numpy as np
import pytest

from analyses.test_gait_against_peers import against_opensim
from lab_studies import STUDIES, lab_study
from real_walks import CLINICS, SIDES, clinic_entry, treadmill_entry
from support import subject_of

MOVEMENTS = [
    (lab, entry.get("id", "P"), name) for lab, each in STUDIES.items() for entry in each for name in entry["movements"]
]
SAGITTAL = ("hip_flexion_deg", "knee_flexion_deg", "ankle_dorsiflexion_deg")


@pytest.fixture(scope="module")
def movement(shared, tmp_path_factory):
    folder, visits = tmp_path_factory.mktemp("labs"), {}

    def get(lab, name, visit="P"):
        if (lab, visit) not in visits:
            visits[lab, visit] = lab_study(shared, lab, folder / lab).visits[visit]
        return visits[lab, visit].movement(name)

    return get


@pytest.mark.parametrize(("lab", "visit", "name"), MOVEMENTS)
def test_cycles_and_peak_knee_flexion_agree_with_the_cross_check(shared, movement, lab, visit, name):
    files = json.loads((shared / "recordings/labs/expected.json").read_text())[lab]["files"]
    result = movement(lab, name, visit)
    assert set(result) == set(SIDES)
    for side, limb in result.items():
        expected = [files[walk.name][side] for walk in limb.walks]
        for walk, own in zip(limb.walks, expected, strict=True):
            used = sum(cycle.walk is walk for cycle in limb.used_cycles)
            assert used == pytest.approx(own.get("cycles", own.get("repetitions")), abs=1), side
        peak = limb.values["peak_knee_flexion_deg"].value
        if result.activity == "cut":  # its cycle is the contact, and the cross-check is of the swing
            peak = limb.angles.knee_flexion_deg.max()
        cross_check = np.mean([own["peak_knee_flexion_deg"] for own in expected])
        if (lab, name, side) == ("sprint", "walk", "left"):  # its note gives 55° to 59°, by how the knee is carried
            cross_check = 57
        assert peak == pytest.approx(cross_check, abs=8), side
        if limb.curves and "speed_m_s" in limb.values:
            assert limb.values["speed_m_s"].value == pytest.approx(expected[0]["speed_m_s"], rel=0.12)


@pytest.mark.parametrize(
    ("lab", "name"),
    [
        ("run-speeds", "slow"),
        ("run-speeds", "fast"),
        ("treadmill-run", "run"),
        ("sprint", "sprint"),
        ("sidestep", "cut"),
    ],
)
def test_a_runners_events_from_the_markers_are_the_plates(movement, lab, name):
    errors_ms = event_errors_ms(movement(lab, name))
    assert errors_ms["foot_strike"] < 20
    assert errors_ms["foot_off"] < 30


def event_errors_ms(result):
    """By kind, the mean distance from each of the plates' events to the markers' nearest."""
    errors = {"foot_strike": [], "foot_off": []}
    for sources in (walk.sources for limb in result.values() for walk in limb.walks):
        for event in sources["plates"]:
            apart = min(abs(each.time_s - event.time_s) for each in sources["markers"] if each.kind == event.kind)
            errors[event.kind].append(1000 * apart)
    assert all(errors.values())
    return {kind: np.mean(each) for kind, each in errors.items()}


@pytest.mark.parametrize(("lab", "name"), [("treadmill-run", "run"), ("walk-jump-squat", "drop")])
def test_a_run_and_a_jump_have_the_moments_of_opensims_inverse_dynamics(movement, tmp_path, monkeypatch, lab, name):
    monkeypatch.chdir(tmp_path)
    for moment, nm_kg in against_opensim(movement(lab, name)["left"], tmp_path).items():
        assert nm_kg < 0.05, moment


def test_a_drop_jumps_height_is_that_of_its_pelvis(movement):
    jump = movement("walk-jump-squat", "drop")
    walk, [contact] = jump["left"].walks[0].series(), jump["left"].used_cycles
    rise = np.nanmax(walk.pelvis_height[walk.time_s > contact.end_s]) - walk.at(walk.pelvis_height, contact.end_s)
    assert jump.parameters["jump_height_mm"].value == pytest.approx(rise, abs=40)
    assert contact.values["peak_vertical_force_bw"] > 1.5


def test_predicted_markers_are_said_to_be_their_systems(movement):
    limb = movement("video-squats", "squats")["right"]
    assert "OpenCap" in " ".join(limb.assumed)
    assert limb.values["peak_knee_flexion_deg"].low is None


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("folder", [*CLINICS, "treadmill"])
def test_without_the_standing_trial_the_curves_keep_their_shape(shared, tmp_path, folder, side):
    entry = treadmill_entry(shared, side) if folder == "treadmill" else clinic_entry(shared, folder, side)
    stood = subject_of(tmp_path, entry).analyse("gait")
    del entry["static"]
    assumed = subject_of(tmp_path, entry).analyse("gait")
    for name in SAGITTAL:
        curve, change = assumed.curves[name], assumed.curves[name].mean - stood.curves[name].mean
        assert 0 < change.std() < 3, name
        assert abs(change.mean()) < np.mean(curve.high - curve.mean), name
