"""The ways to cut a trial into cycles."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from labkit._types import Array
from labkit.movement.activity import Cycle, LimbSeries
from labkit.movement.inverse_dynamics import GRAVITY_M_S2

_LONGEST_REBOUND_S = 1.5
"""In a longer contact, a landing and the next take-off are two movements."""
_LEAST_BEND_DEG = 15.0
_PROMINENCE = 0.4
"""A repetition bends the knee by at least this share of the trial's whole range."""
_AT_REST = 0.05
"""A repetition begins and ends within this share of its range from the straightest knee beside it."""
_DROP_MM = 100.0
"""A foot that lands this much lower than it left has stepped off a box."""
_LONGEST_FLIGHT_S = 1.2
_LEAST_BALLISTIC = 0.4
"""Well under one, since the pelvis is not the centre of mass"""
_BENDS = ("knee_flexion_deg", "hip_flexion_deg", "ankle_dorsiflexion_deg")
"""The first of these that a limb has shows its repetitions."""


def strides(limb: LimbSeries) -> list[Cycle]:
    """From each foot strike to the next."""
    cycles = []
    for start_s, end_s in pairwise(limb.strikes_s.tolist()):
        offs = len(between(limb.offs_s, start_s, end_s))
        fault = ""
        if offs > 1:
            fault = "it has more than one foot off"
        elif offs == 0 and len(limb.offs_s):
            fault = "it has no foot off"
        cycles.append(Cycle(start_s, end_s, fault))
    return cycles


def contacts(limb: LimbSeries) -> list[Cycle]:
    """From each foot strike to the foot off that follows it."""
    cycles = []
    for start_s, next_strike_s in pairwise([*limb.strikes_s.tolist(), np.inf]):
        if len(offs := between(limb.offs_s, start_s, next_strike_s)):
            cycles.append(Cycle(start_s, float(offs[0])))
    return cycles


def jump_contacts(limb: LimbSeries) -> list[Cycle]:
    """The contacts around flights, by kind.

    A *rebound* runs from a landing to the next take-off, as in a drop jump. A *take-off* runs from the start of the
    countermovement to foot off, and a *landing* from foot strike until the knee has straightened again.
    """
    limb = _with_flights_only(limb)
    rebounds = [each for each in contacts(limb) if each.duration_s < _LONGEST_REBOUND_S]
    cycles = [Cycle(each.start_s, each.end_s, kind="rebound") for each in rebounds]
    if (bend := _bend(limb)) is None:
        return cycles
    for off_s in set(limb.offs_s.tolist()) - {each.end_s for each in rebounds}:
        if not is_drop(limb, off_s):
            since_s = max([limb.time_s[0], off_s - 2 * _LONGEST_REBOUND_S, *limb.strikes_s[limb.strikes_s < off_s]])
            backward = np.flatnonzero((limb.time_s >= since_s) & (limb.time_s <= off_s))[::-1]
            if (frames := _until_straight_again(bend[backward])) is not None:
                cycles.append(Cycle(float(limb.time_s[backward[frames]]), off_s, kind="take-off"))
    for strike_s in set(limb.strikes_s.tolist()) - {each.start_s for each in rebounds}:
        until_s = min([strike_s + 2 * _LONGEST_REBOUND_S, *limb.offs_s[limb.offs_s > strike_s]])
        forward = np.flatnonzero((limb.time_s >= strike_s) & (limb.time_s <= until_s))
        if (frames := _until_straight_again(bend[forward])) is not None:
            cycles.append(Cycle(strike_s, float(limb.time_s[forward[frames]]), kind="landing"))
    return sorted(cycles, key=lambda cycle: cycle.start_s)


def knee_bends(limb: LimbSeries) -> list[Cycle]:
    """From the straight knee through a bend and back. A trial that only rises, or only sits down, is one cycle."""
    if (bend := _bend(limb)) is None or np.ptp(bend) < _LEAST_BEND_DEG:
        return []
    deepest = _extremes(bend)
    cycles = []
    for before, peak, after in zip([0, *deepest], deepest, [*deepest[1:], len(bend) - 1], strict=False):
        start = peak - _until_at_rest(bend[before : peak + 1][::-1])
        end = peak + _until_at_rest(bend[peak : after + 1])
        cycles.append(Cycle(float(limb.time_s[start]), float(limb.time_s[end])))
    if cycles:
        return cycles
    first, last = sorted([int(bend.argmax()), int(bend.argmin())])
    falling = bend[first : last + 1] * np.sign(bend[first] - bend[last])
    start, end = last - _until_at_rest(-falling[::-1]), first + _until_at_rest(falling)
    return [Cycle(float(limb.time_s[start]), float(limb.time_s[end]))]


