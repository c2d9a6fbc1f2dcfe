"""Squatting, rising from a chair and lifting."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "squat",
    cycle="repetition",
    cut=cutting.knee_bends,
    values=spatiotemporal.REPETITION,
    of_both_legs=("duration_s",),
    durations_s=(0.3, 60.0),
)
