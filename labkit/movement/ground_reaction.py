"""Which force plates a foot is on, and the ground reaction force that they give it."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labkit._types import Array, Indices, Mask
from labkit.movement.contacts import Contact, contacts_of
from labkit.movement.events import Footfalls, Stance
from labkit.movement.inverse_dynamics import GRAVITY_M_S2, Wrench, along
from labkit.poses.lab_axes import direction
from labkit.poses.transforms import unit
from labkit.recordings import Plate
from labkit.recordings.trial import visible

Outcome = Literal["measured", "no_plate", "partly_off", "shared"]

_FORCE_CURVE_HZ = 50.0
_FIRM_N = 60.0
"""Under a smaller load the centre of pressure is mostly noise."""
_TOES_MM = 70.0
_UNDER_THE_FOOT_MM = 70.0
_MOST_ASTRAY = 0.15
_SOLE_HALF_WIDTH_MM = 20.0
_SEAM_MM = 8.0
_SLACK_S = 0.09
"""How far the markers' events may lie from the plates'"""
_UNKNOWN_BEYOND_S = (-0.025, 0.045)
"""Around a stance that is not measured: the errors of its events"""
_LEAST_WEIGHTS = 0.55
"""Over a stance of walking the mean force is about 0.8 body weights."""


@dataclass(frozen=True)
class Step:
    """One stance, and what the plates know of it."""

    stance: Stance
    """If it is measured, with the plates' own times"""
    outcome: Outcome
    plates: tuple[int, ...] = ()
    """Those that the foot touched, counted from 0"""
    reason: str = ""
    """Why it is not measured"""


@dataclass(frozen=True, eq=False)
class FootLoad:
    """The ground reaction force on one foot: zero in swing, and NaN in a stance that is not measured."""

    ground: Wrench
    steps: list[Step]
    force: Array | None = None
    """(frames, 3) in N: the ground reaction force alone, filtered at 50 Hz so that it keeps its impact peak"""


def foot_load(
    plates: Sequence[Plate],
    foot: Footfalls,
    time_s: Array,
    up: str | ArrayLike,
    lowpass_hz: float = 10.0,
    mass_kg: float | None = None,
    *,
    carries_the_body: bool = True,
) -> FootLoad:
    """Find the plates under each stance of a foot, and add up their load where they carry that foot alone and whole.

    A plate is touched if its centre of pressure comes under the foot. The step is *shared* if that plate's load
    outlasts the stance or lies elsewhere. It is *partly off* if the load does not last the stance, or the sole
    reaches over the plates' edge, or, where edges are unknown, the load is far below the weight.

    Parameters
    ----------
    plates : list of Plate
        As in `trial.plates`. What a plate reads while nobody is on it is taken off.
    foot : Footfalls
        From `footfalls`.
    time_s : (frames,)
        The markers' clock, at which the load is wanted.
    up : str or (3,)
        The vertical, such as 'z'.
    lowpass_hz : float
        The markers' cut-off, for the same filter; 0 for none.
    mass_kg : float, optional
    carries_the_body : bool
        Whether a stance carries the whole body, as in walking. In a squat or a jump the two feet share it.

    Returns
    -------
    FootLoad
        With the `ground`'s wrench in each frame, and the `steps`.

    Examples
    --------
    >>> from labkit.fits import foot_load, footfalls
    >>> from labkit.simulate import SimulatedWalk
    >>> trial = SimulatedWalk().record(strides=3)
    >>> left = footfalls(trial.markers["LHEE"], trial.markers["LTOE"], trial.rate, "z")
    >>> [(step.outcome, step.plates) for step in foot_load(trial.plates, left, trial.time_s, "z").steps]
    [('no_plate', ()), ('no_plate', ()), ('measured', (1,)), ('no_plate', ())]
    """
    vertical = direction(up)
    contacts = [contacts_of(plate.zeroed(), number, vertical) for number, plate in enumerate(plates)]
    load = np.where(visible(foot.seen)[:, None] & bool(foot.stances), np.zeros(6), np.nan)
    sharp = load.copy()
    steps = []
    for stance in foot.stances:
        frames = np.arange(*np.searchsorted(time_s, [stance.start_s - 1e-9, stance.end_s + 1e-9]))
        sole = _Sole(time_s[frames], foot.seen[frames], vertical)
        touched = [contact for each in contacts for contact in _during(each, stance) if sole.touches(contact)]
        steps.append(step := _judged(stance, sole, touched, mass_kg if carries_the_body else None))
        around = np.arange(*np.searchsorted(time_s, np.add([stance.start_s, stance.end_s], _UNKNOWN_BEYOND_S)))
        if step.outcome == "measured":
            for contact in touched:
                contact.add_to(load, time_s, lowpass_hz)
                contact.add_to(sharp, time_s, max(lowpass_hz, _FORCE_CURVE_HZ) if lowpass_hz else 0.0)
            around = around[_is_unrecorded(touched, time_s[around])]
        load[around] = sharp[around] = np.nan
    return FootLoad(Wrench(load[:, :3], load[:, 3:]), steps, sharp[:, :3])


