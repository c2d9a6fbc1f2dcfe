"""Where in an entry a limb's setting is written: in the entry itself, or in its table for one side."""

import copy
import re
from collections.abc import Mapping, Sequence
from typing import Any

from labkit._errors import LabkitError
from labkit._types import Side
from labkit.analyses.analysis import Key
from labkit.inputs.leg_landmarks import PELVIC
from labkit.study.document import Document
from labkit.study.edits import Put, value_at
from labkit.study.entry import SIDES, UNSET, VISIT_KEYS
from labkit.study.sources import Layers

_OF_THE_WHOLE_VISIT: list[Key] = [
    *((key,) for key in (*VISIT_KEYS, "note", "up", "forward", "units", "rate", "opensim_model")),
    *(("landmarks", role) for role in PELVIC),
    ("segments", "pelvis"),
    ("measures", "mass_kg"),
]
_SIDE_WORDS = {"{side}": ("right", "left"), "{S}": ("R", "L"), "{s}": ("r", "l")}


class EntryEditor:
    """Collects the `edits` that give an entry's limbs new settings, whatever the defaults say.

    Examples
    --------
    >>> editor = EntryEditor({"id": "S01", "side": "both"}, Layers(), {})
    >>> editor.set_by_side(("landmarks", "toe"), {"right": "RTOE", "left": "LTOE"})
    >>> editor.set_by_side(("landmarks", "heel"), {"left": "LCAL"})
    >>> editor.entry
    {'id': 'S01', 'side': 'both', 'landmarks': {'toe': '{S}TOE'}, 'left': {'landmarks': {'heel': 'LCAL'}}}
    """

    def __init__(self, entry: Document, found: Layers, defaults: Document) -> None:
        self.entry = copy.deepcopy(entry)
        self.edits: list[Put] = []
        self._found, self._defaults = found, defaults

    @property
    def sides(self) -> list[Side | None]:
        """Those of the entry's limbs."""
        stated = self._layers(self.entry).stated_side(self._defaults)
        return [side for side in SIDES if stated in (side, "both")] or [None]

    def limb(self, side: Side | None) -> Document:
        """One limb's whole settings, with the defaults and the placeholders filled in."""
        whole = self._layers(self.entry).filled_in(self._defaults, side)
        return {key: value for key, value in whole.items() if key not in SIDES}

    def set(self, key: Key, value: Any) -> None:
        """Give every limb of the entry this value. None unsets it."""
        sides = [None] if key[0] in VISIT_KEYS else self.sides
        inherited = [value_at(self._found.merged(self._defaults, side), key) for side in sides]
        self._put(key, _overriding(value, inherited))
        for side in filter(None, sides):
            if self._hides(side, key):
                self._set_one_side(side, key, value)
            else:
                self._take_out(side, key)

    def set_by_side(self, key: Key, values: Mapping[Side | None, Any]) -> None:
        """Give one limb a value, or each limb its own. What holds for both is written once."""
        if len(self.sides) == 2 and key in (("id",), ("side",)):
            raise LabkitError(f"'{self.entry['id']}' stands for both legs, so one leg's {key[0]} cannot be changed.")
        if len(self.sides) == 1 or any(key[: len(whole)] == whole for whole in _OF_THE_WHOLE_VISIT):
            self.set(key, next(iter(values.values())))
            return
        if len(values) == 2:
            right, left = values["right"], values["left"]
            shared = right if right == left else None
            if right != left and key[0] != "measures":  # placeholders are not filled in there
                shared = for_both_sides(right, left)
            if right == left or shared is not None:
                self.set(key, shared)
                return
        for side in SIDES:
            if side in values:
                self._set_one_side(side, key, values[side])

    def _set_one_side(self, side: Side, key: Key, value: Any) -> None:
        shared = {name: item for name, item in self.entry.items() if name != side}
        inherited = value_at(self._layers(shared).filled_in(self._defaults, side), key)
        if value is None and self._hides(side, key):
            return
        if value == inherited and not self._hides(side, key):
            self._take_out(side, key)
        else:
            self._put((side, *key), _overriding(value, [inherited]))

    def _hides(self, side: Side, key: Key) -> bool:
        """Whether the side's table unsets or replaces a table that leads to the key."""
        above = (value_at(self.entry, (side, *key[:depth])) for depth in range(1, len(key)))
        return any(value is not None and not isinstance(value, Mapping) for value in above)

    def _take_out(self, side: Side, key: Key) -> None:
        """Remove a key from the side's table, and the tables that then say nothing."""
        if value_at(self.entry, (side, *key)) is None:
            return
        self._put((side, *key), None)
        for depth in reversed(range(len(key))):
            table = (side, *key[:depth])
            is_shared = depth == 0 or isinstance(value_at(self.entry, key[:depth]), Mapping)
            turns_nothing_on = is_shared or key[:depth] in (("segments",), ("landmarks",), ("measures",), ("mend",))
            if value_at(self.entry, table) == {} and turns_nothing_on:
                self._put(table, None)

    def _put(self, key: Key, value: Any) -> None:
        edit = Put(str(self.entry["id"]), key, value)
        edit.apply({"subjects": [self.entry]})
        self.edits.append(edit)

    def _layers(self, entry: Document) -> Layers:
        return Layers([*self._found.entries, entry], self._found.folder)


def for_both_sides(right: Any, left: Any) -> Any:
    """One value whose placeholders give both of these; None if there is none.

    >>> for_both_sides(["RTHI", "hip_right.c3d", "SACR"], ["LTHI", "hip_left.c3d", "SACR"])
    ['{S}THI', 'hip_{side}.c3d', 'SACR']
    """
    if right == left:
        return right
    if isinstance(right, list) and isinstance(left, list) and len(right) == len(left):
        items = [for_both_sides(*pair) for pair in zip(right, left, strict=True)]
        return None if None in items else items
    if isinstance(right, dict) and isinstance(left, dict) and right.keys() == left.keys():
        table = {name: for_both_sides(right[name], left[name]) for name in right}
        return None if None in table.values() else table
    if isinstance(right, str) and isinstance(left, str):
        for placeholder, (right_word, left_word) in _SIDE_WORDS.items():
            one_at_a_time = [
                right[: at.start()] + placeholder + right[at.end() :] for at in re.finditer(right_word, right)
            ]
            for candidate in (*one_at_a_time, right.replace(right_word, placeholder)):
                if candidate.replace(placeholder, left_word) == left:
                    return candidate
    return None


def _overriding(value: Any, inherited: Sequence[Any]) -> Any:
    """What to write so that nothing of the inherited values shows through."""
    if value is None:
        return UNSET if any(each is not None for each in inherited) else None
    if not isinstance(value, dict):
        return value
    tables = [each for each in inherited if isinstance(each, Mapping)]
    names = dict.fromkeys([*(name for table in tables for name in table), *value])
    written = {name: _overriding(value.get(name), [table.get(name) for table in tables]) for name in names}
    return {name: item for name, item in written.items() if item is not None}
