import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
from labkit import LabkitError
from labkit.fits import fit_hip_knee
from labkit.methods.hip_knee.model import HIP_KNEE, unit_of
from labkit.poses import fit_poses
from labkit.simulate import Lab, SimulatedLeg, leg_movements
from labkit.simulate.lab import turned
from support import REAL_LEGS, angle_between, changed, codes, real_leg, simulated_leg, stacked, subject_of, values

MOVES = leg_movements()
TRIALS = {"trials": ["star_arc.c3d", "pedalling.c3d"]}
LEGS = [SimulatedLeg(), SimulatedLeg(-55, -80, 85, 380, 5, 12, "left", Lab("-y", 200, (900, 0, -700)))]
NAMES = ("hip_forward", "hip_up", "hip_lateral", "femur_length")


def analyse(folder, leg=LEGS[0], noise_mm=0.0, moves=MOVES, hip_knee=TRIALS, **changes):
    return subject_of(folder, simulated_leg(folder, leg, moves, noise_mm) | {"hip_knee": hip_knee} | changes).analyse(
        "hip_knee"
    )


def assert_recovered(result, leg, millimetres):
    for name, point in result.points.items():
        assert np.linalg.norm(point - leg.joints()[name]) < millimetres
    found = values(result)
    assert [found[f"{name}_mm"] for name in NAMES] == pytest.approx([getattr(leg, n) for n in NAMES], abs=millimetres)


@pytest.mark.parametrize("leg", LEGS)
def test_exact_data_give_the_true_leg_and_its_angles(tmp_path, leg):
    result = analyse(tmp_path, leg, hip_knee=TRIALS | {"apply_to": "walking.c3d"})
    assert_recovered(result, leg, 0.01)
    assert values(result)["knee_axis_tilt_deg"] == pytest.approx(leg.knee_axis_tilt, abs=0.01)
    assert angle_between(result.axes["knee"].direction, leg.joints()["knee_axis"]) < 0.01
    truth = np.vstack([MOVES[name] for name in ("star_arc", "pedalling", "walking")])
    np.testing.assert_allclose(result.angles[[f"{name}_deg" for name in HIP_KNEE.joints]], truth, atol=0.01)
    assert not result.warnings


@pytest.mark.parametrize("leg", LEGS)
def test_noise_costs_less_than_three_millimetres(tmp_path, leg):
    result = analyse(tmp_path, leg, 0.3)
    assert_recovered(result, leg, 3)
    found = values(result)
    assert 0 < found["position_residual_p50_mm"] < found["position_residual_rms_mm"] < found["position_residual_p99_mm"]


def test_bodies_will_do_and_the_thigh_is_not_needed(tmp_path):
    leg = LEGS[1]
    entry = simulated_leg(tmp_path, leg, MOVES)
    standing = labkit.read_trial(tmp_path / "standing.c3d")
    for path in tmp_path.glob("*.c3d"):
        trial, bodies = labkit.read_trial(path), {}
        for name in ("pelvis", "shank"):
            mounted = Rotation.random(rng=len(name)).apply(stacked(standing, leg.segments[name])[0])
            bodies[name] = fit_poses(mounted, stacked(trial, leg.segments[name])).lab_from_segment
        markers = {name: trial.markers[name] for name in leg.landmarks.values()} if path.stem == "standing" else {}
        labkit.write_c3d(labkit.Trial(60, markers, bodies), path)
    entry |= {"segments": {name: {"body": name} for name in bodies}, "hip_knee": TRIALS}
    assert_recovered(subject_of(tmp_path, entry).analyse("hip_knee"), leg, 0.01)


def test_a_broken_thigh_and_gaps_cost_only_themselves(tmp_path):
    leg = LEGS[0]
    entry = simulated_leg(tmp_path, leg, MOVES) | {"hip_knee": TRIALS}
    entry["segments"]["thigh"] = ["Gone1", "Gone2", "Gone3"]
    trial = leg.record(MOVES["pedalling"])
    labkit.write_c3d(
        changed(trial, RTIB=np.where(trial.time_s[:, None] < 1, np.nan, trial.markers["RTIB"])),
        tmp_path / "pedalling.c3d",
    )
    result = subject_of(tmp_path, entry).analyse("hip_knee")
    assert_recovered(result, leg, 0.01)
    assert (codes(result), values(result)["frames_lost"]) == ({"skipped", "gaps"}, 60)


def test_the_two_solvers_agree_on_1491_frames(tmp_path):
    moves = {"star_arc": MOVES["star_arc"], "pedalling": MOVES["pedalling"][:691]}
    one, two = (analyse(tmp_path, LEGS[1], 0.3, moves, TRIALS | {"solver": s}).fit for s in ("one-level", "two-level"))
    assert len(one.locked) == 1491
    assert one.chain_fit.converged
    assert two.chain_fit.converged
    for name, value in one.parameters.items():
        assert value == pytest.approx(two.parameters[name], abs=np.degrees(1e-7) if unit_of(name) == "deg" else 1e-4)
    np.testing.assert_allclose(one.chain_fit.joint_values, two.chain_fit.joint_values, atol=np.degrees(1e-7), rtol=0)


