"""One subject's recordings and segments, checked as they are handed out."""

import difflib
import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from labkit._errors import LabkitError, about, listed
from labkit._types import Array, Mask, Side
from labkit.inputs import suggested_fixes
from labkit.inputs.corrections import tables_for
from labkit.inputs.files import Files, Loaded
from labkit.inputs.measures import Measure, person_measure, unread_measures
from labkit.inputs.screening.findings import Neighbour, Observed
from labkit.inputs.screening.screen import screen
from labkit.inputs.segments import Cluster, body_cluster, marker_cluster
from labkit.inputs.standing_pause import MOST_SWAY_MM, still_part, sway_mm
from labkit.physics.weight import mass_in_standing
from labkit.poses.lab_axes import direction, nearest_axis
from labkit.quality.warnings import Caution, Mend
from labkit.recordings.person import PERSON_MEASURES
from labkit.recordings.trial import visible
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Direction, Recording

_MOST_LEAN_DEG = 40.0
_UPRIGHT = np.cos(np.radians(_MOST_LEAN_DEG))
_SHORTEST_PLUMB_LINE_MM = 50.0


class Measurements:
    """Loads recordings and follows segments through them, and keeps the warnings that this raises."""

    def __init__(self, settings: SubjectSettings, files: Files) -> None:
        self.settings = settings
        self.cautions: list[Caution] = []
        self._files = files
        self._left_out: dict[Loaded, Mask] = {}
        self._not_in_standing: tuple[str, ...] = ()
        self.hashes: dict[str, str] = {}
        self._used: dict[str, Any] = {"segments": {}}

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """Turn an error in something that the analysis can do without into a warning."""
        try:
            yield
        except LabkitError as error:
            self.caution("skipped", f"The fit does without {what}. {error}")

    def caution(self, code: str, message: str, mends: Sequence[Mend] = ()) -> None:
        """Add a warning, once, with the changes to the study that would cure it."""
        if Caution(code, message) not in self.cautions:
            self.cautions.append(Caution(code, message, tuple(mends)))

    @property
    def side(self) -> Side:
        if self.settings.side is None:
            raise LabkitError('the side is not set. Choose it, or write side = "right" or "left".')
        return self.settings.side

    @cached_property
    def standing(self) -> Loaded:
        if self.settings.static is None:
            raise LabkitError('there is no standing trial. Load one, or write static = "standing.c3d".')
        self._check_mended_files()
        standing = self.load(self.settings.static)
        self._not_in_standing = standing.passed_over
        return self._at_rest(standing, self.settings.static)

    def _at_rest(self, standing: Loaded, recording: Recording) -> Loaded:
        """A standing trial in which the person moves is cut to its longest upright pause."""
        markers = (marker for segment in self.settings.segments.values() for marker in segment.markers or ())
        if (still := still_part(standing.trial, markers)) is None:
            return standing
        window = {"start_s": round(still.start_s, 4), "end_s": round(float(still.time_s[-1]), 4)}
        self.caution(
            "standing_moves",
            f"{standing.name}: the person moves, so only the longest upright pause, from {window['start_s']:g} to "
            f"{window['end_s']:g} s, is taken as the neutral pose. Check it, and trim the trial to confirm.",
            [Mend("Keep this pause", {("static",): recording.model_copy(update=window).model_dump(mode="json")})],
        )
        return replace(standing, trial=still)

    def person(self, name: str) -> Measure | None:
        """The person's `mass_kg`, `height_mm`, `age_years` or `sex`, with where it came from."""
        for text in unread_measures(name, self.settings):
            self.caution("measure", text)
        found = person_measure(name, self.settings, self._files)
        if found and found.file:
            self._used.setdefault("measures_from_file", {})[name] = found.value
            self._used.setdefault("measure_sources", {})[name] = found.source
        if found and found.is_weighed:
            self.caution(
                "mass_from_plates",
                f"The mass is not stated, so {found.value:g} kg is taken from {found.source}. "
                "Add mass_kg to the measures to confirm it.",
                [Mend(f"Confirm {found.value:g} kg", {("measures", "mass_kg"): found.value})],
            )
        return found

    def mass_in_standing(self) -> float | None:
        """What the plates weigh in the standing trial, in kg; None unless the person stands wholly on them."""
        trial, segments = self.standing.trial, self.settings.segments
        if not trial.plates or not {"pelvis", "foot"} <= segments.keys():
            return None
        pelvis, foot = (self.segment(name, fewest=1).points(trial) for name in ("pelvis", "foot"))
        return mass_in_standing(trial.plates, trial.time_s, pelvis.mean(axis=1), [foot])

    def measure(self, name: str) -> float | None:
        """A positive measure: the `person`'s, or else the subject's or the standing file's for this side, or None."""
        if name in PERSON_MEASURES:
            found = self.person(name)
            return None if found is None else float(found.value)
        by_letters = {"_".join(re.findall(r"[a-z]+", key.lower())): own for key, own in self.settings.measures.items()}
        if (value := self.settings.measures.get(name, by_letters.get(name))) is not None:  # as in 'Mass (kg)'
            if isinstance(value, str) or value < 0 or (value == 0 and name != "marker_diameter_mm"):
                raise LabkitError(f"measures.{name} must be a positive number, not {value!r}.")
            return value
        stored = self.standing.trial.measures
        if (value := stored.get(f"{self.settings.side}_{name}", stored.get(name))) is not None:
            self._used.setdefault("measures_from_file", {})[name] = value
        return value

    def known_measures(self) -> dict[str, float | str]:
        """The person's own measures that the study or the recordings give, under labkit's names."""
        return {name: found.value for name in PERSON_MEASURES if (found := self.person(name))}

    def _check_mended_files(self) -> None:
        for key in self.settings.mend:
            if not glob.has_magic(key) and not self._files.exists(key):
                self.caution("file", f'mend."{key}" names no file. Paths start from the study file\'s folder.')

    def load(self, recording: Recording) -> Loaded:
        """A recording, mended and trimmed as the study says. Every analysis reads its files through this."""
        loaded = self._files.load(self.settings.completed(recording), self.settings.mend)
        for key, table in tables_for(loaded.name, self.settings.mend).items():
            self._used.setdefault("mend", {})[key] = table.model_dump(mode="json")
        if unknown := [name for name in loaded.passed_over if name in self._not_in_standing]:
            self.caution("file", f"{loaded.name}: mend names {listed(unknown)}, which the standing trial lacks too.")
        self.hashes |= {loaded.name: loaded.sha256, **loaded.companions}
        for note in loaded.trial.notes:
            self.caution("file", f"{loaded.name}: {note}")
        return loaded

    def movements(
        self, key: str, trials: Sequence[Recording], apply_to: Sequence[Recording] = ()
    ) -> tuple[list[Loaded], list[Loaded]]:
        """The trials to fit, which the setting `key` lists, and the others to apply the fit to."""
        if not trials:
            raise LabkitError(f"there is no movement trial. Load one, or list it under {key}.")
        fitted = self._files.expand(trials)
        applied = [recording for recording in self._files.expand(apply_to) if recording not in fitted]
        return list(map(self.load, fitted)), list(map(self.load, applied))

    def segment(self, name: str, around: Array | None = None, *, fewest: int = 3) -> Cluster:
        """A segment's points. For a 6-DoF body they are placed `around` a standing position.

        A caller that needs no pose from this segment alone may allow as few markers as `fewest`.
        """
        segment = self.settings.segments.get(name)
        if segment is None or segment.markers == ():
            raise LabkitError(
                f"the segment '{name}' is not defined{misspelt(name, list(self.settings.segments))}. "
                f"Pick {'three or more ' * (fewest >= 3)}markers for it, or list them under segments."
            )
        standing = self.standing
        with about(f"{standing.name}: {name}"):
            if segment.body is not None:
                cluster = body_cluster(name, segment.body, standing.trial, around)
            else:
                cluster = marker_cluster(name, _kept(segment.markers or (), standing, fewest), standing.trial, fewest)
        if (sway := sway_mm(cluster.points(standing.trial))) > MOST_SWAY_MM:
            self.caution(
                "standing_moves",
                f"{standing.name}: the {name} moves by {sway:.0f} mm RMS, so its average is no sound neutral pose. "
                "Trim the trial to a still stretch.",
            )
        self._used["segments"][name] = segment.model_dump(mode="json")
        return cluster

    def points(self, cluster: Cluster, loaded: Loaded) -> Array:
        """A segment's points in a trial, shape (frames, points, 3), with swapped and spiking frames left out."""
        with about(f"{loaded.name}: {cluster.name}"):
            _kept(cluster.markers, loaded, cluster.fewest)
            points = cluster.points(loaded.trial)
            _check_same_units(cluster.reference, points)
        if absent := [name for name in cluster.absent_from(loaded.trial) if not loaded.drops(name)]:
            self.caution("gaps", f"{loaded.name} lacks {listed(absent)}, so the {cluster.name} is tracked without.")
        return self._screened(cluster, loaded, points)

    def _screened(self, cluster: Cluster, loaded: Loaded, points: Array) -> Array:
        markers = loaded.trial.markers
        own = {markers.resolve(name) for name in cluster.markers if name in markers}
        others = {markers.short_name(name): path for name, path in markers.items() if name not in own}
        usable = np.isfinite(points[..., 0]).sum(axis=1) >= cluster.fewest
        numbers, neighbours = loaded.trial.frame_numbers, self._neighbours(cluster, loaded)
        for finding in screen(Observed(cluster.markers, cluster.reference, points, numbers, others, neighbours)):
            told = f"{loaded.name}: {cluster.name}: {finding.text}."
            if finding.code == "marker_moved":  # once, since it stays there in all later trials
                if not any(
                    each.code == finding.code and f": {cluster.name}: " in each.message for each in self.cautions
                ):
                    self.caution(finding.code, told, suggested_fixes.for_moved_marker(cluster, finding))
                continue
            if finding.frames.any():
                usable &= ~finding.frames
                if not usable.any():
                    cure = suggested_fixes.as_toml(suggested_fixes.for_finding(self.settings, loaded, cluster, finding))
                    raise LabkitError(
                        f"{told} No frame is left. Correct the labels there, or in the standing trial.{cure}"
                    )
                count = finding.frames.sum()
                subject = "This frame is" if count == 1 else f"These {count} frames are"
                told += f" {subject} left out until you correct the markers."
                points = np.where(finding.frames[:, None, None], np.nan, points)
                self._left_out[loaded] = self._left_out.get(loaded, False) | finding.frames
            self.caution(finding.code, told, suggested_fixes.for_finding(self.settings, loaded, cluster, finding))
        return points

    def _neighbours(self, cluster: Cluster, loaded: Loaded) -> list[Neighbour]:
        """The subject's other segments that a trial has, the nearest first."""
        standing, trial, middle = self.standing.trial, loaded.trial, cluster.reference.mean(axis=0)

        def distance(place: Array) -> float:
            return float(np.linalg.norm(place - middle))

        found = []
        for segment in (segment for name, segment in self.settings.segments.items() if name != cluster.name):
            markers = [m for m in segment.markers or () if m in standing.markers and m in trial.markers]
            paths = [(standing.markers[m], trial.markers[m]) for m in markers if m not in cluster.markers]
            if segment.body and segment.body in standing.bodies and segment.body in trial.bodies:
                paths = [(standing.bodies[segment.body][:, :3, 3], trial.bodies[segment.body][:, :3, 3])]
            points = [(np.nanmean(still, axis=0), path) for still, path in paths if visible(still).any()]
            points.sort(key=lambda point: distance(point[0]))
            if points:
                found.append(Neighbour(np.array([place for place, _ in points]), [path for _, path in points]))
        return sorted(found, key=lambda neighbour: distance(neighbour.standing[0]))

    def up(self, upper: Cluster, lower: Cluster) -> Direction:
        """The vertical, for `direction`: the one that is set, or else the one along which `upper` stands on `lower`."""
        rise = upper.reference.mean(axis=0) - lower.reference.mean(axis=0)
        telling = np.linalg.norm(rise) > _SHORTEST_PLUMB_LINE_MM
        nearest, lean = nearest_axis(rise) if telling else ("", 90.0)
        up = self.settings.up or nearest
        if self.settings.up is None and lean > _MOST_LEAN_DEG:
            raise LabkitError(
                f"{self.standing.name}: the {upper.name} is not plainly above the {lower.name} along any axis, so "
                'up cannot be found. Check the two segments, or set it, as in up = "z".'
            )
        if (
            lean <= _MOST_LEAN_DEG
            and nearest_axis(direction(up))[0] != nearest
            and direction(up) @ direction(rise) < _UPRIGHT
        ):
            self.caution(
                "implausible",
                f"up is set to {up}, but the {upper.name} stands above the {lower.name} along {nearest}. "
                "Check up, and that the two segments are not exchanged.",
            )
        self._used["up"] = up if isinstance(up, str) else list(up)
        return up

    def count_gaps(self, loaded: Loaded, found: Mask, clusters: Sequence[Cluster]) -> None:
        """Warn of the frames of a trial that were lost, and name the markers that lost them."""
        found = found | self._left_out.get(loaded, False)
        if found.all():
            return
        gaps, channels = loaded.trial.gaps(), loaded.trial.markers
        names = [channels.resolve(name) for cluster in clusters for name in cluster.markers if name in channels]
        names += [loaded.trial.bodies.resolve(cluster.body) for cluster in clusters if cluster.body]
        self.caution(
            "gaps",
            f"{loaded.name}: {(~found).sum()} of {len(found)} frames are lost to gaps "
            f"({listed(f'{name}: {gaps[name]}' for name in names if gaps[name])}). The others are used; "
            "a fourth marker on a segment would bridge such gaps.",
            suggested_fixes.for_gaps(self.settings, loaded, names, ~found),
        )


