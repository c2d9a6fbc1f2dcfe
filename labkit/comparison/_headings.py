"""Which curve a heading of a reference file names, and whether its column is the mean or the SD."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from labkit.comparison.names import CURVES, split_unit

_GCD_NAMES = {
    ("hipflexext", "_deg"): "hip_flexion_deg",
    ("hipabadduct", "_deg"): "hip_adduction_deg",
    ("kneeflexext", "_deg"): "knee_flexion_deg",
    ("kneevalgvar", "_deg"): "knee_adduction_deg",
    ("dorsiplanflex", "_deg"): "ankle_dorsiflexion_deg",
    ("hipflexext", "_nm_kg"): "hip_extension_nm_kg",
    ("hipabadduct", "_nm_kg"): "hip_abduction_nm_kg",
    ("kneeflexext", "_nm_kg"): "knee_extension_nm_kg",
    ("kneevalgvar", "_nm_kg"): "knee_abduction_nm_kg",
    ("dorsiplanflex", "_nm_kg"): "ankle_plantarflexion_nm_kg",
}
"""Those that differ from labkit's. Their signs are labkit's"""
_OTHER_NAMES = {
    ("hipflexionextension", "_deg"): "hip_flexion_deg",
    ("kneeflexionextension", "_deg"): "knee_flexion_deg",
    ("dorsiflexion", "_deg"): "ankle_dorsiflexion_deg",
    ("ankledorsiplantarflexion", "_deg"): "ankle_dorsiflexion_deg",
}
_OWN_NAMES = {(split_unit(name)[0].replace("_", ""), split_unit(name)[1]): name for name in CURVES}
_NAMES = _OWN_NAMES | _GCD_NAMES | _OTHER_NAMES
_STEMS = sorted({stem for stem, _ in _NAMES}, key=len, reverse=True)

_STATISTICS = dict.fromkeys(["mean", "average", "avg", "ave"], "mean")
_STATISTICS |= dict.fromkeys(["sd", "std", "stdev", "stddev", "standarddeviation"], "sd")
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}
_UNITS = {
    **dict.fromkeys(["deg", "degree", "degrees", "angle", "angles"], ("_deg", 1.0)),
    **dict.fromkeys(["rad", "radians"], ("_deg", 180 / np.pi)),
    **dict.fromkeys(["nmkg", "moment"], ("_nm_kg", 1.0)),
    "nmmkg": ("_nm_kg", 0.001),
    "wkg": ("_w_kg", 1.0),
    "bw": ("_bw", 1.0),
    "percentbw": ("_bw", 0.01),
}
"""The unit of the curve that a word points to, and the factor that converts to it"""
_WORD = re.compile("|".join(sorted([*_STATISTICS, *_SIDES, *_UNITS], key=len, reverse=True)))


@dataclass(frozen=True)
class Heading:
    """A heading taken apart: 'Left knee flexion SD (°)' has the stem 'kneeflexion', and the words left, sd and deg."""

    stem: str
    """Empty for a heading such as 'SD', which names no curve"""
    words: tuple[str, ...]

    @classmethod
    def of(cls, text: str) -> "Heading | None":
        """None if the text holds anything that is not understood."""
        text = unicodedata.normalize("NFKC", re.sub("[°º]", "deg", text)).casefold()
        text = re.sub("% ?bw", "percentbw", text)
        letters = re.sub(r"(±|\+/-) ?1?|\bin\b|[\W_]", "", text)
        stem = next((stem for stem in _STEMS if stem in letters), "")
        rest = letters.replace(stem, " ", 1) if stem else letters
        if _WORD.sub("", rest).strip():
            return None
        return cls(stem, tuple(_WORD.findall(rest)))

    def with_words_of(self, other: "Heading") -> "Heading":
        return Heading(self.stem, (*self.words, *other.words))

    def without_statistic(self) -> "Heading":
        return Heading(self.stem, tuple(word for word in self.words if word not in _STATISTICS))

    @property
    def statistic(self) -> str | None:
        """'mean' or 'sd'; None if the heading has neither or both."""
        named = {_STATISTICS[word] for word in self.words if word in _STATISTICS}
        return named.pop() if len(named) == 1 else None

    @property
    def side(self) -> str | None:
        return next((_SIDES[word] for word in self.words if word in _SIDES), None)

    @property
    def curve(self) -> str | None:
        """labkit's name. A moment must be called one or have its unit, since 'hip extension' could be an angle."""
        units = {_UNITS[word][0] for word in self.words if word in _UNITS} or {"_deg", "_w_kg", "_bw"}
        names = [_NAMES[self.stem, unit] for unit in units if (self.stem, unit) in _NAMES]
        return names[0] if len(names) == 1 else None

    @property
    def factor(self) -> float:
        """What converts the column to the curve's unit."""
        factors = (_UNITS[word][1] for word in self.words if word in _UNITS)
        return next((factor for factor in factors if factor != 1), 1.0)