def _is_unrecorded(touched: Sequence[Contact], time_s: Array) -> Mask:
    """The times before or after a plate's recording, where that begins or ends with the foot on it."""
    unrecorded = np.zeros(len(time_s), dtype=bool)
    for contact in touched:
        sample_s = contact.time_s[1] - contact.time_s[0]
        if contact.is_cut_at_start:
            unrecorded |= time_s < contact.start_s - sample_s / 2
        if contact.is_cut_at_end:
            unrecorded |= time_s > contact.end_s + sample_s / 2
    return unrecorded


def _during(contacts: list[Contact], stance: Stance) -> list[Contact]:
    first = bisect_right(contacts, stance.start_s, key=lambda contact: contact.end_s)
    return contacts[first : bisect_left(contacts, stance.end_s, key=lambda contact: contact.start_s)]


class _Sole:
    """The foot as seen from above, through one stance."""

    def __init__(self, time_s: Array, markers: Array, up: Array) -> None:
        self.time_s, self.up = time_s, up
        self._heights = markers @ up
        self._heel, self._toe = self._level(markers).swapaxes(0, 1)

    def touches(self, contact: Contact) -> bool:
        return int(self.is_above(contact).sum()) >= 3

    def is_above(self, contact: Contact) -> Mask:
        """Whether the centre of pressure is under the foot, in each frame in which the plate is firmly loaded."""
        firm: Indices = np.flatnonzero(contact.vertical_force(self.time_s) > _FIRM_N)
        heel, toe = self._heel[firm], self._toe[firm]
        from_heel = self._level(contact.centre_of_pressure(self.time_s[firm])) - heel
        forward, length = unit(toe - heel), np.linalg.norm(toe - heel, axis=1) + _TOES_MM
        nearest = np.clip(along(from_heel, forward), 0, length)[:, None] * forward
        return np.asarray(np.linalg.norm(from_heel - nearest, axis=1) < _UNDER_THE_FOOT_MM)

    def is_within(self, outlines: Sequence[Array]) -> bool:
        """Whether the plates with these corners (4, 3) cover the heel and the ball of the foot where it lies flat."""
        flat = self._heights.sum(axis=1).argmin()
        heel, toe = self._heel[flat], self._toe[flat]
        sideways = _SOLE_HALF_WIDTH_MM * np.cross(unit(toe - heel), self.up)
        points = np.array([heel + share * (toe - heel) + sign * sideways for share in (0.2, 0.85) for sign in (-1, 1)])
        covered = np.zeros(len(points), dtype=bool)
        for corners in map(self._level, outlines):
            inward = np.cross(self.up, unit(np.roll(corners, -1, axis=0) - corners))
            inward *= np.sign(inward[0] @ (corners[2] - corners[0]))
            covered |= (along(points[:, None] - corners, inward) > -_SEAM_MM).all(axis=1)
        return bool(covered.all())

    def _level(self, points: Array) -> Array:
        return points - (points @ self.up)[..., None] * self.up


def _judged(stance: Stance, sole: _Sole, touched: list[Contact], mass_kg: float | None) -> Step:
    if not touched:
        return Step(stance, "no_plate", (), "the foot is on no plate")
    numbers = tuple(sorted({contact.number for contact in touched}))
    slack_s = _SLACK_S * max(1.0, min(stance.end_s - stance.start_s, 1.5) / 0.7)  # slow steps have vaguer events
    start_s, end_s = min(contact.start_s for contact in touched), max(contact.end_s for contact in touched)

    too_early = stance.has_strike and start_s < stance.start_s - slack_s
    too_late = stance.has_off and end_s > stance.end_s + slack_s
    if too_early or too_late or any(np.mean(~sole.is_above(contact)) > _MOST_ASTRAY for contact in touched):
        return Step(stance, "shared", numbers, "the other foot is on the same plate")

    force = np.sum([contact.vertical_force(sole.time_s) for contact in touched], axis=0)
    # The slack also holds at a recording's ends, where the markers show too little of a swing to give its event.
    after_strike = sole.time_s > stance.start_s + slack_s
    before_off = sole.time_s < stance.end_s - slack_s
    recorded = ~_is_unrecorded(touched, sole.time_s)
    outlines = [contact.corners for contact in touched if contact.corners is not None]
    has_edges = len(outlines) == len(touched)
    if (force[after_strike & before_off & recorded] <= 0).any():
        return Step(stance, "partly_off", numbers, "the plates carry the foot for only part of the stance")
    if has_edges and not sole.is_within(outlines):
        return Step(stance, "partly_off", numbers, "the foot reaches over the plate's edge")
    weights = force[recorded].mean() / (mass_kg * GRAVITY_M_S2) if mass_kg else np.inf
    if not has_edges and stance.has_strike and stance.has_off and recorded.all() and weights < _LEAST_WEIGHTS:
        reason = f"the plates carry only {weights:.0%} of the weight: the foot is partly off them, or mass_kg is wrong"
        return Step(stance, "partly_off", numbers, reason)

    has_strike = stance.has_strike and not any(contact.is_cut_at_start for contact in touched)
    has_off = stance.has_off and not any(contact.is_cut_at_end for contact in touched)
    timed = Stance(start_s if has_strike else stance.start_s, end_s if has_off else stance.end_s, has_strike, has_off)
    return Step(timed, "measured", numbers)
