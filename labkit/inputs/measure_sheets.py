"""The person's measures in the files beside the recordings: a sheet of people, or notes on one person."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath

from labkit._errors import LabkitError
from labkit._files import decode, natural_order, read_bytes
from labkit.recordings.person import measure_named, measure_value
from labkit.recordings.table import Table, cell_at
from labkit.recordings.xlsx import is_workbook, read_sheets

Values = dict[str, float | str]

_SHEETS = (".csv", ".tsv", ".txt", ".xlsx")
_NOTES = (".yaml", ".yml", ".json", ".xml", ".mp", ".vsk", ".enf", ".ini", ".md")
_LARGEST_BYTES = 2**20
_HEAD_BYTES = 4096
_HEAD_ROWS = 10
_MENTIONS_A_MASS = re.compile(r"mass|weight|gewicht|poids|peso|height|sex|gender|\bage\b", re.IGNORECASE)
_WHO = r"(subj(ect)?|sub|participant|patient|person|proband|sujet|sujeto|pp)s?"
_ID_HEADING = re.compile(rf"({_WHO}|study)?(id|code|name|no|nr|num|number|label)|{_WHO}")
_FILE_HEADING = re.compile("(file|folder|trial)(name)?")
_FOR_NOTES = re.compile(r"(meta)?data|info|docs?|scal(e|ing)|setups?|models?|subjects?|participants?", re.IGNORECASE)
"""Folders beside the recordings that are searched too"""
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_STATEMENTS = (
    re.compile(r"<(\w+)(?: [^<>]{0,80})?>([^<>]{1,40})</"),  # <mass>72.6</mass>
    re.compile(r'(?i)name="(\w+)"[^<>]{0,80}?\bvalue="([^"]{1,40})"'),  # NAME="Bodymass" VALUE="72.6"
    re.compile(
        r'(?m)(?:^|[{,])[ \t*$"-]{0,20}([^\W\d][\w ()\[\]]{1,30})["*]*[:=\t;,][ \t*"]*(?=([^\s";][^\n\t";}]{0,30}))'
    ),
)


@dataclass(frozen=True)
class Person:
    """What a sheet may call somebody, and where their recordings are."""

    names: tuple[str, ...]
    """The person's name, the visit's id and the like"""
    files: tuple[str, ...]
    """Recordings, by their paths from the study's folder"""
    labels: tuple[str, ...] = ()
    """The visit's name and the group, which choose among several rows of one name"""
    own_folders: tuple[str, ...] = ()
    """Folders that are known to hold nobody else"""


@dataclass(frozen=True)
class _Row:
    cells: frozenset[str]
    values: Values


@dataclass(frozen=True)
class _Stated:
    """One file's content: `rows` by each id that they hold, or else the `values` of one person."""

    rows: dict[str, list[_Row]] = field(default_factory=dict)
    values: Values = field(default_factory=dict)


