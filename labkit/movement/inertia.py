"""The mass and inertia of thigh, shank and foot (de Leva 1996, Table 4)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError, suggest
from labkit._types import Array
from labkit.poses.anatomy import frame_from

Sex = Literal["female", "male"]
# In per cent: the mass, of the body's; then, of the segment's length, the centre of mass from the proximal end, and
# the radii of gyration about the sagittal, the transverse and the long axis. The shank runs between joint centres.
_DE_LEVA = {
    "thigh": {"female": (14.78, 36.12, 36.9, 36.4, 16.2), "male": (14.16, 40.95, 32.9, 32.9, 14.9)},
    "shank": {"female": (4.81, 43.52, 26.7, 26.3, 9.2), "male": (4.33, 43.95, 25.1, 24.6, 10.2)},
    "foot": {"female": (1.29, 40.14, 29.9, 27.9, 13.9), "male": (1.37, 44.15, 25.7, 24.5, 12.4)},
}


@dataclass(frozen=True, eq=False)
class Inertia:
    """One segment, in the coordinates that its poses carry."""

    mass_kg: float
    centre_of_mass: Array
    """(3,) in mm"""
    tensor: Array
    """(3, 3) in kg·m², about the centre of mass"""


def de_leva(
    segment: str, body_mass_kg: float, proximal: ArrayLike, distal: ArrayLike, right: ArrayLike, sex: Sex | None = None
) -> Inertia:
    """A segment's inertia by the proportions of de Leva (1996), which are those of young adults.

    Parameters
    ----------
    segment : {'thigh', 'shank', 'foot'}
    body_mass_kg : float
    proximal, distal : (3,)
        Its ends in mm: the joint centres, or the heel and the tip of the toes.
    right : (3,)
        Roughly its transverse axis.
    sex : {'female', 'male'}, optional
        By default, the mean of both is taken.

    Returns
    -------
    Inertia
        In the coordinates of the two ends.

    Examples
    --------
    >>> from labkit.fits import de_leva
    >>> thigh = de_leva("thigh", 73, [0, 0, 900], [0, 0, 500], [1, 0, 0], "male")
    >>> round(thigh.mass_kg, 2), thigh.centre_of_mass.round().tolist()
    (10.34, [0.0, 0.0, 736.0])
    """
    if segment not in _DE_LEVA:
        raise LabkitError(f"there are no proportions for '{segment}'. {suggest(segment, _DE_LEVA)}")
    rows = _DE_LEVA[segment]
    if sex is not None and sex not in rows:
        raise LabkitError(f"sex must be 'female' or 'male', not '{sex}'.")
    mass, centre, sagittal, transverse, long = np.mean([rows[sex]] if sex else list(rows.values()), axis=0) / 100
    top, bottom = np.asarray(proximal, dtype=float), np.asarray(distal, dtype=float)
    axes = frame_from(top, top - bottom, np.asarray(right, dtype=float))[..., :3, :3]
    length_m = np.linalg.norm(top - bottom, axis=-1, keepdims=True) / 1000
    mass_kg = float(mass * body_mass_kg)
    principal_moments = mass_kg * (np.array([sagittal, long, transverse]) * length_m) ** 2
    tensor = (axes * principal_moments[..., None, :]) @ axes.swapaxes(-1, -2)
    return Inertia(mass_kg, top + centre * (bottom - top), tensor)
