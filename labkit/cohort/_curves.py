"""A study's mean curves: those of a group, and the table of everybody's."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labkit import _markup
from labkit._types import Array
from labkit.cohort._cohort import Cohort
from labkit.cohort.summary import Entry, write_table
from labkit.comparison.means import Means, by_person, curves_in_doubt, limbs_by_person, names_in
from labkit.comparison.names import CURVES
from labkit.movement.cycles import mean_and_sd

_HEADINGS = (
    *("id", "person", "visit", "group", "movement", "activity", "side", "joints"),
    *("quantity", "percent", "value", "failed_check"),
)


@dataclass(frozen=True, eq=False)
class GroupCurve:
    """One angle, moment or power over people, each of whom counts once, with the mean of their limbs.

    Attributes
    ----------
    mean, sd : (101,)
        At 0 to 100 per cent of the cycle. The SD is NaN for one person.
    people, limbs : int
    """

    mean: Array
    sd: Array
    people: int
    limbs: int


def group_curves(cohort: Cohort) -> dict[str, dict[str, GroupCurve]]:
    """The mean curves of a group in one movement, without those that a failed check affects.

    Curves in calibrated joints are not pooled with those in landmark-based joints.

    Parameters
    ----------
    cohort : Cohort
        From `load_cohort`. `cohort.only(movement=...)` chooses the movement.

    Returns
    -------
    dict
        By the kind of joints, 'calibrated' or 'landmarks', then by a curve's name, such as 'knee_flexion_deg'.
        Moments and powers are for each kilogram.

    Examples
    --------
    >>> from labkit.cohort import Cohort, group_curves
    >>> group_curves(Cohort([]))
    {}
    """
    curves: dict[str, dict[str, GroupCurve]] = {}
    members = [means_in(entry) for entry in cohort.entries_of("gait")]
    for joints in dict.fromkeys(member.joints for member in members):
        own = [member for member in members if member.joints == joints]
        for name in [name for name in names_in(own) if name in CURVES]:
            mean, sd = mean_and_sd(np.array(list(by_person(own, name).values())))
            limbs = [len(each) for each in limbs_by_person(own, name).values()]
            curves.setdefault(joints, {})[name] = GroupCurve(mean, sd, len(limbs), sum(limbs))
    return curves


def means_in(entry: Entry) -> Means:
    return Means.of(entry.person, entry.side, entry.values, entry.curves, joints=entry.joints)


def write_curves(out: Path, entries: Sequence[Entry]) -> None:
    """@private Write `curves.csv`: a row for each limb, movement, curve and per cent. With none, remove it."""
    rows = (row for entry in Cohort(entries).entries for row in _rows(entry))
    if any(entry.curves for entry in entries):
        write_table(out / "curves.csv", _markup.csv_text(_HEADINGS, rows))
    else:
        with contextlib.suppress(OSError):
            (out / "curves.csv").unlink()


def _rows(entry: Entry) -> Iterator[Sequence[object]]:
    who = entry.id, entry.person, entry.visit, entry.group, entry.movement, entry.activity, entry.side, entry.joints
    doubted = curves_in_doubt(entry.values, entry.curves)
    for name, curve in entry.curves.items():
        for percent, value in enumerate(curve):
            yield *who, name, percent, value, int(name in doubted)
