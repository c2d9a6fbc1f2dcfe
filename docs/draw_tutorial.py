"""Run the tutorial's code and keep its pictures: `python docs/draw_tutorial.py [FOLDER]`.

The recordings are downloaded into FOLDER, by default a temporary one, unless they are there already.
"""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

DOCS = Path(__file__).absolute().parent


def run_tutorial() -> dict[str, Any]:
    """Run every block of Python in the working folder, and return the names that they define."""
    names: dict[str, Any] = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / "tutorial.md").read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    return names


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(sys.argv[1] if sys.argv[1:] else scratch):
        run_tutorial()
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "pictures")
