"""Curves against per cent of the gait cycle."""

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError
from labkit._types import Array, Mask

PERCENT = np.arange(101)
_FEWEST_TO_COMPARE = 4
_OUTLYING_TIMES = 3.5
_OUTLYING_DEG = 4.0


def normalise_cycles(time_s: ArrayLike, curves: ArrayLike, cycles_s: ArrayLike) -> Array:
    """Resample curves at 0, 1, ..., 100 per cent of each cycle, by linear interpolation.

    Parameters
    ----------
    time_s : (frames,)
        Increasing.
    curves : (frames, curves)
        NaN in gaps, which stay gaps.
    cycles_s : (cycles, 2)
        The times of each cycle's two foot strikes.

    Returns
    -------
    (cycles, 101, curves)
        NaN outside `time_s`.

    Examples
    --------
    >>> from labkit.fits import normalise_cycles
    >>> cycles = normalise_cycles([0, 1, 2, 3], [[0], [10], [20], [30]], [[0.5, 1.5], [1.5, 3.0]])
    >>> cycles.shape, cycles[:, 50, 0].tolist()
    ((2, 101, 1), [10.0, 22.5])
    """
    time_s, curves = np.asarray(time_s, dtype=float), np.asarray(curves, dtype=float)
    if curves.ndim != 2 or len(curves) != len(time_s):
        raise LabkitError(f"curves must have shape ({len(time_s)}, curves), not {curves.shape}.")
    start, end = np.asarray(cycles_s, dtype=float).reshape(-1, 2).T
    times = np.linspace(start, end, len(PERCENT), axis=1)
    cycles = np.empty((*times.shape, curves.shape[1]))
    for column, curve in enumerate(curves.T):
        cycles[..., column] = np.interp(times, time_s, curve, left=np.nan, right=np.nan)
    return cycles


def outlying_cycles(angles: Array) -> Mask:
    """Which cycles (cycles, 101, angles; no gaps) have a shape of their own.

    In some angle such a cycle is 3.5 times as far from the median curve as the usual cycle is, and more than 4° RMS.
    Fewer than four cycles cannot outvote one.
    """
    if len(angles) < _FEWEST_TO_COMPARE:
        return np.zeros(len(angles), dtype=bool)
    distances = np.sqrt(np.mean((angles - np.median(angles, axis=0)) ** 2, axis=1))
    limits = np.maximum(_OUTLYING_TIMES * np.median(distances, axis=0), _OUTLYING_DEG)
    return np.asarray((distances > limits).any(axis=1))


def mean_and_sd(cycles: Array) -> tuple[Array, Array]:
    """Over the first axis, leaving out NaN. The mean of none and the SD of one are NaN."""
    known = np.isfinite(cycles)
    count = known.sum(axis=0)
    mean = np.where(known, cycles, 0).sum(axis=0) / np.where(count > 0, count, np.nan)
    squares = np.where(known, (cycles - mean) ** 2, 0).sum(axis=0)
    return mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan))
