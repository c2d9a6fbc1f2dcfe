"""A neutral pose for a visit that has no standing (static) trial: a pause, or else one put together from a movement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Side
from labkit.body.model import SEGMENTS
from labkit.inputs.files import Loaded
from labkit.inputs.standing_checks import EPICONDYLES, MALLEOLI, PELVIC
from labkit.inputs.standing_pause import pauses_in
from labkit.poses import harrington_hip_centre, invert, pelvis_frame, transform_points
from labkit.poses.lab_axes import direction, nearest_axis, rightward
from labkit.poses.transforms import make_pose, unit
from labkit.recordings import Trial
from labkit.recordings.trial import visible
from labkit.settings.subject import SubjectSettings

_LANDMARKS_ON = {
    "pelvis": (*PELVIC, "hip_centre"),
    "thigh": (*EPICONDYLES, "knee_centre"),
    "shank": (*MALLEOLI, "ankle_centre"),
    "foot": ("heel", "toe"),
}
_UPRIGHT_SHARE = 0.96
"""Of its greatest length, a leg is at least this tall in a pause that counts as standing."""
_MOST_PELVIC_TILT_DEG = 32.0
_TALLEST_SHARE = 0.05
"""The frames nearest to standing are this share of a trial."""
_STANDING_LEAN = 0.07
"""People stand with their legs leaning forward by about 4°."""
_HALF_ANKLE_PER_LEG = 0.05
"""A lateral malleolus stands this far outside the plumb line from its hip."""
_STANDING_TILT = np.radians(10)
"""Of the pelvis. No angle depends on it, since the pelvis's frame is that of its landmarks."""
_FLAT_WITHIN_MM = 10.0
_MOST_FLAT_SLOPE = np.radians(15)
"""Heel and toe markers are placed at about the same height. A steeper line is no flat foot."""


@dataclass(frozen=True, eq=False)
class NeutralPose:
    standing: Loaded
    pause_s: tuple[float, float] | None
    """When the person stands still; None if the pose was put together"""


def neutral_pose(settings: SubjectSettings, side: Side, trials: Sequence[Loaded]) -> NeutralPose:
    """The longest upright pause in the trials, or else the leg's markers in the frame nearest to standing.

    That frame's leg is then straightened by its landmarks: thigh and shank are turned upright, and the foot flat.
    """
    legs = [_Leg(settings, side, loaded) for loaded in trials]
    most = max(leg.point_count for leg in legs)
    legs = [leg for leg in legs if leg.point_count == most and len(leg.segments) >= 2]
    if not legs:
        raise LabkitError(
            "there is no standing trial, and no other trial shows two of the leg's segments. Check the markers' "
            'names, or write static = "standing.c3d".'
        )
    if pauses := [(leg, pause) for leg in legs for pause in leg.upright_pauses()]:
        leg, pause = max(pauses, key=lambda each: (each[1].stop - each[1].start) / each[0].trial.rate)
        start_s, end_s = leg.trial.time_s[pause][[0, -1]].tolist()
        return NeutralPose(leg.as_standing(leg.trial.trim(start_s, end_s)), (start_s, end_s))
    return NeutralPose(legs[0].as_standing(legs[0].straightened()), None)


