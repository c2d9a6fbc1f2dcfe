"""Changes to the `[[subjects]]` of a study file.

Each is made twice: in plain dictionaries, which give the meaning, and in a tomlkit document, which keeps the comments.
"""

import copy
import itertools
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable

from labkit.analyses.analysis import Key
from labkit.study.document import Document

Editable = MutableMapping[str, Any]
_LONGEST_LIST_ON_A_LINE = 90


@dataclass(frozen=True)
class Put:
    """Write a value into an entry, which is added if there is none. None deletes the key."""

    entry_id: str
    key: Key
    value: Any

    def apply(self, study: Editable) -> None:
        _put(study, _entry(study, self.entry_id), self.key, self.value)


@dataclass(frozen=True)
class Replace:
    """Turn an entry that was `old` into `new`, touching only the keys that differ. None stands for no entry."""

    old: Document | None
    new: Document | None
    place: int
    """Among the entries, for one that is put back"""

    def apply(self, study: Editable) -> None:
        if self.new is None:
            _remove(study, str((self.old or {}).get("id")))
        elif self.old is None:
            _entries(study).insert(self.place, copy.deepcopy(self.new))
        else:
            entry = _entry(study, str(self.old["id"]))
            for key, value in differences(self.old, self.new):
                _put(study, entry, key, value)

    @property
    def backwards(self) -> "Replace":
        return Replace(self.new, self.old, self.place)

    def fits(self, study: Document) -> bool:
        """Whether all that this would change in the study is still as it was in `old`."""
        now = entry_in(study, str((self.old or self.new or {}).get("id")))
        if self.old is None or self.new is None or now is None:
            return now == self.old
        return all(value_at(now, key) == value_at(self.old, key) for key, _ in differences(self.old, self.new))


Edit = Put | Replace


def value_at(table: Any, key: Key) -> Any:
    """A value within nested tables; None if it is not there."""
    for part in key:
        table = table.get(part) if isinstance(table, Mapping) else None
    return table


def entry_in(study: Document, entry_id: str) -> Document | None:
    """The one of the `[[subjects]]` that has this id, if any."""
    place = place_of(study, entry_id)
    return None if place is None else study["subjects"][place]


def place_of(study: Mapping[str, Any], subject_id: str) -> int | None:
    """Which of the `[[subjects]]` has this id; None if none has."""
    ids = [str(entry.get("id")) for entry in study.get("subjects", [])]
    return ids.index(subject_id) if subject_id in ids else None


def differences(old: Document, new: Document) -> Iterator[tuple[Key, Any]]:
    """Each key in which two tables differ, with its value in `new`, or None if it is not there."""
    for name in old | new:
        before, after = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(after, dict):
            for key, value in differences(before, after):
                yield (name, *key), value
        elif before != after:
            yield (name,), after


def _entries(study: Editable) -> Any:
    if not study.get("subjects"):
        study["subjects"] = tomlkit.aot() if isinstance(study, tomlkit.TOMLDocument) else []
    return study["subjects"]


def _entry(study: Editable, subject_id: str) -> Editable:
    """The subject's own entry, which is added if it has none."""
    if place_of(study, subject_id) is None:
        _entries(study).append({"id": subject_id})
    return study["subjects"][place_of(study, subject_id)]


def _remove(study: Editable, subject_id: str) -> None:
    if (place := place_of(study, subject_id)) is None:
        return
    entries = study["subjects"]
    if isinstance(entries, AoT) and place + 1 < len(entries):
        # tomlkit files the comments above an entry under the end of the entry before it.
        lines = entries[place].as_string().splitlines(keepends=True)
        ending = list(itertools.takewhile(lambda line: line.strip()[:1] in ("", "#"), reversed(lines)))
        entries[place + 1].trivia.indent = "".join(reversed(ending)).lstrip() + entries[place + 1].trivia.indent
    del entries[place]
    if not entries:
        del study["subjects"]


def _put(study: Editable, table: Editable, key: Key, value: Any) -> None:
    """Write a value into an entry, with the tables that lead to it; None deletes it."""
    styled = isinstance(study, tomlkit.TOMLDocument)
    for depth, part in enumerate(key[:-1]):
        if not isinstance(table.get(part), Mapping):
            if value is None:
                return
            if not styled:
                table[part] = {}
            elif depth > 0 or isinstance(table, InlineTable):
                table[part] = tomlkit.inline_table()
            else:
                table[part] = tomlkit.table()
        table = table[part]
    if value is None:
        table.pop(key[-1], None)
    else:
        table[key[-1]] = _inline(value) if styled else copy.deepcopy(value)


def _inline(value: Any) -> Any:
    """Tables within a value stay on their key's line, and long lists get a line for each item."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(len(array.as_string()) > _LONGEST_LIST_ON_A_LINE)
    return value
