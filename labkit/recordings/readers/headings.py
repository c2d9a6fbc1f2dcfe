"""Find markers, bodies and the clock among headings such as 'Time (s)', 'RASI_X' and 'Tibia qw'."""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.recordings.raw import millimetres
from labkit.recordings.readers.layout import Body, Layout, Marker

HEADINGS_HELP = "A marker needs three columns with headings such as RASI_X, RASI_Y and RASI_Z."

_LONGEST_HEADING = 300
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
_OTHER_UNIT = re.compile(r"k?n[ .*·-]?(m|mm)?|deg(rees?)?|°|rad(ians?)?|m?v|w|g|%|bw|\S+/\S+", re.IGNORECASE)
_LAST_WORD = re.compile(r"(.*?)(?:[ _]*[(\[（]([^()\[\]（）]+)[)\]）]|[ _]([a-zA-Z]+))")
FRAME = re.compile(r"(frames?|sample|field)[ _.]?(#|no\.?|nr\.?|num|number|index|id)?", re.IGNORECASE)
TIME = re.compile(r"t|times?|time[ _]?stamp|(sec)(ond)?s?|zeit|temps|tiempo|tempo|tijd|tid", re.IGNORECASE)
_WORD = re.compile(r"CoP|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_PLATE = re.compile(r"\b(cop|grf|grm|forces?|moments?|torques?|cent(re|er) of (pressure|mass))\b")
_SIGNAL = re.compile(
    r"\b(angles|(hip|knee|ankle|elbow|wrist|shoulder|pelvis|joint) angle|powers?|vel|velocity|acc|accel|acceleration"
    r"|gyro?|rot|rotation|euler)\b|^angle$"
)
_SEPARATORS = " _.:-/"
_POSITION_WORDS = ("t", "pos", "position", "translation", "", "p", "location", "origin")
_ROTATION_WORD = re.compile(
    r"(quaternion|quat|rotation|rot|orientation|(?<![a-z])[qr]|(?-i:(?<=[a-z])Q))$", re.IGNORECASE
)
_MATRIX_START = re.compile(r"(.*?(?<![A-Za-z])[Rr])(00|11)")


class _Triple(NamedTuple):
    """Three headings that differ only in the axis, which stands between `before` and `after`."""

    before: str
    after: str
    columns: list[int]

    @property
    def name(self) -> str:
        parts = self.before.rstrip(_SEPARATORS + "(["), self.after.lstrip(_SEPARATORS + ")]")
        return "_".join(filter(None, parts))


class _Unclaimed:
    """Columns by heading. Each can be taken once, so that repeated headings pair up in order."""

    def __init__(self, headings: list[str]) -> None:
        self._columns: defaultdict[str, deque[int]] = defaultdict(deque)
        for column, heading in enumerate(headings):
            self._columns[heading.casefold()].append(column)

    def take(self, headings: Iterable[str]) -> list[int]:
        """A column for each heading, or none at all."""
        queues = [self._columns.get(heading.casefold()) for heading in headings]
        return [queue.popleft() for queue in queues if queue] if all(queues) else []


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of length, of time, or of something else that laboratories record."""
    return millimetres(text) is not None or text.casefold() in SECONDS or bool(_OTHER_UNIT.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """'RASI X (mm)' or 'RASI_x_mm' as the heading proper and its unit, which is empty if there is none."""
    heading = heading[:_LONGEST_HEADING].strip()
    if (match := _LAST_WORD.fullmatch(heading)) and is_unit(unit := (match[2] or match[3]).strip()):
        scalar_part = unit.casefold() == "w" and match[3]
        return (heading, "") if scalar_part else (match[1], unit)
    return heading, ""


def count_triples(headings: list[str]) -> int:
    """How many sets of X, Y and Z there are among `headings`."""
    bare = [split_unit(heading)[0] for heading in headings if re.search("[xyzXYZ]", heading)]
    return len(list(_triples(bare, _Unclaimed(bare))))


def layout_of(headings: list[str], first_values: Callable[[int], Array]) -> Layout:
    """What the columns hold. `first_values` gives the top of a column, to tell what a clock counts."""
    parts = [split_unit(heading) for heading in headings]
    bare, units = [heading for heading, _ in parts], [unit for _, unit in parts]
    unclaimed = _Unclaimed(bare)
    triples = list(_triples(bare, unclaimed))
    rotations = list(_matrices(bare, unclaimed))
    positions = []
    for found in triples:
        if scalar := unclaimed.take([f"{found.before}w{found.after}"]) or (
            found.before[-1:] in ("q", "Q") and unclaimed.take([f"{found.before}0{found.after}"])
        ):
            rotations.append((_owner(found.name), found.columns + scalar))
        else:
            positions.append(found)

    layout = Layout(width=len(headings))
    layout.bodies = list(_bodies(rotations, positions, layout.notes))
    taken = {body.position[0] for body in layout.bodies}
    positions = [found for found in positions if found.columns[0] not in taken]
    layout.markers = list(_markers(positions, units, {body.name for body in layout.bodies}, layout.notes))
    pairs = [found for found in _pairs(bare, unclaimed) if len(found.name) > 1]  # not the Cx and Cy of a plate
    if partial := list(_markers(pairs, units, set(), [])):
        layout.notes.append(
            f"{listed(marker.name or 'A marker' for marker in partial)}: left out, as an axis is missing."
        )
    channels: list[Marker | Body] = [*layout.markers, *layout.bodies]
    layout.units = one_unit(units[column] for channel in channels for column in channel.position)
    _find_clock(layout, parts, first_values)
    return layout


def one_unit(units: Iterable[str]) -> str | None:
    """The unit that all columns of positions share; None if none of them has one."""
    distinct = {millimetres(unit) or unit: unit for unit in units if unit}
    if len(distinct) > 1:
        raise LabkitError(f"the positions are in different units ({listed(distinct.values())}). Convert them to one.")
    return next(iter(distinct.values()), None)


def _triples(headings: list[str], unclaimed: _Unclaimed) -> Iterator[_Triple]:
    for heading in headings:
        for at in reversed([letter.start() for letter in re.finditer("[xX]", heading)]):
            before, after = heading[:at], heading[at + 1 :]
            if columns := unclaimed.take(before + axis + after for axis in "xyz"):
                yield _Triple(before, after, columns)
                break


def _pairs(headings: list[str], unclaimed: _Unclaimed) -> Iterator[_Triple]:
    """Among the columns that are left, two that differ only in the axis at their end."""
    for heading in headings:
        for axes in ("xy", "xz", "yz"):
            if heading[-1:].lower() == axes[0] and (columns := unclaimed.take(heading[:-1] + axis for axis in axes)):
                yield _Triple(heading[:-1], "", columns)


def _matrices(headings: list[str], unclaimed: _Unclaimed) -> Iterator[tuple[str, list[int]]]:
    for match in filter(None, map(_MATRIX_START.fullmatch, headings)):
        digits = "012" if match[2] == "00" else "123"
        if columns := unclaimed.take(f"{match[1]}{row}{column}" for row in digits for column in digits):
            yield _owner(match[1]), columns


def _owner(rotation: str) -> str:
    """'Tibia' from 'Tibia_quat' or 'Tibia R'."""
    return _ROTATION_WORD.sub("", rotation).rstrip(_SEPARATORS)


def _key(name: str) -> str:
    return re.sub(r"[ _.:/-]+", "_", name).strip("_").casefold()


def _position_keys(body: str) -> list[str]:
    """The names that a body's position may have, the most explicit first."""
    return [_key(f"{body}{space}{word}") for space in (" ", "") for word in _POSITION_WORDS]


def _bodies(rotations: list[tuple[str, list[int]]], positions: list[_Triple], notes: list[str]) -> Iterator[Body]:
    unclaimed = _Unclaimed([_key(found.name) for found in positions])
    for name, columns in rotations:
        if at := next(filter(None, (unclaimed.take([key]) for key in _position_keys(name))), None):
            yield Body(name, positions[at[0]].columns, columns)
        else:
            notes.append(f"The rotation of {name or 'a body'} is left out: no position has the same name.")


def _markers(positions: list[_Triple], units: list[str], bodies: set[str], notes: list[str]) -> Iterator[Marker]:
    """The triples that are positions, and not forces, angles or other signals."""
    words = [" ".join(_WORD.findall(found.name)).casefold() for found in positions]
    letters = [
        match[0].upper() if (match := re.search(r"(?<![A-Za-z])[A-Za-z]$", found.before)) else "" for found in positions
    ]
    plate_letters = set("FMCPT" if {"F", "M"} <= set(letters) else "FM")  # as in Fx, Mx and Cx
    has_plate = any(map(_PLATE.search, words))
    placed = {_key(name) for name in (*bodies, *(found.name for found in positions))}
    turning = []
    for found, text, letter in zip(positions, words, letters, strict=True):
        unit = units[found.columns[0]]
        if letter == "R" and placed.intersection(_position_keys(owner := _owner(found.name))):
            turning += [] if owner in bodies else [owner or "the body"]
        elif not (
            (millimetres(unit) is None if unit else _SIGNAL.search(text))
            or _PLATE.search(text)
            or letter in plate_letters
            or (has_plate and not unit and re.fullmatch(r"[FM]\d", found.name))
        ):
            yield Marker(found.name, found.columns)
    if turning:
        notes.append(
            f"The file does not say in which order the angles of {listed(turning)} apply, so only the position is "
            "read, as a marker. Export quaternions or matrices to get a body."
        )


def _find_clock(layout: Layout, parts: list[tuple[str, str]], first_values: Callable[[int], Array]) -> None:
    def usual_step(column: int) -> float:
        values = first_values(column)
        steps = np.diff(values[np.abs(values) < 1e18])
        return float(np.median(steps)) if len(steps) else np.nan

    for column, (heading, unit) in enumerate(parts):
        if layout.frame is None and FRAME.fullmatch(heading) and not np.isnan(step := usual_step(column)):
            if step == 0:
                raise LabkitError(f"several rows have the same '{heading}'. Give each frame one row. {HEADINGS_HELP}")
            layout.frame = column
        elif layout.time is None and (match := TIME.fullmatch(heading)):
            # A bare 'Time' in large steps may count milliseconds, frames or percent.
            unit = unit.casefold() or ("s" if match[1] or not usual_step(column) >= 0.5 else "")
            if unit in SECONDS:
                layout.time, layout.time_unit_s = column, SECONDS[unit]
