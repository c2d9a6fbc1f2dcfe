"""Recognise a file by its content and hand it to its reader."""

import warnings
from pathlib import Path

from labkit._errors import LabkitError, LabkitWarning, about
from labkit._files import PathLike, decode, read_bytes
from labkit.recordings._c3d_reader import is_c3d, parse_c3d
from labkit.recordings._trc import is_trc, parse_trc
from labkit.recordings._trial import Trial

SUFFIXES = (".c3d", ".trc")


def read_trial(path: PathLike, *, units: str | None = None, rate: float | None = None) -> Trial:
    """Read a C3D or TRC recording.

    `units` ("mm", "cm", "m", "in") and `rate` (Hz) are for files that state none. Anything odd, such as a file that is
    cut short or overruled, raises a `LabkitWarning` and is kept in `Trial.notes`.
    """
    file = Path(path).expanduser()
    with about(path):
        trial = parse_trial(read_bytes(file), file, units, rate)
    for note in trial.notes:
        warnings.warn(f"{path}: {note}", LabkitWarning, stacklevel=2)
    return trial


def parse_trial(content: bytes, path: Path, units: str | None = None, rate: float | None = None) -> Trial:
    """The trial in `content`. Messages leave the file's name to the caller."""
    notes: list[str] = []
    if is_c3d(content):
        raw = parse_c3d(content)
    elif is_trc(text := decode(content, notes)):
        raw = parse_trc(text)
    else:
        raise LabkitError("this is neither a C3D nor a TRC file. Export the trial in one of those formats.")
    raw.notes += notes
    return raw.to_trial(path, units, rate)
