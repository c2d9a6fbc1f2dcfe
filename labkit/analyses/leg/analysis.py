"""The `leg` analysis: from a subject's settings to all joints of the leg."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labkit._types import Array, Progress
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.leg import checks
from labkit.analyses.leg.advice import advise
from labkit.analyses.leg.markers import LANDMARKS, check_knee_bend, leg_clusters, markers_in
from labkit.analyses.leg.result import LegResult
from labkit.analyses.leg.settings import LegSettings
from labkit.analyses.result import Axis, TrialAngles
from labkit.body.model import SEGMENTS
from labkit.body.standing import MARKER_DIAMETER_MM
from labkit.fits import LegFit, fit_leg
from labkit.inputs import leg_landmarks
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.inputs.track import Track
from labkit.poses import pelvis_frame
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import angle_between_lines
from labkit.quality.intervals import Estimate, Region, Source, deciding_source, estimate, region
from labkit.settings.subject import SubjectSettings

_ALONG_THE_AXIS_MM = {"landmarks": 1.0, "width": 4.0, "guess": 30.0}
"""The SD of that place, beyond the landmarks' own."""
_Trial = tuple[Loaded, dict[str, Array]]


@dataclass(frozen=True, eq=False)
class _Prepared:
    fit: Callable[..., LegFit]
    clusters: dict[str, Cluster]
    landmarks: dict[str, Array]
    assumed: list[str]
    fitted: list[_Trial]
    applied: list[_Trial]


def _needs(subject: SubjectSettings) -> Needs:
    return Needs(
        segments=SEGMENTS,
        landmarks=LANDMARKS,
        trials={"Movements": ("leg", "trials"), "Apply to": ("leg", "apply_to")},
        options={},
    )


def _prepare(inputs: Inputs) -> Computation:
    settings = inputs.settings.table("leg", LegSettings)
    clusters = leg_clusters(inputs)
    landmarks = _landmarks(inputs, clusters)
    top, *_, bottom = clusters.values()
    diameter = inputs.measure("marker_diameter_mm")
    fit = partial(
        fit_leg,
        standing={name: cluster.reference for name, cluster in clusters.items()},
        landmarks=landmarks,
        side=inputs.side,
        up=inputs.up(top, bottom),
        forward=inputs.settings.forward,
        marker_diameter_mm=MARKER_DIAMETER_MM if diameter is None else diameter,
        probed=[name for name in landmarks if inputs.settings.landmarks[name].is_virtual],
        knee_width_mm=inputs.measure("knee_width_mm"),
        ankle_width_mm=inputs.measure("ankle_width_mm"),
        least_skin_mm=inputs.settings.least_skin_mm,
    )
    assumed = checks.check_setup(inputs, fit({}), diameter)
    fitted, applied = (
        inputs.movements("leg.trials", settings.trials, settings.apply_to) if settings.trials else ([], [])
    )
    if settings.apply_to and not settings.trials:
        applied, _ = inputs.movements("leg.apply_to", settings.apply_to)
    groups = [[(loaded, markers_in(inputs, clusters, loaded)) for loaded in group] for group in (fitted, applied)]
    for _, markers in groups[0]:
        check_knee_bend(inputs, clusters, markers)
    return partial(_compute, inputs, _Prepared(fit, clusters, landmarks, assumed, *groups))


def _landmarks(inputs: Inputs, clusters: dict[str, Cluster]) -> dict[str, Array]:
    """The landmarks that are set, checked against each other."""
    if pelvic := leg_landmarks.pelvic_points(inputs):
        leg_landmarks.check_side(inputs, pelvis_frame(*pelvic), list(clusters.values())[-1].reference.mean(axis=0))
    for names in (leg_landmarks.EPICONDYLES, leg_landmarks.MALLEOLI):
        leg_landmarks.pair(inputs, names)
    return inputs.landmarks(LANDMARKS)


