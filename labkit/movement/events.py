"""Foot strike and foot off from the heel and toe markers."""

from collections.abc import Callable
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
_SLOWEST_BELT_SHARE = 0.15
"""Of the swinging foot's speed. On a treadmill it is 0.25 to 0.45."""
_LONGEST_TREADMILL_MM = 2500.0
# The foot's speed over the ground, as a share of its peak in that swing.
_LEAVING, _ARRIVING = 0.25, 0.15
_IMPACT_WINDOW_S = (-0.03, 0.06)
"""Around the foot's arrival"""
# The same where the person flies. A runner's foot comes in quickly, and is slow to leave against its peak speed.
_TAKING_OFF, _LANDING = 0.15, 0.25
_STEEP = 0.7
"""A foot whose speed is this much downward has landed when it stops falling."""
_REARFOOT_MM = 15.0
"""A heel is down within this of its lowest. It strikes first if the toe is then this much higher than when flat."""
_SETTLING_S = 0.15
_LONGEST_HOVER_S, _LEAST_HOVER_MM = 0.25, 60.0
_LEAST_LIFT_MM, _LEAST_TRAVEL_MM = 25.0, 100.0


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


def footfalls(
    heel: ArrayLike, toe: ArrayLike, rate: float, up: str | ArrayLike, start_s: float = 0.0, *, flight: bool = False
) -> Footfalls:
    """Find a foot's strikes and offs from its markers, on a floor or a treadmill and in any direction.

    A swing is a peak in the speed over the ground of the slower marker. The foot is off when that speed passes a
    quarter of the peak, which is near the instant of Zeni et al. (2008). Their strike, at which the heel is as fast
    as the pelvis, comes about 40 ms early. Here it is the impact: the peak of the landing marker's upward
    acceleration as it comes to rest. So a forefoot strike is found too.

    With `flight`, a heel strikes when it is down and the foot's speed is below a quarter of the peak, and a forefoot
    as the ground starts to brake the toe. The foot is off at 15% of the peak. A foot that hangs still
    at the top of a jump is not down.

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
    flight : bool
        Whether the person runs or jumps.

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
    foot = np.stack([bridged(heel, rate), bridged(toe, rate)], axis=1)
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
    if not _is_on_a_belt(foot, velocity, ground):
        ground = np.zeros_like(ground)
    velocity -= ground[:, None]
    usual_peak = float(np.nanpercentile(np.linalg.norm(velocity, axis=-1).min(axis=1), 97))
    stances = []
    for run in runs:
        stretch = _Stretch(foot[run] @ vertical, velocity[run], rate, vertical, usual_peak, flight)
        for first, last, has_strike, has_off in stretch.stances():
            first_s, last_s = start_s + (run.start + first) / rate, start_s + (run.start + last) / rate
            stances.append(Stance(first_s, last_s, has_strike, has_off))
    return Footfalls(stances, foot, ground)


def bridged(path: Array, rate: float) -> Array:
    """A series (frames, ...) with a cubic spline across each gap of up to 0.1 s."""
    if not np.isnan(path).any():
        return path
    from scipy.interpolate import CubicSpline  # slow to import

    filled, seen = path.copy(), visible(path.reshape(len(path), -1))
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


def _is_on_a_belt(foot: Array, velocity: Array, ground: Array) -> bool:
    """On a floor, the foot's own rolling in a brief stance can pass for a slow belt."""
    extent = np.linalg.norm(np.nanmax(foot, axis=(0, 1)) - np.nanmin(foot, axis=(0, 1)))
    swing_speed = np.nanpercentile(np.linalg.norm(velocity - ground[:, None], axis=-1).min(axis=1), 97)
    belt_speed = np.percentile(np.linalg.norm(ground, axis=1), 90)
    return bool(extent < _LONGEST_TREADMILL_MM and belt_speed > _SLOWEST_BELT_SHARE * swing_speed)


_Fields = tuple[float, float, bool, bool]
"""Those of a `Stance`"""


