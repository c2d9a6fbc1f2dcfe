"""Tables of means and SDs: a pair of columns for each curve, a pair of rows, or a row for each curve and point."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from labkit._errors import LabkitError, about
from labkit._types import Array
from labkit.comparison._contents import USUAL_POINTS, Contents, as_percent
from labkit.comparison._headings import Heading
from labkit.comparison.reference import ReferenceValue
from labkit.recordings.numbers import is_number, to_number, to_numbers
from labkit.recordings.table import Row, Table, cell_at, filled

_FACT = re.compile(r'^"?# ?(activity|model|recordings): ?([\w -]+)', re.MULTILINE | re.IGNORECASE)
_PERCENT = re.compile(r"%|per ?cent|pct|cycle|\bgc\b|phase", re.IGNORECASE)
_POINT = re.compile(r"point|sample|frame|index|time|^$", re.IGNORECASE)
_UPPER_BOUND = re.compile(r"\+ ?[12]? ?(sd|std)\b", re.IGNORECASE)
_VALUE_NAME = re.compile(r"[a-z]+(_[a-z]+)+")
_FEWEST_POINTS_IN_A_ROW = 21


def read_table(text: str, contents: Contents, title: str = "") -> None:
    """Add a table's curves to `contents`. A worksheet's `title` may be the name of its only curve."""
    contents.facts |= {key.casefold(): value.strip() for key, value in _FACT.findall(text)}
    rows = [(number, [_without_percent_sign(cell) for cell in filled(cells)]) for number, cells in Table.of(text)]
    if (start := _start_of_long_table(rows)) is not None:
        _read_long(rows[start][1], rows[start + 1 :], contents)
    elif _has_curves_in_rows(rows):
        long_rows = [cells for _, cells in rows if len(cells) >= _FEWEST_POINTS_IN_A_ROW]
        columns = [list(cells) for cells in zip_longest(*long_rows, fillvalue="")]
        with about("with rows and columns exchanged"):
            _read_wide(list(enumerate(columns, start=1)), contents)
    else:
        _read_wide([(0, [title]), *rows], contents)


def _without_percent_sign(cell: str) -> str:
    return number if is_number(number := cell.removesuffix("%").strip()) else cell


def _names_a_curve(cell: str) -> bool:
    return bool((heading := Heading.of(cell)) and heading.stem)


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def _has_curves_in_rows(rows: Sequence[Row]) -> bool:
    return any(_count_numbers(cells) >= _FEWEST_POINTS_IN_A_ROW and _names_a_curve(cells[0]) for _, cells in rows)


def _bare_statistics(cells: Sequence[str]) -> list[str | None]:
    """For each cell 'mean' or 'sd' if it says only that, and else None."""
    return [heading.statistic if heading and not heading.stem else None for heading in map(Heading.of, cells)]


def _start_of_long_table(rows: Sequence[Row]) -> int | None:
    """The row of headings, if it has a mean and an SD, and rows below it have both a curve's name and numbers."""
    named = (at for at, (_, cells) in enumerate(rows) if _count_numbers(cells) > 2 and any(map(_names_a_curve, cells)))
    for index in range(next(named, 0)):
        if {"mean", "sd"} <= set(_bare_statistics(rows[index][1])):
            return index
    return None


def _read_long(headings: list[str], rows: Sequence[Row], contents: Contents) -> None:
    rows = [row for row in rows if _count_numbers(row[1])]
    statistics, folded = _bare_statistics(headings), [heading.casefold() for heading in headings]
    if statistics.count("mean") > 1 or statistics.count("sd") > 1:
        raise LabkitError("the table has several columns of means or of SDs. Keep one of each.")
    name_at = next(at for _, cells in rows for at, cell in enumerate(cells) if _names_a_curve(cell))
    percent_at = _percent_column({at: text for at, text in enumerate(headings) if at != name_at})
    if percent_at is None:
        raise LabkitError("no column is headed percent. Add one that runs from 0 to 100 for each curve.")
    qualifiers = [at for at, text in enumerate(folded) if text in ("side", "unit", "units")]
    people_at = next((at for at, text in enumerate(folded) if text in ("people", "n")), len(headings))
    numbers = to_numbers(rows, len(rows), [percent_at, statistics.index("mean"), statistics.index("sd"), people_at])

    rows_of: dict[str, list[int]] = {}
    name = ""
    for index, (_, cells) in enumerate(rows):
        name = cell_at(cells, name_at) or name  # a name may stand on its first row alone
        rows_of.setdefault(" ".join([name, *(cell_at(cells, at) for at in qualifiers)]).strip(), []).append(index)
    for text, own in rows_of.items():
        positions, mean, sd, counts = numbers[own].T
        people = int(counts[0]) if counts[0] >= 2 else None
        heading, has_percent = Heading.of(text), np.isfinite(positions)
        if heading and heading.curve and has_percent.any():
            percent = as_percent(positions[has_percent], may_count_points=not _PERCENT.search(headings[percent_at]))
            mean, sd = heading.factor * mean[has_percent], heading.factor * sd[has_percent]
            contents.add(heading.curve, heading.side, percent, mean, sd, people)
        elif len(own) == 1 and _VALUE_NAME.fullmatch(text.casefold()) and sd[0] >= 0:
            contents.values[text.casefold()] = ReferenceValue(float(mean[0]), float(sd[0]), people)
        else:
            contents.unread.append(text)


