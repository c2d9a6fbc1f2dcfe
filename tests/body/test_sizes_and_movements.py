"""Children, the kinds of calibration movement, ordinary movements, and the moving axis."""

from dataclasses import replace

import numpy as np
import pytest

import labkit
import repeat_visits
import simulated_subjects as subjects
from lab_studies import lab_study
from labkit import LabkitError
from labkit.body.repeat_visits import repeat_directions
from labkit.report.views.leg import VIEW
from labkit.simulate import LegAnatomy, SimulatedPerson, SimulatedWalk, whole_leg_movements
from real_walks import SIDES, treadmill_entry
from simulated_walks import walker_entry
from support import angle_between, codes, simulated_person, subject_of

MOVES = whole_leg_movements(10)


def leg_of(folder, entry):
    return subject_of(folder, entry).analyse("leg")


def test_a_four_year_olds_priors_are_a_childs(tmp_path):
    adult = SimulatedPerson(marker_set="conventional")
    child = adult.scaled(0.55)
    grown, small = (leg_of(tmp_path, simulated_person(tmp_path, each, movements={})) for each in (adult, child))
    marks = replace(child, marker_diameter_mm=0).standing(1).markers
    pelvis = marks["RASI"][0], marks["LASI"][0], (marks["RPSI"][0] + marks["LPSI"][0]) / 2
    true = child.points("right")
    by_harrington = np.linalg.norm(labkit.poses.harrington_hip_centre(*pelvis, "right") - true["hip_centre"])
    assert np.linalg.norm(small.points["hip_centre"] - true["hip_centre"]) < min(by_harrington, 8)
    assert "Hara's regression" in small.assumed[0]
    assert abs(small.points["ankle_centre"][2] - true["ankle_centre"][2]) < 2
    for name in true:
        assert 0.5 < small.regions[name].size / grown.regions[name].size < 0.8


def squats(person, flexion_deg):
    """The angles and the pelvis's motion that keep the right foot on the floor."""
    angles = np.outer(flexion_deg, [0.9, 0, 0, 1, 0, 0.3, 0])
    foot = person.poses({"right": angles}, np.tile(np.eye(4), (len(angles), 1, 1)))["right"]["foot"]
    return {"right": angles}, np.linalg.inv(foot)


def test_squats_count_for_less_than_unloaded_bends_and_give_way_to_them(tmp_path):
    person = SimulatedPerson.drawn(3, skin=0.3)
    angles, pelvis = squats(person, 45 - 45 * np.cos(np.linspace(0, 6 * np.pi, 120)))
    entry = simulated_person(tmp_path, person, noise_mm=0.3, movements={"unloaded": angles["right"]})
    labkit.write_c3d(person.record(angles, pelvis, rate=15, noise_mm=0.3), tmp_path / "loaded.c3d")
    unloaded, loaded, both = (
        leg_of(tmp_path, entry | {"leg": {"trials": files}}) for files in ("unloaded.c3d", "loaded.c3d", "*loaded.c3d")
    )
    assert [each.fit.knee_is_loaded for each in (unloaded, loaded, both)] == [False, True, False]
    assert loaded.regions["knee_centre"].size > 1.15 * unloaded.regions["knee_centre"].size
    assert "without load" in loaded.to_dict()["record_next"]["knee"]


def test_squats_without_soft_tissue_artefact_get_no_correction_for_it(tmp_path):
    person = SimulatedPerson.drawn(3, misplaced_mm=0)
    entry = simulated_person(tmp_path, person, movements={})
    labkit.write_c3d(person.record(*squats(person, np.linspace(0, 90, 60))), tmp_path / "squat.c3d")
    result = leg_of(tmp_path, entry | {"leg": {"trials": "squat.c3d"}, "least_skin_mm": 0})
    assert result.fit.knee_is_loaded
    assert np.linalg.norm(result.points["knee_centre"] - person.points("right")["knee_centre"]) < 0.5


def test_a_star_arc_with_only_the_pelvis_and_thigh_calibrates_the_hip_without_a_warning(shared, tmp_path):
    leg = lab_study(shared, "knee-implant", tmp_path)["P-L"].analyse("leg")
    assert codes(leg) <= {"file"}
    assert leg.values["hip_centre_movement_share"].value > 0.4
    assert leg.regions["knee_centre"].source == "landmarks"


@pytest.mark.parametrize("side", SIDES)
def test_a_real_walk_finds_the_knee_axis_of_hidden_medial_markers_and_moves_no_centre(shared, tmp_path, side):
    entry = treadmill_entry(shared, side)
    marked = leg_of(tmp_path, entry)
    assert len(marked.provenance["inputs"]) == 1
    del entry["landmarks"]["medial_epicondyle"]
    walked, guessed = (leg_of(tmp_path, entry | {"leg": {"ordinary_movements": use}}) for use in (True, False))
    by_walk, by_foot = (
        angle_between(e.axes["knee"].direction, marked.axes["knee"].direction) for e in (walked, guessed)
    )
    assert by_walk < 0.6 * by_foot
    assert (walked.regions["knee"].source, guessed.regions["knee"].source) == ("movement", "landmarks")
    assert "walk.trc" in walked.assumed[-1]
    assert walked.provenance["inputs"][-1]["path"].endswith("walk.trc")
    for name, point in guessed.points.items():
        np.testing.assert_allclose(walked.points[name], point, atol=0.5)


