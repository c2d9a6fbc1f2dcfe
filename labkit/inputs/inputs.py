"""One subject's recordings, segments and landmarks, as an analysis asks for them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit._version import __version__
from labkit.inputs.files import Files
from labkit.inputs.landmarks import Landmarks
from labkit.inputs.measurements import Measurements
from labkit.inputs.segments import Cluster
from labkit.inputs.standing_checks import MIDLINE, PAIRS, Stance
from labkit.poses.lab_axes import direction
from labkit.quality.intervals import Estimate, Region, region
from labkit.quality.warnings import Mend
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Direction

_Judged = TypeVar("_Judged", Estimate, Region)


class Inputs(Measurements):
    """Hands out what an analysis asks for, and remembers it for the result's settings, warnings and provenance."""

    def __init__(self, settings: SubjectSettings, files: Files) -> None:
        super().__init__(settings, files)
        self.places = Landmarks(self)

    def branch(self, settings: SubjectSettings) -> "Inputs":
        """A copy for an analysis that builds on this one. It starts with these warnings and files, and adds its own."""
        branch = copy.copy(self)
        branch.settings = settings
        branch.cautions, branch.hashes = list(self.cautions), dict(self.hashes)
        branch._used, branch._left_out = copy.deepcopy(self._used), dict(self._left_out)
        return branch

    def landmark(self, name: str) -> Array | None:
        """A landmark's position in the standing trial; None if it is not set."""
        return self.places.place(self._label_of(name)).position if name in self.settings.landmarks else None

    @cached_property
    def stance(self) -> Stance:
        """All of the leg's landmarks, for checks. They are found apart, so that none counts as used."""
        places = Landmarks(Measurements(self.settings, self._files))

        @cache
        def find(name: str) -> Array | None:
            try:
                return places.place(name).position if name in self.settings.landmarks else None
            except LabkitError:
                return None

        return Stance(find, self.settings.side)

    def _label_of(self, name: str) -> str:
        """The name that a landmark goes by: its partner's, if the rest of the leg shows them to be exchanged."""
        names = next((pair for pair in (*PAIRS, MIDLINE) if name in pair), None)
        if names is None or not self.stance.is_exchanged(names):
            return name
        way = "forward" if names == MIDLINE else "outward"
        told = f"{self.standing.name}: {names[0]} and {names[1]} are exchanged: the {names[1]} lies further {way}."
        landmarks = [self.settings.landmarks[each] for each in names]
        tracking = {marker for segment in self.settings.segments.values() for marker in segment.markers or ()}
        if tracking & {landmark.marker for landmark in landmarks}:  # then the segment's shape may be wrong too
            raise LabkitError(f"{told} Pick them again, or exchange their labels in the file or under mend.")
        first, second = (landmark.model_dump(mode="json") for landmark in landmarks)
        cure = Mend("Exchange the two", {("landmarks", names[0]): second, ("landmarks", names[1]): first})
        self.caution("label_swap", f"{told} Each is taken for the other.", [cure])
        return names[1 - names.index(name)]

    def up(self, upper: Cluster, lower: Cluster) -> Direction:
        """The vertical. A laboratory's axis is checked against the standing leg; a vector is believed."""
        up = super().up(upper, lower)
        self.check_vertical(up, upper)
        return up

    def check_vertical(self, up: Direction, shank: Cluster) -> None:
        """Warn if the standing leg shows that the axis `up` is tilted."""
        if isinstance(up, str) and (sign := self.stance.tilt(direction(up), shank.reference.mean(axis=0))):
            self.caution(
                "implausible",
                f"{self.standing.name}: the vertical seems tilted from {up}: {sign}. The ankle's angles are off by "
                "as much. Give the true vertical as a vector, as in up = [0, 0.26, 0.97]; if the laboratory is level, "
                f"confirm it with up = {[int(part) for part in direction(up)]}.",
            )

    def landmarks(self, names: Sequence[str]) -> dict[str, Array]:
        """Those of the named landmarks that are set."""
        return {name: position for name in names if (position := self.landmark(name)) is not None}

    def record(
        self,
        analysis: str,
        values: Mapping[str, Estimate],
        regions: Mapping[str, Region],
        points: Mapping[str, Array] | None = None,
    ) -> dict[str, Any]:
        """The fields that every result has. The virtual points that were used join its values and points."""
        places, quality, regions = self.places.found, {}, dict(regions)
        virtual = {name: place.position for name, place in places.items() if self.settings.landmarks[name].is_virtual}
        for name, place in places.items():
            if place.scatter_mm is not None:
                quality[f"{name}_scatter_mm"] = Estimate(place.scatter_mm)
                regions[name] = region(place.variance * np.eye(3), is_axis=False, source="landmarks")
        if quality and (residual := self.places.probe.pivot_residual_mm) is not None:
            quality["pivot_residual_mm"] = Estimate(residual)
        if any(caution.code in ("implausible", "not_converged") for caution in self.cautions):
            values, regions = _doubted(values), _doubted(regions)
        subject = self.settings.model_dump(mode="json")
        described = {
            key: subject[key] for key in ("note", "static", "units", "rate", "forward", "measures") if subject.get(key)
        }
        return {
            "id": self.settings.id,
            "side": self.settings.side,
            "values": {**values, **quality},
            "points": {**virtual, **(points or {})},
            "regions": regions,
            "standing_landmarks": {name: place.position for name, place in places.items()},
            "warnings": tuple(self.cautions),
            "settings": {
                "person": self.settings.person or self.settings.id,
                **described,
                "least_skin_mm": self.settings.least_skin_mm,
                "placement_mm": self.settings.placement_mm,
                **self._used,
                "landmarks": {name: subject["landmarks"][name] for name in places},
                **({"probe": subject["probe"]} if quality else {}),
                **(subject.get(analysis) or {}),
            },
            "provenance": {
                "labkit_version": __version__,
                "inputs": [{"path": name, "sha256": sha256} for name, sha256 in self.hashes.items()],
            },
        }


def _doubted(judged: Mapping[str, _Judged]) -> dict[str, _Judged]:
    """Nothing is determined in a result that is in doubt as a whole."""
    return {
        name: replace(item, verdict="weak") if item.verdict == "determined" else item for name, item in judged.items()
    }
