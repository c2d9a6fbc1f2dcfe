"""The values of a model's coordinates that make its leg follow the tracked segments."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.analyses.functional.settings import FunctionalSettings
from labkit.engine.markers import MarkerProblem
from labkit.engine.model import Body
from labkit.engine.model import Model as Tree
from labkit.export._limb import ExportedLimb
from labkit.export._personalise import registrar_for
from labkit.export._registration import Registration
from labkit.export.opensim.joints import Joint
from labkit.export.opensim.leg import ROLES, Leg
from labkit.export.opensim.model import Model
from labkit.poses import relative_pose, transform_points

_MOST_COORDINATES = 5
_GRID_DEG = np.arange(-120, 121, 30)
_STARTS_ACROSS_TWO_JOINTS = 4
_TIE_MM2 = 3e-4
"""What a squared degree from the default pose counts for, between fits from several starts."""
_SEGMENTS = ("pelvis", "thigh", "shank", "foot")
_LINKS = {*itertools.pairwise(_SEGMENTS), ("pelvis", "shank")}


@dataclass(frozen=True, eq=False)
class Motion:
    columns: dict[str, Array]
    """By coordinate, in degrees, NaN in gaps"""
    misses_mm: dict[str, float]
    """By distal segment: how far the posed model's markers are from the tracked ones, RMS"""


@dataclass(frozen=True, eq=False)
class _Link:
    """The joints between two tracked segments."""

    proximal: str
    distal: str
    joints: list[Joint]
    free: list[str]
    markers: Array
    """The model's, in the distal body"""


class InverseKinematics:
    """Poses a leg below its topmost tracked segment, so that the markers of the others fit best."""

    def __init__(self, model: Model, limb: ExportedLimb) -> None:
        self._leg, self._limb = Leg(model, limb.inputs.side), limb
        hip, knee, talocrural, subtalar = map(self._leg.find, ROLES)
        ends = {
            "pelvis": hip and hip.parent,
            "thigh": (hip and hip.child) or (knee and knee.parent),
            "shank": (talocrural and talocrural.parent) or (knee and knee.child),
            "foot": (subtalar and subtalar.child) or (talocrural and talocrural.child),
        }
        self.segments = _names_in_the_study(limb)
        self._bodies: dict[str, Registration] = {}
        registrar = registrar_for(self._leg, limb)
        for segment, name in self.segments.items():
            try:
                if end := ends[segment]:
                    self._bodies[segment] = registrar.register(end.body, name)
            except LabkitError as error:
                limb.inputs.caution("motion", f"The model's motions do without the {name}: {error}")

    def follow(self, poses: Mapping[str, Array]) -> Motion:
        """`poses` are the study's segments in the laboratory, (frames, 4, 4), the identity while standing."""
        bodies = {
            segment: pose @ body.lab_from_body
            for segment, body in self._bodies.items()
            if (pose := poses.get(self.segments[segment])) is not None and np.isfinite(pose).any()
        }
        links = [self._link(*ends) for ends in itertools.pairwise(bodies)]
        motion = Motion({}, {})
        for usable, group in itertools.groupby(links, key=lambda link: bool(link.free)):
            run = list(group)
            every = [bodies[run[0].proximal], *(bodies[link.distal] for link in run)]
            found = np.isfinite(sum(pose[:, 0, 0] for pose in every))
            if not usable or not found.any():
                continue
            seen = {segment: pose[found] for segment, pose in bodies.items()}
            starts = np.hstack([_start(link, seen) for link in run])
            values = np.full((len(found), starts.shape[1]), np.nan)
            values[found], squares = _solve(run, seen, starts)
            misses = np.sqrt(squares.mean(axis=1)).tolist()
            motion.columns.update(zip((name for link in run for name in link.free), values.T, strict=True))
            motion.misses_mm.update(zip((self.segments[link.distal] for link in run), misses, strict=True))
        return motion

    def _link(self, proximal: str, distal: str) -> _Link:
        joints = self._leg.model.chain(self._bodies[proximal].body, self._bodies[distal].body)
        free = self._free(joints) if (proximal, distal) in _LINKS else []
        return _Link(proximal, distal, joints, free, self._bodies[distal].in_body)

    def _free(self, joints: list[Joint]) -> list[str]:
        names = [name for joint in joints for name in joint.turning if not joint.coordinates[name].locked]
        dependent = {constraint.dependent for constraint in self._leg.model.constraints}
        if len(names) > _MOST_COORDINATES or any(
            joint.freedoms is None or dependent & joint.coordinates.keys() for joint in joints
        ):
            self._limb.inputs.caution(
                "motion",
                f"The model's motions leave out {listed(joint.name for joint in joints)}, which labkit cannot pose. "
                "Run OpenSim's Inverse Kinematics on the exported trials.",
            )
            return []
        return names


