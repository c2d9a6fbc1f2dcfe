"""Going up or down stairs. Lengths and speeds are level ones."""

from labkit.movement import cutting, spatiotemporal
from labkit.movement.activity import Activity

ACTIVITY = Activity(
    "stairs",
    cycle="stride",
    cut=cutting.strides,
    values=spatiotemporal.STRIDE | {"double_support_percent": spatiotemporal.double_support_percent},
    of_both_legs=("speed_m_s", "cadence_steps_min", "step_width_mm", "double_support_percent"),
    durations_s=(0.4, 10.0),
    travels=True,
)
