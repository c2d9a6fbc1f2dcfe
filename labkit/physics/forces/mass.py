"""A mass that the plates do not bear out."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labkit.movement.contacts import Contact
from labkit.physics.forces.newton import VerticalBalance
from labkit.physics.forces.support import Support, is_within
from labkit.physics.forces.trial import ForceTrial

_MOST_WEIGHTS = {"walking": 1.18, "stairs": 1.2, "running": 1.25, "cut": 1.3, "jump": 1.25, "squat": 1.25}
"""Clean walks come to 0.89 to 1.09 weights, runs to 0.92 to 1.18, and jumps to 0.81 to 0.93."""
_LEAST_WEIGHTS = 0.75
_LEAST_AIDED_WEIGHTS = 0.5
_SLOWEST_UNAIDED_MM_S = 950.0
"""Whoever walks faster than this does not put a quarter of their weight on crutches or a frame."""
_SAME_MASS = 0.1
_OTHER_MASS = 0.15
"""Clothes, shoes and the months since the person was weighed make up less."""
_CONTACTS_WEIGHED = 8


class WrongMass(NamedTuple):
    weighed_kg: float
    trials: tuple[str, ...]
    """Those that it was weighed in"""


class _Weighing(NamedTuple):
    trial: ForceTrial
    mass_kg: float
    is_whole: bool
    """Whether the plates carried all that the feet did"""
    side: str | None = None


def wrong_mass(
    trials: Sequence[ForceTrial], in_standing: Callable[[], float | None] = lambda: None
) -> WrongMass | None:
    """What the plates weigh in a movement's trials, if that is too far from their `mass_kg`.

    A handrail or a crutch can only take weight off the plates, so too little force is judged more leniently. That
    doubt is gone if the standing trial weighs the same. `in_standing` gives its mass, and is called only if need be.
    """
    if not trials or not (mass_kg := trials[0].mass_kg) or trials[0].activity not in _MOST_WEIGHTS:
        return None
    weighings = [each for trial in trials for each in _weighings(trial) if np.isfinite(each.mass_kg)]
    if not weighings:
        return None
    usual_kg = float(np.median([each.mass_kg for each in weighings]))
    names = tuple(dict.fromkeys(each.trial.name for each in weighings))
    standing_kg = in_standing() if abs(usual_kg / mass_kg - 1) > _SAME_MASS else None
    if standing_kg and abs(standing_kg / mass_kg - 1) > _OTHER_MASS and abs(standing_kg / usual_kg - 1) < _SAME_MASS:
        return WrongMass(standing_kg, names)
    if usual_kg > _MOST_WEIGHTS[trials[0].activity] * mass_kg:
        return WrongMass(usual_kg, names)

    whole = [each for each in weighings if each.is_whole]
    if not whole:
        return None
    if all(_is_unaided(trial) for trial in {each.trial for each in whole}):
        least_weights = _LEAST_WEIGHTS
    elif len({each.side for each in whole}) == 2:
        least_weights = _LEAST_AIDED_WEIGHTS
    else:
        return None  # one foot may be spared altogether
    if np.quantile([each.mass_kg for each in whole], 0.8) > least_weights * mass_kg or any(
        map(_carries_the_weight, trials)
    ):
        return None
    names = tuple(dict.fromkeys(each.trial.name for each in whole))
    return WrongMass(float(np.median([each.mass_kg for each in whole])), names)


def _carries_the_weight(trial: ForceTrial) -> bool:
    """Whether any step of a walk, of either foot, peaks as it should. Then the light ones missed the plates in part."""
    peaks_n = [(contact.load[:, :3] @ contact.up).max() for contact in trial.contacts]
    return trial.activity == "walking" and max(peaks_n, default=0.0) > trial.weight_n


def _weighings(trial: ForceTrial) -> list[_Weighing]:
    if trial.set_aside or not trial.plates:
        return []
    if not trial.supports:  # the contacts may be too light only beside a mass that is far too large
        trial = replace(trial, mass_kg=None)
    balance = VerticalBalance(trial)
    if trial.is_gait:
        whole = [each for each in trial.supports if not (each.contact.is_cut_at_start or each.contact.is_cut_at_end)]
        return [_Weighing(trial, balance.mass_kg(each.contact), _is_on_the_plate(each), each.side) for each in whole]
    contacts = trial.contacts[:: len(trial.contacts) // _CONTACTS_WEIGHED + 1]
    return [_Weighing(trial, balance.mass_kg(each), _stands_up_on_two_plates(trial, each)) for each in contacts]


def _is_on_the_plate(support: Support) -> bool:
    corners, middle = support.plate.corners, len(support.heel) // 2
    if corners is None:
        return True
    return is_within(np.array([support.heel[middle], support.toe[middle]]), corners, margin_mm=0.0)


def _stands_up_on_two_plates(trial: ForceTrial, contact: Contact) -> bool:
    """Whether a second plate is loaded with this one, and no chair carries the person for part of the time."""
    time_s = np.linspace(contact.start_s, contact.end_s, 50)
    forces = np.array([each.vertical_force(time_s) for each in trial.contacts])
    total = forces.sum(axis=0)
    is_never_seated = trial.activity == "jump" or np.quantile(total, 0.2) > 0.6 * np.quantile(total, 0.8)
    return bool(np.count_nonzero(forces.mean(axis=1) > total.mean() / 4) >= 2 and is_never_seated)


def _is_unaided(trial: ForceTrial) -> bool:
    if trial.activity not in ("walking", "stairs"):
        return True
    speeds_mm_s = []
    for support in trial.supports:  # in stance, the pelvis passes over the toe at the speed of walking
        from_toe = support.pelvis - support.toe
        speeds_mm_s.append(np.linalg.norm(from_toe[-1] - from_toe[0]) / np.ptp(support.plate.time_s))
    return bool(np.median(speeds_mm_s) > _SLOWEST_UNAIDED_MM_S)
