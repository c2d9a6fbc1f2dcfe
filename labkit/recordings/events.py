"""Instants that a file marks, such as a foot strike."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from labkit._types import Side

GAIT_EVENTS = ("foot_strike", "foot_off")
_SPELLINGS = {
    "foot_strike": r"(foot|heel|toe|forefoot)(strike|contact|down|on)|(initial|first)contact|touchdown|strike"
    r"|hs|fs|ic|hc|td|on",
    "foot_off": r"(foot|toe|take|lift)off|(terminal|final|last)contact|to|fo|tc|off",
}
_SIDES: dict[str, Side] = {"left": "left", "right": "right", "l": "left", "r": "right"}
_PLATE_LABEL = re.compile(r"(left|right|l|r)?(on|off)(left|right|l|r)?")
_SAME_CONTACT_S = 0.25


@dataclass(frozen=True)
class Event:
    """An instant on the clock of `Trial.time_s`.

    `kind` is "foot_strike", "foot_off", or else the file's own label. `side` is "left", "right" or None.
    """

    time_s: float
    kind: str
    side: Side | None = None


def event_of(time_s: float, label: str, context: str = "") -> Event:
    """The event that a file's label and context stand for. Either may hold the side, and either the kind.

    >>> event_of(1.5, "Foot Strike2", "Left")
    Event(time_s=1.5, kind='foot_strike', side='left')
    >>> event_of(2.0, "", "RTO")
    Event(time_s=2.0, kind='foot_off', side='right')
    """
    stated_side = _SIDES.get(_letters(context).removesuffix("foot").removesuffix("side"))
    for text in (label, context):
        kind, side = _kind_and_side(_letters(text))
        side = side or stated_side
        is_about_a_foot = side is not None or len(_letters(text)) > len("off")  # a bare 'On' may be a lamp's
        if kind and is_about_a_foot:
            return Event(time_s, kind, side)
    return Event(time_s, label or context, stated_side)


def events_of(marks: Iterable[tuple[float, str, str]]) -> list[Event]:
    """The events for a file's times, labels and contexts, with each foot contact once.

    Visual3D and others mark a step on a plate twice: as a gait event (RHS, RTO) and as the plate's (RON, ROFF). The
    plate's event then keeps its own label.

    >>> [event.kind for event in events_of([(1.0, "RHS", ""), (1.03, "RON", ""), (2.1, "RON", "")])]
    ['foot_strike', 'RON', 'foot_strike']
    """
    labelled = [(event_of(time_s, label, context), label or context) for time_s, label, context in marks]
    of_gait = [event for event, label in labelled if not _PLATE_LABEL.fullmatch(_letters(label))]
    events = []
    for event, label in labelled:
        if _PLATE_LABEL.fullmatch(_letters(label)) and any(is_same_event(event, other) for other in of_gait):
            event = replace(event, kind=label)
        events.append(event)
    return events


def is_same_event(one: Event, other: Event) -> bool:
    """Whether two events are of one kind and side, and too close to belong to two steps."""
    return (one.kind, one.side) == (other.kind, other.side) and abs(one.time_s - other.time_s) < _SAME_CONTACT_S


def _letters(label: str) -> str:
    """A label without its number, punctuation and capitals, and without the 'e' of BTS's 'eRHS'."""
    return re.sub(r"[\W\d_]", "", re.sub(r"^e(?=[RL][A-Z])", "", label)).casefold()


def _kind_and_side(letters: str) -> tuple[str | None, Side | None]:
    readings: list[tuple[str, Side | None]] = [(letters, None)]
    for word, side in _SIDES.items():
        readings += [(letters.removeprefix(word), side), (letters.removesuffix(word), side)]
    for rest, reading_side in readings:
        for kind, spellings in _SPELLINGS.items():
            if re.fullmatch(spellings, rest):
                return kind, reading_side
    return None, None
