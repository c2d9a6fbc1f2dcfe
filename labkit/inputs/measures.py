"""The person's mass, height, age and sex, each with where it came from.

The study's own measures come first. Then come the recordings' parameters, a sheet beside the recordings and, for the
mass, the force plates.
"""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.inputs.files import Files, Loaded
from labkit.inputs.measure_sheets import MeasureSheets, Person
from labkit.physics.weight import mass_in_standing, mass_over_cycles
from labkit.recordings import Plate, Trial
from labkit.recordings.person import PERSON_MEASURES, measure_named, measure_value
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording

_MOST_TRIALS = 5
_SIDE_WORDS = re.compile(r"[Rr]ight|[Ll]eft|RIGHT|LEFT|[RLrl]")
_WORD_PAIRS = (("R", "L"), ("r", "l"), ("Right", "Left"), ("right", "left"), ("RIGHT", "LEFT"))
_OTHER_SIDE = {one: other for pair in _WORD_PAIRS for one, other in (pair, pair[::-1])}


@dataclass(frozen=True)
class Measure:
    """A value in the unit that its name gives, or "female" or "male"."""

    value: float | str
    source: str
    """In words that follow 'from', such as 'the force plates in static.c3d'"""
    file: str | None = None
    """None for the study's own"""
    is_weighed: bool = False
    """Whether the force plates gave it, and nobody stated it"""


@dataclass(frozen=True, eq=False)
class OnPlates:
    """What it takes to weigh a person in one trial."""

    file: str
    plates: Sequence[Plate]
    time_s: Array
    pelvis: Array
    """(frames, markers, 3)"""
    feet: Sequence[Array]
    """(frames, markers, 3) for one foot or both, each with its heel's marker first"""


def person_measure(name: str, settings: SubjectSettings, files: Files) -> Measure | None:
    """One of `mass_kg`, `height_mm`, `age_years` and `sex`, from the first source that gives it."""
    if (stated := _stated(name, settings.measures)) is not None:
        return Measure(stated, "the study")
    recordings = _recordings(settings, files)
    for loaded in _readable(recordings[:_MOST_TRIALS], settings, files):
        if measure := in_parameters(loaded.name, loaded.trial).get(name):
            return measure
    if measure := in_sheets(MeasureSheets(files.folder), _person(settings, recordings)).get(name):
        return measure
    if name != "mass_kg":
        return None
    on_foot = _recordings(settings, files, but="cycling")
    return weighed(_on_plates(loaded, settings) for loaded in _readable(on_foot, settings, files))


def unread_measures(name: str, settings: SubjectSettings) -> list[str]:
    """A warning for each of the study's measures that stands for `name`, and whose value is not understood."""
    if _stated(name, settings.measures) is not None:
        return []
    wanted = 'Write "female" or "male".' if name == "sex" else f"Give it as a number under {name}."
    unread = {key: value for key, value in settings.measures.items() if measure_named(key) == name}
    return [
        f"measures.{key} is {value!r}, which is not understood and not used. {wanted}" for key, value in unread.items()
    ]


def sheets_about(settings: SubjectSettings, files: Files) -> list[Recording]:
    """The files beside the recordings that give measures which the study does not, and so bear on its results."""
    unstated = set(PERSON_MEASURES) - set(map(measure_named, settings.measures))
    sheets = MeasureSheets(files.folder).about(_person(settings, _recordings(settings, files)))
    return [Recording(file=file) for file, values in sheets if values.keys() & unstated]


def trials_for_the_mass(settings: SubjectSettings) -> list[Recording]:
    """The trials that may give the mass, and so bear on every movement of the visit; none if the study states it."""
    if "mass_kg" in map(measure_named, settings.measures):
        return []
    return [recording for table in settings.every_movement.values() for recording in table.trials]


def in_parameters(file: str, trial: Trial) -> dict[str, Measure]:
    """The person's measures that a recording states."""
    values: dict[str, float | str] = {name: value for name, value in trial.measures.items() if measure_named(name)}
    if trial.sex:
        values["sex"] = trial.sex
    return {name: Measure(value, f"the parameters of {file}", file) for name, value in values.items()}


