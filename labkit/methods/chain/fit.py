"""Fit a chain's parameters and joint values to poses."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Mask, Progress
from labkit.engine.markers import MarkerProblem
from labkit.engine.solver import eliminate, minimise
from labkit.methods.chain.chain import Chain
from labkit.methods.chain.residuals import Penalty, Residual, pose_problem
from labkit.methods.chain.two_level import TwoLevel
from labkit.poses import invert, relative_pose, transform_points
from labkit.poses.helical import rotation_vectors
from labkit.poses.rigid import check_cluster

Solver = Literal["one-level", "two-level"]
_SINGULAR = 1e-6


@dataclass(frozen=True, eq=False)
class ChainFit:
    """A fitted chain, in degrees and mm. Arrays over frames have NaN in gaps."""

    parameters: dict[str, float]
    joint_values: Array
    """(frames, joints)"""
    fit_error_mm: float
    """The RMS error of a coordinate of the points, the penalty included"""
    position_error_mm: Array
    """(frames,), at the points' centroid"""
    orientation_error_deg: Array
    converged: bool
    iterations: int
    free: tuple[str, ...]
    """The parameters that were fitted, in the order of `covariance`"""
    singular_values: Array
    """Of the Jacobian by the free parameters, with unit columns, after the joints have taken up what they can"""
    covariance: Array
    """From the residuals, as if they were white noise; infinite for what the movement does not determine"""

    @property
    def condition_number(self) -> float:
        """The largest singular value over the smallest (Tesch 2014, §4.4)."""
        if not len(self.free):
            return 1.0
        return float(self.singular_values[0] / self.singular_values[-1]) if self.singular_values[-1] else np.inf


