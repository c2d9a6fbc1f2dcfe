"""The sandwich covariance of any fit, from its Jacobian and the model of soft-tissue artefact.

The artefact repeats in every cycle, so neither the residuals' size alone nor more frames reveal what it does. It is
pushed through the Jacobian instead. Its size comes from how the clusters deform, and is raised until it also explains
the residuals, which is what shows a rigid plate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.engine.markers import central_differences
from labkit.engine.soft_tissue import SegmentSkin, artefact_shapes, smooth_functions, split_smooth
from labkit.poses.transforms import invert, make_pose

_NUDGE = 1e-3
_BLOCKS = 24
_FEW_RESIDUALS = 1.7
"""(t / 1.96)² for five degrees of freedom: the residuals show only a few of the patterns that skin can move in."""
_FLOOR_MM2 = 1e-6
"""Nothing beside the other errors, but keeps what is undetermined from looking exact in exact data."""


@dataclass(frozen=True, eq=False)
class Artefact:
    """What one segment's skin can do to a fit as one joint moves, for markers that slip by 1 mm SD."""

    response: Array
    """(frames, m, k): the change of the residuals with each independent mode"""
    shapes: Array
    """(frames, s): the courses that each mode may follow"""
    seen_variance: float
    """The variance of soft-tissue artefact that the cluster's deformation shows"""


@dataclass(frozen=True, eq=False)
class Sandwich:
    """What the data say of the parameters, around the point at which the fit was linearised."""

    normal_matrix: Array
    """JᵀJ"""
    gradient: Array
    """Jᵀr"""
    gradient_covariance: Array
    """The covariance that soft-tissue artefact and noise give Jᵀr"""
    skin_mm: tuple[float, ...]
    """The SD of soft-tissue artefact that was assumed for each `Artefact`"""
    noise_mm: float
    """The RMS residual that does not follow the angles"""

    @property
    def covariance(self) -> Array:
        """Of the least-squares parameters; enormous along what the movement does not determine."""
        inverse = scaled_inverse(self.normal_matrix)
        return inverse @ self.gradient_covariance @ inverse + _FLOOR_MM2 * inverse

    def whitened(self) -> tuple[Array, Array]:
        """The data as A δ = b + e, for a change δ of the parameters and independent standard normal errors e."""
        strengths, directions, scale = _scaled_eigen(self.normal_matrix)
        root = (directions * np.sqrt(strengths)).T * scale
        to_unit = (directions / np.sqrt(strengths)).T / scale
        variances, mixtures = np.linalg.eigh(to_unit @ self.gradient_covariance @ to_unit.T)
        whiten = (mixtures / np.sqrt(np.maximum(variances, 0) + _FLOOR_MM2)).T
        return whiten @ root, -whiten @ to_unit @ self.gradient


def sandwich_covariance(
    residuals: Array,
    jacobian: Array,
    artefacts: Sequence[Artefact],
    smooth: Array,
    least_skin_mm: float,
    *,
    parts: Sequence[slice] = (slice(None),),
    constraints: Array | None = None,
    model_errors: Sequence[Array] = (),
) -> Sandwich:
    """The errors of a fit with `residuals` (frames, m) and `jacobian` (frames, m, p).

    `smooth` is from `smooth_functions`. Each of the `parts` of the m residuals speaks for the size of the artefacts
    that show in it. `constraints` (p, rows) is the Jacobian of any penalty, which has no error of its own. Each of the
    `model_errors` (frames, m) is what one SD of something that the model leaves out does to the residuals.
    """
    flat = jacobian.reshape(residuals.size, jacobian.shape[2])
    normal_matrix = flat.T @ flat + (0 if constraints is None else constraints @ constraints.T)
    gradient, inverse = residuals.ravel() @ flat, scaled_inverse(normal_matrix)
    pulls = [_pull(jacobian, artefact) for artefact in artefacts]

    # The residuals that 1 mm of each artefact would leave in each part, against those that follow the angles there.
    left = np.array([_left(jacobian, part, artefacts, [inverse @ pull for pull in pulls]) for part in parts])
    systematic, rough = split_smooth(residuals - jacobian @ (inverse @ gradient), smooth)
    variances = np.array([max(artefact.seen_variance, least_skin_mm**2) for artefact in artefacts], dtype=float)
    unexplained = np.array([systematic[part].sum() for part in parts]) - left @ variances
    shares = left / np.maximum(left.sum(axis=1, keepdims=True), 1e-300)
    visible = left.sum(axis=0) > 1e-9 * len(residuals)
    variances[visible] += _FEW_RESIDUALS * np.maximum(unexplained @ shares, 0)[visible] / left.sum(axis=0)[visible]
    sizes = np.sqrt(variances)

    # What no smooth function of the angles explains is noise. Blocks allow for its being correlated in time.
    slopes = np.einsum("fmp,fm->fp", jacobian, rough)
    by_noise = np.column_stack([block.sum(axis=0) for block in np.array_split(slopes, _BLOCKS)])
    by_skin = [size * pull for size, pull in zip(sizes, pulls, strict=True)]
    by_model = [error.ravel() @ flat for error in model_errors]
    every = np.column_stack([by_noise, *by_skin, *by_model])
    return Sandwich(normal_matrix, gradient, every @ every.T, tuple(sizes.tolist()), float(np.sqrt(np.mean(rough**2))))


