"""From a force plate's analog channels to its force and moment, by c3d.org's formulas for types 1 to 4."""

from dataclasses import dataclass

import numpy as np

from labkit._types import Array

CHANNELS_OF_TYPE = {1: 6, 2: 6, 3: 8, 4: 6}


@dataclass(frozen=True, eq=False)
class Wiring:
    """One plate's entries in a C3D file's FORCE_PLATFORM group."""

    type: int
    channels: tuple[int, ...]
    """Among the analog channels, from 0"""
    origin: Array
    """(3,), ORIGIN, in the file's unit of length"""
    calibration: Array
    """(6, 6), from the channels to force and moment, for type 4"""
    unit_mm: float = 1.0
    """The file's unit of length"""
    channel_unit_mm: float = 1.0
    """The unit of length in the channels of moments or of the centre of pressure"""

    @property
    def gives_moments(self) -> bool:
        """A plate of type 3 measures four forces, whose moment needs the distances between its sensors."""
        return self.type != 3 or bool(self.origin[:2].all())

    def load(self, signals: Array) -> tuple[Array, Array]:
        """Force (N) and moment (N·mm) about the middle of the surface, each (samples, 3) in the plate's axes."""
        if self.type == 1:
            return self._from_centre_of_pressure(signals)
        if self.type == 3:
            return self._from_four_sensors(signals)
        return self._from_force_and_moment(signals @ self.calibration.T if self.type == 4 else signals)

    def _from_centre_of_pressure(self, signals: Array) -> tuple[Array, Array]:
        force = signals[:, :3]
        centre = np.nan_to_num(signals[:, 3:6]) * [1, 1, 0]
        free_moment = np.nan_to_num(signals[:, 3:6]) * [0, 0, 1]
        return force, self.channel_unit_mm * (np.cross(centre, force) + free_moment)

    def _from_force_and_moment(self, signals: Array) -> tuple[Array, Array]:
        force, about_sensor = signals[:, :3], self.channel_unit_mm * signals[:, 3:]
        # ORIGIN should lead from the sensor up to the surface, along -Z. Many files hold the opposite vector.
        to_surface = self.unit_mm * (-self.origin if self.origin[2] > 0 else self.origin)
        return force, about_sensor - np.cross(to_surface, force)

    def _from_four_sensors(self, signals: Array) -> tuple[Array, Array]:
        fx12, fx34, fy14, fy23, fz1, fz2, fz3, fz4 = signals.T
        a, b, depth = self.unit_mm * self.origin
        force = np.column_stack([fx12 + fx34, fy14 + fy23, fz1 + fz2 + fz3 + fz4])
        if not self.gives_moments:
            return force, np.full_like(force, np.nan)
        mx = b * (fz1 + fz2 - fz3 - fz4)
        my = a * (-fz1 + fz2 + fz3 - fz4)
        mz = b * (fx34 - fx12) + a * (fy14 - fy23)
        return force, np.column_stack([mx, my, mz]) - np.cross([0, 0, -abs(depth)], force)


def plate_axes(corners: Array) -> Array:
    """A plate's axes as columns, (3, 3). C3D lists the corners at +x +y, -x +y, -x -y and +x -y."""
    x = (corners[0] - corners[1]) + (corners[3] - corners[2])
    y = (corners[0] - corners[3]) + (corners[1] - corners[2])
    z = np.cross(x, y)
    axes = np.column_stack([x, np.cross(z, x), z])
    return axes / np.linalg.norm(axes, axis=0)
