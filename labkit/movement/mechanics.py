"""A leg's angles, moments and powers in each frame, from its segments' poses and the ground reaction force.

Each moment is internal, and positive against its angle: extension against flexion, abduction against adduction.
Every function works on one leg, with poses (frames, 4, 4), or on a stack of legs, with poses (frames, legs, 4, 4).
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from labkit._types import Array, Side
from labkit.body.fit import LegFit
from labkit.body.motion import joint_angles_between, zxy_angles
from labkit.movement.inertia import Inertia, Sex, de_leva
from labkit.movement.inverse_dynamics import (
    GRAVITY_M_S2,
    Wrench,
    along,
    angular_velocity,
    carry,
    derivative,
    newton_euler,
    split_ankle_moment,
    turn,
)
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit

Poses = Mapping[str, Array]
FORWARD, UP, RIGHT = range(3)
PELVIC_ANGLES = ("pelvic_tilt_deg", "pelvic_obliquity_deg", "pelvic_rotation_deg")
FORCES = ("forward_force_bw", "vertical_force_bw", "medial_force_bw")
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
    """A leg's joints and masses while standing. In a stack of legs, every array has one more axis in front."""

    walker: Walker
    points: Mapping[str, Array]
    axes: Mapping[str, tuple[Array, Array]]
    frames: Mapping[str, Array]
    """Each segment's anatomical axes (3, 3) as columns: forward, up and right"""
    inertias: Mapping[str, Inertia]
    """From the foot up, as far as the joint centres are known; none without the body's mass"""

    @classmethod
    def of(cls, leg: LegFit, walker: Walker) -> "Mechanics":
        points = leg.points
        frames = {segment: frame[:3, :3] for segment, frame in leg.frames.items()}
        return cls(walker, points, leg.axes, frames, _inertias(points, frames, walker))

    @classmethod
    def stacked(cls, legs: Sequence[LegFit], walker: Walker) -> "Mechanics":
        """Several versions of one leg, to work them all out at once."""
        groups = [list(group) for _, group in groupby(legs, key=lambda leg: leg.anatomy)]
        stacks = [group[0].with_parameters(np.array([leg.parameters for leg in group])) for group in groups]

        def joined(parts: Iterable[Array], *shape: int) -> Array:
            rows = (np.broadcast_to(part, (len(group), *shape)) for part, group in zip(parts, groups, strict=True))
            return np.concatenate(list(rows))

        own_points, own_axes = [leg.points for leg in stacks], [leg.axes for leg in stacks]
        points = {name: joined((each[name] for each in own_points), 3) for name in own_points[0]}
        frames = {name: joined((leg.frames[name] for leg in stacks), 4, 4)[:, :3, :3] for name in stacks[0].frames}
        axes = {}
        for name in own_axes[0]:
            on_axis, direction = zip(*(each[name] for each in own_axes), strict=True)
            axes[name] = joined(on_axis, 3), joined(direction, 3)
        return cls(walker, points, axes, frames, _inertias(points, frames, walker))

    def joint_angles(self, poses: Poses) -> dict[str, Array]:
        """The Cardan angles between neighbouring segments, in degrees."""
        bones = {name: pose[..., :3, :3] @ self.frames[name] for name, pose in poses.items()}
        return joint_angles_between(bones, self.walker.side)

    def orientations(self, poses: Poses, heading: Array) -> dict[str, Array]:
        """The pelvis and the foot against the direction of progression (frames, 3), in degrees.

        The pelvis's angles are rotation, obliquity and tilt, in that order (Baker 2001).
        """
        up = np.broadcast_to(self.walker.up, heading.shape)
        right, outward = np.cross(heading, up), rightward(self.walker.side)
        angles: dict[str, Array] = {}
        if "pelvis" in poses:
            pelvis = np.stack([heading, up, right], axis=-2) @ poses["pelvis"][..., :3, :3] @ self.frames["pelvis"]
            # The inverse of Ry Rx Rz is Rz Rx Ry with every angle negated.
            tilt, rise, back_turn = zxy_angles(pelvis.swapaxes(-1, -2))
            angles |= dict(zip(PELVIC_ANGLES, (tilt, outward * rise, -outward * back_turn), strict=True))
        if "foot" in poses:
            across = self._axis(poses, "foot", RIGHT)  # which, unlike the foot's length, stays level at foot off
            toe_in = np.arctan2(along(across, heading), along(across, right))
            angles["foot_progression_deg"] = outward * np.degrees(toe_in)
        return angles

    def force_components(self, force: Array, heading: Array) -> dict[str, Array]:
        """The ground reaction force (frames, 3) in body weights: along the heading, up, and toward the other foot."""
        weight = (self.walker.mass_kg or np.nan) * GRAVITY_M_S2
        medial = -rightward(self.walker.side) * np.cross(heading, self.walker.up)
        directions = heading, self.walker.up, medial
        return {name: along(force, each) / weight for name, each in zip(FORCES, directions, strict=True)}

    def kinetics(self, poses: Poses, angles: Mapping[str, Array], ground: Wrench, rate: float) -> dict[str, Array]:
        """The moments and powers of the leg's joints by inverse dynamics, NaN where they cannot be known."""
        names = [name for centre in KINETICS if centre in self.points for name in KINETICS[centre]]
        columns = dict.fromkeys(names, np.full(next(iter(poses.values())).shape[:-2], np.nan))
        if not self.inertias or np.isnan(ground.force).all():
            return columns
        segments = [poses[name] for name in self.inertias]
        loads = newton_euler(segments, list(self.inertias.values()), ground, rate, self.walker.up)
        load_on = dict(zip(self.inertias, loads, strict=True))
        omega = {name: angular_velocity(pose, rate) for name, pose in poses.items() if name != "foot"}
        columns |= self._ankle(poses, angles, load_on["foot"], rate)
        if "shank" in load_on and "thigh" in poses:
            columns |= self._knee(poses, load_on["shank"], omega["shank"] - omega["thigh"])
        if "thigh" in load_on and "pelvis" in poses:
            columns |= self._hip(poses, load_on["thigh"], omega["thigh"] - omega["pelvis"])
        return columns

    def _hip(self, poses: Poses, load: Wrench, omega: Array) -> dict[str, Array]:
        moment = load.about(carry(poses["pelvis"], self.points["hip_centre"]))
        flexion_axis, long_axis = self._axis(poses, "pelvis", RIGHT), self._axis(poses, "thigh", UP)
        abduction, external_rotation = self._out_of_plane(moment, flexion_axis, long_axis)
        return {
            "hip_extension_nm": -along(moment, flexion_axis),
            "hip_abduction_nm": abduction,
            "hip_external_rotation_nm": external_rotation,
            "hip_power_w": along(moment, omega),
        }

    def _knee(self, poses: Poses, load: Wrench, omega: Array) -> dict[str, Array]:
        moment = load.about(carry(poses["shank"], self.points["knee_centre"]))
        flexion_axis, long_axis = self._line(poses["thigh"], "knee")[1], self._axis(poses, "shank", UP)
        abduction, external_rotation = self._out_of_plane(moment, flexion_axis, long_axis)
        return {
            "knee_extension_nm": along(moment, flexion_axis),
            "knee_abduction_nm": abduction,
            "knee_external_rotation_nm": external_rotation,
            "knee_power_w": along(moment, omega),
        }

    def _ankle(self, poses: Poses, angles: Mapping[str, Array], load: Wrench, rate: float) -> dict[str, Array]:
        centre = carry(poses["shank"], self.points["ankle_centre"])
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
        return turn(poses[segment], self.frames[segment][..., which])

    def _line(self, pose: Array, name: str) -> tuple[Array, Array]:
        point, direction = self.axes[name]
        return carry(pose, point), turn(pose, direction)


def _inertias(points: Mapping[str, Array], frames: Mapping[str, Array], walker: Walker) -> dict[str, Inertia]:
    if walker.mass_kg is None or walker.sole is None or "ankle_centre" not in points:
        return {}
    heel, toe = walker.sole
    ends = {"foot": (heel, heel + _WHOLE_FOOT * (toe - heel))}
    for segment, top, bottom in (("shank", "knee_centre", "ankle_centre"), ("thigh", "hip_centre", "knee_centre")):
        if top in points and bottom in points and segment in frames:
            ends[segment] = points[top], points[bottom]
    return {
        segment: de_leva(segment, walker.mass_kg, top, bottom, frames[segment][..., RIGHT], walker.sex)
        for segment, (top, bottom) in ends.items()
    }
