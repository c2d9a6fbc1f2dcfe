import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from labkit import LabkitError, fit_ankle
from labkit.fits import AnkleModel
from labkit.methods.ankle.coordinates import PARAMETERS, Coordinates
from labkit.methods.ankle.objective import Objective
from labkit.poses import transform_points
from labkit.poses.transforms import make_pose
from labkit.simulate import Lab, SimulatedAnkle, ankle_grid
from support import ANGLES, stacked


def fit_of(ankle, angles=None, noise_mm=0.0, **options):
    moving = ankle.record(ankle_grid() if angles is None else angles, noise_mm=noise_mm)
    standing = ankle.standing(1)
    markers = [stacked(moving, ankle.SHANK), stacked(moving, ankle.FOOT)]
    references = [stacked(standing, ankle.SHANK)[0], stacked(standing, ankle.FOOT)[0]]
    forward = standing.markers["Toe"][0] - standing.markers["Heel"][0]
    return fit_ankle(
        *markers, *references, side=ankle.side, up=ankle.lab.up, forward=forward, **{"model": "12-parameter"} | options
    )


@pytest.fixture(scope="module")
def noisy():
    return fit_of(SimulatedAnkle(42, 23, 8, 6, skin_mm=0.5), noise_mm=1)


@settings(max_examples=20)
@given(
    angles=st.tuples(st.floats(20, 65), st.floats(-10, 50), st.floats(-5, 20), st.floats(-15, 25)),
    gap=st.floats(-20, 20),
    side=st.sampled_from(["right", "left"]),
    up=st.sampled_from(["x", "y", "z", "-x", "-y", "-z"]),
    heading=st.floats(-180, 180),
)
def test_exact_data_give_the_true_ankle_in_any_lab(angles, gap, side, up, heading):
    fit = fit_of(SimulatedAnkle(*angles, gap, side, Lab(up, heading, (900, -1500, 300))))
    assert [fit.model.parameters[name] for name in (*ANGLES, "axis_gap")] == pytest.approx([*angles, gap], abs=0.001)
    assert fit.fit_error_mm < 1e-4
    assert fit.accepted
    np.testing.assert_allclose(fit.model.joint_angles(fit.motion.shank_from_foot), ankle_grid(), atol=0.001)


def residuals(fit, model):
    """Eq. 19 as the paper writes it, through the chain of matrices."""
    poses, measured = fit.motion.shank_from_foot, fit.motion.foot_markers
    errors = transform_points(model.foot_pose(model.joint_angles(poses)), fit.standing.foot) - measured
    return errors[np.isfinite(errors)]


def test_the_fit_is_the_minimum_that_minpack_finds_for_eq_19(noisy):
    def model_of(x):
        talocrural, subtalar = np.array([1, *x[:2]]), np.array([x[2], 1, x[3]])
        talocrural, subtalar = talocrural / np.linalg.norm(talocrural), subtalar / np.linalg.norm(subtalar)
        return AnkleModel(x[4:7], talocrural, x[7:10], subtalar, x[10], x[11])

    start = [0, 0, 0, 1, 0, 0, 80, 0, 0, 80, 0, 0]
    peer = least_squares(lambda x: residuals(noisy, model_of(x)), start, method="lm", ftol=1e-14, xtol=1e-14)
    assert noisy.fit_error_mm == pytest.approx(np.sqrt(np.mean(peer.fun**2)), rel=1e-8)
    assert noisy.model.parameters == pytest.approx(model_of(peer.x).parameters, abs=0.005)


def test_the_fit_error_counts_only_the_markers_that_are_seen():
    ankle, names = SimulatedAnkle(), [*SimulatedAnkle.FOOT, "Toe"]
    moving, standing = ankle.record(ankle_grid(), noise_mm=1), ankle.standing(1)
    foot = stacked(moving, names)
    foot[::3, 1] = foot[:10, 2] = np.nan
    fit = fit_ankle(stacked(moving, ankle.SHANK), foot, stacked(standing, ankle.SHANK)[0], stacked(standing, names)[0])
    assert len(fit.used_frames) == 146
    assert fit.fit_error_mm == pytest.approx(np.sqrt(np.mean(residuals(fit, fit.model) ** 2)), rel=1e-9)


@pytest.mark.parametrize("fixed", [{}, {"subtalar_deviation": 5, "talocrural_inclination": 3}])
def test_the_analytic_gradient_matches_differences(noisy, fixed):
    coordinates = Coordinates(fixed)
    vector = coordinates.encode([noisy.model]) + np.random.default_rng(0).normal(0, [17] * 5 + [10] * 7)
    problem = noisy._objective.problem(coordinates)
    up, down = (problem(vector + step * np.eye(12)).cost for step in (1e-5, -1e-5))
    np.testing.assert_allclose(2 * problem(vector).gradient[0], (up - down) / 2e-5, rtol=1e-5)


def test_the_fast_objective_is_eq_20_anywhere(noisy):
    coordinates, motion = Coordinates({}), noisy.motion
    vectors = coordinates.encode([noisy.model]) + np.random.default_rng(1).normal(0, 10, (20, 12))
    fast = noisy._objective.fit_error_mm(noisy._objective.problem(coordinates)(vectors).cost)
    models = map(coordinates.decode, vectors)
    plain = [model.fit_error_mm(motion.shank_from_foot, noisy.standing.foot, motion.foot_markers) for model in models]
    np.testing.assert_allclose(fast, plain, rtol=1e-9)


