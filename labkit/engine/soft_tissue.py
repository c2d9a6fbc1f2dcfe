"""Soft-tissue artefact: how markers move on their bone as a joint moves.

A segment's markers move in proportion to the joint's angles and to half their products, in three ways:

- each by itself, which deforms the cluster;
- all as one rigid piece, in a direction of the person's own;
- all as one piece, in a direction that people share.

Only the first shows in the cluster. The other two are taken as multiples of it, which `CALIBRATED` holds.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array
from labkit.poses.helical import rotation_vectors

LEAST_SKIN_MM = 0.5
_LEAST_SCALE_DEG = 20.0


@dataclass(frozen=True)
class RigidArtefact:
    """How skin moves as one piece, in mm and degrees for each mm by which its markers slip one by one."""

    shift_sd: float = 0.0
    twist_sd: float = 0.0
    """About the segment's long axis"""
    swing_sd: float = 0.0
    """About the other two"""
    forward: float = 0.0
    """The mean shift as the knee bends, like `up`"""
    up: float = 0.0


CALIBRATED = {
    "thigh": RigidArtefact(shift_sd=1.97, twist_sd=2.82, swing_sd=0.86, up=-1.33),
    "shank": RigidArtefact(shift_sd=2.08, twist_sd=1.1, swing_sd=0.94),
}
"""At the knee, from six legs with measured bones. `python tests/benchmarks skin` works them out anew."""
_AT_THE_HIP = 0.5
"""With the knee's numbers in full, a star arc would miss the hip by twice the 11 mm that fluoroscopy shows
(Fiorentino et al. 2016)."""


@dataclass(frozen=True)
class LoadedKnee:
    """How far the centre that a weight-bearing knee's markers turn about lies from the bones' own, in mm."""

    forward: float
    forward_sd: float
    up_sd: float


LOADED_KNEE = LoadedKnee(forward=16.1, forward_sd=10.8, up_sd=19.3)
"""From five legs with measured bones, of which every recording errs forward. The same benchmark works it out."""


def rigid_artefact(segment: str, joint: str, size: float = 1.0) -> RigidArtefact:
    """What to assume of a segment's skin as one of its joints moves.

    Only the knee is calibrated. Elsewhere there is no mean, and a segment other than the thigh counts as a shank.
    On a leg that is `size` times as large as an adult's, the same millimetres turn a cluster 1 / `size` times as far.
    """
    adult = CALIBRATED.get(segment, CALIBRATED["shank"])
    artefact = replace(adult, twist_sd=adult.twist_sd / size, swing_sd=adult.swing_sd / size)
    if joint == "hip" or segment == "pelvis":
        return RigidArtefact(
            _AT_THE_HIP * artefact.shift_sd, _AT_THE_HIP * artefact.twist_sd, _AT_THE_HIP * artefact.swing_sd
        )
    return artefact if joint == "knee" else replace(artefact, forward=0.0, up=0.0)


@dataclass(frozen=True, eq=False)
class SegmentSkin:
    """A segment's markers, in its own frame."""

    reference: Array
    """(markers, 3)"""
    measured: Array
    """(frames, markers, 3), NaN in gaps"""
    rigid: RigidArtefact = RigidArtefact()

    def seen_variance(self, smooth: Array, strength: Array) -> float:
        """The variance of soft-tissue artefact that would deform the cluster as much as is seen.

        `strength` (frames,) is the sum of the squared `artefact_shapes`.
        """
        offsets = self.measured - self.reference
        seen = np.isfinite(offsets[..., 0]).sum(axis=1)
        freedom = np.maximum(3 * seen - 6, seen == 2)
        systematic, _ = split_smooth(np.nan_to_num(offsets).reshape(len(offsets), -1), smooth)
        return max(float(systematic.sum()), 0.0) / max(float(freedom @ strength), 1e-9)

    def rigid_modes(self, up: Array) -> Array:
        """Six independent shifts and turns (6, 6) of the whole cluster, for a segment whose long axis is `up`.

        The mean shift is not taken off, since it differs between movements. It widens the shifts instead.
        """
        artefact, along = self.rigid, np.outer(up, up)
        unknown_mean = (artefact.forward**2 + artefact.up**2) / 3
        shifts = np.sqrt(artefact.shift_sd**2 + unknown_mean) * np.eye(3)
        turns = artefact.twist_sd * along + artefact.swing_sd * (np.eye(3) - along)
        return np.block([[shifts, np.zeros((3, 3))], [np.zeros((3, 3)), turns]])

    def pose_modes(self, up: Array) -> Array:
        """Six independent shifts and turns (6, 6) of the best-fit pose: `rigid_modes`, and each marker's own slip."""
        by_markers = np.linalg.pinv(rigid_displacements(self.reference), rcond=1e-6)
        return np.linalg.qr(np.vstack([self.rigid_modes(up), by_markers])).R


def rigid_displacements(markers: Array) -> Array:
    """How markers (markers, 3) move with a shift of 1 mm and a turn of 1° about their centroid, (6, 3 · markers)."""
    arms = markers - markers.mean(axis=0)
    by_shift = np.tile(np.eye(3), len(markers))
    by_turn = np.radians(np.cross(np.eye(3)[:, None], arms)).reshape(3, -1)
    return np.vstack([by_shift, by_turn])


def principal_turns(poses: Array) -> Array:
    """A joint's turns from neutral in degrees (frames, 3), about the axes that its movement uses most."""
    vectors = rotation_vectors(poses)
    return vectors @ np.linalg.eigh(vectors.T @ vectors)[1][:, ::-1]


def artefact_shapes(angles_deg: Array) -> Array:
    """The courses (frames, k) that skin may follow: a joint's scaled angles (frames, n), and half their products."""
    drivers = _drivers(angles_deg)
    return np.hstack([drivers, _products(drivers, (2,)) / 2])


def smooth_functions(*angles_deg: Array) -> Array:
    """An orthonormal basis (frames, k) of the cubic polynomials in each joint's angles, cut down if frames are few."""
    most = max(len(angles_deg[0]) // (3 * len(angles_deg)), 1)
    polynomials = np.hstack([_products(_drivers(angles), (0, 1, 2, 3))[:, :most] for angles in angles_deg])
    basis, sizes, _ = np.linalg.svd(polynomials, full_matrices=False)
    return basis[:, sizes > 1e-6 * sizes[0]]


def split_smooth(series: Array, smooth: Array) -> tuple[Array, Array]:
    """Each column's sum of squares (m,) that follows the angles beyond chance, and the rest of `series` (frames, m)."""
    amounts = smooth.T @ series
    rough = series - smooth @ amounts
    frames, functions = smooth.shape
    spare = max(frames - functions, 1)
    by_chance = np.sum(rough**2, axis=0) * functions / spare
    return np.sum(amounts**2, axis=0) - by_chance, rough * np.sqrt(frames / spare)


def _drivers(angles_deg: Array) -> Array:
    """The angles, scaled so that the widest is about 1 at the end of its range.

    Skin might slip equally for each degree, or equally over each angle's range. The scales lie midway between.
    """
    ranges = np.maximum(np.percentile(np.abs(angles_deg), 95, axis=0), _LEAST_SCALE_DEG)
    return angles_deg / np.sqrt(ranges * ranges.max())


def _products(drivers: Array, degrees: Sequence[int]) -> Array:
    columns = range(drivers.shape[1])
    choices = (choice for degree in degrees for choice in itertools.combinations_with_replacement(columns, degree))
    return np.column_stack([drivers[:, list(choice)].prod(axis=1) for choice in choices])
