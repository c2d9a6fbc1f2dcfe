"""Checks that a fitted body is human: its markers' residuals, segment lengths, joint ranges and speed.

Each check returns a clause for everything that it finds, and so an empty list for a human body. The limits are not
norms. They are our own generous bounds, wide enough for a four-year-old, a very tall adult and a patient, so that what
lies outside them comes from a wrong label, unit, axis or activity.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from labkit._types import Array

GRAVITY_MM_S2 = 9810.0

LENGTHS_MM = {"pelvis": (110.0, 420.0), "thigh": (160.0, 620.0), "shank": (150.0, 600.0), "foot": (70.0, 380.0)}
"""Between the ASIS, between the joint centres of thigh and shank, and from the heel marker to the toe marker"""
_PER_SHANK = {"pelvis": (0.35, 1.15), "thigh": (0.7, 1.5), "foot": (0.25, 1.0)}

_ANY_RANGES_DEG = {
    "hip_flexion_deg": (-60.0, 160.0),
    "hip_adduction_deg": (-85.0, 55.0),
    "hip_rotation_deg": (-80.0, 80.0),
    "knee_flexion_deg": (-35.0, 175.0),
    "ankle_dorsiflexion_deg": (-90.0, 65.0),
}
_STRIDE_RANGES_DEG = {"hip_adduction_deg": (-40.0, 35.0)}
_RANGES_DEG = {
    "walking": _STRIDE_RANGES_DEG | {"hip_flexion_deg": (-45.0, 95.0), "knee_flexion_deg": (-35.0, 115.0)},
    "running": _STRIDE_RANGES_DEG | {"hip_flexion_deg": (-55.0, 125.0)},
    "stairs": _STRIDE_RANGES_DEG | {"knee_flexion_deg": (-35.0, 145.0)},
    "cycling": _STRIDE_RANGES_DEG | {"knee_flexion_deg": (-25.0, 155.0)},
}
_FROUDE_NUMBERS = {"walking": (0.0, 1.0), "running": (0.08, 20.0), "stairs": (0.0, 1.0), "cut": (0.0, 12.0)}

LOOSE_MM = {"pelvis": 20.0, "thigh": 25.0, "shank": 18.0, "foot": 18.0}
"""The marker residuals that soft-tissue artefact does not reach"""


def marker_residuals(reference: ArrayLike, paths: ArrayLike) -> Array:
    """How far each marker of a segment strays from its place among the others, in mm, shape (markers,).

    For each two markers, take the RMS over the frames of |distance - distance in the reference|. A marker's residual
    is the median of these over its partners. Unlike the residual of a fitted pose, it does not spread one marker's
    fault over the rest of a cluster of four, and it needs only two markers. It is NaN for a marker that is never seen.

    Parameters
    ----------
    reference : (markers, 3)
        As in the standing trial, in mm.
    paths : (frames, markers, 3)
        NaN in gaps.

    Examples
    --------
    >>> reference = np.array([[0.0, 0, 0], [0, 0, 100], [0, 0, 200], [0, 0, 300]])
    >>> marker_residuals(reference, [reference + [[0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 30]]])
    array([ 0.,  0.,  0., 30.])
    """
    shape, points = np.asarray(reference, dtype=float), np.asarray(paths, dtype=float)
    then = np.linalg.norm(shape[:, None] - shape, axis=-1)
    now = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
    frames = np.isfinite(now).sum(axis=0)
    np.fill_diagonal(frames, 0)
    rms = np.sqrt(np.nansum((now - then) ** 2, axis=0) / np.maximum(frames, 1))
    return np.array([np.median(row[seen]) if seen.any() else np.nan for row, seen in zip(rms, frames > 0, strict=True)])


def loose_markers(names: Sequence[str], residuals_mm: ArrayLike, segment: str) -> list[str]:
    """The markers whose residuals (markers,), from `marker_residuals` or inverse kinematics, are too large for skin.

    >>> loose_markers(["RHEE", "RTOE"], [3, 41], "foot")
    ['RTOE strays by 41 mm from its place on the foot']
    """
    limit = LOOSE_MM.get(segment, max(LOOSE_MM.values()))
    return [
        f"{name} strays by {residual:.0f} mm from its place on the {segment}"
        for name, residual in zip(names, np.asarray(residuals_mm, dtype=float), strict=True)
        if residual > limit
    ]


def inhuman_lengths(lengths_mm: Mapping[str, float]) -> list[str]:
    """The lengths that nobody has, by themselves or beside the shank. The keys are any of those of `LENGTHS_MM`.

    >>> inhuman_lengths({"pelvis": 150, "thigh": 215, "shank": 205, "foot": 110})  # a four-year-old
    []
    >>> inhuman_lengths({"thigh": 41, "shank": 400})
    ['the thigh is 41 mm long, where people have 160 to 620 mm']
    """
    clauses = {}
    for segment, length in lengths_mm.items():
        low, high = LENGTHS_MM[segment]
        if length < low or length > high:
            extent = "wide" if segment == "pelvis" else "long"
            clauses[segment] = f"the {segment} is {length:.0f} mm {extent}, where people have {low:g} to {high:g} mm"
    if "shank" in lengths_mm and "shank" not in clauses:
        for segment, (low, high) in _PER_SHANK.items():
            ratio = lengths_mm.get(segment, np.nan) / lengths_mm["shank"]
            if segment not in clauses and (ratio < low or ratio > high):
                clauses[segment] = f"the {segment} measures {ratio:.2f} of the shank, where people have {low} to {high}"
    return list(clauses.values())


def inhuman_ranges(angles_deg: Mapping[str, ArrayLike], activity: str = "other") -> list[str]:
    """The joint angles that go beyond what people reach in an activity, in more than 2% of the frames.

    `angles_deg` has time series under labkit's names, with NaN in gaps. Other names are passed over.

    >>> inhuman_ranges({"knee_flexion_deg": np.linspace(0, 130)}, "squat")
    []
    >>> inhuman_ranges({"knee_flexion_deg": np.linspace(0, 130)}, "walking")
    ['knee flexion reaches 127°, where walking stays between -35° and 115°']
    """
    clauses = []
    for name, (low, high) in (_ANY_RANGES_DEG | _RANGES_DEG.get(activity, {})).items():
        angles = np.asarray(angles_deg.get(name, ()), dtype=float)
        if not ((angles < low) | (angles > high)).any():
            continue
        least, most = np.nanpercentile(angles, [2, 98])
        if least < low or most > high:
            angle = name.removesuffix("_deg").replace("_", " ")
            reached = least if low - least > most - high else most
            who = activity if activity in _RANGES_DEG else "a person"
            clauses.append(f"{angle} reaches {reached:.0f}°, where {who} stays between {low:g}° and {high:g}°")
    return clauses


def froude_number(speed_m_s: float, leg_length_mm: float) -> float:
    """v² / (g L), which makes the speeds of children and adults comparable. People break into a run at about 0.5.

    >>> round(froude_number(2.1, 900), 2)
    0.5
    """
    return (1000 * speed_m_s) ** 2 / (GRAVITY_MM_S2 * leg_length_mm)


def inhuman_speed(speed_m_s: float, activity: str, leg_length_mm: float = 900.0) -> list[str]:
    """A speed at which legs of this length do not do the activity. Above a Froude number of 1 nobody can walk.

    >>> inhuman_speed(3.9, "walking")
    ['3.90 m/s is too fast for walking']
    """
    low, high = _FROUDE_NUMBERS.get(activity, (0.0, np.inf))
    froude = froude_number(speed_m_s, leg_length_mm)
    if froude < low or froude > high:
        return [f"{speed_m_s:.2f} m/s is too {'slow' if froude < low else 'fast'} for {activity}"]
    return []
