"""Run as a script: read damaged and oversized files under a cap on memory, and print how each ended as JSON."""

import io
import json
import re
import struct
import sys
import warnings
import zipfile
from collections import Counter

import numpy as np

from labkit import LabkitError
from recordings import exports

EXTRA_BYTES = 2**29
BYTES = b'\0\t\n\r ",;.-09eEx\xff'
WORDS = [b"", b"0", b"-1", b"1e308", b"-1e308", b"1e-320", b"inf", b"nan", b"99999999999", b"X", b"Frame", b"Marker"]


def cap_memory():
    if sys.platform == "linux":
        import resource

        with open("/proc/self/statm") as status:
            cap = int(status.read().split()[0]) * resource.getpagesize() + EXTRA_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))


def damaged(whole, random):
    """Cut, or with a few bytes, words or lines changed. Half of the damage is near the start, in the header."""

    def place(length):
        return random.integers(max(length // random.choice([1, 1, 4, 50]), 1))

    kind = random.integers(4)
    if kind == 0:
        return whole[: place(len(whole)) + 1]
    parts = [[bytes([byte]) for byte in whole], re.split(rb"([,\t\n<>\"])", whole), whole.splitlines(True)][kind - 1]
    for _ in range(random.integers(1, 5)):
        choices = [[bytes([byte]) for byte in (*BYTES, *random.bytes(8))], WORDS, [b"", b"", *parts[:9]]][kind - 1]
        parts[place(len(parts))] = choices[random.integers(len(choices))]
    return b"".join(parts)


def repacked(change):
    """The sample workbook with its sheet of data changed, in an archive that is whole."""
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(exports.EXPORTS["xlsx"].content)) as old,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet2.xml") else old.read(name))
    return content.getvalue()


def patched(name, at, layout, *values):
    content = bytearray(exports.EXPORTS[name].content)
    struct.pack_into(layout, content, at, *values)
    return bytes(content)


def with_rows(rows):
    return repacked(lambda sheet: sheet.replace(b"</sheetData>", rows + b"</sheetData>"))


OVERSIZED = {
    "c3d points": lambda: patched("c3d", 2, "<H", 4999),
    "ndi points": lambda: patched("ndi_binary", 1, "<H", 5001),
    "ndi frames": lambda: patched("ndi_binary", 1, "<HHI", 1, 3, 5_000_001) + bytes(60_000_000),
    "ndi claim": lambda: patched("ndi_binary", 5, "<I", 16_000_000),
    "text claim": lambda: exports.EXPORTS["qualisys_3d"].content.replace(b"FRAMES\t12", b"FRAMES\t4000000000"),
    "text frames": lambda: b"Ax,Ay,Az\n" + b"1,2,3\n" * 5_100_000,
    "text points": lambda: exports.text([[f"P{n}_{axis}" for n in range(5001) for axis in "xyz"], [1] * 9]).encode(),
    "text columns": lambda: b"1," * 20_000_000,
    "short rows": lambda: exports.text([[f"P{n}_{a}" for n in range(5000) for a in "xyz"], *[[1] * 4] * 9999]).encode(),
    "xlsx packing": lambda: with_rows(b" " * 30_000_000),
    "xlsx claim": lambda: repacked(lambda sheet: sheet.replace(b'ref="A1:Q13"', b'ref="A1:ZZZ99999999"')),
    "xlsx full claim": lambda: repacked(lambda sheet: sheet.replace(b'ref="A1:Q13"', b'ref="A1:XFD1048576"')),
    "xlsx far row": lambda: with_rows(b'<row r="4000000000"><c r="A4000000000"><v>1</v></c></row>'),
    "xlsx far cells": lambda: with_rows(
        b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (row, row) for row in range(20, 20_000))
    ),
}


def outcome(content, units="mm"):
    try:
        return f"Trial of {exports.read(content, units=units, rate=100).frames} frames"
    except LabkitError as error:
        return f"LabkitError: {error}"
    except Exception as error:
        return repr(error)


def damage(attempts, seed):
    random = np.random.default_rng(seed)
    makers = {name: lambda whole=export.content: damaged(whole, random) for name, export in exports.EXPORTS.items()}
    makers["xlsx sheet"] = lambda: repacked(lambda sheet: damaged(sheet, random))
    return {
        name: Counter(re.sub(r"^(Trial|LabkitError).*", r"\1", outcome(make()), flags=re.S) for _ in range(attempts))
        for name, make in makers.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    outcome(exports.EXPORTS["c3d"].content)  # linear algebra reserves its buffers on first use
    cap_memory()
    if sys.argv[1] == "oversized":
        print(json.dumps({name: outcome(make()) for name, make in OVERSIZED.items()}))
    else:
        print(json.dumps(damage(int(sys.argv[2]), int(sys.argv[3]))))
