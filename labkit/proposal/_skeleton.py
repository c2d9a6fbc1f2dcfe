"""A quick fit of the proposed body to a trial: each segment's pose by itself, and the joints between them."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses import fit_poses, harrington_hip_centre, transform_points
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit
from labkit.proposal._landmarks import joint_centres
from labkit.proposal._pelvis import ASIS, behind
from labkit.proposal._sample import Sample
from labkit.proposal._segments import SHARED
from labkit.proposal._stance import HIP_LEVEL, Stance
from labkit.proposal.legs import Leg

_ABOVE = {"thigh": ("pelvis", "hip_centre"), "shank": ("thigh", "knee_centre"), "foot": ("shank", "ankle_centre")}
_BETWEEN = {"hip_centre": ("pelvis", "thigh"), "knee_centre": ("thigh", "shank"), "ankle_centre": ("shank", "foot")}
_FEWEST_FRAMES = 5


def centres_of(leg: Leg, stance: Stance) -> dict[str, Array]:
    """The three joint centres in the stance, in mm."""
    mirror = np.array([rightward(leg.side or "right"), 1, 1])
    names = {*leg.landmarks.values(), *(name for s, own in leg.segments.items() if s != "pelvis" for name in own)}
    places = {name: stance.shares[name] * mirror for name in names}
    centres = {name: place * mirror * stance.height for name, place in joint_centres(places, leg.landmarks).items()}
    back = behind(stance.pelvis, stance.places)
    if "hip_centre" in leg.landmarks:
        hip = stance.places[leg.landmarks["hip_centre"]]
    elif back is not None and leg.side:
        right, left = (stance.places[stance.pelvis[role]] for role in ASIS)
        hip = harrington_hip_centre(right, left, back, leg.side)
    else:
        hip = np.array([*centres["knee_centre"][:2], HIP_LEVEL * stance.height])
    return {"hip_centre": hip} | centres


def lengths_of(leg: Leg, stance: Stance) -> dict[str, float]:
    """The segments' lengths in mm, as far as landmarks give them."""
    points = centres_of(leg, stance) | {role: stance.places[name] for role, name in leg.landmarks.items()}
    ends = {"pelvis": ASIS, "foot": ("heel", "toe")}
    if leg.landmarks.keys() & {"lateral_epicondyle", "knee_centre"}:
        ends |= {"thigh": ("hip_centre", "knee_centre"), "shank": ("knee_centre", "ankle_centre")}
    return {s: float(np.linalg.norm(points[a] - points[b])) for s, (a, b) in ends.items() if {a, b} <= points.keys()}


@dataclass(frozen=True, eq=False)
class Skeleton:
    """One leg in one trial. Everything is in the stance's axes, so that the third coordinate is up."""

    sample: Sample
    leg: Leg
    stance: Stance

    @cached_property
    def poses(self) -> dict[str, Array]:
        """Of each segment that can be followed (frames, 4, 4), from where it is in the stance."""
        poses: dict[str, Array] = {}
        for segment, markers in self.leg.segments.items():
            names = [name for name in markers if name in self.sample.names]
            if len(names) < 2:
                continue
            borrowed = self.leg.landmarks.get(SHARED.get(segment, ""))
            needs_more = min(len(names), 3 * min(self.sample.shares_seen[name] for name in names)) < 2.5
            borrows = needs_more and borrowed in self.sample.names and borrowed not in names
            names += [borrowed] if borrowed and borrows else []
            reference, paths = np.array([self.stance.places[name] for name in names]), self._paths(names)
            above, joint = _ABOVE.get(segment, ("", ""))
            if needs_more and above in poses and not borrows:
                reference = np.vstack([reference, self._centres[joint]])
                paths = np.concatenate([paths, transform_points(poses[above], self._centres[joint][None])], axis=1)
            with contextlib.suppress(LabkitError):  # too few markers, or all on one line
                fitted = fit_poses(reference, paths)
                if fitted.found.sum() >= _FEWEST_FRAMES:
                    poses[segment] = fitted.lab_from_segment
        return poses

    @property
    def is_shown(self) -> bool:
        """Whether the trial has two segments of this leg, and so a joint."""
        shown = [markers for markers in self.leg.segments.values() if sum(n in self.sample.names for n in markers) >= 2]
        return len(shown) >= 2

    @cached_property
    def joints(self) -> dict[str, Array]:
        """The path (frames, 3) of each joint centre in mm, NaN where neither of its segments has a pose."""
        joints = {}
        for joint, segments in _BETWEEN.items():
            path = np.full((len(self.sample.time_s), 3), np.nan)
            if self.leg.landmarks.get(joint) in self.sample.names:
                path = self._paths([self.leg.landmarks[joint]])[:, 0]
            for segment in (segment for segment in segments if segment in self.poses):
                path = np.where(np.isnan(path), transform_points(self.poses[segment], self._centres[joint]), path)
            joints[joint] = path
        return joints

    @cached_property
    def foot(self) -> Array:
        """The path (frames, 3) of the middle of the foot, or of the lowest joint if that is seen much better."""
        paths = [self.joints["ankle_centre"], self.joints["knee_centre"]]
        if "foot" in self.poses:
            middle = np.mean([self.stance.places[name] for name in self.leg.segments["foot"]], axis=0)
            paths.insert(0, transform_points(self.poses["foot"], middle))
        seen = [np.isfinite(path[:, 0]).sum() for path in paths]
        return next(path for path, count in zip(paths, seen, strict=True) if count >= 0.7 * max(seen))

    @cached_property
    def angles(self) -> dict[str, Array]:
        """Hip and knee flexion and hip adduction in degrees (frames,), from the lines between the joint centres."""
        hip, knee, ankle = self.joints.values()
        thigh, shank = unit(knee - hip), unit(ankle - knee)
        angles = {}
        if carrier := next((s for s in ("thigh", "shank", "pelvis") if s in self.poses), None):
            bend = np.cross(shank, thigh)
            sign = np.sum(bend * self.poses[carrier][:, :3, 0], axis=1)
            sign = sign if self.stance.faces else np.abs(sign)
            angles["knee_flexion_deg"] = np.degrees(np.arctan2(sign, np.sum(thigh * shank, axis=1)))
        if "pelvis" in self.poses and self.stance.pelvis:
            right, forward, up = np.einsum("fij,fi->jf", self.poses["pelvis"][:, :3, :3], thigh)
            angles["hip_flexion_deg"] = np.degrees(np.arctan2(forward, -up))
            angles["hip_adduction_deg"] = -rightward(self.leg.side or "right") * np.degrees(np.arcsin(right))
        return angles

    @cached_property
    def _centres(self) -> Mapping[str, Array]:
        return centres_of(self.leg, self.stance)

    def _paths(self, names: list[str]) -> Array:
        return self.sample.of_markers(names) @ self.stance.axes.T
