"""Pedalling. Pedal forces are not read, so there are no moments."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "cycling",
    cycle="repetition",
    cut=cutting.revolutions,
    values=spatiotemporal.REPETITION | {"cadence_rpm": spatiotemporal.cadence_rpm},
    of_both_legs=("duration_s", "cadence_rpm"),
    durations_s=(0.2, 6.0),
    is_on_the_ground=False,
)
