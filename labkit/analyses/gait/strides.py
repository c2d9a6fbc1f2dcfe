"""The gait cycles of all trials: their measures, and which of them are used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from labkit._types import Array, Mask
from labkit.analyses.gait.walk import Walk, over_the_ground
from labkit.movement.cycles import mean_and_sd, normalise_cycles, outlying_cycles
from labkit.settings.movement import Corrections

MEASURES = ("speed_m_s", "stride_length_mm", "stride_time_s", "stance_percent")
BY_THE_USER = "you left it out"
_USUAL_TIMES = (0.65, 1.5)
"""Of the median stride's time"""
_KNOWN_SHARE = 0.8
"""A measured stance and its swing; only the last instants may be lost to the next step."""


@dataclass(frozen=True, eq=False)
class Stride:
    """From one foot strike to the next."""

    walk: Walk
    number: int
    """Counted from 1 in its file"""
    start_s: float
    end_s: float
    stance_percent: float
    stride_length_mm: float
    fault: str
    """Why it would be left out; empty if it is sound"""

    @property
    def stride_time_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def speed_m_s(self) -> float:
        return self.stride_length_mm / self.stride_time_s / 1000

    @property
    def left_out(self) -> str:
        """The reason, after the user's word; empty if it is used."""
        return self.verdict(self.walk.recorded.corrections)

    def verdict(self, corrections: Corrections) -> str:
        if any(map(self.holds, corrections.drop_cycles)):
            return BY_THE_USER
        return "" if any(map(self.holds, corrections.keep_cycles)) else self.fault

    @property
    def frames(self) -> slice:
        """With the frames just outside it, between which its ends lie."""
        start_s, rate = self.walk.recorded.loaded.trial.start_s, self.walk.rate
        first, last = np.floor((self.start_s - start_s) * rate + 1e-6), np.ceil((self.end_s - start_s) * rate - 1e-6)
        return slice(max(int(first), 0), int(last) + 1)

    @property
    def has_forces(self) -> bool:
        return bool(np.isfinite(self.walk.ground.force[self.frames, 0]).mean() >= _KNOWN_SHARE)

    def holds(self, time_s: float) -> bool:
        return self.start_s <= time_s < self.end_s

    def normalised(self, columns: Mapping[str, Array], frames: slice | None = None) -> Array:
        """Its curves (101, columns), from those of the whole trial or of some of its `frames`."""
        trial = self.walk.recorded.loaded.trial
        if frames is None:
            frames = self.frames
            columns = {name: values[frames] for name, values in columns.items()}
        time_s = trial.start_s + np.arange(*frames.indices(trial.frames)) / trial.rate
        ends_s = np.clip([self.start_s, self.end_s], time_s[0], time_s[-1])
        return normalise_cycles(time_s, np.column_stack(list(columns.values())), ends_s)[0]


def strides_of(walks: Sequence[Walk]) -> list[Stride]:
    """Every cycle, with its fault where it has one. Its time and shape are judged against those of all trials."""
    strides: list[Stride] = []
    for walk in walks:
        earlier = sum(stride.walk.name == walk.name for stride in strides)  # in other windows of its file
        strides += [replace(stride, number=earlier + stride.number) for stride in _strides_in(walk)]
    if len(sound := [stride for stride in strides if not stride.fault]) >= 3:
        shortest, longest = np.median([stride.stride_time_s for stride in sound]) * np.array(_USUAL_TIMES)
        odd = {stride for stride in sound if not shortest < stride.stride_time_s < longest}
        strides = [replace(each, fault="its time is unlike the others'") if each in odd else each for each in strides]
    if sound := [stride for stride in strides if not stride.fault]:
        outlying = outlying_cycles(np.array([stride.normalised(stride.walk.angles) for stride in sound]))
        odd = {stride for stride, is_odd in zip(sound, outlying, strict=True) if is_odd}
        strides = [replace(each, fault="its shape is unlike the others'") if each in odd else each for each in strides]
    return strides


def averaged(names: Sequence[str], cycles: Array, has_forces: Mask) -> tuple[Array, Array]:
    """The mean and SD (101, names) of cycles. Moments and powers come only from the cycles with a measured stance."""
    is_angle = np.array([name.endswith("_deg") for name in names])
    counts = has_forces[:, None, None] | is_angle
    return mean_and_sd(np.where(counts, cycles, np.nan))


def _strides_in(walk: Walk) -> list[Stride]:
    strikes = [event.time_s for event in walk.events if event.kind == "foot_strike"]
    offs = np.array([event.time_s for event in walk.events if event.kind == "foot_off"])
    time_s = walk.time_s
    heel = over_the_ground(walk.foot, time_s)
    footprints = np.column_stack([np.interp(strikes, time_s, part) for part in heel.T])
    lengths = np.linalg.norm(np.cross(np.diff(footprints, axis=0), walk.up), axis=1)
    in_a_gap = np.isnan(sum(walk.angles.values()))
    strides = []
    for index, (start_s, end_s) in enumerate(pairwise(strikes)):
        own_offs = offs[(offs > start_s) & (offs < end_s)]
        stance = 100 * (own_offs[0] - start_s) / (end_s - start_s) if len(own_offs) == 1 else np.nan
        stride = Stride(walk, index + 1, start_s, end_s, float(stance), float(lengths[index]), "")
        if np.any(in_a_gap[stride.frames]):
            stride = replace(stride, fault="it has a gap")
        elif len(own_offs) > 1:
            stride = replace(stride, fault="it has more than one foot off")
        elif not len(own_offs) and len(offs):
            stride = replace(stride, fault="it has no foot off")
        strides.append(stride)
    return strides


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