def _names_in_the_study(limb: ExportedLimb) -> dict[str, str]:
    """What the study calls those of the leg's segments that it has."""
    settings, names = limb.inputs.settings, dict(zip(_SEGMENTS, _SEGMENTS, strict=True))
    joints = settings.table("functional", FunctionalSettings).joints
    for role, ends in (("hip", _SEGMENTS[:2]), ("knee", _SEGMENTS[1:3])):
        if role in joints:
            names |= dict(zip(ends, (joints[role].proximal, joints[role].distal), strict=True))
    return {segment: name for segment, name in names.items() if name in settings.segments}


def _start(link: _Link, bodies: Mapping[str, Array]) -> Array:
    """One link's coordinates in each frame: the best fit from the default pose and the nearest poses of a grid.

    From one start, a deep bend can end in a false minimum, or on the far side of gimbal lock where the fit is as
    good. So of equal fits, that nearest to the default pose is taken.
    """
    coordinates = {name: each for joint in link.joints for name, each in joint.coordinates.items()}
    defaults = np.degrees([coordinates[name].default for name in link.free])
    grid = defaults + np.array(list(itertools.product(_GRID_DEG, repeat=len(defaults))))
    posed = transform_points(_tree([link]).place(np.empty(0), grid)[link.distal].pose, link.markers)
    tracked = transform_points(relative_pose(bodies[link.proximal], bodies[link.distal]), link.markers)
    count = 1 if len(defaults) <= 3 else _STARTS_ACROSS_TWO_JOINTS
    nearest = KDTree(posed.reshape(len(grid), -1)).query(tracked.reshape(len(tracked), -1), range(1, count + 1))[1]
    starts = [np.tile(defaults, (len(tracked), 1)), *grid[nearest.T]]
    values, squares = zip(*(_solve([link], bodies, start) for start in starts), strict=True)
    costs = np.array(squares)[:, 0] + _TIE_MM2 * np.sum((np.array(values) - defaults) ** 2, axis=-1)
    return np.array(values)[costs.argmin(axis=0), np.arange(len(tracked))]


def _solve(links: list[_Link], bodies: Mapping[str, Array], starts: Array) -> tuple[Array, Array]:
    """The coordinates (frames, free) that bring the markers of all the links nearest to where they were tracked.

    The first body is held where it was tracked. Also returns the mean squared distances left, (links, frames).
    """
    top = bodies[links[0].proximal]
    tracked = [transform_points(relative_pose(top, bodies[link.distal]), link.markers) for link in links]
    problem = MarkerProblem(_tree(links), np.concatenate(tracked, axis=1))
    values = problem.track(np.empty(0), starts, tolerance=1e-10).parameters
    placed = problem.model.place(np.empty(0), values)
    posed = [transform_points(placed[link.distal].pose, link.markers) for link in links]
    return values, np.array([3 * np.mean((a - b) ** 2, axis=(1, 2)) for a, b in zip(posed, tracked, strict=True)])


def _tree(links: list[_Link]) -> Tree:
    """The links as the engine's model, below the first one's proximal body."""
    bodies: list[Body] = []
    for link in links:
        steps = [step for joint in link.joints for step in joint.links(link.free)]
        bodies.append(Body(link.distal, link.proximal if bodies else None, steps, link.markers))
    return Tree(bodies, [name for link in links for name in link.free])
