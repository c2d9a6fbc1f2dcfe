"""A change of direction while running."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "cut",
    cycle="contact",
    cut=cutting.contacts,
    values=spatiotemporal.CONTACT,
    durations_s=(0.06, 1.5),
    lowpass_hz=15.0,
    travels=True,
    has_flight=True,
)
