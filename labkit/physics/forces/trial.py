"""What the checks of forces look at, and what they report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from labkit._errors import listed
from labkit._types import Array, Side
from labkit.movement.contacts import Contact, contacts_as_read
from labkit.movement.events import Footfalls, Stance
from labkit.movement.inverse_dynamics import GRAVITY_M_S2
from labkit.movement.plate_zero import IdleReading, idle_reading, small_offset
from labkit.physics.forces.support import Support, support_of
from labkit.physics.plate_corrections import Correction, corrected, load_direction
from labkit.recordings import Event, Plate

ONE_FOOT_AT_A_TIME = ("walking", "running", "stairs", "cut")
_SAME_TIME_S = 0.12
_USUAL_STANCE_S = 0.7
_LONGEST_CUT_STANCE_S = 1.2
"""Someone who is on a plate for longer at the start or the end of a trial may be standing on it with both feet."""
_STANCES_JUDGED = 8
"""Of each foot on each plate"""
_UNKNOWN_WEIGHT_N = 300.0
_SLOWEST_BELT_MM_S = 100.0
_SHORTEST_TREADMILL_TRIAL_S = 1.5


@dataclass(frozen=True, eq=False)
class ForceTrial:
    """A trial's plates and events, with the feet and the pelvis that they should agree with."""

    name: str
    activity: str
    time_s: Array
    """(frames,)"""
    up: Array
    plates: Sequence[Plate]
    feet: Mapping[Side, Footfalls]
    """One or both, with the stances that their markers show"""
    pelvis: Array | None = None
    """(frames, 3) in mm: its middle, which stands in for the centre of mass"""
    mass_kg: float | None = None
    events: Sequence[Event] = ()
    """The file's own"""
    standing_toe_mm: Mapping[Side, float] = field(default_factory=dict)
    """How far along `up` each toe marker is in the standing trial"""
    has_doubtful_rate: bool = False
    """Whether the file states another analog rate than its samples have"""
    set_aside: frozenset[int] = frozenset()
    """The plates, from 0, with a fault that cannot be corrected. Later checks would only find it again."""

    @property
    def is_gait(self) -> bool:
        return self.activity in ONE_FOOT_AT_A_TIME

    @property
    def weight_n(self) -> float:
        """Without a mass, that of a child."""
        return self.mass_kg * GRAVITY_M_S2 if self.mass_kg else _UNKNOWN_WEIGHT_N

    @cached_property
    def is_on_a_treadmill(self) -> bool:
        """Whether the ground moves under every foot, and the feet get nowhere."""
        seconds = float(np.ptp(self.time_s))
        for foot in self.feet.values():
            belt_mm_s = np.linalg.norm(np.median(foot.ground_velocity, axis=0))
            heel = foot.seen[np.isfinite(foot.seen[:, 0, 0]), 0]
            if belt_mm_s < _SLOWEST_BELT_MM_S or np.ptp(heel, axis=0).max() > belt_mm_s * seconds:
                return False
        return bool(self.feet) and seconds > _SHORTEST_TREADMILL_TRIAL_S

    @cached_property
    def directions(self) -> list[Array]:
        """The direction of each plate's load: `up`, unless the load points down or sideways."""
        own = map(load_direction, self.plates)
        return [self.up if direction @ self.up > 0.7 else direction for direction in own]

    @cached_property
    def idle_readings(self) -> list[IdleReading | None]:
        """What each plate reads with nobody on it."""
        return [idle_reading(plate.zeroed(), up) for plate, up in zip(self.plates, self.directions, strict=True)]

    @cached_property
    def zeroed(self) -> dict[int, Plate]:
        """The plates that are judged, less the small offsets that every analysis takes off."""
        plates = {}
        for number, plate in enumerate(self.plates):
            if number not in self.set_aside:
                offset = small_offset(self.idle_readings[number], self.directions[number])
                plates[number] = offset.taken_off(plate.zeroed()) if offset else plate.zeroed()
        return plates

    @cached_property
    def contacts(self) -> list[Contact]:
        """Those that carry more than a crutch or the edge of a foot does."""
        least_n = (0.5 if self.is_gait else 0.25) * self.weight_n
        found = (contacts_as_read(plate, number, self.directions[number]) for number, plate in self.zeroed.items())
        return [each for own in found for each in own if (each.load[:, :3] @ each.up).max() > least_n]

    @cached_property
    def supports(self) -> list[Support]:
        """The stances that begin and end with a plate's load, wherever that load is."""
        return self.supports_with_delay(0.0)

    def supports_with_delay(self, delay_s: float) -> list[Support]:
        """The `supports`, if the forces lag the markers by `delay_s`."""
        supports = []
        for side, foot in self.feet.items():
            matches = [(stance, self._simultaneous(stance, delay_s)) for stance in foot.stances]
            matches = [match for match in matches if self._can_tell_whose(side, *match)]
            plates = max(len({contacts[0].number for _, contacts in matches}), 1)
            for stance, contacts in matches[:: len(matches) // (_STANCES_JUDGED * plates + 1) + 1]:
                tried = [self._support(side, stance, contact, delay_s) for contact in contacts]
                if found := [support for support in tried if support is not None]:
                    supports.append(min(found, key=lambda support: support.distance_mm))
        return supports

    def _support(self, side: Side, stance: Stance, contact: Contact, delay_s: float) -> Support | None:
        plate = self.zeroed[contact.number]
        return support_of(side, stance, contact, plate, delay_s, self.time_s, self.feet[side], self.pelvis, self.up)

    def _simultaneous(self, stance: Stance, delay_s: float) -> list[Contact]:
        slack_s = _SAME_TIME_S * slowness(stance)
        matches = []
        for contact in self.contacts:
            start_s = max(contact.start_s - delay_s, self.time_s[0])
            end_s = min(contact.end_s - delay_s, self.time_s[-1])
            is_cut = contact.is_cut_at_start or contact.is_cut_at_end or not (stance.has_strike and stance.has_off)
            if self.is_gait and is_cut and end_s - start_s > _LONGEST_CUT_STANCE_S:
                continue
            if abs(start_s - stance.start_s) < slack_s and abs(end_s - stance.end_s) < slack_s:
                matches.append(contact)
        return matches

    def _can_tell_whose(self, side: Side, stance: Stance, contacts: list[Contact]) -> bool:
        """Where both feet may be down together, a lone load may be the other foot's, or that of both."""
        if self.is_gait or len(contacts) != 1:
            return bool(contacts)
        others = [each for other, foot in self.feet.items() if other != side for each in foot.stances]
        return len(self.feet) == 2 and not any(o.start_s < stance.end_s and o.end_s > stance.start_s for o in others)

    def after(self, faults: Sequence["Fault"]) -> "ForceTrial":
        """With this trial's faults corrected, and the plates set aside whose faults have no correction."""
        own = [fault for fault in faults if fault.trial is self]
        if not own:
            return self
        plates, set_aside = list(self.plates), set(self.set_aside)
        for fault in own:
            if not fault.correction:
                set_aside.update(fault.plates)
                continue
            for number in range(len(plates)) if fault.is_of_every_plate else fault.plates:
                plates[number] = corrected(plates[number], **fault.correction)
        return replace(self, plates=plates, set_aside=frozenset(set_aside))


def slowness(stance: Stance) -> float:
    """By how much a stance's events are vaguer than those of a walk at the usual pace: from 1 to about 2."""
    return float(np.clip((stance.end_s - stance.start_s) / _USUAL_STANCE_S, 1.0, 2.2))


@dataclass(frozen=True, eq=False)
class Fault:
    """One cause, in one trial."""

    code: str
    """That of its warning"""
    trial: ForceTrial
    plates: tuple[int, ...]
    """From 0"""
    evidence: str
    """A sentence with the likely cause and what was measured"""
    advice: str
    """What to do about it, besides the correction"""
    title: str = ""
    """Of the button that applies the correction"""
    correction: Correction = field(default_factory=dict)
    is_of_every_plate: bool = False
    """Whether the correction is meant for the plates that nobody stepped on, too"""


def plates_named(numbers: Sequence[int]) -> str:
    """Plates that are counted from 0, as a message names them.

    >>> plates_named([0]), plates_named([0, 2])
    ('plate 1', 'plates 1, 3')
    """
    return ("plate " if len(numbers) == 1 else "plates ") + listed(str(number + 1) for number in numbers)
