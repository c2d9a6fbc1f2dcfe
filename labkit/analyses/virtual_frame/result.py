"""The result of the virtual frame analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from labkit import _markup
from labkit._types import Array
from labkit.analyses.result import Result
from labkit.fits import NetRotation
from labkit.inputs.track import Track


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VirtualFrameResult(Result):
    """Angles about the axes of three points."""

    analysis: ClassVar[str] = "virtual_frame"
    frame: Array
    """The virtual frame (4, 4) in the standing trial's laboratory"""
    rotations: Sequence[NetRotation]
    """One for each trial"""
    tracks: Sequence[Track]
    """@private"""

    def carriers(self) -> dict[str, str]:
        """@private"""
        return dict.fromkeys(["origin", *self.axes], self.settings["proximal"])

    def details_html(self) -> str:
        """@private"""
        return (
            super().details_html()
            + self._region_table()
            + _markup.paragraph(
                f"The intervals take each point to be placed with an SD of {self.settings['placement_mm']:g} mm "
                "in every direction, besides its scatter. They leave out soft-tissue artefact under the clusters."
            )
        )
