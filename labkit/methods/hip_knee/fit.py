"""Fit the hip and the knee to the poses of pelvis and shank."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Mask, Progress, Side
from labkit.engine.markers import MarkerProblem
from labkit.engine.q_map import Landscape, MapAxis, QMap, Range, map_q
from labkit.engine.solver import minimise
from labkit.methods.chain.chain import Chain
from labkit.methods.chain.fit import ChainFit, Solver, fit_chain
from labkit.methods.chain.residuals import Residual, pose_problem
from labkit.methods.functional.least_squares import whole_poses
from labkit.methods.hip_knee.model import (
    HIP,
    KNEES,
    Knee,
    epicondyle_offset,
    joint_angles,
    rotation_locks,
    straight_frames,
    tibia_in_shank,
    unit_of,
)
from labkit.poses import harrington_hip_centre, invert, pelvis_frame, tibia_frame, transform_points
from labkit.poses.lab_axes import rightward

LEAST_KNEE_RANGE_DEG = 20.0
PENALTY_WEIGHT = 50.0
_MOST_ROUNDS = 8
_TWIST = "tibial_twist"
_TWIST_STARTS = (-25.0, 0.0, 25.0)
_WIDEST_TWIST_DEG = 45.0
_SAME_TWIST_DEG = 2.0
_FRAMES_IN_A_MAP, _FRAMES_IN_A_SEARCH = 150, 80
_HALF_WIDTHS = {"deg": 10.0, "mm": 30.0}


@dataclass(frozen=True, eq=False)
class Leg:
    """What the landmarks give: the two working frames, and the starting values."""

    lab_from_pelvis: Array
    """(4, 4) while standing; a reflection for a left leg"""
    lab_from_shank: Array
    shank_points: Array
    """The shank's markers in its own frame"""
    start: dict[str, float]
    side: Side
    chain: Chain
    residual: Residual

    def in_working_frames(self, pelvis_from_shank: Array) -> Array:
        return np.linalg.inv(self.lab_from_pelvis) @ pelvis_from_shank @ self.lab_from_shank

    def penalty(self, parameters: Mapping[str, float], share: float = 1.0) -> list[float]:
        """The last row of eq. 3.26, for a fit to that `share` of the frames."""
        return [PENALTY_WEIGHT * np.sqrt(share) * epicondyle_offset(parameters, self.start["tibia_length"])]

    def problem(self, poses: Array, locked: Mask, share: float = 1.0) -> MarkerProblem:
        """What the fit minimises, for poses in the working frames without gaps."""
        return pose_problem(
            self.chain,
            poses,
            self.shank_points,
            rotation_locks(locked),
            partial(self.penalty, share=share),
            self.residual,
        )

    def solve(
        self, poses: Array, fixed: Mapping[str, float], solver: Solver = "one-level", progress: Progress | None = None
    ) -> tuple[ChainFit, Mask]:
        """Fit poses in the working frames, from the best of several starts on a few of the frames.

        Only a straight knee shows the tibia's twist (chapter 2). Unless the starts agree on a possible one, the search
        begins again from a fit with the landmarks' twist. If it finds nothing possible and better, that fit stands.
        """
        frames, share = spread_out(poses, _FRAMES_IN_A_SEARCH)
        few = poses[frames]

        def search(start: dict[str, float], locked: Mask) -> list[dict[str, float]]:
            starts = [start | {_TWIST: twist} | dict(fixed) for twist in _TWIST_STARTS]
            return self._descend(few, share, starts, fixed, locked)

        def settle(start: dict[str, float], held: Mapping[str, float]) -> tuple[dict[str, float], Mask]:
            for locked in lock_rounds(few, start):
                start.update(self._descend(few, share, [start], held, locked)[0])
            return start, locked

        def finish(start: dict[str, float], held: Mapping[str, float]) -> tuple[ChainFit, Mask]:
            for locked in lock_rounds(poses, start):
                fit = self.solve_locked(poses, locked, start, held, solver=solver, progress=progress)
                start.update(fit.parameters)
            return fit, locked

        ends = search(self.start, straight_frames(self.start, few))
        twists = [end[_TWIST] for end in ends]
        if _TWIST in fixed or (np.ptp(twists) < _SAME_TWIST_DEG and abs(twists[0]) < _WIDEST_TWIST_DEG):
            return finish(ends[0], fixed)
        held = {**fixed, _TWIST: 0.0}
        start, locked = settle(self.start | held, held)
        freed, _ = settle(search(start, locked)[0], fixed)
        fits = [finish(start, held)]
        if abs(freed[_TWIST]) < _WIDEST_TWIST_DEG:
            fits.append(finish(freed, fixed))
        possible = [fit for fit in fits if abs(fit[0].parameters[_TWIST]) < _WIDEST_TWIST_DEG]
        return min(possible, key=lambda fit: fit[0].fit_error_mm)

    def _descend(
        self, poses: Array, share: float, starts: list[dict[str, float]], fixed: Mapping[str, float], locked: Mask
    ) -> list[dict[str, float]]:
        """Roughly where each start ends, from the lowest cost up."""
        problem, free = self.problem(poses, locked, share), np.array([name not in fixed for name in self.start])
        vectors = np.array([problem.model.vector(start) for start in starts])
        angles = np.array([joint_angles(start, poses, locked)[0] for start in starts])
        found = minimise(problem.one_level, vectors, free, angles, tolerance=1e-4, least_step=1e-3, most_iterations=25)
        return [problem.model.named(vector) for vector in found.parameters[found.cost.argsort()]]

    def solve_locked(
        self, poses: Array, locked: Mask | None, start: Mapping[str, float], fixed: Mapping[str, float], **options: Any
    ) -> ChainFit:
        """One solve, with knee rotation at zero in the `locked` frames, by default those that are straight."""
        angles, locked = joint_angles({**start, **fixed}, poses, locked)
        options.setdefault("penalty", self.penalty)
        options |= {"joint_start": angles, "locked": rotation_locks(locked)}
        return fit_chain(self.chain, poses, self.shank_points, start, fixed=fixed, residual=self.residual, **options)


