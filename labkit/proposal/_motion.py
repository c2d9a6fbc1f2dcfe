"""The few signals from which an activity is told: how the pelvis and the feet move, and how the knees bend."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d, uniform_filter1d

from labkit._types import Array, Mask
from labkit.proposal._sample import mean_seen
from labkit.proposal._skeleton import Skeleton

_SMOOTHING_S = 0.03
_FEWEST_FRAMES = 8


@dataclass(frozen=True, eq=False)
class Motion:
    """Lengths are in leg lengths, the height of the ASIS, so that one limit serves children and adults.

    Time is the first axis of every array, and the third coordinate is up. Gaps are bridged by straight lines.
    """

    time_s: Array
    known: Mask
    """The frames that are no gap"""
    pelvis: Array
    """(frames, 3)"""
    pelvis_velocity: Array
    facing: Array
    """(frames, 3), the pelvis's forward direction; zero if it is not known"""
    feet: Array
    """(frames, legs, 3)"""
    feet_velocity: Array
    knees_deg: Array
    """(frames, legs), zero if they are not known"""
    leg_mm: float
    rate: float

    @classmethod
    def of(cls, legs: Sequence[Skeleton]) -> "Motion | None":
        """None if the trial shows too little of the legs."""
        time_s, leg_mm = legs[0].sample.time_s, legs[0].stance.height
        hips = np.array([leg.joints["hip_centre"] for leg in legs])
        if not np.isfinite(hips).any():  # without pelvis and thigh, what is known of the body's travel is the knee's
            hips = np.array([leg.joints["knee_centre"] for leg in legs])
        pelvis = hips.mean(axis=0) / leg_mm
        feet = np.stack([leg.foot for leg in legs], axis=1) / leg_mm
        known = np.isfinite(pelvis[:, 0]) & np.isfinite(feet[..., 0]).all(axis=1)
        if known.sum() < _FEWEST_FRAMES:
            return None
        rate = 1 / float(np.median(np.diff(time_s)))
        knees = np.column_stack([leg.angles.get("knee_flexion_deg", 0 * time_s) for leg in legs])
        has_heading = [leg for leg in legs if "pelvis" in leg.poses and leg.stance.faces]
        facing = mean_seen(np.array([leg.poses["pelvis"][:, :3, 1] for leg in has_heading] or [0 * pelvis]), axis=0)
        pelvis, facing, feet, knees = (_bridged(each) for each in (pelvis, facing, feet, knees))

        def velocity(path: Array) -> Array:
            return np.asarray(gaussian_filter1d(np.gradient(path, time_s, axis=0), _SMOOTHING_S * rate, axis=0))

        motion = cls(time_s, known, pelvis, velocity(pelvis), facing, feet, velocity(feet), knees, leg_mm, rate)
        return motion.part(slice(int(known.argmax()), len(known) - int(known[::-1].argmax())))

    @property
    def duration_s(self) -> float:
        return len(self.time_s) / self.rate

    def part(self, frames: slice) -> "Motion":
        signals = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: value[frames] for name, value in signals.items() if np.ndim(value)})

    def frames(self, seconds: float) -> int:
        return max(1, round(seconds * self.rate))

    def averaged(self, signal: Array, seconds: float) -> Array:
        """The running mean of a signal."""
        return np.asarray(uniform_filter1d(signal.astype(float), self.frames(seconds), axis=0))

    def extent(self, path: Array, seconds: float) -> Array:
        """The diagonal of the box that a path (frames, ..., coordinates) fills in a window about each frame."""
        size = self.frames(seconds)
        return np.linalg.norm(maximum_filter1d(path, size, axis=0) - minimum_filter1d(path, size, axis=0), axis=-1)


def correlation(one: Array, other: Array) -> float:
    """Pearson's coefficient, and zero for a constant."""
    return float(np.corrcoef(one, other)[0, 1]) if min(np.ptp(one), np.ptp(other)) > 1e-9 else 0.0


def _bridged(signal: Array) -> Array:
    frames = np.arange(len(signal))
    columns = []
    for column in signal.reshape(len(signal), -1).T:
        seen = np.isfinite(column)
        columns.append(np.interp(frames, frames[seen], column[seen]) if seen.any() else np.zeros(len(frames)))
    return np.column_stack(columns).reshape(signal.shape)
