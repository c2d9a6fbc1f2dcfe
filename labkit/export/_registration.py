"""Where the model's bodies were in the standing trial.

The standing pose is not the model's default pose, so each body is found by itself, from its own markers.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.export.opensim.leg import ROLES, Leg
from labkit.export.opensim.model import Marker, Model, body_name
from labkit.inputs.inputs import Inputs
from labkit.poses import fit_poses, invert, standing_reference, transform_points
from labkit.poses.rigid import check_cluster
from labkit.recordings.trial import visible

DOUBTFUL_RESIDUAL_MM = 2.0
_LARGEST_RESIDUAL_MM = 10.0
_LEAST_WIDTH_MM = 5.0
"""The RMS distance of the markers from their best line. At this width, 1 mm at a marker is about 5° about that line."""


class MisfitError(LabkitError):
    """The model's markers are not where the standing trial has them."""


class FixedMarkersError(LabkitError):
    """A body can only be found by markers that the Scale tool did not adjust, and they do not fit."""


@dataclass(frozen=True, eq=False)
class Registration:
    body: str
    markers: tuple[str, ...]
    in_body: Array
    """(markers, 3), as the model has them"""
    lab_from_body: Array
    residual_mm: float
    """The RMS distance between the model's markers and the standing trial's"""

    @property
    def body_from_lab(self) -> Array:
        return invert(self.lab_from_body)


class Registrar:
    """Registers the bodies of one leg. A model's marker may also have the name of a virtual point."""

    def __init__(self, leg: Leg, inputs: Inputs, virtual_points: Mapping[str, Array]) -> None:
        self._model, self._inputs = leg.model, inputs
        self._apart = [joint for role in ROLES if (joint := leg.find(role)) and joint.coordinates]
        standing = inputs.standing.trial
        self._measured = {name: np.tile(point, (standing.frames, 1)) for name, point in virtual_points.items()}
        for marker in leg.model.markers:
            if marker.name in standing.markers and visible(standing.markers[marker.name]).any():
                self._measured[marker.name] = standing.markers[marker.name]

    def register(self, body: str, segment: str) -> Registration:
        """The pose of the body that one of the study's segments stands for."""
        poses = self._model.rigid_with(body, self._apart)
        own = [marker for marker in self._model.markers if marker.body in poses]
        self._check_segment(body, segment, own)
        shared = [marker for marker in own if marker.name in self._measured]
        if len(shared) < 3:
            lacking = listed(marker.name for marker in own if marker not in shared)
            raise LabkitError(
                f"{body_name(body)} shares {len(shared)} of its {len(own)} markers with {self._inputs.standing.name}"
                f"{f' (not {lacking})' if lacking else ''}, and three are needed to find it there. "
                "Use the scaled model with its markers, under the names that the trial has."
            )
        places = {marker: transform_points(poses[marker.body], marker.position) for marker in shared}
        adjusted = {marker: place for marker, place in places.items() if not marker.fixed}
        return self._fit(body, adjusted if _spans_a_plane(adjusted) else places)

    def _fit(self, body: str, places: Mapping[Marker, Array]) -> Registration:
        names, in_body = tuple(marker.name for marker in places), np.array(list(places.values()))
        if not _spans_a_plane(places):
            raise LabkitError(
                f"the markers of {body_name(body)} ({listed(names)}) are nearly collinear, so its turn about their "
                "line is not known. Give the model a marker well off that line."
            )
        measured = standing_reference(np.stack([self._measured[name] for name in names], axis=1))
        pose = fit_poses(in_body, measured[None]).lab_from_segment[0]
        misses = np.linalg.norm(transform_points(pose, in_body) - measured, axis=1)
        residual = float(np.sqrt(np.mean(misses**2)))
        if residual > _LARGEST_RESIDUAL_MM:
            raise (FixedMarkersError if any(marker.fixed for marker in places) else MisfitError)(
                f"the markers of {body_name(body)} miss those of {self._inputs.standing.name} by {residual:.1f} mm RMS "
                f"({names[misses.argmax()]} by {misses.max():.1f} mm), and {_LARGEST_RESIDUAL_MM:g} mm is the limit. "
                f"{remedy(self._model, names)}"
            )
        return Registration(body, names, in_body, pose, residual)

    def _check_segment(self, body: str, segment: str, own: list[Marker]) -> None:
        """A wrong side, or a joint that runs from distal to proximal, shows in where the segment's markers are."""
        markers, settings = self._inputs.standing.trial.markers, self._inputs.settings.segments.get(segment)
        tracking = {markers.resolve(name) for name in (settings and settings.markers) or () if name in markers}
        found = [
            each for each in self._model.markers if each.name in markers and markers.resolve(each.name) in tracking
        ]
        if found and not set(found) & set(own):
            raise LabkitError(
                f"the model has the markers of the {segment} on {body_name(found[0].body)}, where "
                f"{body_name(body)} was expected. Check the side."
            )


def remedy(model: Model, names: Collection[str]) -> str:
    """What to do if these markers of the model miss the standing trial's."""
    if fixed := [marker.name for marker in model.markers if marker.name in names and marker.fixed]:
        return f"Scaling does not adjust fixed markers: set <fixed> to false for {listed(fixed)}, and scale again."
    return "Use this person's model, scaled with 'Adjust Model Markers' on this standing trial."


def _spans_a_plane(places: Mapping[Marker, Array]) -> bool:
    try:
        points = check_cluster(list(places.values()))
    except LabkitError:
        return False
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(np.linalg.norm(extents[1:]) / np.sqrt(len(points)) >= _LEAST_WIDTH_MM)
