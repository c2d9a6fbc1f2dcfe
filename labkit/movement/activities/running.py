"""Running and sprinting."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "running",
    cycle="stride",
    cut=cutting.strides,
    values=spatiotemporal.STRIDE | {"flight_time_s": spatiotemporal.running_flight_time_s},
    of_both_legs=("speed_m_s", "cadence_steps_min", "step_width_mm", "contact_time_s", "flight_time_s"),
    durations_s=(0.35, 1.3),
    lowpass_hz=15.0,
    travels=True,
    has_flight=True,
)
