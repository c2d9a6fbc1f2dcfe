"""A short study file: what most visits share stands once, under `[defaults]`."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from labkit.proposal._entries import MARKER_TABLES, WHOLE_TABLE_KEYS, Entry
from labkit.study.document import FORMAT_VERSION
from labkit.study.entry import SIDES, UNSET

Remarks = Mapping[tuple[str, ...], str]
"""Comments, by the key that they follow"""

_HEADER = """\
# Proposed by `labkit new` from the recordings in this folder. Correct it here, or by clicking in `labkit lab`.
# Each [[subjects]] is one visit, and runs the analyses that it lists trials for.
"""
_HOW_TO_ANSWER = """\
# An answer replaces the line that sets its key, or else goes under the visit's id. One that starts with movements,
# right or left goes into the entry's table of that name if there is one, such as [subjects.right], without that word.
"""
_OWN_TABLES = ("movements", *SIDES)
_WIDTH = 120
ANSWER = "Answer with:"
"""What stands between a question and the line that answers it"""


def study_text(entries: Sequence[Entry], doubts: Sequence[str], remarks: Mapping[str, Remarks]) -> str:
    """The TOML of complete entries, with the `doubts` as comments, and `remarks` on the lines of each entry's id."""
    comments = "".join(_comment(f"To check: {doubt}") for doubt in doubts)
    header = _HEADER + (_HOW_TO_ANSWER if ANSWER in comments else "")
    lines = [f"{header}{comments}format_version = {FORMAT_VERSION}"]
    defaults = {table: _most_usual([entry.get(table, {}) for entry in entries]) for table in MARKER_TABLES}
    for table, shared in defaults.items():
        if shared:
            remark = "  # {S} stands for R or L" if "{S}" in json.dumps(shared) else ""
            lines += ["", f"[defaults.{table}]{remark}", *_assignments(shared)]
    for entry in entries:
        own = _beyond(entry, defaults)
        tables = {name: own.pop(name) for name in _OWN_TABLES if name in own}
        lines += ["", "[[subjects]]", *_assignments(own, remarks=remarks.get(entry["id"]))]
        for name, table in tables.items():
            lines += ["", f"[subjects.{name}]", *_assignments(table)]
    return "\n".join(lines) + "\n"


def assignment(key: Sequence[str], value: Any) -> str:
    """The line of TOML that gives a dotted key its value.

    >>> assignment(("movements", "slow walk", "activity"), "walking")
    'movements."slow walk".activity = "walking"'
    """
    return f"{'.'.join(map(_key, key))} = {_inline(value)}"


def _comment(text: str) -> str:
    question, lead, line = _printable(text).partition(f" {ANSWER} ")
    wrapped = textwrap.fill(question, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
    return f"{wrapped}\n#  {lead}{line}\n" if line else f"{wrapped}\n"


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _most_usual(tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The keys and values that more than half of the tables have."""
    counts = Counter((key, json.dumps(value)) for table in tables for key, value in table.items())
    return {key: json.loads(value) for (key, value), count in counts.items() if count > len(tables) / 2}


def _beyond(entry: Entry, defaults: Mapping[str, Mapping[str, Any]]) -> Entry:
    """An entry without what the defaults say. It takes back each default that it does not have."""
    own = dict(entry)
    for table, shared in defaults.items():
        stated = entry.get(table, {})
        differing = {key: value for key, value in stated.items() if shared.get(key) != value}
        own[table] = differing | {key: UNSET for key in shared if key not in stated}
    return own


def _assignments(table: Mapping[str, Any], parents: tuple[str, ...] = (), remarks: Remarks | None = None) -> list[str]:
    """A line for each key. Tables become dotted keys, and a long list gets a line for each item."""
    lines = []
    for name, value in table.items():
        key = (*parents, name)
        line = assignment(key, value)
        is_long = len(line) > _WIDTH
        if isinstance(value, dict) and (is_long or not value.keys() & WHOLE_TABLE_KEYS):
            lines += _assignments(value, key, remarks)
        elif isinstance(value, list) and is_long:
            lines += [assignment(key, []).removesuffix("]"), *(f"    {_inline(item)}," for item in value), "]"]
        elif key[-2:] == ("leg", "trials") and not value:
            lines.append(f"{line}  # no calibration movement")
        elif remarks and key in remarks:
            lines.append(f"{line}  # {_printable(remarks[key])}")
        else:
            lines.append(line)
    return lines


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(assignment((key,), item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return str(tomlkit.item(value).as_string())
