"""Find frames into which a gap filler has copied a segment's last seen positions."""

import numpy as np

from labkit._types import Array
from labkit.inputs.screening.findings import Finding, Observed, distance_changes
from labkit.poses.smoothing import stretches

_FEWEST_COPIES = 3
_LEAST_TRAVEL_MM = 10.0
_LEAST_JUMP_MM = 5.0


def frozen(observed: Observed) -> list[Finding]:
    """Exact copies are false if the segment has noise elsewhere, or jumps to or from them while the others do not.

    A segment that is really still, as in a simulation without noise, does neither.
    """
    points = observed.points
    same = (points[1:] == points[:-1]).all(axis=2)
    unseen = np.isnan(points[1:, :, 0]) & np.isnan(points[:-1, :, 0])
    copied = np.concatenate([[False], same.any(axis=1) & (same | unseen).all(axis=1)])
    runs = [run for run in stretches(copied) if run.stop - run.start >= _FEWEST_COPIES]
    if not runs:
        return []
    always_seen = np.flatnonzero(np.isfinite(points[runs[0].start, :, 0]))
    middle = points[:, always_seen].mean(axis=1)
    if np.linalg.norm(np.nanmax(middle, axis=0) - np.nanmin(middle, axis=0)) < _LEAST_TRAVEL_MM:
        return []
    noisy = _has_noise(observed.reference, points[~copied])
    frames = np.zeros_like(copied)
    for run in runs:
        frames[run] = noisy or _jumps_alone(middle, [neighbour.paths[0] for neighbour in observed.neighbours], run)
    text = f"it is frozen in {observed.spans(frames)}, as a gap filler leaves it"
    return [Finding("frozen", text, frames)] if frames.any() else []


def _has_noise(reference: Array, points: Array) -> bool:
    """Whether the distances jitter from frame to frame by more than the file's rounding does."""
    changes = distance_changes(reference, points)
    second, third = (np.abs(np.diff(changes, order, axis=0)) for order in (2, 3))
    steps = np.abs(np.diff(points, axis=0))
    if np.isfinite(third).sum() < 10 or not (steps > 0).any():
        return False
    rounding_mm = max(steps[steps > 0].min(), 1e-3)
    # Each difference makes noise larger, and a smooth movement smaller.
    return bool(np.nanmedian(third) > 1.3 * np.nanmedian(second) > 3 * rounding_mm)


def _jumps_alone(path: Array, neighbours: list[Array], run: slice) -> bool:
    """Whether a path (frames, 3) jumps at an end of the copies, and no neighbour that kept moving jumps with it."""
    moving = [other for other in neighbours if np.abs(np.diff(other[run], axis=0)).sum() > 0]
    for held, outward in ((run.stop - 1, 1), (run.start - 1, -1)):
        if moving and 0 <= held + 2 * outward < len(path):
            frames = held + outward * np.arange(3)
            own, *others = (np.linalg.norm(np.diff(each[frames], 2, axis=0)) for each in (path, *moving))
            next_step = np.linalg.norm(path[frames[2]] - path[frames[1]])
            if own > max(_LEAST_JUMP_MM, 2 * next_step) and not any(other > own / 2 for other in others):
                return True
    return False
