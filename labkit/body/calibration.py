"""What a movement says of the leg's parameters, allowing for soft-tissue artefact."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander

from labkit._types import Array, Indices, Mask
from labkit.body.anatomy import Anatomy
from labkit.body.inverse_kinematics import Frames
from labkit.body.loading import bears_weight
from labkit.body.model import COORDINATES, JOINTS, ROOT
from labkit.body.standing import UP
from labkit.engine import soft_tissue
from labkit.engine.markers import velocity_matrices
from labkit.engine.model import Placement
from labkit.engine.soft_tissue import LEAST_SKIN_MM, SegmentSkin, artefact_shapes, rigid_artefact, smooth_functions
from labkit.engine.uncertainty import Artefact, Sandwich, sandwich_covariance
from labkit.poses import fit_poses, invert, resample_by_distance, transform_points
from labkit.poses.rigid import spans_a_plane

FEWEST_FRAMES = 12
_FRAMES_A_JOINT = 80
_HELD_ROTATION_SD = {"knee": 0.3, "ankle": 0.5}
"""How far a rotation that is held near zero may really go, for each degree that its joint turns. The knee's
screw-home twist is about 12° in 30°."""
_KNEE_SLIDE_MM, _FULL_SLIDE_DEG = 2.0, 45.0
"""The measured bones stray this far, RMS, from their own best hinge, once the knee bends through that much."""
_LEAST_WITH_FEW_MARKERS_MM = 0.1
"""A held rotation is never exact, and data that were taken as exact would twist the knee axis to explain that."""
_JITTER_DEG = 1.0
_HELD_BELOW_DEG = 15.0
_HELD_A_LITTLE = 0.01
_WELL_BENT_DEG = 25.0
_ENOUGH_UNLOADED_DEG = 60.0
"""With unloaded bends through this range, the knee's frames are chosen among those alone."""
_FULL_BIAS_MM = 2.0
"""The bias of a loaded knee is soft-tissue artefact, so it fades out on a thigh whose markers move less than this."""


