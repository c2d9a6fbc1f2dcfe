import re

import numpy as np
import pytest

from labkit import LabkitError
from labkit.fits import schwartz
from labkit.methods.functional.mode import shrinking_sphere
from labkit.poses import invert, transform_points
from labkit.simulate import Lab, SimulatedLeg, leg_movements
from support import angle_between, codes, real_leg, simulated_leg, subject_of, values

MOVES = leg_movements()
BOTH = {"hip": {"trials": ["star_arc.c3d"]}, "knee": {"trials": ["knee_bend.c3d"]}}
LEGS = [SimulatedLeg(), SimulatedLeg(side="left", lab=Lab("y", 140, (900, 0, -700)))]
COLUMNS = [f"{joint}_{word}_deg" for joint in ("hip", "knee") for word in ("flexion", "adduction", "rotation")]


def analyse(folder, functional, leg=LEGS[0], noise_mm=0.0, moves=MOVES, **changes):
    entry = simulated_leg(folder, leg, moves, noise_mm) | {"functional": functional} | changes
    return subject_of(folder, entry).analyse("functional")


@pytest.mark.parametrize("leg", LEGS)
@pytest.mark.parametrize(("noise_mm", "millimetres", "degrees"), [(0, 0.01, 0.01), (1, 3, 1)])
def test_every_method_finds_the_simulated_joints(tmp_path, leg, noise_mm, millimetres, degrees):
    result, truth = analyse(tmp_path, BOTH, leg, noise_mm), leg.joints()
    for method in ("score", "schwartz", "sphere"):
        assert np.linalg.norm(result.methods["hip"][method].point - truth["hip_centre"]) < millimetres
    for method in ("sara", "schwartz"):
        assert np.linalg.norm(result.methods["knee"][method].point - truth["knee_centre"]) < millimetres
        assert angle_between(result.methods["knee"][method].direction, truth["knee_axis"]) < degrees
    found = [values(result)[f"hip_{word}_mm"] for word in ("forward", "up", "lateral")]
    assert found == pytest.approx([-45, -90, 92], abs=millimetres)
    assert not result.warnings


@pytest.mark.parametrize("leg", LEGS)
def test_gait_angles_have_clinical_signs_on_both_sides(tmp_path, leg):
    angles = analyse(tmp_path, BOTH | {"apply_to": "walking.c3d"}, leg).angles.query("trial == 'walking.c3d'")
    np.testing.assert_allclose(angles[COLUMNS], np.insert(MOVES["walking"], 4, 0, axis=1), atol=0.01)


def test_the_functional_axis_removes_crosstalk(tmp_path):
    found = values(analyse(tmp_path, BOTH, SimulatedLeg(epicondyle_error=10, knee_axis_tilt=0)))
    assert found["knee_crosstalk_landmarks_deg"] == pytest.approx(10 - 10 * np.sin(np.radians(2)), abs=0.05)
    assert found["knee_crosstalk_functional_deg"] < 0.01


@pytest.mark.parametrize("leg", LEGS)
def test_any_pair_of_segments_needs_no_landmarks_or_side(tmp_path, leg):
    elbow = {"kind": "axis", "proximal": "thigh", "distal": "shank", "trials": "knee_bend.c3d", "method": "schwartz"}
    result = analyse(tmp_path, {"elbow": elbow}, leg, landmarks={}, side="")
    assert angle_between(result.axes["elbow"].direction, leg.joints()["knee_axis"]) < 0.01
    np.testing.assert_allclose(result.angles["elbow_turn_deg"], MOVES["knee_bend"][:, 3], atol=0.01)


def test_a_sacral_marker_stands_in_for_the_psis(tmp_path):
    landmarks = {"right_asis": "RASI", "left_asis": "LASI", "sacrum": {"midpoint": ["RPSI", "LPSI"]}}
    assert values(analyse(tmp_path, BOTH, landmarks=landmarks))["hip_forward_mm"] == pytest.approx(-45, abs=0.01)


