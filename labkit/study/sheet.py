"""Subjects from the rows of a CSV or XLSX file."""

import csv
import difflib
import io
import itertools
import math
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, about, listed, suggest
from labkit._files import decode, read_bytes
from labkit.recordings.numbers import to_number
from labkit.recordings.table import cell_at, filled
from labkit.recordings.xlsx import is_workbook, read_sheets
from labkit.study.entry import KEYS, SIDES
from labkit.study.sheet_numbers import Column, without_thousands

_ALWAYS_MEASURES = ("visit", "group")
"""Such a column is a measure, and gives the key of its name its value."""
_MEASURES_WITHOUT_A_DOT = ("movements", *SIDES)
_TEXT = re.compile(r"id|person|note|static|opensim_model|landmarks\.[^.]+|.*\.(file|probe_trial|pivot_trial|body)")
_PATHS = re.compile(r".*\.(trials|apply_to)")
_NAMES = re.compile(r"segments\.[^.]+|.*\.(markers|points|midpoint)")
_NUMBER_WITH_UNIT = re.compile(r"[-+]?\d+([.,]\d+)? ?(kg|lbs?|mm|cm|m|°|deg|%)", re.IGNORECASE)
_NO_IDS = "no column is headed id. Give each row an id in a column of that name."
_STATISTIC = re.compile(
    r"((group|overall|grand|sub) ?)?(means?|averages?|avg|median|totals?|sum)( ?(±|\+/-|\(|/) ?(sd|sem?)\)?)?"
    r"|st(an)?d(ard)?\.? ?(dev(iation)?|error)|st\.? ?dev|std|variance|minimum|maximum|range|count"
    r"|mittelwert|summe|gesamt|moyenne|promedio|gemiddelde"
)
_STATISTIC_OR_NAME = re.compile(r"s\.?d|sem?|cv|n|min|max")

_Row = tuple[int, list[str]]
"""A row's number, from 1, and its cells."""


@dataclass(frozen=True)
class _Sheet:
    rows: list[_Row]
    """Those that hold anything, from the headings on"""
    delimiter: str


