"""The methods, as plain functions on arrays."""

from labkit.fits._ankle.fit import AnkleFit, fit_ankle
from labkit.fits._ankle.model import AnkleModel
from labkit.fits._q_map import QMap

__all__ = ["AnkleFit", "AnkleModel", "QMap", "fit_ankle"]
