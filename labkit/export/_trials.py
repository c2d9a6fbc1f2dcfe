"""A subject's trials, and the points to add to them."""

import itertools
import re
from collections.abc import Container, Iterator, Mapping
from pathlib import PurePosixPath

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.export._limb import ExportedLimb
from labkit.inputs.files import Loaded
from labkit.poses import fit_poses, transform_points
from labkit.recordings import Trial
from labkit.recordings.channels import unprefixed
from labkit.settings.tables import recordings_in

_AXIS_REACH_MM = 50.0
_LONGEST_STEM_BYTES = 180

Stretch = tuple[str, float, int]
"""What tells trials apart: the file, the first frame's time and the number of frames."""
Points = Mapping[str, tuple[str, Array]]
"""By name: the segment that carries a point, and its position in the standing pose."""


def stretch(name: str, time_s: Array) -> Stretch:
    return name, float(time_s[0]), len(time_s)


def trials_of(limb: ExportedLimb) -> dict[str, Loaded]:
    """The standing trial and every trial of the exported analyses, each under a name for its files."""
    inputs = limb.inputs
    tables = tuple(getattr(inputs.settings, result.analysis) for result in limb.results)
    every = [inputs.standing, *map(inputs.load, limb.subject.limb.files.expand(recordings_in(tables)))]
    named: dict[str, Loaded] = {}
    for loaded in {stretch(each.name, each.trial.time_s): each for each in every}.values():
        stem = re.sub(r'[\\/:*?"<>|\x00-\x1f]|^\.', "_", PurePosixPath(loaded.name).stem)
        stem = stem.encode(errors="replace")[:_LONGEST_STEM_BYTES].decode(errors="ignore")
        named[_unused(stem, "-", {name.casefold() for name in named})] = loaded
    return named


def points_of(limb: ExportedLimb, trials: Mapping[str, Loaded]) -> Points:
    """The virtual points, the centres, and two points on each axis, under names that no trial has."""
    taken = {unprefixed(name).casefold() for loaded in trials.values() for name in loaded.trial.markers}
    points = {}
    for wanted, segment, position in _points(limb):
        name = _unused(re.sub(r'[\s":]', "_", wanted), "_", taken)
        if name != wanted:
            limb.inputs.caution("renamed", f"The point {wanted!r} is exported as {name}: its name is taken or unfit.")
        taken.add(name.casefold())
        points[name] = segment, position
    return points


def poses_in(limb: ExportedLimb, loaded: Loaded, segments: set[str]) -> dict[str, Array]:
    """The poses of those segments that a trial has, screened as for a fit and not filtered."""
    poses = {}
    for name in sorted(segments):
        try:
            cluster = limb.inputs.segment(name)
            if cluster.is_in(loaded.trial):
                poses[name] = fit_poses(cluster.reference, limb.inputs.points(cluster, loaded)).lab_from_segment
        except LabkitError as error:
            limb.inputs.caution("skipped", f"What the {name} carries is not exported. {error}")
    return poses


def with_points(trial: Trial, points: Points, poses: Mapping[str, Array]) -> Trial:
    added = {name: transform_points(poses[on], position) for name, (on, position) in points.items() if on in poses}
    return trial.replace(markers={**trial.markers, **added})


def _points(limb: ExportedLimb) -> Iterator[tuple[str, str, Array]]:
    for name, place in limb.virtual_points.items():
        if place.segment is None:
            limb.inputs.caution(
                "skipped",
                f"The virtual point {name} is not exported: no one segment carries it. "
                'Name that, as in segment = "shank".',
            )
        else:
            yield name, place.segment, place.position
    for feature in filter(limb.accepts, limb.features):
        name = f"{feature.analysis}_{feature.name}"
        if feature.direction is None:
            yield name, feature.segment, feature.point
        else:
            ends = feature.point + np.outer([-_AXIS_REACH_MM, _AXIS_REACH_MM], feature.direction)
            yield f"{name}_tail", feature.segment, ends[0]
            yield f"{name}_head", feature.segment, ends[1]


def _unused(name: str, separator: str, folded: Container[str]) -> str:
    names = itertools.chain([name], (f"{name}{separator}{number}" for number in itertools.count(2)))
    return next(each for each in names if each.casefold() not in folded)
