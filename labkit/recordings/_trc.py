"""Read and write TRC, the marker text format of Motion Analysis and OpenSim."""

import re
from pathlib import Path

import numpy as np

from labkit._errors import LabkitError
from labkit._files import PathLike, write_atomically
from labkit._types import Array
from labkit.recordings._raw import RawRecording, cut_short
from labkit.recordings._table import Row, filled, split_rows, to_number, to_numbers
from labkit.recordings._trial import Trial

_KEYS = re.compile(r'DataRate[" ]*([\t,;])', re.IGNORECASE)
_COMPONENT = re.compile(r"[XYZ]\d*", re.IGNORECASE)
_HEADER_CHARACTERS = 200_000
_MOST_FRAMES_PER_ROW = 20


def is_trc(text: str) -> bool:
    """Whether `text` starts like a TRC file."""
    return "pathfiletype" in text[:_HEADER_CHARACTERS].casefold() or bool(_KEYS.search(text, 0, _HEADER_CHARACTERS))


def parse_trc(text: str) -> RawRecording:
    """The markers of a TRC file. Its counts of frames and markers are not trusted."""
    keys = _KEYS.search(text, 0, _HEADER_CHARACTERS)
    rows = split_rows(text, keys[1]) if keys else []
    at = next((index for index, (_, cells) in enumerate(rows) if "datarate" in map(str.casefold, cells)), len(rows))
    if len(rows) < at + 4:
        raise LabkitError("the TRC header is incomplete, or no frames follow it. Export or copy the file again.")
    if not rows[at + 2][1][0].casefold().startswith("frame"):
        raise LabkitError(f"line {rows[at + 2][0]} should start with 'Frame#' and 'Time'. Export the file again.")
    header = dict(zip(map(str.casefold, rows[at][1]), rows[at + 1][1], strict=False))
    labels = _labels(rows[at + 2])
    data = rows[at + 3 :]
    if all(_COMPONENT.fullmatch(cell) for cell in data[0][1] if cell):
        data = data[1:]

    promised = to_number(header.get("numframes", "")) or 0
    if data and not text.endswith(("\n", "\r")) and _is_cut(data, promised):
        data = data[:-1]
    width = max([2 + 3 * len(labels), *(len(filled(cells)) for _, cells in data)])
    labels += [""] * (width // 3 - len(labels))
    if len(data) * width > 50 * len(text):
        raise LabkitError("the rows are far shorter than the list of markers. Export the file again.")
    numbers = to_numbers(data, 2 + 3 * len(labels))
    rate = to_number(header.get("datarate", ""))
    notes: list[str] = []
    numbers = _on_the_clock(numbers, rate, notes)
    if len(numbers) < promised < np.inf:
        notes.append(cut_short(int(promised), len(numbers)))
    return RawRecording(
        marker_labels=labels,
        markers=numbers[:, 2:].reshape(len(numbers), len(labels), 3),
        units=header.get("units") or None,
        rate=rate,
        start_s=float(numbers[0, 1]) if len(numbers) and np.isfinite(numbers[0, 1]) else 0.0,
        notes=notes,
    )


def _labels(row: Row) -> list[str]:
    line, cells = row
    names = filled(cells)[2:]
    if not any(names[1::3]) and not any(names[2::3]):
        return names[::3]
    if all(names):
        return names
    raise LabkitError(f"line {line}: the marker names do not stand over every third column. Export the file again.")


def _is_cut(data: list[Row], promised: float) -> bool:
    """Whether the last row, which has no line end, stops early: its last number may have lost digits."""
    return len(data) < promised or (len(data) > 1 and len(data[-1][1]) < len(filled(data[-2][1])))


def _on_the_clock(numbers: Array, rate: float | None, notes: list[str]) -> Array:
    """Compare the Time column with the rate, and turn rows that were left out into gaps."""
    if len(numbers) < 2 or not rate or not 0 < rate < np.inf or not (np.abs(numbers[:, :2]) < 1e12).all():
        return numbers
    frame_steps = np.diff(numbers[:, 0])
    span_s = numbers[-1, 1] - numbers[0, 1]

    def lasts(steps: float) -> bool:
        return abs(steps / rate - span_s) <= 0.01 * span_s + 0.001  # Time may be rounded to 1 ms

    skipped = frame_steps.sum() - len(frame_steps)
    if (
        skipped
        and frame_steps.min() == 1
        and lasts(frame_steps.sum())
        and skipped < _MOST_FRAMES_PER_ROW * len(numbers)
    ):
        rows = (numbers[:, 0] - numbers[0, 0]).astype(int)
        spread = np.full((rows[-1] + 1, numbers.shape[1]), np.nan)
        spread[rows] = numbers
        notes.append(f"{skipped:g} frame numbers are skipped in the file; they are read as gaps.")
        return spread
    if span_s > 0 and not lasts(len(frame_steps)):
        notes.append(
            f"DataRate says {rate:g} Hz, but the Time column steps at {len(frame_steps) / span_s:.4g} Hz on average. "
            "Give the rate if DataRate is wrong."
        )
    return numbers


def write_trc(trial: Trial, path: PathLike) -> None:
    """Write a trial's markers in millimetres, to six decimals, with empty cells for gaps."""
    if trial.bodies:
        raise LabkitError(f"{path}: TRC cannot hold rigid bodies. Write C3D, or make a Trial of the markers alone.")
    if awkward := [name for name in trial.markers if re.search(r'[\t\r\n]|^"', name)]:
        raise LabkitError(f"{path}: TRC cannot hold the marker name {awkward[0]!r}. Rename the marker.")
    count, rate = len(trial.markers), f"{trial.rate:.10g}"
    lines = [
        f"PathFileType\t4\t(X/Y/Z)\t{Path(path).name}",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\tOrigDataStartFrame\tOrigNumFrames",
        f"{rate}\t{rate}\t{trial.frames}\t{count}\tmm\t{rate}\t1\t{trial.frames}",
        "Frame#\tTime\t" + "\t".join(f"{name}\t\t" for name in trial.markers),
        "\t\t" + "\t".join(f"X{n}\tY{n}\tZ{n}" for n in range(1, count + 1)),
        "",
    ]
    table = np.column_stack([np.arange(1, trial.frames + 1), trial.time_s, *trial.markers.values()])
    layout = "%d" + "\t%.6f" * (1 + 3 * count)
    lines += [(layout % tuple(row)).replace("nan", "") for row in table.tolist()]
    write_atomically(path, "\n".join(lines) + "\n")
