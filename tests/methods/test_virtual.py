import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from labkit import LabkitError
from labkit.fits import find_touches, net_rotation, three_marker_frame, tip_in_segment, virtual_frame
from labkit.poses import relative_pose
from labkit.simulate import SimulatedGoniometer, goniometer_experiment

POINTS = np.array([[40, 0, 0], [-30, 0, 0], [90, 300, 0.0]])  # their frame is the identity, with its origin beyond both
CLUSTER = np.array([[0, 0, 0], [70, 0, 0], [20, 0, -60.0]])


@given(st.integers(0, 10_000), st.tuples(st.floats(-179, 179), st.floats(-80, 80), st.floats(-179, 179)))
@example(1, (0, 0, 0))
@example(2, (180, 0, 0))
@example(3, (0, 0, 180))
def test_angles_depend_on_neither_mounting_nor_lab_nor_the_proximal_movement(seed, angles):
    random = np.random.default_rng(seed)

    def anyhow():
        turn, shift = Rotation.random(rng=random), random.normal(0, 500, 3)
        return lambda points: turn.apply(points) + shift

    proximal, distal, joint = anyhow()(CLUSTER), anyhow()(CLUSTER), Rotation.from_euler("xyz", angles, degrees=True)
    probed = []
    for point in POINTS:  # the limb is somewhere else for each probing, for neutral and for the measurement
        place, probe = anyhow(), Rotation.random(rng=random).apply(CLUSTER - [27.7, 136.1, 7.9]) + point
        probed.append(tip_in_segment(*map(three_marker_frame, (place(proximal), place(probe))), [27.7, 136.1, 7.9]))
    neutral, moved = (
        relative_pose(three_marker_frame(place(proximal)), three_marker_frame(place(markers)))
        for place, markers in ((anyhow(), distal), (anyhow(), joint.apply(distal)))
    )
    net = net_rotation(virtual_frame(*probed), moved, neutral)
    assert np.abs((net.xyz_deg - angles + 180) % 360 - 180).max() < 1e-6
    assert net.total_deg == pytest.approx(np.degrees(joint.magnitude()), abs=1e-6)
    assert (Rotation.from_rotvec(net.axis * net.total_deg, degrees=True) * joint.inv()).magnitude() < 1e-8


def test_the_frame_keeps_its_sense_when_the_origin_is_outside_the_two_points():
    expected = np.eye(4)
    expected[0, 3] = 90
    np.testing.assert_allclose(virtual_frame(*POINTS), expected)
    with pytest.raises(LabkitError, match="collinear"):
        virtual_frame([0, 0, 0], [100, 0, 0], [300, 1, 0])


def test_the_goniometer_beats_the_papers_mean_error():
    errors = [goniometer_experiment(SimulatedGoniometer(sway_deg=5), seed)["error_deg"] for seed in range(10)]
    assert len(errors[0]) == 12
    assert np.mean(errors) < 0.20


def test_a_misplaced_point_gives_the_crosstalk_of_a_tilted_axis():
    table = goniometer_experiment(SimulatedGoniometer(misplaced_mm=(0, 0, 7), noise_mm=0))
    hinge = np.array([70, -7, 0]) / np.hypot(70, 7)
    expected = Rotation.from_rotvec(np.outer(table.index, hinge), degrees=True).as_euler("xyz", degrees=True)
    np.testing.assert_allclose(table[["x_deg", "y_deg", "z_deg"]], expected, atol=0.1)
    assert table["error_deg"].max() < 1e-9


def path_through(places, seconds, rate=100):
    time = np.arange(seconds[-1] * rate) / rate
    return np.column_stack([np.interp(time, seconds, coordinate) for coordinate in np.transpose(places)])


@pytest.mark.parametrize("noise_mm", [0, 0.2, 2])
def test_touches_are_found_through_noise_and_blinks(noise_mm):
    a, b = [0, 0, 0], [80, 20, 0]
    path = path_through([[300, 0, 0], a, a, b, b, [0, 300, 0]], [0, 1, 2.5, 3.5, 4.5, 5])
    path += np.random.default_rng(0).normal(0, noise_mm, path.shape)
    path[160:175] = np.nan
    first, second = find_touches(path, 100, start_s=10)
    np.testing.assert_allclose([first.position, second.position], [a, b], atol=0.3 + noise_mm / 2)
    np.testing.assert_allclose(
        [first.start_s, first.end_s, second.start_s, second.end_s], [11, 12.5, 13.5, 14.5], atol=0.2
    )
    assert first.scatter_mm == pytest.approx(np.sqrt(3) * noise_mm, abs=0.5)


@pytest.mark.parametrize("speed", [6, 100])
def test_a_tip_that_creeps_or_moves_never_rests(speed):
    assert find_touches(path_through([[0, 0, 0], [5 * speed, 0, 0]], [0, 5]), 100) == []
