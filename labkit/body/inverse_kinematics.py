"""Inverse kinematics of the leg: from markers to the model's coordinates in each frame."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Mask
from labkit.body.anatomy import Anatomy
from labkit.body.model import JOINTS, ROOT, SEGMENTS
from labkit.engine.markers import MarkerProblem
from labkit.poses import cardan_angles, fit_poses, invert, relative_pose, transform_points
from labkit.poses.rigid import as_marker_array, spans_a_plane

_WEIGHTS = {"thigh": 0.4}
"""The thigh's skin slips over twice as far as the shank's. That is not so of a lone epicondyle marker and wand."""
_STIFFNESS = {"knee_rotation": 0.3, "subtalar": 0.1}
"""In mm for each degree. It holds a rotation near zero that too few markers cannot tell from its neighbour."""
_HINGES = {"knee": "knee", "ankle": "talocrural"}
_HALF_HINGE_MM = 50.0


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames of a movement in which the leg can be posed, ready for the engine."""

    numbers: Indices
    """Which of the movement's frames these are"""
    top: Array
    """(frames, 4, 4): a first pose of the highest segment. The problem's markers are as that sees them."""
    problem: MarkerProblem
    coordinates: Array
    seen: Mapping[str, Mask]
    """By segment, the frames that have enough of its markers"""

    def only(self, frames: Indices) -> "Frames":
        seen = {name: mask[frames] for name, mask in self.seen.items()}
        return Frames(self.numbers[frames], self.top[frames], self.problem.only(frames), self.coordinates[frames], seen)

    def tracked(self, parameters: Array, tolerance: float = 1e-6) -> "Frames":
        """With the coordinates that fit best."""
        return replace(self, coordinates=self.problem.track(parameters, self.coordinates, tolerance).parameters)

    def shows(self, joint: str) -> Mask:
        """The frames with both of a joint's segments."""
        proximal, distal = JOINTS[joint]
        return self.seen[proximal] & self.seen[distal]


