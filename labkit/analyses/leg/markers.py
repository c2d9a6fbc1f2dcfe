"""The segments of a leg, however many markers each has."""

from collections.abc import Sequence

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.body.model import SEGMENTS
from labkit.inputs import leg_landmarks
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.measurements import misspelt
from labkit.inputs.segments import Cluster
from labkit.poses import fit_poses, relative_pose

LANDMARKS = (*leg_landmarks.PELVIC, *leg_landmarks.EPICONDYLES, *leg_landmarks.MALLEOLI, "heel", "toe")
_NEAR = {
    "pelvis": leg_landmarks.PELVIC,
    "thigh": leg_landmarks.EPICONDYLES,
    "shank": leg_landmarks.MALLEOLI,
    "foot": ("heel", "toe"),
}
"""The landmarks around which a 6-DoF body is tracked. Its own origin may lie anywhere."""
_ABOVE_THE_LANDMARKS = 0.4


def leg_clusters(inputs: Inputs) -> dict[str, Cluster]:
    """Those of pelvis, thigh, shank and foot that the subject has."""
    given = inputs.settings.segments
    names = [name for name in SEGMENTS if name in given and given[name].markers != ()]
    if len(names) < 2:
        hints = "".join(misspelt(name, list(given)) for name in SEGMENTS if name not in names)
        raise LabkitError(f"a leg needs two or more of the segments {listed(SEGMENTS)}{hints}. Pick markers for them.")
    return {name: inputs.segment(name, _around(inputs, name) if given[name].body else None, fewest=1) for name in names}


def _around(inputs: Inputs, segment: str) -> Array | None:
    def middle(name: str) -> Array | None:
        found = inputs.landmarks(_NEAR[name])
        return np.mean(list(found.values()), axis=0) if found else None

    own = middle(segment)
    above = middle(SEGMENTS[SEGMENTS.index(segment) - 1]) if segment in ("thigh", "shank") else None
    return own if own is None or above is None else own + _ABOVE_THE_LANDMARKS * (above - own)


def markers_in(inputs: Inputs, clusters: dict[str, Cluster], loaded: Loaded) -> dict[str, Array]:
    """Each segment's screened markers (frames, markers, 3). A segment that the trial lacks is one long gap."""
    present = [name for name, cluster in clusters.items() if cluster.is_in(loaded.trial)]
    if len(present) < 2:
        absent = next(cluster for name, cluster in clusters.items() if name not in present)
        inputs.points(absent, loaded)  # raises the error that names the missing marker
    markers = {
        name: np.full((loaded.trial.frames, *cluster.reference.shape), np.nan) for name, cluster in clusters.items()
    }
    markers |= {name: inputs.points(clusters[name], loaded) for name in present}
    enough = [np.isfinite(markers[name][..., 0]).sum(axis=1) >= min(3, markers[name].shape[1]) for name in present]
    inputs.count_gaps(loaded, np.logical_and.reduce(enough), [clusters[name] for name in present])
    return markers


def end_to_end(trials: Sequence[tuple[Loaded, dict[str, Array]]]) -> dict[str, Array]:
    """Several trials' markers as one movement. They are sorted, so that their order in the study changes nothing."""
    ordered = [markers for _, markers in sorted(trials, key=lambda each: (each[0].sha256, each[0].trial.start_s))]
    return {name: np.concatenate([markers[name] for markers in ordered]) for name in ordered[0]}


def check_knee_bend(inputs: Inputs, clusters: dict[str, Cluster], markers: dict[str, Array]) -> None:
    """Without a pelvis, a trial's `markers` check the epicondyles, if thigh and shank each have a pose."""
    if inputs.stance.lateral_by_pelvis() is not None or not {"thigh", "shank"} <= clusters.keys():
        return
    try:
        thigh, shank = (fit_poses(clusters[name].reference, markers[name]) for name in ("thigh", "shank"))
    except LabkitError:
        return
    poses = relative_pose(thigh.lab_from_segment, shank.lab_from_segment)
    leg_landmarks.check_knee_bend(inputs, clusters["thigh"], clusters["shank"], poses)
