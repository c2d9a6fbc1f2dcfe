"""The errors of the hip and knee fit."""

from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array
from labkit.engine.soft_tissue import SegmentSkin, smooth_functions
from labkit.engine.uncertainty import pose_artefacts, propagate, sandwich_covariance, scaled_inverse
from labkit.methods.chain.residuals import readings
from labkit.methods.hip_knee.fit import HipKneeFit

_SCREW_HOME_SD = 0.3
"""Degrees of knee rotation for each degree of flexion where the model locks it. Real knees twist about 12° in 30°."""
_EPICONDYLES_SD_DEG = 10.0
"""Their line lies 4° to 15° from the best hinge of the bones."""


@dataclass(frozen=True, eq=False)
class HipKneeErrors:
    """Covariances that allow for soft-tissue artefact and noise, in degrees and mm."""

    parameters: Array
    """In the order of `HipKneeFit.parameters`"""
    hip_centre: Array
    """(3, 3), in the standing trial's axes, like the next two"""
    knee_centre: Array
    knee_axis: Array
    skin_mm: tuple[float, ...]


def hip_knee_errors(
    fit: HipKneeFit, pelvis_from_shank: Array, segments: tuple[SegmentSkin, SegmentSkin], least_skin_mm: float
) -> HipKneeErrors:
    """`pelvis_from_shank` and the `segments` hold the fitted frames, without the gaps."""
    leg, found = fit.leg, np.isfinite(fit.chain_fit.position_error_mm)
    problem = leg.problem(leg.in_working_frames(pelvis_from_shank), fit.locked[found])
    vector, angles = problem.model.vector(fit.parameters), fit.chain_fit.joint_values[found]
    free = np.array([name in fit.chain_fit.free for name in fit.parameters])
    residuals, jacobian, projection = problem.reduced(vector, angles)

    def residuals_of(poses: Array) -> Array:
        markers = readings(leg.in_working_frames(poses), leg.shank_points, leg.residual) * problem.weights
        return -np.einsum("fij,sfj->sfi", projection, markers.reshape(*poses.shape[:2], -1))

    moves = angles - fit.apply(np.eye(4)[None]).joint_values
    by_knee_rotation = replace(problem, locked=None).linearise(vector, angles, by_parameters=False)[..., 4]
    screw_home = np.einsum("fij,fj->fi", projection, by_knee_rotation) * _SCREW_HOME_SD * moves[:, 3:4]
    twist = list(fit.parameters).index("tibial_twist")
    twist_sd = _EPICONDYLES_SD_DEG * fit.twist_from_landmarks
    sandwich = sandwich_covariance(
        residuals,
        jacobian[..., free],
        pose_artefacts(residuals_of, pelvis_from_shank, segments, moves),
        smooth_functions(moves),
        least_skin_mm,
        constraints=problem.penalty_rows(vector)[:-1][free],
        model_errors=[screw_home],
    )
    covariance = np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = sandwich.covariance
    follow = np.eye(len(free))[twist]  # how the others go along with a twist that is held at the wrong value
    follow[free] = -scaled_inverse(sandwich.normal_matrix) @ np.einsum(
        "fmp,fm->p", jacobian[..., free], jacobian[..., twist]
    )
    covariance += twist_sd**2 * np.outer(follow, follow)

    def described(values: Array) -> Array:
        other = fit.with_parameters(problem.model.named(values))
        return np.array([*other.hip_centre, *other.knee_centre, *other.knee_axis, *other.parameters.values()])

    every = propagate(described, vector, covariance)
    return HipKneeErrors(every[9:, 9:], every[:3, :3], every[3:6, 3:6], every[6:9, 6:9], sandwich.skin_mm)
