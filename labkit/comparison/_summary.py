"""The sentence that says which differences exceed the uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from labkit._types import Array, Mask
from labkit.comparison._movements import stride_to_stride_sd
from labkit.comparison._uncertainty import Uncertain
from labkit.comparison.names import CURVES, MAIN_CURVES, spoken, unit_of
from labkit.quality.labels import shown

BOTH_LIMBS = "both limbs"
_SHORTEST_STRETCH = 10
"""Per cent of the cycle for which a curve must lie outside its band"""
_CHANCES_IN_A_CURVE = 3
"""A smooth curve has about this many independent chances to do so"""
_SMALLEST_SHARE = 0.25
"""Of the usual stride-to-stride SD. A smaller difference, such as under 0.5°, is not named"""
_MOST_NAMED = 4


@dataclass(frozen=True)
class _Finding:
    name: str
    part: str
    largest: float
    is_clear: bool
    size: float
    """In usual stride-to-stride SDs"""


def summary_of(parts: Mapping[str, Mapping[str, Uncertain]], levels: Mapping[str, float], against: str) -> str:
    """Name the main curves and the spatiotemporal parameters whose differences lie outside their bands.

    One band in twenty is left by chance. So a difference is called clear only if it also lies outside a band that is
    widened for the number of differences that are looked at (Bonferroni).

    Parameters
    ----------
    parts : mapping
        The differences, by the word for the limb, which may be empty.
    levels : mapping
        The size of each value itself, by which a difference is judged to be negligible.
    against : str
        What the bands hold, such as 'the uncertainty'.
    """
    looked_at = [(part, name, each) for part, own in parts.items() for name, each in own.items() if _is_main(name)]
    if not looked_at:
        return "No main curve can be compared."
    chances = sum(_CHANCES_IN_A_CURVE if name in CURVES else 1 for _, name, _ in looked_at)
    widened = 1 - 0.05 / chances
    findings = []
    for part, name, difference in looked_at:
        usual_sd = stride_to_stride_sd(name, levels.get(name, 0.0))
        outside = _outside(difference, 0.95, _SMALLEST_SHARE * usual_sd)
        if outside.any():
            largest = float(max(difference.mean[outside], key=abs))
            is_clear = bool(_outside(difference, widened, _SMALLEST_SHARE * usual_sd).any())
            findings.append(_Finding(name, part, largest, is_clear, abs(largest) / max(usual_sd, 1e-9)))

    clear_names = {each.name for each in findings if each.is_clear}
    clear = _phrases([each for each in findings if each.name in clear_names])
    narrow = _phrases([each for each in findings if each.name not in clear_names])
    if not findings:
        return f"No difference in the main curves or the spatiotemporal parameters exceeds {against}."
    sentences = [f"No difference clearly exceeds {against}."]
    if clear:
        sentences = [f"The difference clearly exceeds {against} in {clear}."]
    if narrow:
        sentences.append(f"Differences in {narrow} exceed their 95% bands,")
        sentences.append(f"but could be chance among {len(looked_at)} comparisons.")
    return " ".join(sentences)


def _is_main(name: str) -> bool:
    if name in CURVES:
        return name in MAIN_CURVES
    return not name.startswith("peak_") and not name.endswith("_deg")


def _outside(difference: Uncertain, level: float, smallest: float) -> Mask:
    """The points that belong to a long enough stretch outside the band."""
    outside = np.abs(difference.mean) > np.maximum(difference.half_width(level), smallest)
    length = min(_SHORTEST_STRETCH, len(outside))
    starts: Array = sliding_window_view(outside, length).all(axis=1).astype(float)
    return np.convolve(starts, np.ones(length)) > 0


def _phrases(findings: Sequence[_Finding]) -> str:
    """As in 'knee flexion (left up to 5.2° higher) and speed (0.12 m/s lower)', the largest first."""
    by_name: dict[str, list[_Finding]] = {}
    for finding in sorted(findings, key=lambda each: -each.size):
        by_name.setdefault(finding.name, []).append(finding)
    for name, own in by_name.items():
        pooled = [each for each in own if each.part == BOTH_LIMBS]
        if pooled and (pooled[0].is_clear or not any(each.is_clear for each in own)):
            by_name[name] = pooled  # the sides add nothing to it
    phrases = [f"{spoken(name)} ({', '.join(map(_amount, own))})" for name, own in by_name.items()]
    phrases[_MOST_NAMED:] = map(spoken, list(by_name)[_MOST_NAMED:])
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _amount(finding: _Finding) -> str:
    unit = unit_of(finding.name)
    number = shown(abs(finding.largest))
    if unit == "°":
        amount = f"{abs(finding.largest):.1f}°"
    else:
        amount = f"{number}% of the cycle" if unit == "%" else f"{number} {unit}"
    reach = "up to" if finding.name in CURVES else ""
    return " ".join(filter(None, [finding.part, reach, amount, "higher" if finding.largest > 0 else "lower"]))
