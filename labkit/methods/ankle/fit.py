"""Fit the two hinges to marker arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError, about, suggest
from labkit._types import Array, Indices, Mask, Progress, Side
from labkit.engine.q_map import QMap, Range
from labkit.engine.soft_tissue import LEAST_SKIN_MM, SegmentSkin
from labkit.engine.solver import Solutions, distinct_minima
from labkit.methods.ankle.coordinates import Coordinates, parameter_name
from labkit.methods.ankle.model import AnkleModel
from labkit.methods.ankle.objective import Objective
from labkit.methods.ankle.q_map import ankle_q_map
from labkit.methods.ankle.uncertainty import AnkleErrors, CalibrationData, full_prior
from labkit.poses import fit_poses, invert, resample_by_distance, transform_points
from labkit.poses.lab_axes import limb_axes
from labkit.poses.rigid import as_marker_array

MODELS: dict[str, dict[str, float]] = {
    "anatomical": {},
    "12-parameter": {},
    "11-parameter": {"subtalar_deviation": 0.0},
}
FEWEST_FRAMES = 12
_SAME_AXIS_DEG = 0.1


@dataclass(frozen=True, eq=False)
class AnkleMotion:
    """The foot as the shank sees it, in the ankle frame. Arrays have NaN where either segment is lost."""

    shank_from_foot: Array
    """(frames, 4, 4); the identity in the standing pose"""
    shank_markers: Array
    """(frames, markers, 3), as measured"""
    foot_markers: Array
    """(frames, markers, 3), as measured"""
    shank_error_mm: Array
    """(frames,), the rigid-body error"""
    foot_error_mm: Array

    @property
    def found(self) -> Mask:
        """The frames in which both segments have a pose."""
        return ~np.isnan(self.shank_from_foot[:, 0, 0])

    def part(self, start: int, stop: int) -> "AnkleMotion":
        """@private"""
        return AnkleMotion(*(series[start:stop] for series in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Standing:
    """The standing pose, which ties the ankle frame to the laboratory."""

    ankle_from_lab: Array
    """(3, 3): the rows are lateral, forward and up. A reflection for a left foot."""
    shank: Array
    """(markers, 3), in the ankle frame"""
    foot: Array

    def track(self, shank: ArrayLike, foot: ArrayLike) -> AnkleMotion:
        """Follow markers (frames, markers, 3) given in the laboratory's axes."""
        shank, foot = (as_marker_array(markers) @ self.ankle_from_lab.T for markers in (shank, foot))
        if len(shank) != len(foot):
            raise LabkitError(f"the shank has {len(shank)} frames and the foot {len(foot)}. They must be equal.")
        with about("shank"):
            shank_poses = fit_poses(self.shank, shank)
        with about("foot"):
            foot_poses = fit_poses(self.foot, foot)
        shank_from_lab = invert(shank_poses.lab_from_segment)
        return AnkleMotion(
            shank_from_lab @ foot_poses.lab_from_segment,
            transform_points(shank_from_lab, shank),
            transform_points(shank_from_lab, foot),
            shank_poses.error_mm,
            foot_poses.error_mm,
        )


@dataclass(frozen=True, eq=False)
class AnkleMinimum:
    """A minimum of Q, and how many starts converged to it."""

    model: AnkleModel
    fit_error_mm: float
    starts: int


