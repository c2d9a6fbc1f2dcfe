"""Trim a trial by dragging on a plot of its movement."""

import contextlib
import itertools
from collections.abc import Callable

import numpy as np

import labkit_widgets as views
from labkit._errors import LabkitError
from labkit._types import Array
from labkit.poses import fit_poses, relative_pose
from labkit.recordings import Trial
from labkit.recordings.trial import visible
from labkit.report.plots.style import BLUE, GREEN, VERMILION
from labkit.steps.step import Step

_JOINTS = {("pelvis", "thigh"): "Hip", ("thigh", "shank"): "Knee", ("shank", "foot"): "Ankle"}
_COLOURS = (BLUE, VERMILION, GREEN)


class Trimming:
    """Calls `on_trim` with the first and last time to keep, each None where nothing is cut."""

    def __init__(self, step: Step, on_trim: Callable[[float | None, float | None], None]) -> None:
        self.widget = views.RangePlot()
        self._bench, self._on_trim = step.bench, on_trim
        self._trial: Trial | None = None
        step._on_change(self.widget.channel, self._dragged)

    def show(self, trial: Trial, start_s: float | None, end_s: float | None) -> None:
        """The whole trial, with the handles at those times."""
        if trial is not self._trial:
            turns = self._joint_turns(trial)
            curves = zip((turns or _furthest_travels(trial)).items(), itertools.cycle(_COLOURS))
            unit = "° from standing" if turns else " mm from the start"
            self.widget.show(trial.time_s, {name: (colour, values) for (name, values), colour in curves}, unit)
            self._trial = trial
        first, last = trial.time_s[[0, -1]].tolist()
        ends = first if start_s is None else start_s, last if end_s is None else end_s
        self.widget.channel.value = tuple(np.clip(ends, first, last).tolist())

    def _dragged(self, kept: tuple[float, float]) -> None:
        if self._trial is not None:
            uncut = np.abs(kept - self._trial.time_s[[0, -1]]) < 0.5 / self._trial.rate
            self._on_trim(*(None if whole else round(time, 4) for time, whole in zip(kept, uncut, strict=True)))

    def _joint_turns(self, trial: Trial) -> dict[str, Array]:
        """How far each joint is turned from standing, in degrees. Nothing, unless every segment can be followed."""
        inputs, poses = self._bench._inputs(), {}
        order = ["pelvis", "thigh", "shank", "foot", *inputs.settings.segments]
        with contextlib.suppress(LabkitError):
            for name in sorted(inputs.settings.segments, key=order.index):
                cluster = inputs.segment(name)
                poses[name] = fit_poses(cluster.reference, cluster.points(trial)).lab_from_segment
        turns = {}
        for pair in itertools.pairwise(poses if len(poses) == len(inputs.settings.segments) else ()):
            trace = np.trace(relative_pose(poses[pair[0]], poses[pair[1]])[:, :3, :3], axis1=1, axis2=2)
            turns[_JOINTS.get(pair, " to ".join(pair))] = np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))
        return turns


def _furthest_travels(trial: Trial) -> dict[str, Array]:
    """The distance from its first place, in mm, of each of the markers or bodies that go furthest."""
    paths = {**trial.markers, **{name: poses[:, :3, 3] for name, poses in trial.bodies.items()}}
    travels = {name: np.linalg.norm(path - path[visible(path).argmax()], axis=1) for name, path in paths.items()}
    furthest = sorted(travels, key=lambda name: -np.nan_to_num(travels[name]).mean())
    return {name: travels[name] for name in furthest[: len(_COLOURS)]}
