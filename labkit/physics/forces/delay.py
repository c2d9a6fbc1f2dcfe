"""Forces that lag or lead the markers.

The witnesses are the foot strikes, the foot offs, and Newton's law. Each errs in some gaits, so two must agree
in walking.
"""

import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from labkit.physics.forces.newton import VerticalBalance
from labkit.physics.forces.support import Support
from labkit.physics.forces.trial import Fault, ForceTrial, plates_named, slowness

_LEAST_STRIKE_LAG_S = 0.025
"""In clean walks a plate's strike lies within 22 ms of the markers'."""
_LEAST_NEWTON_LAG_S = {"running": 0.02, "cut": 0.03, "walking": 0.035, "stairs": 0.035, "jump": 0.035, "squat": 0.1}
_PLAIN_LAG_S = 0.09
_OFF_BEARS_OUT_S = 0.025
_USUAL_RUNNING_LAG_S = -0.03
"""A runner's markers show the strike and the foot off later than the plate does."""
_FILE_STRIKE_WITHIN_S = 0.02
_ON_TIME_S = 0.012
_DELAYS_TRIED = 16
_UNDER_THE_FOOT_MM = 40.0
_NEAR_THE_PELVIS_MM = 120.0


class _Lags(NamedTuple):
    """Of one contact behind the markers, in seconds. NaN is unknown."""

    plate: int
    newton: float
    strike: float = np.nan
    off: float = np.nan
    is_heel_strike: bool = False
    slowness: float = 1.0