def _read_wide(rows: Sequence[Row], contents: Contents) -> None:
    first_named = next((at for at, (_, cells) in enumerate(rows) if any(map(_names_a_curve, cells))), len(rows))
    start = next((at for at in range(first_named + 1, len(rows)) if _count_numbers(rows[at][1]) > 1), None)
    if start is None:
        return
    header = [cells for _, cells in rows[:start]]
    if any(_UPPER_BOUND.search(cell) for cells in header[-2:] for cell in cells):
        raise LabkitError("the table gives the mean plus and minus an SD. Give the SD itself, in a column headed SD.")
    headings, texts = zip(*_headings(header), strict=True)

    others = {at: texts[at] for at, heading in enumerate(headings) if not (heading and heading.curve)}
    percent_at = _percent_column(others)
    contents.unread += [text for at, text in others.items() if at != percent_at and not _POINT.search(text)]
    percent, data = _points(rows[start:], percent_at, "" if percent_at is None else texts[percent_at])

    pairs: dict[tuple[str, str | None], dict[str, int]] = {}
    for at, heading in enumerate(headings):
        if heading and heading.curve:
            pair = pairs.setdefault((heading.curve, heading.side), {})
            if pair.setdefault(heading.statistic or "mean", at) != at:
                raise LabkitError(f"'{texts[at]}' heads two columns. Head one with mean and one with SD, and no more.")
    numbers = dict(
        zip(used := [at for pair in pairs.values() for at in pair.values()], _columns(data, used), strict=True)
    )
    for (name, side), pair in pairs.items():
        if len(pair) < 2:
            missing = "SD" if "mean" in pair else "mean"
            raise LabkitError(f"'{texts[min(pair.values())]}' has no column with its {missing}. Add one.")
        # A unit may stand over the mean alone.
        factor = next((each.factor for at in pair.values() if (each := headings[at]) and each.factor != 1), 1.0)
        contents.add(name, side, percent, factor * numbers[pair["mean"]], factor * numbers[pair["sd"]])


def _columns(rows: Sequence[Row], columns: Sequence[int]) -> Array:
    return to_numbers(rows, len(rows), columns).T


def _headings(header: Sequence[list[str]]) -> Iterator[tuple[Heading | None, str]]:
    """Each column's heading and its text, from the row with the curves' names and the rows next to it.

    An empty cell, or one that says only 'SD', belongs to the curve on its left.
    """
    names_at = max(at for at, cells in enumerate(header) if any(map(_names_a_curve, cells)))
    above = header[names_at - 1] if names_at else []
    if not all(heading and not heading.stem for heading in map(Heading.of, above)):
        above = []  # it is a title, and not a row such as 'Left, , Right'
    on_the_left: Heading | None = None
    name_text = spanning = ""
    for at in range(max(map(len, header[names_at:]))):
        own, *below = (cell_at(cells, at) for cells in header[names_at:])
        own = "" if own.startswith("Unnamed: ") else own
        spanning = cell_at(above, at) or spanning
        named, rest = Heading.of(own), Heading.of(" ".join([spanning, *below]))
        text = " ".join(filter(None, [own, *below]))
        if named is None or named.stem:
            on_the_left, name_text = named, own
        elif text:
            named = on_the_left and on_the_left.without_statistic().with_words_of(named)
            text = f"{name_text} {text}".strip()
        yield (named.with_words_of(rest) if named and rest else None), text


def _percent_column(headings: dict[int, str]) -> int | None:
    for pattern in (_PERCENT, _POINT):
        for at, text in headings.items():
            if pattern.search(text):
                return at
    return None


def _points(rows: Sequence[Row], percent_at: int | None, heading: str) -> tuple[Array, list[Row]]:
    """The per cent of the cycle of each row of data, and those rows. Notes and totals below them are left out."""
    data = [] if percent_at is None else [row for row in rows if is_number(cell_at(row[1], percent_at))]
    if percent_at is not None and data:
        positions = np.array([to_number(cells[percent_at]) for _, cells in data], dtype=float)
        return as_percent(positions, may_count_points=not _PERCENT.search(heading)), data
    data = [row for row in rows if _count_numbers(row[1]) > 1]
    if len(data) not in USUAL_POINTS:
        raise LabkitError(f"the table has {len(data)} rows and no column headed percent. Add one, or give 51 or 101.")
    return np.linspace(0, 100, len(data)), data
