"""What a force plate reads while nobody is on it: its offset and its drift."""

from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array, Indices
from labkit.recordings import Plate

_BLOCK_S = 0.04
_STEADY_N = 8.0
"""Between the means of two successive blocks"""
_MOST_DRIFT_SHARE = 0.25
"""Of the load that the plate carries"""
_MOST_OFFSET_SHARE = 0.45
"""Of the largest reading. A higher level is a person who stands still."""
_SMALL_OFFSET_N = 50.0
_NOBODY_N = 100.0
_OFF_THE_TREND_N = 25.0
_TREND_BLOCKS = 40
_READING_EVERY_S = 0.5
_JITTER_MM = (1e-3, 30.0)


@dataclass(frozen=True, eq=False)
class IdleReading:
    """A plate's readings at times when it is unloaded."""

    time_s: Array
    """(readings,)"""
    force: Array
    """(readings, 3), N"""
    moment: Array
    """(readings, 3), N·mm, about `point`"""
    point: Array | None
    """(3,) in mm, or None for the plate's own point in each sample"""

    def median(self) -> "IdleReading":
        """The offset, without the drift."""
        force = np.median(self.force, axis=0, keepdims=True)
        moment = np.median(self.moment, axis=0, keepdims=True)
        return IdleReading(self.time_s[:1], force, moment, self.point)

    def taken_off(self, plate: Plate) -> Plate:
        """The plate less these readings, which are joined by straight lines."""
        force = np.column_stack([np.interp(plate.time_s, self.time_s, part) for part in self.force.T])
        moment = np.column_stack([np.interp(plate.time_s, self.time_s, part) for part in self.moment.T])
        if self.point is not None:
            moment += np.cross(self.point - plate.point, force)
        return replace(plate, force=plate.force - force, moment=plate.moment - moment, baseline=None)


def idle_reading(plate: Plate, up: Array) -> IdleReading | None:
    """The lowest steady readings along `up`, about two a second; None if the plate is never unloaded.

    >>> time_s = np.arange(300) / 100
    >>> force = np.outer(80 + 700 * (abs(time_s - 1.5) < 0.3), [0, 0, 1])
    >>> plate = Plate(time_s, force, moment=np.zeros((300, 3)), point=[0, 0, 0], normal=[0, 0, 1])
    >>> idle_reading(plate, plate.normal).median().force.tolist()
    [[0.0, 0.0, 80.0]]
    """
    if len(plate.time_s) < 2:
        return None
    size = max(1, round(_BLOCK_S * plate.rate))
    blocks = np.arange(len(plate.time_s) // size * size).reshape(-1, size)
    blocks = blocks[_idle_blocks((plate.force @ up)[blocks].mean(axis=1))]
    if not len(blocks):
        return None
    samples = blocks.ravel()
    point = _measured_point(plate.point[samples])
    moment = plate.moment if point is None else plate.moment_about(point)
    readings = np.column_stack([plate.time_s[samples], plate.force[samples], moment[samples]])
    readings = readings[np.isfinite(readings).all(axis=1)]
    if not len(readings):
        return None
    _, firsts, counts = np.unique(readings[:, 0] // _READING_EVERY_S, return_index=True, return_counts=True)
    means = np.add.reduceat(readings, firsts) / counts[:, None]
    return IdleReading(means[:, 0], means[:, 1:4], means[:, 4:], point)


def small_offset(idle: IdleReading | None, up: Array) -> IdleReading | None:
    """The constant offset that is always taken off: one of less than 50 N, which cannot be a person."""
    offset = idle.median() if idle else None
    return offset if offset and offset.force[0] @ up < _SMALL_OFFSET_N else None


def _idle_blocks(level: Array) -> Indices:
    """Among the mean vertical forces of successive blocks, those that are steady, low, and on one trend."""
    is_like_next = np.abs(np.diff(level)) < _STEADY_N
    steady = np.flatnonzero(is_like_next[:-1] & is_like_next[1:]) + 1
    if not len(steady):  # as in the short flights of running
        steady = np.flatnonzero(is_like_next)
    if not len(steady):
        return steady
    lowest, peak = level[steady].min(), np.nanmax(level)
    if lowest > max(_MOST_OFFSET_SHARE * peak, _NOBODY_N):
        return steady[:0]
    low = steady[level[steady] < lowest + max(_MOST_DRIFT_SHARE * (peak - lowest), _OFF_THE_TREND_N)]
    detrended = level[low] - _median_slope(low, level[low]) * low
    return low[np.abs(detrended - np.quantile(detrended, 0.25, method="lower")) < _OFF_THE_TREND_N]


def _median_slope(x: Indices, y: Array) -> float:
    """Theil and Sen's slope: the median over pairs of points."""
    step = len(x) // _TREND_BLOCKS + 1
    x, y = x[::step], y[::step]
    first, second = np.triu_indices(len(x), 1)
    return float(np.median((y[second] - y[first]) / (x[second] - x[first]))) if len(first) else 0.0


def _measured_point(points: Array) -> Array | None:
    """Where an offset acts, if a force file's idle points (samples, 3) are a centre of pressure that it measured.

    Such a point jitters about one place. Most files write a placeholder instead, which is constant or glides from
    step to step, and then their centre of pressure under load does not hold the offset either.
    """
    points = points[:: len(points) // 200 + 1]
    spread_mm = float(np.linalg.norm(points.std(axis=0)))
    return points.mean(axis=0) if _JITTER_MM[0] < spread_mm < _JITTER_MM[1] else None
