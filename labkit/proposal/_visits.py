"""Which files were recorded with the same markers in the same places, and so on one visit.

Two neighbouring markers of one segment keep their distance for as long as they stay on. Names say which visits to try
first, and the distances decide.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from labkit._types import Array
from labkit.proposal._sample import Sample
from labkit.proposal._words import lie_apart, name_different_visits, own_words, trial_key
from labkit.proposal.names import meaning

_SAME_STANDING_MM = 4.0
_AMONG_STRANGERS_MM = 8.0
"""Somebody's markers will be roughly alike by chance."""
_SAME_VISIT_MM = 10.0
_DOUBTFUL_MM = 15.0
"""Up to this, a movement stays with the only standing trial that its name and its folder allow."""
_FAR_MM = 25.0
_NEIGHBOURS_MM = 350.0
_STIFF_MM = 8.0
_FEWEST_PAIRS = 4
_MOST_NAMESAKES = 8
"""A word that more visits share does not help to tell them apart."""


@dataclass(frozen=True, eq=False)
class Signature:
    """The few numbers that tell one placement of the markers from another."""

    file: str
    is_still: bool
    index: dict[str, int]
    """Each marker's row in `lengths`"""
    lengths: NDArray[np.float32]
    """(markers, markers), the usual distances in mm"""
    pairs: NDArray[np.uint16]
    """(pairs, 2): each marker with the two neighbours that keep their distance best"""

    @classmethod
    def of(cls, sample: Sample) -> "Signature":
        lengths, slack = sample.distances
        is_near = (lengths > 0) & (lengths < _NEIGHBOURS_MM)
        noise_mm = np.percentile(slack[is_near], 15) if is_near.any() else 0.0  # large in markerless data
        is_stiff = is_near & (slack <= max(_STIFF_MM, noise_mm))
        cost: Array = np.where(is_stiff, slack + lengths / 30, np.inf)
        on_a_probe = [meaning(name).part == "probe" for name in sample.names]
        cost[on_a_probe] = np.inf
        cost[:, on_a_probe] = np.inf
        pairs = np.column_stack([np.arange(len(cost)).repeat(2), np.argsort(cost, axis=1)[:, :2].ravel()])
        pairs = pairs[np.isfinite(cost[tuple(pairs.T)])].astype(np.uint16)
        index = {sys.intern(name): at for at, name in enumerate(sample.names)}
        return cls(sample.file, sample.is_still and not any(on_a_probe), index, lengths.astype(np.float32), pairs)

    def misfit(self, other: "Signature") -> float:
        """By how many mm its steady distances differ from those in another file, on average."""
        there = np.array([other.index.get(name, -1) for name in self.index])[self.pairs]
        shared = (there >= 0).all(axis=1)
        differences = np.abs(other.lengths[tuple(there[shared].T)] - self.lengths[tuple(self.pairs[shared].T)])
        differences = differences[np.isfinite(differences)]
        return float(np.minimum(differences, _FAR_MM).mean()) if len(differences) >= _FEWEST_PAIRS else np.inf


@dataclass(eq=False)
class Placement:
    """The files of one visit."""

    anchor: Signature
    """The one that others are compared with: a still trial if there is one"""
    others: list[Signature] = field(default_factory=list)
    spare: list[str] = field(default_factory=list)
    """Standing trials with which no movement was recorded, and whose markers sit a little differently"""

    @property
    def files(self) -> list[str]:
        return [each.file for each in (self.anchor, *self.others)]

    @property
    def doubtful(self) -> dict[str, float]:
        """The files that fit worse than those of one visit usually do, with their misfits in mm."""
        misfits = {each.file: each.misfit(self.anchor) for each in self.others}
        return {file: misfit for file, misfit in misfits.items() if _SAME_VISIT_MM < misfit < np.inf}

    @property
    def has_movement(self) -> bool:
        return not all(each.is_still for each in (self.anchor, *self.others))


