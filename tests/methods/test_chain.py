import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from labkit import LabkitError
from labkit.engine.solver import NormalEquations, minimise
from labkit.fits import Chain, fit_chain
from labkit.methods.chain.residuals import pose_problem
from labkit.poses import fit_poses, transform_points
from labkit.simulate import SimulatedAnkle, ankle_grid
from support import angle_between, stacked

# fmt: off
ANKLE = Chain(
    [
        ("tx", "p3"), ("ty", "p4"), ("tz", "p5"), ("rz", "p2"), ("ry", "p1"), ("rx", "alpha"),
        ("rz", "p12"), ("tz", "p11"), ("rx", 90), ("rz", "beta"),
        ("rx", "-p6"), ("ry", "-p7"), ("tx", "-p8"), ("ty", "-p9"), ("tz", "-p10"),
    ],
    joints=["alpha", "beta"],
)
# fmt: on
START = {"p5": 70, "p10": 70, "p6": -45}
POINTS = np.array([[30, -55, 35], [50, 115, 30], [-35, 50, 60.0]])


def ankle_poses(noise_mm=0.0, seed=0):
    trial = SimulatedAnkle().record(ankle_grid(), noise_mm=noise_mm, seed=seed)
    return fit_poses(POINTS, stacked(trial, SimulatedAnkle.FOOT)).lab_from_segment


def fit_ankle_chain(poses, **options):
    return fit_chain(ANKLE, poses, POINTS, START, joint_start=[-135, 0], **options)


@pytest.mark.parametrize("solver", ["one-level", "two-level"])
def test_the_ankle_declared_as_a_chain_recovers_the_simulated_axes(solver):
    poses = ankle_poses()
    poses[7] = np.nan
    fit, truth = fit_ankle_chain(poses, solver=solver), SimulatedAnkle().axes()
    talocrural = ANKLE.pose(fit.parameters, [0, 0], until="p1")[0]
    subtalar = np.linalg.inv(poses[0]) @ ANKLE.pose(fit.parameters, fit.joint_values[0], until="beta")[0]
    for name, frame, column in (("talocrural", talocrural, 0), ("subtalar", subtalar, 2)):
        np.testing.assert_allclose(frame[:3, 3], truth[name][0], atol=1e-4)
        assert angle_between(frame[:3, column], truth[name][1]) < 1e-4
    assert fit.converged
    assert np.flatnonzero(np.isnan(fit.joint_values[:, 0])).tolist() == [7]


def test_the_residuals_are_the_points_errors_and_the_jacobian_their_slope():
    random, poses = np.random.default_rng(0), ankle_poses(1)[:5]
    locked = np.zeros((5, 2), bool)
    problem = pose_problem(ANKLE, poses, POINTS, locked)
    parameters, joints = problem.model.vector(START) + random.normal(0, 5, 12), random.normal([-135, 0], 17, (5, 2))
    rows = problem.linearise(parameters, joints)
    predicted = ANKLE.pose(problem.model.named(parameters), joints)
    squares = np.sum((transform_points(predicted, POINTS) - transform_points(poses, POINTS)) ** 2, axis=2)
    np.testing.assert_allclose(np.sum(rows[..., -1] ** 2, axis=1), squares.mean(axis=1))

    def slope(step):
        ends = [problem.linearise(parameters + s[2:], joints + s[:2])[..., -1] for s in (step, -step)]
        return (ends[0] - ends[1]) / 2e-5

    differences = np.stack([slope(step) for step in 1e-5 * np.eye(14)], axis=-1)
    np.testing.assert_allclose(rows[..., :-1], differences, atol=1e-7)


def test_the_thesis_residual_is_eq_4_3_with_its_slope():
    random, poses = np.random.default_rng(0), ankle_poses(1)[:5]
    problem = pose_problem(ANKLE, poses, POINTS, np.zeros((5, 2), bool), residual="thesis")
    parameters, joints = problem.model.vector(START) + random.normal(0, 5, 12), random.normal([-135, 0], 17, (5, 2))

    def six_vectors(of):
        seen = np.linalg.inv(of)
        return np.hstack([Rotation.from_matrix(seen[:, :3, :3]).as_euler("ZXY"), seen[:, :3, 3] / 1000])

    def plain(step):
        modelled = ANKLE.pose(problem.model.named(parameters + step[2:]), joints + step[:2])
        return six_vectors(modelled) - six_vectors(poses)

    rows = problem.linearise(parameters, joints) / 1000
    np.testing.assert_allclose(rows[..., -1], plain(np.zeros(14)), atol=1e-12)
    differences = np.stack([(plain(step) - plain(-step)) / 2e-5 for step in 1e-5 * np.eye(14)], axis=-1)
    np.testing.assert_allclose(rows[..., :-1], differences, atol=1e-8)


def test_the_covariance_predicts_the_spread_under_noise():
    fits = [fit_ankle_chain(ankle_poses(0.5, seed)) for seed in range(60)]
    spread = np.std([[fit.parameters[name] for name in fit.free] for fit in fits], axis=0, ddof=1)
    assert np.sqrt(np.diag(fits[0].covariance)) == pytest.approx(spread, rel=0.3)


def test_both_solvers_report_the_same_conditioning():
    one, two = (fit_ankle_chain(ankle_poses(0.5), fixed={"p7": 0}, solver=s) for s in ("one-level", "two-level"))
    assert one.parameters["p7"] == 0
    assert "p7" not in one.free
    assert one.singular_values == pytest.approx(two.singular_values, rel=0.02)
    assert one.condition_number == pytest.approx(one.singular_values[0] / one.singular_values[-1])


def test_a_parameter_that_the_movement_cannot_see_has_no_finite_variance():
    hinge = Chain([("tx", "across"), ("rz", "offset"), ("rz", "angle")], ["angle"])
    poses = np.tile(np.eye(4), (20, 1, 1))
    poses[:, :3, :3] = Rotation.from_rotvec(np.outer(np.linspace(0, 1, 20), [0, 0, 1])).as_matrix()
    poses[:, :3, 3] = np.random.default_rng(0).normal([5, 0, 0], 0.1, (20, 3))
    fit = fit_chain(hinge, poses, POINTS)
    assert fit.parameters["across"] == pytest.approx(5, abs=0.1)
    assert np.isfinite(np.diag(fit.covariance)).tolist() == [True, False]
    assert fit.condition_number == np.inf


def test_the_ball_drop_of_eq_1_39():

    time, height = np.arange(1.0, 5), np.array([29.9720, 24.3944, 15.1640, 2.1590])
    design = np.column_stack([time**0, time, -(time**2) / 2])

    def normal_equations(guesses, *_):
        rows = np.vstack([design.T, design @ guesses[0] - height])
        return NormalEquations.of((rows @ rows.T)[None])

    found = minimise(normal_equations, np.zeros((1, 3)), np.ones(3, bool), tolerance=1e-12).parameters[0]
    assert found == pytest.approx([31.8054, 0.0173, 3.7137], abs=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Chain([("rw", "a")], ["a"]), "'rw' is not a motion"),
        (lambda: Chain([("rx", "angle")], ["angel"]), "Did you mean 'angle'"),
        (lambda: Chain([("rx", "a"), ("tx", "a")], ["a"]), "both an angle and a length"),
        (lambda: Chain([("rx", name) for name in "abcdef"], list("abcdef")), "one to five joints"),
        (lambda: fit_ankle_chain(ankle_poses(), fixed={"p13": 0}), "'p13' is not a parameter"),
        (lambda: fit_ankle_chain(ankle_poses()[:3]), "too few frames"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(LabkitError, match=message):
        make()
