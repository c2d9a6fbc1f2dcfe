"""Foot strike and foot off from the heel and toe markers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses import lowpass
from labkit.poses.lab_axes import direction
from labkit.poses.smoothing import can_filter, stretches
from labkit.recordings.trial import visible

_CUTOFF_HZ = 10.0
_LONGEST_BRIDGE_S = 0.1
_SHORTEST_STRETCH_S = 0.2
_SLOWEST_SWING_MM_S = 400.0
_SLOWEST_BELT_MM_S = 100.0
"""Less than this is the foot's own rolling on a floor."""
# The foot's speed over the ground, as a share of its peak in that swing.
_LEAVING, _ARRIVING = 0.25, 0.15
_IMPACT_WINDOW_S = (-0.03, 0.06)
"""Around the foot's arrival"""


@dataclass(frozen=True)
class Stance:
    """A time in which the foot is on the ground, in seconds."""

    start_s: float
    end_s: float
    has_strike: bool = True
    """False if the recording, or a gap, hides the foot's landing: it is already down at `start_s`"""
    has_off: bool = True


@dataclass(frozen=True, eq=False)
class Footfalls:
    """What one foot does in a trial."""

    stances: list[Stance]
    seen: Array
    """(frames, 2, 3): heel and toe, smoothed, with short gaps bridged"""
    ground_velocity: Array
    """(frames, 3) in mm/s: that of a treadmill's belt, and zero on a floor"""

    @property
    def strikes_s(self) -> Array:
        return np.array([stance.start_s for stance in self.stances if stance.has_strike])

    @property
    def offs_s(self) -> Array:
        return np.array([stance.end_s for stance in self.stances if stance.has_off])


def footfalls(heel: ArrayLike, toe: ArrayLike, rate: float, up: str | ArrayLike, start_s: float = 0.0) -> Footfalls:
    """Find a foot's strikes and offs from its markers, on a floor or a treadmill and in any direction.

    A swing is a peak in the speed over the ground of the slower marker. The foot is off when that speed passes a
    quarter of the peak, which is near the instant of Zeni et al. (2008). Their strike, at which the heel is as fast
    as the pelvis, comes about 40 ms early. Here it is the impact: the peak of the landing marker's upward
    acceleration as it comes to rest. So a forefoot strike is found too.

    Parameters
    ----------
    heel, toe : (frames, 3)
        In mm, unfiltered, NaN in gaps. Gaps of up to 0.1 s are bridged.
    rate : float
        Frames a second.
    up : str or (3,)
        The vertical, such as 'z'.
    start_s : float
        The time of the first frame.

    Returns
    -------
    Footfalls
        With `strikes_s`, `offs_s`, the `stances` between them, and the `ground_velocity`.

    Examples
    --------
    >>> from labkit.fits import footfalls
    >>> from labkit.simulate import SimulatedWalk
    >>> trial = SimulatedWalk(stride_time_s=1.0).record(strides=3)
    >>> footfalls(trial.markers["RHEE"], trial.markers["RTOE"], trial.rate, "z").strikes_s.round(1)
    array([0.2, 1.2, 2.2, 3.2])
    """
    heel, toe, vertical = np.asarray(heel, dtype=float), np.asarray(toe, dtype=float), direction(up)
    if heel.shape != toe.shape or heel.shape[1:] != (3,):
        raise LabkitError(f"heel and toe must have one shape (frames, 3), not {heel.shape} and {toe.shape}.")
    foot = np.stack([_bridged(heel, rate), _bridged(toe, rate)], axis=1)
    if can_filter(rate, _CUTOFF_HZ):
        foot = lowpass(foot, rate, _CUTOFF_HZ)
    runs = stretches(visible(foot))
    runs = [run for run in runs if run.stop - run.start >= max(_SHORTEST_STRETCH_S * rate, 3)]
    if not runs:
        return Footfalls([], foot, np.zeros_like(heel))

    velocity = np.full_like(foot, np.nan)
    for run in runs:
        velocity[run] = np.gradient(foot[run], axis=0) * rate
    ground = _ground_velocity(velocity, rate)
    velocity -= ground[:, None]
    usual_peak = float(np.nanpercentile(np.linalg.norm(velocity, axis=-1).min(axis=1), 97))
    stances = [
        Stance(start_s + (run.start + first) / rate, start_s + (run.start + last) / rate, has_strike, has_off)
        for run in runs
        for first, last, has_strike, has_off in _stances(velocity[run], rate, vertical, usual_peak)
    ]
    return Footfalls(stances, foot, ground)


