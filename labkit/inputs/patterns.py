"""Globs that match the same files on every system: as on Windows, whatever the letter case."""

import glob
import os
import re
from pathlib import Path

from labkit._files import natural_order

_PIECE = re.compile(r"\[!?\]?[^\]]*\]|\*\*/|\*+|.")
"""A set in brackets, a wildcard, or one character."""
_LETTERS = re.compile(r"[^\W\d_](?:-[^\W\d_])?")


def expanded(path: str, folder: Path) -> str:
    """A path with a leading `~` as the home folder, unless `folder` holds something of that very name."""
    first = path.partition("/")[0]
    if first.startswith("~") and not os.path.lexists(folder / first):
        path = os.path.expanduser(path)  # pathlib's would raise an error for an unknown user
    return Path(path).as_posix()


def matching_files(pattern: str, folder: Path) -> list[str]:
    """The files that a glob matches, starting from `folder`, with 2 before 10."""
    *folders, name = expanded(pattern, folder).split("/")
    parts = [_either_case(part) if glob.has_magic(part) else part for part in folders]
    names = glob.glob("/".join([*parts, _either_case(name)]), root_dir=folder, recursive=True)
    names.sort(key=lambda name: (natural_order(name.casefold()), name))
    return [Path(name).as_posix() for name in names if (folder / name).is_file()]


def with_same_wildcards(other: str, pattern: str, file: str) -> str:
    """The glob `other` with each `*` and `?` in turn replaced by what that of `pattern` matched in `file`.

    >>> with_same_wildcards("walk_*_grf.mot", "walk_*.trc", "walk_2.TRC")
    'walk_2_grf.mot'
    """
    groups = {"**/": "((?:.*/)?)", "?": "([^/])"}
    expression = ""
    for piece in _PIECE.findall(pattern):
        if _is_wildcard(piece):
            expression += groups.get(piece, "([^/]*)")
        else:
            expression += "." if len(piece) > 1 else re.escape(piece)
    match = re.fullmatch(expression, file, re.IGNORECASE)
    texts = [glob.escape(text) for text in match.groups()] if match else []
    return "".join(texts.pop(0) if texts and _is_wildcard(piece) else piece for piece in _PIECE.findall(other))


def _is_wildcard(piece: str) -> bool:
    return piece[0] in "*?"


def _either_case(part: str) -> str:
    """'a*[b-d]' as '[aA]*[B-Db-d]'."""
    pieces = []
    for piece in _PIECE.findall(part):
        if len(piece) == len(piece.swapcase()) == 1 and piece != piece.swapcase():
            piece = f"[{piece}{piece.swapcase()}]"
        elif first := _LETTERS.search(piece):
            piece = piece[: first.start()] + "".join(_LETTERS.findall(piece)).swapcase() + piece[first.start() :]
        pieces.append(piece)
    return "".join(pieces)
