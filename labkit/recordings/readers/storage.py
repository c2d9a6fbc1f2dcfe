"""Read OpenSim's tables of markers (.sto): a cell of `x,y,z` for each, or columns that end in _tx, _ty and _tz."""

import re
from dataclasses import replace

import numpy as np

from labkit.recordings.numbers import to_number
from labkit.recordings.raw import RawRecording
from labkit.recordings.readers.layout import Layout, Marker, triple
from labkit.recordings.readers.wide import parse_wide, setting
from labkit.recordings.table import Table, filled

_FARTHEST_MARKER_M = 100.0


def is_storage(table: Table) -> bool:
    """Whether `table` has OpenSim's header."""
    return table.find(r"endheader\s*") is not None


def parse_storage(table: Table) -> RawRecording:
    """The markers, in metres unless the header or their size says otherwise."""
    at = (table.find(r"endheader\s*") or 0) + 1
    header, data = table.head[:at], table.part(at + 1)
    if setting(header, "DataType").casefold() == "vec3" and at < len(table):
        names = _cells(table.lines[at][1])[1:]
        data = replace(data, lines=[(number, _spread(line)) for number, line in data.lines], delimiter="\t")
    elif not (names := _names_of_columns(filled(table.cells(at))[1:])):
        return parse_wide(table)
    raw = Layout(
        [Marker(name, triple(1 + 3 * index)) for index, name in enumerate(filled(names))],
        time=0,
        width=1 + 3 * len(filled(names)),
        units=setting(header, "Units") or None,
        rate=to_number(setting(header, "DataRate")),
        promised=to_number(setting(header, "nRows")),
    ).read(data)
    if raw.units is None and np.abs(raw.markers[np.isfinite(raw.markers)]).max(initial=0) < _FARTHEST_MARKER_M:
        raw.units = "m"
    return raw


def _cells(line: str) -> list[str]:
    return [cell.strip(' "') for cell in line.split("\t")] if "\t" in line else line.split()


def _spread(line: str) -> str:
    """A row with a cell for each coordinate."""
    time, *vectors = _cells(line)
    return "\t".join([time, *((vector.strip("~[]()") or ",,").replace(",", "\t") for vector in vectors)])


def _names_of_columns(headings: list[str]) -> list[str]:
    """The markers' names, if all columns are theirs."""
    names = [re.sub(r"(?i)[_.](t?x|1)$", "", heading) for heading in headings[::3]]
    endings = "".join(heading.removeprefix(names[at // 3]) for at, heading in enumerate(headings))
    pattern = rf"(?i)([_.]t?x[_.]t?y[_.]t?z|_1_2_3){{{len(names)}}}"
    return names if re.fullmatch(pattern, endings) else []
