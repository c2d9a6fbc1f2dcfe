"""GCD files: a line such as `!KneeFlexExt 3` starts a variable, and each row after it is a mean and an SD."""

import re

import numpy as np

from labkit._errors import LabkitError, about
from labkit._types import Array
from labkit.comparison._contents import LARGEST, USUAL_POINTS, Contents
from labkit.comparison._headings import Heading
from labkit.comparison.reference import PLUG_IN_GAIT, ReferenceValue
from labkit.recordings.numbers import to_numbers
from labkit.recordings.table import Row

_PARAMETERS = {
    "stridelength": ("stride_length_mm", 1.0, (200, 3000)),
    "steplength": ("step_length_mm", 1.0, (100, 1500)),
    "footoff": ("stance_percent", 1.0, (40, 90)),
    "cadence": ("cadence_steps_min", 120.0, (40, 170)),  # from strides in a second
}
"""labkit's name, the factor, and the range outside which the file must have another unit, so that it is not read"""
_VARIABLE = re.compile(r'^[ \t"]*![A-Za-z]', re.MULTILINE)


def is_gcd(text: str) -> bool:
    return text.lstrip().startswith("#!DST") or bool(_VARIABLE.search(text.replace("\r", "\n")))


def read_gcd(text: str) -> Contents:
    contents = Contents(facts={"activity": "walking", "model": PLUG_IN_GAIT})
    for variable, rows in _variables(text):
        heading = Heading.of(variable)
        if heading and heading.curve:
            with about(variable):
                mean, sd = _mean_and_sd(rows, USUAL_POINTS)
            if heading.curve.endswith("_nm_kg") and np.abs(mean).max() > LARGEST["_nm_kg"]:
                mean, sd = mean / 1000, sd / 1000  # from N·mm/kg
            contents.add(heading.curve, heading.side, np.linspace(0, 100, len(rows)), mean, sd)
        elif variable.casefold() in _PARAMETERS:
            name, factor, (least, most) = _PARAMETERS[variable.casefold()]
            with about(variable):
                mean, sd = factor * _mean_and_sd(rows, (1,))[:, 0]
            if least < mean < most:
                contents.values[name] = ReferenceValue(float(mean), float(sd))
    return contents


def _variables(text: str) -> list[tuple[str, list[Row]]]:
    """Each variable's name and rows. A line that starts with $ starts a section that is not data."""
    variables: list[tuple[str, list[Row]]] = []
    rows: list[Row] = []
    for number, line in enumerate(text.partition("\x1a")[0].splitlines(), start=1):
        cells = line.replace('"', " ").split()
        if not cells or cells[0].startswith("#"):
            continue
        if cells[0].startswith(("!", "$")):
            rows = []
            if cells[0].startswith("!"):
                variables.append((cells[0][1:], rows))
        else:
            rows.append((number, cells))
    return variables


def _mean_and_sd(rows: list[Row], expected: tuple[int, ...]) -> Array:
    """Shape (2, rows)."""
    if len(rows) not in expected:
        raise LabkitError(f"it has {len(rows)} rows and not {expected[0]}. The file may be cut short; export it again.")
    for number, cells in rows:
        if len(cells) != 2:
            raise LabkitError(
                f"line {number} must hold a mean and an SD. The GCD file of a single walk has no SDs, and cannot "
                "be a reference."
            )
    return to_numbers(rows, len(rows), [0, 1]).T
