"""A file's foot strikes and foot offs, against those of the markers and the plates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labkit._errors import listed
from labkit._types import Array, Mask, Side
from labkit.physics.forces.trial import ForceTrial, slowness
from labkit.recordings import Event
from labkit.recordings.trial import visible

_KINDS = ("foot_strike", "foot_off")
_SAME_EVENT_S = 0.1
_MOST_FROM_THE_PLATES_S = 0.025
"""Events that were placed by eye are good to a frame or two. A slow foot touches down well before it takes load."""
_MOST_FROM_THE_MARKERS_S = {"walking": 0.06, "stairs": 0.08, "running": 0.09}
_AT_AN_END_S = 0.1
"""This near to a gap or an end of the trial, the markers may miss an event."""
_MOSTLY = 0.75
_OTHER_SIDE: dict[Side, Side] = {"left": "right", "right": "left"}


class WrongEvents(NamedTuple):
    evidence: str
    shift_s: float | None
    """What to add to the events' times; None if no shift would cure them"""


class _Lags(NamedTuple):
    """Of the file's events behind the nearest of their kind and side, in seconds."""

    time_s: Array
    """Of the events themselves"""
    markers: Array
    is_strike: Mask
    plates: Array
    """Only of the strikes that a plate shows"""


def wrong_events(trial: ForceTrial) -> WrongEvents | None:
    """What is wrong with a trial's stored events as a whole. A single stray one is not judged here."""
    stored = [event for event in trial.events if event.kind in _KINDS and event.side in trial.feet]
    stances = [stance for foot in trial.feet.values() for stance in foot.stances]
    if trial.activity not in _MOST_FROM_THE_MARKERS_S or not _count_inside(trial, stored) or not stances:
        return None
    slow = float(np.median([slowness(stance) for stance in stances]))
    lags = _lags(trial, stored)
    agreeing = np.abs(lags.markers) < _SAME_EVENT_S * slow

    steady = _steady_lag(trial, lags, slow)
    if steady is None and len(agreeing) >= 2 and agreeing.mean() > 0.6:
        return None

    def cures(events: Sequence[Event]) -> bool:
        now = np.abs(_lags(trial, events).markers) < _SAME_EVENT_S * slow
        return bool(now.sum() >= 2 and now.mean() >= _MOSTLY)

    start_s = round(float(trial.time_s[0]), 4)
    for shift_s, origin in ((start_s, "count from there"), (-start_s, "hold that time twice")):
        shifted = _shifted(stored, shift_s)
        # Any shift by about a stride makes events agree, but only the true one brings more of them into the trial.
        gained = _count_inside(trial, shifted) - _count_inside(trial, stored)
        is_likely = gained > 0 if steady else gained >= 0 and not agreeing.any()
        if shift_s and is_likely and cures(shifted):
            evidence = (
                f"The file's events disagree with the feet, and agree once they are moved by {shift_s:g} s. "
                f"The trial begins at {start_s:g} s, and they seem to {origin}."
            )
            return WrongEvents(evidence, shift_s)

    if steady:
        lag_s, witness = steady
        when = f"{abs(1000 * lag_s):.0f} ms {'later' if lag_s > 0 else 'earlier'}"
        return WrongEvents(f"The file's events disagree with {witness}: they are {when}.", round(-lag_s, 3))

    if (~agreeing).sum() < 2:
        return None
    times = listed(f"{time_s:.2f}" for time_s in np.sort(lags.time_s[~agreeing]))
    counted = f"The file's events at {times} s disagree with the feet"
    exchanged = [replace(event, side=_OTHER_SIDE[event.side]) for event in trial.events if event.side]
    hint = ", and would agree with left and right exchanged" if cures(exchanged) else ""
    return WrongEvents(f"{counted}{hint}.", None)


def _steady_lag(trial: ForceTrial, lags: _Lags, slow: float) -> tuple[float, str] | None:
    """A lag that strikes and offs share, and what shows it."""
    if len(lags.markers) < 2 or np.quantile(np.abs(lags.markers - np.median(lags.markers)), _MOSTLY) > _SAME_EVENT_S:
        return None
    if np.abs(np.median(lags.markers)) > 2.5 * _SAME_EVENT_S:  # as near to the other foot's
        return None
    strikes = float(np.median(lags.markers[lags.is_strike])) if lags.is_strike.any() else np.nan
    offs = float(np.median(lags.markers[~lags.is_strike])) if not lags.is_strike.all() else strikes
    if len(lags.plates):
        lag_s = float(np.median(lags.plates))
        is_borne_out = np.sign(lag_s) * strikes > _MOST_FROM_THE_PLATES_S / 2 or trial.activity == "running"
        return (lag_s, "the plates") if abs(lag_s) > _MOST_FROM_THE_PLATES_S * slow**2 and is_borne_out else None
    limit_s = _MOST_FROM_THE_MARKERS_S[trial.activity] * slow
    return (strikes, "the markers") if abs(strikes) > limit_s and np.sign(strikes) * offs > limit_s / 3 else None


def _count_inside(trial: ForceTrial, events: Sequence[Event]) -> int:
    return sum(trial.time_s[0] <= event.time_s <= trial.time_s[-1] for event in events)


def _shifted(events: Sequence[Event], shift_s: float) -> list[Event]:
    return [replace(event, time_s=event.time_s + shift_s) for event in events]


def _lags(trial: ForceTrial, events: Sequence[Event]) -> _Lags:
    """Of those events around which the foot is seen."""
    times_s, markers, is_strike, plates = [], [], [], []
    for side, foot in trial.feet.items():
        seen = visible(foot.seen)
        own_s = {"foot_strike": foot.strikes_s, "foot_off": foot.offs_s}
        loads_s = {
            support.stance.start_s: support.contact.start_s
            for support in trial.supports
            if support.side == side and support.has_heel_on_the_plate and not support.contact.is_cut_at_start
        }
        for event in events:
            first, stop = np.searchsorted(trial.time_s, [event.time_s - _AT_AN_END_S, event.time_s + _AT_AN_END_S])
            is_seen = first > 0 and stop < len(seen) and seen[first:stop].all()
            if event.side != side or not is_seen or not len(own_s.get(event.kind, ())):
                continue
            nearest_s = own_s[event.kind][np.abs(own_s[event.kind] - event.time_s).argmin()]
            times_s.append(event.time_s)
            markers.append(event.time_s - nearest_s)
            is_strike.append(event.kind == "foot_strike")
            if is_strike[-1] and nearest_s in loads_s and abs(markers[-1]) < 3 * _SAME_EVENT_S:
                plates.append(event.time_s - loads_s[nearest_s])
    return _Lags(np.array(times_s), np.array(markers), np.array(is_strike, dtype=bool), np.array(plates))
