"""Matplotlib figures of trials and results. They do not go through pyplot, so they are never left open."""

from labkit.figures._angles import angle_curves
from labkit.figures._ankle import ankle_angle_plane, ankle_projections
from labkit.figures._gaps import gap_chart
from labkit.figures._q_map import q_map_figure

__all__ = ["angle_curves", "ankle_angle_plane", "ankle_projections", "gap_chart", "q_map_figure"]
