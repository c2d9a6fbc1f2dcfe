"""A folder to work in: a start page, the templates, the lessons and a simulated example study."""

import itertools
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from labkit._errors import LabkitError
from labkit._files import write_atomically
from labkit._shipped import notebooks_folder
from labkit.proposal.folder import SURE_SUFFIXES, files_under
from labkit.workspace.course import lesson_sources, lesson_text
from labkit.workspace.example import example_study

_FIRST_NOTEBOOK = "start.ipynb"
_MOST_COUNTED = 1000


def create(folder: Path, *, solutions: bool = False, for_its_recordings: bool = False) -> list[Path]:
    """Add what the workspace lacks, and return those files. No file that exists is touched.

    With `for_its_recordings`, a folder that holds recordings gets a start page that offers them, and the simulated
    example goes into `example/`, which leaves `study.toml` to them.

    Examples
    --------
    >>> [path.name for path in create(Path("course")) if path.suffix == ".toml"]
    ['study.toml']
    """
    if folder.exists() and not folder.is_dir():
        raise LabkitError(f"{folder}: this is a file. Name a folder for the workspace.")
    copied = [notebooks_folder() / _FIRST_NOTEBOOK, *sorted((notebooks_folder() / "templates").glob("*.ipynb"))]
    contents: dict[Path, Callable[[], str | bytes]] = {folder / source.name: source.read_bytes for source in copied}
    recordings = list(itertools.islice(files_under(folder, SURE_SUFFIXES), _MOST_COUNTED)) if for_its_recordings else []
    if recordings:
        contents[folder / _FIRST_NOTEBOOK] = partial(_start_page_offering, len(recordings))
    example = folder / "example" if recordings and not os.path.lexists(folder / "study.toml") else folder
    contents[example / "study.toml"] = partial(example_study, example)
    for name in ["lessons", "solutions"] if solutions else ["lessons"]:
        for source in lesson_sources():
            contents[folder / name / source.name] = partial(lesson_text, source, solved=name == "solutions")
    missing = [target for target in contents if not os.path.lexists(target)]
    for target in missing:
        write_atomically(target, contents[target]())
    return missing


def _start_page_offering(count: int) -> str:
    notebook = json.loads((notebooks_folder() / _FIRST_NOTEBOOK).read_bytes())
    counted = f"{'many' if count == _MOST_COUNTED else count} recording{'s' if count > 1 else ''}"
    offer = f"This folder holds {counted}. labkit tells what each is, and finds the joints of every leg."
    notebook["cells"][0]["source"] = re.sub(
        r"Choose or upload .* person\.", offer, "".join(notebook["cells"][0]["source"])
    )
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def open_lab(folder: Path, *, port: int | None, browser: bool, extra: list[str]) -> int:
    """Run JupyterLab on a folder until it stops, on localhost and with its token. Returns its exit code."""
    command = [
        *(sys.executable, "-m", "jupyterlab"),
        "--ServerApp.ip=localhost",
        f"--LabApp.default_url=/lab/tree/{_FIRST_NOTEBOOK}",
        "--ContentsManager.files_handler_class=labkit_widgets.report_links.ReportFiles",
        f"--ServerApp.root_dir={folder.absolute()}",
        *([f"--port={port}"] if port else []),
        *([] if browser else ["--no-browser"]),
        *(["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        *extra,
    ]
    if os.name == "posix":
        sys.stdout.flush()
        os.execv(sys.executable, command)  # so that Ctrl-C and signals reach Jupyter itself
    return subprocess.call(command)
