"""From an entry for each limb to an entry for each visit, with side = "both"."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from labkit.study.entry import VISIT_KEYS, limb_id
from labkit.study.entry_editor import for_both_sides

Entry = dict[str, Any]

MARKER_TABLES = ("segments", "landmarks")
WHOLE_TABLE_KEYS = frozenset({"file", "probe_trial", "activity"})
"""A table with one of these keys is one value: a recording, a probed point or a movement."""


def visit_entries(limbs: Sequence[Entry]) -> list[Entry]:
    """The entries with each right limb and its left limb joined into one. A single limb keeps its own entry."""
    by_id = {limb["id"]: limb for limb in limbs}
    joined = {}
    for right in limbs:
        visit_id = right["id"].removesuffix("-R")
        left = by_id.get(limb_id(visit_id, "left"))
        if left is not None and right["id"] != visit_id and _are_one_visit(right, left):
            joined[right["id"]] = _joined(visit_id, right, left)
            del by_id[left["id"]]
    return [joined.get(name, limb) for name, limb in by_id.items()]


def _are_one_visit(right: Entry, left: Entry) -> bool:
    shared_keys = set(VISIT_KEYS) - {"id", "side"}
    has_both_sides = right.get("side") == "right" and left.get("side") == "left"
    return has_both_sides and all(right.get(key) == left.get(key) for key in shared_keys)


def _joined(visit_id: str, right: Entry, left: Entry) -> Entry:
    right, left = _with_placeholders(right, left), _with_placeholders(left, right)
    both = {"id": visit_id, "side": "both"}
    shared, only_right, only_left = _split(right | both, left | both)
    sides = {"right": only_right, "left": only_left}
    return shared | {side: table for side, table in sides.items() if table}


def _split(right: Entry, left: Entry) -> tuple[Entry, Entry, Entry]:
    """What two tables have in common, and what each has of its own."""
    shared: Entry = {}
    only_right: Entry = {}
    only_left: Entry = {}
    for key in right | left:
        if right.get(key) == left.get(key):
            shared[key] = right[key]
        elif _merges_by_key(right.get(key)) and _merges_by_key(left.get(key)):
            for table, part in zip((shared, only_right, only_left), _split(right[key], left[key]), strict=True):
                if part:
                    table[key] = part
        else:
            for table, own in ((only_right, right), (only_left, left)):
                if key in own:
                    table[key] = own[key]
    return shared, only_right, only_left


def _merges_by_key(value: Any) -> bool:
    return isinstance(value, dict) and not value.keys() & WHOLE_TABLE_KEYS


def _with_placeholders(limb: Entry, other: Entry) -> Entry:
    """A limb's entry, in which a marker whose name mirrors the other leg's has a placeholder for its side."""
    theirs = _marker_names(other)
    only_theirs = theirs - _marker_names(limb)

    def general(value: Any) -> Any:
        if isinstance(value, list) and set(value) - theirs:
            return sorted(map(general, value))
        if not isinstance(value, str) or value in theirs:
            return value
        pairs = ((value, name) if limb["side"] == "right" else (name, value) for name in sorted(only_theirs))
        return next(filter(None, itertools.starmap(for_both_sides, pairs)), value)

    tables = [table for table in MARKER_TABLES if table in limb]
    return limb | {table: {key: general(value) for key, value in limb[table].items()} for table in tables}


def _marker_names(limb: Mapping[str, Any]) -> set[str]:
    names = set()
    for table in MARKER_TABLES:
        for value in limb.get(table, {}).values():
            if isinstance(value, str):
                names.add(value)
            elif isinstance(value, list):
                names.update(value)
    return names
