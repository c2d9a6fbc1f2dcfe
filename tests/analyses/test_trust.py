"""Intervals, the anatomical model and the checks. tests/benchmarks/bench_coverage.py runs the full survey."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import labkit
import simulated_subjects as subjects
from labkit import LabkitError
from labkit.figures import ankle_prior
from labkit.quality.intervals import Estimate, estimate, region
from labkit.quality.labels import cells
from labkit.simulate import SimulatedAnkle, SimulatedLeg, ankle_movements, leg_movements, plan_ankle, plan_hip
from support import ANGLES, changed, codes, exchanged, real_leg, simulated_leg, subject_of, values, vicon_ankle

MOVEMENT = np.vstack(list(ankle_movements(25).values()))
ANKLE = SimulatedAnkle(42, 23, 8, 6, skin_mm=1.5, skin_seed=3)


def analyse(folder, ankle=ANKLE, movement=None, subject=None, **options):
    labkit.write_c3d(ankle.standing(), folder / "standing.c3d")
    labkit.write_c3d(movement or ankle.record(MOVEMENT, rate=25, noise_mm=0.3), folder / "move.c3d")
    entry = {
        "id": "S01",
        "side": "right",
        "static": "standing.c3d",
        "forward": "y",
        "segments": {"shank": list(ankle.SHANK), "foot": list(ankle.FOOT)},
        "ankle": {"trials": "move.c3d", "lowpass_hz": 0, **options},
    }
    return subject_of(folder, entry | (subject or {})).analyse("ankle")


def width(result, name):
    return result.values[name].high - result.values[name].low


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [subjects.ankle, subjects.functional, subjects.hip_knee])
@pytest.mark.parametrize(
    ("skin", "least"), [("calibrated", 0.9), ("paper-sized", 0.9), ("rigid plates", 0.85), ("another shape", 0.85)]
)
def test_intervals_hold_the_truth(tmp_path, analysis, skin, least):
    table = subjects.survey(analysis, tmp_path, range(500, 516), subjects.SKINS[skin])
    assert np.mean([row["held"] for row in table.values()]) >= least
    if skin == ("paper-sized" if analysis is subjects.ankle else "calibrated"):  # the skin that it allows for
        assert np.mean([row["half_width"] / row["rms"] for row in table.values()]) <= 3
        assert analysis is not subjects.ankle or subjects.against_the_data_alone(table) <= 0.6


@pytest.mark.slow
def test_the_intervals_allow_for_the_screw_home_twist(tmp_path):
    table = subjects.survey(subjects.hip_knee, tmp_path, range(500, 516), subjects.SKINS["paper-sized"], screw_home=12)
    assert table["knee_axis"]["held"] >= 0.85
    assert np.mean([row["held"] for row in table.values()]) >= 0.9


def test_probed_points_and_virtual_axes_hold_the_truth(tmp_path):
    table = subjects.survey(subjects.virtual_frame, tmp_path, range(500, 540), None)
    assert 0.9 <= np.mean([row["held"] for row in table.values()]) < 1


def test_more_frames_of_the_same_movement_do_not_shrink_an_interval(tmp_path):
    once, often = (
        analyse(
            tmp_path,
            movement=ANKLE.record(np.tile(MOVEMENT, (n, 1)), noise_mm=0.3),
            model="12-parameter",
            resample_frames=0,
        )
        for n in (1, 8)
    )
    assert width(often, "subtalar_deviation_deg") == pytest.approx(width(once, "subtalar_deviation_deg"), rel=0.05)


def test_the_papers_slipping_marker_is_inside_its_interval(tmp_path):
    ankle = SimulatedAnkle(slipping_marker=True)
    found = analyse(tmp_path, ankle, model="12-parameter").values["subtalar_deviation_deg"]
    assert found.value > 2
    assert found.low < ankle.subtalar_deviation


def test_the_default_shows_the_data_alone_and_the_priors_share(tmp_path):
    result, alone = analyse(tmp_path), values(analyse(tmp_path, model="12-parameter"))
    assert result.settings["model"] == "anatomical"
    for name in ANGLES:
        assert values(result)[f"{name}_data_only_deg"] == alone[f"{name}_deg"]
        share = values(result)[f"{name}_prior_share"]
        assert 0 < share < 1
        assert share < 0.5 or result.values[f"{name}_deg"].verdict != "determined"
    assert result.summary in result._repr_html_()


def test_without_skin_motion_the_prior_has_no_say(tmp_path):
    ankle = SimulatedAnkle(50, 5, 3, 15)
    result = analyse(tmp_path, ankle, ankle.record(MOVEMENT), {"least_skin_mm": 0})
    assert [values(result)[f"{name}_deg"] for name in ANGLES] == pytest.approx([50, 5, 3, 15], abs=0.01)
    assert {result.values[f"{name}_deg"].verdict for name in ANGLES} == {"determined"}


def test_an_angle_that_is_mostly_prior_is_not_determined_however_narrow(tmp_path):
    found = analyse(tmp_path, prior={"subtalar_deviation": [30, 1]}).values["subtalar_deviation_deg"]
    assert (found.value, found.high - found.low) == pytest.approx((30, 3.9), abs=0.5)
    assert found.verdict == "undetermined"


def test_data_that_contradict_the_prior_are_implausible(tmp_path):
    result = analyse(tmp_path, replace(ANKLE, skin_mm=0), prior={"subtalar_inclination": [15, 3]})
    assert "contradict the prior" in result.warnings[0].message
    assert codes(result) == {"implausible"}
    assert "determined" not in {found.verdict for found in result.values.values()}


def test_an_answer_beyond_both_the_data_and_the_prior_is_explained(shared, tmp_path):
    result = subject_of(tmp_path, vicon_ankle(shared, "right")).analyse("ankle")
    found = values(result)
    beyond = [
        name
        for name, mean in zip(ANGLES, subjects.INMAN_MEAN, strict=True)
        if (found[f"{name}_deg"] - mean) * (found[f"{name}_deg"] - found[f"{name}_data_only_deg"]) > 10
    ]
    assert beyond
    assert beyond[0].replace("_", " ") in result._repr_html_().partition("and the prior&#39;s for:")[2][:100]
    assert len(ankle_prior(result).axes[0].patches) == 3


def test_fixed_values_have_no_interval(tmp_path):
    result = analyse(tmp_path, fixed={"subtalar_deviation": 20, "p11": 10})
    stored = result.to_dict()["values"]
    assert [list(stored[name]) for name in ("subtalar_deviation_deg", "axis_gap_mm", "fit_error_mm")] == [["value"]] * 3
    assert list(stored["subtalar_inclination_deg"]) == ["value", "low", "high", "verdict", "source"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"subtalar_incl": [40, 5]}}, "prior: .*Did you mean 'subtalar_inclination'"),
        ({"prior": {"subtalar_deviation": [20, 0]}}, "positive SD"),
        ({"fixed": {"p1": 5}}, "p1 cannot be fixed in it"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(tmp_path, options, message):
    with pytest.raises(LabkitError, match=message):
        analyse(tmp_path, **options)


def test_verdicts_follow_their_thresholds():
    judged = [
        estimate(0, (half / 1.96) ** 2, unit).verdict
        for half, unit in [(4.9, "deg"), (5.1, "deg"), (24, "mm"), (26, "mm")]
    ]
    assert judged == ["determined", "weak", "weak", "undetermined"]
    assert region(np.full((3, 3), np.inf), is_axis=True).to_dict()["angle_deg"] == 90


def test_a_failed_check_is_stored_and_shown_with_the_value():
    doubted = estimate(2.0, 1.0, "deg", source="movement").with_failed_check("weight").with_failed_check("weight")
    assert (doubted.verdict, doubted.to_dict()["failed_checks"]) == ("undetermined", ["weight"])
    assert cells(doubted)[2] == "affected by a failed check"
    assert Estimate(1.2).with_failed_check("weight").to_dict() == {"value": 1.2, "failed_checks": ["weight"]}


def test_a_population_mean_is_never_determined_and_is_shown_as_what_it_is():
    mean = estimate(8.0, 1.0, "deg", source="population")
    assert (mean.verdict, cells(mean)[2]) == ("weak", "population mean")


@pytest.mark.parametrize("model", ["anatomical", "12-parameter"])
def test_an_ankle_result_names_its_sources_and_survives_pickling(tmp_path, model):
    result = analyse(tmp_path, model=model)
    again = pickle.loads(pickle.dumps(result))
    assert again.to_dict() == result.to_dict()
    assert again.q_map(size=3).fit_error_mm == pytest.approx(result.q_map(size=3).fit_error_mm)
    sources = {result.values[f"{name}_deg"].source for name in ANGLES}
    assert (sources == {"movement"}) == (model == "12-parameter")
    assert ">weak<" not in result._repr_html_()


@pytest.mark.parametrize("side", ["right", "left"])
def test_the_hard_real_ankles_get_possible_axes_and_a_warning(shared, tmp_path, side):
    result = subject_of(tmp_path, vicon_ankle(shared, side)).analyse("ankle")
    found = np.array([values(result)[f"{name}_deg"] for name in ANGLES])
    assert (np.abs(found - subjects.INMAN_MEAN) < 3 * subjects.INMAN_SD).all()
    assert codes(result) == {"implausible", "filter_skipped"}


CLEAN = replace(ANKLE, skin_mm=0)
RECORDED = CLEAN.record(MOVEMENT, rate=25, noise_mm=0.3)


@pytest.mark.parametrize(
    ("first", "second"),
    [("FibulaHead", "Shin"), ("HeelSide", "Navicular"), ("Malleolus", "HeelSide"), ("Metatarsal5", "Toe")],
)
def test_exchanged_labels_are_named_and_left_out(tmp_path, first, second):
    result = analyse(tmp_path, CLEAN, exchanged(RECORDED, first, second, slice(100, 620)))
    assert codes(result) == {"label_swap"}
    assert all(
        word in result.warnings[0].message for word in (first, second, "frames 101-620", "520 frames are left out")
    )
    assert values(result)["subtalar_inclination_deg"] == pytest.approx(42, abs=1)


def test_an_exchange_in_a_symmetric_cluster_is_found_by_its_flip(tmp_path):
    result = analyse(tmp_path, CLEAN, exchanged(RECORDED, "FibulaHead", "Malleolus", slice(300, 400)))
    assert "FibulaHead and Malleolus seem to be exchanged in frames 301-400" in result.warnings[0].message
    assert values(result)["frames_lost"] == 100


def test_an_exchange_throughout_is_an_error(tmp_path):
    with pytest.raises(LabkitError, match=r"move.c3d: shank: FibulaHead and Shin are exchanged .* No frame is left"):
        analyse(tmp_path, CLEAN, exchanged(RECORDED, "FibulaHead", "Shin", slice(None)))


def test_spikes_are_left_out_and_a_loose_marker_is_named(tmp_path):
    spiking = RECORDED.markers["Shin"].copy()
    spiking[[50, 400, 401]] += [0, 10, 40]
    result = analyse(tmp_path, CLEAN, changed(RECORDED, Shin=spiking))
    assert "Shin jumps out of place in frames 51, 401-402" in result.warnings[0].message
    assert values(result)["frames_lost"] == 3
    result = analyse(tmp_path, CLEAN, changed(RECORDED, Malleolus=RECORDED.markers["Malleolus"] - [0, 0, 12]))
    assert (result.warnings[0].code, values(result)["frames_lost"]) == ("marker_moved", 0)
    assert "Malleolus is not where it was" in result.warnings[0].message


@pytest.mark.parametrize("seed", range(3))
def test_ordinary_skin_and_noise_raise_no_check(tmp_path, seed):
    entry = simulated_leg(tmp_path, SimulatedLeg(skin_mm=1.5, skin_seed=seed), leg_movements(30), noise_mm=1)
    entry["functional"] = {
        "hip": {"trials": "star_arc.c3d"},
        "knee": {"trials": "knee_bend.c3d"},
        "apply_to": "walking.c3d",
    }
    assert subject_of(tmp_path, entry).check("functional") == []


def test_the_real_swap_is_found_and_does_not_move_the_hip(shared, tmp_path):
    entry, hip, _ = real_leg(shared, "qualisys")
    entry["segments"]["thigh"] += ["RLFE", "RMFE"]
    start = labkit.read_trial(hip).start_s
    whole, before = (
        subject_of(tmp_path, entry | {"functional": {"hip": {"trials": trial}}}).analyse("functional")
        for trial in (hip, {"file": hip, "end_s": start + 7.31})
    )
    assert "RLFE and RMFE are exchanged in frames 750-1707" in whole.warnings[0].message
    assert "label_swap" not in codes(before)
    assert np.linalg.norm(whole.points["hip_centre"] - before.points["hip_centre"]) < 10


def test_a_plan_improves_with_range_and_spread_and_worsens_with_skin():
    ankle, hip = plan_ankle()["sd_data_only"], plan_hip()["sd"]
    assert plan_ankle(skin_mm=3)["sd_data_only"].tolist() == pytest.approx((2 * ankle).tolist(), rel=0.1)
    assert (
        plan_ankle(pronation_deg=15)["sd_data_only"].sum()
        > ankle.sum()
        < plan_ankle(foot_width_mm=20)["sd_data_only"].sum()
    )
    assert plan_hip(abduction_deg=10)["sd"]["hip_lateral_mm"] > 1.5 * hip["hip_lateral_mm"]
    assert ankle.tolist() == pytest.approx([4.5, 19.3, 6.8, 9.2], rel=0.4)  # the errors of a separate simulation


@pytest.mark.parametrize("analysis", ["ankle", "functional", "hip_knee"])
def test_a_small_range_is_seen_before_fitting(tmp_path, analysis):
    entry = simulated_leg(tmp_path, SimulatedLeg(), {"bend": leg_movements(20)["knee_bend"]}, noise_mm=0.3)
    entry["segments"]["foot"], entry["forward"] = ["RANK", "RMED", "RTIAD"], "y"
    entry[analysis] = {"hip": {"trials": "bend.c3d"}} if analysis == "functional" else {"trials": "bend.c3d"}
    assert "small_range" in {caution.code for caution in subject_of(tmp_path, entry).check(analysis)}
