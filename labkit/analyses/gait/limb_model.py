"""One fitted leg with what a movement needs besides: the person's mass, the sole, and the leg's sigma points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labkit._types import Array
from labkit.analyses.gait.recorded import Recorded
from labkit.analyses.gait.sigma_points import sigma_points
from labkit.analyses.leg.markers import leg_clusters
from labkit.analyses.leg.result import LegResult
from labkit.body.fit import LegFit
from labkit.body.motion import LegMotion, track_leg
from labkit.inputs import leg_landmarks
from labkit.inputs.inputs import Inputs
from labkit.movement.activity import Activity
from labkit.movement.inertia import Sex
from labkit.movement.inverse_dynamics import Wrench
from labkit.movement.mechanics import FORWARD, UP, Mechanics, Poses, Walker
from labkit.poses import fit_poses, lowpass
from labkit.poses.lab_axes import direction
from labkit.poses.rigid import spans_a_plane
from labkit.poses.transforms import make_pose

_SEXES: dict[object, Sex] = {"female": "female", "male": "male"}
_SOLE_FROM_ANKLE_MM = np.array([[-60.0, -35.0], [130.0, -35.0]])
"""Forward and up: where heel and toe markers usually are"""
_LEAST_CALIBRATION_DEG = 10.0


@dataclass(frozen=True, eq=False)
class LimbModel:
    """It is made once for a limb, and serves all movements of the visit."""

    leg: LegResult
    mechanics: Mechanics
    clusters: Mapping[str, Array]
    """The standing markers (markers, 3) of the segments that have a pose of their own"""
    markerless: str | None
    has_standing: bool
    pelvic_points: tuple[Array, Array, Array] | None
    placement_mm: float

    @classmethod
    def of(cls, inputs: Inputs, leg: LegResult) -> "LimbModel":
        clusters = leg_clusters(inputs)
        top, *_, bottom = clusters.values()
        walker = Walker(
            side=inputs.side,
            up=direction(inputs.up(top, bottom)),
            mass_kg=inputs.measure("mass_kg"),
            sex=_SEXES.get(inputs.known_measures().get("sex")),
            sole=_sole(inputs.landmarks(("heel", "toe")), leg.fit) if "foot" in clusters else None,
        )
        return cls(
            leg,
            Mechanics.of(leg.fit, walker),
            {name: cluster.reference for name, cluster in clusters.items() if spans_a_plane(cluster.reference)},
            inputs.markerless,
            inputs.has_standing,
            leg_landmarks.pelvic_points(inputs),
            inputs.settings.placement_mm,
        )

    @property
    def walker(self) -> Walker:
        return self.mechanics.walker

    @cached_property
    def is_calibrated(self) -> bool:
        """Whether the leg has calibration movements, and these really move a joint of it."""
        angles = [angle for trial in self.leg.trial_angles if trial.fitted for angle in trial.columns.values()]
        ranges = [np.ptp(np.nanpercentile(angle, [1, 99])) for angle in angles if np.isfinite(angle).any()]
        return bool(self.leg.fit.skin_mm and max(ranges, default=0) > _LEAST_CALIBRATION_DEG)

    @property
    def measures_knee_adduction(self) -> bool:
        return {"thigh", "shank"} <= self.clusters.keys() and not self.markerless

    @cached_property
    def sigma_points(self) -> list[LegFit]:
        """None for a markerless system's joints, whose errors are unknown."""
        return [] if self.markerless else sigma_points(self.leg, self.pelvic_points, self.placement_mm)

    @cached_property
    def stack(self) -> Mechanics:
        """The fitted leg, the landmarks' own, and then the sigma points."""
        return Mechanics.stacked([self.leg.fit, self.leg.fit.landmarks_alone, *self.sigma_points], self.walker)

    def track(self, recorded: Recorded, activity: Activity) -> LegMotion:
        """Inverse kinematics, with the pelvis turned as its own markers say, and so alike for both legs.

        A segment with too few markers for a pose of its own jerks where a quick knee straightens. In running and
        jumping that would spoil the moments, so there the poses of such a leg are filtered as well.
        """
        fit, rate, cutoff_hz = self.leg.fit, recorded.loaded.trial.rate, recorded.lowpass_hz
        motion = track_leg(fit.anatomy, fit.parameters, fit.frames, recorded.points, hold_pelvis=True)
        if not (activity.has_flight and cutoff_hz) or self.clusters.keys() == fit.frames.keys():
            return motion
        poses = dict(motion.poses)
        for name in poses.keys() - {"pelvis"}:
            columns = lowpass(poses[name][:, :3].swapaxes(1, 2), rate, cutoff_hz).swapaxes(1, 2)
            poses[name] = make_pose(columns[..., :3], columns[..., 3])
        return replace(motion, poses=poses)

    def track_by_landmarks(self, points: Mapping[str, Array], start: Array) -> LegMotion:
        """The same in the joints that the landmarks alone give."""
        alone = self.leg.fit.landmarks_alone
        return track_leg(alone.anatomy, alone.parameters, alone.frames, points, start, hold_pelvis=True)

    def cluster_poses(self, points: Mapping[str, Array]) -> dict[str, Array]:
        """The poses of thigh and shank by their own markers, where those measure the knee's adduction."""
        names = ("thigh", "shank") if self.measures_knee_adduction else ()
        return {name: fit_poses(self.clusters[name], points[name]).lab_from_segment for name in names}

    def curves(
        self,
        mechanics: Mechanics,
        poses: Poses,
        hinge_angles: Mapping[str, Array],
        cluster_poses: Poses,
        heading: Array,
        ground: Wrench,
        rate: float,
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The angles, and the moments and powers, of the fitted leg or of the whole `stack`.

        The model's knee has no adduction, so that comes from the segments' own poses, or is NaN. A foot with fewer
        than three markers does not show its inversion.
        """
        angles = mechanics.joint_angles(poses) | dict(hinge_angles) | mechanics.orientations(poses, heading)
        if "knee_adduction_deg" in angles:
            unknown = np.full_like(angles["knee_adduction_deg"], np.nan)
            angles["knee_adduction_deg"] = mechanics.joint_angles(cluster_poses).get("knee_adduction_deg", unknown)
        if "foot" not in self.clusters:
            angles.pop("ankle_inversion_deg", None)
        return angles, mechanics.kinetics(poses, angles, ground, rate)


def _sole(landmarks: Mapping[str, Array], leg: LegFit) -> Array:
    if len(landmarks) == 2:
        return np.array(list(landmarks.values()))
    return leg.points["ankle_centre"] + _SOLE_FROM_ANKLE_MM @ leg.frames["foot"][:3, [FORWARD, UP]].T
