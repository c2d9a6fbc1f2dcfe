"""What is done in each file: on simulated people, and in real laboratories' folders as others would have them."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
from lab_studies import lab_study
from labkit import LabkitError, Trial
from labkit.proposal import propose_study
from labkit.proposal._sample import Sample
from labkit.simulate import SimulatedPerson, SimulatedRun, SimulatedSquat, SimulatedWalk, whole_leg_movements
from other_laboratory import VISITS, changed, look_at, recorded, wrong_markers, wrong_roles

PERSON = SimulatedPerson.drawn(2, skin=1.0)
STANDING = PERSON.standing(20, noise_mm=0.3)
MOVEMENTS = whole_leg_movements(30)
FILMED = {"rate": 30, "force_rate": 30, "noise_mm": 0.5}


def roles(trial, standing=STANDING):
    return [use for use in look_at({"1": standing, "2": trial}).uses if use.stretch.file == "2"]


def moved(trial, change):
    return Trial(trial.rate, {name: change(path) for name, path in trial.markers.items()})


def joined(*trials):
    return Trial(30, {name: np.vstack([trial.markers[name] for trial in trials]) for name in trials[0].markers})


def held(angles, frames, pelvis=None):
    poses = None if pelvis is None else np.tile(pelvis, (frames, 1, 1))
    both = {side: np.tile(own, (frames, 1)) for side, own in zip(("right", "left"), angles, strict=True)}
    return PERSON.record(both, poses, rate=30, noise_mm=0.3)


@pytest.mark.parametrize("size", [1.0, 0.55], ids=["adult", "child"])
@pytest.mark.parametrize(
    ("movement", "role"),
    [
        (SimulatedWalk(PERSON, 0.8), "walking"),
        (SimulatedWalk(PERSON, 3.0, treadmill=True), "walking"),
        (SimulatedRun(PERSON), "running"),
        (SimulatedRun(PERSON, treadmill=True, forefoot=True), "running"),
        (SimulatedSquat(PERSON, depth_deg=60), "squat"),
    ],
    ids=["fast walk", "slow treadmill", "run", "treadmill run", "half squat"],
)
def test_activities_at_any_size(movement, role, size):
    trials = [STANDING, movement.record(3, **FILMED)]
    standing, trial = (Trial(t.rate / np.sqrt(size), {n: size * p for n, p in t.markers.items()}) for t in trials)
    (use,) = roles(trial, standing)
    assert (use.role, use.sides, use.treadmill) == (role, ("right", "left"), getattr(movement, "treadmill", False))
    if role != "squat":
        assert use.speed_m_s == pytest.approx(movement.speed_m_s * np.sqrt(size), rel=0.1)


def test_walking_backward_is_other_and_says_so():
    backward = moved(SimulatedWalk(PERSON).record(3, **FILMED), lambda path: path[::-1])
    contents = look_at({"1": STANDING, "2": backward})
    assert contents.uses[1].role == "other"
    assert [(doubt.key, doubt.file) for doubt in contents.doubts if "backward" in doubt.text] == [("activity", "2")]


def test_movements_that_are_joined_end_to_end_are_cut_apart():
    parts = [("right", "star_arc"), ("left", "star_arc"), ("right", "knee_bend"), ("left", "ankle")]
    trials = [PERSON.record({side: MOVEMENTS[name]}, rate=30, noise_mm=0.3) for side, name in parts]
    uses = roles(joined(*trials))
    found = [(use.role, *use.sides, *use.joints) for use in uses]
    expected = [("right", "hip"), ("left", "hip"), ("right", "knee"), ("left", "ankle")]
    assert found == [("calibration", *each) for each in expected]
    ends = np.cumsum([0, *(trial.frames / 30 for trial in trials)])
    for use, start, end in zip(uses, ends, ends[1:], strict=False):
        assert start - 0.5 < use.stretch.start_s < use.stretch.end_s < end + 0.5
        assert use.stretch.end_s - use.stretch.start_s > 0.7 * (end - start)


def test_bent_knees_are_standing_and_a_bow_or_one_leg_is_not():
    def lowered(trial):
        return moved(trial, lambda path: path - [0, 0, trial.markers["RHEE"][0, 2] - 35])

    hip = PERSON.points("right")["hip_centre"] * [0, 1, 1]
    bow = np.eye(4)
    bow[:3, :3] = Rotation.from_euler("x", -40, degrees=True).as_matrix()
    bow[:3, 3] = hip - bow[:3, :3] @ hip
    trials = {
        "bow": held([[40, 0, 0, 0, 0, 0, 0]] * 2, 60, bow),
        "one leg": held([[10, 0, 0, 60, 0, 0, 0], [0] * 7], 60, np.eye(4)),
        "crouch": lowered(held([[18, 0, 0, 35, 0, 17, 0]] * 2, 20, np.eye(4))),
    }
    contents = look_at(trials)
    assert contents.standing.as_setting() == "crouch"
    assert [leg.landmarks for leg in contents.body.legs] == [PERSON.landmarks(side) for side in ("right", "left")]
    pause = look_at({"all": joined(*trials.values())}).standing
    assert pause.start_s >= 4


def test_thousands_of_markers_are_refused_with_little_memory():
    crowd = Trial(30, {f"M{at}": path for at, path in enumerate(np.random.default_rng(0).normal(size=(4990, 30, 3)))})
    tracemalloc.start()
    with pytest.raises(LabkitError, match="4,990 markers"):
        Sample.of("crowd.c3d", crowd)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(("lab", "at"), VISITS)
def test_real_visits_with_other_axes_and_computed_points(shared, lab, at):
    trials, files, legs = recorded(shared, lab, at)
    for changes in ((), ("axes", "computed")):
        disguised, old_names = changed(trials, legs, changes, seed=[1, len(lab), at])
        contents = look_at(disguised)
        assert not wrong_roles(contents, files)
        assert wrong_markers(contents, legs, old_names) == ([], [])
        assert contents.markerless == (lab == "video-squats")
        assert len(contents.mend) == {"run-speeds": 2, "star-arcs-unnamed": 1}.get(lab, 0)
    for file, expected in files.items():
        for use in (use for use in contents.uses if use.stretch.file == file and use.role in ("walking", "running")):
            assert use.treadmill == expected.get("treadmill", False)
            assert use.manner or use.speed_m_s == pytest.approx(expected["right"]["speed_m_s"], rel=0.1)
            assert use.manner == "turning" * ("turn" in f"{lab}/{file}".lower())


@pytest.mark.slow
@pytest.mark.parametrize(("lab", "at"), VISITS)
def test_real_visits_with_a_marker_fewer_are_right_or_say_what_is_lacking(shared, lab, at):
    trials, files, legs = recorded(shared, lab, at)
    for seed in range(3):
        disguised, old_names = changed(trials, legs, ("fewer", "axes"), seed=[seed, len(lab), at])
        contents = look_at(disguised)
        wrong, lacking = wrong_markers(contents, legs, old_names)
        assert not wrong + wrong_roles(contents, files)
        for side in {each.split()[0] for each in lacking}:
            assert any(doubt.text.startswith(f"The {side} leg has") for doubt in contents.doubts)


_UNTOLD_WITHOUT_NAMES = {
    "child-walk": {"toe"},  # a marker on the hallux is as near to the foot's midline
    "star-arcs-unnamed": {"toe"},  # so is one on the cuneiform
    "cycling": {"medial_epicondyle"},  # there are two points on each side of the knee
    "sidestep": {"lateral_epicondyle"},  # and here two on its outside
}


@pytest.mark.slow
@pytest.mark.parametrize(("lab", "at"), VISITS)
def test_real_visits_without_the_names_of_markers_are_right_or_ask(shared, lab, at):
    trials, files, legs = recorded(shared, lab, at)
    disguised, old_names = changed(trials, legs, ("names", "axes", "computed"), seed=[1, len(lab), at])
    contents = look_at(disguised)
    wrong, lacking = wrong_markers(contents, legs, old_names)
    assert not wrong_roles(contents, files)
    assert {each.split()[1] for each in wrong if " is " in each} <= _UNTOLD_WITHOUT_NAMES.get(lab, set())
    assert lab == "cycling" or not lacking + [each for each in wrong if " has " in each]
    asked = " ".join(doubt.text for doubt in contents.doubts)
    assert all(name in asked for leg in contents.body.legs for name in leg.landmarks.values())


def test_the_windows_of_joined_calibration_movements(shared):
    trials, files, _ = recorded(shared, "star-arcs-unnamed", 0)
    contents = look_at(trials)
    windows = files["2022_01_0401.c3d"]["windows_s"]
    for name, (start_s, end_s) in (each for each in windows.items() if each[0] != "standing"):
        side, joint = name.split()
        (stretch,) = (use.stretch for use in contents.uses if use.sides == (side,) and joint in use.joints)
        assert stretch.start_s < start_s + 0.4
        assert stretch.end_s > end_s - 0.4
    assert contents.standing.end_s < 41.5  # before the bow
    assert contents.mend["2022_01_0403.c3d"]["exchange"][0]["frames"] == "1-194, 802-904, 937-2356"


@pytest.mark.slow
@pytest.mark.parametrize("lab", ["bts-walk", "cycling", "run-speeds", "sidestep", "star-arcs-unnamed", "video-squats"])
def test_the_proposed_markers_give_the_angles_of_a_study_written_by_hand(shared, lab, tmp_path):
    def peaks(study):
        (visit,) = study.visits.values()
        limbs = [visit.movement(name)[side] for name in visit.movements for side in ("right", "left")]
        values = {(limb.walks[0].name, limb.side): limb.to_dict()["values"] for limb in limbs}
        return {
            key: own["peak_knee_flexion_deg"]["value"] for key, own in values.items() if "peak_knee_flexion_deg" in own
        }

    by_hand = peaks(lab_study(shared, lab, tmp_path))
    (tmp_path / "study.toml").unlink()
    assert by_hand
    assert peaks(labkit.load_study(propose_study(tmp_path).write())) == pytest.approx(by_hand, abs=4)
