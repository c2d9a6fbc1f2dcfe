"""Cells of text as numbers."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array

_GAP_WORDS = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "#n/a", "<na>", "null", "none", "missing"}
    | {"nan(ind)", "-nan(ind)", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind"}
)
# Thousands separators are taken out only where they cannot be a decimal sign.
_GROUPED = re.compile(
    r"[-+]?\d{1,3}(?P<group>[,.](?=.*[,.])|['’\xa0\u202f])\d{3}((?P=group)\d{3})*((?!(?P=group))[,.]\d+)?"
)


def to_number(cell: str) -> float | None:
    """A number with a decimal point or comma; NaN for a gap; None for anything else."""
    try:
        return float(cell)
    except ValueError:
        if cell.casefold() in _GAP_WORDS:
            return math.nan
    try:
        return float(_ungrouped(cell).replace(",", "."))
    except ValueError:
        return None


def _ungrouped(cell: str) -> str:
    cell = (
        cell.replace("\N{MINUS SIGN}", "-")
        .replace("\N{FULLWIDTH FULL STOP}", ".")
        .replace("\N{FULLWIDTH HYPHEN-MINUS}", "-")
    )
    return cell.replace(match["group"], "") if (match := _GROUPED.fullmatch(cell)) else cell


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, and not a gap or a word."""
    value = to_number(cell)
    return value is not None and not math.isnan(value)


def to_numbers(rows: Iterable[tuple[int, list[str]]], count: int, columns: Sequence[int]) -> Array:
    """Some columns of `count` numbered rows, NaN where empty, shape (count, columns)."""
    numbers = np.empty((count, len(columns)))
    width = max(columns, default=-1) + 1
    with_comma: tuple[int, str] | None = None
    with_point = False
    for target, (line, cells) in zip(numbers, rows, strict=True):
        padded = cells + [""] * (width - len(cells))
        chosen = [padded[column] or "nan" for column in columns]
        with_point = with_point or any("." in cell and "," not in cell and is_number(cell) for cell in chosen)
        try:
            target[:] = list(map(float, chosen))
        except ValueError:
            target[:] = [_number(cell, line, column) for cell, column in zip(chosen, columns, strict=True)]
            with_comma = with_comma or next(((line, cell) for cell in chosen if "," in _ungrouped(cell)), None)
    if with_comma and with_point:
        raise LabkitError(
            f"line {with_comma[0]}: '{with_comma[1]}' has a comma, while other numbers have a decimal point. "
            "Save the file with one decimal sign and no thousands separators."
        )
    return numbers


def _number(cell: str, line: int, column: int) -> float:
    if (value := to_number(cell)) is None:
        raise LabkitError(
            f"line {line}, column {column + 1}: '{cell[:40]}' is not a number. "
            "Write it as a plain number, or empty the cell to make it a gap."
        )
    return value