class CalibrationData:
    """A few frames for each joint, evenly spread over its movement."""

    def __init__(self, anatomy: Anatomy, every: Frames, start: Array, least_skin_mm: float) -> None:
        self.anatomy = anatomy
        self._least_skin_mm = max(least_skin_mm, 0.0 if every.problem.stiffness is None else _LEAST_WITH_FEW_MARKERS_MM)
        every = every.tracked(start, tolerance=0.1)
        loaded = bears_weight(anatomy, every, start)
        chosen = {joint: _spread_out(anatomy, every, joint, loaded) for joint in anatomy.joints}
        self.joints = [joint for joint, frames in chosen.items() if len(frames) >= FEWEST_FRAMES]
        used = np.unique(np.concatenate([np.empty(0, np.intp), *(chosen[joint] for joint in self.joints)]))
        self._own = {joint: np.isin(used, chosen[joint]) for joint in self.joints}
        self._loaded = loaded[used]
        self.frames = _with_a_free_bent_knee(anatomy, every.only(used))
        self.rigidity_mm: dict[str, float] = {}
        self._skins = self._without_deformation()
        self.artefacts = [
            (segment, joint) for joint in self.joints for segment in JOINTS[joint] if segment in self._skins
        ]
        self._by_jitter: Array | None = None

    @property
    def knee_is_loaded(self) -> bool:
        """Whether the knee bears weight in most of its own frames in which it is well bent."""
        if "knee" not in self.joints:
            return False
        bent = self._own["knee"] & (joint_angles(self.anatomy, self.frames, "knee")[:, 0] > _WELL_BENT_DEG)
        return bool(self._loaded[bent].sum() > bent.sum() / 2)

    def frames_of(self, joints: Collection[str], count: int) -> Frames:
        """About that many of the frames of some joints; of any joint, if those were not seen."""
        own = [self._own[joint] for joint in self.joints if joint in joints] or list(self._own.values())
        frames = np.flatnonzero(np.logical_or.reduce(own))
        return self.frames.only(frames[np.unique(np.linspace(0, len(frames) - 1, count).astype(int))])

    def _without_deformation(self) -> dict[str, Array]:
        """Make each cluster in the problem rigid, and return its markers as they were, in its own frame."""
        problem, skins = self.frames.problem, {}
        measured = problem.measured.copy()
        for body, own in problem.model.marked_bodies():
            if spans_a_plane(body.markers):
                fitted = fit_poses(body.markers, measured[:, own])
                poses, self.rigidity_mm[body.name] = fitted.lab_from_segment, fitted.rigidity_mm
                skins[body.name] = transform_points(invert(poses), measured[:, own])
                found = np.isfinite(poses[:, 0, 0])
                measured[found, own] = transform_points(poses[found], body.markers)
            else:  # markers on a line show only their distance
                arms = measured[:, own] - measured[:, own].mean(axis=1, keepdims=True)
                along = body.markers - body.markers.mean(axis=0)
                stretch = np.linalg.norm(arms, axis=2) / np.maximum(np.linalg.norm(along, axis=1), 1e-9) - 1
                skins[body.name] = body.markers + stretch[..., None] * along
        self.frames = replace(self.frames, problem=replace(problem, measured=measured))
        return skins

    def linearise(self, parameters: Array) -> tuple[Array, Sandwich]:
        """Track the frames with those parameters, and return the parameters and the data's errors there."""
        self.frames = frames = self.frames.tracked(parameters)
        problem, count = frames.problem, len(frames.numbers)
        residuals, jacobian, projection = problem.reduced(parameters, frames.coordinates)
        angles = {
            joint: np.where(frames.shows(joint)[:, None], joint_angles(self.anatomy, frames, joint), 0.0)
            for joint in self.joints
        }
        shapes = {joint: artefact_shapes(each) for joint, each in angles.items()}
        placed = problem.model.place(parameters, frames.coordinates)
        sandwich = sandwich_covariance(
            residuals,
            jacobian,
            self._artefacts(placed, projection, angles, shapes),
            smooth_functions(*angles.values()),
            self._least_skin_mm,
            parts=[slice(3 * own.start, 3 * own.stop) for _, own in problem.model.marked_bodies()],
            model_errors=[*self._knee_slides(placed, projection), *self._held_rotations(projection)],
        )
        sandwich = self._allowing_for_load(sandwich, jacobian)

        # Noise jitters the angles, and so the Jacobian. Where a joint hardly moves, that would pass for information.
        if self._by_jitter is None:
            jitter = np.random.default_rng(0).normal(0, _JITTER_DEG, frames.coordinates.shape)
            jitter[:, : len(ROOT)] = 0
            change = problem.reduced(parameters, frames.coordinates + jitter)[1] - jacobian
            self._by_jitter = count * np.tensordot(change, change, axes=([0, 1], [0, 1]))
        return parameters, replace(
            sandwich, gradient_covariance=sandwich.gradient_covariance + sandwich.noise_mm**2 * self._by_jitter
        )

    def _allowing_for_load(self, sandwich: Sandwich, jacobian: Array) -> Sandwich:
        """Take the bias of a weight-bearing knee off the data, and add its scatter to their errors.

        If the loaded frames show a centre that is displaced by δ, their residuals change by -J δ, and the gradient
        Jᵀr by -JᵀJ δ.
        """
        sizes_mm = dict(zip(self.artefacts, sandwich.skin_mm, strict=True))
        if ("thigh", "knee") not in sizes_mm:
            return sandwich
        size, bias = self.anatomy.standing.size, soft_tissue.LOADED_KNEE
        scale = min(size, sizes_mm["thigh", "knee"] / _FULL_BIAS_MM)
        loaded = jacobian[self._loaded]
        normal_matrix = np.tensordot(loaded, loaded, axes=([0, 1], [0, 1]))
        forward, up = (scale * normal_matrix[self.anatomy.model.parameters.index(f"knee_{axis}")] for axis in "xy")
        scatter = np.column_stack([bias.forward_sd * forward, bias.up_sd * up])
        return replace(
            sandwich,
            gradient=sandwich.gradient + bias.forward * forward,
            gradient_covariance=sandwich.gradient_covariance + scatter @ scatter.T,
        )

    def _knee_slides(self, placed: Mapping[str, Placement], projection: Array) -> list[Array]:
        """What it does to the residuals that a real knee is no hinge, as one SD of each of four patterns."""
        if "knee" not in self.joints:
            return []
        problem, flexion = self.frames.problem, joint_angles(self.anatomy, self.frames, "knee")[:, 0]
        low, high = np.percentile(flexion[self._own["knee"]], [1, 99])
        # The best hinge takes up a slide that is linear in flexion. These two courses have an RMS of one.
        courses = legvander(np.interp(flexion, [low, high], [-1, 1]), 3)[:, 2:] * np.sqrt([5, 7])
        size = self.anatomy.standing.size * _KNEE_SLIDE_MM / 2
        size *= min((high - low) / _FULL_SLIDE_DEG, 1)
        size *= min(self._least_skin_mm / LEAST_SKIN_MM, 1)  # data that are taken as clean come from a true hinge
        weights = problem.seen_weights(slice(None))
        for body, own in problem.model.marked_bodies():
            if body.name not in ("shank", "foot"):
                weights[:, own] = 0
        slides = []
        for axis in placed["thigh"].axes[:2]:
            shift = (weights[..., None] * axis.T[:, None]).reshape(len(weights), -1)
            response = np.einsum("fij,fj->fi", projection[..., : shift.shape[1]], shift)
            slides += [size * response * course[:, None] for course in courses.T]
        return slides

    def _held_rotations(self, projection: Array) -> list[Array]:
        """The same for each rotation that is held near zero, but really follows its joint's angles."""
        problem, errors = self.frames.problem, []
        if problem.stiffness is None:
            return []
        by_held = projection[..., -problem.stiffness.shape[1] :] * problem.stiffness[:, None]
        for joint in sorted(_HELD_ROTATION_SD.keys() & self.joints):
            response = by_held[..., problem.model.coordinates.index(COORDINATES[joint][1])]
            courses = _HELD_ROTATION_SD[joint] * joint_angles(self.anatomy, self.frames, joint)
            errors += [response * course[:, None] for course in courses.T]
        return errors

    def _artefacts(
        self,
        placed: Mapping[str, Placement],
        projection: Array,
        angles: Mapping[str, Array],
        shapes: Mapping[str, Array],
    ) -> list[Artefact]:
        """Each segment's skin moves with each of its joints."""
        problem, artefacts = self.frames.problem, {}
        for body, own in problem.model.marked_bodies():
            # How the residuals change when the measured markers shift by 1 mm or turn by 1° along the body's axes.
            arms = (
                placed[body.name].carry(body.markers - body.markers.mean(axis=0)) - placed[body.name].origin.T[:, None]
            )
            velocities = velocity_matrices(arms, problem.seen_weights(own))
            axes = placed[body.name].axes.T
            moved = np.dstack([velocities[..., :3] @ axes, np.radians(velocities[..., 3:]) @ axes])
            response = -projection[..., 3 * own.start : 3 * own.stop] @ moved

            joints = [joint for segment, joint in self.artefacts if segment == body.name]
            strength = sum(np.sum(shapes[joint] ** 2, axis=1) for joint in joints)
            for joint in joints:
                frames = self._own[joint]
                rigid = rigid_artefact(body.name, joint, self.anatomy.standing.size)
                skin = SegmentSkin(body.markers, self._skins[body.name][frames], rigid)
                seen = skin.seen_variance(smooth_functions(angles[joint][frames]), np.asarray(strength)[frames])
                artefacts[body.name, joint] = Artefact(response @ skin.pose_modes(UP).T, shapes[joint], seen)
        return [artefacts[key] for key in self.artefacts]


