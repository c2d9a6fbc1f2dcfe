"""The errors of one movement's mean curves and values, and which of them cancel against another's."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from labkit._types import Array
from labkit.analyses.gait.movement_result import MovementResult
from labkit.analyses.gait.peaks import PEAKS
from labkit.analyses.gait.result import GaitResult
from labkit.body.repeat_visits import PLACED_AGAIN_MM, repeat_directions
from labkit.comparison._uncertainty import Error, Uncertain, error_of_cycles
from labkit.comparison.names import CURVES, PELVIS
from labkit.movement.activities import ACTIVITIES

Relation = Literal["conditions", "sides", "visits", "people"]
Quantities = dict[str, Uncertain]

STRIDE_TO_STRIDE_SDS = {"_deg": 2.0, "_nm_kg": 0.1, "_w_kg": 0.3, "_bw": 0.05, "_percent": 2.0, "width_mm": 25.0}
"""By the end of a name, the SD between cycles that is allowed for where only one was recorded"""
STRIDE_TO_STRIDE_SHARE = 0.05
"""The same for any other value, as a share of it"""
_NO_SHIFTS = np.empty((0, 1))
_SMALL = 1e-6
_LEAST_TURN_DEG = 0.1
"""A pelvis without landmarks has no such direction, and the joints' own move it less than this"""


def stride_to_stride_sd(name: str, value: float) -> float:
    by_unit = (sd for ending, sd in STRIDE_TO_STRIDE_SDS.items() if name.endswith(ending))
    return next(by_unit, STRIDE_TO_STRIDE_SHARE * abs(value))


def quantities_of(limb: GaitResult) -> Quantities:
    """A limb's curves and values. Each has two errors: that of the joints, and that of the cycles."""
    cycle_curves = limb.cycle_curves
    found = {}
    for name in [name for name in CURVES if name in limb.curves]:
        found[name] = _quantity(name, limb.curves[name].mean, limb.curves[name].shifts, cycle_curves[name])
    for name, estimate in limb.values.items():
        value = np.array([estimate.value])
        if name in ACTIVITIES[limb.activity].values and np.isfinite(estimate.value):
            found[name] = _quantity(name, value, _NO_SHIFTS, _cycle_values(limb, name))
        elif name in PEAKS and PEAKS[name][0] in limb.curves:
            source, read = PEAKS[name]
            curve = limb.curves[source]
            shifts = _changes_of_peak(read, curve.mean, curve.shifts)
            cycles = _changes_of_peak(read, curve.mean, cycle_curves[source] - curve.mean)
            found[name] = _quantity(name, value, shifts, cycles)
    return found


def parameters_of(movement: MovementResult) -> Quantities:
    """The values that need both legs. The legs' cycles overlap in time, so only one leg's count as independent."""
    found = {}
    for name, estimate in movement.parameters.items():
        cycles = max((_cycle_values(limb, name) for limb in movement.values()), key=lambda own: np.isfinite(own).sum())
        found[name] = _quantity(name, np.array([estimate.value]), _NO_SHIFTS, cycles)
    return found


def _cycle_values(limb: GaitResult, name: str) -> Array:
    return np.array([cycle.values[name] for cycle in limb.used_cycles]).reshape(-1, 1)


def _changes_of_peak(read: Callable[[Array], Array], mean: Array, changes: Array) -> Array:
    """How much each change (rows, 101) of a curve moves its peak, if that stays at its place in the cycle."""
    moved = (read(mean + _SMALL * np.nan_to_num(changes)) - read(mean)) / _SMALL
    return np.where(np.isfinite(changes).any(axis=1), moved, np.nan)[:, None]


def _quantity(name: str, mean: Array, shifts: Array, cycles: Array) -> Uncertain:
    between_cycles = error_of_cycles(cycles, stride_to_stride_sd(name, float(mean[0])))
    return Uncertain(mean, [Error("joints", np.nan_to_num(shifts)), between_cycles])


def share_markers(first: GaitResult, second: GaitResult) -> bool:
    """Whether two results have one placement of the markers, as those of one standing trial do."""
    one, other = (limb.leg.fit.anatomy.standing.segments for limb in (first, second))
    return (
        first.side == second.side and one.keys() == other.keys() and all(_same(one[name], other[name]) for name in one)
    )


