"""The ankle's result, and the published values that it is read against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from labkit import _markup
from labkit._types import Array, Progress
from labkit.analyses.result import ESTIMATE_HEADINGS, Result, cells, label, shown, words
from labkit.engine.q_map import Range
from labkit.fits import AnkleFit, AnkleModel, QMap
from labkit.methods.ankle.fit import AnkleMotion
from labkit.methods.ankle.model import CLINICAL_ANGLES, INMAN
from labkit.methods.ankle.uncertainty import full_prior
from labkit.quality.intervals import Estimate, Region

_MINIMA_SHOWN = 6
_NOTICED_DEG = 1.0
# Mean and SD, from Table 2 of van den Bogert et al. (1994).
_RIGIDITY = {"shank_rigidity_mm": (1.52, 0.50), "foot_rigidity_mm": (1.33, 0.36)}
PAPER = {
    "12-parameter": {
        "subtalar_inclination_deg": (35.3, 4.8),
        "subtalar_deviation_deg": (18.0, 16.2),
        "talocrural_inclination_deg": (4.6, 7.4),
        "talocrural_deviation_deg": (1.0, 15.1),
        "axis_gap_mm": (10.4, 5.5),
        "fit_error_mm": (2.29, 0.42),
        **_RIGIDITY,
    },
    "11-parameter": {
        "subtalar_inclination_deg": (37.4, 2.7),
        "talocrural_inclination_deg": (7.0, 5.4),
        "talocrural_deviation_deg": (6.8, 8.1),
        "axis_gap_mm": (12.4, 2.9),
        "fit_error_mm": (2.37, 0.48),
        **_RIGIDITY,
    },
}
_ONE_MANS_RIGIDITY = {"shank_rigidity_mm": (1.65, 0.12), "foot_rigidity_mm": (1.65, 0.32)}
PAPER_REPEATS = {
    "12-parameter": {
        "subtalar_inclination_deg": (38.5, 0.7),
        "subtalar_deviation_deg": (4.5, 5.0),
        "talocrural_inclination_deg": (8.2, 0.9),
        "talocrural_deviation_deg": (14.0, 2.8),
        "axis_gap_mm": (13.7, 1.4),
        "fit_error_mm": (1.70, 0.09),
        **_ONE_MANS_RIGIDITY,
    },
    "11-parameter": {
        "subtalar_inclination_deg": (39.3, 0.4),
        "talocrural_inclination_deg": (8.5, 1.0),
        "talocrural_deviation_deg": (14.5, 2.8),
        "axis_gap_mm": (14.0, 1.3),
        "fit_error_mm": (1.72, 0.09),
        **_ONE_MANS_RIGIDITY,
    },
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AnkleResult(Result):
    """The two axes of one ankle."""

    analysis: ClassVar[str] = "ankle"
    fit: AnkleFit
    motions: Sequence[AnkleMotion]
    """@private One for each entry of `trial_angles`"""
    unfiltered_angles: Array
    """@private α and β of the fitted trials before filtering, (frames, 2)"""
    foot_landmarks: Mapping[str, Array]
    """@private In the ankle frame"""

    def q_map(
        self,
        x: str = "subtalar_inclination",
        y: str = "subtalar_deviation",
        size: int = 21,
        *,
        x_range: Range | None = None,
        y_range: Range | None = None,
        progress: Progress | None = None,
    ) -> QMap[AnkleModel]:
        """The fit error over any two parameters; see `AnkleFit.q_map`."""
        return self.fit.q_map(x, y, size, x_range=x_range, y_range=y_range, progress=progress)

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's JSON file, with the minima of Q that are not reported."""
        return super().to_dict() | {"other_minima": self._other_minima()}

    def _other_minima(self) -> list[dict[str, float]]:
        return [
            {f"{name}_deg": minimum.model.parameters[name] for name in CLINICAL_ANGLES}
            | {"fit_error_mm": minimum.fit_error_mm, "starts": minimum.starts}
            for minimum in self.fit.other_minima
        ]

    def _headline(self) -> dict[str, Estimate | Region]:
        return {name: self.values[name] for name in PAPER["12-parameter"] if self.values[name].verdict}

    def _answer(self) -> str:
        answer, prior, alone = super()._answer(), full_prior(self.settings["prior"]), self.fit.data_only or self.fit
        beyond = []
        for name in self.fit.prior_share:
            low, high = sorted([alone.model.parameters[name], prior[name][0]])
            if not low - _NOTICED_DEG < self.fit.model.parameters[name] < high + _NOTICED_DEG:
                beyond.append(words(name))
        if not beyond:
            return answer
        why = (
            f"The answer does not lie between the data's own and the prior's for: {', '.join(beyond)}. The data tie "
            "the four angles together, so where the prior moves one of them, the others must follow."
        )
        return _markup.block(answer, _markup.message(why, "minor"))

    def carriers(self) -> dict[str, str]:
        """@private"""
        return {"talocrural": "shank", "subtalar": "foot"}

    def details_html(self) -> str:
        """@private"""
        model = "11-parameter" if self.fit.fixed.get("subtalar_deviation") == 0 else "12-parameter"
        weighed = ["Data alone", "Uncertainty that the data remove"] if self.fit.prior_share else []
        rows = []
        for name in PAPER["12-parameter"]:
            stem = name.rpartition("_")[0]
            own = cells(self.values[name])
            own[0] += " (fixed)" * (stem in self.fit.fixed)
            if alone := self.values.get(f"{stem}_data_only_{name.rpartition('_')[2]}"):
                own.append("{} ({})".format(*cells(alone)))
            if stem in self.fit.prior_share:
                own.append(f"{1 - self.fit.prior_share[stem]:.0%}")
            own += [""] * (len(ESTIMATE_HEADINGS) + len(weighed) - len(own))
            spreads = PAPER[model].get(name), INMAN.get(stem)
            rows.append([label(name), *own, *map(mean_and_sd, spreads)])
        value = {name: estimate.value for name, estimate in self.values.items()}
        noise = f" The filter removed {value['noise_mm']:.2f} mm of noise." if "noise_mm" in value else ""
        others = [["", *map(shown, minimum.values())] for minimum in self._other_minima()[:_MINIMA_SHOWN]]
        headings = ["Other minima", *(label(name) for minimum in self._other_minima()[:1] for name in minimum)]
        return (
            _markup.table(["", *ESTIMATE_HEADINGS, *weighed, "van den Bogert 1994", "Inman 1976"], rows)
            + _markup.paragraph(
                f"Fitted to {value['frames_fitted']} of {value['frames_recorded']} frames, of which "
                f"{value['frames_lost']} could not be used.{noise} {value['starts_agreeing']} of "
                f"{len(self.fit.start_errors_mm)} starts reached the data's fit. Up is {self.settings['up']}."
            )
            + _markup.paragraph(
                f"The foot turns by {value['floating_rms_deg']:.1f}° RMS about the floating axis, which true hinges "
                "would not allow. "
                f"The intervals allow for soft-tissue artefact of {value['shank_skin_mm']:.1f} mm on the shank and "
                f"{value['foot_skin_mm']:.1f} mm on the foot. The published values are the mean ± SD of 14 men "
                f"with the {model} model, and of 46 specimens."
            )
            + (_markup.table(headings, others) if others else "")
        )


def mean_and_sd(spread: tuple[float, float] | None) -> str:
    """As the paper prints them."""
    if spread is None:
        return ""
    digits = max(len(str(number).partition(".")[2]) for number in spread)
    return f"{spread[0]:.{digits}f} ± {spread[1]:.{digits}f}"
