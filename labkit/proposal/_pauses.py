"""The best moment of upright standing in trials that are not still throughout."""

from collections.abc import Sequence

import numpy as np

from labkit._types import Array
from labkit.inputs.standing_pause import MOST_SWAY_MM
from labkit.poses.smoothing import stretches
from labkit.poses.transforms import unit
from labkit.proposal._neutral import fullest_frame
from labkit.proposal._pelvis import ASIS, lopsidedness
from labkit.proposal._sample import Sample, percentiles
from labkit.proposal._stance import Stance, stances_of, ups_of

_SHORTEST_PAUSE_S, _LONG_PAUSE_S = 0.2, 0.7
_PAUSES_TRIED = 20
_MOST_LOPSIDED = 0.085
"""As a share of the ASIS's height"""


def best_pause(movements: Sequence[Sample]) -> Sample | None:
    """Of the pauses in which the person stands upright, one with the most markers that is symmetric and long."""
    ranked = []
    for sample in movements:
        up = ups_of(fullest_frame(sample))[0]
        pauses = sorted(_pauses_in(sample, up), key=lambda pause: (-len(pause.names), -len(pause.time_s)))
        for pause in (pause for pause in pauses[:_PAUSES_TRIED] if len(pause.names) > 4):
            stance = next(stances_of(pause.places, up))
            lopsided = _lopsided(stance)
            if lopsided < _MOST_LOPSIDED and not stance.posture_faults() and _is_tall(pause, sample, stance):
                length = min(np.ptp(pause.time_s) / _LONG_PAUSE_S, 1.0)
                ranked.append(((-len(pause.names), lopsided - 0.01 * length), pause))
        if len(ranked) >= _PAUSES_TRIED:
            break
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def _pauses_in(sample: Sample, up: Array) -> list[Sample]:
    """The stretches in which the legs rest with both feet down, whatever the arms do."""
    if len(sample.time_s) < 3:
        return []
    span = max(2, round(_SHORTEST_PAUSE_S / np.median(np.diff(sample.time_s))))
    heights = percentiles(sample.paths @ up, 50)[0]
    is_low = heights <= heights.min() + 0.5 * np.ptp(heights)
    moved = np.linalg.norm(sample.paths[span:] - sample.paths[:-span], axis=2)
    unrest = np.maximum(percentiles(moved[:, is_low].T, 90)[0], percentiles(moved.T, 70)[0])
    pauses = []
    for run in stretches(unrest < MOST_SWAY_MM):
        # The pause lasts while the markers that rest in its quietest moment stay where they are then.
        quietest = run.start + int(unrest[run].argmin())
        frames = np.arange(run.start, run.stop + span)
        resting = sample.paths[:, moved[quietest] < MOST_SWAY_MM]
        strayed = np.linalg.norm(resting[frames] - resting[quietest], axis=2)
        for part in stretches(~(strayed > MOST_SWAY_MM).any(axis=1)):
            if frames[part][0] <= quietest and quietest + span <= frames[part][-1]:
                pauses.append(sample.part(frames[part]))
    return pauses


def _lopsided(stance: Stance) -> float:
    """How far the lower legs are from each other's mirror images; zero if the markers are on one leg."""
    legs = np.array([place for place in stance.shares.values() if place[2] < 0.55 and abs(place[0]) < 0.45])
    sides = np.sign(legs[np.abs(legs[:, 0]) > 0.03, 0]) if len(legs) else []
    if not stance.faces or not len(sides) or abs(np.mean(sides)) > 0.7:
        return 0.0
    mirrors = [(np.zeros(3), np.array([1.0, 0, 0]))]
    if stance.pelvis:  # the pelvis's own plane of symmetry tips when a hip is hitched
        right, left = (1000 * stance.shares[stance.pelvis[role]] for role in ASIS)
        mirrors.append(((right + left) / 2, unit(right - left)))
    return float(np.mean([lopsidedness(1000 * legs, *mirror) for mirror in mirrors])) / 1000


def _is_tall(pause: Sample, sample: Sample, stance: Stance) -> bool:
    """Whether the pelvis is nearly as far above the lowest marker as it gets in the trial."""
    names = [stance.pelvis[role] for role in ASIS] if stance.pelvis else list(pause.names)

    def heights(each: Sample) -> Array:
        top = np.fmax.reduce(each.of_markers(names) @ stance.axes[2], axis=1)
        return np.asarray(top - np.fmin.reduce(each.paths @ stance.axes[2], axis=1))

    return bool(percentiles(heights(pause), 50)[0] > 0.94 * percentiles(heights(sample), 90)[0])
