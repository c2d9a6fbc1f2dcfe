"""The folder of an export, in which only what an earlier export wrote is ever replaced or removed."""

import contextlib
import json
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from labkit._errors import LabkitError
from labkit._files import file_sha256

RECORD = "export.json"
_FORMAT_VERSION = 1
_WAITING = ".unfinished"
_Entry = tuple[str, str]
"""A file's path in the folder, and its SHA-256."""


def publish(staged: Path, folder: Path, record: Mapping[str, Any], inputs: Collection[Path]) -> list[Path]:
    """Replace the folder's export with the `staged` files and their record: wholly, or on an error not at all.

    Everything is first copied onto the folder's disk, so that the exchange only renames files and needs no space.
    If the power fails during it, the record says that the export is not complete, and lists the files of both.
    """
    new = {
        path.relative_to(staged).as_posix(): file_sha256(path) for path in sorted(staged.rglob("*")) if path.is_file()
    }
    ours = _recorded(folder / RECORD) | set(new.items())
    protected = {path.resolve() for path in inputs}

    def obstacle(name: str) -> str | None:
        path = folder / name
        if path.resolve() in protected:
            return "is one of the inputs"
        if not path.resolve().is_relative_to(folder.resolve()):
            return "leads out of the folder"
        if name != RECORD and path.exists() and not (path.is_file() and (name, file_sha256(path)) in ours):
            return "was not written by an export, or has been changed since"
        return None

    for name in (*new, RECORD):
        if problem := obstacle(name):
            raise LabkitError(f"{folder / name} {problem}, so nothing was written. Move it, or export elsewhere.")
    outdated = sorted({name for name, _ in ours if not obstacle(name)} - {RECORD})
    waiting = folder / _WAITING
    shutil.rmtree(waiting, ignore_errors=True)
    try:
        for name in new:
            _make_room(waiting / "new" / name).write_bytes((staged / name).read_bytes())
        _make_room(waiting / "unfinished.json").write_bytes(_record({"complete": False}, sorted(ours)))
        (waiting / "finished.json").write_bytes(_record({"complete": True, **record}, new.items()))
        _rename_all(
            [
                (folder / RECORD, waiting / "old" / RECORD),
                (waiting / "unfinished.json", folder / RECORD),
                *((folder / name, waiting / "old" / str(number)) for number, name in enumerate(outdated)),
                *((waiting / "new" / name, folder / name) for name in new),
                (folder / RECORD, waiting / "unfinished.json"),
                (waiting / "finished.json", folder / RECORD),
            ]
        )
    except OSError as error:
        raise LabkitError(
            f"{folder} cannot be written ({error.strerror}), so it is as it was. Check the free space and the "
            "permissions, and close its files in other programs."
        ) from None
    finally:
        shutil.rmtree(waiting, ignore_errors=True)
        with contextlib.suppress(OSError):
            folder.rmdir()  # only if it is empty
    return [folder / name for name in (*new, RECORD)]


def _rename_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename those of the files that exist, in order. If one fails or the user interrupts, undo the others."""
    done = []
    try:
        for source, target in moves:
            if source.exists():
                done.append((source, target))
                source.replace(_make_room(target))
    except BaseException:
        for source, target in reversed(done):
            if not source.exists():
                target.replace(source)
        raise


def _make_room(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _recorded(path: Path) -> set[_Entry]:
    if not path.exists():
        return set()
    try:
        return {(str(entry["path"]), str(entry["sha256"])) for entry in json.loads(path.read_bytes())["files"]}
    except (ValueError, KeyError, TypeError):
        raise LabkitError(
            f"{path} is not the record of an export, so nothing was written. Move its folder, or export elsewhere."
        ) from None


def _record(record: Mapping[str, Any], files: Collection[_Entry]) -> bytes:
    listing = [{"path": name, "sha256": sha256} for name, sha256 in files]
    content = {"format_version": _FORMAT_VERSION, **record, "files": listing}
    return (json.dumps(content, indent=2, allow_nan=False) + "\n").encode()
