"""What an export says about itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from labkit import _markup
from labkit._types import Side
from labkit.analyses.result import Caution, label, shown


@dataclass(frozen=True, kw_only=True)
class JointChange:
    """A fitted centre or axis that was put into the model."""

    side: Side
    role: str
    """'hip', 'knee', 'talocrural' or 'subtalar'"""
    joint: str
    """Its name in the model"""
    analysis: str
    verdict: str
    moved_mm: float
    turned_deg: float
    body: str
    """The body that was found in the standing trial, to take the estimate into the model"""
    markers: tuple[str, ...]
    """By which it was found"""
    residual_mm: float
    """The RMS distance between those markers in the model and in the standing trial"""

    def __str__(self) -> str:
        return (
            f"{self.joint}: moved {self.moved_mm:.1f} mm and turned {self.turned_deg:.1f}° by the {self.analysis} fit; "
            f"{self.body} registered by {len(self.markers)} markers to {self.residual_mm:.2f} mm"
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Export:
    """The files of one visit or limb, and what to know before using them."""

    files: Sequence[Path]
    model: Path | None
    """The copy of the OpenSim model, which is among the `files`"""
    joints: Sequence[JointChange]
    """Those that were changed. Each that was left alone has a warning with the code `left_alone`."""
    warnings: Sequence[Caution]

    def _repr_html_(self) -> str:
        headings = ["Joint", "From", "Moved (mm)", "Turned (°)", "Registered on", "Residual (mm)"]
        rows = [
            (j.joint, label(j.analysis), shown(j.moved_mm), shown(j.turned_deg), j.body, shown(j.residual_mm))
            for j in self.joints
        ]
        cautions = (_markup.message(caution.message, "warning") for caution in self.warnings)
        return str(_markup.block(_markup.table(headings, rows) if rows else "", *cautions))

    def __repr__(self) -> str:
        cautions = (f"warning, {caution.code}: {caution.message}" for caution in self.warnings)
        return "\n  ".join([f"{len(self.files)} files", *map(str, self.joints), *cautions])
