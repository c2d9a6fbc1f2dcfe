"""RMS differences of curves: the gait variable scores, and the Gait Profile Score (Baker et al. 2009)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from labkit.comparison._uncertainty import Uncertain, t_quantile
from labkit.comparison.names import GAIT_PROFILE, PELVIS
from labkit.quality.intervals import Estimate

_POINTS = slice(0, 101, 2)
"""51 points of the cycle"""

Curves = Mapping[str, Uncertain]


def rms(*limbs: Sequence[Uncertain]) -> Estimate:
    """The RMS of some difference curves at 51 points, with its 95% interval. Each argument is one limb's curves.

    With d the n points and Σ the covariance of their errors, the score is √(dᵀd / n). Errors add tr Σ to dᵀd on
    average, and give it the variance 4 dᵀΣd + 2 tr Σ². The interval is that of the score without them, so it reaches
    zero if they can explain the whole difference. A reference is taken as it stands, so its own spread is no error.
    """
    squares, count, added = 0.0, 0, 0.0
    variances, freedoms = [], []
    for curves in limbs:
        difference = np.concatenate([curve.mean[_POINTS] for curve in curves])
        known = np.isfinite(difference)
        squares += float(np.sum(difference[known] ** 2))
        count += int(known.sum())
        for errors in zip(*([e for e in curve.errors if e.source != "reference"] for curve in curves), strict=True):
            most = max(len(error.rows) for error in errors)
            rows = np.hstack([np.pad(e.rows[:, _POINTS], [(0, most - len(e.rows)), (0, 0)]) for e in errors])[:, known]
            added += float(np.sum(rows**2))
            variances.append(4 * np.sum((rows @ difference[known]) ** 2) + 2 * np.sum((rows @ rows.T) ** 2))
            freedoms.append(float(np.median(errors[0].freedom)))
    if not count:
        return Estimate(np.nan)
    if not variances:
        return Estimate(float(np.sqrt(squares / count)))
    half_width = float(t_quantile(variances, freedoms) * np.sqrt(np.sum(variances)))
    low, high = max(squares - added - half_width, 0), max(squares - added + half_width, squares)
    return Estimate(*np.sqrt(np.array([squares, low, high]) / count).tolist())


def missing_from_profile(curves: Curves) -> list[str]:
    """Those of the nine curves that are absent or have gaps."""
    return [name for name in GAIT_PROFILE if name not in curves or np.isnan(curves[name].mean[_POINTS]).any()]


def limb_score(curves: Curves) -> Estimate:
    """The RMS of a limb's nine gait variable scores."""
    return _profile_score([curves[name] for name in GAIT_PROFILE])


def overall_score(left: Curves, right: Curves) -> Estimate:
    """The RMS of 15 gait variable scores: the left limb's nine, and the right one's without the pelvis."""
    without_pelvis = [name for name in GAIT_PROFILE if name not in PELVIS]
    return _profile_score([left[name] for name in GAIT_PROFILE], [right[name] for name in without_pelvis])


def _profile_score(*limbs: Sequence[Uncertain]) -> Estimate:
    """One curve's large error cannot explain another's difference, so the curves' own lower ends bound the score's."""
    score = rms(*limbs)
    if score.low is None:
        return score
    lower_ends = np.array([rms([curve]).low for curves in limbs for curve in curves], dtype=float)
    return replace(score, low=max(score.low, float(np.sqrt(np.mean(lower_ends**2)))))
