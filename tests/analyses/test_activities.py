"""Movements other than level walking, and both legs together, on simulated people."""

from dataclasses import replace

import numpy as np
import pytest

import labkit
from labkit.fits import foot_load, footfalls
from labkit.movement.activities import ACTIVITIES
from labkit.recordings import Event
from labkit.simulate import Lab, SimulatedPerson, SimulatedRun, SimulatedSquat, SimulatedWalk
from sigma_point_bands import width_ratios
from simulated_walks import rms, true_angles, visit_entry, walker_entry
from support import changed, codes, subject_of, values, write_study

PERSON = SimulatedPerson(lab=Lab("y", 130, (700, 0, -400)))
LEVEL = SimulatedPerson()
SIDES = ("right", "left")
PELVIS = ("RASI", "LASI", "RPSI", "LPSI")


def movement_of(folder, activity, trial, person=PERSON, change=lambda entry: entry, **settings):
    entry = visit_entry(folder, person, {"m": (activity, trial)})
    entry["movements"]["m"] |= settings
    return labkit.load_study(write_study(folder, change(entry))).visits["P"].movement("m")


def hidden(trial, names, frames=slice(None)):
    paths = {name: np.array(trial.markers[name]) for name in names}
    for path in paths.values():
        path[frames] = np.nan
    return changed(trial, **paths)


@pytest.fixture(scope="module")
def walk():
    return SimulatedWalk(LEVEL).record(strides=4, noise_mm=0.3)


@pytest.fixture(scope="module")
def walked(tmp_path_factory, walk):
    return movement_of(tmp_path_factory.mktemp("walk"), "walking", walk, LEVEL)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """A run and a squat of an unusual person, and the visit that has both."""
    folder = tmp_path_factory.mktemp("sport")
    person = replace(SimulatedPerson.drawn(2, sds=1.5, lab=PERSON.lab), misplaced_mm=0)  # or the pelvis's frame is off
    truth = {"running": SimulatedRun(person, forefoot=True), "squat": SimulatedSquat(person)}
    trials = {name: (name, each.record(3, rate=200 if name == "running" else 60)) for name, each in truth.items()}
    entry = visit_entry(folder, person, trials, calibrated=True) | {"least_skin_mm": 0}
    return truth, labkit.load_study(write_study(folder, entry)).visits["P"]


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("activity", ["running", "squat"])
def test_angles_and_moments_are_the_true_ones(calibrated, activity, side):
    truth, visit = calibrated
    limb = visit.movement(activity)[side]
    time_s = limb.angles.time_s.to_numpy()
    assert not limb.warnings
    for name, true in true_angles(truth[activity], side, time_s).items():
        assert rms(limb.angles[name] - true) < 1, name
    for name, true in truth[activity].moments(side, time_s).items():  # the simulator's masses are not de Leva's
        assert rms((limb.moments[name] - true).dropna()) < 0.06 * np.abs(true).max() + 0.5, name
    assert limb.values["peak_talocrural_moment_nm_kg"].value > (2 if activity == "running" else 0.1)


def test_a_runs_spatiotemporal_parameters_and_forces(calibrated):
    truth, visit = calibrated
    run = visit.movement("running")
    found = {name: each["value"] for name, each in run.to_dict()["values"].items()}
    assert found["cadence_steps_min"] == pytest.approx(120 / 0.72, abs=0.5)
    on_the_plates = run["right"].strides.query("has_forces")
    assert on_the_plates.contact_time_s.tolist() == pytest.approx([0.35 * 0.72], abs=0.01)
    assert on_the_plates.flight_time_s.tolist() == pytest.approx([0.15 * 0.72], abs=0.01)
    assert found["speed_m_s"] == pytest.approx(truth["running"].speed_m_s, rel=0.01)
    for limb in run.values():
        force = {name: limb.curves[f"{name}_force_bw"].mean for name in ("vertical", "forward", "medial")}
        assert np.nanmax(force["vertical"]) == pytest.approx(np.pi / (4 * 0.35), rel=0.02)
        assert force["forward"][8] < -0.05 < 0.05 < force["forward"][27]
        assert np.abs(force["vertical"][45:90]).max() < 0.01


