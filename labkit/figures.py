"""Matplotlib figures of trials and results. They do not go through pyplot, so they are never left open.

Each takes the result that it names, and gives None if that lacks what it draws.

Examples
--------
>>> import pathlib, labkit, labkit.workspace
>>> _ = labkit.workspace.create(pathlib.Path("example"))
>>> study = labkit.load_study("example/study.toml")
>>> ankle = study["S01"].analyse("ankle")
>>> ankle_projections(ankle).savefig("axes.svg")
>>> q_map_figure(ankle.q_map(size=5)).savefig("q_map.png")
"""

from labkit.report.plots.angles import angle_curves
from labkit.report.plots.ankle_prior import ankle_prior
from labkit.report.plots.cohort import cohort_axes, cohort_hip_centres, cohort_regression
from labkit.report.plots.comparison import comparison_page, difference_page, gait_profile
from labkit.report.plots.gaps import gap_chart
from labkit.report.plots.group_gait import cohort_gait_page
from labkit.report.plots.q_map import q_map_figure
from labkit.report.plots.regions import confidence_regions
from labkit.report.views.ankle import ankle_angle_plane, ankle_projections
from labkit.report.views.functional import cost_map, knee_crosstalk
from labkit.report.views.gait import gait_page
from labkit.report.views.hip_knee import hip_knee_residuals, thigh_artefact
from labkit.report.views.knee_envelope import unidentifiability
from labkit.report.views.leg import leg_evidence
from labkit.report.views.virtual_frame import touch_timeline

__all__ = [
    "angle_curves",
    "ankle_angle_plane",
    "ankle_prior",
    "ankle_projections",
    "cohort_axes",
    "cohort_gait_page",
    "cohort_hip_centres",
    "cohort_regression",
    "comparison_page",
    "confidence_regions",
    "cost_map",
    "difference_page",
    "gait_page",
    "gait_profile",
    "gap_chart",
    "hip_knee_residuals",
    "knee_crosstalk",
    "leg_evidence",
    "q_map_figure",
    "thigh_artefact",
    "touch_timeline",
    "unidentifiability",
]
