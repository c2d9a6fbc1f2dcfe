"""One entry of `subjects`: the shared settings and a table for each analysis, after the defaults are merged in."""

import re
from typing import Any

from pydantic import ValidationError, create_model

from labkit._errors import LabkitError
from labkit._types import Side
from labkit.analyses import ANALYSES
from labkit.settings.subject import SubjectSettings

UNSET = ""
"""TOML has no null. This value takes back a key that the defaults give."""

_TABLES: dict[str, Any] = {name: (analysis.settings | None, None) for name, analysis in ANALYSES.items()}
Entry = create_model("Entry", __base__=SubjectSettings, __module__=__name__, **_TABLES)
SIDES: tuple[Side, Side] = ("right", "left")
KEYS = (*Entry.model_fields, *SIDES)
VISIT_KEYS = ("id", "person", "visit", "group", "side", "static")
"""These cannot differ between the sides of one entry."""

_PLAIN_WORDS = {
    "tuple_type": "should be a list in square brackets",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "float_type": "should be a number, without quotes",
    "int_type": "should be a whole number, without quotes",
    "string_type": "should be text in quotes",
}


def merged(defaults: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """`own` over `defaults`, with tables merged key by key."""
    result = {}
    for key in defaults | own:
        value = own.get(key, defaults.get(key))
        if isinstance(value, dict):
            below = defaults.get(key)
            value = merged(below if isinstance(below, dict) else {}, value)
        if value != UNSET:
            result[key] = value
    return result


def limb_id(entry_id: str, side: Side) -> str:
    """The id of one limb of an entry with side = "both"."""
    return f"{entry_id}-{side[0].upper()}"


def side_table(entry: dict[str, Any], side: Side) -> dict[str, Any]:
    """The keys that an entry gives for one side alone."""
    table = entry.get(side) or {}
    if not isinstance(table, dict):
        raise LabkitError(f"{side} should be a table of the keys that differ on that side, not {table!r}.")
    for key in (*VISIT_KEYS, *SIDES):
        if key in table:
            raise LabkitError(f"{side}.{key}: both limbs of a visit have the same {key}. Move it out of {side}.")
    return table


def validate(entry: dict[str, Any]) -> SubjectSettings:
    """The settings in `entry`, or one error about the first thing that is wrong."""
    try:
        return Entry.model_validate(entry)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    if error["type"] == "value_error":
        raise LabkitError(f"{key}: {error['ctx']['error']}".removeprefix(": "))
    if error["type"] == "missing":
        raise LabkitError(f"{key} is missing. Add it.")
    if key == "side":
        raise LabkitError(f"side should be 'right', 'left' or 'both', not {error['input']!r}.")
    expected = _PLAIN_WORDS.get(error["type"], re.sub(r"^\w+ ", "", error["msg"]))
    raise LabkitError(f"{key} {expected}, not {error['input']!r}.")
