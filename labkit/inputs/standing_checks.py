"""What a standing leg's anatomy says of its landmarks' labels, and of the laboratory's vertical."""

from collections.abc import Callable

import numpy as np

from labkit._types import Array, Side
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit

PELVIC = ("right_asis", "left_asis", "right_psis", "left_psis", "sacrum")
EPICONDYLES = ("lateral_epicondyle", "medial_epicondyle")
CONDYLES = ("lateral_tibial_condyle", "medial_tibial_condyle")
MALLEOLI = ("lateral_malleolus", "medial_malleolus")
PAIRS = (EPICONDYLES, CONDYLES, MALLEOLI)
MIDLINE = ("toe", "heel")

_OPPOSITE = -0.5
"""The cosine beyond which two directions contradict each other. No foot is turned out by 120°."""
_LEAST_LINE_MM = 20.0
# About the means of the real legs of the test recordings, whose laboratories are level, in degrees.
_SHANK_FORWARD, _SHANK_OUTWARD, _TOE_DOWN = 5.0, -3.0, 1.0
_TILTED_IF_BOTH, _TILTED_ON_AVERAGE, _TILTED_IF_ALONE = 5.0, 8.0, 11.0


class Stance:
    """A leg's landmarks as they are labelled. `find` gives a standing position by name, or None."""

    def __init__(self, find: Callable[[str], Array | None], side: Side | None) -> None:
        self._find, self._side = find, side

    def is_exchanged(self, names: tuple[str, str]) -> bool:
        """Whether the rest of the leg shows beyond doubt that a pair's two labels are exchanged."""
        if (line := self._line(names)) is None:
            return False
        expected = self._forward_by_pelvis() if names == MIDLINE else self.lateral_by_pelvis()
        if expected is None and names != MIDLINE:
            # A wrong side, or heel for toe, would turn all pairs round. So another pair must agree with the foot.
            by_foot = self._lateral_by_foot()
            others = [other for pair in PAIRS if pair != names and (other := self._line(pair)) is not None]
            if by_foot is not None and any(other @ by_foot > -_OPPOSITE for other in others):
                expected = by_foot
        return expected is not None and bool(line @ expected < _OPPOSITE)

    def lateral_by_pelvis(self) -> Array | None:
        """Along the line of the ASIS, toward where the leg stands: whatever their labels and the side say."""
        across, pelvis, leg = self._line(PELVIC[:2]), self._middle(PELVIC[:2]), self._middle(EPICONDYLES, MALLEOLI)
        if across is None or pelvis is None or leg is None or abs(offset := (leg - pelvis) @ across) < _LEAST_LINE_MM:
            return None
        return np.sign(offset) * across

    def tilt(self, up: Array, shank_middle: Array) -> str | None:
        """What shows that `up` is not the vertical, as a clause; None if nothing does."""
        foot = self._line(MIDLINE)
        if foot is None or abs(foot @ up) > 0.9:
            return None
        forward = unit(foot - (foot @ up) * up)
        toe_down = -np.degrees(np.arcsin(foot @ up))
        knee, ankle = self._middle(EPICONDYLES), self._middle(MALLEOLI)
        if knee is None or ankle is None:  # the lateral landmarks alone stand above each other too
            lateral = self._middle(EPICONDYLES[:1]), self._middle(MALLEOLI[:1])
            knee, ankle = (knee, ankle) if any(place is None for place in lateral) else lateral
        if ankle is None:
            is_steep = abs(toe_down - _TOE_DOWN) > _TILTED_IF_ALONE
            return f"the line from heel to toe slopes by {abs(toe_down):.0f}°" if is_steep else None

        shank = (shank_middle if knee is None else knee) - ankle
        lean = np.degrees(np.arctan2(shank @ forward, shank @ up))
        pitches = np.array([lean - _SHANK_FORWARD, toe_down - _TOE_DOWN])
        is_plain = abs(pitches.mean()) > _TILTED_ON_AVERAGE if knee is not None else abs(pitches[1]) > _TILTED_IF_ALONE
        if is_plain and (np.sign(pitches[1]) * pitches > _TILTED_IF_BOTH).all():
            return f"the shank leans by {abs(lean):.0f}°, and the line from heel to toe slopes by {abs(toe_down):.0f}°"
        return None if knee is None else self._sideways_tilt(up, np.cross(forward, up), shank)

    def _sideways_tilt(self, up: Array, right: Array, shank: Array) -> str | None:
        """A wide stance leans the shank too, but leaves the pelvis level."""
        lean = np.degrees(np.arctan2(shank @ right, shank @ up))
        roll = lean - (rightward(self._side) * _SHANK_OUTWARD if self._side else 0.0)
        if (across := self._line(PELVIC[:2])) is None:
            return f"the shank leans sideways by {abs(lean):.0f}°" if abs(roll) > _TILTED_IF_ALONE else None
        slope = -np.degrees(np.arcsin(across @ up)) * np.sign(across @ right)
        if min(np.sign(roll) * slope, abs(roll)) > _TILTED_IF_BOTH and abs(roll + slope) / 2 > _TILTED_ON_AVERAGE:
            return f"the shank leans sideways by {abs(lean):.0f}°, and the pelvis by {abs(slope):.0f}°"
        return None

    def _lateral_by_foot(self) -> Array | None:
        foot, knee, ankle = self._line(MIDLINE), self._middle(EPICONDYLES, CONDYLES), self._middle(MALLEOLI)
        if foot is None or knee is None or ankle is None or self._side is None:
            return None
        right = np.cross(foot, knee - ankle)
        return rightward(self._side) * unit(right) if np.linalg.norm(right) > _LEAST_LINE_MM else None

    def _forward_by_pelvis(self) -> Array | None:
        front, back = self._middle(PELVIC[:2]), self._middle(PELVIC[2:4], PELVIC[4:])
        if front is None or back is None or np.linalg.norm(front - back) < _LEAST_LINE_MM:
            return None
        return unit(front - back)

    def _positions(self, names: tuple[str, ...]) -> Array | None:
        found = [position for name in names if (position := self._find(name)) is not None]
        return np.array(found) if len(found) == len(names) else None

    def _line(self, names: tuple[str, ...]) -> Array | None:
        """The unit vector from the second landmark to the first."""
        ends = self._positions(names)
        return None if ends is None or np.linalg.norm(ends[0] - ends[1]) < _LEAST_LINE_MM else unit(ends[0] - ends[1])

    def _middle(self, *choices: tuple[str, ...]) -> Array | None:
        """That of the first of the `choices` whose landmarks are all set."""
        return next((ends.mean(axis=0) for names in choices if (ends := self._positions(names)) is not None), None)
