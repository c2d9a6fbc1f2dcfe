"""Anything else. Each trial is one cycle."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "other",
    cycle="trial",
    cut=cutting.whole_trial,
    values=spatiotemporal.REPETITION,
    of_both_legs=("duration_s",),
)
