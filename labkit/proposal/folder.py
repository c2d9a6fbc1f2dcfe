"""The recordings under a folder, and how they are read."""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from labkit._errors import LabkitError
from labkit._files import natural_order, read_bytes, relative_name
from labkit.proposal._recorded import Recorded
from labkit.proposal._shelf import Shelf
from labkit.recordings import Trial
from labkit.recordings.read import SUFFIXES, has_force_columns, holds_forces, parse_force_file, parse_trial
from labkit.recordings.readers.forces import ForceFile

FORCE_SUFFIXES = (".mot", ".sto", ".forces")
SURE_SUFFIXES = (".c3d", ".trc", ".n3d")
"""A file that ends otherwise and cannot be read is more likely no recording than a broken one."""
_HEAD_BYTES = 2**16


def files_under(folder: Path, suffixes: tuple[str, ...] = (*SUFFIXES, *FORCE_SUFFIXES)) -> Iterator[str]:
    """Paths from `folder`, past hidden files and labkit's own results, exports and examples."""
    visited = set()
    for here, folders, names in os.walk(folder, followlinks=True):
        is_ours = Path(here) != folder and _is_made_by_labkit(Path(here))
        if is_ours or os.path.realpath(here) in visited:
            folders.clear()
            continue
        visited.add(os.path.realpath(here))
        folders[:] = sorted((name for name in folders if not name.startswith((".", "__"))), key=natural_order)
        for name in sorted(names, key=natural_order):
            if name.lower().endswith(suffixes) and not name.startswith((".", "~$")):
                yield relative_name(Path(here, name), folder)


def free_path(study_file: Path) -> Path:
    """The path itself, if nothing is there yet."""
    if os.path.lexists(study_file):
        raise LabkitError(f"{study_file}: this exists already, and is left as it is. Rename it to get a new proposal.")
    return study_file


def _is_made_by_labkit(folder: Path) -> bool:
    if re.fullmatch(r"simulated(-\w+)?", folder.name):
        return any((place / "study.toml").exists() for place in (folder, folder.parent))
    return (folder / ".labkit").exists() or (folder.name == "export" and folder.parent.parent.name == "results")


class Folder:
    """Reads files by their paths from one folder, each once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._shelf = Shelf()

    def close(self) -> None:
        self._shelf.close()

    def recorded(self, file: str) -> Recorded:
        return self._shelf.get(("markers", file), lambda: self._read(file))

    def force_file(self, file: str) -> ForceFile:
        return self._shelf.get(("forces", file), lambda: parse_force_file(read_bytes(self.path / file)))

    def trial(self, file: str) -> Trial:
        """The whole recording."""
        return parse_trial(read_bytes(self.path / file), self.path / file, self.recorded(file).units)

    def kinds_in(self, file: str) -> tuple[bool, bool]:
        """Whether a file may hold markers, and whether it holds a table of forces, by its first lines."""
        if file.lower().endswith(SURE_SUFFIXES):
            return True, False
        try:
            with (self.path / file).open("rb") as opened:
                head = opened.read(_HEAD_BYTES)
            return not (file.lower().endswith(FORCE_SUFFIXES) or holds_forces(head)), has_force_columns(head)
        except (OSError, LabkitError):
            return False, False

    def marker_names(self, file: str) -> list[str]:
        """Those of a file that states no rate."""
        return list(parse_trial(read_bytes(self.path / file), self.path / file, "mm", 100.0).markers)

    def _read(self, file: str) -> Recorded:
        if "\\" in file or any(unicodedata.category(character) in ("Cc", "Cs") for character in file):
            raise LabkitError("a study file cannot hold that name, with its backslash or unreadable letter. Rename it.")
        try:
            return Recorded.of(file, read_bytes(self.path / file), self.path / file)
        except MemoryError:
            raise LabkitError("there is not enough memory to look at it. Export fewer markers or frames.") from None
