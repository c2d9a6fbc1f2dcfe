"""The corrections that a study may apply to a force plate. The checks try them, to name a fault's cause."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.movement.plate_zero import idle_reading
from labkit.recordings import Plate
from labkit.recordings.wiring import plate_axes

Correction = Mapping[str, Any]
"""Keyword arguments of `corrected`, which are also the keys of a study's `mend.<file>.plates`."""

COMPONENTS = ("fx", "fy", "fz", "mx", "my", "mz")
CORNER_ORDERS = (
    *((1, 2, 3, 4), (2, 3, 4, 1), (3, 4, 1, 2), (4, 1, 2, 3)),
    *((4, 3, 2, 1), (3, 2, 1, 4), (2, 1, 4, 3), (1, 4, 3, 2)),
)
"""The eight ways round a plate"""


def corrected(
    plate: Plate,
    *,
    zero: bool = False,
    reverse: Sequence[str] = (),
    scale: float = 1.0,
    scale_moment: float = 1.0,
    corners: Sequence[int] | None = None,
    rotate_deg: Sequence[float] | None = None,
    shift_mm: Sequence[float] | None = None,
    delay_s: float = 0.0,
) -> Plate:
    """A plate after these corrections, in this order. The baseline that its file names is taken off first.

    Parameters
    ----------
    zero : bool
        Take off what the plate reads while it is unloaded, whether that is constant or drifts.
    reverse : list of 'fx', 'fy', 'fz', 'mx', 'my', 'mz'
        Change the sign of these components of the force and the moment, along the laboratory's axes.
    scale, scale_moment : float
        Multiply the force and the moment, or the moment alone.
    corners : (4,)
        Read the file's corners, counted from 1, in this order. That turns the load about the plate's middle.
    rotate_deg : (3,)
        Turn the plate with its load about the laboratory's origin, by this rotation vector.
    shift_mm : (3,)
        Move the plate with its load.
    delay_s : float
        By how much the forces lag the markers. They are moved earlier by as much.

    Examples
    --------
    A moment in N·m that was taken for N·mm leaves the centre of pressure at the plate's middle:

    >>> plate = Plate([0.0], force=[[0, 0, 700]], moment=[[0, -70, 0]], point=[500, 0, 0], normal=[0, 0, 1])
    >>> corrected(plate, scale_moment=1000).centre_of_pressure.tolist()
    [[600.0, 0.0, 0.0]]
    """
    sensor_to_surface = _sensor_to_surface(plate)
    plate = replace(plate.zeroed(), wiring=plate.wiring)
    if zero and (idle := idle_reading(plate, load_direction(plate))):
        plate = idle.taken_off(plate)

    # Signs and units are those of the channels, which measure about the sensor.
    signs = np.array([-1.0 if component in reverse else 1.0 for component in COMPONENTS])
    force = scale * signs[:3] * plate.force
    moment = scale * scale_moment * signs[3:] * moment_about_sensor(plate) - np.cross(sensor_to_surface, force)
    plate = replace(plate, force=force, moment=moment)

    if corners is not None:
        plate = _with_corners_in_order(plate, corners)
    if rotate_deg is not None:
        plate = _rotated(plate, Rotation.from_rotvec(np.array(rotate_deg), degrees=True).as_matrix())
    if shift_mm is not None:
        shift = np.array(shift_mm)
        outline = None if plate.corners is None else plate.corners + shift
        plate = replace(plate, point=plate.point + shift, corners=outline)
    return replace(plate, time_s=plate.time_s - delay_s, normal=load_direction(plate))


def load_direction(plate: Plate) -> Array:
    """The unit vector (3,) along which the plate is mainly loaded: its normal, or the opposite of that.

    A force file states no normal, so one of the laboratory's axes is taken if the force varies far more along it.
    """
    force = plate.force[np.isfinite(plate.force[:, 0] + plate.force[:, 1] + plate.force[:, 2])]
    if not len(force):
        return plate.normal
    axis = plate.normal
    if plate.corners is None:
        ranges = np.array([np.ptp(part) for part in force.T])
        if ranges.max() > 2 * np.ptp(force @ axis):
            axis = np.eye(3)[ranges.argmax()]
    load = force @ axis
    return -axis if -load.min() > load.max() else axis


def moment_about_sensor(plate: Plate) -> Array:
    """The moment as the channels give it, (samples, 3) in N·mm. A sensor lies some way below the surface."""
    return plate.moment + np.cross(_sensor_to_surface(plate), plate.force)


def _sensor_to_surface(plate: Plate) -> Array:
    """From the point about which a C3D plate's channels give the moment to the middle of its surface, (3,) in mm."""
    wiring = plate.wiring
    if wiring is None or plate.corners is None or wiring.type not in (2, 4) or not wiring.origin.any():
        return np.zeros(3)
    origin = -wiring.origin if wiring.origin[2] > 0 else wiring.origin
    return plate_axes(plate.corners) @ (wiring.unit_mm * origin)


def _with_corners_in_order(plate: Plate, order: Sequence[int]) -> Plate:
    if plate.corners is None:
        raise LabkitError("a force file has no corners to put in order. Use reverse or rotate_deg.")
    corners = plate.corners[np.array(order) - 1]
    turn = plate_axes(corners) @ plate_axes(plate.corners).T
    return replace(plate, force=plate.force @ turn.T, moment=plate.moment @ turn.T, corners=corners)


def _rotated(plate: Plate, turn: Array) -> Plate:
    return replace(
        plate,
        force=plate.force @ turn.T,
        moment=plate.moment @ turn.T,
        point=plate.point @ turn.T,
        normal=turn @ plate.normal,
        corners=None if plate.corners is None else plate.corners @ turn.T,
    )
