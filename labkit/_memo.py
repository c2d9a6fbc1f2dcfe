"""Results that are computed once, and kept until one of their own inputs changes."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Memo:
    """Holds one value under each key, together with the inputs that it was computed from.

    Examples
    --------
    >>> memo = Memo()
    >>> memo.get("leg", "first inputs", lambda: 1), memo.get("leg", "first inputs", lambda: 2)
    (1, 1)
    >>> memo.get("leg", "other inputs", lambda: 3)
    3
    """

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[object, Any]] = {}

    def get(self, key: Hashable, inputs: object, compute: Callable[[], _Value]) -> _Value:
        """The value that was kept for equal `inputs`, or else a new one. A failure is not kept."""
        kept = self._kept.get(key)
        if kept is None or kept[0] != inputs:
            kept = inputs, compute()
            self._kept[key] = kept
        return kept[1]

    def holds(self, key: Hashable, inputs: object) -> bool:
        """Whether `get` would answer without computing."""
        return key in self._kept and self._kept[key][0] == inputs

    def last(self, key: Hashable) -> Any:
        """The value that was computed last, whatever its inputs were; None if there is none."""
        return self._kept[key][1] if key in self._kept else None

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        return Memo, ()  # another process starts with an empty one
