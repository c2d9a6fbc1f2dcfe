"""The cycles of all of a limb's trials: their values, and which of them are used."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labkit._types import Array
from labkit.analyses.gait.walk import Walk
from labkit.movement.activity import Activity, Cycle, LimbSeries
from labkit.movement.cycles import normalise_cycles, outlying_cycles
from labkit.movement.progression import turns_between
from labkit.physics.body import inhuman_ranges
from labkit.settings.movement import Corrections

BY_THE_USER = "you left it out"
TURNS = "the person turns in it"
_OTHER_KIND = "it is a {}"
_KINDS = ("", "rebound", "take-off", "landing")
"""Of the kinds of cycle that a movement has, the first in this order is used."""
_USUAL_TIMES = (0.65, 1.5)
"""Of the median cycle's time"""
_KNOWN_SHARE = 0.8
"""A measured stance and its swing; only the last instants may be lost to the next step."""
_JOINT_ANGLES = ("hip_flexion_deg", "knee_flexion_deg", "ankle_dorsiflexion_deg")


@dataclass(frozen=True, eq=False)
class Stride:
    """One cycle of any activity, in one limb."""

    walk: Walk
    number: int
    """Counted from 1 in its file"""
    start_s: float
    end_s: float
    values: Mapping[str, float]
    """What the activity reads from it"""
    fault: str = ""
    """Why it would be left out; empty if it is sound"""
    is_set_aside: bool = False
    """Whether its only fault is that it is of another kind than the cycles that are used"""

    @property
    def left_out(self) -> str:
        """The reason, after the user's word; empty if it is used."""
        return self.verdict(self.walk.recorded.corrections)

    def verdict(self, corrections: Corrections) -> str:
        if any(map(self.holds, corrections.drop_cycles)):
            return BY_THE_USER
        return "" if any(map(self.holds, corrections.keep_cycles)) else self.fault

    @cached_property
    def frames(self) -> slice:
        """With the frames just outside it, between which its ends lie."""
        start_s, rate = self.walk.recorded.loaded.trial.start_s, self.walk.rate
        first = np.floor((self.start_s - start_s) * rate + 1e-6)
        last = np.ceil((self.end_s - start_s) * rate - 1e-6)
        return slice(max(int(first), 0), int(last) + 1)

    @property
    def has_forces(self) -> bool:
        return bool(np.isfinite(self.walk.ground.force[self.frames, 0]).mean() >= _KNOWN_SHARE)

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def normalised(self, columns: Mapping[str, Array]) -> Array:
        """Its curves (101, columns), from those of the whole trial."""
        time_s = self.walk.time_s[self.frames]
        ends_s = np.clip([self.start_s, self.end_s], time_s[0], time_s[-1])
        return normalise_cycles(time_s, np.column_stack([each[self.frames] for each in columns.values()]), ends_s)[0]


def strides_of(
    walks: Sequence[Walk], others: Sequence[Walk | None], activity: Activity, keep_turns: bool
) -> list[Stride]:
    """Every cycle, with its fault where it has one. `others` has the other leg in each of the `walks`.

    First each cycle is judged by itself, and only those that pass are compared with each other. So cycles that no
    person could make never outvote the sound ones.
    """
    cycles: list[tuple[Stride, Cycle, LimbSeries]] = []
    numbers = Counter[str]()  # several windows of one file are counted through
    for walk, other in zip(walks, others, strict=True):
        limb, other_limb = walk.series(), other.series(as_other_leg=True) if other else None
        for cycle in activity.cut(limb):
            numbers[walk.name] += 1
            values = {name: read(cycle, limb, other_limb) for name, read in activity.values.items()}
            stride = Stride(walk, numbers[walk.name], cycle.start_s, cycle.end_s, values)
            cycles.append((replace(stride, fault=_own_fault(stride, cycle, activity)), cycle, limb))

    used_kind = min((cycle.kind for stride, cycle, _ in cycles if not stride.fault), key=_KINDS.index, default="")
    strides = [
        stride
        if stride.fault or cycle.kind == used_kind
        else replace(stride, fault=_OTHER_KIND.format(cycle.kind), is_set_aside=True)
        for stride, cycle, _ in cycles
    ]
    if activity.cycle != "stride":  # repetitions differ as they please
        return strides
    if not keep_turns and not all(turns(stride) for stride in _sound(strides)):
        strides = _with_fault(strides, [stride for stride in _sound(strides) if turns(stride)], TURNS)
    strides = _with_fault(strides, _odd_in_time(_sound(strides)), "its time is unlike the others'")
    if keep_turns:
        return strides
    return _with_fault(strides, _odd_in_shape(_sound(strides)), "its shape is unlike the others'")


