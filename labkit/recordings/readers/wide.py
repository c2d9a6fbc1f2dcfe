"""Read a plain table: a row for each frame and three columns for each marker."""

import math
import re
from collections.abc import Callable

import numpy as np

from labkit._types import Array
from labkit.recordings.numbers import is_number, to_number
from labkit.recordings.raw import NoChannelsError, RawRecording
from labkit.recordings.readers.headings import FRAME, HEADINGS_HELP, TIME, count_triples, is_unit, layout_of, split_unit
from labkit.recordings.readers.headless import parse_headless
from labkit.recordings.readers.layout import Layout
from labkit.recordings.table import SPACES, Table, cell_at, filled

_AXIS = re.compile(r"[XYZ][ _.]?\d*", re.IGNORECASE)
_RATE_KEY = r"(?:(?:frame|sampl(?:e|ing)|data|capture)[ _]?)?(?:rate|freq(?:uency)?)(?:[ _]*[(\[]?hz[)\]]?)?|fs|fps"
_UNITS_KEY = r"(?:(?:length|measure)[ _]?)?units?"


def parse_wide(table: Table) -> RawRecording:
    """The markers and bodies of a table with one or several rows of headings, or none."""
    start = next((at for at, cells in enumerate(table.head) if _is_data(table, at)), len(table.head))
    counts = [count_triples(cells) for cells in table.head[:start]]
    if not any(counts) and _has_words(table.cells(start)[:1]):  # perhaps a preamble's row of numbers
        counts = [count_triples(cells) for cells in table.head]
        counts = counts[: next((at + 1 for at, count in enumerate(counts) if count), 0)]
    if any(counts):
        at = max(range(len(counts)), key=lambda at: (counts[at], at))
    elif named := [at for at in range(max(start - 2, 0), start) if _spanning_names(table.head[at])]:
        at = named[-1]
    elif start < len(table.head) and all(sum(map(bool, cells)) < 3 for cells in table.head[:start]):
        return parse_headless(table.part(start), _stated(Layout(), table.head[:start]))
    else:
        raise NoChannelsError(
            "there are no markers and no bodies, or the format is not known. Export the trial as C3D or TRC, or as a "
            f"table. {HEADINGS_HELP}"
        )
    return parse_headed(table, at)


def parse_headed(table: Table, at: int, promised: float | None = None) -> RawRecording:
    """The table whose row `at` names the axes. Names and units may stand in the rows around it."""
    end = at + 1
    while end < min(at + 3, len(table)) and not any(map(is_number, table.cells(end))) and _has_words(table.cells(end)):
        end += 1
    around = [table.cells(other) for other in (*range(at - 1, max(at - 4, -1), -1), *range(at + 1, end))]
    data = table.part(end)

    def first_values(column: int) -> Array:
        return np.array([to_number(cell_at(cells, column)) for cells in data.head], dtype=float)

    headings = filled(table.cells(at))
    first = headings[0].lstrip("#% ")  # a comment sign, as NumPy writes
    headings[:1] = [] if table.delimiter == SPACES and not first else [first or cell_at(table.cells(end - 1), 0)]
    joined = _joined(headings, around)
    layout = layout_of(["", *joined] if _lacks_heading_of_index(joined, data, first_values) else joined, first_values)
    layout.promised = promised
    if at and len(layout.markers) > 1 and not any(marker.name for marker in layout.markers):
        layout.notes.append("No names stand right above the axes, so the markers are numbered.")
    return _stated(layout, table.head[:at]).read(data)


def _lacks_heading_of_index(headings: list[str], data: Table, first_values: Callable[[int], Array]) -> bool:
    """Whether each row starts with its own number, for which pandas and R may write no heading."""
    if len(data) < 2 or not headings or min(map(len, data.head)) <= len(headings):
        return False

    def rises(column: int, *, in_whole_steps: bool) -> bool:
        steps = np.diff(first_values(column).clip(-1e15, 1e15))
        return bool((steps > 0).all() and not (in_whole_steps and (steps % 1).any()))

    first = split_unit(headings[0])[0]
    if not rises(0, in_whole_steps=True):
        return False
    if not any(cells[len(headings)] for cells in data.head):  # a last column of gaps, or a delimiter that ends the row
        return bool(TIME.fullmatch(first)) and _is_even(first_values(1))
    if FRAME.fullmatch(first) or TIME.fullmatch(first):  # or is it the last column that has no heading?
        return rises(1, in_whole_steps=bool(FRAME.fullmatch(first)))
    return bool(count_triples(headings[:3]))