class _Leg:
    """One limb's markers in one trial. Markers that the trial never shows are left out."""

    def __init__(self, settings: SubjectSettings, side: Side, loaded: Loaded) -> None:
        self._loaded, self._side, self.trial = loaded, side, loaded.trial
        self._listed = [marker for segment in settings.segments.values() for marker in segment.markers or ()]
        marked = {role: mark.marker for role, mark in settings.landmarks.items() if mark.marker}
        self._landmarks = {role: self.trial.markers[name] for role, name in marked.items() if self._is_seen(name)}
        self.segments: dict[str, dict[str, Array]] = {}
        """By segment, the paths (frames, 3) of its markers and landmarks, or its body's poses (frames, 4, 4)"""
        for name in (name for name in SEGMENTS if name in settings.segments):
            segment = settings.segments[name]
            markers = [*(segment.markers or ()), *(marked[role] for role in _LANDMARKS_ON[name] if role in marked)]
            channels = {marker: self.trial.markers[marker] for marker in markers if self._is_seen(marker)}
            if segment.body and segment.body in self.trial.bodies:
                channels[segment.body] = self.trial.bodies[segment.body]
            if channels:
                self.segments[name] = channels
        self._stated_up = settings.up

    @property
    def point_count(self) -> int:
        return sum(map(len, self.segments.values()))

    def as_standing(self, trial: Trial) -> Loaded:
        """The segments do without those of their markers that `trial` lacks."""
        seen = {name: path for name, path in trial.markers.items() if visible(path).any()}
        trial = trial.replace(markers=seen)
        lacking = tuple(name for name in self._listed if name not in trial.markers)
        return replace(self._loaded, trial=trial, dropped=(*self._loaded.dropped, *lacking))

    def upright_pauses(self) -> list[slice]:
        """The pauses in which the leg is straight and upright, and the person does not bow."""
        hanging = self._hanging()
        if not visible(hanging).any():
            return []
        is_upright = hanging @ self._up() > _UPRIGHT_SHARE * np.nanpercentile(np.linalg.norm(hanging, axis=1), 98)
        if (pelvis := self._pelvic_points()) is not None:
            forward = unit((pelvis[0] + pelvis[1]) / 2 - pelvis[2])
            is_upright &= np.abs(forward @ self._up()) < np.sin(np.radians(_MOST_PELVIC_TILT_DEG))
        return pauses_in(self.trial, is_upright & self._is_complete())

    def straightened(self) -> Trial:
        """One frame in which the leg stands straight under the pelvis, on a flat foot."""
        frame = self._nearest_to_standing()
        at = {role: path[frame] for role, path in self._landmarks.items() if visible(path)[frame]}
        thigh, shank = self._upright_moves(self._hip(frame), at)
        foot_frame, foot = self._flat_foot(frame, shank)
        # Both legs are hung from the pelvis of one and the same frame, so that they stand side by side.
        pelvis_frame_number, levelling, onto_pelvis = self._shared_pelvis(frame)
        sources = {
            "pelvis": (pelvis_frame_number, levelling),
            "thigh": (frame, onto_pelvis @ thigh),
            "shank": (frame, onto_pelvis @ shank),
            "foot": (foot_frame, onto_pelvis @ foot),
        }
        markers, bodies = {}, {}
        for name, channels in reversed(self.segments.items()):  # a marker on two segments goes with the higher
            own_frame, move = sources[name]
            for channel, samples in channels.items():
                if samples.ndim == 3:
                    bodies[channel] = (move @ samples[own_frame])[None]
                else:
                    markers[channel] = transform_points(move, samples[own_frame])[None]
        one_frame = self.trial.trim(self.trial.start_s, self.trial.start_s)
        return one_frame.replace(markers=markers, bodies=bodies, plates=[])

    def _upright_moves(self, hip: Array | None, at: Mapping[str, Array]) -> tuple[Array, Array]:
        """The moves (4, 4) of thigh and shank that straighten the knee and bring the ankle under the hip."""
        knee, ankle = _middle(at, _LANDMARKS_ON["thigh"]), _middle(at, _LANDMARKS_ON["shank"])
        up, right = self._up(), self._right(at)
        if knee is None or right is None:
            return np.eye(4), np.eye(4)
        straighten, lowest = np.eye(4), knee
        if ankle is not None:
            straighten = _turn(knee, right, ankle - knee, -up if hip is None else knee - hip)
            lowest = transform_points(straighten, ankle)
        if hip is None:
            return np.eye(4), straighten
        forward = np.cross(up, right)
        down = -up - _STANDING_LEAN * forward
        if "medial_malleolus" not in at and "ankle_centre" not in at:
            down = down + _HALF_ANKLE_PER_LEG * rightward(self._side) * right
        swing = _turn(hip, right, lowest - hip, down)
        swing = _turn(hip, forward, transform_points(swing, lowest) - hip, down) @ swing
        return swing, swing @ straighten

    def _flat_foot(self, frame: int, shank: Array) -> tuple[int, Array]:
        """A frame in which the foot is flat, and the move that puts it under the upright `shank`.

        A foot that is never flat is turned until its heel and toe markers are level.
        """
        if not self._landmarks.keys() >= {"heel", "toe"} or "foot" not in self.segments:
            return frame, shank
        up, heel, toe = self._up(), self._landmarks["heel"], self._landmarks["toe"]
        ankle = _middle(self._landmarks, _LANDMARKS_ON["shank"])
        pivot = heel if ankle is None or not visible(ankle)[frame] else ankle
        ahead = shank[:3, :3] @ (toe - heel)[frame]
        if not np.isfinite(ahead).all():
            return frame, shank
        complete = np.flatnonzero(visible(self._paths("foot")) & visible(pivot))
        heights = np.column_stack([heel[complete] @ up, toe[complete] @ up])
        is_down = (
            (heights < np.percentile(heights, 5, axis=0) + _FLAT_WITHIN_MM).all(axis=1) if len(complete) else False
        )
        flat = complete[is_down & (np.abs(unit(toe - heel)[complete] @ up) < np.sin(_MOST_FLAT_SLOPE))]
        target = transform_points(shank, pivot[frame])
        if not len(flat):
            right = unit(np.cross(ahead, up))
            return frame, _turn(target, right, ahead, np.cross(up, right)) @ shank
        chosen = _most_usual([self._paths("foot")], flat, flat)
        yaw = _turn(pivot[chosen], up, (toe - heel)[chosen], ahead)
        return chosen, make_pose(np.eye(3), target - pivot[chosen]) @ yaw

    def _is_seen(self, marker: str) -> bool:
        return marker in self.trial.markers and bool(visible(self.trial.markers[marker]).any())

    def _paths(self, *segments: str) -> Array:
        """(frames, points, 3)"""
        channels = [samples for name in segments for samples in self.segments[name].values()]
        return np.stack([samples[:, :3, 3] if samples.ndim == 3 else samples for samples in channels], axis=1)

    def _is_complete(self) -> Array:
        """The frames that show as many of the leg's points as any does."""
        counts = np.isfinite(self._paths(*self.segments)[..., 0]).sum(axis=1)
        return counts == counts.max()

    def _hanging(self) -> Array:
        """From the lower end of the leg to its highest segment, (frames, 3). The foot's pitch does not enter."""
        top, *_, bottom = self.segments if len(self.segments) == 2 else [s for s in self.segments if s != "foot"]
        is_shank = bottom == "shank" and "lateral_malleolus" in self._landmarks
        lower_end = self._landmarks["lateral_malleolus"] if is_shank else self._centroid(bottom)
        return self._centroid(top) - lower_end

    def _centroid(self, segment: str) -> Array:
        """(frames, 3), of the points that are there in the leg's most complete frames."""
        paths = self._paths(segment)
        kept = np.isfinite(paths[self._is_complete().argmax(), :, 0])
        return paths[:, kept].mean(axis=1) if kept.any() else paths[:, 0]

    def _up(self) -> Array:
        hanging = self._hanging()
        if not self._stated_up and not visible(hanging).any():
            raise LabkitError(f"{self._loaded.name}: no frame shows the leg from top to bottom. Name a standing trial.")
        return direction(self._stated_up or nearest_axis(np.nanmean(hanging, axis=0))[0])

    def _nearest_to_standing(self) -> int:
        """Of the frames in which the leg is tallest, the one whose clusters have their most usual shape."""
        complete = np.flatnonzero(self._is_complete())
        heights = np.nan_to_num(self._hanging()[complete] @ self._up())
        tallest = complete[heights >= np.quantile(heights, 1 - _TALLEST_SHARE)]
        return _most_usual([self._paths(name) for name in self.segments], tallest, complete)

    def _pelvic_points(self) -> Array | None:
        """The paths (3, frames, 3) of both ASIS and of the point behind them."""
        behind = _middle(self._landmarks, PELVIC[2:4], whole=True)
        behind = self._landmarks.get("sacrum") if behind is None else behind
        if behind is None or not self._landmarks.keys() >= set(PELVIC[:2]):
            return None
        return np.array([self._landmarks["right_asis"], self._landmarks["left_asis"], behind])

    def _hip(self, frame: int) -> Array | None:
        pelvis = self._pelvic_points()
        if pelvis is not None and np.isfinite(pelvis[:, frame]).all():
            right, left, behind = pelvis[:, frame]
            return harrington_hip_centre(right, left, behind, self._side)
        return self._landmarks["hip_centre"][frame] if "hip_centre" in self._landmarks else None

    def _right(self, at: Mapping[str, Array]) -> Array | None:
        """The level line about which the leg bends, to the right: the epicondyles', the pelvis's or the foot's."""
        up = self._up()
        for (first, second), sign in ((EPICONDYLES, rightward(self._side)), (PELVIC[:2], 1)):
            if first in at and second in at:
                return sign * unit(np.cross(up, np.cross(at[first] - at[second], up)))
        return unit(np.cross(at["toe"] - at["heel"], up)) if "heel" in at and "toe" in at else None

    def _shared_pelvis(self, frame: int) -> tuple[int, Array, Array]:
        """A frame that the pelvis alone decides, the move that levels the pelvis there, and the leg's move onto it."""
        pelvis, up = self._pelvic_points(), self._up()
        if pelvis is None or "pelvis" not in self.segments or not np.isfinite(pelvis[:, frame]).all():
            return frame, np.eye(4), np.eye(4)
        complete = np.flatnonzero(visible(self._paths("pelvis")))
        shared = _most_usual([self._paths("pelvis")], complete, complete) if len(complete) else frame
        now, there = pelvis_frame(*pelvis[:, frame]), pelvis_frame(*pelvis[:, shared])
        forward = unit(np.cross(up, there[:3, 2]))
        tilted = np.cos(_STANDING_TILT) * forward - np.sin(_STANDING_TILT) * up
        right = np.cross(forward, up)
        levelling = make_pose(np.column_stack([tilted, np.cross(right, tilted), right]), there[:3, 3]) @ invert(there)

        hip_now, hip_there = np.asarray(self._hip(frame)), transform_points(levelling, np.asarray(self._hip(shared)))
        return shared, levelling, make_pose(np.eye(3), hip_there - hip_now) @ _turn(hip_now, up, now[:3, 2], right)


