"""One subject's recordings, segments and landmarks, as an analysis asks for them."""

import contextlib
import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit._version import __version__
from labkit.inputs.files import Files, Loaded
from labkit.inputs.landmarks import Landmarks
from labkit.inputs.markerless import CENTRES, key_point_names, markerless_system
from labkit.inputs.measurements import Measurements
from labkit.inputs.neutral_pose import neutral_pose
from labkit.inputs.segments import Cluster, seen_in
from labkit.inputs.standing_checks import MIDLINE, PAIRS, Stance
from labkit.poses.lab_axes import direction, nearest_axis, rightward
from labkit.quality.intervals import Estimate, Region, region
from labkit.quality.warnings import Mend
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Direction, Recording

_Judged = TypeVar("_Judged", Estimate, Region)


class Inputs(Measurements):
    """Hands out what an analysis asks for, and remembers it for the result's settings, warnings and provenance."""

    def __init__(self, settings: SubjectSettings, files: Files) -> None:
        super().__init__(settings, files)
        self.places = Landmarks(self)
        self.has_standing = True
        """False once `standing` has had to put the neutral pose together from a moving frame"""

    @cached_property
    def standing(self) -> Loaded:
        """The standing trial, or for a visit without one the neutral pose that its other trials give."""
        recordings = self._files.expand(self.settings.moving_trials)
        if self.settings.static is not None or not recordings or len(self.settings.segments) < 2:
            return super().standing
        pose = neutral_pose(self.settings, self.side, [self.load(each) for each in recordings])
        self.has_standing = pose.pause_s is not None
        if pose.pause_s:
            source = "the upright pause from {:.2f} to {:.2f} s is taken as the neutral pose.".format(*pose.pause_s)
        else:
            source = (
                "the markers' places on the segments come from the frame nearest to standing. The neutral pose is "
                "assumed: the leg straight and upright by its landmarks, and the foot flat. The angles may be off by a "
                "constant of several degrees, which their wider intervals allow for."
            )
        self.caution("no_standing", f"{pose.standing.name}: there is no standing (static) trial, so {source}")
        return pose.standing

    @cached_property
    def markerless(self) -> str | None:
        """The markerless system that made the points, as a sentence names it; None for skin markers."""
        return markerless_system(self.settings, self.standing.trial)

    def _screened(self, cluster: Cluster, loaded: Loaded, points: Array) -> Array:
        """A pose estimator's points have no labels to exchange, and are not fixed to rigid segments."""
        return points if self.markerless else super()._screened(cluster, loaded, points)

    def key_points(self) -> dict[str, Array]:
        """The joint centres that are themselves among the points, where they are while standing."""
        standing = self.standing.trial
        names = key_point_names(self.settings, standing, self.side) if self.markerless else {}
        found = {centre: np.nanmean(seen_in(standing, name), axis=0) for centre, name in names.items()}
        return found | self.landmarks(tuple(CENTRES))

    def facing(self) -> Array | None:
        """The way that a pelvis of key points faces: square to the line from its middle to this hip."""
        centres = self.key_points()
        below = centres.get("ankle_centre", centres.get("knee_centre"))
        if "hip_centre" not in centres or below is None or "pelvis" not in self.settings.segments:
            return None
        up = direction(self.settings.up or nearest_axis(centres["hip_centre"] - below)[0])
        lateral = centres["hip_centre"] - self.segment("pelvis", fewest=1).reference.mean(axis=0)
        return np.cross(up, rightward(self.side) * lateral)

    def stamps(self, recordings: Sequence[Recording]) -> list[tuple[Recording, object]]:
        """Something that changes whenever one of the recordings' files does."""
        return [(file, self._files.stamp(file)) for file in self._files.sources(recordings)]

    def marker_of(self, role: str) -> str | None:
        """The marker that is a landmark, also where two are exchanged; None if it is not set or is a virtual point."""
        mark = self.settings.landmarks.get(self._label_of(role)) if self._is_set(role) else None
        return mark.marker if mark and not mark.is_virtual else None

    def _is_set(self, name: str) -> bool:
        """Without a standing trial, the markers that were worn only for it are done without."""
        mark = self.settings.landmarks.get(name)
        if mark is None or mark.marker is None or self.settings.static is not None:
            return mark is not None
        return mark.marker in self.standing.trial.markers

    def branch(self, settings: SubjectSettings) -> "Inputs":
        """A copy for an analysis that builds on this one. It starts with these warnings and files, and adds its own."""
        branch = copy.copy(self)
        branch.settings = settings
        branch.cautions, branch.hashes = list(self.cautions), dict(self.hashes)
        branch._used, branch._left_out = copy.deepcopy(self._used), dict(self._left_out)
        return branch

    def landmark(self, name: str) -> Array | None:
        """A landmark's position in the standing trial; None if it is not set."""
        return self.places.place(self._label_of(name)).position if self._is_set(name) else None

    @cached_property
    def stance(self) -> Stance:
        """All of the leg's landmarks, for checks. They are found apart, so that none counts as used."""
        apart = Measurements(self.settings, self._files)
        if self.settings.static is None:
            with contextlib.suppress(LabkitError):
                apart.standing = self.standing
        places = Landmarks(apart)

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
        if not self.has_standing or any(each.code in ("implausible", "not_converged") for each in self.cautions):
            values, regions = _doubted(values), _doubted(regions)
        for code in {caution.code for caution in self.cautions} & {"marker_moved", "other_model"}:
            values, regions = _with_failed_check(values, code), _with_failed_check(regions, code)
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


def _with_failed_check(judged: Mapping[str, _Judged], code: str) -> dict[str, _Judged]:
    return {name: item.with_failed_check(code) if item.verdict else item for name, item in judged.items()}
