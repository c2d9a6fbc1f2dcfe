"""A study's results as a group, in which every person counts once."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from labkit._errors import LabkitError, about, listed, suggest
from labkit._files import PathLike
from labkit.cohort._statistics import Regression, Repeatability, regression, repeatability
from labkit.cohort.summary import Entry, read_summary
from labkit.comparison.means import counts
from labkit.quality.labels import IN_DOUBT, SOURCES


@dataclass(frozen=True)
class Spread:
    """Over people, each of whom counts once, with the mean of their limbs."""

    mean: float
    """NaN if every value is left out"""
    sd: float
    """NaN for one person"""
    people: int
    undetermined: int
    """How many of the results that went in have that verdict"""
    limbs: int = 0
    """Of those people"""
    flagged: int = 0
    """How many of the results that went in are flagged"""


class Sample:
    """One quantity, found by one method, in all subjects that have it. Get it from `Cohort.sample`.

    Its statistics leave out a value that is only the population's mean, or that a failed check affects.
    """

    def __init__(self, quantity: str, method: str, entries: Sequence[Entry]) -> None:
        self.quantity = quantity
        self.method = method
        # A value that the limbs have is not counted again as one of both legs.
        with_limbs = {entry.visit_id for entry in entries if entry.side and entry.visit_id}
        self._every_entry = [entry for entry in entries if entry.side or entry.visit_id not in with_limbs]
        self.entries = [entry for entry in self._every_entry if counts(entry.values[quantity])]
        """@private Those that enter the statistics"""

    @property
    def values(self) -> dict[str, float]:
        """By id, with those that are `left_out`."""
        return {entry.id: entry.values[self.quantity]["value"] for entry in self._every_entry}

    @property
    def left_out(self) -> dict[str, str]:
        """By id, why a value stays out of the statistics: 'population mean' or 'affected by a failed check'."""
        estimates = {entry.id: entry.values[self.quantity] for entry in self._every_entry}
        return {
            name: IN_DOUBT if estimate.get("failed_checks") else SOURCES["population"]
            for name, estimate in estimates.items()
            if not counts(estimate)
        }

    @property
    def data_only(self) -> "Sample | None":
        """If a prior had a part in the values, the same sample without it."""
        stem, _, unit = self.quantity.rpartition("_")
        name = f"{stem}_data_only_{unit}"
        entries = [entry for entry in self._every_entry if _has(entry, name)]
        return Sample(name, self.method, entries) if entries else None

    @cached_property
    def spread(self) -> Spread:
        means = _means_of_people(self.entries, self.values)
        verdicts = [entry.values[self.quantity].get("verdict") for entry in self.entries]
        return Spread(
            mean=float(np.mean(means)) if means else math.nan,
            sd=float(np.std(means, ddof=1)) if len(means) > 1 else math.nan,
            people=len(means),
            undetermined=verdicts.count("undetermined"),
            limbs=len(self._limbs()),
            flagged=sum(bool(entry.flags) for entry in self.entries),
        )

    def repeatability(self) -> Repeatability:
        """Over visits with the same person and side. Conditions that share a standing trial count as one visit."""
        with about(self.quantity):
            return repeatability(self._limbs())

    def regression(self, measure: str) -> Regression:
        """On one of the subjects' `measures`. Subjects without a number for it are left out."""
        known = dict.fromkeys(name for entry in self._every_entry for name in entry.measures)
        if measure not in known:
            raise LabkitError(f"no subject has the measure '{measure}'. {suggest(measure, known)}")
        measured = [entry for entry in self.entries if isinstance(entry.measures.get(measure), float | int)]
        x = _means_of_people(measured, {entry.id: entry.measures[measure] for entry in measured})
        y = _means_of_people(measured, self.values)
        with about(f"{self.quantity} on {measure}"):
            if self.left_out and len(y) < 3:
                reasons = " or ".join(dict.fromkeys(self.left_out.values()))
                raise LabkitError(f"too few values are left, because {len(self.left_out)} are marked as {reasons}.")
            return regression(x, y)

    def _limbs(self) -> list[list[float]]:
        return [visits for limbs in _by_person(self.entries, self.values) for visits in limbs]

    def __repr__(self) -> str:
        by_method = f" by {self.method}" if self.method else ""
        return f"<Sample {self.quantity}{by_method}: {self.spread}>"