@pytest.mark.parametrize(
    ("joint", "method", "angles", "remedy"),
    [
        ("hip", "score", MOVES["knee_bend"][:, [3, 1, 2, 4, 4]], "hinge.*Add abduction"),
        ("hip", "sphere", MOVES["knee_bend"][:, [1, 3, 2, 4, 4]] * -0.4, "hinge.*Add flexion"),
        ("hip", "score", MOVES["star_arc"] * 0.1, "turns through only"),
        ("hip", "schwartz", MOVES["star_arc"] * 0, "turns through only"),
        ("knee", "sara", MOVES["star_arc"][:, [2, 2, 2, 0, 1]] * [0, 0, 0, 1, 1.5], "like a ball"),
        ("knee", "schwartz", MOVES["knee_bend"] * 0.02, "Record knee bends"),
    ],
)
def test_a_movement_that_cannot_tell_is_never_confident(tmp_path, joint, method, angles, remedy):
    result = analyse(tmp_path, {joint: {"trials": "move.c3d", "method": method}}, noise_mm=0.3, moves={"move": angles})
    assert result.warnings[0].code == "small_range"
    assert re.search(remedy, result.warnings[0].message)
    assert "undetermined" in result._repr_html_()
    assert joint != "hip" or result.values["hip_up_mm"].verdict == "undetermined"


def test_gimbal_lock_is_flagged(tmp_path):
    assert "gimbal_lock" in codes(analyse(tmp_path, BOTH | {"sequence": "X-Z-Y"}))


@pytest.mark.parametrize(
    ("functional", "message"),
    [
        ({"hipp": {"trials": "a.c3d"}}, "needs kind, proximal and distal. Did you mean 'hip'"),
        ({"aply_to": ["a.c3d"]}, "Did you mean 'apply_to'"),
        ({"hip": {"methd": "score"}}, "functional.hip: 'methd' is not a known key. Did you mean 'method'"),
        ({"knee": {"method": "sphere"}}, "method 'sphere' finds no axis"),
        ({"hip": {"triples": 3_000_000}}, "less than or equal to 2000000"),
        ({}, "no joint has a movement trial"),
        ({"hip": {"trials": {"file": "star_arc.c3d", "end_s": 0.1}}}, "star_arc.c3d: too few frames"),
    ],
)
def test_mistakes_are_named(tmp_path, functional, message):
    with pytest.raises(LabkitError, match=message):
        analyse(tmp_path, functional)