def test_a_bad_walk_neither_stops_the_leg_nor_warns_and_a_new_one_is_noticed(tmp_path):
    person = SimulatedPerson(LegAnatomy(knee_axis_turn=15), marker_set="conventional")
    walk = SimulatedWalk(person, treadmill=True).record(strides=2)
    entry = walker_entry(tmp_path, person, "right", {"walk": walk})
    entry["gait"]["trials"] += ["missing.c3d"]
    (tmp_path / "walk.c3d").write_bytes(b"not a recording")
    subject = subject_of(tmp_path, entry)
    guessed = subject.analyse("leg")
    assert (guessed.warnings, guessed.regions["knee"].source) == ((), "landmarks")

    labkit.write_c3d(walk, tmp_path / "walk.c3d")
    walked, (_, true) = subject.analyse("leg"), person.axes("right")["knee"]
    assert not walked.warnings
    assert angle_between(guessed.axes["knee"].direction, true) > 15
    assert angle_between(walked.axes["knee"].direction, true) < walked.regions["knee"].size / 2


def test_a_leg_with_only_heel_and_toe_takes_its_knee_and_ankle_from_proportions_and_the_walk(shared, tmp_path):
    entry = treadmill_entry(shared, "right")
    marked = leg_of(tmp_path, entry)
    kept = {role: name for role, name in entry["landmarks"].items() if not role.startswith(("lateral", "medial"))}
    guessed = leg_of(tmp_path, entry | {"landmarks": kept})
    assert "for want of landmarks" in guessed.assumed[-1]
    for name in ("knee_centre", "ankle_centre"):
        assert np.linalg.norm(guessed.points[name] - marked.points[name]) < guessed.regions[name].size < 60


def test_a_markerless_systems_key_points_are_its_joints_and_get_no_interval(shared, tmp_path):
    def with_key_points(entry):
        return entry | {"landmarks": {"knee_centre": "{S}Knee"}}

    leg = lab_study(shared, "video-squats", tmp_path, with_key_points)["P-R"].analyse("leg")
    standing = labkit.read_trial(tmp_path / "neutral.trc")
    np.testing.assert_allclose(leg.points["knee_centre"], standing.markers["RKnee"].mean(axis=0), atol=0.01)
    assert not leg.regions
    assert {each.low for each in leg.values.values()} == {None}
    assert "OpenCap" in leg.summary
    assert "OpenCap" in leg._repr_html_()


def test_the_helical_axes_of_a_true_hinge_are_that_hinge_and_a_screw_home_spreads_them(tmp_path):
    found = {}
    for twist in (0, 12):
        person = SimulatedPerson(LegAnatomy(screw_home=twist))
        bends = np.outer(np.linspace(0, 90, 60), [0, 0, 0, 1, 0, 0, 0])
        entry = simulated_person(tmp_path, person, movements={"knee": bends, **MOVES})
        result = leg_of(tmp_path, entry | {"least_skin_mm": 0})
        assert set(result.helical_axes(0)) == {"knee"}
        found[twist] = result.helical_axes(0)["knee"]
    assert max(found[0].angles_deg.max(), found[0].distances_mm.max()) < 0.1
    # The first step twists by 12° · tanh(15° / 25°) as it bends by 15°.
    assert found[12].angles_deg[0] == pytest.approx(np.degrees(np.arctan(12 * np.tanh(15 / 25) / 15)), abs=2)
    assert found[12].angles_deg[-1] < 1

    layers = {layer.name: layer for layer in VIEW.clip(result, 0, None).layers}
    assert layers["Helical axes"].positions.shape[0] == len(bends)
    figure = VIEW.figures["The finite helical axes around the fitted axes"](result)
    assert len(figure.axes) == 6
    with pytest.raises(LabkitError, match="there is no trial 9"):
        result.helical_axes(9)


def test_the_spread_that_is_expected_between_visits_is_the_one_that_new_markers_give(tmp_path):
    person = SimulatedPerson(misplaced_mm=repeat_visits.PLACED_WITHIN_MM)
    fits = [leg_of(tmp_path, simulated_person(tmp_path, replace(person, visit=n), movements={})).fit for n in range(30)]
    for name in ("hip_centre", "knee_centre"):
        steps = np.array([other.points[name] - fits[0].points[name] for other in fits[0].nudged()])
        expected = np.linalg.norm(repeat_directions(fits[0]) @ steps)
        seen = np.linalg.norm(np.std([fit.points[name] for fit in fits], axis=0))
        assert 0.6 < seen / expected < 1.4, name
        assert np.linalg.norm(repeat_directions(fits[0], placed_again=False) @ steps) < 0.01


@pytest.mark.slow
def test_childrens_regions_hold_and_their_hips_beat_harringtons(tmp_path):
    table = subjects.survey(subjects.leg, tmp_path, range(600, 620), 1.0, sizes=subjects.CHILDREN)
    regions = [row["held"] for name, row in table.items() if name.endswith(("_centre", "_axis"))]
    assert np.mean(regions) >= 0.9
    assert table["hip_centre"]["half_width"] < 3 * table["hip_centre"]["rms"]
    assert table["hip_centre"]["rms"] < 0.7 * table["Harrington's hip"]["rms"]


@pytest.mark.slow
def test_calibration_makes_the_knee_repeat_between_visits(tmp_path):
    table = repeat_visits.between_visits(tmp_path, range(700, 705), ("landmarks", "calibrated"))
    assert table["calibrated"]["knee_flexion_deg"] < 0.6 * table["landmarks"]["knee_flexion_deg"]
    assert table["calibrated"]["pelvic_tilt_deg"] == pytest.approx(table["landmarks"]["pelvic_tilt_deg"], rel=0.01)
