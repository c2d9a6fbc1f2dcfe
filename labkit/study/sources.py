"""`[[subjects_from]]`: subjects that nobody types, and the placeholders that let one entry serve them all."""

import glob
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, LabkitWarning, about
from labkit._files import natural_order
from labkit._types import Side
from labkit.inputs.patterns import expanded
from labkit.study.entry import SIDES, merged, side_table
from labkit.study.sheet import sheet_entries

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_NAMES_A_SUBJECT = ("id", "person", "side")


@dataclass
class Layers:
    """What is said of one subject, from the most general entry to the most particular."""

    entries: list[dict[str, Any]] = field(default_factory=list)
    folder: str | None = None

    def merged(self, defaults: dict[str, Any], side: Side | None = None) -> dict[str, Any]:
        """Each entry over the one before. With a `side`, each is followed by its table for that side."""
        entry = defaults
        for own in (defaults, *self.entries) if side else self.entries:
            entry = merged(entry, own)
            if side:
                entry = merged(entry, side_table(own, side))
        if side:
            entry = {key: value for key, value in entry.items() if key not in SIDES} | {"side": side}
        return entry

    def stated_side(self, defaults: dict[str, Any]) -> str:
        """'right', 'left', 'both', or whatever else the entries say; empty if they say nothing."""
        return str(self.merged(defaults).get("side", "")).strip().casefold()

    def filled_in(self, defaults: dict[str, Any], side: Side | None = None) -> dict[str, Any]:
        """One limb's whole entry, with no placeholder left that has a value. Its side is by default the stated one."""
        stated = self.stated_side(defaults)
        entry = self.merged(defaults, side or next((each for each in SIDES if each == stated), None))
        values = _placeholders(entry, self.folder)
        return {key: item if key in ("id", "measures") else _filled(item, values) for key, item in entry.items()}


def found_subjects(sources: list[dict[str, Any]], defaults: dict[str, Any], folder: Path) -> dict[str, Layers]:
    """By id. Where several sources give the same id, the later adds to the earlier."""
    subjects: dict[str, Layers] = {}
    for source in sources:
        shared = {key: value for key, value in source.items() if key not in ("sheet", "worksheet", "folders")}
        named = [source[key] for key in ("sheet", "folders") if key in source]
        if len(named) != 1 or not isinstance(named[0], str):
            raise LabkitError('each [[subjects_from]] needs either sheet = "subjects.csv" or folders = "data/*".')
        if any(character < " " for character in named[0]):
            raise LabkitError(f"{named[0]!r}: a backslash starts an escape in TOML. Write the path with /.")
        name, places = named[0].replace("\\", "/"), dict[str, str]()
        with about(name):
            for place, own, own_folder in _rows(source, name, folder):
                if "id" in shared:
                    values = _placeholders(merged(merged(defaults, shared), own), own_folder)
                    own["id"] = _filled(str(shared["id"]), values)
                if (earlier := places.setdefault(own["id"], place)) != place:
                    raise LabkitError(f"{earlier} and {place} both have the id '{own['id']}'. Give each its own.")
                layers = subjects.setdefault(own["id"], Layers())
                layers.entries += [shared, own]
                layers.folder = own_folder or layers.folder
    return subjects


def _rows(source: dict[str, Any], name: str, folder: Path) -> Iterator[tuple[str, dict[str, Any], str | None]]:
    if "folders" in source:
        yield from ((found, entry, found) for found, entry in _folder_entries(name, folder))
        return
    notes: list[str] = []
    worksheet = str(source["worksheet"]) if "worksheet" in source else None
    for place, entry in sheet_entries(folder / expanded(name, folder), worksheet, notes):
        yield place, entry, None
    for note in notes:
        warnings.warn(f"{name}: {note}", LabkitWarning, stacklevel=2)


def _folder_entries(pattern: str, root: Path) -> list[tuple[str, dict[str, Any]]]:
    """Each folder that matches. `{name}` matches as `*` does, and keeps what it matched."""
    pattern = expanded(pattern, root)
    if "**" in pattern:
        raise LabkitError("** is not allowed here. Give one * or {name} for each level of folders.")
    pieces = re.split(r"(\{\w+\}|\*|\?)", pattern)
    wild = pieces[1::2]
    expression = "".join(
        re.escape(piece) if at % 2 == 0 else {"*": "([^/]*)", "?": "([^/])"}.get(piece, "([^/]+?)")
        for at, piece in enumerate(pieces)
    )
    search = "".join(
        glob.escape(piece) if at % 2 == 0 else _PLACEHOLDER.sub("*", piece) for at, piece in enumerate(pieces)
    )
    varying = [at for at, part in enumerate(pattern.split("/")) if re.search(r"\{\w+\}|[*?]", part)] or [-1]
    entries = []
    for name in sorted((Path(found).as_posix() for found in glob.glob(search, root_dir=root)), key=natural_order):
        holds_results = (root / name / ".labkit").exists()
        if (match := re.fullmatch(expression, name, re.IGNORECASE)) and (root / name).is_dir() and not holds_results:
            kept = {piece[1:-1]: text for piece, text in zip(wild, match.groups(), strict=True) if len(piece) > 1}
            own = {key: kept.pop(key) for key in _NAMES_A_SUBJECT if key in kept}
            default_id = "-".join(name.split("/")[at] for at in varying)
            entries.append((name, {"id": default_id, **own, "measures": kept}))
    if not entries:
        raise LabkitError("no folder matches this pattern. Paths start from the study file's folder.")
    return entries


def _placeholders(entry: dict[str, Any], folder: str | None) -> dict[str, str]:
    measures = entry["measures"] if isinstance(entry.get("measures"), dict) else {}
    values = {name: f"{value:.15g}" if isinstance(value, float) else str(value) for name, value in measures.items()}
    values |= {"id": str(entry.get("id", "")), "folder": folder or "{folder}"}
    values |= {key: _filled(str(entry[key]), values) for key in ("visit", "group") if key in entry}
    if (side := str(entry.get("side", "")).strip().casefold()) not in ("", "both"):
        values |= {"side": side, "s": side[0], "S": side[0].upper()}
    return values | {"person": _filled(str(entry.get("person", values["id"])), values)}


def _filled(value: Any, placeholders: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _filled(item, placeholders) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled(item, placeholders) for item in value]
    if not isinstance(value, str):
        return value
    literally = glob.escape if glob.has_magic(value) else str
    return _PLACEHOLDER.sub(lambda found: literally(placeholders.get(found[1], found[0])), value)
