"""A leg's angles, moments and powers in each frame, from its tracked segments and the ground's load.

Each moment is internal, and positive against its angle: extension against flexion, abduction against adduction.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit._types import Array, Side
from labkit.fits import LegFit
from labkit.movement.inertia import Inertia, Sex, de_leva
from labkit.movement.inverse_dynamics import (
    Wrench,
    along,
    angular_velocity,
    derivative,
    newton_euler,
    split_ankle_moment,
)
from labkit.poses import cardan_angles, transform_points
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit

Poses = Mapping[str, Array]
FORWARD, UP, RIGHT = range(3)
KINETICS = {
    "hip_centre": ("hip_extension_nm", "hip_abduction_nm", "hip_external_rotation_nm", "hip_power_w"),
    "knee_centre": ("knee_extension_nm", "knee_abduction_nm", "knee_external_rotation_nm", "knee_power_w"),
    "ankle_centre": (
        *("ankle_plantarflexion_nm", "talocrural_nm", "subtalar_nm", "tibia_bending_nm", "tibia_torsion_nm"),
        *("ankle_power_w", "talocrural_power_w", "subtalar_power_w"),
    ),
}
_WHOLE_FOOT = 1.3
"""The foot's length to the tips of the toes, over that from the heel marker to the toe marker"""


@dataclass(frozen=True, eq=False)
class Walker:
    """What is known of the person besides the joints."""

    side: Side
    up: Array
    mass_kg: float | None
    sex: Sex | None
    sole: Array | None
    """(2, 3): heel and toe while standing; None without a foot"""