def _share_a_fit(first: GaitResult, second: GaitResult) -> bool:
    return _same(first.leg.fit.parameters, second.leg.fit.parameters)


def _same(one: Array, other: Array) -> bool:
    """Also if it was computed twice."""
    return one.shape == other.shape and np.allclose(one, other, rtol=0, atol=1e-6)


def differences(first: GaitResult, second: GaitResult, relation: Relation) -> Quantities:
    """The first limb minus the second, without the errors that they share."""
    one, other = quantities_of(first), quantities_of(second)
    one_map, other_map = _joint_maps(first, second, one, other, relation)
    found = {}
    for name in [name for name in one if name in other]:
        (one_joints, one_cycles), (other_joints, other_cycles) = one[name].errors, other[name].errors
        rows = _mapped(one_map, one_joints) - _mapped(other_map, other_joints)
        found[name] = Uncertain(
            one[name].mean - other[name].mean, [replace(one_joints, rows=rows), one_cycles, other_cycles]
        )
    return found


def _mapped(matrix: Array, joints: Error) -> Array:
    """A value such as the speed has no rows, because it does not depend on the joints."""
    return matrix @ joints.rows if len(joints.rows) else np.zeros((len(matrix), joints.rows.shape[1]))


def _joint_maps(
    first: GaitResult, second: GaitResult, one: Quantities, other: Quantities, relation: Relation
) -> tuple[Array, Array]:
    """For each limb, how far it moves along its own directions (columns) for each independent error (rows) of the pair.

    An error that both limbs have is one row, and so cancels as far as it moves both alike.
    """
    counts = [max((len(each.errors[0].rows) for each in limb.values()), default=0) for limb in (one, other)]
    if relation == "conditions" and _share_a_fit(first, second) and counts[0] == counts[1]:
        return np.eye(counts[0]), np.eye(counts[1])
    one_map = np.pad(_unshared(first, one, counts[0], relation), [(0, counts[1]), (0, 0)])
    other_map = np.pad(_unshared(second, other, counts[1], relation), [(counts[0], 0), (0, 0)])
    if relation == "sides":
        one_turns, other_turns = _pelvic_turns(one), _pelvic_turns(other)
        for name in one_turns.keys() & other_turns.keys():
            (row, sign), (other_row, other_sign) = one_turns[name], other_turns[name]
            # The pelvis tilts alike for both limbs, but what lifts it or brings it forward on one side does the
            # opposite on the other.
            mirrored = 1 if name == "pelvic_tilt_deg" else -1
            other_map[:, other_row] = mirrored * sign * other_sign * one_map[:, row]
    return one_map, other_map


def _unshared(limb: GaitResult, quantities: Quantities, count: int, relation: Relation) -> Array:
    """The part of a limb's errors that another fit does not have too, as (count, count)."""
    matrix = np.zeros((count, count)) if relation == "conditions" else np.eye(count)
    if not count or limb.settings["model"] == "markerless":
        return matrix
    if relation in ("conditions", "visits"):
        of_the_fit = repeat_directions(limb.leg.fit, placed_again=relation == "visits")
        matrix[: len(of_the_fit), : len(of_the_fit)] = of_the_fit
    if placement_mm := limb.settings["placement_mm"]:
        for row, _ in _pelvic_turns(quantities).values():
            matrix[row, row] *= max(PLACED_AGAIN_MM / placement_mm, 1)
    return matrix


def _pelvic_turns(quantities: Quantities) -> dict[str, tuple[int, float]]:
    """For each pelvic angle, the direction in which misplaced landmarks change it, and the sign of that change."""
    turns = {}
    for name in PELVIS:
        shifts = quantities[name].errors[0].rows.mean(axis=1) if name in quantities else np.zeros(1)
        if np.abs(shifts).max(initial=0) > _LEAST_TURN_DEG:
            row = int(np.argmax(np.abs(shifts)))
            turns[name] = row, float(np.sign(shifts[row]))
    return turns
