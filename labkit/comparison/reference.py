"""A reference: the mean and SD of each curve in a population."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from labkit import _markup
from labkit._errors import LabkitError, listed
from labkit._files import PathLike, write_atomically
from labkit._types import Array
from labkit.comparison.means import Means, limbs_by_person, names_in, people_in
from labkit.comparison.names import CURVES, spoken
from labkit.movement.cycles import PERCENT, mean_and_sd

PLUG_IN_GAIT = "Plug-in Gait"


@dataclass(frozen=True, eq=False)
class ReferenceCurve:
    """A curve's `mean` and `sd`, each (101,), at 0 to 100 per cent of the cycle. `people` is None if not known."""

    mean: Array
    sd: Array
    people: int | None = None


@dataclass(frozen=True)
class ReferenceValue:
    """A value's `mean` and `sd`. `people` is None if not known."""

    mean: float
    sd: float
    people: int | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reference:
    """What is usual in a population. Get it from `labkit.read_reference`, `group_reference` or `reference_for`.

    Attributes
    ----------
    name : str
        The file's name, or the group's.
    curves : mapping of str to ReferenceCurve
        In labkit's names, units and signs. They hold for either side.
    values : mapping of str to ReferenceValue
        Spatiotemporal parameters and peaks, where the source has them.
    activity, model : str or None
        Such as "walking" and "Plug-in Gait". None if the source does not say.
    notes : sequence of str
        What was left out of it, and why.
    """

    name: str
    curves: Mapping[str, ReferenceCurve]
    values: Mapping[str, ReferenceValue] = field(default_factory=dict)
    activity: str | None = None
    model: str | None = None
    notes: Sequence[str] = ()
    members: Sequence[Means] = ()
    """@private The limbs that it was made from, unless it comes from a file"""
    recordings: Collection[str] = ()
    """@private The keys of its people's recordings"""

    @property
    def people(self) -> int | None:
        """How many people it rests on; None if the source does not say."""
        return max((curve.people for curve in self.curves.values() if curve.people), default=None)

    def without(self, others: Sequence[Means]) -> "Reference":
        """@private The reference without the people whom it is about to be compared with."""
        if not self.members:
            if inside := sorted({each.person for each in others if set(each.recordings) & set(self.recordings)}):
                raise LabkitError(
                    f"{self.name} was made from recordings of {listed(inside)}, and nobody can be part of their own "
                    'reference. Name the group instead, as in reference = { group = "controls" }.'
                )
            return self
        inside = sorted(people_in(self.members) & people_in(others))
        if not inside:
            return self
        rest = [member for member in self.members if member.person not in inside]
        fewer = reference_from(rest, f"{self.name} without {listed(inside)}", self.activity)
        return replace(fewer, notes=self.notes)

    def save(self, path: PathLike) -> Path:
        """Write a CSV file that `labkit.read_reference` reads, and return its path. It names no person."""
        file = Path(path).expanduser()
        if file.suffix.casefold() != ".csv":
            raise LabkitError(f"{file.name}: a reference is saved as CSV. Give it a name that ends in .csv.")
        facts = {"activity": self.activity, "model": self.model, "recordings": " ".join(sorted(self.recordings))}
        comments = "".join(f"# {key}: {value}\n" for key, value in facts.items() if value)
        table = _markup.csv_text(["quantity", "percent", "mean", "sd", "people"], self._rows())
        write_atomically(file, comments + table)
        return file

    def _rows(self) -> Iterator[Sequence[object]]:
        for name, curve in self.curves.items():
            for percent, mean, sd in zip(PERCENT, curve.mean, curve.sd, strict=True):
                yield name, percent, mean, sd, curve.people
        for name, value in self.values.items():
            yield name, None, value.mean, value.sd, value.people

    def _repr_html_(self) -> str:
        lines = [f"{self._title()}: {', '.join(map(spoken, self.curves))}.", *self.notes]
        return str(_markup.block(*map(_markup.paragraph, lines)))

    def __repr__(self) -> str:
        return f"<{self._title()}: {len(self.curves)} curves>"

    def _title(self) -> str:
        return f"Reference {self.name}" + (f" (N = {self.people})" if self.people else "")


def reference_from(members: Sequence[Means], name: str, activity: str | None) -> Reference:
    """The reference of a group's limbs, in which each person counts once.

    A reference is held against one limb, so its SD is that of single limbs: the variance between the people's means,
    plus the mean variance of a person's limbs about their own mean.
    """
    curves, values = {}, {}
    for quantity in names_in(members):
        people = list(limbs_by_person(members, quantity).values())
        if len(people) < 2:
            continue
        own_means = np.array([mean_and_sd(limbs)[0] for limbs in people])
        within = [mean_and_sd((limbs - own) ** 2)[0] for limbs, own in zip(people, own_means, strict=True)]
        mean, between_sd = mean_and_sd(own_means)
        sd = np.sqrt(between_sd**2 + mean_and_sd(np.array(within))[0])
        mean = np.where(np.isfinite(sd), mean, np.nan)
        if quantity in CURVES:
            curves[quantity] = ReferenceCurve(mean, sd, len(people))
        else:
            values[quantity] = ReferenceValue(float(mean[0]), float(sd[0]), len(people))
    if not curves:
        count = len({member.person for member in members if member.quantities.keys() & set(CURVES)})
        raise LabkitError(f"a reference needs the curves of two or more people, and {name} has those of {count}.")
    recordings = {key for member in members for key in member.recordings}
    return Reference(name=name, curves=curves, values=values, activity=activity, members=members, recordings=recordings)