def sheet_entries(path: Path, worksheet: str | None, notes: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place and its subject entry. A heading is a key such as `ankle.trials`, or else names a measure.

    What the user should be told is added to `notes`.

    >>> _ = Path("people.csv").write_text("id;side;mass_kg\\nS01;left;71,5\\n")
    >>> list(sheet_entries(Path("people.csv"), None, []))
    [('row 2', {'id': 'S01', 'side': 'left', 'measures': {'mass_kg': 71.5}})]
    """
    content = read_bytes(path)
    sheet = _sheet(content, worksheet, notes)
    (_, headings), *rows = sheet.rows
    keys = [_key(heading) for heading in headings]
    if twice := [heading for heading, key in zip(headings, keys, strict=True) if key and keys.count(key) > 1]:
        raise LabkitError(f"two columns are headed '{twice[0]}'. Rename or remove one.")
    rows = [row for row in rows if row[1] != headings]  # they are repeated where two lists were joined
    rows = _without_statistics(rows, keys, notes)

    columns = {key: {number: cell_at(cells, at) for number, cells in rows} for at, key in enumerate(keys) if key}
    numeric = {headings[keys.index(key)]: column for key, column in columns.items() if _may_be_a_number(key)}
    usual_sign = "," if sheet.delimiter == ";" else "."
    for heading, column in without_thousands(numeric, usual_sign, in_workbook=is_workbook(content)).items():
        columns[_key(heading)] = column
    for key, column in columns.items():
        if _for_any_side(key).startswith("measures."):
            _check_measure(key, column, notes)

    for number, cells in rows:
        entry: dict[str, Any] = {}
        with about(f"row {number}"):
            if loose := [cell for at, cell in enumerate(cells) if cell and not cell_at(keys, at)]:
                raise LabkitError(f"'{loose[0]}' stands in a column without a heading. Add one, or remove the cell.")
            for key, column in columns.items():
                if column[number] and (value := _value(key, column[number])) is not None:
                    _put(entry, key, value)
            if "id" not in entry:
                raise LabkitError("the id is empty. Fill it in, or remove the row.")
        yield f"row {number}", entry


def _sheet(content: bytes, worksheet: str | None, notes: list[str]) -> _Sheet:
    texts = read_sheets(content) if is_workbook(content) else {"": decode(content, notes)}
    if worksheet is not None:
        if worksheet not in texts:
            raise LabkitError(f"there is no worksheet '{worksheet}'. {suggest(worksheet, filter(None, texts))}")
        texts = {worksheet: texts[worksheet]}
    sheets = {title: sheet for title, text in texts.items() if (sheet := _split(text))}
    if len(sheets) > 1:
        raise LabkitError(f'several worksheets have a column of ids: {listed(sheets)}. Name one with worksheet = "…".')
    if not sheets:
        raise LabkitError(_NO_IDS)
    return next(iter(sheets.values()))


def _split(text: str) -> _Sheet | None:
    """The delimiter is the one that splits the line with the heading `id` into the most cells."""
    text = re.sub(r"\r+\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a\0")
    candidates = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            every = [filled([cell.strip(" \t\n\ufeff") for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        rows = [(number, cells) for number, cells in enumerate(every, start=1) if cells]
        if from_headings := list(itertools.dropwhile(lambda row: "id" not in map(str.casefold, row[1]), rows)):
            candidates.append(_Sheet(from_headings, delimiter))
    if not candidates:
        return None
    sheet = max(candidates, key=lambda candidate: len(candidate.rows[0][1]))
    last_number, last_cells = sheet.rows[-1]
    if text.count('"') % 2 and any("\n" in cell for cell in last_cells):
        raise LabkitError(f"row {last_number}: a quotation mark is never closed. Close it, or remove it.")
    return sheet


def _without_statistics(rows: list[_Row], keys: list[str], notes: list[str]) -> list[_Row]:
    """Leave out rows such as Mean and Total.

    Max or SD may be somebody's name or initials. Such a row is a subject if it has settings, or stands alone among
    the subjects.
    """
    settings = [at for at, key in enumerate(keys) if key != "id" and not key.startswith("measures.")]

    def title(row: _Row) -> str:
        return cell_at(row[1], keys.index("id")) or next(filter(None, row[1]))

    def matches(pattern: re.Pattern[str], row: _Row) -> bool:
        return bool(pattern.fullmatch(title(row).casefold().rstrip(":. ")))

    def is_suspect(row: _Row) -> bool:
        has_settings = any(cell_at(row[1], at) not in ("", title(row)) for at in settings)
        return matches(_STATISTIC, row) or (matches(_STATISTIC_OR_NAME, row) and not has_settings)

    left_out: list[_Row] = []
    for suspect, group in itertools.groupby(rows, is_suspect):
        run = list(group)
        ends_the_sheet = run[-1] is rows[-1] and title(run[-1]).casefold() not in ("max", "min")
        if suspect and (len(run) > 1 or matches(_STATISTIC, run[0]) or ends_the_sheet):
            left_out += run
    if left_out:
        named = listed(f"row {row[0]} ('{title(row)}')" for row in left_out)
        notes.append(f"left out as statistics, not subjects: {named}. If one is a subject, give it another id.")
    return [row for row in rows if row not in left_out]


def _for_any_side(key: str) -> str:
    """'segments.foot' for 'left.segments.foot'."""
    side, dot, rest = key.partition(".")
    return rest if dot and side in SIDES else key


def _may_be_a_number(key: str) -> bool:
    key = _for_any_side(key)
    return key.startswith("measures.") or not any(kind.fullmatch(key) for kind in (_TEXT, _PATHS, _NAMES))


def _key(heading: str) -> str:
    first, dot, rest = heading.partition(".")
    keys = [key for key in KEYS if key not in _ALWAYS_MEASURES and (dot or key not in _MEASURES_WITHOUT_A_DOT)]
    if (folded := first.casefold()) in SIDES and dot:
        return f"{folded}.{_key(rest)}"
    if folded in keys:
        holds_own_names = folded in ("segments", "landmarks", "probe", "measures", "functional", "movements")
        return folded + dot + (rest if holds_own_names else rest.casefold())
    if close := difflib.get_close_matches(folded, keys, n=1, cutoff=0.8):
        raise LabkitError(
            f"the heading '{heading}' is not a known key. Did you mean '{close[0]}{dot}{rest}'? "
            f"If it is a measure of your own, write 'measures.{heading}'."
        )
    return heading and f"measures.{heading}"


def _value(key: str, cell: str) -> Any:
    """A cell as the kind of value that its key takes; None for a measure that is marked as missing."""
    key = _for_any_side(key)
    if key.startswith("measures."):
        number = to_number(cell) if "_" not in cell else None  # Python reads 1_2 as 12
        if number is None or math.isinf(number):
            return cell
        return None if math.isnan(number) else number
    if key not in ("id", "person", "note") and cell.startswith(("[", "{")):
        try:
            return tomllib.loads(f"value = {cell}")["value"]
        except tomllib.TOMLDecodeError:
            pass  # a path that starts with a placeholder or a glob
    if _TEXT.fullmatch(key):
        return cell
    if _PATHS.fullmatch(key) or _NAMES.fullmatch(key):
        parts = re.split(";" if _PATHS.fullmatch(key) else "[;,]", cell)
        return [part.strip() for part in parts if part.strip()]
    number = to_number(cell)
    if number is None or not math.isfinite(number):
        return cell
    return int(number) if number.is_integer() else number


def _check_measure(key: str, cells: Column, notes: list[str]) -> None:
    """A column of numbers should hold nothing else."""
    values = {row: _value(key, cell) for row, cell in cells.items()}
    numbers = [row for row, value in values.items() if isinstance(value, float)]
    texts = [row for row, value in values.items() if isinstance(value, str)]
    name = key.removeprefix("measures.")
    with_units = [row for row in texts if _NUMBER_WITH_UNIT.fullmatch(cells[row])]
    if texts and (len(texts) <= len(numbers) or with_units == texts):
        notes.append(f"row {texts[0]}: '{cells[texts[0]]}' in {name} is no plain number, so statistics leave it out.")


def _put(entry: dict[str, Any], key: str, value: Any) -> None:
    before, measures, name = key.partition("measures.")
    is_measure = measures and before in ("", "right.", "left.")
    *tables, last = [*f"{before}measures".split("."), name] if is_measure else key.split(".")
    for table in tables:
        if not isinstance(entry := entry.setdefault(table, {}), dict):
            raise LabkitError(f"both {table} and {key} are filled in. Keep one of them.")
    if last in entry:
        raise LabkitError(f"both {key} and a key within it are filled in. Keep one of them.")
    entry[last] = value