def in_sheets(sheets: MeasureSheets, person: Person) -> dict[str, Measure]:
    """The person's measures in the files beside their recordings. The nearest file counts."""
    found: dict[str, Measure] = {}
    for file, values in sheets.about(person):
        for name, value in values.items():
            found.setdefault(name, Measure(value, file, file))
    return found


def weighed(trials: Iterable[OnPlates]) -> Measure | None:
    """The mass from the first trial in which the person stands on the plates, or else from whole cycles on them."""
    over_cycles = {}
    for trial in itertools.islice((trial for trial in trials if trial.plates), _MOST_TRIALS):
        pelvis = trial.pelvis.mean(axis=1) if trial.pelvis.size else np.full((len(trial.time_s), 3), np.nan)
        if mass_kg := mass_in_standing(trial.plates, trial.time_s, pelvis, trial.feet):
            source = f"the force plates, while the person stands in {trial.file}"
            return Measure(round(mass_kg, 1), source, trial.file, is_weighed=True)
        if mass_kg := mass_over_cycles(trial.plates):
            over_cycles[trial.file] = mass_kg
    if not over_cycles:
        return None
    middle = sorted(over_cycles, key=over_cycles.__getitem__)[len(over_cycles) // 2]
    source = f"the force plates, over whole cycles of {middle}"
    return Measure(round(over_cycles[middle], 1), source, middle, is_weighed=True)


def _stated(name: str, measures: Mapping[str, float | str]) -> float | str | None:
    """The study's measure of that name, or one under a heading such as 'Sex' or 'Weight (lb)'."""
    for key, value in sorted(measures.items(), key=lambda item: item[0] != name):
        if name == "mass_kg" and re.findall(r"[a-z]+", key.lower()) == ["mass", "kg"]:
            if isinstance(value, str) or value <= 0:
                raise LabkitError(f"measures.{name} must be a positive number, not {value!r}.")
            return value
        if measure_named(key) == name and (understood := measure_value(key, value)) is not None:
            return understood
    return None


def _recordings(settings: SubjectSettings, files: Files, but: str = "") -> list[Recording]:
    """The standing trial, and then the trials of every movement `but` those of one activity."""
    standing = [settings.static] if settings.static else []
    movements = [table for table in settings.every_movement.values() if table.activity != but]
    return files.expand([*standing, *(each for table in movements for each in table.trials)])


def _readable(recordings: Iterable[Recording], settings: SubjectSettings, files: Files) -> Iterator[Loaded]:
    for recording in recordings:
        with contextlib.suppress(LabkitError):  # the analysis that needs this file says what is wrong with it
            yield files.load(settings.completed(recording), settings.mend)


def _person(settings: SubjectSettings, recordings: Sequence[Recording]) -> Person:
    names = settings.person, settings.both_id, settings.id, re.sub(r"[-_][RL]$", "", settings.id)
    labels = settings.visit, settings.group
    return Person(tuple(filter(None, names)), tuple(each.file for each in recordings), tuple(filter(None, labels)))


def _on_plates(loaded: Loaded, settings: SubjectSettings) -> OnPlates:
    trial = loaded.trial

    def markers_of(segment: str) -> list[str]:
        markers = settings.segments[segment].markers if segment in settings.segments else None
        return [name for name in markers or () if name in trial.markers]

    def paths(names: Sequence[str]) -> Array:
        return np.stack([trial.markers[name] for name in names], axis=1) if names else np.empty((trial.frames, 0, 3))

    ends = [settings.landmarks[role].marker for role in ("heel", "toe") if role in settings.landmarks]
    foot = [name for name in ends if name and name in trial.markers] + markers_of("foot")
    other_foot = [other for name in foot if (other := _on_the_other_side(name, trial))]
    feet = [paths(names) for names in (foot, other_foot) if names]
    return OnPlates(loaded.name, trial.plates, trial.time_s, paths(markers_of("pelvis")), feet)


def _on_the_other_side(marker: str, trial: Trial) -> str | None:
    """'LHEE' for 'RHEE', if the trial has it."""
    for word in _SIDE_WORDS.finditer(marker):
        other = marker[: word.start()] + _OTHER_SIDE[word[0]] + marker[word.end() :]
        if other in trial.markers:
            return other
    return None
