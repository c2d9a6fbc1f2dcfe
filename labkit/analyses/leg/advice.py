"""What to record next, to narrow each joint's region."""

from collections.abc import Sequence

import numpy as np

from labkit.analyses.result import TrialAngles
from labkit.body.model import JOINTS
from labkit.fits import LegFit
from labkit.poses.rigid import spans_a_plane

_WANTED = {
    "hip": {
        "hip_flexion_deg": (45, "the straight leg swung forward and back"),
        "hip_adduction_deg": (25, "the straight leg swung sideways, then in a circle"),
    },
    "knee": {"knee_flexion_deg": (80, "five deep knee bends without load")},
    "ankle": {
        "talocrural_deg": (35, "the foot pointed fully up and down"),
        "subtalar_deg": (25, "the foot rolled fully inward and outward, with the toes up, level and down"),
    },
}
"""By angle: the range in degrees beyond which more helps little, and the movement that gives it."""
_BONY = {
    "pelvis": "the iliac crests",
    "thigh": "the side of the thigh",
    "shank": "the shin bone",
    "foot": "the heel bone",
}


def advise(fit: LegFit, fitted: Sequence[TrialAngles]) -> dict[str, str]:
    """For each joint the one thing that would help most: a movement, else more markers, else stiller skin."""
    advice = {joint: _movement(joint, fitted) or _markers(fit, joint) for joint in fit.anatomy.joints}
    if fit.knee_is_loaded and fitted:
        advice["knee"] = (
            "Record five deep knee bends without load, with the foot off the floor. In these trials the knee bears "
            "weight, which doubles the error of its centre."
        )
    return advice


def _movement(joint: str, fitted: Sequence[TrialAngles]) -> str | None:
    shortfalls = []
    for name, (wanted, movement) in _WANTED[joint].items():
        angles = np.concatenate([np.empty(0), *(trial.columns[name] for trial in fitted)])
        angles = angles[np.isfinite(angles)]
        span = float(np.ptp(np.percentile(angles, [1, 99]))) if len(angles) else 0.0
        if span < wanted:
            shortfalls.append(
                (span / wanted, f"Record {movement}: {wanted}° or more, where these trials have {span:.0f}°.")
            )
    return min(shortfalls)[1] if shortfalls else None


def _markers(fit: LegFit, joint: str) -> str:
    segments = fit.anatomy.standing.segments
    for name in JOINTS[joint]:
        if name not in segments or not spans_a_plane(segments[name]):
            return f"Put three or more markers on the {name}."
    loosest = max(JOINTS[joint], key=lambda name: fit.skin_mm.get((name, joint), 0.0))
    return f"The movement is wide enough. Spread the {loosest}'s markers further apart, on {_BONY[loosest]}."