@pytest.mark.parametrize("side", ["right", "left"])
def test_the_thighs_lag_is_seen_and_does_not_touch_the_fit(tmp_path, side):
    leg = SimulatedLeg(side=side, thigh_lag=0.4)
    result = analyse(tmp_path, leg, hip_knee=TRIALS | {"apply_to": "hip_rotation.c3d"})
    assert_recovered(result, leg, 0.01)
    artefact = result.thigh_artefact["hip_rotation.c3d"]
    np.testing.assert_allclose(artefact.on_femur[:, 0], -0.4 * MOVES["hip_rotation"][:, 2], atol=0.01)
    (twist, shift), (twist_from_shank, shift_from_shank) = np.abs(artefact.correlations())
    assert (
        min(twist, shift, twist_from_shank) > 0.99 > shift_from_shank
    )  # knee flexion muddles the last, as in Fig. 3.6


def test_repeatability_is_the_spread_of_separate_fits(tmp_path):
    moves = {f"{name}{number}": MOVES[name][::4] for number in range(3) for name in ("star_arc", "pedalling")}
    patterns = [f"*{number}.c3d" for number in range(3)]
    found = values(analyse(tmp_path, LEGS[0], 1, moves, {"trials": patterns, "repeats": [[p] for p in patterns]}))
    alone = [analyse(tmp_path, LEGS[0], 1, moves, {"trials": pattern}) for pattern in patterns]
    centres = np.array([result.points["hip_centre"] for result in alone])
    assert found["hip_centre_sd_mm"] == pytest.approx(np.linalg.norm(centres.std(axis=0, ddof=1)))
    by_direction = [found[f"hip_{word}_sd_mm"] for word in ("lateral", "forward", "up")]
    assert by_direction == pytest.approx(centres.std(axis=0, ddof=1), abs=0.01)
    assert found["femur_length_sd_mm"] == pytest.approx(np.std([values(r)["femur_length_mm"] for r in alone], ddof=1))


def test_a_q_map_is_lowest_at_the_fit_and_matches_a_fit_with_both_fixed(tmp_path):
    moves = {name: MOVES[name][::10] for name in ("star_arc", "pedalling")}
    q_map = analyse(tmp_path, LEGS[0], 0.3, moves).q_map(
        "hip_forward", "tibia_length", 3, x_range=(-47, -43), y_range=(408, 412)
    )
    assert q_map.fit_error_mm.argmin() == 4
    held = analyse(tmp_path, LEGS[0], 0.3, moves, TRIALS | {"fixed": {"hip_forward": -43, "tibia_length": 408}})
    assert q_map.fit_error_mm[0, 2] == pytest.approx(values(held)["fit_error_mm"], rel=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hip_knee": {"trials": "star_arc.c3d"}}, r"star_arc.c3d: the knee bends through only \d°.*pedalling"),
        ({"hip_knee": {"trials": {"file": "pedalling.c3d", "end_s": 0.1}}}, "too few frames.*star arc and pedalling"),
        ({"landmarks": LEGS[0].landmarks | {"medial_malleolus": ""}}, "'medial_malleolus' is not set"),
        ({"landmarks": LEGS[0].landmarks | {"left_psis": ""}}, "'left_psis' is not set.*sacral marker"),
        ({"hip_knee": TRIALS | {"fixed": {"femur": 400}}}, "'femur' is not a parameter"),
    ],
)
def test_what_is_missing_is_named(tmp_path, changes, message):
    with pytest.raises(LabkitError, match=message):
        analyse(tmp_path, **changes)


def test_a_planar_movement_and_the_wrong_side_are_flagged(tmp_path):
    assert "small_range" in codes(analyse(tmp_path, noise_mm=0.3, hip_knee={"trials": "knee_bend.c3d"}))
    assert "implausible" in codes(analyse(tmp_path, side="left"))


@pytest.mark.parametrize(
    ("name", "score"),
    [("right", (-42.4, -91.1, 94.6)), ("left", (-43.3, -95.6, 92.9)), ("qualisys", (-58.8, -85.7, 93.1))],
)
def test_real_hip_centres_are_near_scores(shared, tmp_path, name, score):
    entry, hip, knee = real_leg(shared, name)
    del entry["segments"]["thigh"]
    result = subject_of(tmp_path, entry | {"hip_knee": {"trials": [hip, knee]}}).analyse("hip_knee")
    assert np.linalg.norm(np.subtract([values(result)[f"{key}_mm"] for key in NAMES[:3]], score)) < 25
    assert codes(result) == ({"not_rigid"} if name == "qualisys" else set())  # RLEG1 spikes there


