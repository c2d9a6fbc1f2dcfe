"""A visit's entries and its questions, once its names, movements and forces are known."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labkit._errors import listed
from labkit._types import Side
from labkit.inputs.measure_sheets import MeasureSheets, Person
from labkit.inputs.measures import Measure, OnPlates, in_sheets, weighed
from labkit.proposal._conditions import Movement
from labkit.proposal._entries import Entry
from labkit.proposal._findings import Findings
from labkit.proposal._forces import Pairing, plates_beside
from labkit.proposal._people import Names
from labkit.proposal._questions import Question, topic_of
from labkit.proposal._words import lie_apart, name_different_visits
from labkit.proposal.contents import Doubt, Stretch
from labkit.proposal.folder import Folder
from labkit.proposal.names import meaning
from labkit.quality.labels import words
from labkit.recordings.person import PERSON_MEASURES
from labkit.study.entry import limb_id

_PLACEHOLDER = re.compile(r"\{\w+\}")
_OTHER_MASS = 0.08
"""Clothes, shoes and a plate's error come to less than this share of the mass."""
_EXAMPLE_MASS_KG = 70
_MIXED_SPEEDS = 1.4


@dataclass(frozen=True)
class NamedVisit:
    """A visit with all that was found out across the folder: its names, its movements and its forces."""

    findings: Findings
    names: Names
    movements: Sequence[Movement]
    pairing: Pairing

    def entries(self, measures: Mapping[str, Measure]) -> list[Entry]:
        """One for each limb. Its first walking movement is its `gait` table, as released."""
        contents, names = self.findings.contents, self.names
        entries = []
        for leg in self.findings.legs:
            settings = contents.limb_settings(leg)
            entry = {
                "id": limb_id(names.id, leg.side) if leg.side else f"{names.id}-leg",
                "person": names.person,
                "visit": names.visit,
                "group": names.group,
                "side": leg.side,
                "static": contents.standing and self._trial(contents.standing),
                "measures": {name: measure.value for name, measure in measures.items()},
                **{key: self._with_recordings(value) for key, value in settings.items()},
                "mend": contents.mend,
                "movements": self._movements(leg.side),
            }
            if walk := entry["movements"].pop(self.first_walk, None):
                entry["gait"] = {key: value for key, value in walk.items() if key != "activity"}
            entries.append({key: value for key, value in entry.items() if value})
        return entries

    @property
    def first_walk(self) -> str:
        return next((movement.name for movement in self.movements if movement.activity == "walking"), "")

    def measures(self, folder: Folder, sheets: MeasureSheets, own_folders: Sequence[str]) -> dict[str, Measure]:
        """The person's measures. A mass that two sources give differently, or none gives, becomes a question."""
        findings, names = self.findings, self.names
        labels = tuple(filter(None, (names.visit, names.group)))
        beside = in_sheets(sheets, Person(names.aliases, tuple(findings.bearing_weight), labels, tuple(own_folders)))
        on_plates = weighed(self._on_plates(folder))
        masses = [mass for mass in (findings.measures.get("mass_kg"), beside.get("mass_kg"), on_plates) if mass]
        findings.questions += self._about_the_mass(masses, folder)
        found = beside | findings.measures
        if masses:
            found["mass_kg"] = masses[0]
        return {name: found[name] for name in PERSON_MEASURES if name in found}

    def questions(self) -> Iterator[Question]:
        yield from self.findings.questions
        for doubt in self.findings.contents.doubts:
            yield Question(doubt.text, self.id, *self._answer(doubt), doubt.file, topic_of(doubt.key))
        if guessed := [file for file, unit in self.findings.units.items() if unit == "cm"]:
            told = f"{guessed[0]} states no unit. By the body's size it is in cm, but it may be in inches."
            yield Question(told, self.id, ("units",), "in", guessed[0], "units")
        for movement in self.movements:
            yield from self._about_a_movement(movement)

    def about_free_forces(self, files: Sequence[str], folder: Folder) -> Question | None:
        """A question about force files that fit no trial, if one of this visit's trials lacks forces."""
        for movement in self.movements:
            lacking = [use.stretch.file for use in movement.uses if use.stretch.file not in self.pairing.forces]
            for trial in (trial for trial in lacking if not folder.recorded(trial).plates):
                if near := [
                    file for file in files if not lie_apart(trial, file) and not name_different_visits(trial, file)
                ]:
                    offered = {trial: near[0]}
                    trials = [self._trial(use.stretch, offered.get(use.stretch.file)) for use in movement.uses]
                    told = f"No trial fits the forces in {listed(near)}, by name or by where the feet are."
                    return Question(told, self.id, ("movements", movement.name, "trials"), trials, near[0], "forces")
        return None

    @property
    def id(self) -> str:
        """That of the entry which is written: the visit's, or its only limb's."""
        (first, *others), name = self.findings.legs, self.names.id
        return name if others else limb_id(name, first.side) if first.side else f"{name}-leg"

    def _movements(self, side: Side | None) -> dict[str, Entry]:
        tables: dict[str, Entry] = {}
        for movement in self.movements:
            if trials := [self._trial(use.stretch) for use in movement.uses if side in use.sides]:
                tables[movement.name] = {"activity": movement.activity, "trials": trials}
                if movement.is_turning:
                    tables[movement.name]["keep_turns"] = True
        return tables

    def _trial(self, stretch: Stretch, forces: str | None = None) -> Any:
        return self._recording(stretch.as_setting(), forces or self.pairing.forces.get(stretch.file))

    def _recording(self, setting: Any, forces: str | None = None) -> Any:
        """A file or a stretch as the study writes it, with the unit and the forces that it needs."""
        table = {"file": setting} if isinstance(setting, str) else dict(setting)
        if units := self.findings.units.get(table["file"]):
            table["units"] = units
        table["file"] = _literally(table["file"])
        if forces:
            table["forces"] = _literally(forces)
        return table if len(table) > 1 else table["file"]

    def _with_recordings(self, value: Any) -> Any:
        """A setting in which every file of the visit is written as `_recording` does."""
        file = value.get("file") if isinstance(value, dict) else value
        if isinstance(file, str) and (file in self.findings.files or file in self.findings.units):
            return self._recording(value)
        if isinstance(value, dict):
            return {key: self._with_recordings(item) for key, item in value.items()}
        return [self._with_recordings(item) for item in value] if isinstance(value, list) else value

    def _on_plates(self, folder: Folder) -> Iterator[OnPlates]:
        findings = self.findings
        cycling = {use.stretch.file for use in findings.contents.uses if use.role == "cycling"}
        for file in (file for file in findings.bearing_weight if file not in cycling):
            recorded, forces = folder.recorded(file), self.pairing.forces.get(file)
            plates = plates_beside(folder, recorded, forces) if forces else recorded.plates
            sample = recorded.sample
            on_pelvis = [name for name in findings.legs[0].segments.get("pelvis", ()) if name in sample.names]
            pelvis = sample.of_markers(on_pelvis) if on_pelvis else np.empty((len(sample.time_s), 0, 3))
            with_feet = [leg for leg in findings.legs if "foot" in leg.segments]
            ends = [[leg.landmarks.get(role, "") for role in ("heel", "toe")] for leg in with_feet]
            feet = [sample.of_markers(own + leg.segments["foot"]) for own, leg in zip(ends, with_feet, strict=True)]
            yield OnPlates(file, plates, sample.time_s, pelvis, feet)

    def _about_the_mass(self, masses: Sequence[Measure], folder: Folder) -> Iterator[Question]:
        def asked(text: str, value: float | str, topic: str) -> Question:
            return Question(text, self.id, ("measures", "mass_kg"), value, topic=topic)

        if not self.movements:
            return
        if not masses:
            files = [use.stretch.file for movement in self.movements for use in movement.uses]
            if any(file in self.pairing.forces or folder.recorded(file).plates for file in files):
                yield asked("Nothing gives the body mass, and joint moments need it.", _EXAMPLE_MASS_KG, "mass")
            else:
                told = "Nothing gives the body mass. Only joint moments need it, and there are no forces."
                yield asked(told, _EXAMPLE_MASS_KG, "confirm")
            return
        used, *others = masses
        taken = f"The body mass is taken as {used.value:g} kg from {used.source}"
        for other in others:
            if abs(float(other.value) / float(used.value) - 1) > _OTHER_MASS:
                yield asked(f"{taken}, but is {other.value:g} kg by {other.source}.", other.value, "mass")
                return
        if used.is_weighed and "whole cycles" in used.source:
            yield asked(f"{taken}. A plate that drifts puts that off by a few percent.", used.value, "confirm")

    def _about_a_movement(self, movement: Movement) -> Iterator[Question]:
        key = "movements", movement.name, "trials"
        files = [use.stretch.file for use in movement.uses]
        if refused := {trial: self.pairing.refused[trial] for trial in files if trial in self.pairing.refused}:
            trial, (file, reason) = next(iter(refused.items()))
            more = f" The same holds for {len(refused) - 1} more." if len(refused) > 1 else ""
            offered = {trial: why[0] for trial, why in refused.items()}
            trials = [self._trial(use.stretch, offered.get(use.stretch.file)) for use in movement.uses]
            told = f"{file} is not taken as the forces of {trial}: {reason}{more}"
            yield Question(told, self.id, key, trials, trial, "forces")
        if strays := [file for file in files if file in self.findings.doubtful]:
            kept = [self._trial(use.stretch) for use in movement.uses if use.stretch.file not in strays]
            told = (
                f"In {listed(strays)}, neighbouring markers are {self.findings.doubtful[strays[0]]:.0f} mm nearer or "
                "farther apart than in standing. Is that another person, or were the markers placed again?"
            )
            yield Question(told, self.id, key, kept, strays[0], "person")
        if movement.is_turning and not movement.is_named_turning:
            told = f"Every trial of {movement.name} turns, so its turning strides are kept. Leave them out?"
            yield Question(told, self.id, ("movements", movement.name, "keep_turns"), False, topic="activity")
        speeds = {use.stretch: use.speed_m_s for use in movement.uses if use.speed_m_s > 0}
        if movement.activity in ("walking", "running") and speeds:
            slowest, fastest = min(speeds.values()), max(speeds.values())
            if fastest > _MIXED_SPEEDS * slowest:
                slow = [self._trial(each) for each, speed in speeds.items() if speed < (slowest + fastest) / 2]
                told = f"{movement.name} pools speeds from {slowest:.1f} to {fastest:.1f} m/s. Are they one condition?"
                yield Question(told, self.id, key, slow, topic="activity")

    def _answer(self, doubt: Doubt) -> tuple[tuple[str, ...], Any]:
        """The key that settles a doubt about the contents, with the value that it has now or might have."""
        contents, legs = self.findings.contents, self.findings.legs
        said = re.search(r"\b(right|left) leg", doubt.text)
        meant = said[1] if said else meaning(doubt.text.split()[0]).side  # it may start with a marker's name
        leg = next((leg for leg in legs if leg.side == meant), legs[0])
        side = (leg.side,) if leg.side and len(legs) == 2 else ()
        settings = self._with_recordings(contents.limb_settings(leg))
        if doubt.key == "side":
            return ("side",), "both" if side else leg.side or "right"
        if doubt.key == "static":
            standing = contents.standing.as_setting() if contents.standing else "standing.c3d"
            return ("static",), self._recording(standing)
        if doubt.key == "activity":
            for movement in self.movements:
                if any(use.stretch.file == doubt.file for use in movement.uses):
                    return ("movements", movement.name, "activity"), movement.activity
            trials = [self._trial(Stretch(doubt.file))] if doubt.file else []
            return ("movements", "other"), {"activity": "other", "trials": trials}
        if doubt.key in ("segments", "landmarks") and (table := settings.get(doubt.key)):
            name = next((name for name in table if words(name) in doubt.text), next(iter(table)))
            is_shared = all(contents.limb_settings(each).get(doubt.key, {}).get(name) == table[name] for each in legs)
            return (doubt.key, name) if is_shared else (*side, doubt.key, name), table[name]
        if doubt.key == "mend" and doubt.file in contents.mend:
            return ("mend", doubt.file), contents.mend[doubt.file]
        if doubt.key == "probe":
            return ("probe", "pivot_trial"), "pivot.c3d"
        if doubt.key == "leg.trials":
            trials = settings.get("leg", {}).get("trials", [])
            named = [self._recording(doubt.file)] if doubt.file else []
            return (*side, "leg", "trials"), trials + [each for each in named if each not in trials]
        return (), None


def _literally(file: str) -> str:
    """A path in which the study takes no braces for a placeholder: as a glob that matches it alone."""
    return glob.escape(file).replace("{", "[{]") if _PLACEHOLDER.search(file) else file
