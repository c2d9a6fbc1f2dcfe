"""A fitted leg's values and confidence regions, each with its source."""

from collections.abc import Mapping, Sequence

import numpy as np

from labkit._types import Array
from labkit.body.priors import CENTRES, HINGES
from labkit.engine.soft_tissue import LEAST_SKIN_MM
from labkit.fits import LegFit, LegMotion
from labkit.inputs import leg_landmarks
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.poses.transforms import angle_between_lines
from labkit.quality.intervals import Estimate, Region, deciding_source, estimate, region

_PAIRS = {"knee": leg_landmarks.EPICONDYLES, "ankle": leg_landmarks.MALLEOLI}
ALONG_THE_AXIS_SD = {"knee": 4.8, "ankle": 2.0}
"""In mm, of a hinge's centre about the middle of its two landmarks, over which the tissue is not equally thick."""
_BY_A_WIDTH_SD = {"measured": 4.0, "assumed": 8.0}
_GUESS_SD = 30.0


def joint_values(fit: LegFit) -> dict[str, Estimate]:
    """The clinical values with their intervals."""
    values = {}
    for name, value in fit.values.items():
        unit, source = name.rpartition("_")[2], deciding_source(fit.shares(name))
        values[name] = estimate(value, fit.covariances[name].item(), unit, source=source)
    return values


def joint_regions(inputs: Inputs, fit: LegFit) -> dict[str, Region]:
    """The ellipsoid of each centre and the cone of each axis."""
    regions = {}
    for name in (*fit.points, *fit.axes):
        covariance = fit.covariances[name]
        if CENTRES.get(name) in HINGES:
            covariance = covariance + _along_the_axis(inputs, fit, CENTRES[name])
        regions[name] = region(covariance, is_axis=name in fit.axes, source=deciding_source(fit.shares(name)))
    return regions


def _along_the_axis(inputs: Inputs, fit: LegFit, joint: str) -> Array:
    """The covariance of a hinge's centre along its axis, which no movement can tell."""
    standing = fit.anatomy.standing
    marked = standing.joints[joint]
    by_tissue = standing.size * ALONG_THE_AXIS_SD[joint]
    by_tissue *= min(inputs.settings.least_skin_mm / LEAST_SKIN_MM, 1)  # data that are taken as clean have none
    variance = leg_landmarks.midpoint_variance(inputs, _PAIRS[joint]) + by_tissue**2
    if f"{joint}_centre" in fit.imaged:
        variance = fit.imaged[f"{joint}_centre"] ** 2
    elif marked.source == "width":
        width = "assumed" if inputs.measure(f"{joint}_width_mm") is None else "measured"
        variance += (standing.size * _BY_A_WIDTH_SD[width]) ** 2
    elif marked.source == "guess":
        variance += (_GUESS_SD if marked.scatter_mm is None else marked.scatter_mm[2]) ** 2
    if f"{joint}_centre" not in fit.imaged:
        # An error across the true axis has a part along the fitted one: the product of two errors.
        variance += np.trace(fit.covariances[f"{joint}_centre"] @ fit.covariances[HINGES[joint]])
    _, axis = fit.axes[HINGES[joint]]
    return variance * np.outer(axis, axis)


def without_intervals(values: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """The values of a markerless system, whose key points stand in for the landmarks."""
    return {
        name: Estimate(each.value, source="population" if each.source == "population" else "landmarks")
        for name, each in values.items()
    }


def diagnostics(fit: LegFit, fitted: Sequence[LegMotion], clusters: Mapping[str, Cluster]) -> dict[str, Estimate]:
    """The fit error, what the movement changed, and the soft-tissue artefact that was allowed for."""
    errors = np.concatenate([np.empty(0), *(motion.error_mm for motion in fitted)])
    errors = errors[np.isfinite(errors)]
    found = {"fit_error_mm": float(np.sqrt(np.mean(errors**2))) if len(errors) else np.nan}
    alone = fit.landmarks_alone
    for name, place in fit.points.items():
        found[f"{name}_movement_share"] = fit.movement_share(name)
        found[f"{name}_from_landmarks_mm"] = float(np.linalg.norm(place - alone.points[name]))
    for name, (_, direction) in fit.axes.items():
        found[f"{name}_axis_movement_share"] = fit.movement_share(name)
        found[f"{name}_axis_from_landmarks_deg"] = angle_between_lines(direction, alone.axes[name][1])
    found |= {f"{segment}_skin_at_{joint}_mm": size for (segment, joint), size in fit.skin_mm.items()}
    for name in ("shank", "foot"):
        if "subtalar" in fit.axes and name in clusters:
            found[f"{name}_rigidity_mm"] = np.nan if clusters[name].body else fit.rigidity_mm(name)
    return {name: Estimate(value) for name, value in found.items()}
