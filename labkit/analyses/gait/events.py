"""One limb's events in one trial: chosen among the file's, the plates' and the markers', then corrected."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Side
from labkit.movement.events import Footfalls, Stance
from labkit.recordings import Trial
from labkit.settings.movement import Corrections

KINDS = ("foot_strike", "foot_off")
SAME_EVENT_S = 0.25
"""Two events of one kind that are nearer than this are one."""
_TWICE_S = 0.02
_CONTRADICTED_SHARE = 0.2
_USUAL_STRIDE_S = 1.0
_FIRMLY_DOWN_N = 250.0
_NONE_FROM = {
    "file": "the file marks no foot strike or foot off of this side",
    "plates": "no step of this foot is wholly on a force plate",
    "markers": "the foot's markers show no step",
}


@dataclass(frozen=True, order=True)
class GaitEvent:
    time_s: float
    kind: str
    source: str
    """'file', 'plates', 'markers' or 'corrected'"""


Sources = Mapping[str, Sequence[GaitEvent]]


def events_of(stances: Iterable[Stance], source: str) -> list[GaitEvent]:
    events = []
    for stance in stances:
        if stance.has_strike:
            events.append(GaitEvent(float(stance.start_s), "foot_strike", source))
        if stance.has_off:
            events.append(GaitEvent(float(stance.end_s), "foot_off", source))
    return events


def stored_events(trial: Trial, side: Side, from_markers: Sequence[GaitEvent]) -> list[GaitEvent]:
    """The file's own. One without a side is this foot's if its markers show the same event."""
    half_frame, events = 0.5 / trial.rate, list[GaitEvent]()
    for stored in sorted((each for each in trial.events if each.kind in KINDS), key=lambda each: each.time_s):
        event = GaitEvent(float(stored.time_s), stored.kind, "file")
        is_within = trial.time_s[0] - half_frame <= event.time_s <= trial.time_s[-1] + half_frame
        is_own = stored.side == side or (stored.side is None and _is_among(event, from_markers, SAME_EVENT_S / 2))
        if is_within and is_own and not _is_among(event, events[-2:], _TWICE_S):
            events.append(event)
    return events


def contradicted(found: Sources, foot: Footfalls, time_s: Array, vertical_force: Array) -> list[GaitEvent]:
    """The file's events that cannot be this foot's.

    Such an event lies over a fifth of a stride from the markers' event of its kind, although the foot is seen all that
    while. Or it is a strike in the first frame, with the foot already firmly on a plate.
    """
    strides_s = np.diff(foot.strikes_s)
    reach_s = _CONTRADICTED_SHARE * float(np.median(strides_s) if len(strides_s) else _USUAL_STRIDE_S)
    wrong = []
    for event in _apart_from(found["file"], found["markers"], reach_s) if found["markers"] else ():
        first, stop = np.searchsorted(time_s, [event.time_s - reach_s, event.time_s + reach_s])
        if (first > 0 and stop < len(time_s) and np.isfinite(foot.seen[first:stop]).all()) or (
            event.kind == "foot_strike" and event.time_s < time_s[1] and vertical_force[0] > _FIRMLY_DOWN_N
        ):
            wrong.append(event)
    return wrong


def chosen_events(wanted: str, found: Sources, contradicted: Sequence[GaitEvent] = ()) -> list[GaitEvent]:
    """Those of one source. With 'auto', the first source that has any, completed by the others where it must be.

    A file that marks whole cycles is taken at its word, since its author may have left out the bad ones. Only
    those of its events that are `contradicted` are passed over.
    """
    if wanted != "auto":
        if not found[wanted]:
            raise LabkitError(f'{_NONE_FROM[wanted]}. Set events = "auto".')
        return sorted(found[wanted])
    stored = [event for event in found["file"] if event not in contradicted]
    strikes = [event.time_s for event in stored if event.kind == "foot_strike"]
    others = _merged(found["plates"], found["markers"])
    if len(strikes) >= 2:
        offs = [event.time_s for event in stored if event.kind == "foot_off"]
        marked = {0, len(strikes), *np.searchsorted(strikes, offs).tolist()}
        missing = [e for e in others if e.kind == "foot_off" and np.searchsorted(strikes, e.time_s) not in marked]
        replaced = [e for e in others if _is_among(e, contradicted, _USUAL_STRIDE_S / 2)]
        others = sorted({*missing, *replaced})
    return _merged(stored, others)


def completed(events: Sequence[GaitEvent], found: Sources, corrections: Corrections) -> list[GaitEvent]:
    """The events, and beside them any others of the plates and the markers that the user has not removed."""
    return _merged(events, corrected(_merged(found["plates"], found["markers"]), corrections))


def corrected(events: Sequence[GaitEvent], corrections: Corrections) -> list[GaitEvent]:
    kept = list(events)
    for time_s in corrections.remove:
        near = nearest(events, time_s)
        if near in kept and abs(near.time_s - time_s) < SAME_EVENT_S:
            kept.remove(near)
    placed = [GaitEvent(time_s, kind, "corrected") for kind in KINDS for time_s in set(getattr(corrections, kind))]
    return _merged(placed, kept)


def nearest(events: Sequence[GaitEvent], time_s: float) -> GaitEvent | None:
    return min(events, key=lambda event: abs(event.time_s - time_s), default=None)


def unconfirmed(stored: Sequence[GaitEvent], from_markers: Sequence[GaitEvent]) -> list[GaitEvent]:
    """The file's events that the foot's movement does not bear out, in the stretch where that was seen."""
    if not from_markers:
        return []
    seen = [event for event in stored if from_markers[0].time_s <= event.time_s <= from_markers[-1].time_s]
    return _apart_from(seen, from_markers, SAME_EVENT_S / 2)


def _merged(first: Sequence[GaitEvent], second: Sequence[GaitEvent]) -> list[GaitEvent]:
    return sorted([*first, *_apart_from(second, first, SAME_EVENT_S)])


def _apart_from(events: Sequence[GaitEvent], others: Sequence[GaitEvent], within_s: float) -> list[GaitEvent]:
    """The events that have none of their kind nearby among the others."""
    times = {kind: np.array([other.time_s for other in others if other.kind == kind]) for kind in KINDS}
    return [event for event in events if not (np.abs(times[event.kind] - event.time_s) < within_s).any()]


def _is_among(event: GaitEvent, others: Sequence[GaitEvent], within_s: float) -> bool:
    return not _apart_from([event], others, within_s)


def with_event(corrections: Corrections, kind: str, time_s: float) -> Corrections:
    """The corrections after an event is placed. It takes the place of one of its kind that is near."""
    others = [each for each in getattr(corrections, kind) if abs(each - time_s) >= SAME_EVENT_S]
    return corrections.model_copy(update={kind: tuple(sorted([*others, time_s]))})


def without_event(corrections: Corrections, found: Sequence[GaitEvent], time_s: float) -> Corrections:
    """The corrections after the event nearest to a time is removed, whether it was `found` or placed."""
    event = nearest(corrected(found, corrections), time_s)
    if event is None or abs(event.time_s - time_s) >= SAME_EVENT_S:
        raise LabkitError("there is no event here. Click nearer to its line.")
    placed = tuple(each for each in getattr(corrections, event.kind) if each != event.time_s)
    hidden = [round(each.time_s, 3) for each in found if _is_among(each, [event], SAME_EVENT_S)]
    return corrections.model_copy(update={event.kind: placed, "remove": tuple(sorted({*corrections.remove, *hidden}))})