def _is_even(values: Array) -> bool:
    """Whether values rise as times in seconds do."""
    steps = np.diff(values.clip(-1e15, 1e15))
    return bool(len(steps) > 2 and 0 < steps.min() <= steps.max() < min(1.01 * steps.min(), 0.5))


def setting(rows: list[list[str]], key: str) -> str:
    """The value in the first row that says 'key: value', 'key = value' or has the two in neighbouring cells."""
    pattern = re.compile(rf"(?:^|\t)[#%/ ]*(?:{key})[ ]*[:=\t][\s:=]*([^\t]+)", re.IGNORECASE)
    matches = (pattern.search("\t".join(filter(None, cells))[:2000]) for cells in rows)
    return next((match[1].strip() for match in matches if match), "")


def stated_rate(preamble: list[list[str]]) -> float | None:
    """The rate in Hz that the rows above the headings give."""
    rate = to_number(re.sub(r"(?i) *(hz|fps)$", "", setting(preamble, _RATE_KEY)))
    return rate if rate and 0 < rate < math.inf else None


def _stated(layout: Layout, preamble: list[list[str]]) -> Layout:
    layout.rate = stated_rate(preamble)
    layout.units = layout.units or setting(preamble, _UNITS_KEY) or None
    return layout


def _has_words(cells: list[str]) -> bool:
    return any(to_number(cell) is None for cell in cells)


def _is_data(table: Table, at: int) -> bool:
    """Mostly numbers, and not marker names such as 1, 2, 3 above a row of axes."""
    cells = table.head[at]
    numbers = sum(map(is_number, cells))
    words = sum(to_number(cell) is None for cell in cells)
    if numbers <= words or (numbers < 3 and (words or len(cells) < 4)):
        return False
    return not any(count_triples(table.cells(below)) for below in (at + 1, at + 2))


def _spanning_names(cells: list[str]) -> dict[int, str]:
    """By first column, the names that stand over three columns: repeated, or followed by two empty cells."""
    names, column = {}, 0
    while column < len(cells):
        name = cells[column]
        if name and not is_unit(name) and {cell_at(cells, column + 1), cell_at(cells, column + 2)} in ({name}, {""}):
            names[column] = name
            column += 2
        column += 1
    return names if len(names) > 1 else {}


def _joined(headings: list[str], around: list[list[str]]) -> list[str]:
    """One heading for each column, with the name and the unit from other rows put in."""
    if not count_triples(headings):
        names = _spanning_names(headings)
        headings = [*headings, "", ""][: max(len(headings), max(names, default=0) + 3)]
        for column, name in names.items():
            bare, unit = split_unit(name)
            headings[column : column + 3] = [f"{bare} {axis} {unit}" for axis in "XYZ"]
    units = next((cells for cells in around if _is_units_row(cells)), [])
    parts = [split_unit(heading) for heading in headings]
    axes = [column for column, (bare, _) in enumerate(parts) if _AXIS.fullmatch(bare)]
    groups = [axes[first : first + 3] for first in range(0, len(axes) - 2, 3)]
    named: dict[int, str] = {}
    for cells in (cells for cells in around if cells is not units):
        labels = [next(filter(None, (cell_at(cells, column) for column in group)), "") for group in groups]
        if 2 * sum(map(bool, labels)) > len(labels) and (len(set(labels)) > 1 or len(labels) == 1):
            named = {column: label for group, label in zip(groups, labels, strict=True) for column in group}
            parts = [part if part[0] else split_unit(cell_at(cells, column)) for column, part in enumerate(parts)]
            break
    joined = []
    for column, (bare, unit) in enumerate(parts):
        name, name_unit = split_unit(named.get(column, ""))
        unit = unit or name_unit or cell_at(units, column).strip("()[]")
        joined.append((f"{name} {bare[0]}" if name else bare) + (f" ({unit})" if is_unit(unit) else ""))
    return joined


def _is_units_row(cells: list[str]) -> bool:
    units = sum(is_unit(cell.strip("()[]")) for cell in cells)
    return units >= 3 and 2 * units > sum(map(bool, cells))
