"""What the course's notebooks use: experiments with sliders, checks of exercises, and subjects to practise on."""

from labkit.lessons._exercises import check
from labkit.lessons._experiments import experiment
from labkit.lessons._mystery import write_mysteries
from labkit.lessons._real_recordings import fetch_recordings
from labkit.lessons._shortcuts import cluster, plot, track

__all__ = ["check", "cluster", "experiment", "fetch_recordings", "plot", "track", "write_mysteries"]
