"""Trials in which a probe touches the person, and where it does."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.fits import find_touches, pivot_calibration, tip_in_segment
from labkit.poses import fit_poses
from labkit.proposal._sample import Sample
from labkit.proposal.names import meaning
from labkit.recordings import Trial

_RIGID_MM, _LONGEST_MM, _PIVOT_MM, _ON_THE_BODY_MM = 1.5, 400.0, 3.0, 250.0


@dataclass(frozen=True, eq=False)
class Probing:
    files: list[str] = field(default_factory=list)
    table: dict[str, Any] = field(default_factory=dict)
    """The study's `probe`; empty if the tip is not known"""
    touches: dict[str, tuple[str, float, float]] = field(default_factory=dict)
    """The file, start and end of each touch, by a name for it"""
    places: dict[str, Array] = field(default_factory=dict)
    """Where each is in the standing trial"""


def probe_in(sample: Sample, standing: Sample) -> list[str]:
    """Three or more markers that are rigid among themselves, and are not on the person while standing."""
    if len(named := [name for name in sample.names if meaning(name).part == "probe"]) >= 3:
        return named
    if not _person_rests(sample, standing):
        return []
    extra = [at for at, name in enumerate(sample.names) if name not in standing.names]
    lengths, slack = (table[np.ix_(extra, extra)] for table in sample.distances)
    together = (slack < _RIGID_MM) & (lengths < _LONGEST_MM)
    group = max((np.flatnonzero(row) for row in together), key=len, default=np.zeros(0, dtype=int))
    names = [sample.names[extra[at]] for at in group]
    return names if len(names) >= 3 and all(meaning(name).part is None for name in names) else []


def probing_of(
    read: Callable[[str], Trial], standing: Sample, trials: Sequence[Sample], nearby: Sequence[str]
) -> Probing:
    """`nearby` are files of no visit, among which the probe's pivot trial may be."""
    probes = {sample.file: probe_in(sample, standing) for sample in trials}
    files = [file for file, markers in probes.items() if markers]
    if not files:
        return Probing()
    markers = probes[files[0]]
    for pivot_file in [*nearby, *files]:
        with contextlib.suppress(LabkitError):  # it lacks the probe, or does not turn it
            paths = np.stack([read(pivot_file).markers[name] for name in markers], axis=1)
            shape = paths[np.isfinite(paths).all(axis=(1, 2)).argmax()]
            pivot = pivot_calibration(fit_poses(shape, paths).lab_from_segment)
            if pivot.residual_mm < _PIVOT_MM:
                probing = Probing(list({*files, pivot_file}), {"markers": markers, "pivot_trial": pivot_file})
                for file in (file for file in files if file != pivot_file):
                    _add_touches(probing, read(file), file, standing, dict(zip(markers, shape, strict=True)), pivot.tip)
                return probing
    return Probing(files)


def _person_rests(sample: Sample, standing: Sample) -> bool:
    own = [name for name in sample.names if name in standing.names]
    return len(own) >= 3 and Sample(sample.file, tuple(own), sample.of_markers(own), sample.time_s).is_still


def _add_touches(
    probing: Probing, trial: Trial, file: str, standing: Sample, shape: Mapping[str, Array], tip: Array
) -> None:
    """The whole person counts as one rigid body here, which is close enough to tell which landmark is touched."""
    own = {name: place for name, place in standing.places.items() if name in trial.markers and name not in shape}
    person, probe = (
        fit_poses(list(places.values()), np.stack([trial.markers[name] for name in places], axis=1)).lab_from_segment
        for places in (own, shape)
    )
    for touch in find_touches(tip_in_segment(person, probe, tip), trial.rate, start_s=trial.start_s, still_mm=2.0):
        if np.linalg.norm(np.array(list(own.values())) - touch.position, axis=1).min() < _ON_THE_BODY_MM:
            name = f"the touch at {touch.start_s:.1f} s of {file}"
            probing.touches[name], probing.places[name] = (file, touch.start_s, touch.end_s), touch.position
