"""Labels that are exchanged in a movement, found by the screening that the analyses use."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit._types import Array
from labkit.inputs.corrections import spans_of
from labkit.inputs.screening.findings import Observed, strain
from labkit.inputs.screening.swaps import SUSPECT_MM, strained_swaps
from labkit.proposal._doubts import Doubt
from labkit.proposal._sample import Sample
from labkit.proposal.legs import Body
from labkit.recordings import Trial

_NEIGHBOURS_MM = 350.0
_LEAST_SHARE = 0.03
"""Of the frames. The analyses leave a shorter exchange out, and lose little by it."""


@dataclass(frozen=True)
class Exchange:
    file: str
    markers: tuple[str, ...]
    frames: str
    """As the study file writes them; empty for the whole trial"""

    def as_setting(self) -> dict[str, Any]:
        return {"markers": list(self.markers)} | ({"frames": self.frames} if self.frames else {})

    def as_doubt(self) -> Doubt:
        when = "in a part of" if self.frames else "throughout"
        text = f"{' and '.join(self.markers)} are exchanged {when} {self.file}. The study puts them right."
        return Doubt(text, "mend", self.file)


def relabelled(sample: Sample, body: Body, read: Callable[[str], Trial]) -> tuple[Sample, list[Exchange]]:
    """The sample with the labels in the body's clusters put right, and what was exchanged."""
    exchanges: list[Exchange] = []
    for cluster in dict.fromkeys(tuple(markers) for leg in body.legs for markers in leg.segments.values()):
        names = tuple(name for name in cluster if name in sample.names)
        reference = np.array([body.stance.places[name] for name in names])
        if len(names) < 3 or not (suspects := _suspects(sample, names, body.stance.places)):
            continue
        trial = read(sample.file)
        paths = {name: trial.markers[name] for name in (*names, *sorted(suspects))}
        points = np.stack([paths[name] for name in names], axis=1)
        others = {name: path for name, path in paths.items() if name not in names}
        for finding in strained_swaps(Observed(names, reference, points, trial.frame_numbers, others)):
            if finding.frames.mean() < _LEAST_SHARE or any(set(finding.markers) & set(e.markers) for e in exchanges):
                continue
            both_seen = np.logical_and.reduce([np.isfinite(paths[name][:, 0]) for name in finding.markers])
            frames = "" if finding.frames[both_seen].all() else ", ".join(spans_of(finding.frames, trial.frame_numbers))
            exchanges.append(Exchange(sample.file, finding.markers, frames))
            sample = sample.exchanged(finding.markers, finding.frames[np.searchsorted(trial.time_s, sample.time_s)])
    return sample, exchanges


def _suspects(sample: Sample, names: tuple[str, ...], places: Mapping[str, Array]) -> set[str]:
    """The markers whose exchange would often ease the cluster's strain. Only then is the whole trial read again."""
    reference, points = np.array([places[name] for name in names]), sample.of_markers(names)[sample.few_frames]
    as_labelled = strain(reference, points)
    suspects: set[str] = set()
    if np.mean(as_labelled > SUSPECT_MM) < _LEAST_SHARE:
        return suspects
    for (at, name), other in itertools.product(enumerate(names), sample.names):
        if other != name and other in places and np.linalg.norm(places[other] - places[name]) < _NEIGHBOURS_MM:
            exchanged = points.copy()
            exchanged[:, at] = sample.of_markers([other])[sample.few_frames, 0]
            if other in names:
                exchanged[:, names.index(other)] = points[:, at]
            if np.mean((as_labelled > SUSPECT_MM) & (strain(reference, exchanged) < as_labelled / 2)) >= _LEAST_SHARE:
                suspects |= {name, other}
    return suspects
