"""Read the CSV export of Vicon Nexus."""

import re

from labkit._errors import LabkitError
from labkit.recordings.numbers import is_number, to_number
from labkit.recordings.raw import NoChannelsError, RawRecording
from labkit.recordings.readers.headings import one_unit
from labkit.recordings.readers.layout import Layout, Marker, triple
from labkit.recordings.table import Table, cell_at, filled

_SECTIONS = "Trajectories|Devices|Model Outputs|Joints|Segments|Events"
_TITLE = re.compile(rf'[\s"]*({_SECTIONS}|[A-Z][A-Z ]+[A-Z])[\s",;|]*', re.IGNORECASE)


def is_nexus(table: Table) -> bool:
    """Whether `table` starts with a section of a Nexus export: a title and then a rate."""
    at = table.find(_SECTIONS)
    return at is not None and _starts_section(table, at)


def parse_nexus(table: Table) -> RawRecording:
    """The markers of the Trajectories section, wherever it stands."""
    if not (found := sections(table, "trajectories")):
        raise NoChannelsError("there are no markers: the Trajectories section is missing. Export the trial with it.")
    section = found[0]
    rate, names, axes, units = (section.cells(row) for row in range(1, 5))
    if len(section) < 5 or axes[0].casefold() != "frame":
        raise LabkitError(
            "the Trajectories section lacks its rate, names, axes or data. Export or copy the file again."
        )
    if is_number(units[0]):
        units = []
    axes = [axis.upper() for axis in filled(axes)]
    firsts = [column for column in range(len(axes)) if axes[column : column + 3] == ["X", "Y", "Z"]]
    return Layout(
        [Marker(cell_at(names, column), triple(column)) for column in firsts],
        frame=0,
        width=len(axes),
        units=one_unit(cell_at(units, column) for column in firsts),
        rate=to_number(rate[0]),
        notes=[f"Only the first of {len(found)} Trajectories sections is read."] if len(found) > 1 else [],
    ).read(section.part(5 if units else 4))


def sections(table: Table, wanted: str) -> list[Table]:
    """The sections with a title, which is given in small letters. Each starts with that title."""
    titles = [
        (at, match[1].casefold())
        for at, (_, line) in enumerate(table.lines)
        if (match := _TITLE.fullmatch(line)) and (re.fullmatch(_SECTIONS, match[1]) or _starts_section(table, at))
    ]
    ends = [*(at for at, _ in titles[1:]), None]
    return [table.part(at, end) for (at, title), end in zip(titles, ends, strict=False) if title == wanted]


def _starts_section(table: Table, at: int) -> bool:
    rate = filled(table.cells(at + 1))
    return len(filled(table.cells(at))) == len(rate) == 1 and is_number(rate[0])
