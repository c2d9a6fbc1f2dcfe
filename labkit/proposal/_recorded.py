"""The little that is kept of one file: thinned markers and forces, and what it says of the person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.inputs.measures import Measure, in_parameters
from labkit.proposal._sample import Sample
from labkit.recordings import Plate, Trial
from labkit.recordings.raw import NoUnitError
from labkit.recordings.read import parse_trial
from labkit.recordings.trial import visible

_FORCE_RATE_HZ = 100.0
_STEP_N = 100.0
_BODY_MM = (280.0, 2800.0)
"""The span of the markers, from those of a shank and a foot to those of a whole body with raised arms"""
_FRAMES_MEASURED = 9


@dataclass(frozen=True, eq=False)
class Recorded:
    """A file of markers."""

    sample: Sample
    time_s: Array
    """Of every frame"""
    plates: tuple[Plate, ...]
    """Thinned, and none if nobody steps on them"""
    measures: dict[str, Measure]
    units: str | None
    """What the study has to state, because the file gives no unit or a wrong one"""

    @property
    def file(self) -> str:
        return self.sample.file

    @classmethod
    def of(cls, file: str, content: bytes, path: Path) -> "Recorded":
        trial, units = _at_human_size(content, path)
        sample = Sample.of(file, trial)
        if len(sample.names) < 3:
            raise LabkitError(
                "it holds rigid bodies, whose segments only you can name. Set it up in a notebook."
                if trial.bodies
                else "it shows fewer than three labelled markers."
            )
        return cls(sample, trial.time_s, thinned(trial.plates), in_parameters(file, trial), units)


def thinned(plates: Sequence[Plate]) -> tuple[Plate, ...]:
    """The plates that somebody steps on, at about 100 Hz. Each sample is the mean of those that it replaces."""
    kept = []
    for plate in (plate.zeroed() for plate in plates if (plate.force @ plate.normal > _STEP_N).sum() > 1):
        count = max(int(plate.rate / _FORCE_RATE_HZ + 0.01), 1)
        middle = np.nanmedian(plate.point[plate.loaded], axis=0)
        signals = plate.time_s, plate.force, plate.moment_about(middle)
        time_s, force, moment = (_block_means(values, count) for values in signals)
        if len(time_s) > 1:
            kept.append(replace(plate, time_s=time_s, force=force, moment=moment, point=middle, wiring=None))
    return tuple(kept)


def _block_means(values: Array, count: int) -> Array:
    blocks = len(values) // count
    return values[: blocks * count].reshape(blocks, count, *values.shape[1:]).mean(axis=1)


def _at_human_size(content: bytes, path: Path) -> tuple[Trial, str | None]:
    """The trial, and the unit in which its markers span a body if the file does not give that unit."""
    try:
        trial = parse_trial(content, path)
    except NoUnitError:
        as_stored = parse_trial(content, path, "mm")
        span = _span_mm(as_stored)
        units = "mm" if span >= _BODY_MM[0] else "cm" if span > _BODY_MM[1] / 500 else "m"
        return as_stored if units == "mm" else parse_trial(content, path, units), units
    # A thousandfold error is beyond doubt. A tenfold one is not, since the file may show a probe.
    span = _span_mm(trial)
    for units, factor in (("m", 1000.0), ("mm", 0.001)):
        if _BODY_MM[0] < span * factor < _BODY_MM[1]:
            other = parse_trial(content, path, units)
            if _BODY_MM[0] < _span_mm(other) < _BODY_MM[1]:
                return other, units
    is_assumed = any("states no unit" in note for note in trial.notes)
    return trial, "mm" if is_assumed and _BODY_MM[0] < span < _BODY_MM[1] else None


def _span_mm(trial: Trial) -> float:
    """The usual size of the markers' cloud along its longest axis, without a few strays."""
    frames = np.linspace(0, trial.frames - 1, _FRAMES_MEASURED).astype(int)
    clouds = np.array([path[frames] for path in trial.markers.values()]).reshape(-1, len(frames), 3).swapaxes(0, 1)
    seen = [cloud[visible(cloud)] for cloud in clouds]
    spans = [np.ptp(np.percentile(cloud, [3, 97], axis=0), axis=0).max() for cloud in seen if len(cloud) > 2]
    return float(np.median(spans)) if spans else np.nan