def test_schwartz_follows_its_seed_and_its_options(tmp_path):
    poses = analyse(tmp_path, {"hip": BOTH["hip"] | {"triples": 100}}, noise_mm=1).joints["hip"].poses
    first, again, other = (schwartz(poses, triples=5000, seed=seed).point for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    sphere = schwartz(poses, candidates=900, start_radius_mm=1e5, shrink_percent=25, final_candidates=50).sphere
    assert (sphere.radii[:2].tolist(), sphere.counts[[0, -1]].tolist()) == ([1e5, 7.5e4], [900, 50])
    with pytest.raises(LabkitError, match="turn of 120°"):
        schwartz(poses, min_rotation_deg=120)


def test_wild_candidates_do_not_lose_the_cluster():
    random = np.random.default_rng(0)
    cloud = random.normal([[10], [20], [30]], 2, (3, 20_000))
    cloud[:, ::10] = random.uniform(0, 1e7, (3, 2000))
    assert shrinking_sphere(cloud, 100, 10, 500).mode == pytest.approx([10, 20, 30], abs=0.3)
    assert shrinking_sphere(cloud, 1e-3, 90, 500).counts[-1] == 500


@pytest.mark.parametrize(
    ("name", "harrington", "score", "knee_deg"),
    [
        ("right", (-51.4, -88.8, 93.0), (-42.4, -91.1, 94.6), 12.6),
        ("left", (-51.4, -88.8, -93.0), (-43.3, -95.6, -92.9), 5.2),
        ("qualisys", (-57.2, -76.7, 79.6), (-58.8, -85.7, 93.1), 27.7),
    ],
)
def test_real_legs_agree_with_the_cross_check(shared, tmp_path, name, harrington, score, knee_deg):
    entry, hip, knee = real_leg(shared, name)
    result = subject_of(tmp_path, entry | {"functional": {"hip": {"trials": hip}, "knee": {"trials": knee}}}).analyse(
        "functional"
    )
    in_pelvis = {m: transform_points(invert(result._pelvis), fit.point) for m, fit in result.methods["hip"].items()}
    assert np.linalg.norm(in_pelvis["harrington"] - harrington) < 0.5
    assert np.linalg.norm(in_pelvis["score"] - score) < 3
    assert np.linalg.norm(in_pelvis["schwartz"] - score) < 10
    line = result.methods["knee"]["epicondyles"].direction
    assert angle_between(result.axes["knee"].direction, line) == pytest.approx(knee_deg, abs=0.2)
    assert codes(result) == ({"implausible", "not_rigid"} if name == "qualisys" else set())  # RLEG1 spikes there


@pytest.mark.parametrize("side", ["right", "left"])
def test_a_q_map_is_scores_residual_with_two_coordinates_held(tmp_path, side):
    leg = SimulatedLeg(side=side)
    entry = simulated_leg(tmp_path, leg, {"star": leg_movements(10)["star_arc"]}, noise_mm=0.3)
    result = subject_of(tmp_path, entry | {"functional": {"hip": {"trials": "star.c3d"}}}).analyse("functional")
    q_map, poses = result.q_map("hip_lateral", "hip_up", size=5), result.joints["hip"].poses
    assert q_map.optimum == pytest.approx((leg.hip_lateral, leg.hip_up), abs=1)
    assert q_map.fit_error_mm[2, 2] == pytest.approx(values(result)["hip_residual_mm"])

    def plain(point):
        return np.sqrt((np.linalg.inv(poses) @ [*point, 1]).var(axis=0).sum())

    corner, forward = q_map.model_at(q_map.x[4], q_map.y[0])["hip"], np.array([0, 1, 0])
    assert corner[[0, 2]] - result.points["hip_centre"][[0, 2]] == pytest.approx(
        [30 if side == "right" else -30, -30], abs=0.1
    )
    assert q_map.fit_error_mm[0, 4] == pytest.approx(plain(corner))
    assert plain(corner - forward) > plain(corner) < plain(corner + forward)


def test_a_joint_in_its_segments_own_frame_is_the_same_in_any_laboratory(tmp_path):
    found = []
    for lab in (Lab(), Lab("-y", 200, (900, 0, -700))):
        entry = simulated_leg(tmp_path, SimulatedLeg(lab=lab), {"star": leg_movements(10)["star_arc"]})
        result = subject_of(tmp_path, entry | {"functional": {"hip": {"trials": "star.c3d"}}}).analyse("functional")
        found.append(result.to_dict()["in_proximal"]["hip"]["point"])
    # From RASI: x toward LASI, y square to the pelvis's markers (here up), z forward.
    np.testing.assert_allclose(found, [[120 - 92, -90, -45]] * 2, atol=0.01)


@pytest.mark.parametrize(
    ("movement", "copies", "cycles", "advice"),
    [("knee_bend", 1, 4, "more than five"), ("knee_bend", 2, 8, ""), ("walking", 3, 9, "like walking")],
)
def test_few_cycles_and_mere_walking_get_advice(tmp_path, movement, copies, cycles, advice):
    entry = simulated_leg(tmp_path, SimulatedLeg(), {"move": np.tile(leg_movements()[movement], (copies, 1))}, 0.3)
    result = subject_of(tmp_path, entry | {"functional": {"knee": {"trials": "move.c3d"}}}).analyse("functional")
    assert values(result)["knee_cycles"] == cycles
    assert [advice in sentence for sentence in result.advice] == [True] * bool(advice)
    assert advice in result._repr_html_()


def test_a_real_walk_gets_that_advice_and_real_functional_trials_do_not(shared, tmp_path):
    entry, hip, knee = real_leg(shared, "shod-right")
    walk = str(shared / "recordings/shod-ankles/GaitTrial_markers_jmp.trc")
    for trials, walking in (((hip, knee), 0), ((walk, walk), 2)):
        joints = {name: {"trials": trial, "triples": 100} for name, trial in zip(("hip", "knee"), trials, strict=True)}
        result = subject_of(tmp_path, entry | {"functional": joints}).analyse("functional")
        assert sum("like walking" in sentence for sentence in result.advice) == walking
