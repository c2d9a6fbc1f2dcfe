import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from labkit import LabkitError
from labkit.poses import cardan_angles, fit_poses, invert, relative_pose, standing_reference, transform_points

CLUSTER = np.array([[0, 0, 0], [100, 0, 0], [200, 0, 0], [40, 80, 0], [10, 30, 60.0]])


def moved(frames, cluster=CLUSTER, noise=0.0):
    random = np.random.default_rng(1)
    turns, shifts = Rotation.random(frames, rng=random), random.normal(0, 500, (frames, 3))
    markers = np.array([turn.apply(cluster) + shift for turn, shift in zip(turns, shifts, strict=True)])
    return markers + random.normal(0, noise, markers.shape), turns, shifts


def test_poses_match_scipy_frame_by_frame_whichever_markers_are_seen():
    markers, _, _ = moved(40, noise=2)
    markers[::2, 0] = markers[::3, 2] = np.nan
    found = fit_poses(CLUSTER, markers)
    for frame, pose, error in zip(markers, found.lab_from_segment, found.error_mm, strict=True):
        seen = ~np.isnan(frame[:, 0])
        here, there = CLUSTER[seen], frame[seen]
        turn, root_sum = Rotation.align_vectors(there - there.mean(0), here - here.mean(0))
        np.testing.assert_allclose(pose[:3, :3], turn.as_matrix(), atol=1e-9)
        np.testing.assert_allclose(transform_points(pose, here.mean(0)), there.mean(0), atol=1e-8)
        assert error == pytest.approx(root_sum / np.sqrt(3 * seen.sum() - 6))


def test_a_gap_costs_only_its_frames():
    markers, turns, _ = moved(6)
    markers[1, :3] = np.nan  # two are left
    markers[4, 3:] = np.nan  # three are left, on one line
    found = fit_poses(CLUSTER, markers)
    assert found.found.tolist() == [True, False, True, True, False, True]
    np.testing.assert_allclose(found.lab_from_segment[found.found, :3, :3], turns.as_matrix()[found.found], atol=1e-9)


def test_a_flat_cluster_is_never_reflected():
    flat = CLUSTER[[0, 1, 3]]
    assert np.linalg.det(fit_poses(flat, moved(200, flat, 1)[0]).lab_from_segment) == pytest.approx(1)


def test_a_segment_that_is_never_seen_has_no_poses():
    found = fit_poses(CLUSTER, np.full((4, 5, 3), np.nan))
    assert not found.found.any()
    assert np.isnan(found.rigidity_mm)


@pytest.mark.parametrize(("rows", "message"), [([0, 1, 2], "collinear"), ([0, 0, 0], "collinear"), ([0, 3], "three")])
def test_a_cluster_that_fixes_no_pose_is_refused(rows, message):
    with pytest.raises(LabkitError, match=message):
        fit_poses(CLUSTER[rows], np.zeros((2, len(rows), 3)))


def test_sway_during_a_gap_does_not_distort_the_standing_cluster():
    markers = CLUSTER + np.linspace(0, 20, 11)[:, None, None]
    markers[:5, 0] = np.nan
    reference = standing_reference(markers)
    np.testing.assert_allclose(reference - reference[0], CLUSTER, atol=1e-9)


def test_inverse_and_relative_pose():
    poses = fit_poses(CLUSTER, moved(8)[0]).lab_from_segment
    np.testing.assert_allclose(invert(poses), np.linalg.inv(poses), atol=1e-9)
    np.testing.assert_allclose(poses[:4] @ relative_pose(poses[:4], poses[4:]), poses[4:], atol=1e-9)


def test_cardan_angles_turn_about_moving_axes_and_keep_gaps():
    about = [Rotation.from_rotvec(vector, degrees=True).as_matrix() for vector in np.diag([10, 25, 30])]
    stack = np.array([about[2] @ about[0] @ about[1], np.full((3, 3), np.nan)])
    np.testing.assert_allclose(cardan_angles(stack, "Z-X-Y"), [[30, 10, 25], [np.nan] * 3])
    with pytest.raises(LabkitError, match="each of X, Y and Z once"):
        cardan_angles(stack, "ZXZ")


@pytest.mark.parametrize("noise", [0, 1, 40, 1000])
@pytest.mark.parametrize("cluster", [CLUSTER, CLUSTER[2:], np.array([[0, 0, 0], [200, 0, 0], [100, 5, 0.0]])])
def test_no_rotation_fits_better_however_thin_or_deformed_the_cluster(cluster, noise):
    markers, _, _ = moved(60, cluster, noise)
    markers[0] = 7.0  # all in one place
    found = fit_poses(cluster, markers).lab_from_segment[:, :3, :3]
    np.testing.assert_allclose(found @ found.swapaxes(1, 2), np.tile(np.eye(3), (60, 1, 1)), atol=1e-10)
    for rotation, frame in zip(found[1:], markers[1:], strict=True):
        best, _ = Rotation.align_vectors(frame - frame.mean(0), cluster - cluster.mean(0))
        np.testing.assert_allclose(rotation, best.as_matrix(), atol=1e-8)