def revolutions(limb: LimbSeries) -> list[Cycle]:
    """From each peak of knee flexion to the next."""
    if (bend := _bend(limb)) is None:
        return []
    peaks = np.array(_extremes(np.pad(bend, 1, "minimum")), dtype=np.intp) - 1  # also those just within the trial
    is_whole = (peaks > 0) & (peaks < len(bend) - 1)
    peaks_s = limb.time_s[peaks[is_whole]].tolist()
    return [Cycle(start_s, end_s) for start_s, end_s in pairwise(peaks_s)]


def whole_trial(limb: LimbSeries) -> list[Cycle]:
    """From the first frame in which the limb is seen to the last."""
    seen = limb.time_s[np.isfinite(list(limb.angles.values())).any(axis=0)]
    return [Cycle(float(seen[0]), float(seen[-1]))] if len(seen) > 1 else []


def between(times_s: Array, start_s: float, end_s: float) -> Array:
    """Those of the sorted times that lie strictly between two others."""
    return times_s[np.searchsorted(times_s, start_s, "right") : np.searchsorted(times_s, end_s)]


def landing_after(limb: LimbSeries, off_s: float) -> float | None:
    """The foot strike that ends the flight from a foot off."""
    strikes = between(limb.strikes_s, off_s, off_s + _LONGEST_FLIGHT_S)
    return float(strikes[0]) if len(strikes) else None


def is_drop(limb: LimbSeries, off_s: float) -> bool:
    """Whether the foot lands much lower than it took off."""
    if (strike_s := landing_after(limb, off_s)) is None:
        return False
    toe_height = limb.foot.seen[:, 1] @ limb.up
    return bool(limb.at(toe_height, strike_s) < limb.at(toe_height, off_s) - _DROP_MM)


def _with_flights_only(limb: LimbSeries) -> LimbSeries:
    """Without the steps and shuffles between jumps.

    Halfway through a flight that lasts t, the pelvis is ``g t² / 8`` above the mean of its heights at the two ends.
    """
    offs_s, strikes_s = limb.offs_s.tolist(), limb.strikes_s.tolist()
    for off_s in limb.offs_s.tolist():
        strike_s = landing_after(limb, off_s)
        if strike_s is None or strike_s not in strikes_s or is_drop(limb, off_s):
            continue
        first, middle, last = (limb.at(limb.pelvis_height, time_s) for time_s in np.linspace(off_s, strike_s, 3))
        ballistic_mm = 1000 * GRAVITY_M_S2 * (strike_s - off_s) ** 2 / 8
        if middle - (first + last) / 2 < _LEAST_BALLISTIC * ballistic_mm:
            offs_s.remove(off_s)
            strikes_s.remove(strike_s)
    return replace(limb, strikes_s=np.array(strikes_s), offs_s=np.array(offs_s))


def _bend(limb: LimbSeries) -> Array | None:
    """The angle that shows the repetitions, with straight lines across its gaps."""
    for name in _BENDS:
        if name in limb.angles and (seen := np.isfinite(limb.angles[name])).sum() > 2:
            return np.interp(limb.time_s, limb.time_s[seen], limb.angles[name][seen])
    return None


def _extremes(bend: Array, share: float = _PROMINENCE) -> list[int]:
    from scipy.signal import find_peaks  # slow to import

    return find_peaks(bend, prominence=max(_LEAST_BEND_DEG, share * np.ptp(bend)))[0].tolist()


def _until_at_rest(bend: Array) -> int:
    """After how many frames an angle that starts at its peak has all but reached its lowest."""
    return int(np.argmax(bend <= bend.min() + _AT_REST * (bend[0] - bend.min())))


def _until_straight_again(bend: Array) -> int | None:
    """After how many frames the knee has bent and straightened; None if the frames do not show both."""
    peaks = _extremes(bend, share=0) if len(bend) > 2 else []
    if not peaks:
        return None
    stop = peaks[1] if len(peaks) > 1 else len(bend)
    return peaks[0] + _until_at_rest(bend[peaks[0] : stop])
