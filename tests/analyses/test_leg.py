"""The whole leg. The benchmarks coverage, skin and bone run the full surveys."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import labkit
import simulated_subjects as subjects
from labkit import LabkitError
from labkit.poses import fit_poses, harrington_hip_centre
from labkit.simulate import Lab, LegAnatomy, SimulatedPerson, whole_leg_movements
from real_walks import clinic_entry
from support import (
    ANGLES,
    REAL_LEGS,
    angle_between,
    changed,
    codes,
    simulated_person,
    stacked,
    subject_of,
    values,
    whole_real_leg,
)

MOVES = whole_leg_movements(10)
CLEAN = {"least_skin_mm": 0}
RELEASED_SIZES = {
    "right": (19.6, 26.6, 9.4),
    "left": (19.7, 27.6, 9.8),
    "qualisys": (15.9, 26.5, 11.5),
    "shod-right": (18.5, 29.2, 8.3),
    "shod-left": (16.7, 34.8, 9.4),
}
"""The regions of hip centre, knee centre and knee axis in release 0.2.0"""


def analyse(folder, entry, **changes):
    return subject_of(folder, entry | changes).analyse("leg")


def errors(result, person, side="right"):
    """By name, in mm for a centre and in degrees for an axis."""
    found = {
        name: np.linalg.norm(result.points[name] - true)
        for name, true in person.points(side).items()
        if name in result.points
    }
    for name, (_, true) in person.axes(side).items():
        if name in result.axes:
            found[name] = min(angle_between(sign * result.axes[name].direction, true) for sign in (1, -1))
    return found


def only(entry, *segments):
    return {name: entry["segments"][name] for name in segments}


@pytest.mark.parametrize(
    ("seed", "side", "lab"),
    [(0, "right", Lab()), (1, "left", Lab("-y", 200, (900, 0, -700))), (2, "left", Lab("x", 40))],
)
def test_clean_data_overrule_the_landmarks_of_an_unusual_leg(tmp_path, seed, side, lab):
    person = SimulatedPerson.drawn(seed, sds=2, lab=lab, misplaced_mm=0)
    result = analyse(tmp_path, simulated_person(tmp_path, person, side, movements=MOVES), **CLEAN)
    assert max(errors(result, person, side).values()) < 0.1
    truth = getattr(person, side)
    assert [values(result)[f"{name}_deg"] for name in ANGLES] == pytest.approx(
        [getattr(truth, n) for n in ANGLES], abs=0.1
    )
    assert values(result)["axis_gap_mm"] == pytest.approx(truth.axis_gap, abs=0.1)
    assert values(result)["femur_length_mm"] == pytest.approx(person.femur_length, abs=0.1)
    assert np.linalg.norm(result.axes["subtalar"].point - person.axes(side)["subtalar"][0]) < 0.1
    assert {region.verdict for region in result.regions.values()} == {"determined"}
    assert values(result)["hip_centre_movement_share"] > 0.99
    assert values(result)["knee_centre_from_landmarks_mm"] > 30
    hinges = result.angles[result.angles.trial == "ankle.c3d"][["talocrural_deg", "subtalar_deg"]]
    np.testing.assert_allclose(hinges, MOVES["ankle"][:, 5:], atol=0.1)


def test_a_conflict_with_the_landmarks_is_told_and_an_ordinary_leg_raises_nothing(tmp_path):
    odd = SimulatedPerson(right=LegAnatomy(subtalar_inclination=15, talocrural_inclination=25))
    result = analyse(tmp_path, simulated_person(tmp_path, odd, noise_mm=0.3, movements=MOVES))
    assert [(each.code, each.message.split()[1]) for each in result.warnings] == [("unusual", "ankle's")]
    assert result.values["talocrural_inclination_deg"].low < 25 < result.values["talocrural_inclination_deg"].high
    assert not analyse(tmp_path, simulated_person(tmp_path, SimulatedPerson(), noise_mm=0.3, movements=MOVES)).warnings


@pytest.mark.parametrize("side", ["right", "left"])
def test_without_trials_it_is_the_landmarks_answer_less_the_markers_radius(tmp_path, side):
    person = SimulatedPerson(*[LegAnatomy(hip_forward=0, hip_up=0, hip_lateral=0)] * 2, marker_diameter_mm=25)
    entry = simulated_person(tmp_path, person, side, movements={})
    result, truth = analyse(tmp_path, entry), person.points(side)["hip_centre"]
    assert np.linalg.norm(result.points["hip_centre"] - truth) < 1
    assert values(result)["hip_centre_movement_share"] == 0
    assert [values(result)[f"{name}_deg"] for name in ANGLES] == pytest.approx([42, 23, 8, 6], abs=0.1)
    assert (result.assumed, len(result.angles)) == ((), 0)
    assert "straight leg" in result.reasons["hip_centre"].remedy

    at = {name: path[0] for name, path in person.standing(1).markers.items()}
    on_markers = harrington_hip_centre(at["RASI"], at["LASI"], (at["RPSI"] + at["LPSI"]) / 2, side)
    assert np.linalg.norm(on_markers - truth) > 6
    assert "14 mm across" in analyse(tmp_path, entry, measures={}).assumed[0]
    with pytest.raises(LabkitError, match="needs a movement"):
        result.q_map()


def test_each_trial_informs_only_the_joints_that_it_moves_in_any_order(tmp_path):
    entry = simulated_person(tmp_path, SimulatedPerson.drawn(3, skin=0.5), noise_mm=0.5, movements=MOVES)
    trials = entry["leg"]["trials"]
    forward, backward = (values(analyse(tmp_path, entry, leg={"trials": order})) for order in (trials, trials[::-1]))
    assert forward == pytest.approx(backward, abs=1e-9)
    ankle_only = analyse(tmp_path, entry, leg={"trials": "ankle.c3d"})
    assert values(ankle_only)["ankle_centre_movement_share"] > 0.3
    assert values(ankle_only)["hip_centre_movement_share"] < 0.1
    assert values(ankle_only)["hip_centre_from_landmarks_mm"] < 2
    assert "knee bends" in ankle_only.reasons["knee_centre"].remedy


@pytest.mark.parametrize(
    ("segments", "found"),
    [
        (("pelvis", "thigh"), {"hip_centre"}),
        (("thigh", "shank"), {"knee_centre", "knee"}),
        (("shank", "foot"), {"ankle_centre", "talocrural", "subtalar"}),
    ],
)
def test_any_two_neighbours_give_their_joint(tmp_path, segments, found):
    person = SimulatedPerson.drawn(4, misplaced_mm=0)
    entry = simulated_person(tmp_path, person, movements=MOVES)
    result = analyse(tmp_path, entry, segments=only(entry, *segments), **CLEAN)
    assert set(result.regions) == found
    assert max(errors(result, person).values()) < 0.1


def test_the_thigh_is_not_needed(tmp_path):
    person = SimulatedPerson.drawn(5, sds=2, misplaced_mm=0)
    entry = simulated_person(tmp_path, person, movements=MOVES)
    result = analyse(tmp_path, entry, segments=only(entry, "pelvis", "shank", "foot"), **CLEAN)
    missed = errors(result, person)
    assert missed["hip_centre"] < 2
    assert missed["knee_centre"] < 0.4 * values(result)["knee_centre_from_landmarks_mm"]
    assert missed["knee"] < result.regions["knee"].size  # the screw-home twist hides which way the axis points


def test_the_conventional_markers_with_widths_beat_their_landmarks(tmp_path):
    person = SimulatedPerson.drawn(6, sds=2, marker_set="conventional", misplaced_mm=0)
    entry = simulated_person(tmp_path, person, "left", noise_mm=0.3, movements=MOVES)
    result, alone = analyse(tmp_path, entry), analyse(tmp_path, entry, leg={"trials": []})
    for name in ("hip_centre", "knee_centre"):
        assert errors(result, person, "left")[name] < 0.5 * errors(alone, person, "left")[name]
    flexion = result.angles[result.angles.trial == "knee_bend.c3d"].knee_flexion_deg
    assert np.std(flexion - MOVES["knee_bend"][:, 3]) < 1
    assert (
        "knee is taken to be 95 mm wide"
        in analyse(tmp_path, entry, measures={}, leg={"trials": []}).warnings[0].message
    )


def test_bodies_and_typed_landmarks_will_do(tmp_path):
    person = SimulatedPerson.drawn(7, misplaced_mm=0, marker_diameter_mm=0)
    entry = simulated_person(tmp_path, person, movements=MOVES)
    standing = labkit.read_trial(tmp_path / "standing.c3d")
    for path in tmp_path.glob("*.c3d"):
        trial, bodies = labkit.read_trial(path), {}
        for name, markers in entry["segments"].items():
            mounted = Rotation.random(rng=len(name)).apply(stacked(standing, markers)[0])
            bodies[name] = fit_poses(mounted, stacked(trial, markers)).lab_from_segment
        labkit.write_c3d(labkit.Trial(trial.rate, {}, bodies), path)
    entry["landmarks"] = {
        role: {"position": standing.markers[name][0].tolist()} for role, name in entry["landmarks"].items()
    }
    result = analyse(tmp_path, entry, segments={name: {"body": name} for name in bodies}, measures={}, **CLEAN)
    assert max(errors(result, person).values()) < 0.1
    assert not result.assumed


def test_a_trial_without_a_segment_and_gaps_cost_only_themselves(tmp_path):
    person = SimulatedPerson.drawn(8, misplaced_mm=0)
    entry = simulated_person(tmp_path, person, movements=MOVES)
    ankle, star = (labkit.read_trial(tmp_path / f"{name}.c3d") for name in ("ankle", "star_arc"))
    upper = [*entry["segments"]["pelvis"], *entry["segments"]["thigh"]]
    labkit.write_c3d(changed(ankle, **dict.fromkeys(upper)), tmp_path / "ankle.c3d")
    lost = {name: np.where(star.time_s[:, None] < 1, np.nan, star.markers[name]) for name in ("RASI", "LASI")}
    labkit.write_c3d(changed(star, **lost), tmp_path / "star_arc.c3d")
    result = analyse(tmp_path, entry, **CLEAN)
    assert max(errors(result, person).values()) < 0.1
    assert codes(result) == {"gaps"}
    assert result.angles.hip_flexion_deg.isna().sum() == len(MOVES["ankle"]) + 15
    assert result.angles.talocrural_deg.notna().all()


def test_a_q_map_is_lowest_at_the_truth_and_holds_its_two_values(tmp_path):
    person = SimulatedPerson.drawn(9)
    result = analyse(tmp_path, simulated_person(tmp_path, person, noise_mm=0.1, movements=MOVES), **CLEAN)
    for x, y in (("hip_forward", "femur_length"), ("subtalar_inclination", "subtalar_deviation")):
        q_map = result.q_map(x, y, size=3)
        assert q_map.fit_error_mm.argmin() == 4
        assert q_map.fit_error_mm[0, 2] > 3 * q_map.fit_error_mm[1, 1]
        corner = q_map.model_at(q_map.x[2], q_map.y[0]).values
        found = [corner[f"{name}_{unit}"] for name, unit in zip((x, y), q_map.units, strict=True)]
        assert found == pytest.approx([q_map.x[2], q_map.y[0]], abs=0.1)


def test_rounding_does_not_choose_the_sigma_points(shared, tmp_path):
    """Without calibration movements, many parameters have the same variance."""
    fit = subject_of(tmp_path, clinic_entry(shared, "clinic-a", "left")).analyse("leg").fit
    noise = np.random.default_rng(0).normal(0, 1e-9, fit._posterior.covariance.shape)
    rounded = replace(fit, _posterior=replace(fit._posterior, covariance=fit._posterior.covariance + noise + noise.T))
    for one, other in zip(fit.nudged(), rounded.nudged(), strict=True):
        np.testing.assert_allclose(one.parameters, other.parameters, atol=1e-6)


def test_the_nudged_legs_give_the_covariance(tmp_path):
    entry = simulated_person(tmp_path, SimulatedPerson.drawn(10, skin=1), noise_mm=0.5, movements=MOVES)
    fit = analyse(tmp_path, entry).fit
    shifts = np.array([other.points["hip_centre"] - fit.points["hip_centre"] for other in fit.nudged()])
    np.testing.assert_allclose(shifts.T @ shifts, fit.covariances["hip_centre"], atol=1e-3)


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ({"pelvis": ["RASI", "LASI", "RPSI"], "thig": ["RTHI"]}, "two or more of the segments.*is 'thig' meant"),
        ({"thigh": ["RTHI", "RKNE"], "shank": ["RTIB", "RANK"]}, "one segment must have three markers"),
    ],
)
def test_too_little_of_a_leg_is_refused(tmp_path, segments, message):
    with pytest.raises(LabkitError, match=message):
        analyse(tmp_path, simulated_person(tmp_path, SimulatedPerson(), movements={}), segments=segments)


def test_the_wrong_side_is_flagged(tmp_path):
    entry = simulated_person(tmp_path, SimulatedPerson(), movements={})
    assert "implausible" in codes(analyse(tmp_path, entry, side="left"))


@pytest.mark.slow
def test_under_real_skin_the_regions_hold_and_the_hip_beats_both_of_its_sources(tmp_path):
    table = subjects.survey(subjects.leg, tmp_path, range(500, 540), 1.0)
    hips = [table.pop(name)["bias"] for name in ("SCoRE's hip", "Harrington's hip")]
    assert 0.9 <= np.mean([row["held"] for row in table.values()]) <= 0.99
    assert table["hip_centre"]["bias"] < min(hips)


def test_the_five_real_legs(shared, tmp_path):
    results = {name: analyse(tmp_path, whole_real_leg(shared, name)) for name in REAL_LEGS}
    for leg, result in results.items():
        sizes = {name: region.size for name, region in result.regions.items()}
        for name, released in zip(("hip_centre", "knee_centre", "knee"), RELEASED_SIZES[leg], strict=True):
            assert sizes[name] <= 1.1 * released
        assert not result.fit.knee_is_loaded
        assert values(result)["hip_centre_movement_share"] > 0.3
        assert codes(result) <= {"file", "not_rigid"}
        if "subtalar" in sizes:
            found = np.array([values(result)[f"{name}_deg"] for name in ANGLES])
            assert (np.abs(found - subjects.INMAN_MEAN) < 2.5 * subjects.INMAN_SD).all()
    for pair in (("right", "left"), ("shod-right", "shod-left")):
        one, other = (
            [values(results[name])[f"hip_{word}_mm"] for word in ("forward", "up", "lateral")] for name in pair
        )
        assert np.linalg.norm(np.subtract(one, other)) < 12