def test_squats_are_cut_into_repetitions(calibrated):
    for limb in calibrated[1].movement("squat").values():
        found = values(limb)
        assert (found["cycles"], found["cycles_with_forces"]) == (3, 3)
        assert found["peak_knee_flexion_deg"] == pytest.approx(90, abs=1)
        assert limb.curves["knee_flexion_deg"].mean.argmax() == pytest.approx(50, abs=2)
        assert limb.curves["vertical_force_bw"].mean.mean() == pytest.approx(0.5, abs=0.02)
        assert "3 repetitions" in limb.summary


def test_one_rise_from_a_chair_is_a_repetition(tmp_path):
    rising = SimulatedSquat(PERSON).record(1, rate=60).trim(1.5)
    found = values(movement_of(tmp_path, "squat", rising)["left"])
    assert found["cycles"] == 1
    assert found["knee_flexion_range_deg"] > 75


def test_any_other_trial_is_one_cycle(tmp_path):
    limb = movement_of(tmp_path, "other", SimulatedSquat(PERSON).record(2, rate=30))["right"]
    assert (values(limb)["cycles"], values(limb)["duration_s"]) == (1, pytest.approx(5.47, abs=0.01))


@pytest.mark.parametrize(("forefoot", "treadmill"), [(True, False), (True, True), (False, False)])
def test_a_runners_events_come_from_the_markers(tmp_path, forefoot, treadmill):
    run = SimulatedRun(PERSON, treadmill=treadmill, forefoot=forefoot)
    trial = run.record(3, rate=120, noise_mm=0.3).replace(plates=[])
    for side, limb in movement_of(tmp_path, "running", trial).items():
        for kind, true in run.events(side, trial.time_s[-1] - 0.05).items():
            # The simulated heel glides in with no impact, and so is nearly at rest well before it lands.
            allowed = 0.05 if kind == "foot_strike" and not forefoot else 0.03
            assert limb.events.query("kind == @kind").time_s.to_numpy()[: len(true)] == pytest.approx(true, abs=allowed)


def test_one_belt_gives_a_runner_moments_and_a_walker_only_events(tmp_path):
    for activity, simulated in (("running", SimulatedRun), ("walking", SimulatedWalk)):
        trial = simulated(LEVEL, treadmill=True).record(3)
        right, left = trial.plates
        moment = right.moment + left.moment_about(right.point)
        belt = replace(right, force=right.force + left.force, moment=moment, corners=None)
        found = values(movement_of(tmp_path, activity, trial.replace(plates=[belt]), LEVEL)["right"])
        assert (found["cycles"], found["cycles_with_forces"]) == (3, 3 if activity == "running" else 0)


def test_a_toe_walker_on_a_slope(tmp_path):
    walker, slope = SimulatedWalk(LEVEL), np.radians(10)
    time_s = np.arange(380) / 100
    angles = {side: each - [0, 0, 0, 0, 0, 25, 0] for side, each in walker.angles(time_s).items()}
    uphill = np.eye(4)
    uphill[1:3, 1:3] = [[np.cos(slope), -np.sin(slope)], [np.sin(slope), np.cos(slope)]]
    trial = LEVEL.record(angles, uphill @ walker._pelvis(time_s), rate=100, noise_mm=0.3)
    limb = movement_of(tmp_path, "walking", trial, LEVEL)["right"]
    assert limb.strides.start_s.tolist() == pytest.approx([0.2, 1.3, 2.4], abs=0.05)
    assert values(limb)["stance_percent"] == pytest.approx(62, abs=4)


