"""Reading, decoding and writing files, with errors that a user can act on."""

import codecs
import contextlib
import hashlib
import os
import re
import shutil
import time
import uuid
from pathlib import Path

from labkit._errors import LabkitError, suggest

PathLike = str | os.PathLike[str]

LARGEST_FILE_BYTES = 2 * 1024**3
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a regular file. Messages leave the file's name to the caller."""
    try:
        if path.is_dir():
            raise LabkitError("this is a folder. Name a file in it.")
        if not path.is_file():
            if not path.parent.is_dir():
                raise LabkitError("there is no such file, nor the folder it should be in. Check the path.")
            raise LabkitError(f"there is no such file. {suggest(path.name, sorted(os.listdir(path.parent)))}")
        if path.stat().st_size > LARGEST_FILE_BYTES:
            raise LabkitError("the file is larger than 2 GB. Export a shorter stretch.")
        content = path.read_bytes()
    except OSError as error:
        raise LabkitError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from None
    if not content:
        raise LabkitError("the file is empty. Save or export it again.")
    return content


def file_sha256(path: Path) -> str:
    """The checksum of a file, which is read in pieces."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def decode(content: bytes, notes: list[str] | None = None) -> str:
    """Text in UTF-8, -16 or -32, or else in Windows-1252, with its line ends as they are.

    A code page cannot be told from the bytes, so that last guess is added to `notes`.
    """
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    start = content[:400]
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[0::2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 1:
            return content.decode(encoding, errors="replace")
    return decode_bytewise(content, notes)


def decode_bytewise(content: bytes, notes: list[str] | None = None) -> str:
    """Text in UTF-8, or else in Windows-1252."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        text = content.decode(errors="replace")
        stray = text.count("\N{REPLACEMENT CHARACTER}")
        if len(re.findall(r"[^\x00-\x7f]", text)) > 4 * stray:
            if notes is not None:
                notes.append(f"{stray} bytes are not UTF-8, as the rest is. If letters look wrong, type them again.")
            return text
        if notes is not None:
            notes.append("This is not UTF-8, so it was read as Windows-1252. If letters look wrong, save it as UTF-8.")
        return content.decode("cp1252", errors="replace")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file so that it is either whole or as it was. Text is written as UTF-8."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except PermissionError as error:
        raise LabkitError(
            f"{path}: cannot be written ({error.strerror}). Close it if another program has it open, and check the "
            "folder's permissions."
        ) from None
    except OSError as error:
        raise LabkitError(
            f"{path}: cannot be written ({error.strerror}). Check the folder, its permissions and the free space."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses while the file is open, as it is for a moment whenever a virus scanner looks at it."""
    for pause_s in (0.02, 0.1, 0.3):
        with contextlib.suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause_s)
    draft.replace(target)


def relative_name(path: Path, folder: Path) -> str:
    """`path` as seen from `folder`, with forward slashes; absolute if on another drive."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.as_posix()


def natural_order(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
