"""Read C3D: every processor type and storage, points, 4x4 poses and what `c3d_signals` adds.

The layout of the data is taken from the header, which real files get right more often than their parameters,
unless the size of the file speaks against it.

labkit has a reader of its own because `c3d` 0.6.0 and `ezc3d` 1.7.2 each refuse some real files, and `ezc3d` can
misread one silently or crash on a truncated one, which would end a notebook's kernel. The tests compare it with both.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.recordings._limits import check_size
from labkit.recordings.channels import unprefixed
from labkit.recordings.raw import RawRecording, cut_short
from labkit.recordings.readers.c3d_events import read_events
from labkit.recordings.readers.c3d_frames import promised_frames
from labkit.recordings.readers.c3d_measures import read_measures
from labkit.recordings.readers.c3d_parameters import BLOCK, DEC, INTEL, LARGEST_WORD, MIPS, Parameters, Processor
from labkit.recordings.readers.c3d_signals import C3dSignals

_MODEL_OUTPUTS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")
_POSE_BYTES = 17 * 4  # a column-major 4x4 matrix and its reliability
_MOST_STRAY_FRAMES = 2**15
_SAMPLES_IN_CACHE = 2**14
_AGAIN = "Export or copy the file again."


@dataclass(frozen=True)
class _Header:
    points: int
    analog_values: int
    first_frame: int
    frames: int
    scale: float
    data_block: int
    rate: float
    stray_frames: int
    """How many more the file has room for"""

    @property
    def value_bytes(self) -> int:
        return 4 if self.scale < 0 else 2

    @property
    def point_bytes(self) -> int:
        return 4 * self.points * self.value_bytes

    @property
    def frame_bytes(self) -> int:
        return self.point_bytes + self.analog_values * self.value_bytes


def is_c3d(content: bytes) -> bool:
    """Whether `content` starts like a C3D file. Text can have 'P' as its second byte too, but no zero bytes."""
    return len(content) >= 2 and content[1] == 0x50 and content[0] > 0 and (content[0] < 9 or 0 in content[:BLOCK])


def parse_c3d(content: bytes) -> RawRecording:
    """What a C3D file holds. Model outputs that are stored as points are left out."""
    start = (content[0] - 1) * BLOCK
    if len(content) < max(start + 4, BLOCK):
        raise LabkitError(f"the file is cut off in its header, after {len(content)} bytes. {_AGAIN}")
    if content[start + 3] not in (INTEL, DEC, MIPS):
        raise LabkitError(f"the C3D header is damaged (processor type {content[start + 3]}). {_AGAIN}")
    processor = Processor(content[start + 3])
    raw = np.frombuffer(content, np.uint8)
    parameters = Parameters(content[start : start + 256 * BLOCK], processor)
    header = _read_header(raw, processor, parameters)
    if len(content) <= (header.data_block - 1) * BLOCK:
        raise LabkitError(f"the file is cut off before its data begin, after {len(content)} bytes. {_AGAIN}")

    check_size(points=header.points + max(int(parameters.number("ROTATION:USED")), 0))
    labels = parameters.first_texts("POINT:LABELS", header.points)
    outputs = {name for group in _MODEL_OUTPUTS for name in parameters.texts(f"POINT:{group}") if name}
    kept = [column for column, label in enumerate(labels) if not {label, unprefixed(label)} & outputs]
    notes: list[str] = []
    rows = _rows(raw, header.data_block, header.frame_bytes, header.frames) if header.frame_bytes else raw[:0, None]
    points = _read_points(rows, processor, header, kept, notes)
    bodies = _read_bodies(raw, processor, parameters, header.frames)
    frames = min((len(part) for part in (points, bodies) if part.shape[1]), default=0)
    if frames < header.frames:
        notes.append(cut_short(frames, header.frames))
    elif header.stray_frames > _MOST_STRAY_FRAMES:
        notes.append(f"The header counts {frames} frames, but there is room for {header.stray_frames} more. {_AGAIN}")
    signals = C3dSignals(rows[:frames, header.point_bytes :], processor, parameters, in_floats=header.scale < 0)
    rate = header.rate if header.rate > 0 else parameters.number("POINT:RATE")
    measures, sex = read_measures(parameters)
    return RawRecording(
        marker_labels=[labels[column] for column in kept],
        markers=points[:frames],
        body_labels=parameters.first_texts("ROTATION:LABELS", bodies.shape[1]),
        bodies=bodies[:frames],
        units=next(iter(parameters.texts("POINT:UNITS")), None),
        rate=float(f"{rate:.7g}"),  # without the digits that single precision made up
        start_s=max(header.first_frame - 1, 0) / rate if rate > 0 else 0.0,
        signals=signals.with_platforms(rate, notes) if header.analog_values else None,
        events=read_events(raw[:BLOCK], processor, parameters),
        measures=measures,
        sex=sex,
        notes=notes,
    )


def _read_header(raw: NDArray[np.uint8], processor: Processor, parameters: Parameters) -> _Header:
    _, points, analog_values, first, last, _, _, _, block, samples_a_frame, _, _ = map(int, processor.words(raw[:24]))
    scale, _, rate = processor.floats(raw[12:24]).tolist()
    scale, block = scale or parameters.number("POINT:SCALE"), block or int(parameters.number("POINT:DATA_START"))
    damaged = LabkitError(f"the C3D header is damaged: it does not say where the data are or what they hold. {_AGAIN}")
    if block < 2 or not (math.isfinite(scale) and scale):
        raise damaged
    pose_block = int(parameters.number("ROTATION:DATA_START")) if parameters.number("ROTATION:USED") else 0
    data = raw[(block - 1) * BLOCK : (pose_block - 1) * BLOCK if pose_block > block else None]

    def with_analog(values: int) -> tuple[_Header, bool]:
        """The header for so many analog values a frame, and whether its frames fill the file."""
        frame_bytes = (4 * points + values) * (4 if scale < 0 else 2)
        frames = promised_frames(first, last, parameters, data, frame_bytes)
        stray = len(data) // frame_bytes - frames.count if frame_bytes else 0
        header = _Header(points, values, frames.first, frames.count, scale, block, rate, stray)
        return header, frames.fill(len(data), frame_bytes)

    header, fills = with_analog(analog_values)
    channels = int(parameters.number("ANALOG:USED"))
    if rate > 0 and 1 <= (ratio := parameters.number("ANALOG:RATE") / rate) <= LARGEST_WORD:
        samples_a_frame = round(ratio)
    if analog_values != channels * samples_a_frame > 0:
        by_parameters, they_fill = with_analog(channels * samples_a_frame)
        counts_channels = analog_values == channels  # where it should count channels times samples
        if (they_fill and not fills) or (counts_channels and they_fill == fills):
            header = by_parameters
    if header.frames <= 0:
        raise damaged
    return header


def _rows(raw: NDArray[np.uint8], block: int, row_bytes: int, promised: int) -> NDArray[np.uint8]:
    """As many of the promised rows as the file really holds, shape (rows, row_bytes)."""
    data = raw[(block - 1) * BLOCK :]
    rows = min(promised, len(data) // row_bytes)
    check_size(frames=rows)
    return data[: rows * row_bytes].reshape(rows, row_bytes)


def _read_points(
    rows: NDArray[np.uint8], processor: Processor, header: _Header, kept: list[int], notes: list[str]
) -> Array:
    """The `kept` points, shape (frames, kept, 3), laid out marker by marker as a Trial holds them."""
    if not kept:
        return np.empty((0, 0, 3))
    points = np.empty((len(kept), len(rows), 3)).swapaxes(0, 1)
    flagged = np.empty(points.shape[:2], dtype=bool)
    step = _SAMPLES_IN_CACHE // header.points
    for start in range(0, len(rows), step):
        some = rows[start : start + step, : header.point_bytes]
        values = processor.floats(some) if header.scale < 0 else processor.words(some, signed=True) * header.scale
        values = values.reshape(len(some), header.points, 4)
        flagged[start : start + step] = values[:, kept, 3] < 0
        points[start : start + step] = values[:, kept, :3]
    if flagged.all() and _hold_positions(points):
        notes.append("Every sample is flagged as invalid, though it holds a position. The flags are ignored.")
    elif flagged.any():
        points[flagged] = np.nan
    return points


def _hold_positions(points: Array) -> bool:
    """Whether any sample is more than one number three times, as programs write for a gap."""
    return bool((np.isfinite(points).all(axis=-1) & (points != points[..., :1]).any(axis=-1)).any())


def _read_bodies(raw: NDArray[np.uint8], processor: Processor, parameters: Parameters, promised: int) -> Array:
    count, block = int(parameters.number("ROTATION:USED")), int(parameters.number("ROTATION:DATA_START"))
    per_frame = max(int(parameters.number("ROTATION:RATIO")), 1)
    if count <= 0 or block < 2:
        return np.empty((0, 0, 4, 4))
    if count * per_frame * _POSE_BYTES > len(raw):
        raise LabkitError(f"the file is too short for one frame of its {count} bodies. {_AGAIN}")
    rows = _rows(raw, block, per_frame * count * _POSE_BYTES, promised)[:, : count * _POSE_BYTES]
    values = processor.floats(rows).reshape(len(rows), count, 17)
    values[values[..., 16] < 0] = np.nan
    return values[..., :16].reshape(len(rows), count, 4, 4).swapaxes(-1, -2)
