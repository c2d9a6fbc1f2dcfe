import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from labkit import LabkitError, LabkitWarning
from labkit.poses import (
    bell_hip_centre,
    cardan_angles,
    clinical_angles,
    femur_frame,
    harrington_hip_centre,
    helical_axes,
    pelvis_frame,
    tibia_frame,
)

PELVIS = [0, 0, 120], [0, 0, -120], [-150, 0, 0]  # in its own frame


def pose(rotation, shift=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), shift
    return matrix


def test_frames_follow_their_landmarks():
    turn = Rotation.random(rng=0)
    np.testing.assert_allclose(pelvis_frame(*turn.apply(PELVIS) + 5), pose(turn, (5, 5, 5)), atol=1e-12)
    np.testing.assert_allclose(femur_frame(*turn.apply([[0, 400, 0], [0, 0, 0], [0, 0.2, 1]])), pose(turn), atol=1e-12)
    np.testing.assert_allclose(tibia_frame(*turn.apply([[0, 0, 0], [0, -400, 0], [0, 0.2, 1]])), pose(turn), atol=1e-12)
    with pytest.raises(LabkitError, match="collinear"):
        pelvis_frame([0, 0, 1], [0, 0, -1], [0, 0, 5])


@pytest.mark.parametrize(("side", "sign"), [("right", 1), ("left", -1)])
def test_regression_centres_worked_by_hand(side, sign):
    assert harrington_hip_centre(*PELVIS, side) == pytest.approx([-45.9, -82.9, sign * 86.5])
    assert bell_hip_centre(*PELVIS, side) == pytest.approx([-45.6, -72, sign * 86.4])


def test_one_rotation_in_two_sequences():
    turn = pose(Rotation.from_euler("ZXY", [30, 10, 25], degrees=True))
    assert cardan_angles(turn, "XYZ") == pytest.approx([-4.80, 26.40, 33.35], abs=0.005)
    assert clinical_angles(turn, "hip", "right", "XYZ") == pytest.approx([33.35, -4.80, 26.40], abs=0.005)
    assert clinical_angles(turn, "knee", "left") == pytest.approx([-30, -10, -25])


def test_gimbal_lock_is_warned_of():
    with pytest.warns(LabkitWarning, match="near gimbal lock"):
        clinical_angles(pose(Rotation.from_euler("ZXY", [10, 80, 5], degrees=True)), "hip", "right")


@pytest.mark.parametrize("angle", [3, 90, 179])
def test_a_screw_is_recovered(angle):
    direction, point = np.array([2, -1, 2]) / 3, np.array([10, 40, 10.0])
    turn = Rotation.from_rotvec(angle * direction, degrees=True)
    before = pose(Rotation.random(rng=1), (100, 200, 300))
    axis = helical_axes(before, pose(turn, point - turn.apply(point) + 7 * direction) @ before)
    np.testing.assert_allclose(
        [*axis.point, *axis.direction, axis.angle_deg, axis.slide_mm], [*point, *direction, angle, 7]
    )


def test_no_turn_has_no_axis():
    axis = helical_axes(np.eye(4), pose(Rotation.identity(), (1, 2, 3)))
    assert np.isnan(axis.direction).all()
    assert axis.angle_deg == 0
