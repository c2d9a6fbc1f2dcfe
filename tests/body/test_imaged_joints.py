"""The leg whose joints are known from MRI: as a check of the landmarks' regions, and as a study's `imaged` table."""

import json
import pickle

import numpy as np
import pytest

import imaged_leg
from labkit import LabkitError
from support import angle_between, codes, subject_of


@pytest.fixture
def leg(shared, tmp_path):
    def analyse(imaged=None, **changes):
        table = {"imaged": imaged} if imaged else {}
        return subject_of(tmp_path, imaged_leg.entry(shared) | {"leg": table} | changes).analyse("leg")

    return analyse


@pytest.fixture(scope="module")
def table(shared):
    points, directions = imaged_leg.joints(shared)
    centres = {name: {"position": point, "sd_mm": 3} for name, point in points.items()}
    return centres | {name: {"direction": direction, "sd_deg": 3} for name, direction in directions.items()}


def test_all_six_regions_hold_the_imaged_joints_and_name_their_sources(shared, leg):
    result = leg()
    for name, (error, reach) in imaged_leg.misses(shared, result).items():
        assert error < reach < 35, name
    stored = result.to_dict()
    assert {name: region["source"] for name, region in stored["regions"].items()} == {
        **dict.fromkeys(["hip_centre", "knee_centre", "ankle_centre", "knee"], "landmarks"),
        "talocrural": "combined",
        "subtalar": "population",
    }
    assert stored["values"]["subtalar_deviation_deg"]["source"] == "population"
    assert "Population mean: subtalar axis." in result.summary
    assert "weak" not in result._repr_html_() + repr(result)


def test_imaged_joints_are_taken_as_they_are_with_their_own_sd(shared, leg, table):
    result = leg(table)
    assert max(error for error, _ in imaged_leg.misses(shared, result).values()) < 0.05
    for region in result.regions.values():
        assert region.source == "imaging"
        assert region.size == pytest.approx(3 * (2.448 if region.is_axis else 2.796), rel=0.01)
    assert result.values["femur_length_mm"].source == "imaging"
    assert result.values["hip_centre_from_landmarks_mm"].value == pytest.approx(12, abs=0.5)
    assert not result.warnings
    assert json.loads(json.dumps(result.to_dict()))["settings"]["imaged"]["knee"]["sd_deg"] == 3
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_one_imaged_joint_leaves_the_others_and_holds_against_a_movement(shared, leg, table):
    plain, result = leg(), leg({"talocrural": table["talocrural"]})
    np.testing.assert_allclose(result.points["hip_centre"], plain.points["hip_centre"], atol=0.01)
    assert (result.regions["talocrural"].source, result.regions["subtalar"].source) == ("imaging", "population")
    walked = leg(leg=imaged_leg.entry(shared)["gait"] | {"imaged": table})
    assert max(error for error, _ in imaged_leg.misses(shared, walked).values()) < 3
    shifts = np.array([other.points["hip_centre"] - walked.points["hip_centre"] for other in walked.fit.nudged()])
    np.testing.assert_allclose(shifts.T @ shifts, walked.regions["hip_centre"].covariance, atol=0.01)


def test_imaged_joints_may_be_landmarks_or_markers(shared, leg, table):
    landmarks = imaged_leg.entry(shared)["landmarks"] | {"head": {"position": table["hip_centre"]["position"]}}
    named = {"hip_centre": {"position": "head", "sd_mm": 3}, "knee": {"direction": ["RKNE", "RMFC"], "sd_deg": 2}}
    result = leg(named, landmarks=landmarks)
    marks = result.standing_landmarks
    np.testing.assert_allclose(result.points["hip_centre"], table["hip_centre"]["position"], atol=0.01)
    assert angle_between(result.axes["knee"].direction, marks["lateral_epicondyle"] - marks["medial_epicondyle"]) < 0.1


@pytest.mark.parametrize(
    "imaged",
    [
        {"hip_centre": {"position": [-0.0221, 0.8253, 0.226], "sd_mm": 3}},
        {"knee": {"direction": [0.0245, 0.1241, -0.992], "sd_deg": 3}},
    ],
    ids=["metres", "other axes"],
)
def test_imaged_joints_in_the_wrong_units_or_axes_are_flagged(leg, imaged):
    result = leg(imaged)
    assert codes(result) == {"implausible"}
    assert "axes of the standing trial" in result.warnings[0].message


@pytest.mark.parametrize(
    ("imaged", "message"),
    [
        ({"hip_center": {"position": [0, 0, 0], "sd_mm": 3}}, "Did you mean 'hip_centre'"),
        ({"hip_centre": {"position": [1, 2], "sd_mm": 3}}, "position.*three numbers in mm"),
        ({"hip_centre": {"position": [1, 2, 3]}}, "sd_mm"),
        ({"hip_centre": {"position": "RHJC", "sd_mm": 3}}, "imaged.hip_centre.*RHJC"),
        ({"knee": {"direction": [1, 0], "sd_deg": 3}}, "direction.*three numbers"),
        ({"knee": {"direction": [0, 0, 0], "sd_deg": 3}}, "imaged.knee has a direction of no length"),
        ({"knee": {"direction": [1, 0, 0], "sd_deg": 0}}, "sd_deg"),
    ],
)
def test_an_imaged_table_that_cannot_be_used_is_refused(leg, imaged, message):
    with pytest.raises(LabkitError, match=message):
        leg(imaged)
