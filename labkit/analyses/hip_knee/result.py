"""The result of the hip and knee analysis without the thigh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from labkit import _markup
from labkit._types import Array, Progress
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown
from labkit.engine.q_map import Range
from labkit.fits import ChainFit, HipKneeFit, QMap, ThighCorrection
from labkit.inputs.track import Track
from labkit.methods.hip_knee.model import unit_of
from labkit.quality.intervals import Estimate, Region

PERCENTILES = (50, 75, 90, 95, 99)
REPEATED = {
    "hip_centre_sd_mm": "1.9 to 6.8",
    "femur_length_sd_mm": "0.9 to 3.7",
    "knee_axis_tilt_sd_deg": "0.11 to 0.57",
    "knee_centre_sd_mm": "0.6 to 3.2",
    "tibial_twist_sd_deg": "0.4 to 1.9",
}
"""With the span of the subjects in Table 3.1 of Tesch (2014)."""
BY_DIRECTION = ("hip_forward_sd_mm", "hip_up_sd_mm", "hip_lateral_sd_mm")
"""His Fig. 3.4, in which up is the widest."""
_TABLE_3_2 = {"mm": "1.42 to 3.48", "deg": "0.019 to 0.045"}


@dataclass(frozen=True, eq=False)
class ThighArtefact:
    """How the thigh's markers move on the bone in one trial, from where they were in the standing pose.

    Each is (frames, 2): the twist about the long axis in degrees, and the forward shift in mm.
    """

    on_femur: Array
    """Against the model's femur (eq. 3.28)"""
    on_shank: Array
    """As the shank sees it (eq. 3.30), which means something only while the knee is straight"""
    hip_rotation_deg: Array

    def correlations(self) -> Array:
        """Pearson's r with hip rotation, shape (2, 2): on the femur and on the shank, of twist and of shift."""
        series = np.column_stack([self.hip_rotation_deg, self.on_femur, self.on_shank])
        series = series[np.isfinite(series).all(axis=1)]
        with np.errstate(invalid="ignore", divide="ignore"):
            return (
                np.atleast_2d(np.corrcoef(series.T))[0, 1:].reshape(2, 2)
                if len(series) > 2
                else np.full((2, 2), np.nan)
            )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HipKneeResult(Result):
    """The hip centre, the femur and the knee of one leg."""

    analysis: ClassVar[str] = "hip_knee"
    fit: HipKneeFit
    thigh_artefact: Mapping[str, ThighArtefact]
    """By trial, where the thigh has markers. Windows of one file are told apart as in "star.c3d, 0 to 8 s" """
    thigh_correction: ThighCorrection | None = None
    """Learnt from the `straight_knee` trials, if there are any"""
    tracks: Sequence[Track]
    """@private"""
    trial_fits: Sequence[ChainFit]
    """@private"""
    _covariance: Array
    """Of the parameters, allowing for soft-tissue artefact"""

    def q_map(
        self,
        x: str = "hip_up",
        y: str = "femur_length",
        size: int = 11,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap[dict[str, float]]:
        """The fit error over any two parameters; see `HipKneeFit.q_map`."""
        found = self.fit.q_map(x, y, size, x_range=x_range, y_range=y_range, progress=progress)
        rows = [self.fit.leg.chain.parameters.index(name) for name in (x, y)]
        return replace(found, covariance=self._covariance[np.ix_(rows, rows)])

    def _headline(self) -> dict[str, Estimate | Region]:
        femur = self.values["femur_length_mm"]
        return super()._headline() | ({"femur_length_mm": femur} if femur.verdict else {})

    def carriers(self) -> dict[str, str]:
        """@private"""
        return {"hip_centre": "pelvis", "knee_centre": "shank", "knee": "shank"}

    def details_html(self) -> str:
        """@private"""
        value, fit = {name: estimate.value for name, estimate in self.values.items()}, self.fit.chain_fit
        parameters = []
        for name, start in self.fit.leg.start.items():
            key = f"{name}_{unit_of(name)}"
            number, *interval = cells(self.values[key])
            parameters.append([label(key), number + " (fixed)" * (name in self.fit.fixed), *interval, shown(start)])
        residuals = [
            [
                title,
                *(
                    f"{value[f'{kind}_residual_{part}_{unit}']:.{2 + (unit == 'deg')}f}"
                    for part in (*(f"p{p}" for p in PERCENTILES), "rms")
                ),
            ]
            for title, kind, unit in (("Position (mm)", "position", "mm"), ("Orientation (°)", "orientation", "deg"))
        ]
        parts = [
            _markup.table(["", *ESTIMATE_HEADINGS, "From the landmarks"], parameters),
            self._region_table(),
            _markup.table(["Residual of the shank", *(f"{p}th" for p in PERCENTILES), "RMS"], residuals),
            _markup.paragraph(
                f"Fit error {fit.fit_error_mm:.2f} mm over {value['frames_fitted']} frames. Knee rotation is locked "
                f"in the {value['frames_locked']} with a straight knee. Condition number {fit.condition_number:.3g}."
            ),
        ]
        if "largest_singular_value" in value:
            low, high = value["smallest_singular_value"], value["largest_singular_value"]
            parts.append(
                _markup.paragraph(
                    f"With this residual Tesch's subjects have an RMS of {_TABLE_3_2['mm']} mm and "
                    f"{_TABLE_3_2['deg']}° (Table 3.2). In metres and radians the singular values run from {low:.3g} "
                    f"to {high:.3g}, and his from 1.77 to 66.5 (§4.4)."
                )
            )
        if REPEATED.keys() <= value.keys():
            rows = [(label(name.replace("_sd", "")), f"{value[name]:.2f}", span) for name, span in REPEATED.items()]
            rows[1:1] = [(label(name.replace("_sd", "")), f"{value[name]:.2f}", "") for name in BY_DIRECTION]
            parts.append(
                _markup.table([f"SD over {value['repeats']} repeats", self.id, "Tesch 2014 (10 subjects)"], rows)
            )
        parts.append(
            _markup.paragraph(
                f"The intervals allow for soft-tissue artefact of {value['pelvis_skin_mm']:.1f} mm on the pelvis and "
                f"{value['shank_skin_mm']:.1f} mm on the shank. They leave out misplaced pelvic landmarks."
            )
        )
        return _markup.block(*parts)
