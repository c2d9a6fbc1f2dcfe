"""A recording, thinned to what it takes to tell what it is."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from labkit._types import Array, Mask
from labkit.inputs.standing_pause import longest_pause
from labkit.proposal.names import file_hints_at, is_no_marker, meaning
from labkit.recordings import Trial

_MOST_FRAMES = 120
_LEAST_SHARE_SEEN = 0.2
_SWAY_MM = 30.0
_EXACT_MM = 0.05
"""No measured distances agree this well."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Evenly spaced frames of the real markers of one file."""

    file: str
    names: tuple[str, ...]
    paths: Array
    """(frames, markers, 3) in mm, NaN in gaps"""
    time_s: Array
    has_plates: bool = False

    @classmethod
    def of(cls, file: str, trial: Trial) -> "Sample":
        frames = np.unique(np.linspace(0, trial.frames - 1, _MOST_FRAMES).astype(int))
        paths = {name: path[frames] for name, path in trial.markers.items()}
        paths = {name: path for name, path in paths.items() if np.isfinite(path[:, 0]).mean() >= _LEAST_SHARE_SEEN}
        stacked = np.stack(list(paths.values()), axis=1) if paths else np.empty((len(frames), 0, 3))
        computed = _on_computed_axes(stacked[np.isfinite(stacked[..., 0]).sum(axis=1).argmax()])
        real = [
            not is_no_marker(name) and (not on_axes or meaning(name).part is not None)
            for name, on_axes in zip(paths, computed, strict=True)
        ]
        names = tuple(trial.markers.short_name(name) for name in itertools.compress(paths, real))
        return cls(file, names, stacked[:, real], trial.time_s[frames], bool(trial.plates))

    def of_markers(self, names: Sequence[str]) -> Array:
        """(frames, markers, 3); a marker that this file lacks is one long gap."""
        gap = np.full((len(self.paths), 3), np.nan)
        return np.stack([self.paths[:, self.names.index(n)] if n in self.names else gap for n in names], axis=1)

    @cached_property
    def places(self) -> dict[str, Array]:
        """Each marker's median position."""
        return dict(zip(self.names, percentiles(self.paths, 50)[0], strict=True))

    @cached_property
    def is_still(self) -> bool:
        """Whether the person only sways. Hands and head may do as they like, and two labels may jump."""
        low, high = percentiles(self.paths, 3, 97)
        below_the_waist = [meaning(name).part not in ("upper_body", "probe") for name in self.names]
        travel = np.linalg.norm(high - low, axis=1)[below_the_waist]
        if len(travel) < 3 or np.median(travel) > _SWAY_MM:
            return False
        moving = travel > np.clip(4 * np.median(travel), _SWAY_MM, 2 * _SWAY_MM)
        return bool(moving.sum() < 3 or (file_hints_at(self.file, "standing") and moving.mean() < 0.25))

    def pause(self) -> "Sample | None":
        """The longest stretch in which the person stands still and upright, if there is one."""
        if (longest := longest_pause(self.paths, self.time_s)) is None:
            return None
        seen = np.asarray(np.isfinite(self.paths[longest, :, 0]).any(axis=0))
        names = tuple(itertools.compress(self.names, seen))
        return replace(self, names=names, paths=self.paths[longest][:, seen], time_s=self.time_s[longest])

    @cached_property
    def distances(self) -> tuple[Array, Array]:
        """The median distance between each two markers, and its robust SD. Both are (markers, markers)."""
        low, median, high = percentiles(np.array([cdist(frame, frame) for frame in self.paths]), 10, 50, 90)
        return median, (high - low) / 2.56


def percentiles(values: Array, *levels: float) -> Array:
    """Along the first axis, past NaN and without interpolating: many times quicker than `numpy.nanpercentile`."""
    ordered = np.sort(values, axis=0)
    last = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    return np.take_along_axis(ordered, np.rint(np.multiply.outer(np.array(levels) / 100, last)).astype(int), axis=0)


def mean_seen(values: Array, axis: int) -> Array:
    """The mean past NaN, and NaN where there is nothing else."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis=axis)


def _on_computed_axes(points: Array) -> Mask:
    """Which points (points, 3) are an origin and three ends of equal, perpendicular axes, or coincide with one."""
    lengths = cdist(points, points)
    found = np.zeros(len(points), dtype=bool)
    for origin, row in enumerate(lengths):
        order = np.argsort(row)
        for first in np.flatnonzero((row[order][2:] - row[order][:-2] < _EXACT_MM) & (row[order][2:] > 10)):
            equal = np.flatnonzero(np.abs(row - row[order[first]]) < _EXACT_MM)
            diagonals = np.abs(lengths[np.ix_(equal, equal)] - np.sqrt(2) * row[order[first]]) < 4 * _EXACT_MM
            ends = equal[diagonals.sum(axis=1) >= 2]
            if len(ends) >= 3:
                found[[origin, *ends]] = True
    return found | (lengths[:, found] < _EXACT_MM).any(axis=1)
