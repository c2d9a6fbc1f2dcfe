"""Find exchanged labels, frozen frames, spikes, and loose or moved markers in a segment."""

import numpy as np

from labkit._types import Array
from labkit.inputs.screening.findings import Finding, Observed, distance_changes, strain
from labkit.inputs.screening.frozen import frozen
from labkit.inputs.screening.swaps import SUSPECT_MM, strained_swaps, symmetric_swap

# Both are RMS changes of the distances between a cluster's markers.
_GROSS_MM = 25.0
_LOOSE_MM = 7.0
_LOOSE_SHARE = 0.06
"""Of the distances themselves. The markers of a pelvis lie far apart, and its skin stretches by more."""
_SPIKE_WINDOW = 11
_MOVED_MM = 11.0
"""A change of a distance that lasts through a whole trial. Skin leaves up to 7 mm, since it passes near standing."""
_FEWEST_FRAMES = 10


def screen(observed: Observed) -> list[Finding]:
    """What is wrong with a segment in a trial. Each check sees only the frames that those before it have passed."""
    findings = frozen(observed)
    if len(observed.names) > 1:
        for check in (strained_swaps, symmetric_swap, _spikes):
            findings += check(observed.without(findings))
        rest = observed.without(findings)
        findings += _moved_marker(rest) or _loose_marker(rest)
    return findings


def _spikes(observed: Observed) -> list[Finding]:
    strains = strain(observed.reference, observed.points)
    seen = np.isfinite(strains)
    if not seen.any():
        return []
    padded = np.pad(strains[seen], _SPIKE_WINDOW // 2, mode="reflect" if seen.sum() > 1 else "edge")
    usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, _SPIKE_WINDOW), axis=1)
    jitter = 8 * np.median(np.abs(strains[seen] - usual))
    spikes = np.zeros_like(seen)
    spikes[seen] = strains[seen] > np.minimum(usual + max(SUSPECT_MM, jitter), max(_GROSS_MM, 4 * np.median(usual)))
    if not spikes.any():
        return []
    culprits = _culprits(observed, observed.points[spikes])
    text = f"{' or '.join(culprits)} jumps out of place in {observed.spans(spikes)}"
    return [Finding("not_rigid", text, spikes, culprits)]


def _moved_marker(observed: Observed) -> list[Finding]:
    """A marker whose distances to the others stay changed in every frame, while theirs to each other do not."""
    names = observed.names
    changes = distance_changes(observed.reference, observed.points)
    is_known = np.isfinite(changes).sum(axis=0) >= _FEWEST_FRAMES
    if len(names) < 3 or is_known.sum() < 3 or np.nanmax(np.abs(changes)) < _MOVED_MM:
        return []
    low, high = np.nanpercentile(changes[:, is_known], [5, 95], axis=0)
    lasting = np.abs(np.clip(0, low, high))
    is_steady = high - low < lasting  # a loose marker wobbles, and skin over a bent joint comes and goes
    first, second = (index[is_known] for index in np.triu_indices(len(names), 1))
    largest = lasting[is_steady].max(initial=0)
    left = [lasting[(first != index) & (second != index)].max(initial=0) for index in range(len(names))]
    if largest < _MOVED_MM or min(left) > 0.6 * largest:
        return []
    culprits = tuple(name for name, rest in zip(names, left, strict=True) if rest < min(left) + 0.2 * largest)
    text = (
        f"{' or '.join(culprits)} is not where it was in the standing trial: its distances to the other markers "
        f"differ by up to {largest:.0f} mm throughout. If it came off and was put back, record a new standing trial, "
        "or track the segment without it"
    )
    return [Finding("marker_moved", text, np.zeros(len(changes), dtype=bool), culprits)]


def _loose_marker(observed: Observed) -> list[Finding]:
    strains = strain(observed.reference, observed.points)
    seen = np.isfinite(strains)
    first, second = np.triu_indices(len(observed.names), 1)
    size_mm = np.linalg.norm(observed.reference[first] - observed.reference[second], axis=1).mean()
    limit_mm = max(_LOOSE_MM, _LOOSE_SHARE * size_mm) if len(observed.names) > 2 else _LOOSE_MM
    if not seen.any() or strains[seen].mean() <= limit_mm:
        return []
    points = observed.points[seen]
    culprits = _culprits(observed, points)
    typical = np.sqrt(np.nanmean(distance_changes(observed.reference, points) ** 2, axis=1)).mean()
    text = (
        f"the distances between its markers differ from standing by {typical:.0f} mm, most of all those of "
        f"{' or '.join(culprits)}. Fix that marker on a bonier place, or track without it"
    )
    return [Finding("not_rigid", text, np.zeros_like(seen), culprits)]


def _culprits(observed: Observed, points: Array) -> tuple[str, ...]:
    """The marker without which the other distances change least. Of two, it may be either."""
    names = observed.names
    if len(names) == 2:
        return names
    squares = np.nansum(distance_changes(observed.reference, points) ** 2, axis=0)
    first, second = np.triu_indices(len(names), 1)
    shares = [squares[(first == index) | (second == index)].sum() for index in range(len(names))]
    return (names[int(np.argmax(shares))],)