@dataclass(frozen=True, eq=False)
class Mechanics:
    """One set of joints in one person."""

    leg: LegFit
    walker: Walker

    def orientations(self, poses: Poses, heading: Array) -> dict[str, Array]:
        """The pelvis and the foot against the direction of walking (frames, 3), in degrees."""
        up, outward = np.broadcast_to(self.walker.up, heading.shape), rightward(self.walker.side)
        walkway_from_lab = np.stack([heading, up, np.cross(heading, up)], axis=1)
        angles = {}
        if "pelvis" in poses:
            pelvis = walkway_from_lab @ poses["pelvis"][:, :3, :3] @ self.leg.frames["pelvis"][:3, :3]
            rotation, drop, back_tilt = cardan_angles(pelvis, "YXZ").T
            angles["pelvic_tilt_deg"] = -back_tilt
            angles["pelvic_obliquity_deg"] = -outward * drop
            angles["pelvic_rotation_deg"] = outward * rotation
        if "foot" in poses:
            across = self._axis(poses, "foot", RIGHT)  # which, unlike the foot's length, stays level at foot off
            toe_in = np.arctan2(along(across, heading), along(across, np.cross(heading, up)))
            angles["foot_progression_deg"] = outward * np.degrees(toe_in)
        return angles

    def kinetics(self, poses: Poses, angles: Mapping[str, Array], ground: Wrench, rate: float) -> dict[str, Array]:
        """The moments and powers of the leg's joints, NaN where they cannot be known."""
        names = [name for centre in KINETICS if centre in self.leg.points for name in KINETICS[centre]]
        columns = dict.fromkeys(names, np.full(len(ground.force), np.nan))
        if not self._inertias or np.isnan(ground.force).all():
            return columns
        segments = [poses[name] for name in self._inertias]
        loads = newton_euler(segments, list(self._inertias.values()), ground, rate, self.walker.up)
        load_on = dict(zip(self._inertias, loads, strict=True))
        omega = {name: angular_velocity(pose, rate) for name, pose in poses.items()}
        columns |= self._ankle(poses, angles, load_on["foot"], rate)
        if "shank" in load_on and "thigh" in poses:
            columns |= self._knee(poses, load_on["shank"], omega["shank"] - omega["thigh"])
        if "thigh" in load_on and "pelvis" in poses:
            columns |= self._hip(poses, load_on["thigh"], omega["thigh"] - omega["pelvis"])
        return columns

    def _hip(self, poses: Poses, load: Wrench, omega: Array) -> dict[str, Array]:
        moment = load.about(transform_points(poses["pelvis"], self.leg.points["hip_centre"]))
        flexion_axis, long_axis = self._axis(poses, "pelvis", RIGHT), self._axis(poses, "thigh", UP)
        abduction, external_rotation = self._out_of_plane(moment, flexion_axis, long_axis)
        return {
            "hip_extension_nm": -along(moment, flexion_axis),
            "hip_abduction_nm": abduction,
            "hip_external_rotation_nm": external_rotation,
            "hip_power_w": along(moment, omega),
        }

    def _knee(self, poses: Poses, load: Wrench, omega: Array) -> dict[str, Array]:
        moment = load.about(transform_points(poses["shank"], self.leg.points["knee_centre"]))
        flexion_axis, long_axis = self._line(poses["thigh"], "knee")[1], self._axis(poses, "shank", UP)
        abduction, external_rotation = self._out_of_plane(moment, flexion_axis, long_axis)
        return {
            "knee_extension_nm": along(moment, flexion_axis),
            "knee_abduction_nm": abduction,
            "knee_external_rotation_nm": external_rotation,
            "knee_power_w": along(moment, omega),
        }

    def _ankle(self, poses: Poses, angles: Mapping[str, Array], load: Wrench, rate: float) -> dict[str, Array]:
        centre = transform_points(poses["shank"], self.leg.points["ankle_centre"])
        moment, outward = load.about(centre), rightward(self.walker.side)
        hinge = outward * self._line(poses["shank"], "talocrural")[1]  # to the right, as the other flexion axes
        split = split_ankle_moment(load, (centre, hinge), self._line(poses["foot"], "subtalar"))
        plantarflexing, pronating = -split.talocrural, -outward * split.subtalar
        bending, torsion = self._out_of_plane(split.remainder, hinge, self._axis(poses, "shank", UP))
        talocrural_power = -plantarflexing * derivative(np.radians(angles["talocrural_deg"]), rate)
        subtalar_power = -pronating * derivative(np.radians(angles["subtalar_deg"]), rate)
        return {
            "ankle_plantarflexion_nm": -along(moment, self._axis(poses, "foot", RIGHT)),
            "talocrural_nm": plantarflexing,
            "subtalar_nm": pronating,
            "tibia_bending_nm": bending,
            "tibia_torsion_nm": torsion,
            "ankle_power_w": talocrural_power + subtalar_power,
            "talocrural_power_w": talocrural_power,
            "subtalar_power_w": subtalar_power,
        }

    def _out_of_plane(self, moment: Array, flexion_axis: Array, long_axis: Array) -> tuple[Array, Array]:
        """A moment about a joint's floating axis, abducting, and about the long axis, turning outward."""
        floating_axis, outward = unit(np.cross(long_axis, flexion_axis)), rightward(self.walker.side)
        return -outward * along(moment, floating_axis), -outward * along(moment, long_axis)

    def _axis(self, poses: Poses, segment: str, which: int) -> Array:
        return poses[segment][:, :3, :3] @ self.leg.frames[segment][:3, which]

    def _line(self, pose: Array, name: str) -> tuple[Array, Array]:
        point, direction = self.leg.axes[name]
        return transform_points(pose, point), pose[:, :3, :3] @ direction

    @cached_property
    def _inertias(self) -> dict[str, Inertia]:
        """From the foot up, as far as the joint centres are known."""
        points, walker = self.leg.points, self.walker
        if walker.mass_kg is None or walker.sole is None or "ankle_centre" not in points:
            return {}
        heel, toe = walker.sole
        ends = {"foot": (heel, heel + _WHOLE_FOOT * (toe - heel))}
        for segment, top, bottom in (("shank", "knee_centre", "ankle_centre"), ("thigh", "hip_centre", "knee_centre")):
            if top in points and bottom in points and segment in self.leg.frames:
                ends[segment] = points[top], points[bottom]
        return {
            segment: de_leva(segment, walker.mass_kg, top, bottom, self.leg.frames[segment][:3, RIGHT], walker.sex)
            for segment, (top, bottom) in ends.items()
        }
