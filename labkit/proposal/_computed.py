"""Points that a program has computed, which their geometry gives away: no measurement is that exact."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from labkit._types import Array, Mask
from labkit.poses.transforms import unit
from labkit.proposal.names import is_no_marker, meaning

_EXACT_MM = 0.15
"""A C3D file of integers rounds by about this much."""
_APART_MM = 10.0


def computed_points(names: list[str], paths: Array) -> tuple[Mask, Mask]:
    """Which of the points (frames, points, 3) are certainly no markers, and which lie on a computed axis.

    The second are computed too, unless they are the markers from which that axis was drawn.
    """
    seen = np.isfinite(paths[..., 0])
    fullest = np.flatnonzero(seen.sum(axis=1) == seen.sum(axis=1).max())
    first, last = paths[fullest[0]], paths[fullest[-1]]
    by_name = np.array([is_no_marker(name) for name in names])
    is_named = np.array([meaning(name).is_landmark for name in names])

    axes = _segment_axes(first)
    origins, ends = axes.any(axis=1), axes.any(axis=0)
    together = (cdist(first, first) < _EXACT_MM) & (cdist(last, last) < _EXACT_MM)
    # A frame's origin may be a real marker, such as the toe. The file then holds that point twice.
    alone = (together & ~by_name).sum(axis=1) < 2
    computed = by_name | (~is_named & (ends | (origins & alone))) | _fixed_in_the_laboratory(paths)
    for copies in together[together.sum(axis=1) > 1]:
        kept = sorted(np.flatnonzero(copies & ~computed), key=lambda at: not is_named[at])
        computed[kept[1:]] = True
    left = np.flatnonzero(~computed & seen[fullest[0]] & seen[fullest[-1]])
    computed[left[_midpoints(first[left], last[left])]] = True
    return computed, _on_axes(first, axes) & _on_axes(last, axes)


def _segment_axes(points: Array) -> Mask:
    """Which lines, from one of the points (points, 3) to another, are among three equal, perpendicular axes."""
    lengths = cdist(points, points)
    axes = np.zeros(lengths.shape, dtype=bool)
    for origin, row in enumerate(lengths):
        ordered = np.sort(row)
        for length in ordered[:-2][(ordered[2:] - ordered[:-2] < _EXACT_MM) & (ordered[:-2] > _APART_MM)]:
            equal = np.flatnonzero(np.abs(row - length) < _EXACT_MM)
            square = np.abs(lengths[np.ix_(equal, equal)] - np.sqrt(2) * length) < 2 * _EXACT_MM
            in_a_triangle = ((square @ square) & square).any(axis=1)
            axes[origin, equal[in_a_triangle]] = True
    return axes


def _on_axes(points: Array, axes: Mask) -> Mask:
    origins, ends = np.nonzero(axes)
    offsets = np.cross(points[:, None] - points[origins], unit(points[ends] - points[origins]))
    return np.asarray((np.linalg.norm(offsets, axis=2) < _EXACT_MM).any(axis=1))


def _fixed_in_the_laboratory(paths: Array) -> Mask:
    """Points without any noise among points that have some, and numbers that are stored as a point (0, 0, value)."""
    frozen = (np.fmax.reduce(paths, axis=0) == np.fmin.reduce(paths, axis=0)).all(axis=1)
    on_an_axis = (~(np.abs(paths) > 0).any(axis=0)).sum(axis=1) >= 2
    return (frozen | on_an_axis) if frozen.mean() < 0.25 else np.zeros_like(frozen)


def _midpoints(first: Array, last: Array) -> Mask:
    """The points that lie exactly halfway between two others, in both of two frames (points, 3)."""
    found = np.zeros(len(first), dtype=bool)
    points = np.hstack([first, last])
    one, other = np.triu_indices(len(points), 1)
    apart = np.linalg.norm(first[one] - first[other], axis=1) > 2 * _APART_MM
    if apart.any():
        middles = (points[one[apart]] + points[other[apart]]) / 2
        distances, nearest = KDTree(points).query(middles, distance_upper_bound=_EXACT_MM)
        found[nearest[np.isfinite(distances)]] = True
    return found
