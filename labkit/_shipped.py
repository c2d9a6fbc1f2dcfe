"""The notebooks that come with the package."""

from pathlib import Path


def notebooks_folder() -> Path:
    """Where the shipped notebooks are: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    return package / "_notebooks" if (package / "_notebooks").is_dir() else package.parent / "notebooks"
