"""A recording, thinned to what it takes to tell what it is."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import pdist, squareform

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Mask
from labkit.proposal._computed import computed_points
from labkit.proposal.names import hints_at_standing, is_unlabelled, meaning
from labkit.recordings import Trial

_RATE_HZ = 30.0
_FEW_FRAMES = 100
_MOST_MARKERS = 500
_LEAST_SHARE_SEEN = 0.2
_SWAY_MM = 30.0
_RIGID_MM = 0.04
"""Not even two markers on one plate keep their distance to within this SD while they move."""


@dataclass(frozen=True, eq=False)
class Sample:
    """The real markers of one file, at about 30 frames a second."""

    file: str
    names: tuple[str, ...]
    paths: Array
    """(frames, markers, 3) in mm, NaN in gaps"""
    time_s: Array
    has_plates: bool = False
    on_axes: frozenset[str] = frozenset()
    """The points that lie on a computed axis"""

    @classmethod
    def of(cls, file: str, trial: Trial) -> "Sample":
        frames = slice(None, None, max(1, min(round(trial.rate / _RATE_HZ), trial.frames // 30)))
        time_s = trial.time_s[frames]
        paths = {name: path[frames] for name, path in trial.markers.items() if not is_unlabelled(name)}
        paths = {name: path for name, path in paths.items() if np.isfinite(path[:, 0]).any()}
        if len(paths) > _MOST_MARKERS:
            raise LabkitError(f"it has {len(paths):,} markers, and one person wears no more than {_MOST_MARKERS}.")
        if not paths:
            return cls(file, (), np.empty((len(time_s), 0, 3)), time_s, bool(trial.plates))
        stacked = np.stack(list(paths.values()), axis=1)
        computed, on_axes = computed_points(list(paths), stacked)
        real = ~computed & (_shares_seen(stacked) >= _LEAST_SHARE_SEEN)
        names = tuple(trial.markers.short_name(name) for name in itertools.compress(paths, real))
        derived = frozenset(itertools.compress(names, on_axes[real]))
        return cls(file, names, stacked[:, real], time_s, bool(trial.plates), derived)

    def part(self, frames: slice | Indices) -> "Sample":
        """Some of the frames, with the markers that are seen in them."""
        paths = self.paths[frames]
        seen = np.asarray(np.isfinite(paths[..., 0]).any(axis=0))
        names = tuple(name for at, name in enumerate(self.names) if seen[at])
        return replace(self, names=names, paths=paths[:, seen], time_s=self.time_s[frames])

    def exchanged(self, pair: Sequence[str], frames: Mask) -> "Sample":
        """With two markers' labels exchanged in some frames."""
        columns = [self.names.index(name) for name in pair]
        paths = self.paths.copy()
        paths[:, columns] = np.where(frames[:, None, None], self.paths[:, columns[::-1]], self.paths[:, columns])
        return replace(self, paths=paths)

    def of_markers(self, names: Sequence[str]) -> Array:
        """(frames, markers, 3); a marker that this file lacks is one long gap."""
        gap = np.full((len(self.paths), 3), np.nan)
        return np.stack([self.paths[:, self.names.index(n)] if n in self.names else gap for n in names], axis=1)

    @cached_property
    def few_frames(self) -> Indices:
        """At most 100 frames that show the person. They are unevenly spaced, so as not to keep time with the steps."""
        frames = np.flatnonzero(_in_view(self.paths))
        if len(frames) <= _FEW_FRAMES:
            return frames
        golden_ratio = (1 + np.sqrt(5)) / 2
        return frames[np.unique((np.arange(_FEW_FRAMES) * golden_ratio % 1 * len(frames)).astype(int))]

    @cached_property
    def places(self) -> dict[str, Array]:
        """Each marker's median position."""
        return dict(zip(self.names, percentiles(self.paths, 50)[0], strict=True))

    @cached_property
    def shares_seen(self) -> dict[str, float]:
        """In which share of the frames that show the person each marker is seen."""
        return dict(zip(self.names, _shares_seen(self.paths).tolist(), strict=True))

    @cached_property
    def is_still(self) -> bool:
        """Whether the person only sways. Hands and head may do as they like, and two labels may jump."""
        low, high = percentiles(self.paths, 3, 97)
        below_the_waist = [meaning(name).part not in ("upper_body", "probe") for name in self.names]
        travel = np.linalg.norm(high - low, axis=1)[below_the_waist]
        if len(travel) < 3 or np.median(travel) > _SWAY_MM:
            return False
        moving = travel > np.clip(4 * np.median(travel), _SWAY_MM, 2 * _SWAY_MM)
        return bool(moving.sum() < 3 or (hints_at_standing(self.file) and moving.mean() < 0.25))

    @cached_property
    def distances(self) -> tuple[Array, Array]:
        """The median distance between each two markers, and its robust SD. Both are (markers, markers)."""
        lengths = np.array([pdist(frame) for frame in self.paths[self.few_frames]])
        low, median, high = percentiles(lengths, 10, 50, 90)
        return squareform(median), squareform((high - low) / 2.56)

    @cached_property
    def modelled(self) -> frozenset[str]:
        """The points of a movement that look computed: they lie on an axis, or keep two distances exactly."""
        partners = (self.distances[1] < _RIGID_MM).sum(axis=1) - 1
        return self.on_axes | frozenset(itertools.compress(self.names, partners >= 2))


def percentiles(values: Array, *levels: float) -> Array:
    """Along the first axis, past NaN and without interpolating: many times quicker than `numpy.nanpercentile`."""
    ordered = np.sort(values, axis=0)
    last = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    return np.take_along_axis(ordered, np.rint(np.multiply.outer(np.array(levels) / 100, last)).astype(int), axis=0)


def spread(values: Array) -> Array:
    """The range along the first axis, past NaN and without the outer 2% at each end."""
    low, high = percentiles(values, 2, 98)
    return np.asarray(high - low)


def mean_seen(values: Array, axis: int) -> Array:
    """The mean past NaN, and NaN where there is nothing else."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis=axis)


def _in_view(paths: Array) -> Mask:
    """The frames in which the person is inside the capture volume."""
    counts = np.isfinite(paths[..., 0]).sum(axis=1)
    return np.asarray(counts >= 0.6 * counts.max())


def _shares_seen(paths: Array) -> Array:
    return np.asarray(np.isfinite(paths[_in_view(paths), :, 0]).mean(axis=0))
