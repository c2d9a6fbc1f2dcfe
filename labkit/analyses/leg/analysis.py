"""The `leg` analysis: from a subject's settings to all joints of the leg."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labkit._types import Array, Progress
from labkit.analyses.analysis import Analysis, Computation, Needs
from labkit.analyses.leg import checks, ordinary
from labkit.analyses.leg.advice import advise
from labkit.analyses.leg.estimates import diagnostics, joint_regions, joint_values, without_intervals
from labkit.analyses.leg.known_joints import imaged_joints, key_points
from labkit.analyses.leg.markers import LANDMARKS, check_knee_bend, end_to_end, leg_clusters, markers_in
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
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Direction

_Trial = tuple[Loaded, dict[str, Array]]


@dataclass(frozen=True, eq=False)
class _Prepared:
    fit: Callable[..., LegFit]
    by_prior: LegFit
    """The leg without any movement"""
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
        forward=_forward(inputs),
        marker_diameter_mm=MARKER_DIAMETER_MM if diameter is None else diameter,
        probed=[name for name in landmarks if inputs.settings.landmarks[name].is_virtual],
        knee_width_mm=inputs.measure("knee_width_mm"),
        ankle_width_mm=inputs.measure("ankle_width_mm"),
        least_skin_mm=inputs.settings.least_skin_mm,
        imaged=key_points(inputs, clusters) | imaged_joints(inputs, settings),
        has_standing=inputs.has_standing,
    )
    by_prior = fit({})
    assumed = checks.check_setup(inputs, by_prior, diameter)

    fitted: list[Loaded] = []
    applied: list[Loaded] = []
    if settings.trials:
        fitted, applied = inputs.movements("leg.trials", settings.trials, settings.apply_to)
    elif settings.apply_to:
        applied, _ = inputs.movements("leg.apply_to", settings.apply_to)
    if inputs.markerless:  # a fit would only find that system's own model again
        fitted, applied = [], [*fitted, *applied]
    groups = [[(loaded, markers_in(inputs, clusters, loaded)) for loaded in group] for group in (fitted, applied)]
    for _, markers in groups[0]:
        check_knee_bend(inputs, clusters, markers)
    return partial(_compute, inputs, _Prepared(fit, by_prior, clusters, landmarks, assumed, *groups))


def _forward(inputs: Inputs) -> Direction | Array | None:
    """The study's own, or else that of a pelvis of key points."""
    if inputs.settings.forward is None and inputs.markerless:
        return inputs.facing()
    return inputs.settings.forward


def _landmarks(inputs: Inputs, clusters: dict[str, Cluster]) -> dict[str, Array]:
    """The landmarks that are set, checked against each other."""
    if pelvic := leg_landmarks.pelvic_points(inputs):
        leg_landmarks.check_side(inputs, pelvis_frame(*pelvic), list(clusters.values())[-1].reference.mean(axis=0))
    for names in (leg_landmarks.EPICONDYLES, leg_landmarks.MALLEOLI):
        leg_landmarks.pair(inputs, names)
    return inputs.landmarks(LANDMARKS)


def _compute(inputs: Inputs, prepared: _Prepared, progress: Progress | None) -> LegResult:
    remarks: list[str] = []
    if prepared.fitted:
        fit = prepared.fit(end_to_end(prepared.fitted), progress=progress)
    else:
        fit, remarks = ordinary.fit_without_calibration(inputs, prepared.clusters, prepared.fit, prepared.by_prior)
    checks.check_fit(inputs, fit, moved=bool(prepared.fitted))

    trials, count = [*prepared.fitted, *prepared.applied], len(prepared.fitted)
    motions = [fit.track(markers) for _, markers in trials]
    angles, tracks = [], []
    for index, ((loaded, markers), motion) in enumerate(zip(trials, motions, strict=True)):
        angles.append(TrialAngles(loaded.name, loaded.trial.time_s, motion.angles, fitted=index < count))
        tracks.append(Track(loaded.name, loaded.trial.time_s, markers, motion.poses))

    values, regions = joint_values(fit), joint_regions(inputs, fit)
    if inputs.markerless:
        values, regions = without_intervals(values), {}
    values |= diagnostics(fit, motions[:count], prepared.clusters)
    forward, up, lateral = fit.anatomy.standing.leg_from_lab
    fields = inputs.record("leg", values, regions, fit.points)
    fields["standing_landmarks"] = prepared.landmarks
    return LegResult(
        **fields,
        axes={name: Axis(*axis) for name, axis in fit.axes.items()},
        fit=fit,
        assumed=(*prepared.assumed, *remarks),
        _advice={} if inputs.markerless else advise(fit, angles[:count]),
        trial_angles=angles,
        tracks=tracks,
        view_axes=np.array([rightward(inputs.side) * lateral, forward, up]),
    )


ANALYSIS = Analysis("leg", LegSettings, _needs, _prepare, borrows=ordinary.borrowed_trials)
