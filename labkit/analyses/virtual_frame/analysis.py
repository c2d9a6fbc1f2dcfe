"""The `virtual_frame` analysis: joint angles about axes that three points define."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError, about, listed
from labkit._types import Array, Indices, Progress
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.result import Axis, TrialAngles
from labkit.analyses.virtual_frame.result import VirtualFrameResult
from labkit.analyses.virtual_frame.settings import VirtualFrameSettings
from labkit.engine.uncertainty import propagate
from labkit.fits import net_rotation, three_marker_frame, virtual_frame
from labkit.inputs.inputs import Inputs
from labkit.inputs.measurements import misspelt
from labkit.inputs.segments import Cluster
from labkit.inputs.track import Track
from labkit.inputs.tracking import track
from labkit.poses import cardan_angles, invert
from labkit.poses.anatomy import near_gimbal_lock
from labkit.poses.transforms import make_pose
from labkit.quality.intervals import estimate, region
from labkit.settings.subject import SubjectSettings


def _needs(subject: SubjectSettings) -> Needs:
    settings = subject.table("virtual_frame", VirtualFrameSettings)
    return Needs(
        segments=(settings.proximal, settings.distal),
        landmarks=settings.points,
        trials={"Movement": ("virtual_frame", "trials")},
        options={("virtual_frame",): settings},
    )


def _prepare(inputs: Inputs) -> Computation:
    settings = inputs.settings.table("virtual_frame", VirtualFrameSettings)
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
    trials += [inputs.load(settings.neutral)] if settings.neutral else []
    tracks = [track(inputs, loaded, clusters) for loaded in trials]
    if settings.local_frames == "three-marker":
        tracks = [replace(part, poses={c.name: _three_marker_poses(c, part) for c in clusters}) for part in tracks]
    for part in tracks:
        if not np.isfinite(part.relative(settings.proximal, settings.distal)).any():
            raise LabkitError(f"{part.name}: the two segments are never seen together. Choose markers with fewer gaps.")
    neutral = _mean_pose(tracks.pop().relative(settings.proximal, settings.distal)) if settings.neutral else np.eye(4)
    return partial(_compute, inputs, settings, points, frame, tracks, neutral, clusters[1].own_frame())


def _mean_pose(poses: Array) -> Array:
    found = poses[np.isfinite(poses[:, 0, 0])]
    return make_pose(Rotation.from_matrix(found[:, :3, :3]).mean().as_matrix(), found[:, :3, 3].mean(axis=0))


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
    neutral: Array,
    distal_frame: Array,
    _: Progress | None,
) -> VirtualFrameResult:
    poses = [part.relative(settings.proximal, settings.distal) @ invert(neutral) for part in tracks]
    rotations = [net_rotation(frame, relative) for relative in poses]
    angles = []
    for part, relative, rotation in zip(tracks, poses, rotations, strict=True):
        if problem := near_gimbal_lock(invert(frame) @ relative @ frame, "ZYX"):
            inputs.caution("gimbal_lock", f"{part.name}: {problem}. Put the first two points on the main axis.")
        columns = dict(zip(("x_deg", "y_deg", "z_deg"), rotation.xyz_deg.T, strict=True))
        columns["total_deg"] = rotation.total_deg
        if settings.absolute:  # the paper's ᵛR_B′, before the neutral pose is taken off
            z_y_x = cardan_angles(invert(frame) @ relative @ neutral @ distal_frame, "ZYX")
            columns |= {f"absolute_{axis}_deg": angle for axis, angle in zip("xyz", z_y_x.T[::-1], strict=True)}
        angles.append(TrialAngles(part.name, part.time_s, columns, fitted=True))

    places = np.array(list(points.values()))
    point_covariance = np.diag(np.repeat([inputs.places.found[name].variance for name in points], 3))
    joined = np.concatenate(poses)
    extremes = joined[_extreme_frames(np.concatenate([rotation.xyz_deg for rotation in rotations]))]

    def described(moved: Array) -> Array:
        other = virtual_frame(*moved.reshape(3, 3))
        lows, highs = net_rotation(other, extremes).xyz_deg.reshape(2, 3, 3)
        return np.concatenate([other[:3].T.ravel(), np.diag(highs - lows)])

    every = propagate(described, places.ravel(), point_covariance)
    blocks = [every[start : start + 3, start : start + 3] for start in range(0, 15, 3)]
    regions = {
        name: region(block, is_axis=name != "origin", source="landmarks")
        for name, block in zip([*"xyz", "origin"], blocks, strict=False)
    }
    values = {}
    locked = any(caution.code == "gimbal_lock" for caution in inputs.cautions)  # x and z then spin round freely
    for index, name in enumerate("xyz"):
        series = [angle[np.isfinite(angle)] for angle in (rotation.xyz_deg[:, index] for rotation in rotations)]
        unwrapped = np.concatenate([angle if locked else np.unwrap(angle, period=360) for angle in series])
        variance = blocks[4][index, index] + 4 * _noise_variance(unwrapped)
        values[f"{name}_range_deg"] = estimate(
            float(np.ptp(unwrapped)), variance, "deg", usable=name == "y" or not locked
        )
    totals = np.concatenate([rotation.total_deg[np.isfinite(rotation.total_deg)] for rotation in rotations])
    values["total_max_deg"] = estimate(float(totals.max()), 2 * _noise_variance(totals), "deg")
    return VirtualFrameResult(
        **inputs.record("virtual_frame", values, regions, points | {"origin": frame[:3, 3]}),
        view_axes=np.array([frame[:3, 0], -frame[:3, 2], frame[:3, 1]]),
        axes={name: Axis(frame[:3, 3], frame[:3, index]) for index, name in enumerate("xyz")},
        frame=frame,
        rotations=rotations,
        trial_angles=angles,
        tracks=tracks,
    )


def _extreme_frames(angles: Array) -> Indices:
    """The frames of each angle's least value, then those of its greatest."""
    return np.concatenate([np.nanargmin(angles, axis=0), np.nanargmax(angles, axis=0)])


def _noise_variance(angle: Array) -> float:
    """An angle's noise, from its second differences. It pushes both extremes of a range outward."""
    noise = 1.48 * np.median(np.abs(np.diff(angle, 2))) / np.sqrt(6) if len(angle) > 2 else 0.0
    return float(noise**2)


ANALYSIS = Analysis("virtual_frame", VirtualFrameSettings, _needs, _prepare)