def fit_chain(
    chain: Chain,
    proximal_from_distal: ArrayLike,
    points: ArrayLike,
    start: Mapping[str, float] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    joint_start: ArrayLike = 0.0,
    locked: ArrayLike = False,
    penalty: Penalty | None = None,
    solver: Solver = "one-level",
    residual: Residual = "markers",
    tolerance: float = 1e-7,
    progress: Progress | None = None,
) -> ChainFit:
    """Fit a chain's parameters, and its joint values in every frame, to measured poses.

    Minimises the sum over frames of the mean squared distance between where the chain and the pose put the distal
    `points`. Unlike the thesis's residual (eq. 4.3), this depends on no choice of technical frames and does not wrap.

    Parameters
    ----------
    chain : Chain
    proximal_from_distal : (frames, 4, 4)
        Poses in mm. A frame with NaN is left out.
    points : (points, 3)
        Usually the distal markers, in the distal frame.
    start, fixed : dict
        Parameters begin at `start`, or else at zero. Those in `fixed` keep that value.
    joint_start, locked : (frames, joints)
        Joint values begin at `joint_start`, and stay there where `locked` is true.
    penalty : function
        From the parameters by name to further residuals in mm.
    solver : {'one-level', 'two-level'}
        Move everything together (§4.3.2), or solve for the joints within each step (§4.3.1), which is slower.
    residual : {'markers', 'thesis'}
        The second is the thesis's own: three Cardan angles in radians and the proximal origin in metres (eq. 4.1).
        The position error is then that of the proximal origin.
    tolerance : float
        The step, in degrees or mm, below which the fit has converged.

    Examples
    --------
    >>> hinge = Chain([("tx", "offset"), ("rz", "angle")], joints=["angle"])
    >>> poses = hinge.pose({"offset": 20}, np.linspace(0, 60, 13)[:, None])
    >>> fit = fit_chain(hinge, poses, points=100 * np.eye(3))
    >>> round(fit.parameters["offset"], 3), float(fit.joint_values[-1, 0].round(3))
    (20.0, 60.0)
    """
    if solver not in ("one-level", "two-level"):
        raise LabkitError(f"solver must be 'one-level' or 'two-level', not '{solver}'.")
    poses = np.asarray(proximal_from_distal, dtype=float)
    if poses.shape[1:] != (4, 4):
        raise LabkitError(f"poses must have shape (frames, 4, 4), not {poses.shape}.")
    found, shape = np.isfinite(poses).all(axis=(1, 2)), (len(poses), len(chain.joints))
    try:
        joints = np.broadcast_to(np.asarray(joint_start, dtype=float), shape)[found]
        held = np.broadcast_to(np.asarray(locked, dtype=bool), shape)[found]
    except ValueError:
        raise LabkitError(f"joint_start and locked must fit the shape {shape}: frames by joints.") from None
    problem = pose_problem(chain, poses[found], check_cluster(points), held, penalty, residual)
    parameters = problem.model.vector({**(start or {}), **(fixed or {})})
    if not (np.isfinite(parameters).all() and np.isfinite(joints).all()):
        raise LabkitError("start, fixed and joint_start must be finite numbers.")
    free = np.array([name not in (fixed or {}) for name in chain.parameters], dtype=bool)
    if (spare_equations := 6 * found.sum() - (~held).sum() - free.sum()) < 1:
        raise LabkitError(f"too few frames: {found.sum()} cannot determine {free.sum()} parameters.")

    joints = problem.track(parameters, joints, tolerance=0.1).parameters  # so that every frame starts near its pose
    solve = partial(minimise, tolerance=1e-3 * tolerance**2, least_step=tolerance, progress=progress)
    if solver == "one-level":
        end = solve(problem.one_level, parameters[None], free, joints[None])
        joints = end.coordinates[0]
    else:
        outer = TwoLevel(problem, joints)
        end = solve(outer, parameters[None], free)
        joints = outer.joints(end.parameters[0])

    joint_values = np.full(shape, np.nan)
    joint_values[found] = joints
    named, centroid = problem.model.named(end.parameters[0]), problem.model.bodies[0].markers.mean(axis=0)
    errors = relative_pose(poses, chain.pose(named, joint_values))
    if residual == "thesis":
        errors, centroid = poses @ invert(chain.pose(named, joint_values)), np.zeros(3)
    singular_values, inverse = _conditioning(problem, end.parameters[0], joints, free)
    return ChainFit(
        parameters=named,
        joint_values=joint_values,
        fit_error_mm=float(np.sqrt(end.cost[0] / (3 * found.sum()))),
        position_error_mm=np.linalg.norm(transform_points(errors, centroid) - centroid, axis=1),
        orientation_error_deg=np.linalg.norm(rotation_vectors(errors), axis=1),
        converged=bool(end.converged[0]),
        iterations=int(end.iterations[0]),
        free=tuple(itertools.compress(chain.parameters, free)),
        singular_values=singular_values,
        covariance=max(end.cost[0], 1e-300) / spare_equations * inverse,
    )


def _conditioning(problem: MarkerProblem, parameters: Array, joints: Array, free: Mask) -> tuple[Array, Array]:
    """The singular values of the Jacobian by the free parameters, and the inverse of its JᵀJ."""
    if not free.any():
        return np.empty(0), np.empty((0, 0))
    equations = problem.one_level(parameters[None], joints[None], np.arange(1))
    # Columns are scaled by their length before the joints are eliminated. Scaled after it, a column that the joints
    # take up entirely would be blown up from rounding errors and look well determined.
    lengths = np.sqrt(np.diag(equations.normal_matrix[0])[free]) + 1e-30
    normal_matrix = eliminate(equations, free, np.array([1e-14]))[0][0]
    strengths, directions = np.linalg.eigh(normal_matrix / np.outer(lengths, lengths))
    known = strengths > _SINGULAR**2
    inverse = directions[:, known] / strengths[known] @ directions[:, known].T / np.outer(lengths, lengths)
    loose = (np.abs(directions[:, ~known]) > 1e-3).any(axis=1)
    inverse[loose, loose] = np.inf
    return np.sqrt(np.where(known, strengths, 0))[::-1], inverse
