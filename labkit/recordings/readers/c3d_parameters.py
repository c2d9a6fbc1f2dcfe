"""The numbers of C3D's three processor types, and its parameter section."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labkit._files import decode_bytewise
from labkit._types import Array

BLOCK = 512
LARGEST_WORD = 65535
INTEL, DEC, MIPS = 84, 85, 86
TEXT, BYTE, WORD, FLOAT = -1, 1, 2, 4


@dataclass(frozen=True)
class Processor:
    """Turns bytes, on the last axis of an array, into numbers."""

    code: int

    def words(self, raw: NDArray[np.uint8], *, signed: bool = False) -> Array:
        kind = (">" if self.code == MIPS else "<") + ("i2" if signed else "u2")
        return np.ascontiguousarray(raw).view(kind).astype(float)

    def floats(self, raw: NDArray[np.uint8]) -> Array:
        raw = np.ascontiguousarray(raw)
        with np.errstate(invalid="ignore"):  # signalling NaNs
            if self.code != DEC:
                return raw.view(">f4" if self.code == MIPS else "<f4").astype(float)
            # VAX F: the two words are swapped, and the exponent's bias is larger by two.
            bits = raw.view("<u4")
            return ((bits << 16) | (bits >> 16)).view(np.float32).astype(float) / 4


class Parameters:
    """The parameters by 'GROUP:NAME'. Reading stops at a malformed record and keeps what came before."""

    def __init__(self, section: bytes, processor: Processor) -> None:
        self._processor = processor
        groups: dict[int, str] = {}
        records: list[tuple[int, str, bytes]] = []
        at = 4
        while at + 2 <= len(section) and section[at]:
            name_end = at + 2 + abs(_signed(section[at]))
            if name_end + 2 > len(section):
                break
            group = _signed(section[at + 1])
            name = section[at + 2 : name_end].decode("latin-1").strip().upper()
            step = int.from_bytes(section[name_end : name_end + 2], "big" if processor.code == MIPS else "little")
            if group < 0:
                groups[-group] = name
            else:
                records.append((group, name, section[name_end + 2 : name_end + step if step else None]))
            if step < 2:
                break
            at = name_end + step
        self._records = {f"{groups[group]}:{name}": body for group, name, body in records if group in groups}

    def names_in(self, group: str) -> list[str]:
        """The names of a group's parameters."""
        return [key.removeprefix(f"{group}:") for key in self._records if key.startswith(f"{group}:")]

    def numbers(self, key: str, *, signed: bool = False) -> Array:
        """A numeric parameter with its continuations, flattened; empty if absent. Words are mostly counts."""
        parts = [np.empty(0)]
        for kind, _, data in self._parts(key):
            raw = np.frombuffer(data, np.uint8)
            if kind == FLOAT:
                parts.append(self._processor.floats(raw))
            elif kind == WORD:
                parts.append(self._processor.words(raw, signed=signed))
            elif kind == BYTE:
                parts.append(raw.astype(float))
        return np.concatenate(parts)

    def first_numbers(self, key: str, count: int, default: float, *, signed: bool = False) -> Array:
        """`count` values of a numeric parameter, with `default` for those that are absent or not finite."""
        values = self.numbers(key, signed=signed)[:count]
        return np.concatenate([np.where(np.isfinite(values), values, default), np.full(count - len(values), default)])

    def entry(self, key: str, index: int, dimensions: int) -> Array:
        """One of a parameter's entries, each of which has so many `dimensions`; empty if absent or not finite."""
        shape = self._unpack(key)[1][:dimensions][::-1]
        size = math.prod(shape)
        values = self.numbers(key)[index * size : (index + 1) * size]
        is_whole = len(shape) == dimensions and len(values) == size and np.isfinite(values).all()
        return values.reshape(shape) if is_whole else np.empty(0)

    def number(self, key: str) -> float:
        """The first value of a numeric parameter; 0 if it is absent or not finite."""
        values = self.numbers(key)
        return float(values[0]) if len(values) and math.isfinite(values[0]) else 0.0

    def texts(self, key: str) -> list[str]:
        """A list of texts, with its continuations in KEY2, KEY3 and so on."""
        found: list[str] = []
        for kind, dimensions, data in self._parts(key):
            if kind != TEXT:
                break
            width = max(dimensions[0], 1) if dimensions else 1
            cells = (data[at : at + width] for at in range(0, len(data), width))
            found += [decode_bytewise(cell.partition(b"\0")[0]).strip() for cell in cells]
        return found

    def first_texts(self, key: str, count: int) -> list[str]:
        """`count` texts of a list, with empty ones for those that are absent."""
        texts = self.texts(key)[:count]
        return texts + [""] * (count - len(texts))

    def _parts(self, key: str) -> Iterator[tuple[int, list[int], bytes]]:
        keys = itertools.chain([key], (f"{key}{n}" for n in itertools.count(2)))
        return map(self._unpack, itertools.takewhile(self._records.__contains__, keys))

    def _unpack(self, key: str) -> tuple[int, list[int], bytes]:
        body = self._records.get(key, b"")
        if len(body) < 2:
            return 0, [], b""
        kind, start = _signed(body[0]), 2 + body[1]
        dimensions = list(body[2:start])
        size = abs(kind) * math.prod(dimensions)
        return (kind, dimensions, body[start : start + size]) if start + size <= len(body) else (0, [], b"")


def _signed(byte: int) -> int:
    return byte - 256 if byte > 127 else byte