def misspelt(name: str, given: Sequence[str]) -> str:
    """A remark in brackets if one of the `given` names looks like a slip for `name`."""
    close = difflib.get_close_matches(name, [other for other in given if other != name], n=1, cutoff=0.7)
    return f" (is '{close[0]}' meant to be '{name}'?)" if close else ""


def _kept(markers: tuple[str, ...], loaded: Loaded, fewest: int) -> tuple[str, ...]:
    """A segment's markers without those that the study drops from a trial."""
    kept = tuple(name for name in markers if not loaded.drops(name))
    if len(kept) < min(len(markers), fewest):
        dropped = listed(name for name in markers if name not in kept)
        raise LabkitError(
            f"mend drops {dropped}, which leaves too few markers. Keep it, or add another to the segment."
        )
    return kept


def _check_same_units(reference: Array, points: Array) -> None:
    if len(reference) < 2:
        return
    sizes = np.linalg.norm(points - np.roll(points, 1, axis=1), axis=-1)
    ratios = sizes / np.maximum(np.linalg.norm(reference - np.roll(reference, 1, axis=0), axis=-1), 1e-9)
    if np.isfinite(ratios).any() and not 0.2 < (ratio := float(np.nanmedian(ratios))) < 5:
        raise LabkitError(
            f"its markers are {ratio:.3g} times as far apart as in the standing trial. Is the file's unit right? "
            'If not, give the true one, as in units = "m".'
        )
