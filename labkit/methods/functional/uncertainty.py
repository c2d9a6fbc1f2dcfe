"""The errors of a functional centre or axis."""

from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array
from labkit.engine.soft_tissue import SegmentSkin, principal_turns, rigid_displacements, smooth_functions
from labkit.engine.uncertainty import long_axis, pose_artefacts, sandwich_covariance
from labkit.methods.functional.least_squares import JointFit
from labkit.poses import invert, transform_points
from labkit.poses.transforms import unit

_LEVER_MM = 100.0
"""Puts an axis's direction on the scale of its position, where both speak for the size of soft-tissue artefact."""


@dataclass(frozen=True, eq=False)
class JointErrors:
    point: Array
    """(3, 3) in mm². For an axis, across it only."""
    direction: Array | None
    """(3, 3), of the unit vector"""
    skin_mm: tuple[float, ...]

    def widened(self, fit: JointFit, other: JointFit) -> "JointErrors":
        """The errors of `other`, a method that has none of its own: those of `fit`, and its distance from that."""
        shift = other.point - fit.point
        if self.direction is None or fit.direction is None or other.direction is None:
            return JointErrors(self.point + np.outer(shift, shift), None, self.skin_mm)
        turn = np.sign(other.direction @ fit.direction) * other.direction - fit.direction
        return JointErrors(self.point + np.outer(shift, shift), self.direction + np.outer(turn, turn), self.skin_mm)


def shared_point_errors(
    fit: JointFit, poses: Array, segments: tuple[SegmentSkin, SegmentSkin], least_skin_mm: float
) -> JointErrors:
    """The errors of SCoRE or SARA, from poses without gaps."""
    rotations = poses[:, :3, :3]
    distal_point = transform_points(invert(poses), fit.point).mean(axis=0)
    moves = np.eye(3) if fit.direction is None else across(fit.direction)
    jacobian = np.dstack([np.broadcast_to(-moves, (len(poses), *moves.shape)), rotations])
    distal_axis = np.zeros(3)
    if fit.direction is not None:
        distal_axis = unit(fit.direction @ rotations.mean(axis=0))
        tips = _LEVER_MM * np.dstack([jacobian[..., :2], rotations @ across(distal_axis)])
        jacobian = np.block([[jacobian, np.zeros_like(tips)], [np.zeros_like(jacobian), tips]])

    def residuals(moved: Array) -> Array:
        apart = transform_points(moved, distal_point) - fit.point
        if fit.direction is None:
            return apart
        return np.concatenate([apart, _LEVER_MM * (moved[..., :3, :3] @ distal_axis - fit.direction)], axis=-1)

    angles = principal_turns(poses)
    artefacts = pose_artefacts(residuals, poses, segments, angles)
    sandwich = sandwich_covariance(residuals(poses), jacobian, artefacts, smooth_functions(angles), least_skin_mm)
    count = moves.shape[1]
    direction = None if fit.direction is None else moves @ sandwich.covariance[5:7, 5:7] @ moves.T
    return JointErrors(moves @ sandwich.covariance[:count, :count] @ moves.T, direction, sandwich.skin_mm)


def sphere_errors(
    fit: JointFit, poses: Array, segments: tuple[SegmentSkin, SegmentSkin], least_skin_mm: float
) -> JointErrors:
    """The errors of the sphere fit, which feels each distal marker's own slip and not the cluster's."""
    seen = np.isfinite(segments[1].measured[..., 0])
    markers = np.where(seen[..., None], segments[1].measured, segments[1].reference)
    count = markers.shape[1]

    def radii(moved: Array) -> Array:
        return np.linalg.norm(transform_points(moved, markers) - fit.point, axis=-1) * seen

    outward = unit(transform_points(poses, markers) - fit.point) * seen[..., None]
    jacobian = np.dstack([-outward, -np.eye(count) * seen[..., None]])
    own_slip = np.einsum("fmi,mn->fmni", outward @ poses[:, :3, :3], np.eye(count)).reshape(len(poses), count, -1)
    as_one_piece = segments[1].rigid_modes(long_axis(segments)) @ rigid_displacements(segments[1].reference)
    angles = principal_turns(poses)
    proximal, distal = pose_artefacts(radii, poses, segments, angles)
    artefacts = [proximal, replace(distal, response=np.dstack([own_slip, own_slip @ as_one_piece.T]))]
    residuals = radii(poses) - seen * radii(poses).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    sandwich = sandwich_covariance(residuals, jacobian, artefacts, smooth_functions(angles), least_skin_mm)
    return JointErrors(sandwich.covariance[:3, :3], None, sandwich.skin_mm)


def across(direction: Array) -> Array:
    """Two unit vectors square to `direction`, as columns."""
    return np.linalg.svd(direction[None])[2][1:].T
