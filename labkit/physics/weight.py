"""The body's mass from the force plates.

While the plates carry the whole person, Newton's second law gives F = m (g + a) for the vertical ground reaction force
F and the vertical acceleration a of the centre of mass. In standing, and on average over whole cycles, a is zero.
"""

from collections.abc import Sequence

import numpy as np

from labkit._types import Array
from labkit.movement.inverse_dynamics import GRAVITY_M_S2
from labkit.recordings import Plate

_RATE_HZ = 200.0
_WINDOW_S = 1.0
_MOST_WINDOWS = 40
_LEAST_WEIGHT_N = 80.0
_STEADY = 0.02
"""The most that the force varies in standing, as a share of its mean"""
_SWAY_MM = 30.0
_BALANCED_MM = 150.0
_CENTRED_MM = 50.0
_FOOT_LENGTH_PER_PELVIS_HEIGHT = 0.25
_BETWEEN_PLATES_MM = 10.0
_HIGHEST_SOLE_MARKER_MM = 120.0
_STRIDE_WINDOW_S = 1.5
_LEAST_CYCLES_S = 2.0
_SAME_WEIGHT = 0.04
_MOST_OFFSET_N = 100.0
_MOST_FLIGHT = 0.55


def mass_in_standing(plates: Sequence[Plate], time_s: Array, pelvis: Array, feet: Sequence[Array]) -> float | None:
    """The mass m = F / g in kg while the person stands still with both feet wholly on the plates; else None.

    Parameters
    ----------
    plates : sequence of Plate
    time_s : (frames,)
    pelvis : (frames, 3)
        The path of the pelvis's middle, in mm.
    feet : sequence of (frames, markers, 3)
        The markers of one foot or of both, each with its heel's first.

    Examples
    --------
    >>> time_s = np.arange(100) / 100
    >>> plate = Plate(time_s, np.tile([0, 0, 686.5], (100, 1)), np.zeros((100, 3)), [0, 0, 0], [0, 0, 1])
    >>> round(mass_in_standing([plate], time_s, np.tile([10, 0, 950], (100, 1)), []), 1)
    70.0
    >>> mass_in_standing([plate], time_s, np.tile([110, 0, 950], (100, 1)), []) is None  # one foot is beside the plate
    True
    """
    plates = [plate.zeroed() for plate in plates]
    last_start_s = max(time_s[-1] - _WINDOW_S, time_s[0])
    count = min(1 + int(4 * (last_start_s - time_s[0]) / _WINDOW_S), _MOST_WINDOWS)
    weights = []
    for start_s in np.linspace(time_s[0], last_start_s, count):
        frames = (time_s >= start_s) & (time_s <= start_s + _WINDOW_S) & np.isfinite(pelvis).all(axis=1)
        if not frames.any() or np.ptp(pelvis[frames], axis=0).max() > _SWAY_MM:
            continue
        stretches = [plate.between(start_s, start_s + _WINDOW_S) for plate in plates]
        loaded = [plate for plate in stretches if len(plate.time_s) >= 4 and plate.loaded.all()]
        quarters = sum(_quarter_means(plate.force @ plate.normal) for plate in loaded)
        weight = float(np.mean(quarters))
        is_steady = weight > _LEAST_WEIGHT_N and np.std(quarters) < _STEADY * weight
        if is_steady and _carry_the_person(loaded, pelvis[frames].mean(axis=0), [_places(f[frames]) for f in feet]):
            weights.append(weight)
    return float(np.median(weights)) / GRAVITY_M_S2 if weights else None


