"""What a result keeps of a trial, for its 3D view."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from labkit._types import Array
from labkit.poses import invert, relative_pose, transform_points


@dataclass(frozen=True, eq=False)
class Track:
    name: str
    time_s: Array
    points: Mapping[str, Array]
    """Each segment's markers in the laboratory, (frames, markers, 3)"""
    poses: Mapping[str, Array]
    """Each segment in the laboratory, (frames, 4, 4); the identity in the standing pose"""

    def relative(self, proximal: str, distal: str) -> Array:
        return relative_pose(self.poses[proximal], self.poses[distal])

    def seen_from(self, observer: str, segment: str) -> Array:
        """A segment's markers in the frame of another."""
        return transform_points(invert(self.poses[observer]), self.points[segment])


def titles(tracks: Sequence[Track]) -> list[str]:
    """Each track's name, with its times where several are windows of one file."""
    names = [part.name for part in tracks]
    return [
        part.name if names.count(part.name) == 1 else f"{part.name}, {part.time_s[0]:g} to {part.time_s[-1]:g} s"
        for part in tracks
    ]