def lock_rounds(poses: Array, parameters: dict[str, float]) -> Iterator[Mask]:
    """The frames to lock in each solve, until the `parameters`, which the caller updates, lock the same ones again.

    The cost jumps where a frame is locked, so the set is held during a solve. A frame at 15° may flip to and fro.
    """
    tried: set[bytes] = set()
    while (locked := straight_frames(parameters, poses)).tobytes() not in tried and len(tried) < _MOST_ROUNDS:
        tried.add(locked.tobytes())
        yield locked


def spread_out(poses: Array, count: int) -> tuple[Indices, float]:
    """That many frames without gaps, evenly spread, and their share of all such frames."""
    every = np.flatnonzero(np.isfinite(poses[:, 0, 0]))
    frames = every[np.unique(np.linspace(0, len(every) - 1, count).astype(int))]
    return frames, len(frames) / len(every)


@dataclass(frozen=True, eq=False)
class HipKneeFit:
    """The fitted leg. Points and axes are in the standing trial's laboratory axes."""

    chain_fit: ChainFit
    """The parameters, the joint angles, the residuals and the conditioning"""
    locked: Mask
    """The frames in which knee rotation was held at zero"""
    fixed: Mapping[str, float]
    leg: Leg = field(repr=False)
    """@private"""
    _poses: Array = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return self.chain_fit.parameters

    @property
    def twist_from_landmarks(self) -> bool:
        """Whether the movement could not give the tibia's twist, so that the epicondyles give it."""
        return _TWIST not in (*self.chain_fit.free, *self.fixed)

    @property
    def hip_centre(self) -> Array:
        """Carried by the pelvis."""
        return transform_points(self.leg.lab_from_pelvis, [self.parameters[name] for name in HIP])

    @property
    def knee_centre(self) -> Array:
        """Carried by the shank."""
        return (self.leg.lab_from_shank @ tibia_in_shank(self.parameters))[:3, 3]

    @property
    def knee_axis(self) -> Array:
        """The flexion axis of the straight knee, pointing to the subject's right."""
        return rightward(self.leg.side) * (self.leg.lab_from_shank @ tibia_in_shank(self.parameters))[:3, 2]

    def thesis_singular_values(self) -> Array:
        """Those of the two-level method's outer Jacobian, unscaled, in metres and radians (§4.4).

        As there, the knee centre is three lengths and the tibia's twist is left out. With `residual="thesis"` they can
        be compared with the thesis's 1.77 to 66.5.
        """
        found = np.isfinite(self._poses[:, 0, 0])
        problem = self.leg.problem(self._poses[found], self.locked[found])
        vector = problem.model.vector(self.parameters)
        jacobian = problem.reduced(vector, self.chain_fit.joint_values[found])[1].reshape(-1, len(vector))
        jacobian = np.vstack([jacobian, problem.penalty_rows(vector)[:-1].T])
        columns = []
        for name, column in zip(self.parameters, jacobian.T, strict=True):
            lever_mm = self.parameters["tibia_length"] if name.startswith("tibia_lean") else 1000.0
            if name in self.chain_fit.free and name != _TWIST:
                columns.append(column / (np.radians(lever_mm) if unit_of(name) == "deg" else 1))
        return np.linalg.svd(np.reshape(columns, (-1, len(jacobian))), compute_uv=False)

    def apply(self, pelvis_from_shank: ArrayLike) -> ChainFit:
        """Fit only the joint angles to another movement, with the parameters held."""
        poses = self.leg.in_working_frames(np.asarray(pelvis_from_shank, dtype=float))
        return self.leg.solve_locked(poses, None, {}, self.parameters, penalty=None)

    def q_map(
        self,
        x: str = "hip_up",
        y: str = "femur_length",
        size: int = 11,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap[dict[str, float]]:
        """The fit error over two parameters, with the other free ones optimised again, on about 150 of the frames.

        The locked frames stay those of the fit. The default range is 30 mm or 10° to either side of the optimum.
        """
        frames, share = spread_out(self._poses, _FRAMES_IN_A_MAP)
        problem = self.leg.problem(self._poses[frames], self.locked[frames], share)
        model = problem.model
        model.check_parameters([x, y])

        def axis(name: str, limits: Range | None) -> MapAxis:
            best, half = self.parameters[name], _HALF_WIDTHS[unit_of(name)]
            return MapAxis(
                name, unit_of(name), best, limits or (best - half, best + half), model.parameters.index(name)
            )

        landscape = Landscape(
            problem.one_level,
            model.vector(self.parameters),
            np.array([name in self.chain_fit.free for name in model.parameters]),
            lambda cost: np.sqrt(cost / (3 * len(frames))),
            model.named,
            self.chain_fit.joint_values[frames],
        )
        return map_q(landscape, axis(x, x_range), axis(y, y_range), size, progress)

    def with_parameters(self, parameters: Mapping[str, float]) -> "HipKneeFit":
        """@private The same leg with other parameters, for drawing it."""
        return replace(self, chain_fit=replace(self.chain_fit, parameters=dict(parameters)))


def leg_from(
    shank_markers: ArrayLike,
    pelvis: ArrayLike,
    epicondyles: ArrayLike,
    malleoli: ArrayLike,
    side: Side,
    knee: Knee = "square",
    residual: Residual = "markers",
) -> Leg:
    if knee not in KNEES:
        raise LabkitError(f"knee must be 'square' or 'hollister', not '{knee}'.")
    chain = KNEES[knee]
    pelvic, condyles, ankle = (np.asarray(points, dtype=float) for points in (pelvis, epicondyles, malleoli))
    if (pelvic.shape, condyles.shape, ankle.shape) != ((3, 3), (2, 3), (2, 3)):
        raise LabkitError("pelvis must hold three points, and epicondyles and malleoli two each.")
    mirror = np.diag([1, 1, rightward(side), 1])
    knee_centre, ankle_centre = condyles.mean(axis=0), ankle.mean(axis=0)
    lab_from_shank = tibia_frame(knee_centre, ankle_centre, rightward(side) * (condyles[0] - condyles[1])) @ mirror
    lab_from_shank[:3, 3] = ankle_centre
    lab_from_pelvis = pelvis_frame(*pelvic) @ mirror
    hip = harrington_hip_centre(pelvic[0], pelvic[1], pelvic[2], side)
    start = dict.fromkeys(chain.parameters, 0.0) | {
        **dict(zip(HIP, transform_points(invert(lab_from_pelvis), hip).tolist(), strict=True)),
        "femur_length": float(np.linalg.norm(hip - knee_centre)),
        "tibia_length": float(np.linalg.norm(knee_centre - ankle_centre)),
    }
    return Leg(
        lab_from_pelvis,
        lab_from_shank,
        transform_points(invert(lab_from_shank), shank_markers),
        start,
        side,
        chain,
        residual,
    )


def check_movement(leg: Leg, pelvis_from_shank: ArrayLike) -> None:
    """Refuse a movement with too few frames, or one in which the knee hardly bends."""
    try:
        poses = leg.in_working_frames(whole_poses(pelvis_from_shank))
    except LabkitError as error:
        raise LabkitError(f"{error} The movements to record are a star arc and pedalling.") from None
    if (span := np.ptp(np.percentile(joint_angles(leg.start, poses)[0][:, 3], [1, 99]))) < LEAST_KNEE_RANGE_DEG:
        raise LabkitError(
            f"the knee bends through only {span:.0f}°, so its centre and the femur's length cannot be found. "
            "Add a trial of pedalling: stand on one leg, and bend and stretch the other hip and knee together."
        )


def fit_hip_knee(
    pelvis_from_shank: ArrayLike,
    shank_markers: ArrayLike,
    *,
    pelvis: ArrayLike,
    epicondyles: ArrayLike,
    malleoli: ArrayLike,
    side: Side = "right",
    fixed: Mapping[str, float] | None = None,
    solver: Solver = "one-level",
    residual: Residual = "markers",
    knee: Knee = "square",
    progress: Progress | None = None,
) -> HipKneeFit:
    """Find the hip centre, the femur's length and the knee without thigh markers (Tesch 2014, chapter 3).

    Minimises the squared error with which a ball hip and a two-axis knee predict the shank's markers from the pelvis,
    plus the penalty of eq. 3.27. Knee rotation is locked below 15° of flexion.

    Parameters
    ----------
    pelvis_from_shank : (frames, 4, 4)
        Poses in mm, the identity in the standing pose. A frame with NaN is left out.
    shank_markers : (markers, 3)
        In the standing pose, like the three that follow.
    pelvis : (3, 3)
        Right ASIS, left ASIS and mid-PSIS.
    epicondyles, malleoli : (2, 3)
        The lateral one first.
    fixed : dict
        Values in degrees or mm to hold, by the names of `HipKneeFit.parameters`.
    solver, residual
        See `fit_chain`.
    knee : {'square', 'hollister'}
        The second lets the axis of rotation lie before that of flexion, and askew to it (§3.5). Movement hardly
        determines these two further parameters.

    Examples
    --------
    >>> from labkit.poses import fit_poses, relative_pose
    >>> from labkit.simulate import SimulatedLeg, leg_movements
    >>> leg, moves = SimulatedLeg(femur_length=420), leg_movements(10)
    >>> trial = leg.record(np.vstack([moves["star_arc"], moves["pedalling"]]))
    >>> at = {name: path[0] for name, path in leg.standing(1).markers.items()}
    >>> def poses(names):
    ...     return fit_poses([at[n] for n in names], np.stack([trial.markers[n] for n in names], 1)).lab_from_segment
    >>> fit = fit_hip_knee(
    ...     relative_pose(poses(leg.segments["pelvis"]), poses(leg.segments["shank"])),
    ...     [at[name] for name in leg.segments["shank"]],
    ...     pelvis=[at["RASI"], at["LASI"], (at["RPSI"] + at["LPSI"]) / 2],
    ...     epicondyles=[at["RKNE"], at["RKNM"]],
    ...     malleoli=[at["RANK"], at["RMED"]],
    ... )
    >>> round(fit.parameters["femur_length"], 1)
    420.0
    """
    leg = leg_from(shank_markers, pelvis, epicondyles, malleoli, side, knee, residual)
    check_movement(leg, pelvis_from_shank)
    poses = leg.in_working_frames(np.asarray(pelvis_from_shank, dtype=float))
    chain_fit, locked = leg.solve(poses, fixed or {}, solver, progress)
    return HipKneeFit(chain_fit, locked, dict(fixed or {}), leg, poses)