def test_no_prior_touches_the_errors_of_the_data_alone():
    def covariances(**prior):
        ankle = SimulatedAnkle(42, 23, 8, 6, skin_mm=1.5)
        fits = [fit_of(ankle, model=model, prior=prior) for model in ("12-parameter", "11-parameter", "anatomical")]
        return [(fit.data_only or fit).errors.covariance for fit in fits]

    np.testing.assert_array_equal(covariances(), covariances(subtalar_inclination=[20, 2]))


@pytest.mark.parametrize("name", PARAMETERS)
def test_any_parameter_can_be_fixed(noisy, name):
    best = noisy.model.parameters[name]
    held = fit_of(SimulatedAnkle(42, 23, 8, 6, skin_mm=0.5), noise_mm=1, fixed={name: best + 4})
    assert held.model.parameters[name] == pytest.approx(best + 4)
    assert noisy.fit_error_mm < held.fit_error_mm < 1.5 * noisy.fit_error_mm
    assert len(held.start_errors_mm) == 36


def test_with_everything_fixed_the_model_is_only_evaluated():
    truth = fit_of(SimulatedAnkle()).model.parameters
    fit = fit_of(SimulatedAnkle(), fixed={f"p{n}": truth[f"p{n}"] for n in range(1, 13)})
    assert fit.fit_error_mm < 1e-4
    assert fit.accepted


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"subtalar_inclinaton": 40}, "Did you mean 'subtalar_inclination'"),
        ({"subtalar_inclination": 90}, "between -90° and 90°"),
        ({"p11": 3, "axis_gap": 4}, "same quantity"),
        ({"p6": -40, "subtalar_inclination": 40}, "one axis in two ways"),
        ({"p3": float("nan")}, "Give a number"),
    ],
)
def test_values_that_cannot_be_fixed_are_refused(fixed, message):
    with pytest.raises(LabkitError, match=message):
        fit_of(SimulatedAnkle(), fixed=fixed)


def test_one_hinge_alone_leaves_the_starts_in_disagreement():
    assert not fit_of(SimulatedAnkle(), np.column_stack([np.linspace(-40, 20, 60), np.zeros(60)])).accepted


def test_too_few_frames_are_refused():
    with pytest.raises(LabkitError, match=r"too few frames: .* seen in 5 of 5"):
        fit_of(SimulatedAnkle(), ankle_grid()[:5])


@pytest.mark.parametrize(
    ("x", "y"), [("subtalar_inclination", "subtalar_deviation"), ("talocrural_deviation", "axis_gap"), ("p6", "p12")]
)
def test_each_point_of_a_q_map_is_a_fit_with_those_two_fixed(noisy, x, y):
    q_map = noisy.q_map(x, y, size=5)
    assert q_map.fit_error_mm[2, 2] == pytest.approx(noisy.fit_error_mm)
    for row, column in [(0, 3), (3, 1)]:
        place = {x: q_map.x[column], y: q_map.y[row]}
        held = fit_of(SimulatedAnkle(42, 23, 8, 6, skin_mm=0.5), noise_mm=1, fixed=place)
        assert q_map.fit_error_mm[row, column] == pytest.approx(held.fit_error_mm, rel=1e-4)
        shown = q_map.model_at(*place.values()).parameters
        assert {name: shown[name] for name in place} == pytest.approx(place)


def test_a_q_map_releases_its_own_parameters_and_keeps_other_fixed_ones():
    fit = fit_of(SimulatedAnkle(42, 23, 8, 6), model="11-parameter")
    assert fit.q_map(size=3, x_range=(41, 43), y_range=(0, 46)).fit_error_mm[1, 1] < 1e-3
    assert fit.q_map("p3", "p4", 3).model_at(0, 0).parameters["subtalar_deviation"] == pytest.approx(0)


def test_a_minimum_that_one_start_reaches_is_listed_and_not_reported(monkeypatch):
    """One start is made to end elsewhere with a lower Q, as happens on some real ankles."""
    solve = Objective.solve

    def with_a_lone_minimum(self, *arguments):
        found = solve(self, *arguments)
        found.parameters[7, :4] += 40
        found.cost[7] *= 0.9
        return found

    monkeypatch.setattr(Objective, "solve", with_a_lone_minimum)
    fit = fit_of(SimulatedAnkle(42, 23, 8, 6), noise_mm=0.3)
    assert [fit.model.parameters[name] for name in ANGLES] == pytest.approx([42, 23, 8, 6], abs=1.5)
    assert fit.accepted
    assert fit.other_minima[0].starts == 1
    assert fit.other_minima[0].fit_error_mm == pytest.approx(np.sqrt(0.9) * fit.fit_error_mm)


def test_the_floating_angle_is_the_turn_about_the_common_normal():
    ankle = SimulatedAnkle()
    fit, axes = fit_of(ankle), ankle.axes()
    poses = fit.motion.shank_from_foot[:, :3, :3]
    np.testing.assert_allclose(fit.model.floating_angle(poses), 0, atol=1e-4)

    normals = np.cross(poses @ axes["subtalar"][1], axes["talocrural"][1])
    turns = Rotation.from_rotvec(3 * normals / np.linalg.norm(normals, axis=1, keepdims=True), degrees=True)
    turned = make_pose(turns.as_matrix() @ poses, np.zeros(3))
    np.testing.assert_allclose(fit.model.floating_angle(turned), 3, atol=1e-4)
    np.testing.assert_allclose(fit.model.joint_angles(turned), ankle_grid(), atol=1e-3)
