"""What an analysis returns."""

from labkit.results._ankle import AnkleResult
from labkit.results._result import Axis, Caution, Estimate, Result

__all__ = ["AnkleResult", "Axis", "Caution", "Estimate", "Result"]