def joint_angles(anatomy: Anatomy, frames: Frames, joint: str) -> Array:
    """A joint's coordinates (frames, n)."""
    return frames.coordinates[:, [anatomy.model.coordinates.index(name) for name in COORDINATES[joint]]]


def _with_a_free_bent_knee(anatomy: Anatomy, frames: Frames) -> Frames:
    """A bent knee shows its own rotation, and holding that would bias the fit (Tesch 2014, §3.3.5)."""
    if frames.problem.stiffness is None or "knee" not in anatomy.joints:
        return frames
    stiffness, bent = frames.problem.stiffness.copy(), joint_angles(anatomy, frames, "knee")[:, 0] > _HELD_BELOW_DEG
    stiffness[bent, anatomy.model.coordinates.index("knee_rotation")] *= _HELD_A_LITTLE
    return replace(frames, problem=replace(frames.problem, stiffness=stiffness))


def _spread_out(anatomy: Anatomy, frames: Frames, joint: str, loaded: Mask) -> Indices:
    """Frames that lie evenly along the path of a joint's angles."""
    angles = joint_angles(anatomy, frames, joint)
    usable = frames.shows(joint)
    if joint == "knee":
        unloaded = usable & ~loaded
        if unloaded.any() and np.ptp(angles[unloaded, 0]) > _ENOUGH_UNLOADED_DEG:
            usable = unloaded
    path = np.pad(angles, ((0, 0), (0, 3 - angles.shape[1])))
    return resample_by_distance(np.where(usable[:, None], path, np.nan)[:, None], _FRAMES_A_JOINT)
