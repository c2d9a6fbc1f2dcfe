"""The finite helical axes of a knee or an ankle through a movement: how good a hinge the joint is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from labkit._types import Array, Indices
from labkit.body.fit import LegFit
from labkit.body.model import JOINTS
from labkit.body.priors import HINGES
from labkit.poses import fit_poses, relative_pose
from labkit.poses.helical import helical_axes, rotation_vectors
from labkit.poses.rigid import spans_a_plane

STEP_DEG = 15.0
"""The error of a finite helical axis grows as 1 / step, so smaller steps would show mostly noise."""
_MOST_AXES = 200
_FEWEST_AXES = 3
_LEAST_RANGE_DEG = 20.0


@dataclass(frozen=True, eq=False)
class MovingAxis:
    """A joint's finite helical axes, each from one step of 15° between the poses of its two marker clusters.

    They are fixed in the proximal segment, and given where that is in the standing trial, in mm. They hold the
    joint's own departure from a hinge and the soft-tissue artefact together.
    """

    first_frames: Indices
    """(axes,): the frame in which each step begins"""
    last_frames: Indices
    points: Array
    """(axes, 3): the point of each that is nearest to the fitted centre"""
    directions: Array
    """(axes, 3): unit vectors, on the fitted axis's side"""
    angles_deg: Array
    """(axes,): between each and the fitted axis"""
    distances_mm: Array
    """(axes,): from the fitted centre to each"""

    @property
    def spread_deg(self) -> float:
        """The median angle from the fitted axis."""
        return float(np.median(self.angles_deg))

    @property
    def spread_mm(self) -> float:
        """The median distance from the fitted centre."""
        return float(np.median(self.distances_mm))


def moving_axes(fit: LegFit, markers: Mapping[str, Array]) -> dict[str, MovingAxis]:
    """Of the 'knee' about its flexion axis and of the 'ankle' about its talocrural axis, for `markers` by segment.

    Each segment is posed by its own markers, since the fitted chain is a hinge by construction.
    """
    standing, found = fit.anatomy.standing, {}
    poses = {
        name: fit_poses(standing.to_lab(reference), markers[name]).lab_from_segment
        for name, reference in standing.segments.items()
        if name in markers and spans_a_plane(reference)
    }
    for joint, hinge in HINGES.items():
        proximal, distal = JOINTS[joint]
        if proximal in poses and distal in poses:
            relative = relative_pose(poses[proximal], poses[distal])
            centre, axis = fit.axes[hinge]
            flexion = rotation_vectors(relative) @ axis
            first, last = _steps(relative[:, :3, :3])
            if len(first) >= _FEWEST_AXES and np.nanmax(flexion) - np.nanmin(flexion) >= _LEAST_RANGE_DEG:
                found[joint] = _around(centre, axis, relative, first, last)
    return found


def _steps(rotations: Array) -> tuple[Indices, Indices]:
    """Frames that lie a third of a step apart, each with the next frame that lies a whole step from it."""
    seen = np.flatnonzero(np.isfinite(rotations[:, 0, 0]))
    # The angle θ between two rotations A and B follows from trace(AᵀB) = 1 + 2 cos θ.
    flat = rotations[seen].reshape(-1, 9)
    third, whole = 1 + 2 * np.cos(np.radians([STEP_DEG / 3, STEP_DEG]))
    starts = [0] if len(seen) else []
    for frame in range(len(seen)):
        if flat[frame] @ flat[starts[-1]] < third:
            starts.append(frame)
    steps = []
    for start in starts[:: len(starts) // _MOST_AXES + 1]:
        beyond = np.flatnonzero(flat[start:] @ flat[start] < whole)
        if len(beyond):
            steps.append((start, start + beyond[0]))
    first, last = seen[np.array(steps, dtype=np.intp).reshape(-1, 2)].T
    return first, last


def _around(centre: Array, axis: Array, poses: Array, first: Indices, last: Indices) -> MovingAxis:
    screws = helical_axes(poses[first], poses[last])
    cosines = screws.direction @ axis
    directions = np.where(cosines[:, None] < 0, -screws.direction, screws.direction)
    points = screws.point + directions * np.vecdot(centre - screws.point, directions)[:, None]
    angles = np.degrees(np.arccos(np.minimum(np.abs(cosines), 1)))
    return MovingAxis(first, last, points, directions, angles, np.linalg.norm(points - centre, axis=1))
