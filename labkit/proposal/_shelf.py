"""Values that are computed once and kept on disk, so that neither memory nor time grows faster than their number."""

import contextlib
import pickle
import tempfile
from collections import OrderedDict
from collections.abc import Callable
from typing import IO, Any, TypeVar, cast

_Value = TypeVar("_Value")
_IN_MEMORY = 12


class Shelf:
    """The latest values stay in memory, and the others go to a temporary file that has no name."""

    def __init__(self) -> None:
        self._latest: OrderedDict[object, Any] = OrderedDict()
        self._offsets: dict[object, int] = {}
        self._file: IO[bytes] | None = None

    def get(self, key: object, compute: Callable[[], _Value]) -> _Value:
        if key in self._latest:
            self._latest.move_to_end(key)
        elif self._file is not None and key in self._offsets:
            self._file.seek(self._offsets[key])
            self._latest[key] = pickle.load(self._file)
        else:
            self._latest[key] = compute()
        if len(self._latest) > _IN_MEMORY:
            self._put_away(*self._latest.popitem(last=False))
        return cast(_Value, self._latest[key])

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _put_away(self, key: object, value: object) -> None:
        if key not in self._offsets:
            with contextlib.suppress(OSError):  # with no room on the disk, the value is computed again
                self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
                offset = self._file.seek(0, 2)
                pickle.dump(value, self._file)
                self._file.flush()
                self._offsets[key] = offset