@pytest.mark.parametrize("name", REAL_LEGS)
def test_every_real_leg_ends_in_a_true_minimum(shared, tmp_path, name):
    entry, hip, knee = real_leg(shared, name)

    def fitted(**fixed):
        table = {"trials": [hip, knee], "fixed": fixed}
        return subject_of(tmp_path, entry | {"hip_knee": table}).analyse("hip_knee")

    result, standing = fitted(), labkit.read_trial(entry["static"])
    epicondyles = stacked(standing, [entry["landmarks"][f"{end}_epicondyle"] for end in ("lateral", "medial")])
    assert np.linalg.norm(result.points["knee_centre"] - np.nanmean(epicondyles, axis=(0, 1))) < 60
    assert abs(values(result)["tibial_twist_deg"]) < 30
    assert result.fit.chain_fit.converged
    assert values(result)["fit_error_mm"] < 1.001 * values(fitted(tibial_twist=0))["fit_error_mm"]
    assert values(result)["fit_error_mm"] < 0.6 * values(fitted(**result.fit.leg.start))["fit_error_mm"]


def test_a_real_q_map_stays_in_the_valley_of_the_fit(shared, tmp_path):
    """Beside it lies another, with the tibia twisted by 60°."""
    entry, hip, knee = real_leg(shared, "left")
    result = subject_of(tmp_path, entry | {"hip_knee": {"trials": [hip, knee]}}).analyse("hip_knee")
    q_map = result.q_map(size=7)
    assert np.abs(np.diff([q_map.model_at(q_map.x[3], y)["tibial_twist"] for y in q_map.y])).max() < 10


def test_the_thesis_residual_finds_the_leg_and_leaves_its_error_in_the_position(tmp_path):
    """Table 3.2 has 0.013° of orientation for each mm of position, where the markers' residual leaves far more."""
    assert_recovered(analyse(tmp_path, LEGS[1], hip_knee=TRIALS | {"residual": "thesis"}), LEGS[1], 0.01)
    own, usual = (
        values(analyse(tmp_path, LEGS[0], 0.5, hip_knee=TRIALS | {"residual": r})) for r in ("thesis", "markers")
    )
    own_ratio, usual_ratio = (v["orientation_residual_rms_deg"] / v["position_residual_rms_mm"] for v in (own, usual))
    assert 0.013 / 2 < own_ratio < 0.013 * 2 < usual_ratio / 3
    assert 37.5 / 3 < own["largest_singular_value"] / own["smallest_singular_value"] < 37.5 * 3


def test_hollisters_two_parameters_are_found_in_exact_data_but_poorly_conditioned(tmp_path):
    leg, angles = LEGS[0], np.vstack([MOVES["star_arc"], MOVES["pedalling"]])[::5]
    at = {name: path[0] for name, path in leg.standing(1).markers.items()}
    hip, knee, axis = leg.joints().values()
    forward = np.array([0.0, 1, 0])
    rotation_axis = Rotation.from_rotvec(2 * forward, degrees=True).apply(np.cross(axis, forward))
    ankle = knee + 12 * forward - 410 * rotation_axis
    markers = np.array([at[name] for name in leg.segments["shank"]])
    moved = turned(np.tile(markers, (len(angles), 1, 1)), knee + 12 * forward, rotation_axis, angles[:, 4])
    moved = turned(moved, knee, axis, -angles[:, 3])
    for column, direction in ((2, 2), (1, 1), (0, 0)):
        moved = turned(moved, hip, np.eye(3)[direction], angles[:, column])
    landmarks = {
        "pelvis": [at["RASI"], at["LASI"], (at["RPSI"] + at["LPSI"]) / 2],
        "epicondyles": [knee + 12 * forward + 50 * axis, knee + 12 * forward - 50 * axis],
        "malleoli": [ankle + 35 * axis, ankle - 35 * axis],
    }
    poses = fit_poses(markers, moved).lab_from_segment
    square, hollister = (fit_hip_knee(poses, markers, **landmarks, knee=kind) for kind in ("square", "hollister"))
    found = [hollister.parameters[f"rotation_axis_{word}"] for word in ("forward", "skew")]
    assert found == pytest.approx([12, 2], abs=0.05)
    assert np.linalg.norm(hollister.knee_centre - knee) < 0.05
    assert hollister.chain_fit.condition_number > 5 * square.chain_fit.condition_number

    skinned = analyse(tmp_path, SimulatedLeg(skin_mm=1.5), 0.5, hip_knee=TRIALS | {"knee": "hollister"})
    assert skinned.values["rotation_axis_forward_mm"].verdict == "undetermined"


@pytest.mark.parametrize("side", ["right", "left"])
def test_a_table_from_a_straight_knee_corrects_the_thigh_in_gait(tmp_path, side):
    table = TRIALS | {"straight_knee": ["star_arc.c3d", "hip_rotation.c3d"], "apply_to": "walking.c3d"}
    result = analyse(tmp_path, SimulatedLeg(side=side, thigh_lag=0.4), hip_knee=table)
    walk = result.angles[result.angles.trial == "walking.c3d"]
    before, after = (
        np.std(walk[f"{word}_hip_rotation_deg"] - MOVES["walking"][:, 2]) for word in ("uncorrected", "corrected")
    )
    assert before == pytest.approx(0.4 * np.std(MOVES["walking"][:, 2]), rel=0.01)
    assert after < 0.25 * before
    with pytest.raises(LabkitError, match=r"knee_bend.c3d: the hip hardly moves"):
        analyse(tmp_path, hip_knee=TRIALS | {"straight_knee": "knee_bend.c3d"})
