"""Apply the corrections of a study file to a trial. The recording itself is never changed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline

from labkit._errors import LabkitError, about
from labkit._types import Array, Indices, Mask
from labkit.physics.plate_corrections import corrected
from labkit.poses.smoothing import stretches
from labkit.poses.transforms import make_pose
from labkit.recordings import Plate, Trial
from labkit.recordings.trial import visible
from labkit.settings.corrections import Mending, Mendings, frame_spans
from labkit.settings.tables import forward_slashes

_SAMPLES_BESIDE_A_GAP = 8


def spans_of(frames: Mask, numbers: Indices) -> list[str]:
    """The stretches of a mask as a study file and the messages write them.

    >>> spans_of(np.array([False, True, True, False, True]), np.arange(101, 106))
    ['102-103', '105']
    """
    ends = [(numbers[run.start], numbers[run.stop - 1]) for run in stretches(frames)]
    return [f"{first}" if first == last else f"{first}-{last}" for first, last in ends]


@dataclass(frozen=True, eq=False)
class Mended:
    """A trial after its corrections."""

    trial: Trial
    dropped: tuple[str, ...] = ()
    """The markers that were taken out altogether"""
    passed_over: tuple[str, ...] = ()
    """The markers that a glob's table names and this file lacks"""


def names_the_file(key: str, name: str) -> bool:
    """Whether a key of `mend` is this file's own path, and not a glob."""
    return _folded(key) == _folded(name)


def tables_for(name: str, mendings: Mendings) -> dict[str, Mending]:
    """The tables that apply to a file: those of globs, in which `*` also stands for folders, and then its own.

    >>> mendings = {"S01/star.c3d": Mending(drop="RTHI"), "*.C3D": Mending(fill_gaps_s=0.1), "*.trc": Mending()}
    >>> list(tables_for("S01/star.c3d", mendings))
    ['*.C3D', 'S01/star.c3d']
    >>> list(tables_for("star.c3d", {"**/star.c3d": Mending(drop="RTHI")}))
    ['**/star.c3d']
    """
    own = [key for key in mendings if names_the_file(key, name)]
    globs = [key for key in mendings if key not in own and _matches(name, key)]
    return {key: mendings[key] for key in (*globs, *own)}


def _matches(name: str, pattern: str) -> bool:
    """As in a list of trials, `**/` may also stand for no folder."""
    return any(fnmatchcase(_folded(name), _folded(each)) for each in (pattern, pattern.replace("**/", "")))


def _folded(path: str) -> str:
    return forward_slashes(path).removeprefix("./").casefold()


def mend(trial: Trial, name: str, mendings: Mendings) -> Mended:
    """Apply the tables that match the file `name`: exchanges, drops, filling, plates, events, and then trimming.

    Where several tables set `fill_gaps_s`, `shift_events_s`, `start_s` or `end_s`, the file's own wins.

    Examples
    --------
    >>> heel = [[0, 0, 0], [1, 0, 0], [np.nan] * 3, [3, 0, 0], [4, 0, 0]]
    >>> mended = mend(Trial(100, {"HEEL": heel}), "walk.c3d", {"*": Mending(fill_gaps_s=0.05)})
    >>> mended.trial.markers["HEEL"][:, 0].round(6).tolist()
    [0.0, 1.0, 2.0, 3.0, 4.0]
    """
    tables = tables_for(name, mendings)
    if not tables:
        return Mended(trial)
    markers, bodies = dict(trial.markers), dict(trial.bodies)
    dropped: list[str] = []
    passed_over: list[str] = []

    def located(key: str, labels: Iterable[str], frames: str | None) -> tuple[list[str], Mask] | None:
        """The stored names and the frames. Not every file of a glob need have them."""
        is_own = names_the_file(key, name)
        if not is_own and (absent := [label for label in labels if label not in trial.markers]):
            passed_over.extend(absent)
            return None
        with about(f'mend."{key}"'):
            return [trial.markers.resolve(label) for label in labels], _mask(frames, trial, must_lie_within=is_own)

    for key, table in tables.items():
        for exchange in table.exchange or ():
            if found := located(key, exchange.markers, exchange.frames):
                (first, second), frames = found
                one, other = markers[first], markers[second]
                markers[first] = np.where(frames[:, None], other, one)
                markers[second] = np.where(frames[:, None], one, other)
    for key, table in tables.items():
        for drop in table.drop or ():
            if found := located(key, [drop.marker], drop.frames):
                (marker,), frames = found
                markers[marker] = np.where(frames[:, None], np.nan, markers[marker])
                if drop.frames is None:
                    dropped.append(marker)
    markers = {marker: path for marker, path in markers.items() if marker not in dropped}

    numbers = {field: value for table in tables.values() for field, value in table if isinstance(value, float)}
    if longest := frames_within(numbers.get("fill_gaps_s", 0.0), trial):
        markers = {marker: _filled(path, longest) for marker, path in markers.items()}
        bodies = {body: _filled(poses, longest) for body, poses in bodies.items()}
    events = [replace(event, time_s=event.time_s + numbers.get("shift_events_s", 0.0)) for event in trial.events]
    with about("mend"):
        mended = trial.replace(markers=markers, bodies=bodies, events=events)
    if any(table.plates for table in tables.values()):
        mended = mended.replace(plates=_mended_plates(trial, name, tables))
    with about("mend"):
        if "start_s" in numbers or "end_s" in numbers:
            mended = mended.trim(numbers.get("start_s"), numbers.get("end_s"))
    return Mended(mended, tuple(dropped), tuple(passed_over))


