"""Group results: means, repeatability and regressions over the people of a study."""

from labkit.cohort._cohort import Cohort, Sample, Spread, load_cohort
from labkit.cohort._curves import GroupCurve, group_curves, write_curves
from labkit.cohort._statistics import Regression, Repeatability, regression, repeatability
from labkit.cohort.summary import load_results

__all__ = [
    "Cohort",
    "GroupCurve",
    "Regression",
    "Repeatability",
    "Sample",
    "Spread",
    "group_curves",
    "load_cohort",
    "load_results",
    "regression",
    "repeatability",
    "write_curves",
]