@dataclass(frozen=True, eq=False)
class AnkleFit:
    """The best two-hinge model for a movement, and how it was reached. `fit_ankle` returns it."""

    model: AnkleModel
    fit_error_mm: float
    """Eq. 20"""
    fixed: Mapping[str, float]
    standing: Standing
    motion: AnkleMotion
    used_frames: Indices
    """The frames of `motion` that resampling kept"""
    start_errors_mm: Array
    """The fit error at which each start ended"""
    starts_agreeing: int
    """How many starts converged to the reported minimum's axes, within 0.1°"""
    iterations: int
    _objective: Objective = field(repr=False)
    _errors: AnkleErrors | Callable[[], AnkleErrors] = field(repr=False)
    """Or what works them out, since most fits without a prior are never asked for them"""
    data_only: "AnkleFit | None" = None
    """For the anatomical model, the fit without the prior"""
    prior_share: Mapping[str, float] = field(default_factory=dict)
    """For the anatomical model, the prior's weight in each free clinical angle, from 0 to 1"""
    prior_conflict: float = 0.0
    """The squared Mahalanobis distance between the data and the prior"""
    other_minima: Sequence[AnkleMinimum] = ()
    """The minima that are not reported, from the lowest up. One is lower only if a single start reached it."""
    unusual: float = 0.0
    """For the anatomical model, the probability that this ankle lies beyond Inman's ordinary spread"""

    @cached_property
    def errors(self) -> AnkleErrors:
        """Covariances that allow for soft-tissue artefact and noise."""
        return self._errors() if callable(self._errors) else self._errors

    @property
    def accepted(self) -> bool:
        """Whether more than one start agrees. With both directions fixed there is only one, which must converge."""
        return self.starts_agreeing >= min(2, len(self.start_errors_mm))

    @property
    def shank_rigidity_mm(self) -> float:
        """The shank's rigid-body error (eq. 12), averaged over all frames."""
        return float(np.nanmean(self.motion.shank_error_mm))

    @property
    def foot_rigidity_mm(self) -> float:
        """The foot's rigid-body error (eq. 12), averaged over all frames."""
        return float(np.nanmean(self.motion.foot_error_mm))

    def joint_angles(self, shank: ArrayLike, foot: ArrayLike) -> Array:
        """α and β in degrees, shape (frames, 2), of any movement of the same markers in the laboratory's axes."""
        return self.model.joint_angles(self.standing.track(shank, foot).shank_from_foot)

    def q_map(
        self,
        x: str = "subtalar_inclination",
        y: str = "subtalar_deviation",
        size: int = 21,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap[AnkleModel]:
        """The fit error over any two parameters, with the other free ones optimised again at each point.

        The default range is 30° or 20 mm to either side of the optimum.
        """
        found = ankle_q_map(self._objective, self.model, self.fixed, (x, y), (x_range, y_range), size, progress)
        return replace(found, covariance=self.errors.of(x, y))


def fixed_by(model: str, fixed: Mapping[str, float]) -> dict[str, float]:
    """What a preset fixes, together with the user's own values."""
    if model not in MODELS:
        raise LabkitError(f"there is no ankle model '{model}'. {suggest(model, MODELS)}")
    return MODELS[model] | {parameter_name(name): value for name, value in fixed.items()}


def check_frames(found: Mask) -> None:
    """Refuse a movement with too few frames in which both segments have a pose."""
    if found.sum() < FEWEST_FRAMES:
        raise LabkitError(
            f"too few frames: shank and foot are both seen in {found.sum()} of {len(found)}, and the fit needs "
            f"{FEWEST_FRAMES}. Widen the time range, choose markers with fewer gaps, or add a trial."
        )


def fit_ankle(
    shank: ArrayLike,
    foot: ArrayLike,
    standing_shank: ArrayLike,
    standing_foot: ArrayLike,
    *,
    side: Side = "right",
    up: str | ArrayLike = "z",
    forward: str | ArrayLike = "y",
    model: str = "anatomical",
    fixed: Mapping[str, float] | None = None,
    prior: Mapping[str, Sequence[float]] | None = None,
    least_skin_mm: float = LEAST_SKIN_MM,
    resample_frames: int = 200,
    progress: Progress | None = None,
) -> AnkleFit:
    """Find the talocrural and subtalar axes (van den Bogert, Smith and Nigg 1994).

    Minimises Q, the squared error of the foot markers that the two hinges predict (eq. 19; see
    `AnkleModel.fit_error_mm`), from 36 starts. As in the paper, a minimum counts only if several starts reach it.

    Parameters
    ----------
    shank, foot : (frames, markers, 3)
        Markers in mm, NaN in gaps, already filtered if they should be.
    standing_shank, standing_foot : (markers, 3)
        The same markers in the neutral pose.
    side : {'right', 'left'}
    up, forward : str or (3,)
        Axis names such as '-z', or vectors, in that pose. Forward is from heel to toe.
    model : {'anatomical', '12-parameter', '11-parameter'}
        The first weighs the fit against Inman's spread. The last fixes the subtalar deviation at zero.
    fixed : dict
        Values in degrees or mm to hold, by the names of `AnkleModel.parameters`.
    prior : dict
        For the anatomical model, another mean and SD of any clinical angle.
    least_skin_mm : float
        The least soft-tissue artefact that the errors allow for.
    resample_frames : int
        About how many frames to fit, evenly spread over the movement. 0 fits every frame.

    Examples
    --------
    >>> from labkit.simulate import SimulatedAnkle, ankle_grid
    >>> ankle = SimulatedAnkle(subtalar_inclination=45)
    >>> trial, standing = ankle.record(ankle_grid()), ankle.standing(1)
    >>> shank, foot = ([trial.markers[name] for name in names] for names in (ankle.SHANK, ankle.FOOT))
    >>> still = ([standing.markers[name][0] for name in names] for names in (ankle.SHANK, ankle.FOOT))
    >>> fit = fit_ankle(np.stack(shank, axis=1), np.stack(foot, axis=1), *still, model="12-parameter")
    >>> round(fit.model.parameters["subtalar_inclination"], 1)
    45.0
    """
    coordinates = Coordinates(fixed_by(model, fixed or {}))
    known = full_prior(prior or {})
    axes = limb_axes(up, forward, side)
    references = [np.asarray(markers, dtype=float) for markers in (standing_shank, standing_foot)]
    if any(reference.shape[1:] != (3,) for reference in references):
        raise LabkitError("the standing markers must have shape (markers, 3). Average them with standing_reference.")
    standing = Standing(axes, references[0] @ axes.T, references[1] @ axes.T)
    motion = standing.track(shank, foot)
    check_frames(motion.found)
    used = np.flatnonzero(motion.found)
    if resample_frames:
        rigid_foot = transform_points(motion.shank_from_foot, standing.foot)
        used = resample_by_distance(rigid_foot, max(resample_frames, FEWEST_FRAMES))

    objective = Objective(motion.shank_from_foot[used], standing.foot, motion.foot_markers[used])
    found = objective.solve(coordinates, coordinates.starts(standing.foot.mean(axis=0)), progress)
    errors = objective.fit_error_mm(found.cost)
    minima = _minima(coordinates, found, errors)
    best = next((start for start, minimum in minima.items() if minimum.starts > 1), next(iter(minima)))

    foot_in_foot = transform_points(invert(motion.shank_from_foot[used]), motion.foot_markers[used])
    skins = SegmentSkin(standing.shank, motion.shank_markers[used]), SegmentSkin(standing.foot, foot_in_foot)
    calibration = CalibrationData(motion.shank_from_foot[used], skins, least_skin_mm)
    fit = AnkleFit(
        model=minima[best].model,
        fit_error_mm=minima[best].fit_error_mm,
        fixed=coordinates.fixed,
        standing=standing,
        motion=motion,
        used_frames=used,
        start_errors_mm=errors,
        starts_agreeing=minima[best].starts,
        iterations=int(found.iterations[best]),
        _objective=objective,
        _errors=partial(calibration.errors, coordinates, found.parameters[best]),
        other_minima=[minimum for start, minimum in minima.items() if start != best and minimum.starts],
    )
    if model != "anatomical":
        return fit
    if not coordinates.free[:4].any():
        return replace(fit, data_only=fit)
    weighed = calibration.map_estimate(objective, coordinates.fixed, known)
    return replace(
        fit,
        model=weighed.model,
        fit_error_mm=weighed.fit_error_mm,
        _errors=weighed.errors,
        data_only=fit,
        prior_share=weighed.prior_share,
        prior_conflict=weighed.conflict,
        unusual=weighed.unusual,
    )


def _minima(coordinates: Coordinates, found: Solutions, errors: Array) -> dict[int, AnkleMinimum]:
    """The distinct minima from the lowest up, each under the best start that reached it."""
    starts = np.flatnonzero(np.isfinite(errors)).tolist()
    if coordinates.fixed:
        starts = [at for at in starts if coordinates.keeps_fixed_values(coordinates.decode(found.parameters[at]))]
    if not starts:
        raise LabkitError("no ankle fits the movement with these fixed values. Release one of them.")
    same = ~coordinates.apart(found.parameters[:, None], found.parameters[None], _SAME_AXIS_DEG)
    return {
        start: AnkleMinimum(coordinates.decode(found.parameters[start]), float(errors[start]), count)
        for start, count in distinct_minima(found, starts, same).items()
    }