def _mended_plates(trial: Trial, name: str, tables: Mendings) -> list[Plate]:
    """Each entry of `plates` works on what those before it have left. Not every file of a glob need have its plate."""
    plates = dict(enumerate(trial.plates, start=1))
    for key, table in tables.items():
        for entry in table.plates or ():
            correction = {field: value for field, value in entry if field != "numbers" and value is not None}
            with about(f'mend."{key}".plates'):
                for number in dict.fromkeys(entry.numbers or plates):
                    if number in plates:
                        plates[number] = corrected(plates[number], **correction)
                    elif plates and names_the_file(key, name):
                        raise LabkitError(f"there is no plate {number}: the recording has {len(plates)}, from 1.")
    return list(plates.values())


def frames_within(seconds: float, trial: Trial) -> int:
    """How many of a trial's frames last no longer than `seconds`."""
    return int(min(seconds * trial.rate + 1e-6, trial.frames))


def inner_gaps(samples: Array) -> list[slice]:
    """The gaps of a marker or a body that have data on both sides."""
    return [gap for gap in stretches(~visible(samples)) if gap.start > 0 and gap.stop < len(samples)]


def _mask(frames: str | None, trial: Trial, *, must_lie_within: bool) -> Mask:
    numbers = trial.frame_numbers
    mask = np.full(trial.frames, frames is None)
    for first, last in frame_spans(frames) if frames else ():
        if must_lie_within and (last < numbers[0] or first > numbers[-1]):
            raise LabkitError(
                f"there is no frame {first}: the file's run from {numbers[0]} to {numbers[-1]}. "
                "Give the numbers that the capture software shows."
            )
        mask |= (numbers >= first) & (numbers <= last)
    return mask


def _filled(samples: Array, longest: int) -> Array:
    """A marker (frames, 3) or a body (frames, 4, 4) with a cubic spline across each gap of up to `longest` frames."""
    from scipy.interpolate import CubicSpline  # slow to import

    gaps = [gap for gap in inner_gaps(samples) if gap.stop - gap.start <= longest]
    if not gaps:
        return samples
    seen, filled = np.flatnonzero(visible(samples)), samples.copy()
    if samples.ndim == 2:
        missing = np.concatenate([np.arange(gap.start, gap.stop) for gap in gaps])
        filled[missing] = CubicSpline(seen, samples[seen], bc_type="natural")(missing)
        return filled
    for gap in gaps:
        after = int(np.searchsorted(seen, gap.stop))
        beside = seen[max(after - _SAMPLES_BESIDE_A_GAP, 0) : after + _SAMPLES_BESIDE_A_GAP]
        missing = np.arange(gap.start, gap.stop)
        rotation = RotationSpline(beside, Rotation.from_matrix(samples[beside, :3, :3]))(missing)
        translation = CubicSpline(beside, samples[beside, :3, 3], bc_type="natural")(missing)
        filled[gap] = make_pose(rotation.as_matrix(), translation)
    return filled