def _pull(jacobian: Array, artefact: Artefact, part: slice = slice(None)) -> Array:
    """Jᵀr (p, k · s) for each of an artefact's modes with each of its shapes."""
    pull = np.tensordot(jacobian[:, part].swapaxes(1, 2) @ artefact.response[:, part], artefact.shapes, axes=(0, 0))
    return pull.reshape(len(pull), pull.shape[1] * pull.shape[2])


def _left(jacobian: Array, part: slice, artefacts: Sequence[Artefact], shifts: Sequence[Array]) -> list[float]:
    """For each artefact, the sum of squares |r - J δ|² left in a part when the parameters have shifted by δ."""
    normal_matrix = np.tensordot(jacobian[:, part], jacobian[:, part], axes=([0, 1], [0, 1]))
    left = []
    for artefact, shift in zip(artefacts, shifts, strict=True):
        whole = np.sum(artefact.shapes**2, axis=1) @ np.sum(artefact.response[:, part] ** 2, axis=(1, 2))
        left.append(max(whole + np.sum(shift * (normal_matrix @ shift - 2 * _pull(jacobian, artefact, part))), 0.0))
    return left


def pose_artefacts(
    residuals: Callable[[Array], Array], poses: Array, skins: Sequence[SegmentSkin], angles_deg: Array
) -> list[Artefact]:
    """The artefacts of the proximal and the distal cluster, for `residuals` (13, frames, m) of relative poses.

    `residuals` is given the `poses` (frames, 4, 4) thirteen times: as they are, and with each of the twelve modes.
    `angles_deg` (frames, n) say how the joint stands, from neutral.
    """
    proximal, distal = (_nudges(skin, long_axis(skins))[:, None] for skin in skins)
    found = residuals(np.concatenate([poses[None], invert(proximal) @ poses, poses @ distal]))
    responses = np.split(np.moveaxis(found[1:] - found[0], 0, -1) / _NUDGE, 2, axis=-1)
    shapes, smooth = artefact_shapes(angles_deg), smooth_functions(angles_deg)
    seen = [skin.seen_variance(smooth, np.sum(shapes**2, axis=1)) for skin in skins]
    return [Artefact(response, shapes, variance) for response, variance in zip(responses, seen, strict=True)]


def long_axis(skins: Sequence[SegmentSkin]) -> Array:
    """The direction from the distal cluster to the proximal one."""
    rise = skins[0].reference.mean(axis=0) - skins[1].reference.mean(axis=0)
    return rise / max(float(np.linalg.norm(rise)), 1e-9)


def _nudges(skin: SegmentSkin, up: Array) -> Array:
    """The cluster's six modes as poses (6, 4, 4), for soft-tissue artefact of `_NUDGE` mm."""
    shifts, turns = np.split(_NUDGE * skin.pose_modes(up), 2, axis=1)
    rotations, centroid = Rotation.from_rotvec(turns, degrees=True).as_matrix(), skin.reference.mean(axis=0)
    return make_pose(rotations, shifts + centroid - rotations @ centroid)


def propagate(function: Callable[[Array], Array], at: Array, covariance: Array) -> Array:
    """The covariance of a smooth function's values, to first order."""
    slopes = np.array(central_differences(function, at, 1e-5)).T
    return slopes @ covariance @ slopes.T


def scaled_inverse(normal_matrix: Array) -> Array:
    """The inverse of JᵀJ, enormous but finite where that is singular."""
    strengths, directions, scale = _scaled_eigen(normal_matrix)
    return directions / strengths @ directions.T / np.outer(scale, scale)


def _scaled_eigen(normal_matrix: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues and eigenvectors of JᵀJ with unit columns, and the columns' lengths."""
    scale = np.sqrt(np.diag(normal_matrix))
    scale = np.maximum(scale, 1e-8 * scale.max(initial=0) + 1e-30)
    strengths, directions = np.linalg.eigh(normal_matrix / np.outer(scale, scale))
    return np.maximum(strengths, 1e-14), directions, scale
