"""What Visual3D's note recommends of a functional trial: more than five cycles, and not a walk."""

from collections.abc import Sequence

import numpy as np

from labkit._types import Array
from labkit.engine.soft_tissue import principal_turns
from labkit.inputs.track import Track

_FEWEST_CYCLES = 6
_WALKED_MM = 1000.0
_LONGEST_STRIDE_S = 1.5
_WIDEST_IN_A_WALK_DEG = 75.0


def cycles_and_advice(name: str, proximal: str, distal: str, tracks: Sequence[Track]) -> tuple[int, list[str]]:
    """How often the joint goes to and fro in its trials, and a sentence on each thing that would improve them."""
    cycles, walks = 0, []
    for part in tracks:
        poses = part.relative(proximal, distal)
        found = np.isfinite(poses[:, 0, 0])
        if found.sum() > 2:
            turns = principal_turns(poses[found])
            own = _cycles(turns - turns.mean(axis=0))
            cycles += own
            walks.append(_is_a_walk(part.points[proximal][found], np.ptp(turns[:, 0]), own, np.ptp(part.time_s[found])))
    advice = []
    if cycles < _FEWEST_CYCLES:
        advice.append(f"The {name} goes through {cycles} cycles. Visual3D recommends more than five.")
    if walks and all(walks):
        advice.append(f"The {name}'s trials look like walking, which may not be enough. Record a movement made for it.")
    return cycles, advice


def _cycles(turns: Array) -> int:
    """The most swings to and fro about any of the main axes. A swing crosses the middle fifth of the widest range."""
    band = np.ptp(turns[:, 0]) / 10
    counts = []
    for angle in turns.T:
        sides = np.sign(angle[np.abs(angle) > band])
        counts.append((int(np.count_nonzero(np.diff(sides))) + 1) // 2)
    return max(counts)


def _is_a_walk(markers: Array, range_deg: float, cycles: int, seconds: float) -> bool:
    """Overground the subject travels. On a treadmill the joint swings at the pace of strides, and no further."""
    travelled = np.linalg.norm(np.ptp(np.nanmean(markers, axis=1), axis=0))
    in_step = cycles > 0 and seconds / cycles < _LONGEST_STRIDE_S and range_deg < _WIDEST_IN_A_WALK_DEG
    return bool(travelled > _WALKED_MM or in_step)
