"""Build the manual into a site that works offline and can be searched: `python docs/build.py FOLDER`."""

import inspect
import sys
from pathlib import Path

import pdoc
from sphinx.cmd.build import build_main

import labkit.steps

PACKAGES = "recordings proposal poses fits results comparison simulate cohort export figures lessons steps"
SETTINGS = {
    "project": "labkit",
    "html_title": "labkit",
    "html_theme": "furo",
    "html_show_copyright": "0",
    "extensions": "myst_parser",
    "myst_heading_anchors": "3",
}


def build(folder: Path) -> int:
    """Write the pages, and under `python/` the reference of the public packages. Returns an exit code."""
    inspect.getmembers(labkit.steps)  # loads its lazy names, which pdoc would show as empty variables
    pdoc.render.configure(docformat="numpy", footer_text="labkit")
    pdoc.pdoc("labkit", *(f"labkit.{name}" for name in PACKAGES.split()), output_directory=folder / "python")
    settings = [f"-D{name}={value}" for name, value in SETTINGS.items()]
    return build_main(
        ["--isolated", "--quiet", "--fail-on-warning", *settings, str(Path(__file__).parent), str(folder)]
    )


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1])))