class _Placements:
    """The placements so far, by folder and by the words in their names, so that a file is compared with few."""

    def __init__(self) -> None:
        self.every: list[Placement] = []
        self._under: defaultdict[PurePosixPath, list[Placement]] = defaultdict(list)
        self._named: defaultdict[tuple[PurePosixPath, str], list[Placement]] = defaultdict(list)

    def add(self, placement: Placement) -> None:
        self.every.append(placement)
        for folder in PurePosixPath(placement.anchor.file).parents:
            self._under[folder].append(placement)
            for word in own_words(placement.anchor.file):
                self._named[folder, word].append(placement)

    def best_for(self, each: Signature, within_mm: float, levels: int | None = None) -> Placement | None:
        """The placement that a file fits best, in the nearest folder that has any, and at most `levels` above it."""
        folders = PurePosixPath(each.file).parents[:levels]
        if (folder := next((folder for folder in folders if self._under[folder]), None)) is None:
            return None
        nearest = self._under[folder]
        namesakes = self._namesakes(each, folder)
        if found := _best(each, namesakes, min(within_mm, _AMONG_STRANGERS_MM)):
            return found
        if found := _best(each, nearest, min(within_mm, _AMONG_STRANGERS_MM)):
            return found
        likeliest = namesakes or nearest
        is_alone = len(likeliest) == 1 and not lie_apart(each.file, likeliest[0].anchor.file)
        return _best(each, likeliest, within_mm) if is_alone else None

    def _namesakes(self, each: Signature, folder: PurePosixPath) -> list[Placement]:
        """Those that share the most words with a file, if they are few."""
        words = own_words(each.file)
        sharing = [self._named[folder, word] for word in sorted(words)]
        is_telling = [0 < len(some) <= min(_MOST_NAMESAKES, len(self._under[folder]) - 1) for some in sharing]
        candidates = {one: None for some, telling in zip(sharing, is_telling, strict=True) if telling for one in some}
        shared = {one: len(words & own_words(one.anchor.file)) for one in candidates}
        return [one for one in candidates if shared[one] == max(shared.values())]


def placements_among(files: Sequence[Signature]) -> list[Placement]:
    """Every file in one placement, in the order of the files."""
    fullest_first = sorted(files, key=lambda each: -len(each.index))
    standing = _Placements()
    namesakes: dict[tuple[str, ...], Placement] = {}
    for each in (each for each in fullest_first if each.is_still):
        # Its export may lie in another folder, such as 'trc' beside 'c3d'.
        key = trial_key(each.file)
        exported = _best(each, [namesakes[key]], _SAME_STANDING_MM) if key in namesakes else None
        namesakes[key] = _join(each, exported or standing.best_for(each, _SAME_STANDING_MM, levels=1), standing)
    moving = _Placements()
    for each in (each for each in fullest_first if not each.is_still):
        _join(each, standing.best_for(each, _DOUBTFUL_MM) or moving.best_for(each, _SAME_VISIT_MM), moving)

    # A standing trial that no movement has joined is, if it fits one, a second standing trial of another visit.
    kept = _Placements()
    for placement in (*standing.every, *moving.every):
        if placement.has_movement:
            kept.add(placement)
    alone = []
    for placement in (placement for placement in standing.every if not placement.has_movement):
        host = kept.best_for(placement.anchor, _SAME_VISIT_MM, levels=2)
        if host is None or lie_apart(placement.anchor.file, host.anchor.file):
            alone.append(placement)
        elif placement.anchor.misfit(host.anchor) < _SAME_STANDING_MM:
            host.others += [placement.anchor, *placement.others]
        else:
            host.spare += placement.files

    order = {each.file: at for at, each in enumerate(files)}
    return sorted([*kept.every, *alone], key=lambda placement: min(order[file] for file in placement.files))


def _join(each: Signature, placement: Placement | None, otherwise: _Placements) -> Placement:
    """Add a file to a placement, or else start a new one with it."""
    if placement is None:
        placement = Placement(each)
        otherwise.add(placement)
    else:
        placement.others.append(each)
    return placement


def _best(each: Signature, candidates: Iterable[Placement], within_mm: float) -> Placement | None:
    allowed = [one for one in candidates if not name_different_visits(each.file, one.anchor.file)]
    misfits = {one: each.misfit(one.anchor) for one in allowed}
    best = min(misfits, key=misfits.__getitem__, default=None)
    return best if best is not None and misfits[best] < within_mm else None
