"""One recording that was saved in two formats is used once."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath

import numpy as np

from labkit._types import Array
from labkit.proposal._recorded import Recorded
from labkit.proposal._sample import Sample
from labkit.proposal._words import trial_key

_FORMATS = (".c3d", ".trc")
"""The preferred ones: they state their unit and rate."""
_MARKERS = 8
_INSTANTS = 20
_COARSE_S = 0.02
_FINE_S = 0.001
_ROUNDING_MM = 1.0
_SHARE_OF_MOVEMENT = 0.025
_SAME_LENGTH_S = 0.05


def copies_among(files: Sequence[Recorded], has_forces: Callable[[Recorded], bool]) -> dict[str, str]:
    """For each of a visit's files that repeats another in another format, the one that is used.

    Exports often turn the axes or rename the markers. So the format that holds most of the recordings is kept, and
    among equals the one that comes with forces.
    """
    if len({_suffix(each) for each in files}) == 1:
        return {}
    counts = Counter(map(_suffix, files))
    with_forces = Counter(_suffix(each) for each in files if has_forces(each))

    def rank(each: Recorded) -> tuple[int, ...]:
        suffix = _suffix(each)
        return -counts[suffix], -with_forces[suffix], _FORMATS.index(suffix) if suffix in _FORMATS else len(_FORMATS)

    kept: list[Recorded] = []
    copies: dict[str, str] = {}
    for each in sorted(files, key=rank):
        taken = {original for copy, original in copies.items() if copy.lower().endswith(_suffix(each))}
        others = [other for other in kept if _suffix(other) != _suffix(each) and other.file not in taken]
        namesakes = [other for other in others if _name(other) == _name(each)]
        candidates = namesakes + [other for other in others if other not in namesakes]
        if original := next((other for other in candidates if _are_one(each.sample, other.sample)), None):
            copies[each.file] = original.file
        else:
            kept.append(each)
    return copies


def _suffix(each: Recorded) -> str:
    return PurePosixPath(each.file).suffix.lower()


def _name(each: Recorded) -> str:
    return trial_key(each.file)[-1]


def _are_one(one: Sample, other: Sample) -> bool:
    """Whether the distances between markers in the shorter file run as they do somewhere in the longer.

    That holds whatever the axes and the clock, and if one of them is cropped.
    """
    short, long = sorted((one, other), key=lambda sample: np.ptp(sample.time_s))
    spare_s = float(np.ptp(long.time_s) - np.ptp(short.time_s))
    if one.is_still or other.is_still:
        return one.is_still == other.is_still and spare_s < _SAME_LENGTH_S
    names = [name for name in short.names if name in long.names]
    names = [names[at] for at in np.unique(np.linspace(0, len(names) - 1, _MARKERS).astype(int))] if names else []
    if len(names) < 3:
        return False
    frames = np.unique(np.linspace(0, len(short.time_s) - 1, _INSTANTS).astype(int))
    ours, theirs = _distances(short, names)[frames], _distances(long, names)
    known = np.flatnonzero(np.isfinite(ours).mean(axis=0) > 0.5)
    telling = known[np.argsort(-np.nanstd(ours[:, known], axis=0))[:_MARKERS]]
    if not len(telling):
        return False
    elapsed_s = short.time_s[frames] - short.time_s[0]

    def differences(lags_s: Array) -> Array:
        times = long.time_s[0] + lags_s[:, None] + elapsed_s
        gaps = np.array([np.abs(np.interp(times, long.time_s, theirs[:, at]) - ours[:, at]) for at in telling])
        seen = np.isfinite(gaps).sum(axis=(0, 2))
        return np.where(seen > gaps[:, 0].size / 3, np.nansum(gaps, axis=(0, 2)) / np.maximum(seen, 1), np.inf)

    coarse_s = np.arange(-_COARSE_S, spare_s + 2 * _COARSE_S, _COARSE_S)
    best_s = coarse_s[differences(coarse_s).argsort()[:3]]
    least_mm = differences((best_s[:, None] + np.arange(-_COARSE_S, _COARSE_S, _FINE_S)).ravel()).min()
    return bool(least_mm < _ROUNDING_MM + _SHARE_OF_MOVEMENT * np.nanstd(ours[:, telling], axis=0).mean())


def _distances(sample: Sample, names: Sequence[str]) -> Array:
    """Between each two of these markers, (frames, pairs) in mm."""
    paths = sample.of_markers(names)
    first, second = np.triu_indices(len(names), 1)
    return np.linalg.norm(paths[:, first] - paths[:, second], axis=2)
