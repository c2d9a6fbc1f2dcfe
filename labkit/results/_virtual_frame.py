"""The result of the virtual frame analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from labkit import _markup
from labkit._types import Array
from labkit.fits import NetRotation
from labkit.results._result import Result
from labkit.results._track import Track


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VirtualFrameResult(Result):
    """Angles about the axes of three points."""

    analysis: ClassVar[str] = "virtual_frame"
    frame: Array
    """The virtual frame (4, 4) in the standing trial's laboratory"""
    rotations: Sequence[NetRotation]
    """One for each trial"""
    _tracks: Sequence[Track]

    def _tables(self) -> str:
        first, second, _ = (self.points[name] for name in self.settings["points"])
        span = float(np.linalg.norm(first - second))
        return super()._tables() + _markup.paragraph(
            f"The two points of the x axis are {span:.0f} mm apart, so each millimetre by which one is misplaced "
            f"turns that axis by {np.degrees(1 / span):.1f}°. The scatter shows only how still the probe was held."
        )