def turns(stride: Stride) -> bool:
    """Whether the person faces another way at the end of a stride than at its start."""
    return turns_between(*stride.walk.facing[stride.frames][[0, -1]])


def cycle_curves(strides: Sequence[Stride], names: Sequence[str]) -> Array:
    """The curves (strides, 101, names) that are averaged.

    Moments and forces count only in cycles with a measured stance. An angle counts only in the cycles in which it has
    no gap, unless there are none or the user has kept the cycle.
    """
    curves = np.empty((len(strides), 101, len(names)))
    for index, stride in enumerate(strides):
        curves[index] = stride.normalised(stride.walk.columns)
    is_angle = np.array([name.endswith("_deg") for name in names])
    has_forces = np.array([stride.has_forces for stride in strides], dtype=bool)
    is_kept = np.array(
        [any(map(each.holds, each.walk.recorded.corrections.keep_cycles)) for each in strides], dtype=bool
    )
    is_whole = np.isfinite(curves).all(axis=1)
    counts = np.where(is_angle, is_whole | is_kept[:, None] | ~is_whole.any(axis=0), has_forces[:, None])
    np.copyto(curves, np.nan, where=~counts[:, None])
    return curves


def _own_fault(stride: Stride, cycle: Cycle, activity: Activity) -> str:
    angles = {name: angle[stride.frames] for name, angle in stride.walk.bridged_angles.items()}
    if not any(np.isfinite(angles[name]).all() for name in _JOINT_ANGLES if name in angles):
        return "" if activity.cycle == "trial" else "it has a gap"
    shortest_s, longest_s = activity.durations_s
    if cycle.fault or not shortest_s <= cycle.duration_s <= longest_s:
        too = "short" if cycle.duration_s < shortest_s else "long"
        return cycle.fault or f"it is too {too} for a {activity.cycle} of {activity.name}"
    return next(iter(inhuman_ranges(angles, activity.name)), "")


def _sound(strides: Sequence[Stride]) -> list[Stride]:
    return [stride for stride in strides if not stride.fault]


def _with_fault(strides: Sequence[Stride], faulty: Sequence[Stride], fault: str) -> list[Stride]:
    marked = set(faulty)
    return [replace(stride, fault=fault) if stride in marked else stride for stride in strides]


def _odd_in_time(strides: Sequence[Stride]) -> list[Stride]:
    if len(strides) < 3:
        return []
    durations_s = np.array([stride.end_s - stride.start_s for stride in strides])
    shortest_s, longest_s = np.median(durations_s) * np.array(_USUAL_TIMES)
    return [stride for stride, own_s in zip(strides, durations_s, strict=True) if not shortest_s < own_s < longest_s]


def _odd_in_shape(strides: Sequence[Stride]) -> list[Stride]:
    """Each angle is compared among the strides in which it has no gap."""
    if not strides:
        return []
    curves = np.array([stride.normalised(stride.walk.bridged_angles) for stride in strides])
    is_odd = np.zeros(len(strides), dtype=bool)
    for angle in np.moveaxis(curves, 2, 0):
        is_whole = np.isfinite(angle).all(axis=1)
        is_odd[is_whole] |= outlying_cycles(angle[is_whole, :, None])
    return [stride for stride, odd in zip(strides, is_odd, strict=True) if odd]


def with_cycle_switched(corrections: Corrections, stride: Stride) -> Corrections:
    """The corrections after a cycle that is used is left out, or one that is left out is used."""
    middle_s, is_left_out = round((stride.start_s + stride.end_s) / 2, 2), bool(stride.verdict(corrections))
    keep, drop = (
        [t for t in times if not stride.holds(t)] for times in (corrections.keep_cycles, corrections.drop_cycles)
    )
    if is_left_out and stride.fault:
        keep.append(middle_s)
    elif not is_left_out and not stride.fault:
        drop.append(middle_s)
    return corrections.model_copy(update={"keep_cycles": tuple(sorted(keep)), "drop_cycles": tuple(sorted(drop))})