def _bridged(path: Array, rate: float) -> Array:
    """A marker with a spline across its short gaps."""
    from scipy.interpolate import CubicSpline  # slow to import

    filled, seen = path.copy(), visible(path)
    inner = [gap for gap in stretches(~seen) if gap.start > 0 and gap.stop < len(path)]
    if short := [gap for gap in inner if gap.stop - gap.start <= _LONGEST_BRIDGE_S * rate]:
        frames = np.r_[tuple(short)]
        filled[frames] = CubicSpline(np.flatnonzero(seen), path[seen])(frames)
    return filled


def _ground_velocity(velocity: Array, rate: float) -> Array:
    """The velocity of the foot while it rests, which is in the fifth of the time when it turns and speeds up least."""
    from scipy.ndimage import median_filter, percentile_filter  # slow to import

    heel, toe = velocity.swapaxes(0, 1)
    middle = (heel + toe) / 2
    turning = np.linalg.norm(toe - heel, axis=1)
    speeding_up = np.linalg.norm(np.gradient(middle, axis=0), axis=1) * rate * 0.1  # the change in 0.1 s
    seen = np.flatnonzero(np.isfinite(turning + speeding_up))
    unrest = (turning + speeding_up)[seen]
    resting = seen[unrest <= percentile_filter(unrest, 20, size=min(round(2 * rate) + 1, len(seen)))]
    window = min(round(0.6 * rate) + 1, len(resting))
    frames = np.arange(len(velocity))
    ground = np.column_stack([np.interp(frames, resting, median_filter(part, window)) for part in middle[resting].T])
    return np.where(np.linalg.norm(ground, axis=1, keepdims=True) < _SLOWEST_BELT_MM_S, 0, ground)


def _stances(velocity: Array, rate: float, up: Array, usual_peak: float) -> list[tuple[float, float, bool, bool]]:
    """The fields of each `Stance` of an unbroken stretch, in frames, from heel and toe's velocity (frames, 2, 3)."""
    speeds = np.linalg.norm(velocity, axis=-1)
    slower, last = speeds.min(axis=1), len(speeds) - 1
    swings = _swings(slower, max(_SLOWEST_SWING_MM_S, _LEAVING * usual_peak))

    def peak_speed(frame: int) -> float:
        return usual_peak if frame in (0, last) else float(slower[frame])

    def impact(arrival: float) -> float | None:
        first, stop = (round(arrival + offset * rate) for offset in _IMPACT_WINDOW_S)
        first, landing = max(first, 0), speeds[round(arrival)].argmin()
        push = np.diff(velocity[first : stop + 2, landing] @ up)
        frame = int(push.argmax()) if len(push) else 0
        return first + frame + 0.5 if 0 < frame < len(push) - 1 and push[frame] > 0 else None

    stances = []
    for before, after in zip([None, *swings], [*swings, None], strict=True):
        first, final = before or 0, last if after is None else after
        between = slower[first : final + 1]
        strike: float | None = None
        off: float | None = None
        if before is not None:
            if (frames := _until_below(between, _ARRIVING * peak_speed(before))) is None:
                continue
            strike = impact(first + frames) or first + frames
        elif (velocity[0] @ up).min() < -_ARRIVING * max(usual_peak, _SLOWEST_SWING_MM_S):
            strike = impact(0)  # the stretch begins as the foot comes down
        if after is not None:
            if (frames := _until_below(between[::-1], _LEAVING * peak_speed(after))) is None:
                continue
            off = final - frames
        start, end = 0 if strike is None else strike, last if off is None else off
        if start < end:
            stances.append((start, end, strike is not None, off is not None))
    return stances


def _swings(speed: Array, least: float) -> list[int]:
    """The frame of each swing's peak. Two peaks are one swing unless the foot comes to rest between them."""
    peaks: list[int] = []
    for run in stretches(speed > least):
        peak = run.start + int(speed[run].argmax())
        if peaks and speed[peaks[-1] : peak].min() > _ARRIVING * min(speed[peaks[-1]], speed[peak]):
            peak = max(peaks.pop(), peak, key=speed.__getitem__)
        peaks.append(peak)
    return peaks


def _until_below(speed: Array, limit: float) -> float | None:
    """After how many frames a speed first falls below a limit."""
    below = np.flatnonzero(speed < limit)
    if not len(below):
        return None
    frame = int(below[0])
    return float(frame - (limit - speed[frame]) / (speed[frame - 1] - speed[frame])) if frame else 0.0