class MeasureSheets:
    """The sheets and notes under a study's folder. Each folder is listed once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._in_folder: dict[PurePosixPath, dict[str, _Stated]] = {}

    def about(self, person: Person) -> Iterator[tuple[str, Values]]:
        """Each file that gives measures of a person, with them; the nearest to the recordings first."""
        for place in _folders_above(person.files):
            name_of_folder = place.name or self.folder.resolve().name
            is_own = place.as_posix() in person.own_folders or _plain(name_of_folder) in map(_plain, person.names)
            for file, stated in self._stated_in(place).items():
                is_named = any(_holds_the_name(PurePosixPath(file).stem, name) for name in person.names)
                if stated.values and (is_own or is_named):
                    yield file, stated.values
                elif values := _of_the_rows(stated.rows, person):
                    yield file, values

    def _stated_in(self, place: PurePosixPath) -> dict[str, _Stated]:
        if place not in self._in_folder:
            inner = [each for each in self._listed(place) if each.is_dir() and _FOR_NOTES.fullmatch(each.name)]
            found = {}
            for parent in (place, *(place / each.name for each in inner)):
                for entry in self._listed(parent):
                    if entry.name.lower().endswith(_SHEETS + _NOTES) and entry.is_file():
                        status = entry.stat()
                        stated = _read(Path(entry.path), status.st_size, status.st_mtime_ns)
                        if stated.rows or stated.values:
                            found[(parent / entry.name).as_posix()] = stated
            self._in_folder[place] = found
        return self._in_folder[place]

    def _listed(self, place: PurePosixPath) -> list[os.DirEntry[str]]:
        try:
            with os.scandir(self.folder / place) as entries:
                shown = [entry for entry in entries if not entry.name.startswith((".", "~$"))]
        except OSError:
            return []
        return sorted(shown, key=lambda entry: natural_order(entry.name))


def _folders_above(files: Iterable[str]) -> list[PurePosixPath]:
    """The files' folders and those above them up to the study's, or two levels for a file that lies elsewhere."""
    folders: dict[PurePosixPath, None] = {}
    for path in map(PurePosixPath, files):
        is_elsewhere = path.is_absolute() or ".." in path.parts
        folders |= dict.fromkeys(path.parents[:2] if is_elsewhere else path.parents)
    return sorted(folders, key=lambda folder: -len(folder.parts))


@lru_cache(maxsize=1024)
def _read(path: Path, size: int, _changed_ns: int) -> _Stated:
    """What a file states of people. Most files state nothing, and one that cannot be read is no fault of the study."""
    if size > _LARGEST_BYTES:
        return _Stated()
    try:
        content = read_bytes(path)
        is_sheet = path.suffix.lower() in _SHEETS
        if is_workbook(content):
            texts = list(read_sheets(content).values())
        elif _MENTIONS_A_MASS.search(decode(content[:_HEAD_BYTES] if is_sheet else content)):
            texts = [decode(content)]
        else:
            return _Stated()
        for text in texts:
            stated = _as_sheet(Table.of(text)) if is_sheet else _Stated()
            if stated.rows or stated.values:
                return stated
        return _Stated(values=_as_notes("\n".join(texts)))
    except LabkitError:
        return _Stated()


def _as_sheet(table: Table) -> _Stated:
    """A row for each person or each recording, under headings such as Subject, Mass and Height (cm)."""
    head = table.head[:_HEAD_ROWS]
    at = next((at for at, cells in enumerate(head) if any(map(measure_named, cells))), None)
    if at is None:
        return _Stated()
    headings = head[at]
    id_columns = [column for column, heading in enumerate(headings) if _ID_HEADING.fullmatch(_plain(heading))]
    # A bare number is a person's only in one column: others count rows or trials.
    numbering = min(id_columns, key=lambda column: not re.match(_WHO, _plain(headings[column])), default=None)
    id_columns += [column for column, heading in enumerate(headings) if _FILE_HEADING.fullmatch(_plain(heading))]
    if not id_columns and not measure_named(headings[0]):
        id_columns = [0]
    rows: dict[str, list[_Row]] = {}
    every = []
    for _, cells in table.part(at + 1):
        values = _understood(zip(headings, cells, strict=False))
        every.append(values)
        others = [cell for heading, cell in zip(headings, cells, strict=False) if not measure_named(heading)]
        for column in id_columns:
            name = _plain(cell_at(cells, column))
            if values and name and (column == numbering or not name.isdecimal()):
                rows.setdefault(name, []).append(_Row(frozenset(map(_plain, others)), values))
    return _Stated(rows, every[0] if len(every) == 1 else {})


def _as_notes(text: str) -> Values:
    """Statements such as 'mass_kg: 72', '$Bodymass = 72' and '<mass>72</mass>'."""
    text = _COMMENT.sub("", text).replace("\r", "\n")
    return _understood(found for pattern in _STATEMENTS for found in pattern.findall(text))


def _understood(statements: Iterable[tuple[str, str]]) -> Values:
    """The measures among labels and their values. One that is given different values is left out."""
    found = []
    for label, text in statements:
        if name := measure_named(label):
            value = measure_value(label, re.split(", | #", text)[0].rstrip(", "))
            found.append({} if value is None else {name: value})
    return _agreed(found)


def _agreed(several: Collection[Values]) -> Values:
    names = dict.fromkeys(name for values in several for name in values)
    distinct = {name: {values[name] for values in several if name in values} for name in names}
    return {name: values.pop() for name, values in distinct.items() if len(values) == 1}


def _of_the_rows(rows: dict[str, list[_Row]], person: Person) -> Values:
    """The measures in the rows that have the person's name, or else their file's name, or else their number."""
    paths = [PurePosixPath(file) for file in person.files]
    names = [_plain(name) for name in person.names]
    of_files = [_plain(name) for path in paths for name in (path.name, path.stem) if not path.stem.isdecimal()]
    numbers = [numbered[1] for name in names if (numbered := re.fullmatch(r"\D*(\d+)", name))]
    for keys in (names, of_files, numbers):
        if found := [row for key in keys for row in rows.get(key, ())]:
            labels = {*map(_plain, person.labels), *names, *of_files}
            most = max(len(row.cells & labels) for row in found)
            return _agreed([row.values for row in found if len(row.cells & labels) == most])
    return {}


def _holds_the_name(stem: str, name: str) -> bool:
    """Whether 'S1_info' holds 'S1', as 'S11_info' does not."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", stem, re.IGNORECASE))


def _plain(name: str) -> str:
    """A name without capitals, separators and leading zeros, so that 'sub-01' is 'Sub 1'."""
    return re.sub(r"[\s_.#-]", "", re.sub(r"(?<!\d)0+(?=\d)", "", name)).casefold()
