"""Browse the server's folders."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ipywidgets as w


class FileChooser(w.VBox):
    """Calls `on_choose` with a file's path."""

    def __init__(
        self,
        folder: Path,
        suffixes: Sequence[str],
        on_choose: Callable[[Path], None],
        uploader: w.Widget,
    ) -> None:
        self._home, self._suffixes, self._on_choose = folder, suffixes, on_choose
        self._listing = False
        self._address = w.Text(
            continuous_update=False, placeholder="Folder or file", layout=w.Layout(width="auto", flex="1")
        )
        self._entries = w.Select(rows=7, layout=w.Layout(width="auto"))
        self._entries.add_class("labkit-files")
        self._address.observe(self._typed, "value")
        self._entries.observe(self._selected, "value")
        super().__init__([w.HBox([self._address, uploader]), self._entries])
        self.show(folder)

    def show(self, folder: Path) -> None:
        """List a folder, with nothing selected."""
        try:
            paths = sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=lambda p: p.name.casefold())
            entries = [(f"{path.name}/", path) for path in paths if path.is_dir()]
            entries += [(path.name, path) for path in paths if path.suffix.lower() in self._suffixes]
        except OSError as error:
            entries = [(f"({error.strerror})", folder)]
        self._listing = True
        try:
            inside = folder.is_relative_to(self._home)
            self._address.value = folder.relative_to(self._home).as_posix() if inside else str(folder)
            self._entries.index = None
            self._entries.options = [("../", folder.parent), *entries]
            self._entries.index = None
        finally:
            self._listing = False

    def deselect(self) -> None:
        self._entries.index = None

    def _open(self, path: Path) -> None:
        if path.is_dir():
            self.show(path)
        else:
            self._on_choose(path)

    def _typed(self, change: Any) -> None:
        if not self._listing:
            self._open(self._home / Path(change.new.strip().strip('"')).expanduser())

    def _selected(self, change: Any) -> None:
        if not self._listing and change.new is not None:
            self._open(change.new)
