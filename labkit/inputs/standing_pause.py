"""The neutral pose in a standing trial that goes on into squats or a walk."""

from collections.abc import Iterable

import numpy as np

from labkit._types import Array, Mask
from labkit.poses.smoothing import stretches
from labkit.recordings import Trial

MOST_SWAY_MM = 15.0

_SHORTEST_PAUSE_S = 0.3
_LONGEST_PAUSE_S = 1.0
_SHARE_HELD = 0.85
"""Of the markers: hands and head may do as they like."""
_MOST_FRAMES = 120


def sway_mm(points: Array) -> float:
    """The RMS distance from its mean of the one of the points (frames, points, 3) that moves most."""
    seen = points[:, np.isfinite(points[..., 0]).any(axis=0)]
    return float(np.linalg.norm(np.nanstd(seen, axis=0), axis=1).max(initial=0))


def longest_pause(paths: Array, time_s: Array) -> slice | None:
    """The longest stretch of `paths` (frames, markers, 3) in which the person stands still and upright, if any."""
    pauses = []
    for first in range(len(paths)):
        strayed = np.linalg.norm(paths[first:] - paths[first], axis=2)
        seen, in_place = np.isfinite(strayed).sum(axis=1), (strayed < MOST_SWAY_MM).sum(axis=1)
        held = np.logical_and.accumulate((seen > 0) & (in_place >= np.floor(_SHARE_HELD * seen))).sum()
        if held >= 3 and time_s[first + held - 1] - time_s[first] >= _SHORTEST_PAUSE_S:
            pauses.append(slice(first, first + held))
    if not pauses:
        return None
    statures = (np.fmax.reduce(paths, axis=1) - np.fmin.reduce(paths, axis=1)).max(axis=1)
    tallest = max(statures[pause.start] for pause in pauses)
    upright = [pause for pause in pauses if statures[pause.start] > tallest - 2 * MOST_SWAY_MM]
    return max(upright, key=lambda pause: pause.stop - pause.start)


def pauses_in(trial: Trial, allowed: Mask) -> list[slice]:
    """The stretches of the `allowed` frames in which nearly all of a trial's markers and bodies stay where they are."""
    paths = [*trial.markers.values(), *(poses[:, :3, 3] for poses in trial.bodies.values())]
    lag = max(round(_SHORTEST_PAUSE_S * trial.rate), 1)
    seen, held = np.zeros((2, max(trial.frames - lag, 0)))
    for path in paths:
        moved = np.linalg.norm(path[lag:] - path[:-lag], axis=1)
        seen += np.isfinite(moved)
        held += moved < MOST_SWAY_MM
    is_still = (seen > 0) & (held >= _SHARE_HELD * seen) & allowed[lag:] & allowed[:-lag]
    # A movement that reverses is also back at its place after `lag` frames, but only for an instant.
    runs = [run for run in stretches(is_still) if run.stop - run.start >= lag / 3]
    longest = round(_LONGEST_PAUSE_S * trial.rate)  # beyond that, a person may drift from the place
    return [slice(run.start, min(run.stop + lag, run.start + longest)) for run in runs]


def still_part(trial: Trial, markers: Iterable[str]) -> Trial | None:
    """The longest pause of a trial in which the named markers move; None if they do not, or never rest."""
    own = [trial.markers[name] for name in markers if name in trial.markers]
    if not own or sway_mm(np.stack(own, axis=1)) <= MOST_SWAY_MM:
        return None
    frames = np.unique(np.linspace(0, trial.frames - 1, _MOST_FRAMES).astype(int))
    time_s = trial.time_s[frames]
    pause = longest_pause(np.stack([path[frames] for path in trial.markers.values()], axis=1), time_s)
    if pause is None or pause == slice(0, len(frames)):
        return None
    return trial.trim(time_s[pause][0], time_s[pause][-1])
