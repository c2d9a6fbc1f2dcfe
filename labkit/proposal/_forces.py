"""Which file of ground reaction forces goes with which trial: one file to one trial.

Names propose a pair, and physics confirms it: wherever a plate is loaded, a foot must stand on its centre of pressure.
Files whose names tell nothing are paired by physics alone, if one pairing is plainly the best.
"""

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Indices
from labkit.proposal._recorded import Recorded, thinned
from labkit.proposal._sample import mean_seen, percentiles
from labkit.proposal._words import name_different_visits, trial_key
from labkit.proposal.folder import Folder
from labkit.recordings import Plate

_LOADED_N = 150.0
_UNDERFOOT_MM = 130.0
"""The most that a named pair may misfit. Markers do not cover the whole sole, and plates are not placed exactly."""
_WITHOUT_NAMES_MM = 90.0
_CLEARLY_BETTER_MM = 8.0
_SLIDING_S = 0.1
"""A foot that moves over its plate at 1 m/s counts as 100 mm away."""
_TWO_FEET_MM = 20.0
"""So that a centre of pressure between the feet fits less well than one under a foot"""
_SAME_SPAN_S = 0.06
_OTHER_SPAN_MM = 25.0
_SHORTLIST = 4
_SPOTS = 24


@dataclass(frozen=True)
class Feet:
    """Where to look for the feet in a trial."""

    markers: Sequence[Sequence[str]]
    """Those on each foot, or else on the leg's lowest segment"""
    is_complete: bool
    """Whether these are two feet. If not, some steps are those of a foot without markers."""


@dataclass
class Pairing:
    forces: dict[str, str] = field(default_factory=dict)
    """The force file of each trial"""
    refused: dict[str, tuple[str, str]] = field(default_factory=dict)
    """For a trial, the file that its name suggests or that fits it nearly, and why that is not used"""


