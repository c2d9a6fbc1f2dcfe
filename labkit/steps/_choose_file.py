"""Browse for a recording, or upload one."""

import itertools
from collections.abc import Callable
from pathlib import Path

import labkit_widgets as views
from labkit._errors import LabkitError
from labkit._files import LARGEST_FILE_BYTES, relative_name, write_atomically
from labkit.recordings.read import SUFFIXES
from labkit.steps.step import Step


def recording_chooser(step: Step, on_choose: Callable[[str], None]) -> "views.FileChooser":
    """Calls `on_choose` with a path as the study file would write it."""
    folder = step.bench.study_file.parent

    def choose(path: Path) -> None:
        on_choose(relative_name(path, folder))

    def upload(name: str, content: bytes) -> None:
        path = keep_upload(folder, name, content)
        chooser.show(path.parent)
        choose(path)

    button = uploader(step, upload, advice="Try again, or export a shorter stretch.")
    chooser = views.FileChooser(folder, SUFFIXES, step._action(choose), button)
    return chooser


def uploader(step: Step, on_upload: Callable[[str, bytes], None], advice: str = "Try again.") -> "views.Uploader":
    """A button that calls `on_upload` with a file's name and content. A failed upload is the step's error."""

    def refuse(name: str, reason: str) -> None:
        raise LabkitError(f"{name} was not uploaded: {reason}. {advice}")

    return views.Uploader(step._action(on_upload), step._action(refuse), LARGEST_FILE_BYTES)


def keep_upload(folder: Path, name: str, content: bytes) -> Path:
    """Store a file in `uploads/` beside the study, so that a headless run finds it. No other file is replaced."""
    first = folder / "uploads" / Path(name.replace("\\", "/")).name
    paths = itertools.chain([first], (first.with_stem(f"{first.stem}-{n}") for n in itertools.count(2)))
    path = next(path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == content))
    write_atomically(path, content)
    return path
