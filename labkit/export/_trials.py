"""A subject's trials, and the points to add to them."""

import itertools
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.leg.result import LegResult
from labkit.export._limb import ExportedLimb
from labkit.export._movements import stretch
from labkit.inputs.files import Loaded
from labkit.poses import fit_poses, transform_points
from labkit.recordings.channels import unprefixed
from labkit.settings.tables import recordings_in

_AXIS_REACH_MM = 50.0
_LONGEST_STEM_BYTES = 180


@dataclass(frozen=True, eq=False)
class Point:
    """A point to add to the trials."""

    segment: str
    """That carries it"""
    position: Array
    """In the standing pose"""
    is_of_the_leg: bool = False
    """Whether it belongs to the whole leg's model, and so follows that model's inverse kinematics in a movement"""


def trials_of(limb: ExportedLimb, *, calibration: bool = True) -> dict[str, Loaded]:
    """The standing trial and every trial of the exported analyses, each under a name for its files.

    Without `calibration`, the trials that a leg was only fitted to are left out.
    """
    inputs, files = limb.inputs, limb.subject.limb.files
    every = [inputs.standing] if inputs.settings.static else []
    for result in limb.results:
        if isinstance(result, GaitResult):
            every += [walk.recorded.loaded for walk in result.walks]
        elif table := getattr(inputs.settings, result.analysis):
            recordings = recordings_in(table if calibration or result.analysis != "leg" else table.apply_to)
            every += map(inputs.load, files.expand(recordings))
    return named(every)


def named(trials: Iterable[Loaded]) -> dict[str, Loaded]:
    """Each trial once, under a name for its files."""
    by_stem: dict[str, Loaded] = {}
    for loaded in {stretch(each.name, each.trial.time_s): each for each in trials}.values():
        stem = re.sub(r'[\\/:*?"<>|\x00-\x1f]|^\.', "_", PurePosixPath(loaded.name).stem)
        stem = stem.encode(errors="replace")[:_LONGEST_STEM_BYTES].decode(errors="ignore")
        by_stem[_unused(stem, "-", {name.casefold() for name in by_stem})] = loaded
    return by_stem


def points_of(limb: ExportedLimb, trials: Mapping[str, Loaded], prefix: str = "") -> dict[str, Point]:
    """The virtual points, the centres, and two points on each axis, under names that no trial has."""
    taken = {unprefixed(name).casefold() for loaded in trials.values() for name in loaded.trial.markers}
    points = {}
    for own_name, point in _points(limb):
        wanted = prefix + own_name
        name = _unused(re.sub(r'[\s":]', "_", wanted), "_", taken)
        if name != wanted:
            limb.inputs.caution("renamed", f"The point {wanted!r} is exported as {name}: its name is taken or unfit.")
        taken.add(name.casefold())
        points[name] = point
    return points


def added_points(limb: ExportedLimb, loaded: Loaded, points: Mapping[str, Point]) -> dict[str, Array]:
    """The paths (frames, 3) of those points whose segments the trial has."""
    of_the_leg = poses_in(limb, loaded, (point.segment for point in points.values() if point.is_of_the_leg))
    of_markers = _marker_poses(limb, loaded, (point.segment for point in points.values() if not point.is_of_the_leg))
    paths = {}
    for name, point in points.items():
        poses = of_the_leg if point.is_of_the_leg else of_markers
        if point.segment in poses:
            paths[name] = transform_points(poses[point.segment], point.position)
    return paths


def poses_in(limb: ExportedLimb, loaded: Loaded, segments: Iterable[str]) -> dict[str, Array]:
    """The poses (frames, 4, 4) of those segments that a trial has.

    In a movement's trial they are the movement's own. Elsewhere a segment follows its markers or, if it has too few,
    the whole leg's model.
    """
    names = set(segments)
    key = stretch(loaded.name, loaded.trial.time_s)
    side = limb.inputs.settings.side
    if key in limb.tracked and side in limb.tracked[key].walks:
        modelled = limb.tracked[key].walks[side].poses
    else:
        modelled = {name: pose for name, pose in _leg_poses(limb, loaded).items() if not _has_own_pose(limb, name)}
    return {name: modelled[name] for name in names & modelled.keys()} | _marker_poses(
        limb, loaded, names - modelled.keys()
    )


def is_standing(limb: ExportedLimb, loaded: Loaded) -> bool:
    standing = limb.inputs.standing
    return stretch(loaded.name, loaded.trial.time_s) == stretch(standing.name, standing.trial.time_s)


def _leg_poses(limb: ExportedLimb, loaded: Loaded) -> Mapping[str, Array]:
    """The poses that the whole leg's result has of the standing trial, or of a trial of its own."""
    key = stretch(loaded.name, loaded.trial.time_s)
    for result in limb.results:
        leg = result.leg if isinstance(result, GaitResult) else result
        if isinstance(leg, LegResult):
            if is_standing(limb, loaded):
                return dict.fromkeys(limb.inputs.settings.segments, np.tile(np.eye(4), (loaded.trial.frames, 1, 1)))
            return next((track.poses for track in leg.tracks if stretch(track.name, track.time_s) == key), {})
    return {}


def _has_own_pose(limb: ExportedLimb, name: str) -> bool:
    segment = limb.inputs.settings.segments.get(name)
    return segment is not None and (segment.body is not None or len(segment.markers or ()) >= 3)


def _marker_poses(limb: ExportedLimb, loaded: Loaded, segments: Iterable[str]) -> dict[str, Array]:
    """Each segment's pose from its own markers, which are screened as for a fit and not filtered."""
    poses = {}
    for name in sorted(set(segments)):
        try:
            cluster = limb.inputs.segment(name)
            if cluster.is_in(loaded.trial):
                poses[name] = fit_poses(cluster.reference, limb.inputs.points(cluster, loaded)).lab_from_segment
        except LabkitError as error:
            limb.inputs.caution("skipped", f"What the {name} carries is not exported. {error}")
    return poses


def _points(limb: ExportedLimb) -> Iterator[tuple[str, Point]]:
    for name, place in limb.virtual_points.items():
        if place.segment is None:
            limb.inputs.caution(
                "skipped",
                f"The virtual point {name} is not exported: no one segment carries it. "
                'Name that, as in segment = "shank".',
            )
        else:
            yield name, Point(place.segment, place.position)
    for feature in filter(limb.accepts, limb.features):
        name = f"{feature.analysis}_{feature.name}"
        is_of_the_leg = feature.analysis == "leg"
        if feature.direction is None:
            yield name, Point(feature.segment, feature.point, is_of_the_leg)
        else:
            reach = _AXIS_REACH_MM * feature.direction
            yield f"{name}_tail", Point(feature.segment, feature.point - reach, is_of_the_leg)
            yield f"{name}_head", Point(feature.segment, feature.point + reach, is_of_the_leg)


def _unused(name: str, separator: str, folded: Container[str]) -> str:
    names = itertools.chain([name], (f"{name}{separator}{number}" for number in itertools.count(2)))
    return next(each for each in names if each.casefold() not in folded)
