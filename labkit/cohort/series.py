"""A study's groups, visits and conditions, set apart so that they can be shown side by side and compared."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from labkit._errors import LabkitError
from labkit.cohort._cohort import Cohort
from labkit.cohort._curves import means_in
from labkit.cohort.summary import Entry
from labkit.comparison import Comparison, Group, compare_operands
from labkit.comparison.names import JOINTS

_FACTORS = ("group", "visit", "movement")
_BASELINE = re.compile(r"controls?|healthy|typical|pre|before|baseline", re.IGNORECASE)

Levels = tuple[str | None, ...]


@dataclass(frozen=True, eq=False)
class Series:
    """The results of one group at one visit in one movement. Different kinds of joints are never in one series."""

    levels: Levels
    """Its group, visit and movement"""
    joints: str
    name: str
    """What sets it apart from the others"""
    cohort: Cohort

    @property
    def people(self) -> int:
        return len({entry.person for entry in self.cohort.entries})

    @property
    def activity(self) -> str | None:
        return self.cohort.entries[0].activity

    @property
    def title(self) -> str:
        return f"{self.name} (N = {self.people})"


def series_of(cohort: Cohort, analysis: str, activity: str | None = None) -> list[Series]:
    """The series of an analysis, or of the movements of one activity, in the study's order."""
    entries = [e for e in cohort.entries if e.values and (e.analysis, e.activity) == (analysis, activity)]
    names_visits = _visits_are_shared(entries)
    # What needs both legs goes with the visit's limbs.
    joints_of = {(entry.visit_id, entry.movement): entry.joints for entry in entries if entry.side}
    parts: dict[tuple[Levels, str], list[Entry]] = {}
    for entry in entries:
        levels: Levels = entry.group, entry.visit if names_visits else None, entry.movement
        joints = entry.joints if entry.side else joints_of.get((entry.visit_id, entry.movement), "")
        parts.setdefault((levels, joints), []).append(entry)

    varying = [at for at in range(len(_FACTORS)) if len({levels[at] for levels, _ in parts}) > 1]
    if not varying:
        return []
    is_mixed = len({joints for _, joints in parts}) > 1
    series = []
    for (levels, joints), own in parts.items():
        words = [levels[at] or f"no {_FACTORS[at]}" for at in varying]
        if is_mixed:
            words.append(JOINTS.get(joints, joints))
        series.append(Series(levels, joints, ", ".join(words), cohort.part(own)))
    return series


def _visits_are_shared(entries: Sequence[Entry]) -> bool:
    """Names such as dates, which no two people share, are no level of the study."""
    pairs = {(entry.visit, entry.person) for entry in entries if entry.visit}
    return len({person for _, person in pairs}) == 1 or len({visit for visit, _ in pairs}) < len(pairs)


def contrasts(series: Sequence[Series]) -> Iterator[Comparison]:
    """Each series against its baseline in the group, in the visit and in the movement, with the other two the same.

    The baseline is the first in the study, unless one has a name such as 'controls' or 'pre'.
    """
    comparable = [each for each in series if each.people > 1]
    for factor in range(len(_FACTORS)):
        families: dict[Levels, list[Series]] = {}
        for each in comparable:
            families.setdefault(each.levels[:factor] + each.levels[factor + 1 :], []).append(each)
        for family in families.values():
            levels = [each.levels[factor] for each in family]
            base = next((level for level in levels if _BASELINE.fullmatch(level or "")), levels[0])
            baselines = [each for each in family if each.levels[factor] == base]
            for each in [each for each in family if each not in baselines]:
                baseline = next((other for other in baselines if other.joints == each.joints), baselines[0])
                with contextlib.suppress(LabkitError):  # they have no curve in common
                    yield compare_operands(_as_group(each), _as_group(baseline))


def _as_group(series: Series) -> Group:
    return Group(series.name, str(series.activity), [means_in(entry) for entry in series.cohort.entries])
