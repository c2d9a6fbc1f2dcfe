"""Joints that are not left to the landmarks: those from imaging, and the key points of a markerless system."""

from collections.abc import Mapping

import numpy as np

from labkit._errors import about
from labkit._types import Array
from labkit.analyses.leg.settings import ImagedAxis, ImagedCentre, LegSettings
from labkit.body.model import joints_between
from labkit.body.priors import CENTRES, Imaged
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster, seen_in

_EXACT_MM = 0.01


def imaged_joints(inputs: Inputs, settings: LegSettings) -> dict[str, Imaged]:
    """The `imaged` table, as `fit_leg` takes it."""
    joints: dict[str, Imaged] = {}
    for name, given in settings.imaged or ():
        with about(f"imaged.{name}"):
            if isinstance(given, ImagedCentre):
                position = _place(inputs, given.position) if isinstance(given.position, str) else given.position
                joints[name] = position, given.sd_mm
            elif isinstance(given, ImagedAxis) and len(given.direction) == 2:
                first, second = (_place(inputs, end) for end in given.direction)
                joints[name] = first - second, given.sd_deg
            elif isinstance(given, ImagedAxis):
                joints[name] = given.direction, given.sd_deg
    return joints


def key_points(inputs: Inputs, clusters: Mapping[str, Cluster]) -> dict[str, Imaged]:
    """A markerless system's joint centres, which are taken as they are."""
    if not inputs.markerless:
        return {}
    joints = joints_between(clusters)
    return {name: (place, _EXACT_MM) for name, place in inputs.key_points().items() if CENTRES[name] in joints}


def _place(inputs: Inputs, name: str) -> Array:
    """A landmark or, failing that, a marker of the standing trial."""
    landmark = inputs.landmark(name)
    return np.nanmean(seen_in(inputs.standing.trial, name), axis=0) if landmark is None else landmark
