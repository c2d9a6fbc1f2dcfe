"""The errors of an ankle fit, and its MAP estimate with a prior on the four angles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError, suggest
from labkit._types import Array
from labkit.engine.prior import Prior, combine, map_estimate
from labkit.engine.soft_tissue import SegmentSkin, principal_turns, smooth_functions
from labkit.engine.uncertainty import Sandwich, pose_artefacts, propagate, sandwich_covariance
from labkit.methods.ankle.coordinates import PARAMETERS, Coordinates, parameter_name
from labkit.methods.ankle.model import IN_THE_LIVING, INMAN, AnkleModel
from labkit.methods.ankle.objective import Objective
from labkit.poses import transform_points

AnglePrior = Mapping[str, tuple[float, float]]
"""The mean and SD of each clinical angle."""
_STEEPEST_DEG = 86.0


@dataclass(frozen=True, eq=False)
class AnkleErrors:
    """Covariances that allow for soft-tissue artefact and noise, in degrees and mm."""

    covariance: Array
    """Of `AnkleModel.parameters`, in their order"""
    talocrural_axis: Array
    """(3, 3), of the unit vector"""
    subtalar_axis: Array
    skin_mm: tuple[float, ...]
    """The SD of soft-tissue artefact assumed for the shank and for the foot"""

    def of(self, *names: str) -> Array:
        """The covariance of some of the parameters."""
        rows = [PARAMETERS.index(parameter_name(name)) for name in names]
        return self.covariance[np.ix_(rows, rows)]

    def sd(self, name: str) -> float:
        return float(np.sqrt(max(self.of(name)[0, 0], 0)))


@dataclass(frozen=True, eq=False)
class WeighedAnkle:
    model: AnkleModel
    errors: AnkleErrors
    fit_error_mm: float
    prior_share: dict[str, float]
    conflict: float
    """The squared Mahalanobis distance between the data and the prior, over the angles in `prior_share`"""
    unusual: float


def full_prior(own: Mapping[str, Sequence[float]]) -> AnglePrior:
    """Inman's spread, with the user's mean and SD for any of the angles."""
    for name, (mean, sd) in own.items():
        if name not in INMAN:
            raise LabkitError(f"'{name}' is not one of the four angles. {suggest(name, INMAN)}")
        if not (abs(mean) < 80 and 0 < sd < np.inf):
            raise LabkitError(f"{name} needs a mean between -80° and 80° and a positive SD, not {mean:g} and {sd:g}.")
    return {**INMAN, **{name: (float(mean), float(sd)) for name, (mean, sd) in own.items()}}


@dataclass(frozen=True, eq=False)
class CalibrationData:
    """The fitted frames, as the error model needs them."""

    poses: Array
    segments: tuple[SegmentSkin, SegmentSkin]
    least_skin_mm: float

    def sandwich(self, coordinates: Coordinates, vector: Array) -> Sandwich:
        """The data's errors in the free coordinates, linearised at `vector`."""
        foot = self.segments[1].reference

        def rows(poses: Array) -> Array:
            every = poses.reshape(-1, 4, 4)
            found = Objective(every, foot, transform_points(every, foot)).by_frame(coordinates, vector)
            return found.reshape(*poses.shape[:-2], 4, 13)

        here = rows(self.poses)
        angles = principal_turns(self.poses)
        artefacts = pose_artefacts(lambda poses: rows(poses)[..., 12], self.poses, self.segments, angles)
        jacobian = here[..., :12][..., coordinates.free]
        return sandwich_covariance(here[..., 12], jacobian, artefacts, smooth_functions(angles), self.least_skin_mm)

    def errors(self, coordinates: Coordinates, vector: Array) -> AnkleErrors:
        """The errors of the least-squares fit `vector`, in which no prior has a part."""
        sandwich = self.sandwich(coordinates, vector)
        return _errors(coordinates, vector, sandwich.covariance, sandwich.skin_mm)

    def map_estimate(self, objective: Objective, fixed: Mapping[str, float], prior: AnglePrior) -> WeighedAnkle:
        """Combine the data with the prior, beginning at its mean. The other parameters are fitted to the angles."""
        coordinates = clinical_coordinates(fixed)
        free, angles = coordinates.free, np.flatnonzero(coordinates.free[:4])
        names = [coordinates.names[index] for index in angles]
        mean, sd = np.array([prior[name] for name in names], dtype=float).T
        held = Coordinates(fixed, names)
        vector = coordinates.starts(self.segments[1].reference.mean(axis=0))[0]
        vector[angles], own = mean, slice(len(names))

        def linearise(values: Array) -> tuple[Array, Sandwich]:
            vector[angles] = np.clip(values[own], -_STEEPEST_DEG, _STEEPEST_DEG)
            vector[:] = objective.solve(held, vector[None]).parameters[0]
            return vector[free], self.sandwich(coordinates, vector)

        known = Prior(lambda values: (values[..., own] - mean) / sd)
        _, data, posterior = map_estimate(linearise, vector[free], known, settled=1e-4)
        shares = np.clip(np.diag(posterior.covariance)[own] / sd**2, 0, 1)

        # The estimate takes the ankle for an ordinary one. Its errors allow that it may not be, and that living
        # ankles spread further than Inman's specimens.
        by_inman = np.array([prior[name] == INMAN[name] for name in names])
        wider_sd = np.where(by_inman, [IN_THE_LIVING[name][1] for name in names], sd)
        wider = Prior(lambda values: (values[..., own] - mean) / wider_sd, {"ankle": by_inman})
        cautious = combine(vector[free], data, wider)
        pulled = cautious.parameters - posterior.parameters
        return WeighedAnkle(
            coordinates.decode(vector),
            _errors(coordinates, vector, cautious.covariance + np.outer(pulled, pulled), data.skin_mm),
            float(objective.fit_error_mm(objective.solve(held, vector[None]).cost)[0]),
            dict(zip(names, shares.tolist(), strict=True)),
            posterior.conflict,
            cautious.unusual["ankle"],
        )


def clinical_coordinates(fixed: Mapping[str, float]) -> Coordinates:
    """Coordinates in which both axes are given by the angles that the prior is about."""
    coordinates = Coordinates(fixed, clinical=True)
    if numbered := [name for name in coordinates.names[:4] if name in coordinates.fixed and name not in INMAN]:
        raise LabkitError(
            f"the anatomical model has its prior on the clinical angles, so {numbered[0]} cannot be fixed in it. "
            "Fix a clinical angle, or choose the 12-parameter model."
        )
    return coordinates


def _errors(coordinates: Coordinates, vector: Array, covariance: Array, skin_mm: tuple[float, ...]) -> AnkleErrors:
    def described(values: Array) -> Array:
        model = coordinates.decode(values)
        return np.array([*model.parameters.values(), *model.talocrural_axis, *model.subtalar_axis])

    full = np.zeros((12, 12))
    full[np.ix_(coordinates.free, coordinates.free)] = covariance
    every = propagate(described, vector, full)
    return AnkleErrors(every[:-6, :-6], every[-6:-3, -6:-3], every[-3:, -3:], skin_mm)
