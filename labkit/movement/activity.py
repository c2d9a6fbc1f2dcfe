"""What an activity is: a way to cut a trial into cycles, and the values that are read from each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit._types import Array, Side
from labkit.movement.events import Footfalls
from labkit.movement.progression import belt_travel


@dataclass(frozen=True)
class Cycle:
    """A stride, a contact with the ground, a repetition, or a whole trial."""

    start_s: float
    end_s: float
    fault: str = ""
    """Why it should be left out, as a clause; empty if it is sound"""
    kind: str = ""
    """Cycles of different kinds, such as take-offs and landings, are never averaged"""

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True, eq=False)
class LimbSeries:
    """One limb in one trial, as far as an activity needs to know it. Series are NaN in gaps."""

    side: Side
    time_s: Array
    up: Array
    angles: Mapping[str, Array]
    vertical_force_bw: Array
    foot: Footfalls
    facing: Array
    """(frames, 3): the forward axis of the highest segment"""
    pelvis_height: Array
    """At the hip centre, in mm; NaN without a pelvis"""
    strikes_s: Array
    offs_s: Array

    def at(self, series: Array, time_s: float) -> Array:
        """A series (frames, ...) at one time, by linear interpolation."""
        place = float(np.interp(time_s, self.time_s, self._frame_numbers))
        before = int(place)
        after = min(before + 1, len(series) - 1)
        return series[before] + (place - before) * (series[after] - series[before])

    def during(self, series: Array, cycle: Cycle) -> Array:
        """The frames of a series that lie within a cycle."""
        first, stop = np.searchsorted(self.time_s, [cycle.start_s - 1e-9, cycle.end_s + 1e-9])
        return series[first:stop]

    @cached_property
    def belt_travel(self) -> Array:
        return belt_travel(self.foot, self.time_s)

    @cached_property
    def _frame_numbers(self) -> Array:
        return np.arange(len(self.time_s), dtype=float)


Reading = Callable[[Cycle, LimbSeries, LimbSeries | None], float]
"""A value of one cycle, from its own limb and, if that is there, the other. NaN if it cannot be told."""


@dataclass(frozen=True)
class Activity:
    """Everything else, from inverse kinematics to the export, is the same for all activities."""

    name: str
    cycle: str
    """What one cycle is called: 'stride', 'contact', 'repetition' or 'trial'"""
    cut: Callable[[LimbSeries], list[Cycle]]
    values: Mapping[str, Reading]
    """By the value's name, which ends in its unit"""
    of_both_legs: tuple[str, ...] = ()
    """The values that describe the person, and so are also given as the mean over both legs"""
    durations_s: tuple[float, float] = (0.0, np.inf)
    """The shortest and the longest cycle that a person can make"""
    lowpass_hz: float = 10.0
    """The default cut-off frequency for markers and forces"""
    travels: bool = False
    """Whether the person goes somewhere, on one foot at a time"""
    has_flight: bool = False
    """Whether both feet may be off the ground, which changes how gait events are found"""
    is_on_the_ground: bool = True
