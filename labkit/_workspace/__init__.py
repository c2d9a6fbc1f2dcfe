"""A folder to work in: the notebooks and a simulated example study."""

import os
import subprocess
import sys
from pathlib import Path

from labkit._errors import LabkitError
from labkit._files import write_atomically
from labkit._shipped import notebooks_folder
from labkit._workspace.example import example_study

_FIRST_NOTEBOOK = "ankle.ipynb"


def create(folder: Path) -> list[Path]:
    """Add what the workspace lacks, and return those files. No file that exists is touched."""
    if folder.exists() and not folder.is_dir():
        raise LabkitError(f"{folder}: this is a file. Name a folder for the workspace.")
    created = []
    for template in sorted((notebooks_folder() / "templates").glob("*.ipynb")):
        if not os.path.lexists(target := folder / template.name):
            write_atomically(target, template.read_bytes())
            created.append(target)
    if not os.path.lexists(study := folder / "study.toml"):
        write_atomically(study, example_study(folder))
        created.append(study)
    return created


def open_lab(folder: Path, *, port: int | None, browser: bool, extra: list[str]) -> int:
    """Run JupyterLab on a folder until it stops, on localhost and with its token. Returns its exit code."""
    command = [
        *(sys.executable, "-m", "jupyterlab"),
        "--ServerApp.ip=localhost",
        f"--LabApp.default_url=/lab/tree/{_FIRST_NOTEBOOK}",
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
