"""Fit the whole leg, and follow it through any movement."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from labkit._types import Array, Progress, Side, Source
from labkit.body.anatomy import Anatomy
from labkit.body.calibration import CalibrationData
from labkit.body.inverse_kinematics import frames_of, in_leg_frame
from labkit.body.model import JOINTS, leg_model
from labkit.body.motion import LegMotion, track_leg
from labkit.body.priors import Imaged, LegPrior, with_imaged_joints
from labkit.body.q_map import leg_q_map
from labkit.body.standing import LATERAL, MARKER_DIAMETER_MM, UP, standing_leg
from labkit.engine.markers import central_differences
from labkit.engine.prior import Posterior, combine, map_estimate
from labkit.engine.q_map import QMap, Range
from labkit.engine.soft_tissue import LEAST_SKIN_MM
from labkit.poses import femur_frame, tibia_frame
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import make_pose

_MOST_FRAMES_SEARCHED = 3000
_MOST_ORDINARY_FRAMES = 600
_SETTLED_SD = 0.03
_MOST_PRIOR_ROUNDS = 12
_ORDINARY_TURN_SD = 5.0
"""What the turn of the knee axis in walking errs by against bone, in degrees, beyond the fit's own SD."""
_MOST_TURN_DEG = 40.0
"""A movement that turns the knee axis further than this from the foot's guess has faulty markers."""


