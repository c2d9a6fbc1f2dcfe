"""A study's results as a group, in which every person counts once."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labkit._errors import LabkitError, about, listed, suggest
from labkit._files import PathLike
from labkit.cohort._statistics import Regression, Repeatability, regression, repeatability
from labkit.cohort.summary import Entry, read_summary


@dataclass(frozen=True)
class Spread:
    """Over people, each of whom counts once, with the mean of their limbs."""

    mean: float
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
    """One quantity, found by one method, in all subjects that have it. Get it from `Cohort.sample`."""

    def __init__(self, quantity: str, method: str, entries: Sequence[Entry]) -> None:
        self.quantity, self.method = quantity, method
        self.entries = entries
        """@private"""

    @property
    def values(self) -> dict[str, float]:
        """By id."""
        return {entry.id: entry.values[self.quantity]["value"] for entry in self.entries}

    @property
    def data_only(self) -> "Sample | None":
        """If a prior had a part in the values, the same sample without it."""
        stem, _, unit = self.quantity.rpartition("_")
        name = f"{stem}_data_only_{unit}"
        entries = [entry for entry in self.entries if _has(entry, name)]
        return Sample(name, self.method, entries) if entries else None

    @property
    def spread(self) -> Spread:
        means = [_mean_of_limbs(limbs) for limbs in _by_person(self.entries, self.values).values()]
        verdicts = [entry.values[self.quantity].get("verdict") for entry in self.entries]
        sd = float(np.std(means, ddof=1)) if len(means) > 1 else math.nan
        flagged = sum(bool(entry.flags) for entry in self.entries)
        return Spread(
            float(np.mean(means)), sd, len(means), verdicts.count("undetermined"), len(self._limbs()), flagged
        )

    def repeatability(self) -> Repeatability:
        """Over visits with the same person and side."""
        with about(self.quantity):
            return repeatability(self._limbs())

    def regression(self, measure: str) -> Regression:
        """On one of the subjects' `measures`. Subjects without a number for it are left out."""
        known = dict.fromkeys(name for entry in self.entries for name in entry.measures)
        if measure not in known:
            raise LabkitError(f"no subject has the measure '{measure}'. {suggest(measure, known)}")
        measured = [entry for entry in self.entries if isinstance(entry.measures.get(measure), float | int)]
        x, y = (
            [_mean_of_limbs(limbs) for limbs in _by_person(measured, values).values()]
            for values in ({entry.id: entry.measures[measure] for entry in measured}, self.values)
        )
        with about(f"{self.quantity} on {measure}"):
            return regression(x, y)

    def _limbs(self) -> list[list[float]]:
        return [visits for limbs in _by_person(self.entries, self.values).values() for visits in limbs.values()]

    def __repr__(self) -> str:
        return f"<Sample {self.quantity}{f' by {self.method}' * bool(self.method)}: {self.spread}>"


class Cohort:
    """The current results of a study. Get it from `load_cohort`.

    A workspace's simulated examples are left out as soon as any other subject has a result. A left and a right leg
    that share their standing trial are one person, unless the study names theirs.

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
        self.entries = entries = _with_legs_paired([entry for entry in entries if entry.id not in self._examples])
        """@private"""
        self._samples: dict[str, dict[str, dict[str, list[Entry]]]] = {}
        for entry in entries:
            for quantity, estimate in entry.values.items():
                if _has(entry, quantity):
                    methods = self._samples.setdefault(entry.analysis, {}).setdefault(quantity, {})
                    methods.setdefault(estimate.get("method", ""), []).append(entry)

    @property
    def analyses(self) -> list[str]:
        return list(self._samples)

    @property
    def measures(self) -> list[str]:
        """Those that are a number for some subject."""
        pairs = (pair for entry in self.entries for pair in entry.measures.items())
        return list(dict.fromkeys(name for name, value in pairs if not isinstance(value, str)))

    @property
    def flagged(self) -> dict[tuple[str, str], list[str]]:
        """By id and analysis, why to look at a result: its status, its warning codes, or mostly 'undetermined'."""
        return {(entry.id, entry.analysis): entry.flags for entry in self.entries if entry.flags}

    def without(self, ids: Iterable[str] = (), *, flagged: bool = False) -> "Cohort":
        """The cohort without some subjects, and if asked without every flagged result."""
        names, known = (
            [ids] if isinstance(ids, str) else list(ids),
            {entry.id for entry in self.entries} | {*self._examples},
        )
        if unknown := [name for name in names if name not in known]:
            raise LabkitError(f"there is no subject '{unknown[0]}'. {suggest(str(unknown[0]), sorted(known))}")
        fewer = Cohort([entry for entry in self.entries if entry.id not in names and not (flagged and entry.flags)])
        fewer._examples = self._examples
        return fewer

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
        entries = [entry for entry in self.entries if entry.analysis == analysis]
        return [name for name in every if any("low" in entry.values.get(name, ()) for entry in entries)] or every

    def __repr__(self) -> str:
        people = {entry.person for entry in self.entries if entry.values}
        return f"<Cohort of {len(people)} people: {listed(self.analyses) or 'no results'}>"


def load_cohort(out: PathLike) -> Cohort:
    """The results in a folder as `labkit run` last left them."""
    return Cohort(read_summary(out))


def _with_legs_paired(entries: Sequence[Entry]) -> list[Entry]:
    """Give two legs that stand in one file, and have no person but their own ids, the person of the first."""
    legs: dict[str, dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        if entry.standing and entry.person == entry.id:
            legs[entry.standing][entry.id] = entry
    person = {}
    for first, *others in (list(sharing.values()) for sharing in legs.values()):
        if len(others) == 1 and {first.side, others[0].side} == {"left", "right"}:
            person[others[0].person] = first.person
    return [replace(entry, person=person[entry.person]) if entry.person in person else entry for entry in entries]


def _has(entry: Entry, quantity: str) -> bool:
    return entry.values.get(quantity, {}).get("value") is not None


def _by_person(entries: Sequence[Entry], values: Mapping[str, Any]) -> dict[str, dict[str | None, list[float]]]:
    """The values at each visit, by person and side."""
    people: dict[str, dict[str | None, list[float]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        people[entry.person][entry.side].append(values[entry.id])
    return people


def _mean_of_limbs(limbs: Mapping[str | None, list[float]]) -> float:
    return float(np.mean([np.mean(visits) for visits in limbs.values()]))
