"""Where uploaded files go."""

import itertools
from pathlib import Path

from labkit._files import write_atomically


def keep_upload(folder: Path, name: str, content: bytes) -> Path:
    """Store a file in `uploads/` beside the study, so that a headless run finds it. No other file is replaced."""
    first = folder / "uploads" / Path(name.replace("\\", "/")).name
    paths = itertools.chain([first], (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2)))
    path = next(path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == content))
    write_atomically(path, content)
    return path