def delays(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """One delay for each trial, of all plates but those that are plainly on time.

    Trials whose delays are alike get the median of them, and so do those that are nearer to that than to none.
    """
    late: dict[ForceTrial, list[_Lags]] = {}
    has_plates_on_time: dict[ForceTrial, bool] = {}
    for trial in (trial for trial in trials if trial.activity in _LEAST_NEWTON_LAG_S):
        lags = _lags_in_gait(trial) if trial.is_gait else _lags_by_newton(trial)
        if own := [each for each in lags if not _is_on_time([other for other in lags if other.plate == each.plate])]:
            late[trial] = own
            has_plates_on_time[trial] = len(own) < len(lags)
    delays_s = {trial: _delay_s(trial, lags) for trial, lags in late.items()}
    usual_s = _median([delay_s for delay_s in delays_s.values() if delay_s])
    for trial, lags in late.items():
        delay_s = delays_s[trial]
        guess_s = delay_s or _median([lag for each in lags for lag in (each.newton, each.strike)])
        if abs(guess_s - usual_s) < _ON_TIME_S:
            delay_s = usual_s
        if delay_s:
            numbers = tuple(sorted({each.plate for each in lags}))
            yield _fault(trial, numbers, round(float(delay_s), 3), is_of_every_plate=not has_plates_on_time[trial])


def _fault(trial: ForceTrial, numbers: tuple[int, ...], delay_s: float, *, is_of_every_plate: bool) -> Fault:
    milliseconds = f"{abs(1000 * delay_s):.0f} ms"
    evidence = (
        f"The clocks of the forces and the markers differ: the forces of {plates_named(numbers)} "
        f"{'lag' if delay_s > 0 else 'lead'} the movement of the feet and the pelvis by about {milliseconds}."
    )
    if trial.has_doubtful_rate:
        advice = "The file's two analog rates disagree, so the lag probably grows. Export the trial again."
        return Fault("force_delay", trial, tuple(range(len(trial.plates))), evidence, advice)
    advice = (
        "Check the trigger, the analog rate and the amplifier's delay. The estimate is good to about 10 ms in gait, "
        "so use the equipment's own delay if you know it."
    )
    title = f"Move the forces {milliseconds} {'earlier' if delay_s > 0 else 'later'}"
    return Fault("force_delay", trial, numbers, evidence, advice, title, {"delay_s": delay_s}, is_of_every_plate)


def _fit_the_body(supports: Sequence[Support], slack_mm: float = 0.0) -> bool:
    return bool(supports) and np.median([each.off_the_sole_mm for each in supports]) < _UNDER_THE_FOOT_MM + slack_mm


def _rough_delay_s(trial: ForceTrial) -> float:
    """The smallest shift that puts a plate's load under a stance of the same length; 0 if there is none."""
    contacts = [each for each in trial.contacts if not (each.is_cut_at_start or each.is_cut_at_end)]
    stances = [each for foot in trial.feet.values() for each in foot.stances if each.has_strike and each.has_off]
    shifts_s = {
        round((contact.start_s + contact.end_s - stance.start_s - stance.end_s) / 2, 2)
        for contact in contacts[:_DELAYS_TRIED]
        for stance in stances[:_DELAYS_TRIED]
        if 0.7 < (contact.end_s - contact.start_s) / (stance.end_s - stance.start_s) < 1.4
    }
    tried_s: list[float] = []
    for shift_s in sorted(shifts_s, key=abs):
        if trial.activity != "walking":
            shift_s -= _USUAL_RUNNING_LAG_S / 2
        if len(tried_s) < _DELAYS_TRIED and all(abs(shift_s - other_s) > 0.025 for other_s in tried_s):
            tried_s.append(shift_s)
            supports = trial.supports_with_delay(shift_s)
            if _fit_the_body(supports) and np.median([each.miss_mm for each in supports]) < _NEAR_THE_PELVIS_MM:
                return shift_s
    return 0.0


def _lags_by_newton(trial: ForceTrial) -> list[_Lags]:
    """In a jump or a squat the markers' events are too vague."""
    balance = VerticalBalance(trial)
    contacts = trial.contacts[:: len(trial.contacts) // _DELAYS_TRIED + 1]
    return [_Lags(each.number, balance.delay_s(each, 0.0, 0.3)) for each in contacts]


def _lags_in_gait(trial: ForceTrial) -> list[_Lags]:
    near_s = 0.0 if _fit_the_body(trial.supports, slack_mm=100) else _rough_delay_s(trial)
    supports = trial.supports_with_delay(near_s) if near_s else trial.supports
    balance = VerticalBalance(trial)
    return [_lags(trial, support, balance, near_s) for support in supports]


def _lags(trial: ForceTrial, support: Support, balance: VerticalBalance, near_s: float) -> _Lags:
    stance, contact = support.stance, support.contact
    strike = off = np.nan
    if stance.has_strike and not contact.is_cut_at_start and support.has_heel_on_the_plate:
        # A file's own strike is the more exact, where the markers bear it out.
        marked = (event.time_s for event in trial.events if event.kind == "foot_strike")
        strike_s = next((t for t in marked if abs(t - stance.start_s) < _FILE_STRIKE_WITHIN_S), stance.start_s)
        strike = contact.start_s - strike_s
    if stance.has_off and not contact.is_cut_at_end:
        off = contact.end_s - stance.end_s
    newton = balance.delay_s(contact, near_s, 0.15)
    is_heel_strike = trial.activity == "walking" and support.begins_on_the_heel
    return _Lags(contact.number, newton, strike, off, is_heel_strike, slowness(stance))


def _is_on_time(lags: Sequence[_Lags]) -> bool:
    newton, strike = _median([each.newton for each in lags]), _median([each.strike for each in lags])
    return abs(newton) < _ON_TIME_S and not abs(strike) > _LEAST_STRIKE_LAG_S


def _delay_s(trial: ForceTrial, lags: Sequence[_Lags]) -> float:
    """The delay that two witnesses agree on, as the more exact of them measures it; 0 if there is none."""
    newton = _median([each.newton for each in lags])
    strike = _median([each.strike for each in lags])
    off = _median([each.off for each in lags])
    slow = _median([each.slowness for each in lags])

    is_heel_strike = 2 * sum(each.is_heel_strike for each in lags) >= len(lags)
    newton_agrees = np.sign(strike) * newton > abs(strike) / 2
    off_agrees = np.sign(strike) * off > max(abs(strike) / 2, _OFF_BEARS_OUT_S * slow)
    if is_heel_strike and abs(strike) > _LEAST_STRIKE_LAG_S * slow and (newton_agrees or off_agrees):
        return strike

    events = _median([strike, off])
    if trial.activity in ("running", "cut"):
        events -= _USUAL_RUNNING_LAG_S
    # With a flight on either side of the stance, Newton's law needs no other witness.
    events_agree = trial.activity in ("running", "jump", "squat") or np.sign(newton) * events > abs(newton) / 2
    if abs(newton) > _LEAST_NEWTON_LAG_S[trial.activity] and events_agree:
        return newton

    is_plain = trial.is_gait and min(np.sign(events) * strike, np.sign(events) * off) > _PLAIN_LAG_S * slow
    return events if is_plain else 0.0


def _median(values: Sequence[float]) -> float:
    known = [value for value in values if np.isfinite(value)]
    return float(statistics.median(known)) if known else np.nan
