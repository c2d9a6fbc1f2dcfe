"""Delimited text as cells and numbers, however a spreadsheet left it."""

import csv
import io
import math

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""

_GAP_WORDS = frozenset({"", "na", "n/a", "#n/a", "null", "-nan(ind)", "1.#qnan", "-1.#ind"})


def split_rows(text: str, delimiter: str) -> list[Row]:
    """The rows that hold anything, with their cells stripped and trailing empty cells kept."""
    reader = csv.reader(io.StringIO(text.rstrip("\x1a\0"), newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, list(map(str.strip, cells))) for cells in reader]
    except csv.Error as error:
        raise LabkitError(f"line {reader.line_num} cannot be split into cells ({error}). Export it again.") from None
    return [row for row in rows if any(row[1])]


def filled(cells: list[str]) -> list[str]:
    """A row without its trailing empty cells."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def to_number(cell: str) -> float | None:
    """A number with a decimal point or comma; NaN for a gap; None for anything else."""
    if cell.casefold() in _GAP_WORDS:
        return math.nan
    try:
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None


def to_numbers(rows: list[Row], width: int) -> Array:
    """The first `width` cells of each row as numbers, NaN where empty, shape (rows, width)."""
    numbers = np.full((len(rows), width), np.nan)
    with_comma: tuple[int, str] | None = None
    for target, (line, cells) in zip(numbers, rows, strict=True):
        cells = cells[:width]
        try:
            target[: len(cells)] = [float(cell or "nan") for cell in cells]
        except ValueError:
            for column, cell in enumerate(cells):
                if (value := to_number(cell)) is None:
                    raise LabkitError(
                        f"line {line}, column {column + 1}: '{cell[:40]}' is not a number. "
                        "Correct it, or empty the cell to make it a gap."
                    ) from None
                target[column] = value
                if "," in cell and with_comma is None:
                    with_comma = line, cell
    if with_comma and any("." in cell for _, cells in rows for cell in cells[:width]):
        raise LabkitError(
            f"line {with_comma[0]}: '{with_comma[1]}' has a comma, while other numbers have a decimal point. "
            "Save the file with one decimal sign and no thousands separators."
        )
    return numbers
