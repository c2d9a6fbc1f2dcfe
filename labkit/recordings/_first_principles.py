"""Read the text exports of NDI First Principles (Optotrak)."""

from labkit._errors import LabkitError
from labkit.recordings._numbers import to_number
from labkit.recordings._raw import RawRecording
from labkit.recordings._table import Table
from labkit.recordings._wide import parse_headed, setting

_FRAMES_KEY = "Number of frames"


def is_first_principles(table: Table) -> bool:
    """Whether `table` starts like a First Principles export."""
    return table.find(f"{_FRAMES_KEY}:.*") is not None and table.find("Frequency:.*") is not None


def parse_first_principles(table: Table) -> RawRecording:
    """The markers of a 3D export, or the bodies of a 6D export, whose columns vary and are told by their headings."""
    if (at := table.find("Frame")) is None:
        raise LabkitError("the row of headings that starts with 'Frame' is missing. Export or copy the file again.")
    return parse_headed(table, at, promised=to_number(setting(table.head[:at], _FRAMES_KEY)))
