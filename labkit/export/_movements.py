"""What the movements' results know of each trial, so that the export need not track it or judge its steps again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from labkit._types import Array, Side
from labkit.analyses.gait.result import GaitResult
from labkit.analyses.gait.walk import Walk

Stretch = tuple[str, float, int]
"""What tells trials apart: the file, the first frame's time and the number of frames."""


def stretch(name: str, time_s: Array) -> Stretch:
    return name, float(time_s[0]), len(time_s)


@dataclass(frozen=True)
class Tracked:
    """One trial of a movement, as each leg went through it."""

    walks: dict[Side, Walk] = field(default_factory=dict)
    failed_checks: set[str] = field(default_factory=set)
    """The codes of the warnings that put its ground reaction forces in doubt"""


def tracked_trials(results: Iterable[GaitResult]) -> Mapping[Stretch, Tracked]:
    trials: dict[Stretch, Tracked] = {}
    for result in results:
        for walk in result.walks:
            tracked = trials.setdefault(stretch(walk.name, walk.time_s), Tracked())
            tracked.walks.setdefault(result.walker.side, walk)
            tracked.failed_checks.update(result.forces_in_doubt)
    return trials
