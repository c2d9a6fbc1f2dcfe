"""From the text of a study file to each subject's settings."""

import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError, LabkitWarning, about, suggest
from labkit._files import decode, read_bytes
from labkit.settings.subject import SubjectSettings
from labkit.study.entry import KEYS, SIDES, limb_id, validate
from labkit.study.sources import Layers, found_subjects

FORMAT_VERSION = 1
Document = dict[str, Any]
_NETWORK_PATH = re.compile(r'(?<=")\\{2,}')
_TOP_KEYS = ("format_version", "defaults", "subjects", "subjects_from")


def read_text(path: Path) -> str:
    """The file's text, with plain line ends."""
    notes: list[str] = []
    text = decode(read_bytes(path), notes)
    for note in notes:
        warnings.warn(f"{path.name}: {note}", LabkitWarning, stacklevel=3)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse(text: str) -> Document:
    """The TOML in `text`, with its outline checked."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise LabkitError(f"this is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None
    for key in document:
        if key in KEYS:
            raise LabkitError(f"'{key}' stands outside any table. Put it under [defaults] or a [[subjects]] entry.")
        if key not in _TOP_KEYS:
            raise LabkitError(f"'{key}' is not a known key. {suggest(key, _TOP_KEYS)}")
    if str(version := document.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        raise LabkitError(f"format_version is {version!r}, and this labkit reads {FORMAT_VERSION}. Upgrade labkit.")
    if not isinstance(document.get("defaults", {}), dict):
        raise LabkitError("defaults must be one table. Write [defaults], with single brackets.")
    for key in ("subjects", "subjects_from"):
        entries = document.get(key, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise LabkitError(f"each entry of {key} must start with [[{key}]], with double brackets.")
    return document


def found_in(document: Document, folder: Path) -> dict[str, Layers]:
    """The subjects that the study takes from spreadsheets and folders."""
    return found_subjects(document.get("subjects_from", []), document.get("defaults", {}), folder)


def subjects_of(document: Document, found: Mapping[str, Layers]) -> dict[str, SubjectSettings]:
    """Every subject's settings by id: first those that were `found`, to which an entry with their id adds."""
    defaults = document.get("defaults", {})
    every = [(name, replace(layers)) for name, layers in found.items()]
    open_to_additions = dict(every)
    for number, entry in enumerate(document.get("subjects", []), start=1):
        if layers := open_to_additions.pop(str(entry.get("id")), None):
            layers.entries = [*layers.entries, entry]
        else:
            every.append((entry.get("id", number), Layers([entry])))
    subjects: dict[str, SubjectSettings] = {}
    taken = set()
    for name, layers in every:
        try:
            limbs = _limbs_of(layers, defaults)
        except LabkitError as error:
            place = "[defaults]" if _fault(defaults) == str(error) else f"subject {name}"
            raise LabkitError(f"{place}: {error}") from None
        for folder in dict.fromkeys([limbs[0].both_id or limbs[0].id, *(limb.id for limb in limbs)]):
            with about(f"subject {folder}"):
                if folder.casefold() in taken:  # folder names ignore case on Windows and macOS
                    raise LabkitError("this id is used twice. Give each entry its own, and group visits with person.")
            taken.add(folder.casefold())
        subjects |= {limb.id: limb for limb in limbs}
    return subjects


def _limbs_of(layers: Layers, defaults: Document) -> list[SubjectSettings]:
    """The limb that an entry stands for, or with side = "both" its two limbs."""
    if layers.stated_side(defaults) != "both":
        entry = layers.filled_in(defaults)
        return [validate({key: value for key, value in entry.items() if key not in SIDES})]
    limbs = []
    for side in SIDES:
        limb = validate(layers.filled_in(defaults, side))
        names = {"id": limb_id(limb.id, side), "person": limb.person or limb.id}
        limbs.append(limb.model_copy(update=names).as_limb_of(limb.id))
    return limbs


def _fault(defaults: Document) -> str | None:
    try:
        _limbs_of(Layers([{"id": "any"}]), defaults)
    except LabkitError as error:
        return str(error)
    return None


def _syntax_hint(text: str, error: str) -> str:
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1].strip()[:200] if number else ""
    if "\\" in line:
        return "A backslash starts an escape. Write: " + re.sub(r"\\+", "/", _NETWORK_PATH.sub("//", line))
    if line != (straight := line.translate(str.maketrans("“”„‘’\xa0", '"""\'\' '))):
        return f"Use straight quotes and plain spaces: {straight}"
    if table := re.search(r"Cannot declare \(.*'(\w+)',?\) twice", error):
        if re.search(rf"^\s*{table[1]}\.", text, re.MULTILINE):
            return f"Move the lines that start with '{table[1]}.' down under {line}, and leave that word out."
    elif re.search(r"Cannot (overwrite a value|mutate immutable)", error) and "=" in line:
        return f"Its key is already set further up. Keep only one of the two: {line}"
    return f"Correct this line: {line}" if line else "Check that every quote and bracket is closed."
