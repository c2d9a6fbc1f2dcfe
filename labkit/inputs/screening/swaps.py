"""Find two markers whose labels are exchanged.

Skin moves smoothly, and labels do not: they change places between two frames, or behind a gap. So a trial is cut
into pieces at such places, and each piece is judged as a whole.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Mask
from labkit.inputs.screening.findings import Finding, Observed, strain
from labkit.poses import fit_poses, transform_points
from labkit.poses.smoothing import stretches

SUSPECT_MM = 8.0
"""An RMS change of the distances in a cluster. The subjects of van den Bogert et al. had about 2."""

_MENDED_SHARE = 0.4
_LONGEST_STEP = 5
"""In frames. Behind a longer gap anything may have happened."""
_FRAMES_SAMPLED = 12
_STRETCHES_TRIED = 20
_PAIRS_TRIED = 3
_PAIRS_AT_ONCE = 64  # bounds the memory for a large cluster
_OUT_OF_PLACE_MM = 25.0
_TURNED_OVER_DEG = 100.0
_TURNED_BACK_DEG = 75.0
_NEARLY_SYMMETRIC_MM = 20.0

Pair = tuple[str, str]


class _Piece(NamedTuple):
    """Frames in which two markers keep their labels, right or wrong."""

    frames: Indices
    at_a_jump: bool


def _pieces(one: Array, other: Array) -> Iterator[_Piece]:
    """Cut where the line between two markers (frames, 3) turns round, or where either has a long gap."""
    line = one - other
    seen = np.flatnonzero(np.isfinite(line[:, 0]))
    turns_round = np.sum(line[seen[1:]] * line[seen[:-1]], axis=1) < 0
    cuts = np.flatnonzero(turns_round | (np.diff(seen) > _LONGEST_STEP))
    jumps = [False, *(turns_round & (np.diff(seen) <= _LONGEST_STEP))[cuts], False]
    for frames, (before, after) in zip(np.split(seen, cuts + 1), itertools.pairwise(jumps), strict=True):
        if len(frames):
            yield _Piece(frames, before or after)


def _sample(frames: Indices) -> Indices:
    return frames[np.unique(np.linspace(0, len(frames) - 1, _FRAMES_SAMPLED).astype(int))]


def _finding(observed: Observed, pair: Pair, frames: Mask, verb: str) -> Finding:
    return Finding("label_swap", f"{pair[0]} and {pair[1]} {verb} exchanged in {observed.spans(frames)}", frames, pair)


def strained_swaps(observed: Observed) -> list[Finding]:
    """Pieces that become rigid again when a marker changes places with another, in the cluster or outside it."""
    names, reference, points = observed.names, observed.reference, observed.points
    as_labelled = strain(reference, points)
    suspect, blamed = as_labelled > SUSPECT_MM, np.zeros(len(points), dtype=bool)
    paths = {**dict(zip(names, points.swapaxes(0, 1), strict=True)), **observed.others}
    pairs = [*itertools.combinations(names, 2), *itertools.product(names, observed.others)]

    def relabelled(pair: Pair, frames: Indices) -> Array:
        moved = points[frames]
        for name, partner in (pair, pair[::-1]):
            if name in names:
                moved[:, names.index(name)] = paths[partner][frames]
        return moved

    def exchanged(tried: Sequence[Pair], frames: Indices) -> Array:
        """The strain (pairs, frames) with each pair exchanged in turn; NaN where that would lose or gain a marker."""
        moved = np.array([relabelled(pair, frames) for pair in tried])
        same_markers = np.isfinite(moved).sum(axis=(2, 3)) == np.isfinite(points[frames]).sum(axis=(1, 2))
        strains = strain(reference, moved.reshape(-1, *reference.shape)).reshape(same_markers.shape)
        return np.where(same_markers, strains, np.nan)

    def unlikeliness(pair: Pair, frames: Indices) -> tuple[bool, float]:
        has_no_jump = not any(piece.at_a_jump for piece in _pieces(paths[pair[0]], paths[pair[1]]))
        if not observed.neighbours:
            return has_no_jump, 0.0
        if len(names) > 2:
            return has_no_jump, _typical(_misplaced(observed, frames, relabelled(pair, frames)))
        return False, _typical(_distances_changed(reference, relabelled(pair, frames), *_middles(observed, frames)))

    def is_exchanged(pair: Pair, piece: _Piece) -> bool:
        frames = piece.frames[~blamed[piece.frames]]
        before, after = as_labelled[frames], exchanged([pair], frames)[0]
        before, after = before[np.isfinite(after)], after[np.isfinite(after)]
        if not len(after):
            return False
        if piece.at_a_jump:
            return bool(np.median(before) > SUSPECT_MM and np.median(after) < 0.6 * np.median(before))
        least_mm = SUSPECT_MM if len(names) > 2 else 3 * SUSPECT_MM
        return bool(np.mean((before > least_mm) & (after < _MENDED_SHARE * before)) >= 0.75)

    findings = []
    for run in sorted(stretches(suspect), key=lambda run: run.start - run.stop)[:_STRETCHES_TRIED]:
        left = run.start + np.flatnonzero(~blamed[run])
        if not len(left):
            continue
        sample = _sample(left)
        batches = (pairs[first : first + _PAIRS_AT_ONCE] for first in range(0, len(pairs), _PAIRS_AT_ONCE))
        shares = np.concatenate([exchanged(batch, sample) for batch in batches]) / as_labelled[sample]
        gains = np.where(shares < 0.6, 1 - shares, 0).mean(axis=1)
        likeliest = [pairs[at] for at in np.argsort(-gains, kind="stable") if gains[at] > gains.max() / 2]
        if len(likeliest) > 1:
            # Many markers lie at the one right distance of two, and in a symmetric cluster two exchanges are
            # equally rigid. So a jump decides, or else the neighbours.
            least_gain = 0.5 * gains.max() if len(names) == 2 else 0.8 * gains.max()
            tied = [pair for pair in likeliest if gains[pairs.index(pair)] > least_gain]
            likeliest[: len(tied)] = sorted(tied, key=partial(unlikeliness, frames=sample))
        for pair in likeliest[:_PAIRS_TRIED]:
            frames = np.zeros_like(blamed)
            for piece in _pieces(paths[pair[0]], paths[pair[1]]):
                if suspect[piece.frames].any() and is_exchanged(pair, piece):
                    frames[piece.frames[0] : piece.frames[-1] + 1] = True
            if (frames := frames & ~blamed).any():
                blamed |= frames
                findings.append(_finding(observed, pair, frames, "are"))
    return findings


def symmetric_swap(observed: Observed) -> list[Finding]:
    """An exchange that keeps the distances turns the cluster over, which the neighbouring segments show."""
    names, reference = observed.names, observed.reference
    turned_over = []

    @cache  # most pairs have the whole trial as their one piece
    def turn_as_labelled_deg(*frames: int) -> float:
        return _typical(_least_turn_deg(observed, np.array(frames), observed.points[list(frames)]))

    for first, second in itertools.combinations(range(len(names)), 2):
        pair = names[first], names[second]
        if (frames := _between_flips(observed, first, second)).any():
            return [_finding(observed, pair, frames, "seem to be")]
        order = np.arange(len(names))
        order[[first, second]] = second, first
        is_symmetric = strain(reference, reference[None, order])[0] < _NEARLY_SYMMETRIC_MM
        if is_symmetric and (frames := _turned_over(observed, first, second, order, turn_as_labelled_deg)).any():
            sample = _sample(np.flatnonzero(frames))
            turn_deg = _typical(_least_turn_deg(observed, sample, observed.points[sample][:, order]))
            turned_over.append((turn_deg, _finding(observed, pair, frames, "seem to be")))
    # In an equilateral cluster every exchange turns it back over, but only one turns it back to where it was.
    return [min(turned_over, key=lambda found: found[0])[1]] if turned_over else []


def _between_flips(observed: Observed, first: int, second: int) -> Mask:
    """Every other stretch between the frames in which each of the two markers jumps to the other's place."""
    frames = np.flatnonzero(np.isfinite(observed.points[:, [first, second], 0]).all(axis=1))
    points = observed.points[frames]
    line = points[:, first] - points[:, second]
    length = np.linalg.norm(observed.reference[first] - observed.reference[second])
    turned = np.sum(line[1:] * line[:-1], axis=1) < -0.5 * length**2
    # However fast the segment moves, an exchange leaves the middle of the two where it was among the others.
    steps = np.diff(points, axis=0)
    own_step = steps[:, [first, second]].mean(axis=1) - np.nanmean(steps, axis=1) if len(steps) else steps[:, 0]
    crossed = np.linalg.norm(own_step, axis=1) < 0.25 * length
    is_as_long = np.abs(np.diff(np.linalg.norm(line, axis=1))) < 0.4 * length
    jumps = turned & crossed & is_as_long & (np.diff(frames) <= _LONGEST_STEP)
    swapped = np.zeros(len(observed.points), dtype=bool)
    if jumps.any():
        odd = np.concatenate([[0], jumps.cumsum()]) % 2 == 1
        odd_mm, even_mm = (_typical(_misplaced(observed, _sample(frames[g]))) for g in (odd, ~odd))
        is_plain = max(odd_mm, even_mm) > 1.3 * min(odd_mm, even_mm) > 0
        blame_odd = odd_mm > even_mm if is_plain else odd.mean() <= 0.5
        swapped[frames] = odd if blame_odd else ~odd
    return swapped


