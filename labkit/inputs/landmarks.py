"""Where each landmark is in the standing pose, whether it is a marker or a virtual point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labkit._errors import LabkitError, about, suggest
from labkit._types import Array
from labkit.inputs.measurements import Measurements
from labkit.inputs.probe import Probe, make_probe
from labkit.inputs.segments import seen_in
from labkit.settings.landmarks import Landmark
from labkit.settings.tables import Recording

_MOST_PIVOT_RESIDUAL_MM = 3.0


@dataclass(frozen=True, eq=False)
class Place:
    """A point in the standing pose, which is also where it is in the frame of the segment that carries it."""

    position: Array
    segment: str | None
    variance: float
    """Of each coordinate, in mm²"""
    scatter_mm: float | None = None
    """Of the probe's tip"""


class Landmarks:
    """Works out each landmark once. `found` holds those asked for so far, and what they were made from."""

    def __init__(self, inputs: Measurements) -> None:
        self.found: dict[str, Place] = {}
        self._inputs = inputs
        self._open: list[str] = []

    @cached_property
    def probe(self) -> Probe:
        probe = make_probe(self._inputs.settings.probe, self._inputs.load)
        if (residual := probe.pivot_residual_mm or 0.0) > _MOST_PIVOT_RESIDUAL_MM:
            self._inputs.caution(
                "not_rigid",
                f"The probe's tip moved by {residual:.1f} mm RMS in the pivot trial. Record it again in a dimple.",
            )
        return probe

    def place(self, name: str) -> Place:
        if name in self._open:
            raise LabkitError(f"it is made from itself, by way of {' and '.join(self._open)}. Break the circle.")
        if name not in self.found:
            self._open.append(name)
            try:
                self.found[name] = self._work_out(name, self._inputs.settings.landmarks[name])
            finally:
                self._open.pop()
        return self.found[name]

    def _work_out(self, name: str, landmark: Landmark) -> Place:
        if landmark.probe_trial is not None:
            return self._probed(name, landmark, landmark.probe_trial)
        if landmark.position is not None:
            return Place(np.array(landmark.position), landmark.segment, self._inputs.settings.placement_mm**2)
        if landmark.marker is not None:
            parts = [self._marker(name, landmark.marker)]
        else:
            parts = [self._named(name, other) for other in landmark.midpoint or [landmark.point or ""]]
        carriers = {part.segment for part in parts}
        position = np.mean([part.position for part in parts], axis=0) + np.array(landmark.offset or (0, 0, 0))
        variance = sum(part.variance for part in parts) / len(parts) ** 2
        return Place(position, landmark.segment or (carriers.pop() if len(carriers) == 1 else None), variance)

    def _named(self, name: str, other: str) -> Place:
        """Another landmark or, failing that, a marker."""
        landmarks, markers = self._inputs.settings.landmarks, self._inputs.standing.trial.markers
        if other not in landmarks and other in markers:
            return self._marker(name, other)
        with about(name):
            if other not in landmarks:
                raise LabkitError(f"there is no landmark or marker '{other}'. {suggest(other, [*landmarks, *markers])}")
            return self.place(other)

    def _marker(self, name: str, marker: str) -> Place:
        standing = self._inputs.standing
        markers = standing.trial.markers
        with about(f"{standing.name}: {name}"):
            position = np.nanmean(seen_in(standing.trial, marker), axis=0)
        carriers = [
            segment
            for segment, listed in self._inputs.settings.segments.items()
            if any(
                other in markers and markers.resolve(other) == markers.resolve(marker) for other in listed.markers or ()
            )
        ]
        return Place(position, carriers[0] if len(carriers) == 1 else None, self._inputs.settings.placement_mm**2)

    def _probed(self, name: str, landmark: Landmark, trial: Recording) -> Place:
        inputs = self._inputs
        with about(name):
            probe, segment, loaded = self.probe, inputs.segment(landmark.segment or ""), inputs.load(trial)
            points = inputs.points(segment, loaded)
        with about(f"{name}: {loaded.name}"):
            touches = probe.touches(segment, probe.path_on(segment, points, loaded.trial), loaded.trial)
            if not touches:
                raise LabkitError(
                    f"the tip never rests on the {segment.name} for {probe.settings.hold_s:g} s. Probe again and hold "
                    "still, check the segment and the probe's tip, or raise still_mm in the probe table."
                )
            if (landmark.touch or 0) > len(touches):
                raise LabkitError(
                    f"there is no touch {landmark.touch}: the tip rests {len(touches)} times. Correct touch."
                )
        touch = touches[landmark.touch - 1] if landmark.touch else max(touches, key=lambda t: t.end_s - t.start_s)
        if not landmark.touch and max(np.linalg.norm(other.position - touch.position) for other in touches) > 5:
            inputs.caution(
                "several_touches",
                f"{name}: the tip rests at {len(touches)} places in {loaded.name}. The longest rest was taken, from "
                f"{touch.start_s:.2f} to {touch.end_s:.2f} s. Say which is meant, as in touch = 1.",
            )
        # Neither a tip's wobble nor a pivot's play averages out for certain, so both count in full.
        variance = inputs.settings.placement_mm**2 + (touch.scatter_mm**2 + (probe.pivot_residual_mm or 0.0) ** 2) / 3
        return Place(touch.position, segment.name, variance, touch.scatter_mm)
