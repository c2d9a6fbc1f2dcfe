"""Write C3D: Intel floats, millimetres, bodies in the ROTATION group."""

import struct
from collections.abc import Sequence

import numpy as np

from labkit._errors import LabkitError
from labkit._files import PathLike, write_atomically
from labkit._types import Array
from labkit.recordings.readers.c3d_measures import PROCESSING_NAMES
from labkit.recordings.readers.c3d_parameters import BLOCK, LARGEST_WORD
from labkit.recordings.trial import Trial
from labkit.recordings.writers.c3d_records import LONGEST_LABEL, Group, continued, floats, padded, section, text, words
from labkit.recordings.writers.c3d_signals import StoredSignals, event_group


def write_c3d(trial: Trial, path: PathLike) -> None:
    """Write a trial's markers, bodies, plates, analog channels and events.

    Values are stored in single precision, and `start_s` in whole frames. A plate from a force file becomes one of
    type 2, with corners drawn around its centres of pressure.

    Examples
    --------
    >>> from labkit import read_trial
    >>> write_c3d(Trial(100, {"HEEL": [[10, 20, 30], [11, 21, 31]]}), "heel.c3d")
    >>> read_trial("heel.c3d").markers["HEEL"].tolist()
    [[10.0, 20.0, 30.0], [11.0, 21.0, 31.0]]
    """
    signals = StoredSignals(trial)
    names = [*trial.markers, *trial.bodies, *signals.labels, *signals.units, *(event.kind for event in trial.events)]
    if too_long := [name for name in names if len(name.encode()) > LONGEST_LABEL]:
        raise LabkitError(f"{path}: the name '{too_long[0]}' is too long for C3D. Keep it to {LONGEST_LABEL} bytes.")
    if (analog_values := len(signals.channels) * signals.samples_a_frame) > LARGEST_WORD:
        raise LabkitError(f"{path}: C3D cannot hold {analog_values} analog values a frame. Write fewer channels.")
    points = _frames(list(trial.markers.values()), gap=0.0, analog=signals.channels, frames=trial.frames)
    poses = [pose.swapaxes(1, 2).reshape(-1, 16) for pose in trial.bodies.values()]
    rotations = _frames(poses, gap=np.nan, analog=[], frames=trial.frames)
    first = max(round(trial.start_s * trial.rate), 0) + 1
    last = first + trial.frames - 1

    # The section's length does not depend on the block numbers written in it.
    point_block = 2 + len(section(_groups(trial, signals, first, 0, 0))) // BLOCK
    if point_block > 256:
        raise LabkitError(f"{path}: {len(names)} names do not fit in a C3D header. Write fewer markers to a file.")
    pose_block = point_block + len(points) // BLOCK
    if rotations and pose_block > LARGEST_WORD:
        raise LabkitError(f"{path}: C3D cannot hold bodies after 32 MB of markers. Write them to separate files.")
    header = struct.pack(
        "<BB5HfHHf",
        *(2, 0x50, len(trial.markers), analog_values, min(first, LARGEST_WORD), min(last, LARGEST_WORD), 0),
        *(-1.0, point_block, signals.samples_a_frame if analog_values else 0, trial.rate),
    )
    parameters = section(_groups(trial, signals, first, point_block, pose_block))
    write_atomically(path, padded(header) + parameters + points + rotations)


def _frames(channels: Sequence[Array], gap: float, analog: Sequence[Array], frames: int) -> bytes:
    """Frame after frame: each channel's values, then 0 where it is seen and -1 where not; then the analog samples."""
    parts = []
    if channels:
        values = np.stack(channels, axis=1)
        missing = np.isnan(values[..., :1])
        parts.append(np.concatenate([np.where(missing, gap, values), np.where(missing, -1.0, 0.0)], axis=-1))
    if analog:
        parts.append(np.column_stack(analog))
    return padded(np.hstack([part.astype("<f4").reshape(frames, -1) for part in parts]).tobytes()) if parts else b""


def _groups(trial: Trial, signals: StoredSignals, first: int, point_block: int, pose_block: int) -> dict[str, Group]:
    last = first + trial.frames - 1
    groups = {
        "POINT": {
            "USED": words(len(trial.markers)),
            "SCALE": floats(-1.0),
            "RATE": floats(trial.rate),
            "DATA_START": words(point_block),
            "FRAMES": words(min(trial.frames, LARGEST_WORD)),
            "LONG_FRAMES": floats(trial.frames),
            "UNITS": text("mm"),
            **continued("LABELS", list(trial.markers)),
            **continued("DESCRIPTIONS", [""] * len(trial.markers)),
        },
        **signals.groups(),
        "TRIAL": {
            "ACTUAL_START_FIELD": words([first % 65536, first // 65536]),
            "ACTUAL_END_FIELD": words([last % 65536, last // 65536]),
        },
    }
    if measures := {key: trial.measures[name] for name, key in PROCESSING_NAMES.items() if name in trial.measures}:
        groups["PROCESSING"] = {key: floats(value) for key, value in measures.items()}
    if trial.sex:
        groups["SUBJECT"] = {"SEX": text(trial.sex)}
    if trial.events:
        groups["EVENT"] = event_group(trial.events, shift_s=(first - 1) / trial.rate - trial.start_s)
    if trial.bodies:
        groups["ROTATION"] = {
            "USED": words(len(trial.bodies)),
            "DATA_START": words(pose_block),
            "RATE": floats(trial.rate),
            "RATIO": words(1),
            **continued("LABELS", list(trial.bodies)),
            **continued("DESCRIPTIONS", [""] * len(trial.bodies)),
        }
    return groups
