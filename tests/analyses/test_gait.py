"""The gait analysis on simulated walkers."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from labkit import LabkitError
from labkit.figures import gait_page
from labkit.recordings import Event
from labkit.report.view import view_of
from labkit.simulate import Lab, SimulatedPerson, SimulatedWalk
from simulated_walks import band_errors, cycle_times, rms, walker_entry
from support import codes, subject_of, values

PERSON = SimulatedPerson(lab=Lab("y", 130, (700, 0, -400)))
OVERGROUND, TREADMILL = SimulatedWalk(PERSON), SimulatedWalk(PERSON, treadmill=True, variability=0.03)


@pytest.fixture(scope="module")
def overground():
    return OVERGROUND.record(strides=3, noise_mm=0.3)


@pytest.fixture(scope="module")
def treadmill():
    return TREADMILL.record(strides=6, noise_mm=0.3)


@pytest.fixture
def analyse(tmp_path):
    def run(trial, side="right", change=lambda entry: None, **gait):
        change(entry := walker_entry(tmp_path, PERSON, side, {"walk": trial}, **gait))
        return subject_of(tmp_path, entry).analyse("gait")

    return run


@pytest.fixture(scope="module", params=["right", "left"])
def calibrated(request, tmp_path_factory):
    """An unusual leg, whose joints the landmarks miss."""
    folder, person = tmp_path_factory.mktemp("gait"), SimulatedPerson.drawn(2, sds=1.5, lab=PERSON.lab)
    walk = SimulatedWalk(person, treadmill=True, variability=0.03)
    entry = walker_entry(folder, person, request.param, {"walk": walk.record(strides=4)}, calibrated=True)
    return walk, subject_of(folder, entry | {"least_skin_mm": 0}).analyse("gait")


def told(gait, code):
    return " ".join(each.message for each in gait.warnings if each.code == code)


def test_calibrated_moments_are_true_where_the_landmarks_are_not(calibrated):
    walk, gait = calibrated
    times, missed = cycle_times(gait), []
    for name, truth in walk.moments(gait.side, times.ravel()).items():
        truth, curve = truth.reshape(times.shape).mean(axis=0) / 70, gait.curves[f"{name}_kg"]
        assert rms(curve.mean - truth) < 0.02, name
        missed.append(rms(curve.landmarks_alone - truth))
    assert max(missed) > 0.1
    angles = walk.angles(gait.angles.time_s)[gait.side]
    assert rms(gait.angles.talocrural_deg - angles[:, 5]) < 1
    assert rms(gait.angles.subtalar_deg - angles[:, 6]) < 1


def test_powers_are_the_moments_work(calibrated):
    walk, gait = calibrated
    table = gait.moments.dropna()
    turning = (walk.angles(table.time_s + 1e-3)[gait.side] - walk.angles(table.time_s - 1e-3)[gait.side]) / 2e-3
    moments, (flexion, adduction, _, bend, _, talocrural, subtalar) = (
        walk.moments(gait.side, table.time_s),
        np.radians(turning.T),
    )
    true_powers = {
        "talocrural": -moments["talocrural_nm"] * talocrural,
        "subtalar": -moments["subtalar_nm"] * subtalar,
        "ankle": -moments["talocrural_nm"] * talocrural - moments["subtalar_nm"] * subtalar,
        "knee": -moments["knee_extension_nm"] * bend,
        "hip": -moments["hip_extension_nm"] * flexion - moments["hip_abduction_nm"] * adduction,
    }
    for joint, truth in true_powers.items():  # the last two leave out the small work of twisting
        assert rms(table[f"{joint}_power_w"] - truth) < 0.15 * rms(truth), joint
    assert table.knee_power_w_kg.to_numpy() == pytest.approx(table.knee_power_w / 70)


def test_both_sides_of_a_symmetric_walk_have_the_same_curves(analyse):
    trial = replace(TREADMILL, variability=0).record(strides=3)
    right, left = analyse(trial, "right"), analyse(trial, "left")
    for name, curve in right.curves.items():
        assert left.curves[name].mean == pytest.approx(
            curve.mean, abs=0.5 if "_deg" in name else 0.03 * np.ptp(curve.mean)
        ), name
    at = {name: curve.mean for name, curve in right.curves.items()}
    assert at["pelvic_tilt_deg"] == pytest.approx(10, abs=0.5)
    assert at["pelvic_obliquity_deg"][20] == pytest.approx(3.5, abs=0.3)
    assert at["pelvic_rotation_deg"][0] == pytest.approx(3, abs=0.6)
    assert at["foot_progression_deg"][30] < -3


@pytest.mark.parametrize("walk", [OVERGROUND, TREADMILL], ids=["overground", "treadmill"])
def test_the_strides_measures(analyse, walk):
    found = values(gait := analyse(walk.record(strides=4, noise_mm=0.3)))
    assert found["speed_m_s"] == pytest.approx(walk.speed_m_s, rel=0.03)
    assert found["stride_length_mm"] == pytest.approx(1100 * walk.speed_m_s, rel=0.03)
    assert found["stride_time_s"] == pytest.approx(1.1, abs=0.01)
    assert found["stance_percent"] == pytest.approx(62, abs=2)
    assert (found["cycles"], found["cycles_with_forces"]) == (4, 4 if walk.treadmill else 1)
    assert gait.cycles.percent.tolist() == list(range(101)) * 4
    assert not gait.warnings


def test_moments_are_known_only_in_swing_and_on_a_plate(analyse, overground):
    known = analyse(overground).moments.set_index("time_s").knee_extension_nm.notna()
    assert known[0.95:2.35].all()
    assert not known[0.2:0.88].any()
    assert not known[2.4:3.08].any()


def test_a_step_partly_off_its_plate_gives_a_reason(analyse, overground):
    plate = overground.plates[0]
    heel_only = (plate.time_s < 1.7)[:, None]
    gait = analyse(
        overground.replace(plates=[replace(plate, force=plate.force * heel_only, moment=plate.moment * heel_only)])
    )
    assert gait.moments.query("1.3 < time_s < 1.98").hip_extension_nm.isna().all()
    assert "only part of the stance" in told(gait, "step_not_measured")
    assert gait.steps.outcome.tolist() == ["no_plate", "partly_off", "no_plate", "no_plate"]
    assert "peak_talocrural_moment_nm_kg" not in gait.values


def test_without_forces_or_a_mass_the_rest_is_given(analyse, overground, tmp_path):
    whole, no_forces = analyse(overground, events="markers"), analyse(overground.replace(plates=[]))
    no_mass = analyse(overground, events="markers", change=lambda entry: entry["measures"].pop("mass_kg"))
    assert (codes(no_forces), codes(no_mass)) == (set(), {"no_mass"})
    for gait in (no_forces, no_mass):
        assert gait.moments.drop(columns=["trial", "time_s"]).isna().all(axis=None)
        assert gait.curves["knee_flexion_deg"].mean == pytest.approx(whole.curves["knee_flexion_deg"].mean)
        assert gait_page(gait, "moments") is None
        assert "without moments" in gait.summary
        gait.write(tmp_path)
    in_pounds = analyse(overground, change=lambda entry: entry["measures"].update(mass_kg=154))
    assert "mass_kg (154)" in told(in_pounds, "implausible")


def test_shank_and_foot_alone_give_the_ankle(analyse, overground):
    def drop(entry):
        del entry["segments"]["pelvis"], entry["segments"]["thigh"]

    whole, ankle = analyse(overground), analyse(overground, change=drop)
    assert "hip_extension_nm" not in ankle.moments
    assert rms((ankle.moments.talocrural_nm - whole.moments.talocrural_nm).dropna()) < 1
    assert len(gait_page(ankle).axes) == 3


def test_events_come_from_the_file_else_the_plates_else_the_markers(analyse, overground):
    assert analyse(overground).events.source.tolist() == ["markers"] * 2 + ["plates"] * 2 + ["markers"] * 3
    marked = [Event(1.31, "foot_strike", "right"), Event(2.41, "foot_strike"), Event(1.85, "foot_strike")]
    stored = overground.replace(events=[*marked, Event(1.4, "foot_off", "left"), Event(1.5, "Lamp", "right")])
    events = analyse(stored).events
    assert events.time_s.tolist() == pytest.approx([1.31, 1.98, 2.41], abs=0.01)
    assert events.source.tolist() == ["file", "plates", "file"]
    assert set(analyse(stored, events="markers").events.source) == {"markers"}
    one_stance = analyse(stored, events="plates")
    assert "no_cycle" in codes(one_stance)
    assert one_stance.to_dict()["values"]["speed_m_s"] == {"value": None}
    with pytest.raises(LabkitError, match=r"walk\.c3d: the file marks no foot strike"):
        analyse(overground, events="file")
    exchanged = overground.replace(events=[Event(time_s, "foot_strike", "right") for time_s in (0.75, 1.85)])
    assert "0.75, 1.85 s" in told(analyse(exchanged), "events")


def test_corrections_move_add_and_remove_events(analyse, overground):
    corrections = {"walk.c3d": {"foot_strike": [2.35, 9], "remove": 3.5}, "wakl.c3d": {"remove": 1}}
    gait = analyse(overground, corrections=corrections)
    assert gait.strides.end_s.tolist() == pytest.approx([1.3, 2.35], abs=0.01)
    assert gait.events.query("source == 'corrected'").time_s.tolist() == [2.35]
    assert "at 9 s lie outside" in told(gait, "events")
    assert "Did you mean 'walk.c3d'" in told(gait, "events")


def test_cycles_with_gaps_or_odd_shapes_are_left_out_unless_the_user_keeps_them(analyse, treadmill):
    angles = TREADMILL.angles(treadmill.time_s)
    angles["right"][:, 2] += 25 * np.exp(-(((treadmill.time_s - 4.3) / 0.12) ** 2))
    markers = dict(PERSON.record(angles, TREADMILL._pelvis(treadmill.time_s), rate=100).markers)
    for name in PERSON.segments("right")["thigh"] + PERSON.segments("right")["shank"]:
        markers[name] = np.where((np.abs(treadmill.time_s - 1.8) < 0.1)[:, None], np.nan, markers[name])
    gait = analyse(trial := treadmill.replace(markers=markers))
    assert gait.strides.left_out.tolist() == ["", "it has a gap", "", "its shape is unlike the others'", "", ""]
    assert set(gait.cycles.cycle) == {1, 3, 5, 6}
    assert "from 3.5" in told(gait, "cycle_left_out")
    overruled = analyse(trial, corrections={"walk.c3d": {"keep_cycles": [2, 4], "drop_cycles": [0.5]}})
    assert set(overruled.cycles.cycle) == {2, 3, 4, 5, 6}
    assert overruled.curves["hip_rotation_deg"].sd.max() > 5 > gait.curves["hip_rotation_deg"].sd.max()


def test_the_files_and_the_views(calibrated, tmp_path):
    _, gait = calibrated
    assert all(path.exists() for path in gait.write(tmp_path))
    stored, curve = json.loads((tmp_path / "gait.json").read_text()), gait.curves["subtalar_nm_kg"]
    assert stored["curves"]["subtalar_nm_kg"]["low"] == pytest.approx(curve.low, abs=1e-4)
    cycles = pd.read_csv(tmp_path / "gait.cycles.csv").groupby("percent").subtalar_nm_kg
    assert cycles.mean().to_numpy() == pytest.approx(curve.mean, abs=1e-6)
    assert cycles.std().to_numpy() == pytest.approx(curve.sd, abs=1e-6)
    assert "soft-tissue artefact in the movement itself" in gait._repr_html_()

    [line, *_] = gait_page(gait, "axes").axes[4].lines
    assert line.get_ydata() == pytest.approx(curve.mean)
    assert line.get_color() == {"left": "#d62728", "right": "#0072b2"}[gait.side]
    layers = {layer.name: layer for layer in view_of("gait").clip(gait, 0, None).layers}
    assert layers["Force plates"].positions[..., 2] == pytest.approx(0, abs=1e-3)
    tail, tip = next(layer for name, layer in layers.items() if "reaction" in name).positions[:, 0].swapaxes(0, 1)
    assert np.nanmax(tip[:, 2]) == pytest.approx(1.1 * 70 * 9.81, rel=0.1)
    assert np.nanmax(np.linalg.norm(tail - layers["Foot"].positions.mean(axis=1), axis=1)) < 220


@pytest.mark.slow
def test_the_bands_of_calibrated_legs_hold_the_truth_and_are_not_too_wide(tmp_path):
    errors = [band_errors(tmp_path, seed, calibrated=True, skin=1) for seed in range(200, 216)]
    in_sds = np.array([list(each.values()) for each in errors])
    assert 0.9 <= np.mean(np.abs(in_sds) < 1.96) <= 0.99
    assert 0.6 < rms(in_sds) < 1.3, "bands three times too wide would give a third"
