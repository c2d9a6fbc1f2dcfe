"""Faults that a plate's own signals show: an offset or a drift, saturation, the moments' unit, and no load at all."""

from collections.abc import Iterator, Sequence

import numpy as np

from labkit._types import Array
from labkit.movement.events import Footfalls, Stance
from labkit.movement.inverse_dynamics import along
from labkit.movement.plate_zero import IdleReading, small_offset
from labkit.physics.forces.support import is_within
from labkit.physics.forces.trial import Fault, ForceTrial, plates_named
from labkit.physics.plate_corrections import moment_about_sensor
from labkit.poses.smoothing import stretches
from labkit.poses.transforms import unit
from labkit.recordings import Plate
from labkit.recordings.plates import LEAST_LOAD_N
from labkit.recordings.wiring import plate_axes

_MOST_DRIFT_N = 20.0
_LEAST_TREND = 0.8
"""The correlation with time"""
_STEPPED_ON_N = 150.0

_SHORTEST_PLATEAU_S = 0.025
_FLAT_SHARE = 0.002
_SHOULDER_S = 0.02
_SHOULDER_SHARE = 0.012
"""A quarter of its length away from a plateau, a smooth peak has fallen by less than 1%."""
_LEAST_CLIPPED = {"force": 60.0, "moment": 20_000.0}

_LEAST_REACH_MM = 1.5
_MOST_FREE_LEVER_MM = 300.0
"""The free moment over the force. In walking and running it stays below 20 mm."""

_HIGHEST_MARKER_MM = 110.0
_INSIDE_THE_EDGE_MM = 20.0