def in_leg_frame(anatomy: Anatomy, markers: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Every segment's markers (frames, markers, 3), checked. A segment that is left out is one long gap."""
    standing = anatomy.standing
    given = {name: as_marker_array(markers[name]) for name in standing.segments if name in markers}
    frames = max(map(len, given.values()), default=0)
    found = {}
    for name, reference in standing.segments.items():
        found[name] = given.get(name, np.full((frames, *reference.shape), np.nan)) @ standing.leg_from_lab.T
        if found[name].shape != (frames, *reference.shape):
            raise LabkitError(f"the {name} must have shape {(frames, *reference.shape)}, not {found[name].shape}.")
    return found


def frames_of(anatomy: Anatomy, parameters: Array, markers: Mapping[str, Array]) -> Frames:
    """Set up the problem for markers in the leg's frame, with coordinates from each segment's own pose."""
    model, segments = anatomy.model, anatomy.standing.segments
    poses = _first_poses(anatomy, parameters, markers)
    top = poses[model.bodies[0].name]
    numbers = np.flatnonzero(np.isfinite(top[:, 0, 0]))
    starts = [np.zeros((len(numbers), len(ROOT)))]
    for joint in anatomy.joints:
        z_x_y = cardan_angles(relative_pose(*(poses[name][numbers] for name in JOINTS[joint])))
        starts.append(z_x_y if joint == "hip" else np.outer(z_x_y[:, 0], [-1 if joint == "knee" else 1, 0]))
    coordinates = np.hstack(starts)

    seen = {
        name: np.isfinite(path[numbers, :, 0]).sum(axis=1) >= min(3, path.shape[1]) for name, path in markers.items()
    }
    for body in model.bodies:  # a segment without markers is placed by its two neighbours
        seen.setdefault(body.name, np.logical_and.reduce([seen[name] for name in _around(body.name, segments)]))
    measured = transform_points(invert(top[numbers]), np.concatenate(list(markers.values()), axis=1)[numbers])
    shares = {name: _WEIGHTS.get(name, 1.0) if len(m) >= 3 else 1.0 for name, m in segments.items()}
    weights = np.concatenate([np.full(len(m), shares[name] / np.sqrt(len(m))) for name, m in segments.items()])
    return Frames(
        numbers,
        top[numbers],
        MarkerProblem(model, measured, weights, None, _stiffness(anatomy, len(numbers))),
        coordinates,
        seen,
    )


def with_pelvis_held(frames: Frames) -> Frames:
    """Keep the pelvis at its first orientation, in the frames in which its own markers give that."""
    top = frames.problem.model.bodies[0]
    if top.name != "pelvis" or not spans_a_plane(top.markers):
        return frames
    is_turn = np.isin(frames.problem.model.coordinates, ROOT[3:])
    return replace(frames, problem=replace(frames.problem, locked=np.outer(frames.seen["pelvis"], is_turn)))


def _around(name: str, segments: Mapping[str, Array]) -> list[str]:
    """The segments with markers that place this one."""
    above, below = SEGMENTS[: SEGMENTS.index(name) + 1], SEGMENTS[SEGMENTS.index(name) :]
    return [next(each for each in way if each in segments) for way in (above[::-1], below)]


def _stiffness(anatomy: Anatomy, frames: int) -> Array | None:
    """None if every segment has a pose of its own."""
    rigid = {body.name: spans_a_plane(body.markers) for body in anatomy.model.bodies}
    if all(rigid.values()):
        return None
    unsure = {
        "knee_rotation": not (rigid.get("thigh") and rigid.get("shank")),
        "subtalar": not (rigid.get("shank") and rigid.get("foot")),
    }
    return np.tile([_STIFFNESS[name] if unsure.get(name) else 0.0 for name in anatomy.model.coordinates], (frames, 1))


def _first_poses(anatomy: Anatomy, parameters: Array, markers: Mapping[str, Array]) -> dict[str, Array]:
    """Each segment's own pose. Where its markers are too few, the joints of its neighbours help."""
    frames = len(next(iter(markers.values())))
    centres, axes = anatomy.centres(parameters), anatomy.directions(parameters)
    shared = {joint: centres[joint][None] for joint in anatomy.joints}
    for joint in shared.keys() & _HINGES.keys():
        shared[joint] = centres[joint] + np.outer([-_HALF_HINGE_MM, _HALF_HINGE_MM], axes[_HINGES[joint]])
    bodies = anatomy.model.bodies
    poses = {body.name: np.full((frames, 4, 4), np.nan) for body in bodies}

    def fill(name: str, reference: Array, joints: list[str]) -> None:
        lacking = np.flatnonzero(np.isnan(poses[name][:, 0, 0]))
        paths = [markers[name][lacking]] if name in markers else []
        for joint in joints:
            (other,) = set(JOINTS[joint]) - {name}
            reference = np.vstack([reference, shared[joint]])
            paths.append(transform_points(poses[other][lacking], shared[joint]))
        if len(lacking) and spans_a_plane(reference):
            poses[name][lacking] = fit_poses(reference, np.concatenate(paths, axis=1)).lab_from_segment

    for body in bodies:
        fill(body.name, body.markers, [])
    for body in (*bodies, *bodies[::-1]):
        fill(body.name, body.markers, [joint for joint in anatomy.joints if body.name in JOINTS[joint]])
    pairs = [JOINTS[joint] for joint in anatomy.joints]
    for pair in pairs[::-1]:  # where no segment has a pose, two neighbours are at first taken for one rigid body
        lacking = np.flatnonzero(np.isnan([pose[:, 0, 0] for pose in poses.values()]).all(axis=0))
        marked = [body for body in bodies if body.name in pair and body.name in markers]
        reference = np.vstack([np.empty((0, 3)), *(body.markers for body in marked)])
        if len(lacking) and spans_a_plane(reference):
            paths = np.concatenate([markers[body.name][lacking] for body in marked], axis=1)
            poses[pair[1]][lacking] = fit_poses(reference, paths).lab_from_segment
    for source, target in (*pairs, *(pair[::-1] for pair in pairs[::-1])):  # what is still unknown stands straight
        poses[target] = np.where(np.isnan(poses[target]), poses[source], poses[target])
    return poses
