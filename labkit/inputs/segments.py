"""A segment as points, whether it is a marker cluster or a 6-DoF body."""

import itertools
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.fits import three_marker_frame
from labkit.poses import fit_poses, invert, standing_reference, transform_points
from labkit.poses.rigid import check_cluster
from labkit.recordings import Trial
from labkit.recordings.trial import visible

_STAND_INS = 60.0 * np.vstack([np.eye(3), -np.eye(3)])
"""Six points that stand in for a body's markers. They weigh rotation equally about every axis."""

_LIMB_SIZES_MM = (10.0, 1500.0)


@dataclass(frozen=True, eq=False)
class Cluster:
    """The points that track a segment."""

    name: str
    reference: Array
    """(points, 3): where they are in the standing trial"""
    markers: tuple[str, ...] = ()
    body: str | None = None
    in_body: Array | None = None
    fewest: int = 3
    """How many of its markers a trial must have"""

    def points(self, trial: Trial) -> Array:
        """The points in a trial, shape (frames, points, 3). A marker that the trial lacks is one long gap."""
        if self.body is not None and self.in_body is not None:
            return transform_points(trial.bodies[self.body], self.in_body)
        absent = self.absent_from(trial)
        if len(self.markers) - len(absent) < self.fewest:
            trial.markers.resolve(absent[0])
        gap = np.full((trial.frames, 3), np.nan)
        return np.stack([gap if name in absent else trial.markers[name] for name in self.markers], axis=1)

    def own_frame(self) -> Array:
        """Its own frame (4, 4) while standing: a body's, or the three-marker frame of its first markers."""
        if self.in_body is not None:
            return fit_poses(self.in_body, self.reference[None]).lab_from_segment[0]
        frames = (three_marker_frame(np.array(three)) for three in itertools.combinations(self.reference, 3))
        return next((frame for frame in frames if np.isfinite(frame).all()), np.eye(4))

    def is_in(self, trial: Trial) -> bool:
        return (
            self.body in trial.bodies if self.body else len(self.markers) - len(self.absent_from(trial)) >= self.fewest
        )

    def absent_from(self, trial: Trial) -> list[str]:
        return [name for name in self.markers if name not in trial.markers]


def seen_in(standing: Trial, marker: str) -> Array:
    """A marker's samples in the standing trial, of which there must be some."""
    if not visible(standing.markers[marker]).any():
        raise LabkitError(f"the marker '{marker}' is never seen. Choose another marker, time range or standing trial.")
    return standing.markers[marker]


def marker_cluster(name: str, markers: tuple[str, ...], standing: Trial, fewest: int = 3) -> Cluster:
    stored = [standing.markers.resolve(marker) for marker in markers]
    if len(set(stored)) < len(stored):
        raise LabkitError(f"a marker is listed twice in {listed(markers)}. List each once.")
    reference = standing_reference(np.stack([seen_in(standing, marker) for marker in markers], axis=1))
    if fewest >= 3:
        check_cluster(reference)
    elif len(markers) < fewest:
        raise LabkitError(f"it needs {fewest} or more markers, not {len(markers)}. Add markers to it.")
    size = float(np.linalg.norm(np.ptp(reference, axis=0)))
    if len(markers) > 1 and not _LIMB_SIZES_MM[0] <= size <= _LIMB_SIZES_MM[1]:
        raise LabkitError(
            f"its markers span {size:.4g} mm, which no segment does. Is the file's unit right? "
            'If not, give the true one, as in units = "m".'
        )
    return Cluster(name, reference, markers, fewest=fewest)


def body_cluster(name: str, body: str, standing: Trial, around: Array | None) -> Cluster:
    """Stand-in points around a standing position, by default the body's origin."""
    poses = standing.bodies[body]
    if not visible(poses).any():
        raise LabkitError(f"the body '{body}' is never seen. Choose another body, time range or standing trial.")
    first = poses[visible(poses)][0]
    in_body = transform_points(invert(first), (first[:3, 3] if around is None else around) + _STAND_INS)
    return Cluster(name, standing_reference(transform_points(poses, in_body)), body=body, in_body=in_body)