def mass_over_cycles(plates: Sequence[Plate]) -> float | None:
    """The mass m = mean(F) / g in kg over whole cycles on the plates, as on a treadmill; None if there are none.

    The mean is taken in Hann windows of about a stride, so that it does not matter where a window starts. A step
    beside the plates shows as a dip in it. Only a stretch of two seconds or more without such a dip counts.

    Examples
    --------
    >>> time_s = np.arange(1000) / 200
    >>> running = np.pi * 686.5 * np.maximum(np.sin(2 * np.pi * 2.8 * time_s), 0)
    >>> plate = Plate(time_s, np.outer(running, [0, 0, 1]), np.zeros((1000, 3)), [0, 0, 0], [0, 0, 1])
    >>> round(mass_over_cycles([plate]))
    70
    """
    plates = [plate for plate in plates if plate.loaded.any()]
    if not plates:
        return None
    time_s = np.arange(max(p.time_s[0] for p in plates), min(p.time_s[-1] for p in plates), 1 / _RATE_HZ)
    if len(time_s) < _LEAST_CYCLES_S * _RATE_HZ:
        return None
    forces = np.array([np.interp(time_s, plate.time_s, _vertical_force(plate)) for plate in plates])
    window = np.hanning(round(_STRIDE_WINDOW_S * _RATE_HZ))
    means = np.convolve(forces.sum(axis=0), window / window.sum(), mode="valid")
    carried = means[means > _LEAST_WEIGHT_N]
    if not len(carried):
        return None
    is_level = np.abs(means / np.percentile(carried, 70) - 1) < _SAME_WEIGHT
    edges = np.flatnonzero(np.diff(is_level, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return None
    first, stop = max(edges, key=lambda run: run[1] - run[0])
    stretch = forces[:, first + len(window) // 4 : stop + 3 * len(window) // 4]
    if stop - first + len(window) < _LEAST_CYCLES_S * _RATE_HZ or not _show_steps(stretch):
        return None
    return float(means[first:stop].mean()) / GRAVITY_M_S2


def _vertical_force(plate: Plate) -> Array:
    """In N, less what the plate reads while nobody is on it."""
    force = plate.force @ plate.normal
    unloaded = force[force < _MOST_OFFSET_N]
    return force - np.median(unloaded) if len(unloaded) > len(force) / 10 else force


def _show_steps(forces: Array) -> bool:
    """Whether forces (plates, samples) rise and fall as in steps. One foot of two may press steadily on a plate."""
    total = forces.sum(axis=0)
    if np.mean(total < total.mean() / 10) > _MOST_FLIGHT:
        return False  # only one foot of a runner is on the plates
    has_swing_or_flight = (np.mean(forces < total.mean() / 10, axis=1) > 0.1) & (forces.max(axis=1) > total.mean() / 2)
    # One plate under a whole treadmill is never unloaded in walking, but shows the two humps of each step.
    humps = np.count_nonzero(np.diff(total > 1.05 * total.mean())) / 2
    return bool(has_swing_or_flight.any() or humps > 1.2 * len(total) / _RATE_HZ)


def _quarter_means(values: Array) -> Array:
    return np.array([quarter.mean() for quarter in np.array_split(values, 4)])


def _places(markers: Array) -> Array:
    """The mean place (markers, 3) of each marker that is seen."""
    seen = np.isfinite(markers).all(axis=2)
    return np.nansum(markers, axis=0)[seen.any(axis=0)] / seen.sum(axis=0)[seen.any(axis=0), None]


def _carry_the_person(plates: Sequence[Plate], pelvis: Array, feet: Sequence[Array]) -> bool:
    """Whether nothing but these loaded plates supports a person who stands."""
    loads = np.array([np.mean(plate.force @ plate.normal) for plate in plates])
    centre_of_pressure = loads @ np.array([plate.centre_of_pressure.mean(axis=0) for plate in plates]) / loads.sum()
    up = plates[0].normal
    lean_mm = np.linalg.norm(np.cross(pelvis - centre_of_pressure, up))
    feet = [foot for foot in feet if len(foot)]
    if any(((foot - centre_of_pressure) @ up).min() > _HIGHEST_SOLE_MARKER_MM for foot in feet):
        return False  # on a box, whose weight the plates may carry too
    outlines = [plate.corners for plate in plates if plate.corners is not None]
    foot_length_mm = _FOOT_LENGTH_PER_PELVIS_HEIGHT * (pelvis - centre_of_pressure) @ up
    soles = [_with_toes(foot, foot_length_mm, up) for foot in feet]
    if outlines and not all(_is_within(sole, outlines, up) for sole in soles):
        return False
    has_both_feet = (bool(outlines) and len(feet) == 2) or np.count_nonzero(loads > loads.sum() / 4) >= 2
    return bool(lean_mm < (_BALANCED_MM if has_both_feet else _CENTRED_MM))


def _with_toes(foot: Array, length_mm: float, up: Array) -> Array:
    """A foot's markers (markers, 3), the heel's first, and the tip of its toes, which reach beyond the metatarsals."""
    from_the_heel = foot - foot[0]
    from_the_heel -= np.outer(from_the_heel @ up, up)
    forward = from_the_heel[np.linalg.norm(from_the_heel, axis=1).argmax()]
    reach_mm = float(np.linalg.norm(forward))
    return np.vstack([foot, foot[0] + forward * length_mm / reach_mm]) if length_mm / 3 < reach_mm < length_mm else foot


def _is_within(points: Array, outlines: Sequence[Array], up: Array) -> bool:
    """Whether points (points, 3) are over plates with these corners. A foot may bridge two of them."""
    is_over_one = np.zeros(len(points), dtype=bool)
    for corners in outlines:
        across = np.cross(up, np.roll(corners, -1, axis=0) - corners)
        inward = across * np.sign(np.sum(across * (corners.mean(axis=0) - corners), axis=1, keepdims=True))
        depth_mm = np.einsum("pek,ek->pe", points[:, None] - corners, inward) / np.linalg.norm(inward, axis=1)
        is_over_one |= (depth_mm > -_BETWEEN_PLATES_MM).all(axis=1)
    return bool(is_over_one.all())