def _turned_over(
    observed: Observed, first: int, second: int, order: Indices, turn_as_labelled_deg: Callable[..., float]
) -> Mask:
    """The pieces in which the neighbours are in their places only with the markers in another `order`."""
    swapped = np.zeros(len(observed.points), dtype=bool)
    pieces = _pieces(observed.points[:, first], observed.points[:, second])
    for piece in sorted(pieces, key=lambda piece: -len(piece.frames))[:_STRETCHES_TRIED]:
        sample = _sample(piece.frames)
        if _is_turned_over(observed, sample, observed.points[sample][:, order], turn_as_labelled_deg(*sample)):
            swapped[piece.frames[0] : piece.frames[-1] + 1] = True
    return swapped


def _is_turned_over(observed: Observed, frames: Indices, relabelled: Array, turn_deg: float) -> bool:
    """By the turn against the neighbours where they have a pose, and else by their places."""
    if turn_deg:
        if turn_deg < _TURNED_OVER_DEG:
            return False
        return _typical(_least_turn_deg(observed, frames, relabelled)) < turn_deg - _TURNED_BACK_DEG
    before, after = _misplaced(observed, frames), _misplaced(observed, frames, relabelled)
    always_mm = _typical(before, quantile=0.1)
    return always_mm > _OUT_OF_PLACE_MM and 0 < _typical(after) < _MENDED_SHARE * _typical(before)