def _compute(inputs: Inputs, prepared: _Prepared, progress: Progress | None) -> LegResult:
    # In an order of their own, so that the order in the study file makes no difference.
    ordered = [markers for _, markers in sorted(prepared.fitted, key=lambda t: (t[0].sha256, t[0].trial.start_s))]
    joined = {name: np.concatenate([markers[name] for markers in ordered]) for name in prepared.clusters if ordered}
    fit = prepared.fit(joined, progress=progress)
    checks.check_fit(inputs, fit, moved=bool(ordered))

    trials = [*prepared.fitted, *prepared.applied]
    motions = [fit.track(markers) for _, markers in trials]
    angles, tracks = [], []
    for index, ((loaded, markers), motion) in enumerate(zip(trials, motions, strict=True)):
        angles.append(TrialAngles(loaded.name, loaded.trial.time_s, motion.angles, index < len(prepared.fitted)))
        tracks.append(Track(loaded.name, loaded.trial.time_s, markers, motion.poses))
    regions = _regions(inputs, fit)
    errors = np.concatenate([[np.nan], *(motion.error_mm for motion in motions[: len(ordered)])])
    values = _values(fit, errors[np.isfinite(errors)], prepared.clusters)
    advice = advise(fit, angles[: len(ordered)])
    forward, up, lateral = fit.anatomy.standing.leg_from_lab
    fields = inputs.record("leg", values, regions, fit.points)
    fields["standing_landmarks"] = prepared.landmarks
    return LegResult(
        **fields,
        axes={name: Axis(*axis) for name, axis in fit.axes.items()},
        fit=fit,
        assumed=tuple(prepared.assumed),
        _advice=advice,
        trial_angles=angles,
        tracks=tracks,
        view_axes=np.array([rightward(inputs.side) * lateral, forward, up]),
    )


def _regions(inputs: Inputs, fit: LegFit) -> dict[str, Region]:
    """Only the landmarks place a hinge's centre along its axis."""
    regions = {}
    hinges = {
        "knee_centre": ("knee", leg_landmarks.EPICONDYLES),
        "ankle_centre": ("talocrural", leg_landmarks.MALLEOLI),
    }
    for name in fit.points:
        covariance = fit.covariances[name]
        if name in hinges:
            axis, pair = fit.axes[hinges[name][0]][1], hinges[name][1]
            source = fit.anatomy.standing.joints[name.removesuffix("_centre")].source
            variance = leg_landmarks.midpoint_variance(inputs, pair) + _ALONG_THE_AXIS_MM[source] ** 2
            covariance = covariance + variance * np.outer(axis, axis)
        regions[name] = region(covariance, is_axis=False, source=_source(fit, name))
    return regions | {name: region(fit.covariances[name], is_axis=True, source=_source(fit, name)) for name in fit.axes}


def _source(fit: LegFit, name: str) -> Source:
    share = fit.movement_share(name)
    prior: Source = "population" if name.startswith(("subtalar", "axis_gap", "knee_axis_tilt")) else "landmarks"
    return deciding_source({"movement": share, prior: 1 - share})


def _values(fit: LegFit, errors_mm: Array, clusters: dict[str, Cluster]) -> dict[str, Estimate]:
    alone = fit.landmarks_alone
    values = {
        name: estimate(value, fit.covariances[name].item(), name.rpartition("_")[2], source=_source(fit, name))
        for name, value in fit.values.items()
    }
    others = {"fit_error_mm": float(np.sqrt(np.mean(errors_mm**2))) if len(errors_mm) else np.nan}
    for name in (*fit.points, *fit.axes):
        stem = name if name in fit.points else f"{name}_axis"
        others[f"{stem}_movement_share"] = fit.movement_share(name)
        if name in fit.points:
            others[f"{stem}_from_landmarks_mm"] = float(np.linalg.norm(fit.points[name] - alone.points[name]))
        else:
            others[f"{stem}_from_landmarks_deg"] = angle_between_lines(fit.axes[name][1], alone.axes[name][1])
    others |= {f"{segment}_skin_at_{joint}_mm": size for (segment, joint), size in fit.skin_mm.items()}
    for name in ("shank", "foot"):
        if "subtalar" in fit.axes and name in clusters:
            others[f"{name}_rigidity_mm"] = np.nan if clusters[name].body else fit.rigidity_mm(name)
    return values | {name: Estimate(value) for name, value in others.items()}


ANALYSIS = Analysis("leg", LegSettings, _needs, _prepare)