class _Stretch:
    """Heel and toe through frames without a gap. All times are in frames from its start."""

    def __init__(
        self, heights: Array, velocity: Array, rate: float, up: Array, usual_peak: float, flight: bool
    ) -> None:
        self._heights = heights
        self._rising = velocity @ up
        self._speeds = np.linalg.norm(velocity, axis=-1)
        self._slower = self._speeds.min(axis=1)
        self._last = len(velocity) - 1
        self._rate, self._usual_peak, self._flight = rate, usual_peak, flight

    def stances(self) -> list[_Fields]:
        swings = _swings(
            self._slower, max(_SLOWEST_SWING_MM_S, _LEAVING * self._usual_peak), max if self._flight else min
        )
        if self._flight:
            swings = [peak for peak in swings if self._moves_the_foot(peak)]
        stances = []
        for before, after in zip([None, *swings], [*swings, None], strict=True):
            between = self._slower[before or 0 : (self._last if after is None else after) + 1]
            strike = off = None
            if before is not None:
                if _until_below(between, _ARRIVING * self._peak_speed(before)) is None:
                    continue
                strike = self._landing(before) if self._flight else self._strike(before)
            elif self._rising[0].min() < -_ARRIVING * max(self._usual_peak, _SLOWEST_SWING_MM_S):
                strike = self._impact(0, int(self._speeds[0].argmin()))  # the stretch begins as the foot comes down
            if after is not None:
                share = _TAKING_OFF if self._flight else _LEAVING
                if (frames := _until_below(between[::-1], share * self._peak_speed(after))) is None:
                    continue
                off = after - frames
            start = 0 if strike is None else strike
            end = self._last if off is None else off
            if start < end:
                stances.append((start, end, strike is not None, off is not None))
        return self._without_hovers(stances) if self._flight else stances

    def _without_hovers(self, stances: list[_Fields]) -> list[_Fields]:
        """At the top of a jump the foot is still for an instant, well above where it stood before and stands after."""
        lowest = self._heights.min(axis=1)
        heights = [lowest[round(start) : round(end) + 1].min() for start, end, _, _ in stances]
        kept = []
        for index, stance in enumerate(stances):
            neighbours = [*heights[max(index - 1, 0) : index], *heights[index + 1 : index + 2]]
            is_high = heights[index] > max(neighbours, default=np.inf) + _LEAST_HOVER_MM
            is_brief = stance[1] - stance[0] < _LONGEST_HOVER_S * self._rate and stance[2] and stance[3]
            if not (is_high and is_brief):
                kept.append(stance)
        return kept

    def _peak_speed(self, frame: int) -> float:
        """A swing that the stretch cuts off has not shown its own peak."""
        return self._usual_peak if frame in (0, self._last) else float(self._slower[frame])

    def _arrival(self, swing: int, share: float) -> float:
        return swing + (_until_below(self._slower[swing:], share * self._peak_speed(swing)) or 0.0)

    def _strike(self, swing: int) -> float:
        arrival = self._arrival(swing, _ARRIVING)
        return self._impact(arrival, int(self._speeds[round(arrival)].argmin())) or arrival

    def _landing(self, swing: int) -> float:
        peak, at_rest = self._peak_speed(swing), int(self._arrival(swing, _ARRIVING))
        # The last of the swing's quick frames, since the foot may have been slow at the top of a jump.
        quick = swing + int(np.flatnonzero(self._slower[swing : at_rest + 1] > peak / 2).max(initial=0))
        falling = -self._rising[quick:].max(axis=1)
        slowing = falling if falling[0] > _STEEP * self._slower[quick] else self._slower[quick:]
        arrival = quick + (_until_below(slowing, _LANDING * peak) or 0.0)
        after = slice(int(arrival), int(arrival) + round(_SETTLING_S * self._rate) + 1)
        heel, toe = self._heights[after].T
        heel_down = int(np.argmax(heel < heel.min() + _REARFOOT_MM))
        standing = int(self._speeds[after].max(axis=1).argmin())
        if (heel - toe)[heel_down] < (heel - toe)[standing] - _REARFOOT_MM:
            return max(arrival, after.start + heel_down)
        if (impact := self._impact(arrival, 1)) is None:
            return arrival
        # The ground starts to brake the toe between its quickest fall and the peak of its upward acceleration.
        first = max(round(impact + _IMPACT_WINDOW_S[0] * self._rate), 0)
        quickest = first + int(self._rising[first : int(impact) + 1, 1].argmin())
        return (quickest + impact) / 2

    def _impact(self, arrival: float, marker: int) -> float | None:
        """The peak of a marker's upward acceleration around the foot's arrival; None if it has none there."""
        first, stop = (round(arrival + offset * self._rate) for offset in _IMPACT_WINDOW_S)
        first = max(first, 0)
        push = np.diff(self._rising[first : stop + 2, marker])
        frame = int(push.argmax()) if len(push) else 0
        return first + frame + 0.5 if 0 < frame < len(push) - 1 and push[frame] > 0 else None

    def _moves_the_foot(self, peak: int) -> bool:
        """Whether a peak of speed lifts the foot or takes it elsewhere, as a jolt of its markers does not."""
        runs = stretches(self._slower > max(_LEAVING * self._slower[peak], _SLOWEST_SWING_MM_S))
        swing = next(run for run in runs if run.start <= peak < run.stop)
        lift = np.ptp(self._heights[swing], axis=0).min()
        travel = self._slower[swing].sum() / self._rate
        is_cut_off = (swing.start == 0 or swing.stop > self._last) and self._slower[peak] > 2 * _SLOWEST_SWING_MM_S
        return bool(lift > _LEAST_LIFT_MM or travel > _LEAST_TRAVEL_MM or is_cut_off)


def _swings(speed: Array, least: float, of_peaks: Callable[[float, float], float]) -> list[int]:
    """The frame of each swing's peak. Two peaks are one swing unless the foot comes to rest between them.

    Rest is judged against the smaller or the larger of the two, as `of_peaks` picks.
    """
    peaks: list[int] = []
    for run in stretches(speed > least):
        peak = run.start + int(speed[run].argmax())
        if peaks and speed[peaks[-1] : peak].min() > _ARRIVING * of_peaks(speed[peaks[-1]], speed[peak]):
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
