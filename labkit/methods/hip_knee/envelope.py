"""Why the tibia's orientation cannot be fitted (chapter 2).

Seen from the tibia, the hip centre moves on a patch of a sphere about the knee: the envelope. A model whose tibia
is turned reaches the whole sphere except two caps, of angular radius χ, around its own long axis. So it fits the
movement exactly whenever both caps miss the envelope. Angles have the thesis's signs: flexion is negative.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses.transforms import unit

Contour = Literal["A", "B", "C", "D"]
FLEXION_LIMITS = (-130.0, 5.0)

# Table 2.1, after Blankevoort et al. (1988): flexion, and the limit of rotation there.
_NEGATIVE = (
    (-120, -92, -84, -58, -30, -17.5, -10, -5, 0),
    (-21.4, -21.4, -21.9, -20.5, -19.1, -17.2, -14.9, -12.6, -7.3),
)
_POSITIVE = (-120, -95, -88, -63, -34, -20, -10, 0), (25.4, 25.4, 24.5, 24.0, 23.1, 20.0, 14.0, 8.2)
_NUDGE = 1e-4


@cache
def _splines() -> tuple[Any, Any]:
    from scipy.interpolate import CubicSpline  # slow to import

    return CubicSpline(*_NEGATIVE), CubicSpline(*_POSITIVE)


@dataclass(frozen=True)
class KneeEnvelope:
    """For a knee axis tilted by `tilt_deg` (χ) and a femur of `femur_mm`. Vectors are in the true tibia's frame.

    Examples
    --------
    The knee of the thesis's chapter 2:

    >>> from labkit.figures import unidentifiability
    >>> unidentifiability(KneeEnvelope(tilt_deg=4, femur_mm=400), flexion=-45).savefig("region.png")
    """

    tilt_deg: float = 4.0
    femur_mm: float = 400.0

    @staticmethod
    def rotation_limits(flexion: ArrayLike) -> tuple[Array, Array]:
        """The negative and the positive limit of knee rotation (eqs. 2.42, 2.43)."""
        return _splines()[0](flexion), _splines()[1](flexion)

    def hip_centre(self, flexion: ArrayLike, rotation: ArrayLike) -> Array:
        """Eq. 2.32, shape (..., 3)."""
        z, y = np.broadcast_arrays(np.radians(flexion), np.radians(rotation))
        sin, cos = np.sin(np.radians(self.tilt_deg)), np.cos(np.radians(self.tilt_deg))
        parts = [
            np.cos(y) * np.sin(z) * cos + np.sin(y) * sin,
            np.cos(z) * cos,
            np.sin(y) * np.sin(z) * cos - np.cos(y) * sin,
        ]
        return self.femur_mm * np.stack(parts, axis=-1)

    def contour(self, name: Contour, along: ArrayLike) -> Array:
        """The envelope's edge (eqs. 2.47-2.50), shape (..., 3), `along` flexion (A and B) or rotation (C and D)."""
        return self.hip_centre(*self._angles(name, along))

    def limit_axis(self, name: Contour, along: ArrayLike) -> Array:
        """The long axis (..., 3) whose positive feasible limit circle touches the contour there, from outside.

        This is V_P of §2.3.10. V_N, for the negative circle, is its opposite.
        """
        place = np.asarray(along, dtype=float)
        point = unit(self.contour(name, place))
        sideways = unit(np.cross(point, self.contour(name, place + _NUDGE) - self.contour(name, place - _NUDGE)))
        flexion, rotation = self._angles(name, place)
        more_flexion, more_rotation = {"A": (0, 1), "B": (0, -1), "C": (1, 0), "D": (-1, 0)}[name]
        beyond = self.hip_centre(flexion + _NUDGE * more_flexion, rotation + _NUDGE * more_rotation)
        outward = np.where(np.sum(sideways * unit(beyond), axis=-1, keepdims=True) < 0, -sideways, sideways)
        radius = np.radians(abs(self.tilt_deg))
        return np.cos(radius) * point + np.sin(radius) * outward

    def limit_circle(self, axis: ArrayLike, points: int = 49) -> Array:
        """The edge (points, 3) of the cap that a model with this long axis cannot reach (eq. 2.45)."""
        centre = unit(np.asarray(axis, dtype=float))
        first = unit(np.cross(centre, np.eye(3)[np.abs(centre).argmin()]))
        turn, radius = np.linspace(0, 2 * np.pi, points)[:, None], np.radians(abs(self.tilt_deg))
        ring = np.cos(turn) * first + np.sin(turn) * np.cross(centre, first)
        return self.femur_mm * (np.cos(radius) * centre + np.sin(radius) * ring)

    def surface(self, flexions: int = 271, rotations: int = 61) -> tuple[Array, Array]:
        """Flexion and rotation on a grid that fills the envelope, each (flexions, rotations)."""
        flexion = np.linspace(*FLEXION_LIMITS, flexions)
        rotation = np.linspace(*self.rotation_limits(flexion), rotations, axis=1)
        return np.broadcast_to(flexion[:, None], rotation.shape), rotation

    def clearance_deg(self, axis: ArrayLike) -> float:
        """How far a long axis's nearer cap stays from the envelope. If that is positive, the axis fits exactly."""
        cosines = unit(self.hip_centre(*self.surface())) @ unit(np.asarray(axis, dtype=float))
        return float(np.degrees(np.arccos(min(np.abs(cosines).max(), 1.0)))) - abs(self.tilt_deg)

    @staticmethod
    def cardan_angles(axis: ArrayLike) -> Array:
        """E_x and E_z (..., 2) that turn the tibia's long axis to `axis` (eq. 2.63)."""
        x, y, z = np.moveaxis(np.asarray(axis, dtype=float), -1, 0)
        return np.degrees(np.stack([np.arctan2(-z, np.hypot(x, y)), np.arctan2(x, y)], axis=-1))

    @staticmethod
    def between(first: ArrayLike, last: ArrayLike, fractions: ArrayLike) -> Array:
        """Axes (fractions, 3) on the great circle from one unit vector to another (eq. 2.67)."""
        start, end = np.asarray(first, dtype=float), np.asarray(last, dtype=float)
        turns = np.arccos(np.clip(start @ end, -1, 1)) * np.asarray(fractions, dtype=float)[..., None]
        return np.cos(turns) * start + np.sin(turns) * np.cross(unit(np.cross(start, end)), start)

    def _angles(self, name: Contour, along: ArrayLike) -> tuple[Array, Array]:
        place = np.asarray(along, dtype=float)
        if name in ("A", "B"):
            return place, self.rotation_limits(place)[name == "A"]
        if name in ("C", "D"):
            return np.full_like(place, FLEXION_LIMITS[name == "C"]), place
        raise LabkitError(f"a contour is 'A', 'B', 'C' or 'D', not '{name}'.")
