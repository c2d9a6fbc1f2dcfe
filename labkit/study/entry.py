"""One entry of `subjects`: the shared settings and a table for each analysis, after the defaults are merged in."""

import re
from typing import Any

from pydantic import ValidationError, create_model

from labkit._errors import LabkitError
from labkit.analyses import ANALYSES
from labkit.settings.subject import SubjectSettings

UNSET = ""
"""TOML has no null. This value takes back a key that the defaults give."""

_TABLES: dict[str, Any] = {name: (analysis.settings | None, None) for name, analysis in ANALYSES.items()}
Entry = create_model("Entry", __base__=SubjectSettings, __module__=__name__, **_TABLES)
KEYS = tuple(Entry.model_fields)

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
    expected = _PLAIN_WORDS.get(error["type"], re.sub(r"^\w+ ", "", error["msg"]))
    raise LabkitError(f"{key} {expected}, not {error['input']!r}.")