def _least_turn_deg(observed: Observed, frames: Indices, points: Array) -> Array:
    """The angle (frames,) between the segment and the nearer turned of its two neighbours; NaN without poses.

    An exchange in a symmetric cluster turns it by 180°, which no joint does.
    """
    least = np.full(len(frames), np.nan)
    if (own := _rotations(observed.reference, points)) is None:
        return least
    for neighbour in observed.neighbours[:2]:
        if (other := _rotations(neighbour.standing, neighbour.points(frames))) is None:
            continue
        cosine = (np.sum(own * other, axis=(1, 2)) - 1) / 2
        least = np.fmin(least, np.degrees(np.arccos(np.clip(cosine, -1, 1))))
    return least


def _rotations(reference: Array, points: Array) -> Array | None:
    """None for too few markers, or markers on a line."""
    try:
        return fit_poses(reference, points).lab_from_segment[:, :3, :3]
    except LabkitError:
        return None


def _misplaced(observed: Observed, frames: Indices, points: Array | None = None) -> Array:
    """How far the two nearest segments are from their standing places on this one, in mm, shape (frames,).

    `points` (frames, markers, 3) stand in for the segment's own.
    """
    near = observed.neighbours
    if not near:
        return np.full(len(frames), np.nan)
    points = observed.points[frames] if points is None else points
    try:
        poses = fit_poses(observed.reference, points).lab_from_segment
    except LabkitError:  # markers on a line give no pose; the marker nearest to them moves least with the joint
        return _distances_changed(observed.reference, points, near[0].standing[:1], near[0].points(frames)[:, :1])
    standing, now = _middles(observed, frames)
    return np.linalg.norm(transform_points(poses, standing) - now, axis=-1).mean(axis=1)


def _middles(observed: Observed, frames: Indices) -> tuple[Array, Array]:
    """Those of the two nearest segments: (2, 3) while standing, and (frames, 2, 3)."""
    near = observed.neighbours[:2]
    standing = np.array([neighbour.standing.mean(axis=0) for neighbour in near])
    return standing, np.stack([neighbour.points(frames).mean(axis=1) for neighbour in near], axis=1)


def _distances_changed(reference: Array, points: Array, standing: Array, now: Array) -> Array:
    """By how much the distances between two sets of points differ from standing on average, shape (frames,)."""
    then = np.linalg.norm(reference[:, None] - standing, axis=-1)
    return np.abs(np.linalg.norm(points[:, :, None] - now[:, None], axis=-1) - then).mean(axis=(1, 2))


def _typical(distances: Array, quantile: float = 0.5) -> float:
    """0 if none is known."""
    known = distances[np.isfinite(distances)]
    return float(np.quantile(known, quantile)) if len(known) else 0.0
