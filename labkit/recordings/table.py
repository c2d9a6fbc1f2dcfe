"""Delimited text as rows of cells, however a spreadsheet left it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from labkit._errors import LabkitError
from labkit.recordings._limits import MOST_FRAMES, MOST_POINTS
from labkit.recordings.numbers import is_number, to_number

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""

SPACES = " "
"""The delimiter that stands for any run of white space."""

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_HEAD_ROWS = 200
_MOST_LINES = MOST_FRAMES + 10_000
_MOST_CELLS = 20 * MOST_POINTS
_CONTENT = re.compile(r'[^\s,;|"]')
_WRAPPED_CELL = re.compile(r'(?<![^\n\t,;|])"[^"\n\t,;|]*(?:\n[^"\n\t,;|]*){1,3}"(?![^\n\t,;|])')


@dataclass(frozen=True)
class Table:
    """The lines that hold anything. They are split on demand, because cells take ten times the memory of text."""

    lines: list[tuple[int, str]]
    delimiter: str
    ended: bool
    """Whether the last line has its line end."""

    @classmethod
    def of(cls, text: str) -> "Table":
        """The table in `text`, with the delimiter that its numbers show."""
        text = re.sub(r"\r+\n?", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n").replace("\r", "\n")
        text = text.rstrip("\x1a\0").lstrip("\ufeff")
        if text.count("\n") > _MOST_LINES:
            raise LabkitError(f"the file has more lines than the limit of {MOST_FRAMES:,}. Export a shorter stretch.")
        if "\xa0" in text:  # a no-break space is a space, except between thousands
            text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3})", " ", text)
        if '"' in text:
            text = _WRAPPED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
        every = text.split("\n")
        lines = [(number, line) for number, line in enumerate(every, start=1) if _CONTENT.search(line)]
        return cls(lines, _delimiter([line for _, line in lines[:20] + lines[-20:]]), not _CONTENT.search(every[-1]))

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))

    def row(self, index: int) -> Row:
        """One row, with its cells stripped and trailing empty cells kept."""
        number, line = self.lines[index]
        if self.delimiter == SPACES:
            line = re.sub(r"\s+", SPACES, line.strip())
        if line.count(self.delimiter) > _MOST_CELLS:
            raise LabkitError(
                f"line {number} has more columns than the limit of {MOST_POINTS:,} markers allows. Export fewer."
            )
        if '"' not in line:
            return number, list(map(str.strip, line.split(self.delimiter)))
        try:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise LabkitError(f"line {number} cannot be split into cells ({error}). Export it again.") from None
        return number, list(map(str.strip, cells))

    def cells(self, index: int) -> list[str]:
        """The cells of one row; none if there is no such row."""
        return self.row(index)[1] if -len(self) <= index < len(self) else []

    @cached_property
    def head(self) -> list[list[str]]:
        """The cells of the rows in which a header is looked for."""
        return [cells for _, cells in self.part(0, _HEAD_ROWS)]

    def find(self, first_cell: str) -> int | None:
        """The index of the first row of `head` whose first cell matches a pattern, in any letter case."""
        return next((at for at, cells in enumerate(self.head) if re.fullmatch(first_cell, cells[0], re.I)), None)

    def part(self, start: int, stop: int | None = None) -> "Table":
        """The rows from `start` up to `stop`."""
        return replace(self, lines=self.lines[start:stop], ended=self.ended or (stop is not None and stop < len(self)))

    def whole_rows(self, promised: float = 0) -> "Table":
        """These rows of data, without the last if the file was cut inside it."""
        if self.ended or not (0 < len(self) < promised or (len(self) > 1 and self._stops_early())):
            return self
        return self.part(0, len(self) - 1)

    def _stops_early(self) -> bool:
        *before, last = (cells for _, cells in self.part(-20))
        if len(last) < max(len(filled(before[-1])), min(map(len, before)) - 1):
            return True
        above = [cells[len(last) - 1] for cells in before if len(cells) >= len(last) and cells[len(last) - 1]]
        if not above or not all(map(is_number, above)):
            return False
        if not last[-1]:
            return len(last) > 1 and bool(last[-2]) and len(above) == len(before)
        # Trailing zeros show a fixed number of decimals, which a whole last number would have too.
        fixed = any(cell.endswith("0") for cell in above) and len(set(map(_decimals, above))) == 1
        return to_number(last[-1]) is None or (
            fixed and is_number(last[-1]) and _decimals(last[-1]) < _decimals(above[0])
        )


def filled(cells: list[str]) -> list[str]:
    """A row without its trailing empty cells."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def cell_at(cells: list[str], column: int) -> str:
    """One cell; empty where the row stops before it."""
    return cells[column] if column < len(cells) else ""


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2])


def _delimiter(lines: list[str]) -> str:
    """Each line votes for the delimiter that splits it into the most numbers."""
    votes: Counter[str] = Counter()
    starts = [line[:2000].replace('"', "") for line in lines]
    for start in starts:
        signs = [sign for sign in _DELIMITERS if sign in start]
        counts = {sign: sum(is_number(cell.strip()) for cell in start.split(sign)) for sign in signs}
        best = max(counts, key=counts.__getitem__, default="")
        if best and counts[best] > 1:
            votes[best] += counts[best]
    present = (sign for sign in _DELIMITERS if any(sign in start for start in starts))
    return votes.most_common(1)[0][0] if votes else next(present, ",")