@dataclass(frozen=True, eq=False)
class LegFit:
    """The joints of one leg, as `fit_leg` returns them. Places are in the standing trial's laboratory axes, in mm."""

    anatomy: Anatomy = field(repr=False)
    """@private"""
    _prior: LegPrior = field(repr=False)
    _posterior: Posterior = field(repr=False)
    _calibration: CalibrationData | None = field(default=None, repr=False)
    skin_mm: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By segment and joint, the SD of soft-tissue artefact that the errors allow for"""
    converged: bool = True

    @property
    def parameters(self) -> Array:
        """@private The model's parameter vector."""
        return self._posterior.parameters

    @property
    def points(self) -> dict[str, Array]:
        """Those of 'hip_centre', 'knee_centre' and 'ankle_centre' that lie between the segments."""
        return self._points(self._posterior.parameters)

    @property
    def axes(self) -> dict[str, tuple[Array, Array]]:
        """A point and the direction of 'knee', which points right; 'talocrural', laterally; 'subtalar', forward."""
        points, directions = self.points, self._directions(self._posterior.parameters)
        if "subtalar" in directions:
            points["talocrural_centre"] = points["ankle_centre"]
            on_axis = self.anatomy.subtalar_point(self._posterior.parameters)
            points["subtalar_centre"] = self.anatomy.standing.to_lab(on_axis)
        return {name: (points[f"{name}_centre"], direction) for name, direction in directions.items()}

    @property
    def values(self) -> dict[str, float]:
        """The clinical values, under the names that they have in a result."""
        return {name: float(value) for name, value in self.anatomy.values(self._posterior.parameters).items()}

    @property
    def unusual(self) -> Mapping[str, float]:
        """By joint, the probability that it lies beyond the ordinary spread around its landmarks; 0.1 without data."""
        unusual = dict(self._posterior.unusual)
        if "ankle axes" in unusual:  # they can be unusual by Inman's spread, or by the ankle's own landmarks
            unusual["ankle"] = max(unusual.get("ankle", 0.0), unusual.pop("ankle axes"))
        return unusual

    @cached_property
    def covariances(self) -> dict[str, Array]:
        """Of each of the `points` and of the `axes`' directions, (3, 3), and of each of the `values`, (1, 1)."""
        return {name: slopes @ self._posterior.covariance @ slopes.T for name, slopes in self._slopes.items()}

    @cached_property
    def landmarks_alone(self) -> "LegFit":
        """The same leg without any movement, and without imaging."""
        if self._prior.of_landmarks is None:
            return self._without_calibration
        return _by_prior(self._prior.of_landmarks)

    @property
    def imaged(self) -> dict[str, float]:
        """@private The stated SD of each point and axis that imaging gave."""
        return {name: sd for name, (_, sd) in self._prior.imaged.items()}

    @property
    def guesses_the_knee_axis(self) -> bool:
        """@private Whether the knee axis's prior has only the foot to go by, so that walking could improve it."""
        return self._prior.guesses_the_knee_axis

    @property
    def knee_is_loaded(self) -> bool:
        """@private Whether the knee was calibrated mostly with bends in which it bears weight."""
        return self._calibration is not None and self._calibration.knee_is_loaded

    @cached_property
    def frames(self) -> dict[str, Array]:
        """Each segment's anatomical frame (4, 4) while standing: X forward, Y up and Z to the right."""
        standing = self.anatomy.standing
        to_lab, to_right = make_pose(standing.leg_from_lab.T, np.zeros(3)), [1, 1, rightward(standing.side), 1]
        return {name: to_lab @ frame * to_right for name, frame in self._anatomical_frames().items()}

    def movement_share(self, name: str) -> float:
        """For a point, an axis or a value: the share of the prior's variance that the movement removes."""
        return self.shares(name)["movement"]

    def shares(self, name: str) -> dict[Source, float]:
        """@private Each source's share in a quantity. They add up to 1.

        The calibration's is the share of the prior's variance that it removes. The rest is divided among the prior's
        rows, each of which has a source, by what they add to the prior's variance.
        """
        before = self._without_calibration
        left = min(float(np.trace(self.covariances[name]) / np.trace(before.covariances[name])), 1.0)
        by_row = np.sum((before._slopes[name] @ before._prior_influences) ** 2, axis=0)
        shares: dict[Source, float] = {"movement": 1 - left}
        for source, variance in zip(self._prior.sources, by_row, strict=True):
            shares[source] = shares.get(source, 0.0) + left * float(variance / by_row.sum())
        return shares

    def with_parameters(self, parameters: Array) -> "LegFit":
        """@private Another leg. With parameters (legs, p) it is a stack, whose points, axes and frames broadcast."""
        return replace(self, _posterior=replace(self._posterior, parameters=parameters))

    def nudged(self) -> list["LegFit"]:
        """Legs that lie one SD from this one along each independent direction in which it may be wrong.

        The root sum of squares of what they change in any quantity is that quantity's SD.
        """
        names, covariance = self.anatomy.model.parameters, self._posterior.covariance
        # An offset that no movement has fitted stays at zero, so its wide prior is no error of this leg.
        is_fitted = np.diag(covariance) < np.diag(self._without_calibration._posterior.covariance) / 2
        main = is_fitted | np.array(["_offset" not in name for name in names])
        variances, directions = np.linalg.eigh(covariance[np.ix_(main, main)])
        # The symmetric root is unique, whereas rounding decides the eigenvectors of equal variances.
        inverse_root = directions / np.sqrt(np.maximum(variances, 1e-12)) @ directions.T
        steps = (covariance[:, main] @ inverse_root).T
        return [self.with_parameters(self._posterior.parameters + step) for step in steps]

    def track(self, markers: Mapping[str, ArrayLike], start: LegMotion | None = None) -> LegMotion:
        """Pose the leg in each frame so that its markers fit best (inverse kinematics).

        Parameters
        ----------
        markers : dict of (frames, markers, 3)
            By segment, in the laboratory's axes and in mm; NaN in gaps.
        start : LegMotion, optional
            The same markers as a similar leg tracked them. Starting from that is quicker.
        """
        return track_leg(self.anatomy, self.parameters, self.frames, markers, start.coordinates if start else None)

    def q_map(
        self,
        x: str | None = None,
        y: str | None = None,
        size: int = 11,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap["LegFit"]:
        """The markers' fit error over any two of the `values`, with all else optimised again at each point.

        It shows what the movement alone says; the fit itself also has the landmarks as its prior. The names may lack
        their unit. The default is the first two, and 30 mm or 20° to either side of the fit.
        """
        names, ranges = (x, y), (x_range, y_range)
        return leg_q_map(
            self._prior, self._calibration, self._posterior, self.with_parameters, names, ranges, size, progress
        )

    def rigidity_mm(self, segment: str) -> float:
        """@private The mean rigid-body error of a segment in the fitted frames; NaN if it has none."""
        return self._calibration.rigidity_mm.get(segment, np.nan) if self._calibration else np.nan

    @cached_property
    def _without_calibration(self) -> "LegFit":
        return self if self._calibration is None else _by_prior(self._prior)

    @cached_property
    def _slopes(self) -> dict[str, Array]:
        """The derivatives (3 or 1, parameters) of each point, direction and value."""

        def parts(vector: Array) -> dict[str, Array]:
            return self._points(vector) | self._directions(vector) | self.anatomy.values(vector)

        slopes = central_differences(lambda vector: np.hstack(list(parts(vector).values())), self.parameters, 1e-5)
        sizes = {name: np.size(part) for name, part in parts(self.parameters).items()}
        blocks = np.split(np.array(slopes).T, np.cumsum(list(sizes.values()))[:-1])
        return dict(zip(sizes, blocks, strict=True))

    @cached_property
    def _prior_influences(self) -> Array:
        """How far one SD of each of the prior's rows moves each parameter, (parameters, rows)."""
        return np.asarray(np.linalg.pinv(self._prior.whole().slopes(self.parameters)), dtype=float)

    def _points(self, vector: Array) -> dict[str, Array]:
        centres = self.anatomy.centres(vector)
        return {f"{joint}_centre": self.anatomy.standing.to_lab(centres[joint]) for joint in self.anatomy.joints}

    def _directions(self, vector: Array) -> dict[str, Array]:
        standing, directions = self.anatomy.standing, self.anatomy.directions(vector)
        signs = {"knee": rightward(standing.side)}
        return {name: signs.get(name, 1.0) * standing.to_lab(axis) for name, axis in directions.items()}

    def _anatomical_frames(self) -> dict[str, Array]:
        """In the leg's frame. The tibia's Z is the knee axis's, so that knee rotation is zero while standing."""
        anatomy, vector = self.anatomy, self._posterior.parameters
        standing, centres = anatomy.standing, anatomy.centres(vector)
        knee_axis = anatomy.directions(vector).get("knee", standing.joints["knee"].line)
        hip, knee, ankle = (centres[joint] for joint in JOINTS)
        if standing.joints["hip"].source == "guess" and "hip" not in anatomy.joints:
            hip = knee + UP
        if standing.joints["ankle"].source == "guess" and "ankle" not in anatomy.joints:
            ankle = knee - UP
        if standing.joints["knee"].source == "guess" and "knee" not in anatomy.joints:
            knee, knee_axis = (ankle + 400 * UP if "ankle" in anatomy.joints else hip - 400 * UP), LATERAL
        hip, knee, ankle, knee_axis = np.broadcast_arrays(hip, knee, ankle, knee_axis)
        frames = {
            "pelvis": make_pose(np.eye(3), hip) if standing.pelvis is None else standing.pelvis,
            "thigh": femur_frame(hip, knee, knee_axis),
            "shank": tibia_frame(knee, ankle, knee_axis),
            "foot": make_pose(np.eye(3) if standing.foot_axes is None else standing.foot_axes.T, ankle),
        }
        return {body.name: frames[body.name] for body in anatomy.model.bodies}


def fit_leg(
    markers: Mapping[str, ArrayLike],
    standing: Mapping[str, ArrayLike],
    landmarks: Mapping[str, ArrayLike],
    *,
    side: Side = "right",
    up: str | ArrayLike = "z",
    forward: str | ArrayLike | None = None,
    marker_diameter_mm: float = MARKER_DIAMETER_MM,
    probed: Collection[str] = (),
    knee_width_mm: float | None = None,
    ankle_width_mm: float | None = None,
    least_skin_mm: float = LEAST_SKIN_MM,
    imaged: Mapping[str, Imaged] | None = None,
    ordinary: Mapping[str, ArrayLike] | None = None,
    has_standing: bool = True,
    progress: Progress | None = None,
) -> LegFit:
    """Find the hip, the knee and the ankle's two axes together, from movement and landmarks.

    The movement's answer minimises the squared error of all markers in one chain. It is combined with the landmarks'
    answer, each weighted by its covariance. The movement's allows for soft-tissue artefact.

    Parameters
    ----------
    markers : dict of (frames, markers, 3)
        Any movements, one after another, by segment, in mm; NaN in gaps. Empty for the landmarks' answer alone.
    standing : dict of (markers, 3)
        The same markers while standing, for two or more of 'pelvis', 'thigh', 'shank' and 'foot'. One segment needs
        three markers; the others may have fewer.
    landmarks : dict of (3,)
        While standing, by their roles in a study file, such as 'right_asis'. A joint without any rests on the movement.
    up, forward : str or (3,)
        Axis names such as '-z', or vectors. `forward` is needed only if the landmarks do not show it.
    marker_diameter_mm, probed
        A landmark lies a marker's radius inside its marker, unless it is among the `probed`.
    knee_width_mm, ankle_width_mm : float
        They stand in for a missing medial landmark.
    least_skin_mm : float
        The least soft-tissue artefact to allow for. With 0, clean data overrule the landmarks entirely.
    imaged : dict of ((3,), float)
        Joints that are known from imaging: the position of 'hip_centre', 'knee_centre' or 'ankle_centre' with its SD
        in mm, or the direction of 'knee', 'talocrural' or 'subtalar' with its SD in degrees. Each replaces the
        landmarks and the population as that joint's prior.
    ordinary : dict of (frames, markers, 3)
        Walking or another everyday movement, in the form of `markers`. If there is no medial epicondyle, it gives the
        turn of the knee axis about the femur. It changes nothing else.
    has_standing : bool
        False if `standing` and `landmarks` were taken from a movement, which widens the landmarks' priors.

    Examples
    --------
    >>> from labkit.simulate import SimulatedPerson, whole_leg_movements
    >>> person = SimulatedPerson.drawn(seed=1)
    >>> trial = person.record({"right": np.vstack(list(whole_leg_movements(10).values()))})
    >>> at = {name: path[0] for name, path in person.standing(1).markers.items()}
    >>> segments = person.segments("right").items()
    >>> fit = fit_leg(
    ...     {segment: np.stack([trial.markers[name] for name in names], axis=1) for segment, names in segments},
    ...     {segment: [at[name] for name in names] for segment, names in segments},
    ...     {role: at[name] for role, name in person.landmarks("right").items()},
    ...     least_skin_mm=0,
    ... )
    >>> bool(np.linalg.norm(fit.points["hip_centre"] - person.points("right")["hip_centre"]) < 0.1)
    True
    """
    leg = standing_leg(
        standing,
        landmarks,
        side=side,
        up=up,
        forward=forward,
        marker_diameter_mm=marker_diameter_mm,
        probed=probed,
        widths_mm={"knee": knee_width_mm, "ankle": ankle_width_mm},
    )
    prior = LegPrior(Anatomy(leg, leg_model(leg.segments)), has_standing=has_standing)
    prior = with_imaged_joints(prior, imaged or {})
    if ordinary and prior.guesses_the_knee_axis:
        prior = _with_the_knee_axis_of(ordinary, prior, least_skin_mm)
    return _calibrated(prior, markers, least_skin_mm, _MOST_FRAMES_SEARCHED, progress)


def _calibrated(
    prior: LegPrior,
    markers: Mapping[str, ArrayLike],
    least_skin_mm: float,
    most_frames: int,
    progress: Progress | None = None,
) -> LegFit:
    """The MAP estimate for one movement."""
    anatomy, alone = prior.anatomy, _by_prior(prior)
    paths = in_leg_frame(anatomy, markers)
    stride = len(next(iter(paths.values()))) // most_frames + 1
    frames = frames_of(anatomy, alone.parameters, {name: path[::stride] for name, path in paths.items()})
    calibration = CalibrationData(anatomy, frames, alone.parameters, least_skin_mm)
    if not calibration.joints:
        return alone
    at, data, posterior = map_estimate(calibration.linearise, alone.parameters, prior.whole(), _SETTLED_SD, progress)
    moved = np.abs(prior.deviations(posterior.parameters) - prior.deviations(at)).max()
    skin_mm = dict(zip(calibration.artefacts, data.skin_mm, strict=True))
    return LegFit(anatomy, prior, posterior, calibration, skin_mm, converged=bool(moved < 10 * _SETTLED_SD))


def _by_prior(prior: LegPrior) -> LegFit:
    """The leg that the prior alone gives."""
    whole, vector = prior.whole(), prior.anatomy.start()
    for _ in range(_MOST_PRIOR_ROUNDS):
        posterior = combine(vector, None, whole)
        step, vector = posterior.parameters - vector, posterior.parameters
        if np.abs(step).max() < 1e-2:
            break
    return LegFit(prior.anatomy, prior, posterior)


def _with_the_knee_axis_of(ordinary: Mapping[str, ArrayLike], prior: LegPrior, least_skin_mm: float) -> LegPrior:
    """Fit an ordinary movement, and keep only the knee axis's turn about the femur, if that beats the guess."""
    fit = _calibrated(prior, ordinary, least_skin_mm, _MOST_ORDINARY_FRAMES)
    index = prior.anatomy.model.parameters.index("knee_back")
    turn = float(fit.parameters[index])
    sd = float(np.hypot(np.sqrt(fit._posterior.covariance[index, index]), _ORDINARY_TURN_SD))
    guess, guess_sd = prior.knee_turn_by_landmarks
    if fit.converged and sd < guess_sd and abs(turn - guess) < _MOST_TURN_DEG:
        return replace(prior, knee_turn=(turn, sd), of_landmarks=prior.of_landmarks or prior)
    return prior