class Cohort:
    """The current results of a study. Get it from `load_cohort`.

    A workspace's simulated examples are left out as soon as any other subject has a result. Different movements are
    never pooled: the analysis "gait" stands for one `movement`, and `only` chooses another.

    Examples
    --------
    >>> def hip(name, side, up):
    ...     return Entry(name, name, side, "functional", "ok", values={"hip_up_mm": {"value": up}}, standing=name[0])
    >>> cohort = Cohort([hip("A-R", "right", -80), hip("A-L", "left", -84), hip("B-R", "right", -90)])
    >>> spread = cohort.sample("functional", "hip_up_mm").spread
    >>> spread.mean, spread.people, spread.limbs
    (-86.0, 2, 3)
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        is_real = any(entry.values and not entry.example for entry in entries)
        self._examples = sorted({entry.id for entry in entries if is_real and entry.example})
        kept = [entry.completed() for entry in entries if entry.id not in self._examples]
        self.entries = _with_movements_apart(_with_people_named(kept))
        """@private"""
        self._samples: dict[str, dict[str, dict[str, list[Entry]]]] = {}
        for analysis in dict.fromkeys(entry.analysis for entry in self.entries):
            for entry in self.entries_of(analysis):
                for quantity, estimate in entry.values.items():
                    if _has(entry, quantity):
                        methods = self._samples.setdefault(analysis, {}).setdefault(quantity, {})
                        methods.setdefault(estimate.get("method", ""), []).append(entry)

    @property
    def analyses(self) -> list[str]:
        return list(self._samples)

    @property
    def movements(self) -> list[str]:
        """The names of the movements that have results."""
        return self._names("movement")

    @property
    def groups(self) -> list[str]:
        """The values of the `group` key."""
        return self._names("group")

    @property
    def visits(self) -> list[str]:
        """The values of the `visit` key."""
        return self._names("visit")

    @property
    def movement(self) -> str | None:
        """The movement that "gait" stands for: the one of that name, or else the first walk, or else the first."""
        walks = [entry.movement for entry in self.entries if entry.values and entry.activity == "walking"]
        return "gait" if "gait" in walks else next(iter([*walks, *self.movements]), None)

    @property
    def measures(self) -> list[str]:
        """Those that are a number for some subject."""
        pairs = (pair for entry in self.entries for pair in entry.measures.items())
        return list(dict.fromkeys(name for name, value in pairs if not isinstance(value, str)))

    @property
    def flagged(self) -> dict[tuple[str, str], list[str]]:
        """By id and analysis or movement, why to look at a result: its status, warnings, or mostly 'undetermined'."""
        return {(entry.id, entry.movement or entry.analysis): entry.flags for entry in self.entries if entry.flags}

    def only(self, *, movement: str | None = None, group: str | None = None, visit: str | None = None) -> "Cohort":
        """The part of the cohort with one movement, in one group, or at one visit. Other analyses have no movement."""
        entries = self.entries
        for key, name in {"movement": movement, "group": group, "visit": visit}.items():
            if name is not None:
                if name not in (known := self._names(key)):
                    raise LabkitError(f"there are no results of the {key} '{name}'. {suggest(str(name), known)}")
                entries = [entry for entry in entries if getattr(entry, key) == name]
        return self.part(entries)

    def without(self, ids: Iterable[str] = (), *, flagged: bool = False) -> "Cohort":
        """The cohort without some limbs or visits, and if asked without every flagged result."""
        names = [ids] if isinstance(ids, str) else list(ids)
        known = {name for entry in self.entries for name in (entry.id, entry.visit_id) if name} | {*self._examples}
        if unknown := [name for name in names if name not in known]:
            raise LabkitError(f"there is no subject '{unknown[0]}'. {suggest(str(unknown[0]), sorted(known))}")
        limbs = {entry.id for entry in self.entries if entry.side}
        visits = set(names) - limbs
        dropped = [entry for entry in self.entries if entry.id in names or entry.visit_id in visits]
        dropped += [entry for entry in self.entries if flagged and entry.flags]
        # What needs both legs goes with either of them.
        broken = {(entry.visit_id, entry.movement) for entry in dropped if entry.visit_id and entry.movement}
        dropped += [entry for entry in self.entries if not entry.side and (entry.visit_id, entry.movement) in broken]
        gone = set(map(id, dropped))
        return self.part([entry for entry in self.entries if id(entry) not in gone])

    def part(self, entries: Sequence[Entry]) -> "Cohort":
        """@private Some of its own entries, as a cohort."""
        fewer = Cohort(entries)
        fewer._examples = self._examples
        return fewer

    def entries_of(self, analysis: str) -> list[Entry]:
        """@private Of "gait", only those of the one `movement`."""
        movement = self.movement if analysis == "gait" else None
        return [entry for entry in self.entries if (entry.analysis, entry.movement) == (analysis, movement)]

    def _names(self, key: str) -> list[str]:
        return list(dict.fromkeys(name for entry in self.entries if entry.values and (name := getattr(entry, key))))

    def quantities(self, analysis: str) -> list[str]:
        if analysis not in self._samples:
            raise LabkitError(f"there are no results of '{analysis}'. {suggest(analysis, self._samples)}")
        return list(self._samples[analysis])

    def methods(self, analysis: str, quantity: str) -> list[str]:
        """The models or methods that gave a quantity. Their values are never pooled."""
        if quantity not in (known := self.quantities(analysis)):
            raise LabkitError(f"{analysis} has no quantity '{quantity}'. {suggest(quantity, known)}")
        return list(self._samples[analysis][quantity])

    def sample(self, analysis: str, quantity: str, method: str | None = None) -> Sample:
        """One quantity over the subjects. `method` is needed if the study used several."""
        methods = self.methods(analysis, quantity)
        if method is None and len(methods) > 1:
            raise LabkitError(f"{quantity} was found by several methods. Give one as method: {listed(methods)}.")
        if method is not None and method not in methods:
            raise LabkitError(f"{quantity} was not found by '{method}'. {suggest(method, methods)}")
        method = methods[0] if method is None else method
        return Sample(quantity, method, self._samples[analysis][quantity][method])

    def _every_sample(self, analysis: str, quantity: str) -> list[Sample]:
        methods = self._samples.get(analysis, {}).get(quantity, {})
        return [Sample(quantity, method, entries) for method, entries in methods.items()]

    def estimated(self, analysis: str) -> list[str]:
        """@private The quantities that a reader wants first: those with intervals, or else all."""
        every = [name for name in self.quantities(analysis) if "_data_only_" not in name]
        entries = self.entries_of(analysis)
        return [name for name in every if any("low" in entry.values.get(name, ()) for entry in entries)] or every

    def __repr__(self) -> str:
        people = {entry.person for entry in self.entries if entry.values}
        return f"<Cohort of {len(people)} people: {listed(self.analyses) or 'no results'}>"


def load_cohort(out: PathLike) -> Cohort:
    """The results in a folder as `labkit run` last left them."""
    return Cohort(read_summary(out))


def _with_people_named(entries: Sequence[Entry]) -> list[Entry]:
    """Give each entry the person of its visit.

    The summaries of earlier releases hold no visits. There, limbs that share a standing trial and have no person but
    their own ids take the person of the first.
    """
    first_person: dict[str | None, str] = {}
    renamed = {}
    for entry in entries:
        if entry.visit_person is None and entry.person == entry.id:
            renamed[entry.person] = first_person.setdefault(entry.placement, entry.person)
    people = [entry.visit_person or renamed.get(entry.person, entry.person) for entry in entries]
    return [replace(entry, person=person, visit_person=person) for entry, person in zip(entries, people, strict=True)]


def _with_movements_apart(entries: Sequence[Entry]) -> list[Entry]:
    """Where one name stands for several activities, add the activity to it."""
    activities = Counter(name for name, _ in {(entry.movement, entry.activity) for entry in entries})
    return [
        replace(entry, movement=f"{entry.movement} ({entry.activity})") if activities[entry.movement] > 1 else entry
        for entry in entries
    ]


def _has(entry: Entry, quantity: str) -> bool:
    return entry.values.get(quantity, {}).get("value") is not None


def _by_person(entries: Sequence[Entry], values: Mapping[str, Any]) -> list[list[list[float]]]:
    """For each person and each of their limbs, the value at each visit. A visit's conditions are averaged."""
    people: dict[str, dict[str | None, dict[str | None, list[float]]]] = {}
    for entry in entries:
        visits = people.setdefault(entry.person, {}).setdefault(entry.side, {})
        visits.setdefault(entry.placement, []).append(values[entry.id])
    return [
        [[float(np.mean(conditions)) for conditions in visits.values()] for visits in limbs.values()]
        for limbs in people.values()
    ]


def _means_of_people(entries: Sequence[Entry], values: Mapping[str, Any]) -> list[float]:
    return [float(np.mean([np.mean(visits) for visits in limbs])) for limbs in _by_person(entries, values)]
