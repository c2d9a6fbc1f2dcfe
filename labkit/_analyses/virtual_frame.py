"""The `virtual_frame` analysis: joint angles about axes that three points define."""

from dataclasses import replace
from functools import partial

import numpy as np

from labkit._analyses.analysis import Analysis, Computation, Needs
from labkit._analyses.inputs import Inputs, misspelt
from labkit._analyses.segments import Cluster
from labkit._analyses.tracking import track
from labkit._errors import LabkitError, about, listed
from labkit._settings.subject import SubjectSettings
from labkit._settings.virtual import VirtualFrameSettings
from labkit._types import Array, Progress
from labkit.fits import net_rotation, three_marker_frame, virtual_frame
from labkit.poses import invert
from labkit.poses._anatomy import near_gimbal_lock
from labkit.results import Axis, Estimate, VirtualFrameResult
from labkit.results._result import TrialAngles
from labkit.results._track import Track


def _needs(subject: SubjectSettings) -> Needs:
    settings = subject.virtual_frame or VirtualFrameSettings()
    return Needs(
        segments=(settings.proximal, settings.distal),
        landmarks=settings.points,
        trials={"Movement": ("virtual_frame", "trials")},
        options={("virtual_frame",): settings},
    )


def _prepare(inputs: Inputs) -> Computation:
    settings = inputs.settings.virtual_frame or VirtualFrameSettings()
    clusters = inputs.segment(settings.proximal), inputs.segment(settings.distal)
    points = inputs.landmarks(settings.points)
    if missing := [name for name in settings.points if name not in points]:
        others = [name for name in inputs.settings.landmarks if name not in points]
        raise LabkitError(
            f"the point '{missing[0]}' is not set{misspelt(missing[0], others)}. Probe it, or pick a marker."
        )
    sources = {name: inputs.settings.landmarks[name].probe_trial for name in points}
    with about(
        listed(f"{name} ({source.file if source else inputs.standing.name})" for name, source in sources.items())
    ):
        frame = virtual_frame(*points.values())

    trials, _ = inputs.movements("virtual_frame.trials", settings.trials)
    tracks = [track(inputs, loaded, clusters) for loaded in trials]
    if settings.local_frames == "three-marker":
        tracks = [replace(part, poses={c.name: _three_marker_poses(c, part) for c in clusters}) for part in tracks]
    for part in tracks:
        if not np.isfinite(part.relative(settings.proximal, settings.distal)).any():
            raise LabkitError(f"{part.name}: the two segments are never seen together. Choose markers with fewer gaps.")
    return partial(_compute, inputs, settings, points, frame, tracks)


def _three_marker_poses(cluster: Cluster, part: Track) -> Array:
    """The paper's local frame on the first three markers. A body is a frame already."""
    if cluster.body:
        return part.poses[cluster.name]
    standing = three_marker_frame(cluster.reference[:3])
    if np.isnan(standing).any():
        raise LabkitError(f"the first three markers of the {cluster.name} are collinear. List them in another order.")
    return three_marker_frame(part.points[cluster.name][:, :3]) @ invert(standing)


def _compute(
    inputs: Inputs,
    settings: VirtualFrameSettings,
    points: dict[str, Array],
    frame: Array,
    tracks: list[Track],
    _: Progress | None,
) -> VirtualFrameResult:
    poses = [part.relative(settings.proximal, settings.distal) for part in tracks]
    rotations = [net_rotation(frame, relative) for relative in poses]
    angles = []
    for part, relative, rotation in zip(tracks, poses, rotations, strict=True):
        if problem := near_gimbal_lock(invert(frame) @ relative @ frame, "ZYX"):
            inputs.caution("gimbal_lock", f"{part.name}: {problem}. Put the first two points on the main axis.")
        columns = dict(zip(("x_deg", "y_deg", "z_deg"), rotation.xyz_deg.T, strict=True))
        angles.append(TrialAngles(part.name, part.time_s, columns | {"total_deg": rotation.total_deg}, fitted=True))

    values = {}
    for index, name in enumerate("xyz"):
        series = [rotation.xyz_deg[:, index] for rotation in rotations]
        unwrapped = np.concatenate([np.unwrap(angle[np.isfinite(angle)], period=360) for angle in series])
        values[f"{name}_range_deg"] = float(np.ptp(unwrapped))
    values["total_max_deg"] = max(float(np.nanmax(rotation.total_deg)) for rotation in rotations)
    return VirtualFrameResult(
        **inputs.record(
            "virtual_frame",
            {name: Estimate(value) for name, value in values.items()},
            points | {"origin": frame[:3, 3]},
        ),
        axes={name: Axis(frame[:3, 3], frame[:3, index]) for index, name in enumerate("xyz")},
        frame=frame,
        rotations=rotations,
        _angles=angles,
        _tracks=tracks,
    )


ANALYSIS = Analysis("virtual_frame", _needs, _prepare)