def named_forces(trials: Sequence[str], force_files: Sequence[str]) -> dict[str, str]:
    """For each trial the one force file of its name, in the same folders but for those named after formats.

    A file of the trial's name in other folders counts too, if no other trial or force file has that name there.
    """
    by_key: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
    for file in force_files:
        by_key[trial_key(file)].append(file)
    named = {trial: min(by_key[trial_key(trial)], key=_plainest) for trial in trials if by_key.get(trial_key(trial))}

    claimed = {trial_key(trial) for trial in named}
    nearby: defaultdict[tuple[PurePosixPath, str], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, files in enumerate((trials, force_files)):
        for file in (file for file in files if trial_key(file) not in claimed):
            for folder in PurePosixPath(file).parents:
                nearby[folder, trial_key(file)[-1]][side].append(file)
    for ours, theirs in nearby.values():
        if len(ours) == len(theirs) == 1 and not name_different_visits(ours[0], theirs[0]):
            named.setdefault(ours[0], theirs[0])
    return named


def _plainest(file: str) -> tuple[bool, int]:
    """Of 'walk.mot', 'walk_grf.mot' and 'walk_grf_filtered.mot', the second is most surely the plates' own."""
    return not re.search(r"(?i)grf|force", PurePosixPath(file).name), len(file)


def paired_forces(
    trials: Mapping[str, Feet],
    named: Mapping[str, str],
    force_files: Sequence[str],
    folder: Folder,
    tell: Callable[[float], None],
) -> Pairing:
    """Pair the `trials` that have no forces of their own. `named` may hold other trials, whose files are theirs."""
    pairing = Pairing()
    reserved = {trial_key(file) for trial, file in named.items() if trial not in trials}
    for count, (trial, feet) in enumerate(trials.items()):
        tell(count / len(trials))
        if (file := named.get(trial)) is None:
            continue
        fault = _fault(folder, folder.recorded(trial), feet, file)
        if fault is None:
            pairing.forces[trial] = file
        elif fault and not PurePosixPath(trial).stem.isdecimal():
            pairing.refused[trial] = file, fault
        # Only a bare number may match by chance, and leaves its file free for another trial.
        if fault is None or not PurePosixPath(trial).stem.isdecimal():
            reserved.add(trial_key(file))

    free = [file for file in force_files if trial_key(file) not in reserved]
    left = {trial: feet for trial, feet in trials.items() if trial not in pairing.forces}
    _pair_by_physics(left, free, folder, pairing)
    return pairing


def plates_beside(folder: Folder, recorded: Recorded, file: str) -> tuple[Plate, ...]:
    """A force file's plates on a trial's clock, thinned."""
    return thinned(folder.force_file(file).beside(recorded.time_s, recorded.sample.paths, []))


def _fault(folder: Folder, recorded: Recorded, feet: Feet, file: str) -> str | None:
    """Why a force file cannot be a trial's; None if it can, and empty if nobody steps on its plates."""
    try:
        plates = plates_beside(folder, recorded, file)
    except LabkitError as error:
        return str(error)
    if not plates:
        return ""
    if _misfit_mm(plates, recorded, feet) > _UNDERFOOT_MM:
        return "its centres of pressure are not under the feet. Check its axes and its clock."
    return None


def _pair_by_physics(trials: Mapping[str, Feet], files: Sequence[str], folder: Folder, pairing: Pairing) -> None:
    """Pair a trial and a file of the nearest folder if each fits the other clearly better than it fits any third."""
    under: defaultdict[PurePosixPath, list[str]] = defaultdict(list)
    for file in files if trials else ():
        for parent in PurePosixPath(file).parents:
            under[parent].append(file)
    spots: dict[PurePosixPath, _Spots] = {}
    misfits: dict[tuple[str, str], float] = {}
    for trial, feet in trials.items():
        if (nearest := next((parent for parent in PurePosixPath(trial).parents if under[parent]), None)) is None:
            continue
        if nearest not in spots:
            spots[nearest] = _Spots(under[nearest], folder)
        recorded = folder.recorded(trial)
        for file in spots[nearest].shortlist(recorded, feet):
            with contextlib.suppress(LabkitError):  # it is on another clock
                if not _name_other_trials(trial, file) and (plates := plates_beside(folder, recorded, file)):
                    ends_s = plates[0].time_s[[0, -1]] - recorded.time_s[[0, -1]]
                    penalty_mm = _OTHER_SPAN_MM if np.abs(ends_s).max() > _SAME_SPAN_S else 0.0
                    misfits[trial, file] = _misfit_mm(plates, recorded, feet) + penalty_mm

    rivals: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for pair in misfits:
        for member in pair:
            rivals[member].append(pair)
    used: set[str] = set()
    for pair in sorted((pair for pair in misfits if misfits[pair] < _WITHOUT_NAMES_MM), key=misfits.__getitem__):
        trial, file = pair
        if not used.isdisjoint(pair):
            continue
        open_pairs = [other for other in rivals[trial] + rivals[file] if other != pair and used.isdisjoint(other)]
        if all(misfits[other] > misfits[pair] + _CLEARLY_BETTER_MM for other in open_pairs):
            pairing.forces[trial] = file
            pairing.refused.pop(trial, None)
            used.update(pair)
        else:
            pairing.refused.setdefault(trial, (file, "its name does not say so, and other pairs fit about as well."))


def _name_other_trials(trial: str, file: str) -> bool:
    """Whether the names are like 'walk4' and 'walk5', or are those of two people."""
    ours, theirs = trial_key(trial)[-1], trial_key(file)[-1]
    letters = re.sub(r"[\d.]", "", ours)
    are_siblings = ours != theirs and letters and letters == re.sub(r"[\d.]", "", theirs)
    return bool(are_siblings) or name_different_visits(trial, file)


class _Spots:
    """A few centres of pressure of each of some force files, by which a trial finds the likely ones in one step."""

    def __init__(self, files: Sequence[str], folder: Folder) -> None:
        self._files: list[str] = []
        self._without_clock: list[str] = []
        times, places = [], []
        for file in files:
            with contextlib.suppress(LabkitError):
                forces = folder.force_file(file)
                loads = [(plate, np.abs(plate.force @ plate.normal) > _LOADED_N) for plate in forces.plates]
                time_s = np.concatenate([plate.time_s[loaded] for plate, loaded in loads])
                centres = np.concatenate([plate.centre_of_pressure[loaded] for plate, loaded in loads])
                if forces.counts_samples:
                    self._without_clock.append(file)
                elif len(time_s):
                    chosen = np.linspace(0, len(time_s) - 1, _SPOTS).astype(int)
                    self._files.append(file)
                    times.append(time_s[chosen])
                    places.append(centres[chosen])
        self._time_s = np.reshape(times, (-1, _SPOTS))
        self._places = np.reshape(places, (-1, _SPOTS, 3))

    def shortlist(self, recorded: Recorded, feet: Feet) -> list[str]:
        sample = recorded.sample
        frames = np.searchsorted(sample.time_s, self._time_s).clip(max=len(sample.time_s) - 1)
        middles = np.array([mean_seen(sample.of_markers(markers), axis=1) for markers in feet.markers])
        distances = np.fmin.reduce(np.linalg.norm(middles[:, frames] - self._places, axis=-1))
        distances[np.abs(sample.time_s[frames] - self._time_s) > _SAME_SPAN_S] = np.nan
        order = np.argsort(mean_seen(distances, axis=1))
        return [self._files[at] for at in order[:_SHORTLIST]] + self._without_clock


def _misfit_mm(plates: Sequence[Plate], recorded: Recorded, feet: Feet) -> float:
    """How far the centre of pressure usually is from a foot that rests on the floor or on the belt."""
    sample = recorded.sample
    paths = [sample.of_markers(markers) for markers in feet.markers]
    loads = [_loaded_frames(plate, sample.time_s) for plate in plates]
    frames = np.concatenate([frames for frames, _ in loads])
    centres = np.concatenate([centres for _, centres in loads])
    if len(frames) < 2:
        return np.inf
    up = plates[0].normal
    away = np.nan_to_num([_from_the_sole(path[frames], centres, up) for path in paths], nan=np.inf)
    velocities = [np.gradient(path, sample.time_s, axis=0)[frames] for path in paths]

    # The belt moves as the feet do that stand on it. A foot rests if any of its markers moves so: it may be rolling.
    nearest = away.argmin(axis=0)
    of_feet = np.array([mean_seen(velocity, axis=1) for velocity in velocities])[nearest, np.arange(len(frames))]
    belt = percentiles(of_feet, 50)[0]
    sliding = np.array([np.fmin.reduce(np.linalg.norm(each - belt, axis=2), axis=1) for each in velocities])
    misfits = list(away + _SLIDING_S * sliding)
    if len(paths) == 2:  # both feet may stand on one plate
        middles = np.stack([mean_seen(path[frames], axis=1) for path in paths], axis=1)
        misfits.append(_from_the_sole(middles, centres, up) + _SLIDING_S * sliding.sum(axis=0) + _TWO_FEET_MM)
    best = np.fmin.reduce(misfits)
    best = np.sort(best[np.isfinite(best)])
    share = 0.9 if feet.is_complete else 0.4
    return float(best[: max(int(share * len(best)), 1)].mean()) if len(best) > 1 else np.inf


def _loaded_frames(plate: Plate, time_s: Array) -> tuple[Indices, Array]:
    """The frames in which a plate is firmly loaded, and its centres of pressure (frames, 3) in them."""
    at = np.searchsorted(plate.time_s, time_s - 0.5 / plate.rate).clip(max=len(plate.time_s) - 1)
    frames = np.flatnonzero((np.abs(plate.time_s[at] - time_s) < 0.02) & (plate.force[at] @ plate.normal > _LOADED_N))
    return frames, plate.centre_of_pressure[at[frames]]


def _from_the_sole(markers: Array, centres: Array, up: Array) -> Array:
    """The level distance (frames,) from each centre to the nearest line between two of a foot's markers."""
    offsets = markers - centres[:, None]
    offsets -= (offsets @ up)[..., None] * up
    first, second = np.triu_indices(markers.shape[1])
    start, along = offsets[:, first], offsets[:, second] - offsets[:, first]
    share = -np.sum(start * along, axis=2) / np.maximum(np.sum(along**2, axis=2), 1e-9)
    return np.fmin.reduce(np.linalg.norm(start + share.clip(0, 1)[..., None] * along, axis=2), axis=1)
