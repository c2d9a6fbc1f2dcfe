"""Which columns of a table hold each plate's force, point and moment."""

import re
from collections import defaultdict
from typing import NamedTuple

from labkit.recordings.readers.headings import split_unit

_OPENSIM = re.compile(r"(?P<before>.*?)(?P<word>force|torque|moment)(?P<after>.*?)[_.]?(?P<part>[vpm]?)(?P<axis>[xyz])")
_WORDS = {
    "force": "f|for|force|grf",
    "point": "c|p|a|cop|cp|",
    "moment": "m|t|mom|moment|torque|grm|freemoment",
}
_SEPARATOR = r"[ _.:-]*"
_PLAIN = re.compile(
    rf"(?P<before>|.*?[\d _.:-]|[rl]|right|left)(?P<word>{'|'.join(_WORDS.values())}){_SEPARATOR}"
    rf"(?P<number>\d*){_SEPARATOR}(?P<axis>[xyz]){_SEPARATOR}(?P<after>\d*|[rl]|right|left)"
)
"""As in 'Fx', 'COPy2', 'FP1.ForX', 'Force_X' and the bare 'X1' of a point"""
_LONGEST_HEADING = 200


class Column(NamedTuple):
    at: int
    unit: str


PlateColumns = dict[str, dict[str, Column]]
"""One plate's, by quantity ('force', 'point' or 'moment') and axis"""


def is_opensim_heading(heading: str) -> bool:
    """Whether a heading is like 'ground_force_vx', whose units OpenSim defines."""
    match = _OPENSIM.fullmatch(heading[:_LONGEST_HEADING].casefold())
    return match is not None and match["part"] == "v"


def plate_columns(headings: list[str]) -> list[PlateColumns]:
    """Columns belong to one plate if their names differ only in the quantity and the axis.

    A plate needs its force, and two or three coordinates of its point.

    >>> [sorted(plate) for plate in plate_columns("time Fx1 Fy1 Fz1 COPx1 COPy1 Tz1 Fx2 Fy2 Fz2 X2 Y2".split())]
    [['force', 'moment', 'point'], ['force', 'moment', 'point']]
    """
    parts = [split_unit(heading[:_LONGEST_HEADING]) for heading in headings]
    meaning = _opensim_meaning if any(is_opensim_heading(bare) for bare, _ in parts) else _plain_meaning
    found: defaultdict[tuple[str, int], PlateColumns] = defaultdict(lambda: {quantity: {} for quantity in _WORDS})
    for index, (bare, unit) in enumerate(parts):
        if meant := meaning(bare.casefold()):
            plate, quantity, axis = meant
            plate = re.sub(r"[\W_]", "", plate)
            repeat = 0  # some files give all plates the same names
            while axis in found[plate, repeat][quantity]:
                repeat += 1
            found[plate, repeat][quantity][axis] = Column(index, unit)
    return [columns for columns in found.values() if len(columns["force"]) == 3 and len(columns["point"]) >= 2]


def _opensim_meaning(heading: str) -> tuple[str, str, str] | None:
    """The plate's name, the quantity and the axis."""
    if (match := _OPENSIM.fullmatch(heading)) is None:
        return None
    quantity = {"p": "point", "m": "moment"}.get(match["part"], "force") if match["word"] == "force" else "moment"
    return match["before"] + match["after"], quantity, match["axis"]


def _plain_meaning(heading: str) -> tuple[str, str, str] | None:
    if re.search(r"force[_.]?[pm][xyz]$", heading):  # OpenSim's points, beside forces that lack the 'v'
        return _opensim_meaning(heading)
    if (match := _PLAIN.fullmatch(heading)) is None:
        return _opensim_meaning(heading)
    quantity = next(quantity for quantity, words in _WORDS.items() if re.fullmatch(words, match["word"]))
    return match["before"] + match["number"] + match["after"], quantity, match["axis"]
