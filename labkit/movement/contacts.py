"""The times in which a force plate is loaded."""

from dataclasses import dataclass

import numpy as np

from labkit._types import Array
from labkit.movement.plate_zero import idle_reading, small_offset
from labkit.poses import lowpass
from labkit.poses.smoothing import can_filter, stretches
from labkit.recordings import Plate
from labkit.recordings.plates import LEAST_LOAD_N
from labkit.recordings.trial import visible

_LEAST_PEAK_N = 60.0
_SHORTEST_S = 0.04
"""Of a contact, and of the pause between two"""
_AVERAGED_S = 0.024
_FILTER_REACH_CYCLES = 2.0
"""The filter spreads a load over this many periods of its cut-off."""


@dataclass(frozen=True, eq=False)
class Contact:
    """One unbroken load of one plate."""

    number: int
    corners: Array | None
    time_s: Array
    load: Array
    """(samples, 6): the force in N, and its moment about the laboratory's origin in N·m"""
    up: Array
    height_mm: float
    """Of the plate's surface"""
    is_cut_at_start: bool
    is_cut_at_end: bool

    @property
    def start_s(self) -> float:
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1])

    def vertical_force(self, time_s: Array) -> Array:
        return self._at(time_s)[:, :3] @ self.up

    def centre_of_pressure(self, time_s: Array) -> Array:
        """In mm, at times within the contact."""
        load = self._at(time_s)
        return centre_of_pressure(load[:, :3], load[:, 3:], self.up, self.height_mm)

    def add_to(self, total: Array, time_s: Array, lowpass_hz: float) -> None:
        """Add the filtered load to that (frames, 6) at other times."""
        rate = (len(self.time_s) - 1) / (self.end_s - self.start_s)
        is_filtered = can_filter(rate, lowpass_hz)
        reach = round(_FILTER_REACH_CYCLES * rate / lowpass_hz) if is_filtered else 1
        before = 0 if self.is_cut_at_start else reach
        after = 0 if self.is_cut_at_end else reach
        load = np.pad(self.load, ((before, after), (0, 0)))
        if is_filtered:
            load = lowpass(load.reshape(-1, 2, 3), rate, lowpass_hz).reshape(-1, 6)
        own_time_s = self.start_s + (np.arange(len(load)) - before) / rate
        frames = slice(*np.searchsorted(time_s, [own_time_s[0] - 1 / rate, own_time_s[-1] + 1 / rate]))
        total[frames] += np.column_stack([np.interp(time_s[frames], own_time_s, column) for column in load.T])

    def _at(self, time_s: Array) -> Array:
        sample_s = self.time_s[1] - self.time_s[0]
        within = (time_s >= self.start_s - sample_s) & (time_s <= self.end_s + sample_s)
        return np.column_stack([np.interp(time_s, self.time_s, column) for column in self.load.T]) * within[:, None]


def centre_of_pressure(force: Array, moment: Array, up: Array, height_mm: float) -> Array:
    """The point (frames, 3) of a level surface about which a load has only a vertical moment, in mm."""
    on_surface = 1000 * moment - np.cross(height_mm * up, force)
    return np.cross(up, on_surface) / (force @ up)[:, None] + height_mm * up


def surface_height(plate: Plate, up: Array) -> float:
    """In mm along `up`."""
    heights = (plate.point[plate.loaded] if plate.corners is None else plate.corners) @ up
    return float(np.nanmedian(heights)) if np.isfinite(heights).any() else 0.0


def contacts_of(plate: Plate, number: int, up: Array) -> list[Contact]:
    """In order of time. A plate is loaded above 20 N, less what it reads with nobody on it."""
    offset = small_offset(idle_reading(plate, up), up)
    return contacts_as_read(offset.taken_off(plate) if offset else plate, number, up)


def contacts_as_read(plate: Plate, number: int, up: Array) -> list[Contact]:
    """The contacts of a plate that has no offset.

    They are found in the force's moving average, so that a treadmill's vibration does not join them. Each then begins
    and ends where the force itself passes 20 N.
    """
    time_s = plate.time_s
    if len(time_s) < 2:
        return []
    shortest = max(2, round(_SHORTEST_S * plate.rate))
    known = visible(plate.force) & visible(plate.moment) & visible(plate.point)
    vertical = np.where(known, plate.force @ up, 0)
    loaded = known & (_moving_average(vertical, round(_AVERAGED_S * plate.rate / 2)) > LEAST_LOAD_N)
    for pause in stretches(~loaded):
        if pause.start > 0 and pause.stop < len(loaded) and pause.stop - pause.start < shortest // 2:
            loaded[pause] = known[pause]

    contacts = []
    for run in stretches(loaded):
        above = run.start + np.flatnonzero(vertical[run] > LEAST_LOAD_N)
        if len(above) < shortest or vertical[run].max() <= _LEAST_PEAK_N:
            continue
        own = slice(above[0], above[-1] + 1)
        force, point = plate.force[own], plate.point[own]
        load = np.hstack([force, (plate.moment[own] + np.cross(point, force)) / 1000])
        # A force file's one plate may stand for several steps of a stair.
        height_mm = float(np.median((point if plate.corners is None else plate.corners) @ up))
        is_cut = own.start == 0, own.stop == len(time_s)
        contacts.append(Contact(number, plate.corners, time_s[own], load, up, height_mm, *is_cut))
    return contacts


def _moving_average(values: Array, reach: int) -> Array:
    """Over `reach` samples to either side."""
    window = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    return np.convolve(np.pad(values, reach, mode="edge"), window, mode="valid")