def test_a_walks_parameters_that_need_both_legs(walked):
    true_walk, found = SimulatedWalk(LEVEL), {name: each.value for name, each in walked.parameters.items()}
    heels = [true_walk.poses(side, [at])["foot"][0] for side, at in (("right", 1.3), ("left", 1.85))]
    standing = LEVEL.standing(1).markers
    right, left = (pose[:3] @ [*standing[name][0], 1] for pose, name in zip(heels, ("RHEE", "LHEE"), strict=True))
    assert found["cadence_steps_min"] == pytest.approx(120 / 1.1, abs=0.5)
    assert found["double_support_percent"] == pytest.approx(2 * (62 - 50), abs=3)
    assert found["step_width_mm"] == pytest.approx(right[0] - left[0], abs=5)
    assert values(walked["left"])["step_length_mm"] == pytest.approx(left[1] - right[1], abs=15)
    assert all(limb.curves["medial_force_bw"].mean[30] > 0.01 for limb in walked.values())


@pytest.mark.parametrize("other_markers", [False, True])
def test_both_limbs_report_the_same_pelvis(tmp_path, other_markers):
    person = SimulatedPerson.drawn(4, skin=1, sds=2)

    def change(entry):
        if other_markers:
            entry["left"]["segments"] = entry["left"]["segments"] | {"pelvis": list(PELVIS[:3])}
        return entry

    both = movement_of(tmp_path, "walking", SimulatedWalk(person).record(2, noise_mm=0.5), person, change)
    right, left = both["right"].angles, both["left"].angles
    assert right.pelvic_tilt_deg.to_numpy() == pytest.approx(left.pelvic_tilt_deg, abs=1e-9)
    for name in ("pelvic_obliquity_deg", "pelvic_rotation_deg"):
        assert right[name].to_numpy() == pytest.approx(-left[name], abs=1e-9)
        assert np.ptp(right[name]) > 4


@pytest.mark.parametrize(
    ("names", "lost", "kept"),
    [
        (PELVIS, "hip_flexion_deg", ("knee_flexion_deg", "ankle_dorsiflexion_deg")),
        (("RHEE", "RTOE", "RVMH", "RNAV", "RCAL"), "ankle_dorsiflexion_deg", ("hip_flexion_deg", "knee_flexion_deg")),
    ],
)
@pytest.mark.parametrize("frames", [slice(150, 180), slice(None)], ids=["briefly", "throughout"])
def test_a_gap_in_one_segment_costs_only_its_own_curves(tmp_path, walk, walked, names, lost, kept, frames):
    trial = hidden(walk, [name for name in names if name in walk.markers], frames)
    limb = movement_of(tmp_path, "walking", trial, LEVEL)["right"]
    assert values(limb)["cycles"] == 4
    is_throughout = frames == slice(None)
    assert np.isfinite(limb.cycle_curves[lost]).all(axis=1).sum() == (0 if is_throughout else 3)
    for name in kept:
        # With no marker on the foot, its strikes are only those that the shank suggests.
        allowed = 4 if is_throughout and "RHEE" in names else 1
        assert rms(limb.curves[name].mean - walked["right"].curves[name].mean) < allowed, name


def test_a_marker_that_flickers_costs_no_cycle(tmp_path, walk, walked):
    limb = movement_of(tmp_path, "walking", hidden(walk, PELVIS, np.arange(walk.frames) % 50 == 45), LEVEL)["right"]
    assert limb.angles.hip_flexion_deg.isna().sum() == walk.frames // 50
    assert rms(limb.curves["hip_flexion_deg"].mean - walked["right"].curves["hip_flexion_deg"].mean) < 0.2


def test_conventional_markers_without_both_asis_still_give_knee_and_ankle(tmp_path):
    person = replace(LEVEL, marker_set="conventional")
    trial = SimulatedWalk(person).record(2)
    whole = movement_of(tmp_path, "walking", trial, person)["left"]
    limb = movement_of(tmp_path, "walking", hidden(trial, PELVIS[:2]), person)["left"]
    assert "hip_flexion_deg" not in limb.curves
    assert rms(limb.curves["knee_flexion_deg"].mean - whole.curves["knee_flexion_deg"].mean) < 2
    assert not {"knee_adduction_deg", "ankle_inversion_deg"} & whole.curves.keys(), "too few markers measure them"


