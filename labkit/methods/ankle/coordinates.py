"""The twelve numbers that the solver moves, chosen so that whatever the user fixes is one of them.

Their order is: two angles of the talocrural axis, two of the subtalar axis, p12, then p3-p5, p8-p10 and p11.
An axis is given by its inclination and deviation if either is fixed, and else as in the paper.
"""

import itertools
import math
from collections.abc import Iterable, Mapping

import numpy as np

from labkit._errors import LabkitError, suggest
from labkit._types import Array, Mask
from labkit.methods.ankle.model import CLINICAL_ANGLES, AnkleModel
from labkit.poses.transforms import unit

PARAMETERS = (*CLINICAL_ANGLES, "axis_gap", *(f"p{number}" for number in range(1, 13)))
LENGTHS = ("p3", "p4", "p5", "p8", "p9", "p10", "axis_gap")
ANGLE_COUNT = 5
_TALOCRURAL = ("talocrural_inclination", "talocrural_deviation"), ("p1", "p2")
_SUBTALAR = ("subtalar_inclination", "subtalar_deviation"), ("p6", "p7")
_WITHIN_A_RIGHT_ANGLE = (*CLINICAL_ANGLES, "p1", "p2", "p12")
_GRID_SHAPES = {4: (2, 2, 3, 3), 3: (3, 3, 4), 2: (6, 6), 1: (36,), 0: ()}
"""36 different starts, whichever of the four direction angles are free."""
_START_RANGES = {
    "talocrural_inclination": (-15, 30),
    "talocrural_deviation": (-25, 35),
    "subtalar_inclination": (15, 65),
    "subtalar_deviation": (-20, 55),
    "p1": (-15, 30),
    "p2": (-35, 25),
    "p6": (-70, -20),
    "p7": (-55, 25),
}


def unit_of(name: str) -> str:
    """'mm' or 'deg'."""
    return "mm" if name in (*LENGTHS, "p11") else "deg"


def parameter_name(name: str) -> str:
    """A name in `PARAMETERS`, which may be written with its unit as in the results: 'subtalar_deviation_deg'."""
    for known in PARAMETERS:
        if name in (known, f"{known}_{unit_of(known)}"):
            return known
    raise LabkitError(f"'{name}' is not a parameter of the ankle model. {suggest(name, PARAMETERS)}")


def check_value(name: str, value: float) -> None:
    """Refuse a value that the parameter cannot take."""
    if not math.isfinite(value):
        raise LabkitError(f"{name} cannot be fixed at {value}. Give a number.")
    if name in _WITHIN_A_RIGHT_ANGLE and abs(value) >= 90:
        raise LabkitError(f"{name} must lie between -90° and 90°, not {value:g}°.")
    if name == "p6" and not -90 <= value <= 0:
        raise LabkitError(f"p6 must lie between -90° and 0°, where the subtalar axis points forward, not {value:g}°.")


