"""The study's probe: where its tip is, in a trial."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError, about
from labkit._types import Array
from labkit.fits import Touch, find_touches, pivot_calibration, three_marker_frame, tip_in_segment
from labkit.inputs.files import Loaded
from labkit.inputs.segments import Cluster
from labkit.poses import fit_poses, invert, transform_points
from labkit.poses.rigid import check_cluster
from labkit.recordings import Trial
from labkit.settings.landmarks import ProbeSettings
from labkit.settings.tables import Recording

_REACH_MM = 600.0
"""A tip that rests further than this from a segment's markers is lying somewhere else."""
_MOST_MISFIT_MM = 5.0


@dataclass(frozen=True, eq=False)
class Probe:
    settings: ProbeSettings
    poses: Callable[[Trial], Array]
    tip: Array
    pivot_residual_mm: float | None = None

    def path_on(self, segment: Cluster, points: Array, trial: Trial) -> Array:
        """The tip (frames, 3) in the frame of a segment whose points in the trial are given."""
        with about("probe"):
            probe = self.poses(trial)
        if not np.isfinite(probe).any():
            raise LabkitError(
                "the probe is hidden throughout. Probe again with three of its markers facing the cameras."
            )
        path = tip_in_segment(fit_poses(segment.reference, points).lab_from_segment, probe, self.tip)
        if not np.isfinite(path).any():
            raise LabkitError(
                f"the {segment.name} is hidden whenever the probe is seen. Probe again without covering it."
            )
        return path

    def touches(self, segment: Cluster, path: Array, trial: Trial) -> list[Touch]:
        options = self.settings.model_dump(include={"still_mm", "hold_s"})
        found = find_touches(path, trial.rate, start_s=trial.start_s, **options)
        return [touch for touch in found if np.linalg.norm(touch.position - segment.reference.mean(axis=0)) < _REACH_MM]


def make_probe(settings: ProbeSettings | None, load: Callable[[Recording], Loaded]) -> Probe:
    if settings is None:
        raise LabkitError("there is no probe. Describe it in a probe table: its geometry, or its markers and tip.")
    if settings.geometry is not None:
        with about("probe"):
            shape = check_cluster(list(settings.geometry.values()))
        return Probe(settings, _by_least_squares(Cluster("probe", shape, tuple(settings.geometry))), np.zeros(3))

    names = settings.markers or ()

    def poses(trial: Trial) -> Array:
        if settings.body is not None:
            return trial.bodies[settings.body]
        return three_marker_frame(np.stack([trial.markers[name] for name in names[:3]], axis=1))

    if settings.pivot_trial is None:
        return Probe(settings, poses, np.array(settings.tip))
    loaded = load(settings.pivot_trial)
    with about(f"{loaded.name}: probe"):
        follow: Callable[[Trial], Array] = poses
        if names:  # the pivot trial also gives the probe's shape, so that every marker helps
            markers = np.stack([loaded.trial.markers[name] for name in names], axis=1)
            follow = _by_least_squares(Cluster("probe", _mean_shape(markers), names))
        pivot = pivot_calibration(follow(loaded.trial))
    return Probe(settings, follow, pivot.tip, pivot.residual_mm)


def _by_least_squares(cluster: Cluster) -> Callable[[Trial], Array]:
    def poses(trial: Trial) -> Array:
        found = fit_poses(cluster.reference, cluster.points(trial))
        if found.found.any() and (misfit := np.nanmedian(found.error_mm)) > _MOST_MISFIT_MM:
            raise LabkitError(
                f"its markers miss its shape by {misfit:.0f} mm. Check their names, and that the geometry is in mm."
            )
        return found.lab_from_segment

    return poses


def _mean_shape(markers: Array) -> Array:
    whole = markers[np.isfinite(markers).all(axis=(1, 2))]
    if not len(whole):
        raise LabkitError("its markers are never all seen at once. Record the pivot again, facing the cameras.")
    return transform_points(invert(fit_poses(whole[0], whole).lab_from_segment), whole).mean(axis=0)