def test_knee_adduction_is_what_the_segments_own_markers_show(tmp_path, walk, walked):
    """The shank's markers are swung outward about the knee, which the model's knee cannot follow."""
    pose = SimulatedWalk(LEVEL).poses("right", walk.time_s)["shank"]
    knee, angle = LEVEL.points("right")["knee_centre"], np.radians(-6)
    swing = np.eye(4)
    swing[::2, ::2][:2, :2] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    swing[:3, 3] = knee - swing[:3, :3] @ knee
    move = pose @ swing @ np.linalg.inv(pose)
    names = LEVEL.segments("right")["shank"] + LEVEL.segments("right")["foot"]
    moved = {name: np.einsum("fij,fj->fi", move[:, :3, :3], walk.markers[name]) + move[:, :3, 3] for name in names}
    limb = movement_of(tmp_path, "walking", changed(walk, **moved).replace(plates=[]), LEVEL)["right"]
    change = limb.curves["knee_adduction_deg"].mean - walked["right"].curves["knee_adduction_deg"].mean
    assert change == pytest.approx(-6, abs=0.7)
    assert "soft-tissue artefact" in limb.assumed[0]


def test_the_ankles_inversion_follows_the_subtalar_angle(walked):
    for limb in walked.values():
        assert np.corrcoef(limb.angles.ankle_inversion_deg, limb.angles.subtalar_deg)[0, 1] > 0.5


def test_turns_are_left_out_unless_they_are_wanted(tmp_path):
    walker, time_s = SimulatedWalk(LEVEL), np.arange(600) / 100
    straight = walker._pelvis(time_s)
    heading = np.radians(np.interp(time_s, [2.45, 3.45], [0, 90]))
    turn = np.tile(np.eye(4), (len(time_s), 1, 1))
    turn[:, :2, :2] = np.moveaxis([[np.cos(heading), -np.sin(heading)], [np.sin(heading), np.cos(heading)]], 2, 0)
    turn[:, :3, 3] = np.cumsum(turn[:, :3, 1] * walker.speed_m_s * 10, axis=0)
    straight[:, 1, 3] -= 1000 * walker.speed_m_s * (time_s - 0.2)
    trial = LEVEL.record(walker.angles(time_s), turn @ straight, rate=100)

    limb = movement_of(tmp_path, "walking", trial, LEVEL)["right"]
    assert limb.strides.left_out.tolist() == ["", "", "the person turns in it", "", ""]
    assert "keep_turns = true" in " ".join(each.message for each in limb.warnings)
    kept = movement_of(tmp_path, "walking", trial, LEVEL, keep_turns=True)["right"]
    assert (values(kept)["cycles"], kept.warnings) == (5, ())


def test_a_person_who_walks_backward_still_faces_forward(tmp_path, walk, walked):
    backward = labkit.Trial(walk.rate, {name: path[::-1] for name, path in walk.markers.items()})
    limb = movement_of(tmp_path, "walking", backward, LEVEL)["right"]
    for name in ("pelvic_rotation_deg", "foot_progression_deg"):
        assert limb.curves[name].mean.mean() == pytest.approx(walked["right"].curves[name].mean.mean(), abs=1)
    assert values(limb)["step_width_mm"] > 50


def test_cycles_that_nobody_could_walk_do_not_outvote_the_sound_ones(tmp_path):
    walker, time_s = SimulatedWalk(LEVEL, treadmill=True), np.arange(830) / 100
    angles = walker.angles(time_s)
    angles["right"][:, 2] += np.interp(time_s, [4.55, 4.65], [100, 0])
    limb = movement_of(tmp_path, "walking", LEVEL.record(angles, walker._pelvis(time_s), rate=100), LEVEL)["right"]
    assert limb.strides.query("left_out == ''").start_s.min() > 4.5
    assert np.abs(limb.curves["hip_rotation_deg"].mean).max() < 15


