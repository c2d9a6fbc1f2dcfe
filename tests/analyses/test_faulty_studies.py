"""Faults that would give a confident wrong answer, on both legs and in every analysis."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
from labkit import LabkitError
from labkit.inputs.screening.findings import Observed
from labkit.inputs.screening.screen import screen
from labkit.simulate import SimulatedLeg, SimulatedPerson, leg_movements, whole_leg_movements
from labkit.study.draft import Draft
from support import angle_between, changed, codes, exchanged, frozen, simulated_leg, subject_of, values

PERSON, RATE = SimulatedPerson(), 25
MOVEMENTS = whole_leg_movements(RATE)
TABLES = {
    "functional": {
        "hip": {"trials": "star_arc.c3d", "triples": 100},
        "knee": {"trials": "knee_bend.c3d", "triples": 100},
    },
    "hip_knee": {"trials": ["star_arc.c3d", "pedalling.c3d"]},
    "ankle": {"trials": "ankle.c3d"},
    "leg": {"trials": ["star_arc.c3d", "knee_bend.c3d", "ankle.c3d"]},
}
WITH_A_KNEE, WITH_AN_ANKLE = ("functional", "hip_knee", "leg"), ("ankle", "leg")
PELVIC = ("right_asis", "left_asis", "right_psis", "left_psis")
both_sides = pytest.mark.parametrize("side", ["right", "left"])


@cache
def recorded(side, noise_mm=0.3):
    trials = {"standing": PERSON.standing(10, rate=RATE, noise_mm=noise_mm)}
    for seed, (name, angles) in enumerate(MOVEMENTS.items(), start=1):
        trials[name] = PERSON.record({side: angles}, rate=RATE, noise_mm=noise_mm, seed=seed)
    return trials


def entry_of(folder, side, analysis, trials, without=()):
    for name, trial in (recorded(side) | trials).items():
        labkit.write_c3d(trial, folder / f"{name}.c3d")
    landmarks = {role: marker for role, marker in PERSON.landmarks(side).items() if role not in without}
    limb = {"id": "S", "side": side, "static": "standing.c3d", "segments": PERSON.segments(side)}
    return limb | {"landmarks": landmarks, "measures": PERSON.measures, analysis: TABLES[analysis]}


def standing_with_exchanged(side, bone):
    markers = (PERSON.landmarks(side)[f"{end}_{bone}"] for end in ("lateral", "medial"))
    return {"standing": exchanged(recorded(side)["standing"], *markers)}


def hip_error(result, side):
    return np.linalg.norm(result.points["hip_centre"] - PERSON.points(side)["hip_centre"])


@both_sides
@pytest.mark.parametrize("analysis", WITH_A_KNEE)
@pytest.mark.parametrize("bone", ["epicondyle", "malleolus"])
def test_exchanged_landmarks_are_named_and_taken_for_each_other(tmp_path, side, analysis, bone):
    subject = subject_of(tmp_path, entry_of(tmp_path, side, analysis, standing_with_exchanged(side, bone)))
    result = subject.analyse(analysis)
    (warning,) = result.warnings
    assert f"lateral_{bone} and medial_{bone} are exchanged" in warning.message
    assert angle_between(result.axes["knee"].direction, PERSON.axes(side)["knee"][1]) < 8
    assert result.angles["knee_flexion_deg"].median() > 0
    draft = Draft(tmp_path / "study.toml", autosave=True)
    draft.edit("S", warning.mends[0].changes)
    assert not labkit.load_study(draft.path)["S"].check(analysis)


@both_sides
@pytest.mark.parametrize("analysis", ["functional", "leg"])
def test_without_a_pelvis_the_foot_or_the_bending_knee_shows_it(tmp_path, side, analysis):
    def checked(trials, without):
        cautions = subject_of(tmp_path, entry_of(tmp_path, side, analysis, trials, without)).check(analysis)
        return [caution.message for caution in cautions if "epicondyle" in caution.message]

    faulty, bare = standing_with_exchanged(side, "epicondyle"), (*PELVIC, "heel", "toe")
    assert "epicondyle are exchanged" in checked(faulty, PELVIC)[0]
    with pytest.raises(LabkitError, match=r"would bend forward .* medial_epicondyle are exchanged"):
        checked(faulty, bare)
    assert not checked({}, bare)


def test_an_exchanged_landmark_that_also_tracks_a_segment_is_refused(tmp_path):
    faulty = {"standing": exchanged(recorded("left")["standing"], "LHEE", "LTOE")}
    with pytest.raises(LabkitError, match="toe and heel are exchanged"):
        subject_of(tmp_path, entry_of(tmp_path, "left", "ankle", faulty)).check("ankle")


@both_sides
@pytest.mark.parametrize("analysis", WITH_AN_ANKLE)
@pytest.mark.parametrize(("axis", "angle"), [("x", 15), ("x", -15), ("y", 15), ("y", -15)])
def test_a_tilted_laboratory_is_noticed_and_can_be_stated(tmp_path, side, analysis, axis, angle):
    turn = Rotation.from_euler(axis, angle, degrees=True).as_matrix()
    trials = {
        name: changed(trial, **{marker: path @ turn.T for marker, path in trial.markers.items()})
        for name, trial in recorded(side).items()
    }
    entry = entry_of(tmp_path, side, analysis, trials)
    (warning,) = subject_of(tmp_path, entry).check(analysis)
    assert (warning.code, "vertical seems tilted" in warning.message) == ("implausible", True)
    assert not subject_of(tmp_path, entry | {"up": turn[:, 2].tolist()}).check(analysis)


def test_the_shared_tilted_laboratory(shared):
    draft = Draft(shared / "cases/02-tilted-laboratory/study.toml")

    def angles():
        result = labkit.Subject(draft.subjects["faulty"], draft.path).analyse("ankle")
        return list(result.values.values())[:4]

    assert "determined" not in {estimate.verdict for estimate in angles()}
    draft.edit("faulty", {("up",): [0.069, 0.250, 0.966]})
    assert [estimate.value for estimate in angles()] == pytest.approx([42, 23, 8, 6], abs=1)


@both_sides
@pytest.mark.parametrize("analysis", WITH_A_KNEE)
@pytest.mark.parametrize("noise_mm", [0, 0.3])
def test_frozen_frames_are_left_out(tmp_path, side, analysis, noise_mm):
    segment = "shank" if analysis == "hip_knee" else "thigh"
    star = frozen(recorded(side, noise_mm)["star_arc"], PERSON.segments(side)[segment], 13, 63)
    result = subject_of(tmp_path, entry_of(tmp_path, side, analysis, {"star_arc": star})).analyse(analysis)
    assert f"{segment}: it is frozen in frames 14-63" in result.warnings[0].message
    assert hip_error(result, side) < (6 if analysis == "leg" else 2)


def test_a_frozen_body_is_left_out_too(tmp_path):
    trials = {}
    for name, angles in (("standing", np.zeros((5, 7))), ("star_arc", MOVEMENTS["star_arc"])):
        poses = PERSON.poses({"right": angles})["right"]
        if name == "star_arc":
            poses["thigh"][13:63] = poses["thigh"][12]
        trials[name] = labkit.Trial(RATE, bodies={segment: poses[segment] for segment in ("pelvis", "thigh")})
    entry = entry_of(tmp_path, "right", "functional", trials) | {"landmarks": {}}
    entry["segments"] = {name: {"body": name} for name in ("pelvis", "thigh")}
    result = subject_of(tmp_path, entry | {"functional": {"hip": TABLES["functional"]["hip"]}}).analyse("functional")
    assert codes(result) == {"frozen", "other_model"}  # the poses obey a perfect joint
    assert hip_error(result, "right") < 0.1


@pytest.mark.parametrize("decimals", [0, 1, 6])
def test_segments_that_are_really_still_keep_their_frames(tmp_path, decimals):
    star = MOVEMENTS["star_arc"]
    paused = np.vstack([star[:40], np.repeat(star[40:41], 30, axis=0), star[40:], MOVEMENTS["knee_bend"]])
    trial = PERSON.record({"right": paused}, rate=RATE)
    rounded = changed(trial, **{name: path.round(decimals) for name, path in trial.markers.items()})
    assert not subject_of(tmp_path, entry_of(tmp_path, "right", "functional", {"star_arc": rounded})).check(
        "functional"
    )


@both_sides
@pytest.mark.parametrize("analysis", WITH_A_KNEE)
@pytest.mark.parametrize("hidden", [0, 10], ids=["between two frames", "behind a gap"])
def test_the_neighbours_show_which_frames_of_a_symmetric_pelvis_are_swapped(tmp_path, side, analysis, hidden):
    trials = {
        name: changed(trial, SACR=(trial.markers["RPSI"] + trial.markers["LPSI"]) / 2)
        for name, trial in recorded(side).items()
    }
    star = exchanged(trials["star_arc"], "RASI", "LASI", slice(100, None))
    gap = np.isin(np.arange(star.frames), range(100 - hidden, 100))
    trials["star_arc"] = changed(star, RASI=np.where(gap[:, None], np.nan, star.markers["RASI"]))
    entry = entry_of(tmp_path, side, analysis, trials)
    entry["segments"] = entry["segments"] | {"pelvis": ["RASI", "LASI", "SACR"]}
    warnings = subject_of(tmp_path, entry).check(analysis)
    assert f"RASI and LASI seem to be exchanged in frames 101-{star.frames}" in warnings[0].message


@pytest.mark.parametrize("writer", [labkit.write_c3d, labkit.write_trc])
def test_messages_number_frames_as_the_file_does(tmp_path, writer):
    entry = entry_of(tmp_path, "right", "functional", {})
    star = exchanged(recorded("right")["star_arc"], "RTHI", "RTHAD", slice(120, 135))
    writer(star.replace(start_s=100 / RATE), tmp_path / "late")
    entry["functional"] = {"hip": {"trials": {"file": "late", "start_s": 6}}}
    assert "frames 221-235" in subject_of(tmp_path, entry).check("functional")[0].message


@pytest.mark.parametrize("key", ["trials", "apply_to"])
@pytest.mark.parametrize("first_ends_s", [4.96, 5.96])
def test_two_windows_of_one_file_keep_their_own_angles(tmp_path, key, first_ends_s):
    windows = [{"file": "star_arc.c3d", "end_s": first_ends_s}, {"file": "star_arc.c3d", "start_s": 6, "end_s": 10.96}]
    entry = entry_of(tmp_path, "right", "hip_knee", {})
    table = {"trials": ["pedalling.c3d", *windows]} if key == "trials" else TABLES["hip_knee"] | {key: windows}
    result = subject_of(tmp_path, entry | {"hip_knee": table}).analyse("hip_knee")
    angles = result.angles.query("trial == 'star_arc.c3d'")
    first, second = (
        result.thigh_artefact[f"star_arc.c3d, {span} s"] for span in (f"0 to {first_ends_s}", "6 to 10.96")
    )
    twists = np.concatenate([first.on_femur[:, 0], second.on_femur[:, 0]])
    assert angles["thigh_twist_deg"].tolist()[-len(twists) :] == twists.tolist()
    assert second.hip_rotation_deg.tolist() == angles["hip_rotation_deg"].tolist()[-125:]


def test_the_other_shared_studies(shared):
    def analysed(case, name, analysis="functional"):
        result = labkit.load_study(shared / "cases" / case / "study.toml")[name].analyse(analysis)
        return result, np.linalg.norm(result.points["hip_centre"] - [-65.4, 901.6, 74.4])

    flexion = analysed("01-epicondyles-exchanged", "faulty")[0].angles["knee_flexion_deg"]
    assert (flexion.min(), flexion.max()) == pytest.approx((1, 105), abs=1)
    assert analysed("18-frozen-cluster", "faulty")[1] < 2
    assert analysed("21-label-swaps", "mostly")[1] < 3
    assert "frames 221-235" in analysed("21-label-swaps", "trimmed")[0].warnings[0].message
    assert not analysed("21-label-swaps", "clean")[0].warnings
    assert len(analysed("22-letter-case", "faulty")[0].angles) == 200
    for name, rows in (("unequal", 375), ("equal", 350)):
        angles = analysed("20-two-windows", name, "hip_knee")[0].angles
        twists = np.interp([2, 10], angles["time_s"], angles["thigh_twist_deg"])
        assert (len(angles), *twists) == pytest.approx((rows, -0.6, -2.7), abs=0.2)


def test_real_skin_motion_is_no_swap_but_a_swap_within_it_is_found(shared):
    random, found = np.random.default_rng(1), []
    for file, segment in itertools.product(sorted(shared.glob("recordings/bone-level/*.npz")), ("thigh", "shank")):
        data = dict(np.load(file))
        bones = {key: data[f"{key.split('.')[0]}.lab_from_bone"] for key in data if ".skin." in key}
        paths = {key: np.einsum("fij,fj->fi", b[:, :3, :3], data[key]) + b[:, :3, 3] for key, b in bones.items()}
        whole = np.isfinite(list(paths.values())).all(axis=2).sum(axis=0)
        straight = np.sum(data["thigh.lab_from_bone"][:, :3, 1] * data["shank.lab_from_bone"][:, :3, 1], axis=1)
        standing = np.nanargmax(np.where(whole == whole.max(), straight, np.nan))
        own = [key for key, path in paths.items() if key.startswith(segment) and np.isfinite(path[standing]).all()]
        for size in (3, 4) * 4:
            names = tuple(random.choice(own, size, replace=False))
            points = np.stack([paths[name] for name in names], axis=1)
            others = {key: path for key, path in paths.items() if key not in names}
            swapped, rows = points.copy(), slice(len(points) // 3, 2 * len(points) // 3)
            swapped[rows, :2] = points[rows, 1::-1]
            clean, faulty = (
                [
                    f
                    for f in screen(Observed(names, points[standing], each, np.arange(len(each)), others))
                    if f.code == "label_swap"
                ]
                for each in (points, swapped)
            )
            assert not clean, (file.name, names)
            found.append(any(finding.frames[rows].mean() > 0.5 for finding in faulty))
    assert np.mean(found) > 0.95


def test_every_joint_has_values_that_are_alike_on_both_sides(tmp_path):
    found = {}
    for side in ("right", "left"):
        entry = entry_of(tmp_path, side, "functional", {})
        other = {"kind": "axis", "proximal": "thigh", "distal": "shank", **TABLES["functional"]["knee"]}
        entry["functional"] = TABLES["functional"] | {"other": other}
        found[side] = values(subject_of(tmp_path, entry).analyse("functional"))
    names = ("knee_axis_tilt_deg", "knee_axis_twist_deg", "knee_forward_mm", "knee_up_mm", "other_axis_angle_deg")
    assert [found["left"][name] for name in names] == pytest.approx([found["right"][name] for name in names], abs=1)
    assert found["left"]["other_from_proximal_mm"] + found["left"]["other_from_distal_mm"] > 300


@both_sides
def test_the_knees_values_are_the_simulated_ones(tmp_path, side):
    leg = SimulatedLeg(side=side, knee_axis_tilt=6)
    entry = simulated_leg(
        tmp_path, leg, {"bend": leg_movements(RATE)["knee_bend"], "star": leg_movements(RATE)["star_arc"]}
    )
    entry["functional"] = {
        "knee": {"trials": "bend.c3d", "triples": 100},
        "hip": {"trials": "star.c3d", "triples": 100},
    }
    assert values(subject_of(tmp_path, entry).analyse("functional"))["knee_axis_tilt_deg"] == pytest.approx(6, abs=1)


def test_a_standing_trial_that_goes_on_into_a_movement_is_cut_to_its_pause(tmp_path):
    still_then_star = PERSON.record({"left": np.vstack([np.zeros((30, 7)), MOVEMENTS["star_arc"]])}, rate=RATE)
    entry = entry_of(tmp_path, "left", "functional", {"standing": still_then_star})
    result = subject_of(tmp_path, entry).analyse("functional")
    assert (codes(result), hip_error(result, "left") < 1) == ({"standing_moves"}, True)
    draft = Draft(tmp_path / "study.toml", autosave=True)
    draft.edit("S", result.warnings[0].mends[0].changes)
    confirmed = labkit.load_study(draft.path)["S"].analyse("functional")
    assert (confirmed.warnings, values(confirmed)) == ((), values(result))
