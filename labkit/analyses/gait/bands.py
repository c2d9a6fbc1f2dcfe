"""Mean curves, with what the joints' uncertainty and the calibration do to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array, Progress
from labkit.analyses.gait.mechanics import Mechanics
from labkit.analyses.gait.strides import Stride, averaged
from labkit.fits import LegFit, LegMotion
from labkit.movement.inverse_dynamics import Wrench
from labkit.quality.intervals import REACH

_MOST_STRIDES = 6
"""Other joints change every cycle alike, so a few cycles with forces, and a few without, show by how much."""
_MARGIN_FRAMES = 2


@dataclass(frozen=True, eq=False)
class MeanCurve:
    """One angle, moment or power at 0 to 100 per cent of the cycle. Each array has shape (101,).

    Attributes
    ----------
    mean, sd : array
        Over the cycles that are used.
    low, high : array
        The 95% band that the uncertainty of the joints' centres and axes gives the mean. It leaves out the spread
        between cycles, skin motion in the walk itself, and errors of the plates and the segments' masses.
    landmarks_alone : array
        The mean in the joints that the landmarks would give without any calibration movement.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> knee = labkit.load_study("example/study.toml")["S05_right"].analyse("gait").curves["knee_flexion_deg"]
    >>> bool(knee.low[72] < knee.mean[72] < knee.high[72])
    True
    """

    mean: Array
    sd: Array
    landmarks_alone: Array
    _shifts: Array
    """(directions, 101): how the mean moves when the joints do by one SD along each independent direction"""

    @property
    def low(self) -> Array:
        return self.mean - self._half_width

    @property
    def high(self) -> Array:
        return self.mean + self._half_width

    @property
    def _half_width(self) -> Array:
        return REACH[1] * np.linalg.norm(self._shifts, axis=0)

    def _divided(self, by: float) -> "MeanCurve":
        return MeanCurve(self.mean / by, self.sd / by, self.landmarks_alone / by, self._shifts / by)


def mean_curves(
    strides: Sequence[Stride],
    cycles: Array,
    names: Sequence[str],
    mechanics: Mechanics,
    other_legs: Sequence[LegFit],
    progress: Progress,
) -> dict[str, MeanCurve]:
    """From the used strides and their `cycles` (strides, 101, names). The walk is tracked again in other joints."""
    mean, sd = averaged(names, cycles, np.array([stride.has_forces for stride in strides]))
    sample = _Sample(strides, names)
    motion = mechanics.leg.track(sample.points)
    fitted = sample.mean(mechanics, motion)
    others, shifts = [mechanics.leg.landmarks_alone, *other_legs], []
    for done, leg in enumerate(others):
        progress(done / len(others))
        shifts.append(sample.mean(replace(mechanics, leg=leg), leg.track(sample.points, start=motion)) - fitted)
    change = np.array(shifts)
    return {
        name: MeanCurve(mean[:, i], sd[:, i], mean[:, i] + change[0, :, i], change[1:, :, i])
        for i, name in enumerate(names)
        if np.isfinite(mean[:, i]).any()
    }


class _Sample:
    """A few strides that are spread over all, end to end."""

    def __init__(self, strides: Sequence[Stride], names: Sequence[str]) -> None:
        self._names, self._strides = names, []
        for has_forces in (True, False):
            alike = [stride for stride in strides if stride.has_forces == has_forces]
            chosen = np.linspace(0, len(alike) - 1, min(len(alike), _MOST_STRIDES)).round().astype(int)
            self._strides += [alike[index] for index in chosen]
        self._frames = [
            slice(max(stride.frames.start - _MARGIN_FRAMES, 0), stride.frames.stop + _MARGIN_FRAMES)
            for stride in self._strides
        ]
        pieces = [_cut(s.walk.recorded.points, frames) for s, frames in zip(self._strides, self._frames, strict=True)]
        self.points = {segment: np.concatenate([piece[segment] for piece in pieces]) for segment in pieces[0]}

    def mean(self, mechanics: Mechanics, motion: LegMotion) -> Array:
        """The mean curves (101, names) of a motion that was tracked from `points`."""
        cycles, first = [], 0
        for stride, frames in zip(self._strides, self._frames, strict=True):
            walk = stride.walk
            ground = Wrench(walk.ground.force[frames], walk.ground.moment[frames])
            own = slice(first, first := first + len(ground.force))
            poses, angles = _cut(motion.poses, own), _cut(motion.angles, own)
            columns = angles | mechanics.orientations(poses, walk.heading[frames])
            columns |= mechanics.kinetics(poses, angles, ground, walk.rate)
            cycles.append(stride.normalised({name: columns[name] for name in self._names}, frames))
        return averaged(self._names, np.array(cycles), np.array([stride.has_forces for stride in self._strides]))[0]


def _cut(series: Mapping[str, Array], frames: slice) -> dict[str, Array]:
    return {name: values[frames] for name, values in series.items()}
