"""Matplotlib figures of trials and results. They do not go through pyplot, so they are never left open."""

from labkit.figures._angles import angle_curves
from labkit.figures._ankle import ankle_angle_plane, ankle_projections
from labkit.figures._cohort import cohort_axes, cohort_hip_centres, cohort_regression
from labkit.figures._envelope import unidentifiability
from labkit.figures._functional import cost_map, knee_crosstalk
from labkit.figures._gaps import gap_chart
from labkit.figures._hip_knee import hip_knee_residuals, thigh_artefact
from labkit.figures._q_map import q_map_figure
from labkit.figures._regions import confidence_regions
from labkit.figures._virtual import touch_timeline

__all__ = [
    "angle_curves",
    "ankle_angle_plane",
    "ankle_projections",
    "cohort_axes",
    "cohort_hip_centres",
    "cohort_regression",
    "confidence_regions",
    "cost_map",
    "gap_chart",
    "hip_knee_residuals",
    "knee_crosstalk",
    "q_map_figure",
    "thigh_artefact",
    "touch_timeline",
    "unidentifiability",
]
