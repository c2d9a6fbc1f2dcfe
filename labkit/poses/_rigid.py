"""Least-squares poses of a marker cluster."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Mask
from labkit.poses._transforms import make_pose, transform_points

_LEAST_WIDTH = 0.02
"""Markers count as collinear when they spread less than this across their line, relative to along it."""


@dataclass(frozen=True, eq=False)
class SegmentPoses:
    """Where a segment is in each frame. The segment's own frame is the one its reference is given in."""

    lab_from_segment: Array
    """(frames, 4, 4), NaN where too few markers are seen"""
    error_mm: Array
    """(frames,), the rigid-body error: sqrt(Σ|residual|² / (3N - 6)) over the N visible markers"""

    @property
    def found(self) -> Mask:
        """The frames that have a pose, shape (frames,)."""
        return ~np.isnan(self.lab_from_segment[:, 0, 0])

    @property
    def rigidity_mm(self) -> float:
        """The rigid-body error, averaged over the frames that have a pose."""
        return float(self.error_mm[self.found].mean()) if self.found.any() else np.nan


def standing_reference(markers: ArrayLike) -> Array:
    """Mean positions (markers, 3) of markers (frames, markers, 3) in a still trial.

    Only frames that show every marker are used if there are any, so that sway cannot distort the cluster.
    """
    samples = as_marker_array(markers)
    seen = np.isfinite(samples[..., 0])
    if len(never := np.flatnonzero(~seen.any(axis=0))):
        raise LabkitError(f"marker {never[0] + 1} is never seen in the standing trial. Choose another marker.")
    complete = seen.all(axis=1)
    return samples[complete].mean(axis=0) if complete.any() else np.nanmean(samples, axis=0)


def fit_poses(reference: ArrayLike, markers: ArrayLike) -> SegmentPoses:
    """For all frames at once, the pose that minimises Σ|pose · reference - marker|² over the visible markers.

    `reference` is (markers, 3) and `markers` (frames, markers, 3). A frame needs three visible markers that are not
    on one line.
    """
    samples = as_marker_array(markers)
    shape = check_cluster(reference)
    if len(shape) != samples.shape[1]:
        raise LabkitError(f"the reference has {len(shape)} markers, but the frames have {samples.shape[1]}.")
    seen = np.isfinite(samples[..., 0])
    usable = seen.sum(axis=1) == len(shape)
    partial = ~usable & (seen.sum(axis=1) >= 3)
    usable[partial] = _spans_a_plane(_centred(shape, seen[partial])[1])

    seen, samples = seen[usable], samples[usable]
    shape_centre, shape_spread = _centred(shape, seen)
    centre, spread = _centred(samples, seen)
    left, _, right = np.linalg.svd(spread.swapaxes(1, 2) @ shape_spread)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[:, None]  # a rotation, never a reflection
    rotation = left @ right

    poses = np.full((len(usable), 4, 4), np.nan)
    poses[usable] = make_pose(rotation, centre - (rotation @ shape_centre[..., None])[..., 0])
    squares = np.nansum((transform_points(poses[usable], shape) - samples) ** 2, axis=(1, 2))
    error = np.full(len(usable), np.nan)
    error[usable] = np.sqrt(squares / (3 * seen.sum(axis=1) - 6))
    return SegmentPoses(poses, error)


def check_cluster(reference: ArrayLike) -> Array:
    """`reference` as an array (markers, 3), if those markers can fix a pose."""
    shape = np.asarray(reference, dtype=float)
    if shape.ndim != 2 or shape.shape[1] != 3 or not np.isfinite(shape).all():
        raise LabkitError(f"a reference must have shape (markers, 3) and no gaps; this one has shape {shape.shape}.")
    if len(shape) < 3:
        raise LabkitError(f"a segment needs three or more markers, not {len(shape)}. Add markers to it.")
    if not _spans_a_plane(shape - shape.mean(axis=0)):
        raise LabkitError(
            "the markers are collinear, so rotation about their line cannot be seen. Add a marker well off that line."
        )
    return shape


def as_marker_array(markers: ArrayLike) -> Array:
    """`markers` as an array (frames, markers, 3) in which a marker is either whole or all NaN."""
    samples = np.asarray(markers, dtype=float)
    if samples.ndim != 3 or samples.shape[2] != 3:
        raise LabkitError(f"markers must have shape (frames, markers, 3), not {samples.shape}.")
    return np.where(np.isfinite(samples).all(axis=-1, keepdims=True), samples, np.nan)


def _centred(points: Array, seen: Mask) -> tuple[Array, Array]:
    """The centroid of the visible points in each frame, and their offsets from it (zero for hidden points)."""
    kept = np.where(seen[..., None], points, 0.0)
    centre = kept.sum(axis=1) / seen.sum(axis=1)[:, None]
    return centre, (kept - centre[:, None]) * seen[..., None]


def _spans_a_plane(offsets: Array) -> Mask:
    extents = np.linalg.svd(offsets, compute_uv=False)
    return extents[..., 1] > _LEAST_WIDTH * extents[..., 0]