class Coordinates:
    """The solver's coordinates when `fixed` are held at one value and `varied` at values that differ by problem."""

    def __init__(self, fixed: Mapping[str, float], varied: Iterable[str] = (), *, clinical: bool = False) -> None:
        given = [*map(parameter_name, fixed), *varied]
        self.fixed = {parameter_name(name): float(value) for name, value in fixed.items()}
        for name, value in self.fixed.items():
            check_value(name, value)
        self._aliases = {"p11": ("axis_gap", 1.0)}
        if "p1" in given:
            self._aliases["talocrural_deviation"] = "p2", -1.0
        else:
            self._aliases["p2"] = "talocrural_deviation", -1.0
        if "p6" in given and self.fixed.get("subtalar_deviation") == 0:
            self._aliases["subtalar_deviation"] = "p7", 1.0
        elif "p6" not in given and self.fixed.get("p7") == 0:
            self._aliases["p7"] = "subtalar_deviation", 1.0

        held: dict[str, str] = {}
        for name in given:
            if (target := self._aliases.get(name, (name,))[0]) in held:
                raise LabkitError(f"{held[target]} and {name} are the same quantity. Fix or vary only one of them.")
            held[target] = name
        self.names = (*_chart(_TALOCRURAL, held, clinical), *_chart(_SUBTALAR, held, clinical), "p12", *LENGTHS)
        self.free = np.array([name not in held for name in self.names])

    def column(self, name: str) -> tuple[int, float]:
        """Where a held parameter stands in the vectors, and with which sign."""
        target, sign = self._aliases.get(name, (name, 1.0))
        return self.names.index(target), sign

    def encode(self, models: Iterable[AnkleModel]) -> Array:
        """The models as vectors (problems, 12), with the fixed values put in."""
        described = [model.parameters for model in models]
        vectors = np.array([[parameters[name] for name in self.names] for parameters in described])
        for name, value in self.fixed.items():
            column, sign = self.column(name)
            vectors[:, column] = sign * value
        return vectors

    def starts(self, near: Array) -> Array:
        """Vectors (starts, 12) whose directions span what ankles have and more, with both hinges at `near`."""
        free = np.flatnonzero(self.free[:4])
        counts = _GRID_SHAPES[len(free)]
        levels = [np.linspace(*_START_RANGES[self.names[at]], count) for at, count in zip(free, counts, strict=True)]
        grid = np.array(list(itertools.product(*levels)))
        plain = AnkleModel(near, np.array([1.0, 0, 0]), near, unit(np.array([0.0, 1, 1])), 0.0, 0.0)
        starts = self.encode([plain]).repeat(len(grid), axis=0)
        starts[:, free] = grid
        return starts

    def apart(self, one: Array, other: Array, least_deg: float) -> Mask:
        """Whether either axis differs by more than that between two vectors (..., 12)."""
        cosines = np.sum(np.array(self.axes(one)) * np.array(self.axes(other)), axis=-1)
        return np.abs(cosines).min(axis=0) < np.cos(np.radians(least_deg))

    def decode(self, vector: Array) -> AnkleModel:
        """The model of one vector (12,)."""
        talocrural, subtalar = self.axes(vector)
        twist = math.remainder(vector[4], 360)
        gap = float(vector[11])
        return AnkleModel(vector[5:8], talocrural, vector[8:11], subtalar, gap, twist)._with_standard_signs()

    def keeps_fixed_values(self, model: AnkleModel) -> bool:
        """False for a solution that met a signed value, such as the gap, only by turning an axis end over end."""
        found = model.parameters
        return all(abs(math.remainder(found[name] - value, 360)) < 1e-6 for name, value in self.fixed.items())

    def axes(self, vectors: Array) -> tuple[Array, Array]:
        """The talocrural and subtalar directions (..., 3) of vectors (..., 12). Complex steps pass through."""
        angles = np.moveaxis(vectors[..., :4], -1, 0) * (np.pi / 180)
        sin, cos = np.sin(angles), np.cos(angles)
        if self.names[0] == "p1":
            talocrural = [cos[0] * cos[1], cos[0] * sin[1], -sin[0]]
        else:
            talocrural = [cos[0] * cos[1], -cos[0] * sin[1], -sin[0] * cos[1]]
        if self.names[2] == "p6":
            subtalar = [cos[2] * sin[3], -sin[2], cos[2] * cos[3]]
        else:
            subtalar = [-cos[2] * sin[3], cos[2] * cos[3], sin[2] * cos[3]]
        return _normalised(talocrural), _normalised(subtalar)


def _normalised(components: list[Array]) -> Array:
    vectors = np.stack(components, axis=-1)
    return vectors / np.sqrt(np.sum(vectors * vectors, axis=-1, keepdims=True))


def _chart(
    choices: tuple[tuple[str, str], tuple[str, str]], held: dict[str, str], prefer_clinical: bool
) -> tuple[str, str]:
    clinical, numbered = ([held[name] for name in pair if name in held] for pair in choices)
    if clinical and numbered:
        raise LabkitError(
            f"{clinical[0]} and {numbered[0]} describe one axis in two ways, and together they do not always "
            f"determine it. Use either {' and '.join(choices[0])}, or {' and '.join(choices[1])}."
        )
    return choices[0] if clinical or (prefer_clinical and not numbered) else choices[1]