def test_less_than_a_cycle_gives_its_series_and_its_stance(tmp_path, walk, walked):
    limb = movement_of(tmp_path, "walking", walk.trim(1.2, 2.3), LEVEL)["right"]
    assert (values(limb)["cycles"], limb.curves, "no_cycle" in codes(limb)) == (0, {}, True)
    assert values(limb)["contact_time_s"] == pytest.approx(0.62 * 1.1, abs=0.02)
    for name in ("peak_knee_flexion_deg", "peak_ankle_plantarflexion_moment_nm_kg"):
        short, whole = limb.values[name], walked["right"].values[name]
        assert [short.value, short.low, short.high] == pytest.approx([whole.value, whole.low, whole.high], rel=0.03)
    assert "peak_knee_flexion_deg" not in movement_of(tmp_path, "walking", walk.trim(1.2, 2.05), LEVEL)["right"].values


def test_forces_that_end_within_a_stance_are_unknown_from_then_on(walk):
    foot = footfalls(walk.markers["RHEE"], walk.markers["RTOE"], walk.rate, "z")
    load = foot_load([plate.between(0, 1.9) for plate in walk.plates], foot, walk.time_s, "z")
    known = np.isfinite(load.ground.force[:, 2])
    assert known[130:190].all()
    assert not known[191:199].any()


def test_a_files_event_in_the_middle_of_a_swing_is_passed_over(tmp_path, walk):
    marked = [Event(time_s, "foot_strike", "right") for time_s in (1.3, 2.4, 3.5)] + [Event(2.75, "foot_off", "right")]
    limb = movement_of(tmp_path, "walking", walk.replace(events=[*marked, Event(2, "Left-FP")]), LEVEL)["right"]
    assert limb.strides.stance_percent.tolist() == pytest.approx([62, 62], abs=2)
    assert "2.75 s" in " ".join(each.message for each in limb.warnings)


def test_a_correction_in_one_of_two_windows_is_not_called_unused(tmp_path, walk):
    windows = [{"file": "m.c3d", "end_s": 2.6}, {"file": "m.c3d", "start_s": 2.61}]
    settings = {"trials": windows, "corrections": {"m.c3d": {"foot_strike": [1.31, 3.51]}}}
    limb = movement_of(tmp_path, "walking", walk, LEVEL, **settings)["right"]
    assert limb.events.query("source == 'corrected'").time_s.tolist() == [1.31, 3.51]
    assert "events" not in codes(limb)


def test_heel_and_toe_that_are_taken_for_each_other_are_so_in_the_walk_too(tmp_path, walk):
    entry = walker_entry(tmp_path, LEVEL, "right", {"walk": walk}, events="markers")
    entry["segments"]["foot"] = ["RVMH", "RNAV", "RCAL"]
    clean = subject_of(tmp_path, entry).analyse("gait")
    entry["landmarks"] |= {"heel": "RTOE", "toe": "RHEE"}
    limb = subject_of(tmp_path, entry).analyse("gait")
    assert codes(limb) == {"label_swap"}
    assert limb.strides.equals(clean.strides)
    assert limb.walks[0].foot.seen == pytest.approx(clean.walks[0].foot.seen)


def test_a_leg_whose_trials_do_not_move_it_is_not_called_calibrated(tmp_path, walk, calibrated):
    entry = walker_entry(tmp_path, LEVEL, "right", {"walk": walk}, noise_mm=0.3) | {"leg": {"trials": ["standing.c3d"]}}
    limb = subject_of(tmp_path, entry).analyse("gait")
    assert (limb.settings["model"], "calibrated" in limb.summary) == ("landmarks", False)
    assert calibrated[1].movement("squat")["right"].settings["model"] == "calibrated"


def without_standing(entry):
    return {key: value for key, value in entry.items() if key != "static"}


def test_without_a_standing_trial_the_bands_are_wider_and_hold_the_difference(tmp_path, walk, walked):
    assumed = movement_of(tmp_path, "walking", walk, LEVEL, without_standing)
    assert [each.code for each in assumed.warnings] == ["no_standing"]
    for side, limb in assumed.items():
        for name in ("hip_flexion_deg", "knee_flexion_deg", "ankle_dorsiflexion_deg", "talocrural_deg"):
            curve, true = limb.curves[name], walked[side].curves[name]
            assert np.std(curve.mean - true.mean) < 1, name
            assert ((curve.low < true.mean) & (true.mean < curve.high)).all(), name
            assert np.mean(curve.high - curve.low) > np.mean(true.high - true.low), name
    right, left = (assumed[side].leg.points for side in SIDES)
    for name, true in LEVEL.points("right").items():  # the two legs stand side by side
        apart = np.linalg.norm(true - LEVEL.points("left")[name])
        assert np.linalg.norm(right[name] - left[name]) == pytest.approx(apart, abs=25)