def offsets(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """Plates that read a load while nobody is on them, beyond the small constant one that is always taken off."""
    for trial in trials:
        found: list[tuple[float, int, IdleReading]] = []
        for number, plate in trial.zeroed.items():
            idle, direction = trial.idle_readings[number], trial.directions[number]
            if idle is None or not _a_foot_is_lifted(trial, idle):
                continue
            left_n = _drift_n(idle) if small_offset(idle, direction) else float(np.abs(idle.force).max())
            if left_n > _MOST_DRIFT_N and _load_range(plate, direction) > _STEPPED_ON_N:
                found.append((left_n, number, idle))
        if found:
            _, worst, idle = max(found)
            yield _offset_fault(trial, tuple(number for _, number, _ in found), worst, idle)


def _drift_n(idle: IdleReading) -> float:
    """The largest range of a component that follows the time. A toe or a crutch that brushes the plate does not."""
    time_s, force = idle.time_s - idle.time_s.mean(), idle.force - idle.force.mean(axis=0)
    is_a_trend = np.abs(time_s @ force) > _LEAST_TREND * np.linalg.norm(time_s) * np.linalg.norm(force, axis=0)
    return float(np.ptp(force, axis=0)[is_a_trend].max(initial=0))


def _offset_fault(trial: ForceTrial, numbers: tuple[int, ...], worst: int, idle: IdleReading) -> Fault:
    changes = np.ptp(idle.force, axis=0)
    if _drift_n(idle) > _MOST_DRIFT_N:
        reading = idle.force[:, changes.argmax()]
        first, last = sorted([reading.argmin(), reading.argmax()])
        evidence = (
            f"The zero of {plates_named(numbers)} drifts. With nobody on it, plate {worst + 1} reads "
            f"{reading[first]:.0f} N at {idle.time_s[first]:.1f} s and "
            f"{reading[last]:.0f} N at {idle.time_s[last]:.1f} s."
        )
    else:
        newtons = np.linalg.norm(idle.median().force)
        evidence = f"Plate {worst + 1} is not zeroed: it reads {newtons:.0f} N with nobody on it."
        if others := [number for number in numbers if number != worst]:
            evidence += f" The same holds for {plates_named(others)}."
    advice = "Zero the plates before each trial."
    return Fault("plate_not_zeroed", trial, numbers, evidence, advice, "Zero the plates", {"zero": True}, True)


def _load_range(plate: Plate, direction: Array) -> float:
    load = plate.force @ direction
    load = load[np.isfinite(load)]
    return float(np.ptp(load)) if len(load) else 0.0


def _a_foot_is_lifted(trial: ForceTrial, idle: IdleReading) -> bool:
    """Whether the low reading cannot be the feet of someone who sits, which rest lightly and steadily."""
    if trial.is_gait:
        return True
    stances = [stance for foot in trial.feet.values() for stance in foot.stances]
    return any(not any(stance.start_s < time_s < stance.end_s for stance in stances) for time_s in idle.time_s)


def saturation(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """Channels that stay at their largest value, and reach it at an angle."""
    for trial in trials:
        loaded = sorted({contact.number for contact in trial.contacts})
        found = {number: told for number in loaded if (told := _saturated_channel(trial.plates[number], trial.up))}
        if found:
            number, told = next(iter(found.items()))
            evidence = f"The force of {plates_named(list(found))} is cut off (clipped): on plate {number + 1} {told}."
            advice = "What lies beyond is lost. Lower the amplifier's gain or widen its range, and record again."
            yield Fault("force_clipped", trial, tuple(found), evidence, advice)


def _saturated_channel(plate: Plate, up: Array) -> str:
    """A clause on the first channel that saturates; empty if none does."""
    axes = np.eye(3) if plate.corners is None else plate_axes(plate.corners)
    channels = {"force": plate.force @ axes}
    if plate.corners is not None:
        channels["moment"] = moment_about_sensor(plate) @ axes
    for kind, signals in channels.items():
        for axis, signal in zip(axes.T, np.nan_to_num(signals.T), strict=True):
            for signed in (signal, -signal):
                level = signed.max()
                if level > _LEAST_CLIPPED[kind] and (seconds := _plateau_s(signed, plate.rate)):
                    way = "vertical" if abs(axis @ up) > 0.7 else "horizontal"
                    name = f"the {way} force" if kind == "force" else f"the moment about a {way} axis"
                    amount = f"{level:.0f} N" if kind == "force" else f"{level / 1000:.0f} N·m"
                    return f"{name} saturates at {amount} for {1000 * seconds:.0f} ms"
    return ""


def _plateau_s(signal: Array, rate: float) -> float:
    """The length of the longest flat top with steep shoulders; 0 if there is none."""
    level, longest = signal.max(), 0
    is_top = signal > (1 - _FLAT_SHARE) * level
    if np.count_nonzero(is_top) < _SHORTEST_PLATEAU_S * rate:
        return 0.0
    for top in stretches(is_top):
        length = top.stop - top.start
        reach = max(min(length // 4, round(_SHOULDER_S * rate)), 1)
        if length < max(_SHORTEST_PLATEAU_S * rate, 3) or top.start < reach or top.stop + reach > len(signal):
            continue
        shoulders = signal[[top.start - reach, top.stop + reach - 1]]
        is_level = np.median(signal[top]) > (1 - _FLAT_SHARE / 8) * level  # a round top's median is a quarter down
        if is_level and shoulders.mean() < (1 - _SHOULDER_SHARE) * level:
            longest = max(longest, length)
    return longest / rate


def moment_units(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """Moments that are a thousand times too small or too large for their force."""
    for trial in trials:
        by_factor: dict[float, dict[int, str]] = {}
        loaded = sorted({contact.number for contact in trial.contacts})
        for number in loaded:
            if found := _moment_factor(trial.zeroed[number], trial.directions[number]):
                by_factor.setdefault(found[0], {})[number] = found[1]
        for factor, told in by_factor.items():
            meant = "in N·m, and were read as N·mm" if factor > 1 else "in N·mm, and were read as N·m"
            evidence = (
                f"The moments (torques) of {plates_named(list(told))} have the wrong unit: "
                f"{next(iter(told.values()))}. They seem to be {meant}."
            )
            yield Fault(
                "moment_unit",
                trial,
                tuple(told),
                evidence,
                advice="Check the unit that the file states.",
                title=f"Multiply the moments by {factor:g}",
                correction={"scale_moment": factor},
                is_of_every_plate=len(told) == len(loaded),
            )


def _moment_factor(plate: Plate, direction: Array) -> tuple[float, str] | None:
    """What to multiply the moments by, and the evidence."""
    load = plate.force @ direction
    firm = (load > 0.4 * np.nanmax(load)) & np.isfinite(plate.moment[:, 0])
    if not firm.any():
        return None
    levers = moment_about_sensor(plate)[firm] / load[firm, None]
    if plate.corners is None:
        free_lever_mm = np.quantile(np.abs(along(levers, unit(plate.force[firm]))), 0.9)
        if free_lever_mm > _MOST_FREE_LEVER_MM:
            return 0.001, f"the free moment reaches {free_lever_mm * np.nanmax(load) / 1000:.0f} N·m"
        return None
    reach_mm = np.quantile(np.linalg.norm(np.cross(levers, direction), axis=1), 0.9)
    if 0 < reach_mm < _LEAST_REACH_MM:
        return 1000.0, f"the centre of pressure stays within {reach_mm:.1f} mm of the plate's middle"
    if reach_mm > 20 * np.linalg.norm(plate.corners[0] - plate.corners[2]):
        return 0.001, f"the centre of pressure lies {reach_mm / 1000:.0f} m from the plate"
    return None


def dead_plates(trials: Sequence[ForceTrial]) -> Iterator[Fault]:
    """Plates that show no load under a foot."""
    has_any_load = any(trial.contacts or trial.set_aside for trial in trials)
    for trial in trials:
        if trial.set_aside:  # a plate that is not where the file says would seem dead too
            continue
        readings: dict[int, tuple[float, float]] = {}
        for foot in trial.feet.values():
            for stance in foot.stances:
                for number in _plates_under(trial, foot, stance, has_any_load):
                    plate = trial.zeroed[number]
                    during = plate.force[slice(*np.searchsorted(plate.time_s, [stance.start_s, stance.end_s]))]
                    newtons = np.linalg.norm(during, axis=1)
                    if len(during) > 3 and newtons.mean() < LEAST_LOAD_N:
                        readings.setdefault(number, (stance.start_s, float(newtons.mean())))
        if readings:
            number, (start_s, mean_n) = min(readings.items())
            is_placed = trial.plates[number].corners is not None or trial.is_on_a_treadmill
            where = "stands on a plate that shows no load" if is_placed else "is down, and no plate ever shows a load"
            evidence = f"The foot {where}: plate {number + 1} reads {mean_n:.0f} N in the stance from {start_s:.2f} s."
            advice = f"Check that the amplifiers of {plates_named(sorted(readings))} were on, and the forces' unit."
            yield Fault("plate_dead", trial, tuple(sorted(readings)), evidence, advice)


def _plates_under(trial: ForceTrial, foot: Footfalls, stance: Stance, has_any_load: bool) -> Iterator[int]:
    """The plates that should carry a stance. A force file's plates have no place, so only an idle file tells."""
    middle_s = (stance.start_s + stance.end_s) / 2
    if any(contact.start_s < middle_s < contact.end_s for contact in trial.contacts) and trial.is_gait:
        return
    markers = foot.seen[min(int(np.searchsorted(trial.time_s, middle_s)), len(trial.time_s) - 1)]
    for number, plate in trial.zeroed.items():
        if plate.corners is not None:
            if _is_on(markers, plate.corners, trial.up):
                yield number
        elif (trial.is_on_a_treadmill or not has_any_load) and _is_idle(trial, number, has_any_load):
            yield number


def _is_idle(trial: ForceTrial, number: int, has_any_load: bool) -> bool:
    """Whether a force file's plate is never loaded: one of a treadmill's two, or any if all are so."""
    numbers = [number] if has_any_load and len(trial.plates) == 2 else list(trial.zeroed)
    return all(_load_range(trial.zeroed[each], trial.directions[each]) < 3 * LEAST_LOAD_N for each in numbers)


def _is_on(markers: Array, corners: Array, up: Array) -> bool:
    """Whether heel and toe (2, 3) lie within a plate's outline, and the lower of them just above its surface."""
    height_mm = ((markers - corners[0]) @ up).min()
    return -_HIGHEST_MARKER_MM / 2 < height_mm < _HIGHEST_MARKER_MM and is_within(markers, corners, _INSIDE_THE_EDGE_MM)
