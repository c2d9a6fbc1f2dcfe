"""The group's mean gait curves."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from labkit._types import Array
from labkit.cohort._cohort import Cohort
from labkit.movement.cycles import mean_and_sd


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
    """The mean gait curves of a group. Walks in calibrated joints are not pooled with those in the landmarks'.

    Parameters
    ----------
    cohort : Cohort
        From `load_cohort`.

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
    visits: dict[tuple[str, str], dict[str, dict[str | None, list[Array]]]] = defaultdict(dict)
    for entry in cohort.entries:
        for name, curve in entry.curves.items():
            joints = entry.values.get("cycles", {}).get("method", "")
            limbs = visits[joints, name].setdefault(entry.person, {})
            limbs.setdefault(entry.side, []).append(np.array(curve, dtype=float))
    curves: dict[str, dict[str, GroupCurve]] = {}
    for (joints, name), people in visits.items():
        means = [_mean([_mean(each) for each in limbs.values()]) for limbs in people.values()]
        mean, sd = mean_and_sd(np.array(means))
        curves.setdefault(joints, {})[name] = GroupCurve(mean, sd, len(people), sum(map(len, people.values())))
    return curves


def _mean(curves: list[Array]) -> Array:
    return mean_and_sd(np.array(curves))[0]
