"""Calibrate a probe, and find where its tip rests on a segment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Indices
from labkit.methods.functional.least_squares import score, whole_poses
from labkit.poses import invert, transform_points
from labkit.poses.helical import rotation_ranges
from labkit.poses.smoothing import stretches

_LEAST_PIVOT_DEG = 15.0
_LONGEST_BLINK_S = 0.5
_SAME_PLACE_MM = 4.0
_MOST_NOISE_MM = 6.0


@dataclass(frozen=True, eq=False)
class Pivot:
    """What `pivot_calibration` finds: the `tip` (3,) in the probe's frame, and how far it wanders as an RMS in mm."""

    tip: Array
    """In the probe's frame"""
    residual_mm: float
    """The RMS distance of the tip from the point it pivoted on"""


@dataclass(frozen=True, eq=False)
class Touch:
    """A stretch in which the tip rests."""

    position: Array
    scatter_mm: float
    """The RMS distance of the tip from `position`"""
    start_s: float
    end_s: float


def pivot_calibration(lab_from_probe: ArrayLike) -> Pivot:
    """The point of the probe that stays put while it is swung about its tip, from poses (frames, 4, 4).

    It minimises Σ|R · tip + t - dimple|² over the frames, which is linear in the tip and the dimple.

    Examples
    --------
    >>> from labkit.fits import three_marker_frame
    >>> from labkit.simulate import SimulatedGoniometer
    >>> rig = SimulatedGoniometer(noise_mm=0)
    >>> markers = np.stack([rig.pivoting().markers[name] for name in rig.PROBE], axis=1)
    >>> pivot_calibration(three_marker_frame(markers)).tip.round()
    array([ 28., 136.,   8.])
    """
    poses = whole_poses(lab_from_probe)
    first, second, _ = rotation_ranges(poses)[0]
    if second < _LEAST_PIVOT_DEG:
        raise LabkitError(
            f"the probe hardly turned ({first:.0f}° one way, {second:.0f}° across it), so its tip cannot be found. "
            f"Hold the tip in a dimple and swing the probe in a cone about 60° wide."
        )
    fit = score(invert(poses))
    return Pivot(fit.point, fit.residual_mm)


def tip_in_segment(lab_from_segment: Array, lab_from_probe: Array, tip: ArrayLike) -> Array:
    """The tip's path (frames, 3) in the segment's frame (Tesch 2014, eq. 1.12).

    The poses are (frames, 4, 4), and `tip` (3,) is in the probe's frame, in mm.

    Examples
    --------
    >>> lab_from_segment, lab_from_probe = np.tile(np.eye(4), (2, 1, 1, 1))
    >>> lab_from_segment[0, 2, 3] = 400
    >>> tip_in_segment(lab_from_segment, lab_from_probe, [0, 0, 150])
    array([[   0.,    0., -250.]])
    """
    return transform_points(invert(lab_from_segment) @ lab_from_probe, tip)


def find_touches(
    tip: ArrayLike, rate: float, *, start_s: float = 0.0, still_mm: float = 1.0, hold_s: float = 0.4
) -> list[Touch]:
    """The stretches, in order, in which the tip (frames, 3) rests. Give its path in the touched segment's frame.

    The tip rests where, for `hold_s`, it strays less than `still_mm` RMS beyond its own noise. A trial that is
    shorter than that is judged whole.

    Examples
    --------
    A tip that comes in for a second, and then rests:

    >>> tip = np.outer(np.maximum(100 - 2 * np.arange(100), 0), [0, 0, 1.0]) + [10, 20, 30]
    >>> [(touch.start_s, touch.position.round()) for touch in find_touches(tip, rate=50)]
    [(1.0, array([10., 20., 30.]))]
    """
    path = np.asarray(tip, dtype=float)
    if path.shape[1:] != (3,):
        raise LabkitError(f"the tip's path must have shape (frames, 3), not {path.shape}.")
    frames = np.flatnonzero(np.isfinite(path).all(axis=1))
    if not len(frames):
        return []
    seen = path[frames] - path[frames[0]]
    window = min(max(round(hold_s * rate), 3), len(seen))
    bends = np.linalg.norm(np.diff(seen, 2, axis=0), axis=1)
    noise = min(float(np.median(bends)) / np.sqrt(6) * 1.15, _MOST_NOISE_MM) if len(bends) else 0.0
    limit = np.hypot(still_mm, 1.4 * noise)

    sums = np.cumsum(np.pad(np.hstack([seen, seen**2]), ((1, 0), (0, 0))), axis=0)
    means = (sums[window:] - sums[:-window]) / window
    calm = np.sum(means[:, 3:] - means[:, :3] ** 2, axis=1) < limit**2
    rests: list[Indices] = []
    for run in stretches(calm):
        rest = np.arange(run.start, run.stop + window - 1)
        if rests and _continues(seen, frames / rate, rests[-1], rest):
            rest = np.union1d(rests.pop(), rest)
        rests.append(rest)

    touches = []
    for rest in rests:
        # Leave out the tip's arrival and departure. One that creeps is calm in every window, but not near its middle.
        distances = np.linalg.norm(seen[rest] - np.median(seen[rest], axis=0), axis=1)
        settled = np.flatnonzero(distances <= 1.5 * np.median(distances) + 1e-3)
        between = slice(settled[0], settled[-1] + 1)
        close = rest[between][distances[between] < 3 * limit]
        if len(close) >= max(window / 2, len(rest) / 2):
            points = path[frames[close]]
            scatter = float(np.sqrt(points.var(axis=0).sum()))
            first, last = (start_s + frames[close[[0, -1]]] / rate).tolist()
            touches.append(Touch(points.mean(axis=0), scatter, first, last))
    return touches


def _continues(path: Array, time: Array, before: Indices, after: Indices) -> bool:
    apart = np.linalg.norm(path[before].mean(axis=0) - path[after].mean(axis=0))
    return bool(apart < _SAME_PLACE_MM and time[after[0]] - time[before[-1]] < _LONGEST_BLINK_S)
