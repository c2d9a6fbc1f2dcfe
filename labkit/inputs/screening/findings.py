"""What the screening of a segment looks at, and what it reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from labkit._errors import listed
from labkit._types import Array, Indices, Mask
from labkit.inputs.corrections import spans_of

SPANS_LISTED = 4


@dataclass(frozen=True, eq=False)
class Finding:
    code: str
    text: str
    frames: Mask
    """Those to leave out"""
    markers: tuple[str, ...] = ()
    """The two that are exchanged, or the one that is out of place"""


@dataclass(frozen=True, eq=False)
class Neighbour:
    """Another segment's markers, or its origin."""

    standing: Array
    """(markers, 3), the nearest first"""
    paths: Sequence[Array]
    """Each (frames, 3)"""

    def points(self, frames: Indices | slice) -> Array:
        """(frames, markers, 3)"""
        return np.stack([path[frames] for path in self.paths], axis=1)


@dataclass(frozen=True, eq=False)
class Observed:
    """A segment's markers in one trial, and what surrounds them."""

    names: tuple[str, ...]
    reference: Array
    """(markers, 3), while standing"""
    points: Array
    """(frames, markers, 3)"""
    numbers: Indices
    """The capture software's, of each frame"""
    others: Mapping[str, Array] = field(default_factory=dict)
    """The trial's other markers"""
    neighbours: Sequence[Neighbour] = ()
    """The nearest first"""

    def without(self, findings: Sequence[Finding]) -> "Observed":
        """With gaps in the frames that the findings leave out."""
        if not any(finding.frames.any() for finding in findings):
            return self
        left_out = np.logical_or.reduce([finding.frames for finding in findings])
        return replace(self, points=np.where(left_out[:, None, None], np.nan, self.points))

    def spans(self, frames: Mask) -> str:
        """Frames for a message."""
        runs = spans_of(frames, self.numbers)
        more = f" and {len(runs) - SPANS_LISTED} more stretches" if len(runs) > SPANS_LISTED else ""
        return f"frames {listed(runs[:SPANS_LISTED])}{more}"


def distance_changes(reference: Array, points: Array) -> Array:
    """The change of the distance between each two markers, shape (frames, pairs)."""
    first, second = np.triu_indices(len(reference), 1)
    now = np.linalg.norm(points[:, first] - points[:, second], axis=-1)
    return now - np.linalg.norm(reference[first] - reference[second], axis=-1)


def strain(reference: Array, points: Array) -> Array:
    """The RMS change of the distances in each frame; NaN where too few markers are seen.

    The one distance of two markers counts half: they are far apart, and one of them lies on a joint.
    """
    changes = distance_changes(reference, points)
    if len(reference) == 2:
        return np.abs(changes[:, 0]) / 2
    count = np.isfinite(changes).sum(axis=1)
    return np.sqrt(np.nansum(changes**2, axis=1) / np.where(count >= 3, count, np.nan))
