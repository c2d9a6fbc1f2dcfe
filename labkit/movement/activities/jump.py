"""Countermovement jumps, drop jumps, hops and landings, on one foot or both."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "jump",
    cycle="contact",
    cut=cutting.jump_contacts,
    values=spatiotemporal.CONTACT
    | {"flight_time_s": spatiotemporal.jump_flight_time_s, "jump_height_mm": spatiotemporal.jump_height_mm},
    of_both_legs=("contact_time_s", "flight_time_s", "jump_height_mm"),
    durations_s=(0.06, 3.0),
    lowpass_hz=15.0,
    has_flight=True,
)