def _most_usual(clusters: Sequence[Array], candidates: Indices, every: Indices) -> int:
    """The candidate frame in which the distances within the clusters are nearest to their medians."""
    oddness = np.zeros(len(candidates))
    for paths in clusters:
        first, second = np.triu_indices(paths.shape[1], 1)
        distances = np.nan_to_num(np.linalg.norm(paths[:, first] - paths[:, second], axis=2))
        oddness += np.abs(distances[candidates] - np.median(distances[every], axis=0)).sum(axis=1)
    return int(candidates[oddness.argmin()])


def _middle(places: Mapping[str, Array], roles: Sequence[str], *, whole: bool = False) -> Array | None:
    """The mean of those of the landmarks that there are; with `whole`, only if there are all."""
    found = [places[role] for role in roles if role in places]
    return np.mean(found, axis=0) if found and (len(found) == len(roles) or not whole) else None


def _turn(through: Array, axis: Array, now: Array, wanted: Array) -> Array:
    """The turn (4, 4) about a line that brings one direction to another, as seen along that line."""
    angle = np.arctan2(np.cross(now, wanted) @ axis, now @ wanted - (now @ axis) * (wanted @ axis))
    rotation = Rotation.from_rotvec(angle * axis).as_matrix()
    return make_pose(rotation, through - rotation @ through)
