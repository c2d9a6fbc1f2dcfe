"""Segments followed through a trial. A segment's frame is the laboratory's in the standing pose."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from labkit._types import Array
from labkit.engine.soft_tissue import SegmentSkin, rigid_artefact
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.inputs.track import Track
from labkit.poses import fit_poses
from labkit.poses.lab_axes import direction


def track(inputs: Inputs, loaded: Loaded, needed: Iterable[Cluster], optional: Collection[Cluster] = ()) -> Track:
    """The poses of the `needed` segments, whose gaps are counted, and of those `optional` ones that the trial has."""
    clusters = list(needed)
    points = {cluster.name: inputs.points(cluster, loaded) for cluster in clusters}
    references = {cluster.name: cluster.reference for cluster in (*clusters, *optional)}
    for cluster in optional:
        if cluster not in clusters and cluster.is_in(loaded.trial):
            with inputs.optional(f"the {cluster.name} in this trial"):
                points[cluster.name] = inputs.points(cluster, loaded)
    poses = {name: fit_poses(references[name], markers) for name, markers in points.items()}
    inputs.count_gaps(loaded, np.logical_and.reduce([poses[cluster.name].found for cluster in clusters]), clusters)
    return Track(loaded.name, loaded.trial.time_s, points, {name: p.lab_from_segment for name, p in poses.items()})


def view_axes(inputs: Inputs, clusters: Mapping[str, Cluster], anatomical: Array | None) -> Array:
    """Rows right, forward and up, to draw a standing subject upright. Without an `anatomical` frame, a guess."""
    if anatomical is not None:
        return anatomical[:3, [2, 0, 1]].T
    first, *_, last = (cluster.reference.mean(axis=0) for cluster in clusters.values())
    up = direction(inputs.settings.up or (first - last if (first != last).any() else "z"))
    right = direction(np.cross(np.eye(3)[np.abs(up).argmin()], up))
    return np.array([right, np.cross(up, right), up])


def skins_of(
    tracks: Sequence[Track], proximal: Cluster, distal: Cluster, joint: str
) -> tuple[SegmentSkin, SegmentSkin]:
    """Both segments' markers in their own frames, in the frames of the joined trials in which both have a pose."""
    found = np.concatenate([np.isfinite(part.relative(proximal.name, distal.name)[:, 0, 0]) for part in tracks])

    def skin(cluster: Cluster) -> SegmentSkin:
        measured = np.concatenate([part.seen_from(cluster.name, cluster.name) for part in tracks])
        return SegmentSkin(cluster.reference, measured[found], rigid_artefact(cluster.name, joint))

    return skin(proximal), skin(distal)