def test_a_pause_stands_in_for_the_standing_trial(tmp_path):
    trial = SimulatedSquat(PERSON).record(1, rate=60, noise_mm=0.3)
    stood, paused = (
        movement_of(tmp_path, "squat", trial, PERSON, change)["left"] for change in (dict, without_standing)
    )
    assert "upright pause" in paused.warnings[0].message
    for name in ("knee_flexion_deg", "talocrural_deg", "knee_extension_nm"):
        assert paused.curves[name].high == pytest.approx(stood.curves[name].high, abs=1)


def test_key_points_give_angles_in_the_markerless_systems_joints(tmp_path):
    squat, time_s = SimulatedSquat(PERSON), np.arange(180) / 60
    standing = PERSON.standing(1).markers

    def key_points(times):
        found = {}
        for side, sign in zip(SIDES, "RL", strict=True):
            poses, centres = squat.poses(side, times), PERSON.points(side)
            places = {"Hip": ("pelvis", centres["hip_centre"]), "Knee": ("thigh", centres["knee_centre"])}
            places["Ankle"] = "shank", centres["ankle_centre"]
            for name, marker in (("Heel", "HEE"), ("BigToe", "TOE"), ("SmallToe", "VMH")):
                places[name] = "foot", standing[sign + marker][0]
            found |= {sign + name: poses[on][:, :3] @ [*place, 1] for name, (on, place) in places.items()}
        return labkit.Trial(60, found | {"midHip": (found["RHip"] + found["LHip"]) / 2})

    labkit.write_trc(key_points(time_s[:20]), tmp_path / "neutral.trc")
    labkit.write_trc(key_points(time_s), tmp_path / "squat.trc")
    segments = {"pelvis": ["RHip", "LHip"], "thigh": ["{S}Hip", "{S}Knee"], "shank": ["{S}Knee", "{S}Ankle"]}
    entry = {"id": "P", "side": "both", "static": "neutral.trc", "landmarks": {"heel": "{S}Heel", "toe": "{S}BigToe"}}
    entry["segments"] = segments | {"foot": ["{S}Heel", "{S}BigToe", "{S}SmallToe"]}
    entry["movements"] = {"m": {"activity": "squat", "trials": ["squat.trc"]}}
    for side, limb in labkit.load_study(write_study(tmp_path, entry)).visits["P"].movement("m").items():
        assert rms(limb.angles.knee_flexion_deg - true_angles(squat, side, time_s)["knee_flexion_deg"]) < 2
        assert "markerless" in limb.summary
        assert limb.values["peak_knee_flexion_deg"].low is None
        assert set(limb.to_dict()["curves"]["knee_flexion_deg"]["low"]) == {None}


def test_the_linearised_bands_are_as_wide_as_those_of_the_sigma_points(tmp_path):
    person = SimulatedPerson.drawn(3)
    entry = walker_entry(tmp_path, person, "left", {"walk": SimulatedWalk(person).record(2)}, calibrated=True)
    ratios = width_ratios(subject_of(tmp_path, entry).analyse("gait"))
    assert len(ratios) > 25
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.15)


@pytest.mark.parametrize("activity", ACTIVITIES)
def test_a_trial_of_standing_still_is_an_answer_and_no_crash(tmp_path, activity):
    still = movement_of(tmp_path, activity, PERSON.standing(40, noise_mm=0.3))
    assert values(still["left"])["cycles"] == (activity == "other")
    assert ("no_cycle" in codes(still)) == (activity != "other")
    assert still["left"].write(tmp_path / "out")
    assert activity in still._repr_html_() + repr(still)
