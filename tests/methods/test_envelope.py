"""Chapter 2 of Tesch (2014), for χ = 4° and a femur of 400 mm."""

import numpy as np
import pytest
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

from labkit.fits import KneeEnvelope, fit_chain
from labkit.methods.hip_knee.model import HIP_KNEE, joint_angles
from support import angle_between

ENVELOPE = KneeEnvelope(4, 400)


def test_contours_a_and_b_cross_near_the_straight_knee():
    on_a, _ = fsolve(lambda at: (ENVELOPE.contour("A", at[0]) - ENVELOPE.contour("B", at[1]))[[0, 2]], [-0.5, 0.5])
    assert on_a == pytest.approx(-0.5265, abs=0.005)
    assert ENVELOPE.contour("A", on_a) == pytest.approx([0.5, 399.0, -28.1], abs=0.1)


def test_the_width_of_the_region():
    assert angle_between(ENVELOPE.limit_axis("A", -45), -ENVELOPE.limit_axis("B", -45)) == pytest.approx(142, abs=0.5)
    assert angle_between(ENVELOPE.limit_axis("C", 2), -ENVELOPE.limit_axis("D", -14)) == pytest.approx(37, abs=0.5)


def test_the_margin_around_the_data_set():
    margins = [
        angle_between(ENVELOPE.limit_axis("A", at), ENVELOPE.limit_axis("B", at))
        - angle_between(ENVELOPE.contour("A", at), ENVELOPE.contour("B", at))
        for at in range(-130, -4)
    ]
    assert [min(margins), max(margins)] == pytest.approx([7.1, 8.0], abs=0.1)


def test_the_limiting_orientations():
    assert ENVELOPE.cardan_angles(-ENVELOPE.limit_axis("B", -45)) == pytest.approx([14, 137], abs=0.5)
    # The thesis prints -45° for E_z, which its own width of 142° rules out.
    assert ENVELOPE.cardan_angles(ENVELOPE.limit_axis("A", -45)) == pytest.approx([24.2, -39.7], abs=0.1)


def test_a_limit_circle_touches_the_envelope():
    axis = ENVELOPE.limit_axis("A", -45)
    assert ENVELOPE.clearance_deg(axis) == pytest.approx(0, abs=0.01)
    assert np.linalg.norm(ENVELOPE.limit_circle(axis, 2000) - ENVELOPE.contour("A", -45), axis=1).min() < 0.1


@pytest.mark.parametrize(("fraction", "inside"), [(0.05, True), (0.5, True), (0.95, True), (-0.1, False), (1.1, False)])
def test_a_turned_tibia_fits_as_well_inside_the_region_and_worse_outside(fraction, inside):
    axis = ENVELOPE.between(ENVELOPE.limit_axis("A", -45), -ENVELOPE.limit_axis("B", -45), fraction)
    assert (ENVELOPE.clearance_deg(axis) > 0) == inside
    leg = dict.fromkeys(HIP_KNEE.parameters, 0.0) | {"femur_length": 400.0, "knee_axis_tilt": 4.0}
    flexion, rotation = (angles.ravel() for angles in ENVELOPE.surface(28, 9))
    poses = HIP_KNEE.pose(leg, np.column_stack([*np.zeros((3, len(flexion))), -flexion, rotation]))
    poses[:, :3, :3] = poses[:, :3, :3] @ Rotation.align_vectors(axis, [0, 1, 0])[0].as_matrix()

    nothing_locked = np.zeros(len(poses), bool)
    start = joint_angles(leg, poses, nothing_locked)[0]
    fit = fit_chain(HIP_KNEE, poses, 80 * np.eye(3) - [0, 200, 0], fixed=leg, joint_start=start)
    assert fit.fit_error_mm < 1e-6 if inside else fit.fit_error_mm > 0.01
