"""The fit error over two parameters, with all the others optimised again at each point (Fig. 5)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Mask, Progress
from labkit.fits._ankle.coordinates import Coordinates, check_value, parameter_name, unit_of
from labkit.fits._ankle.model import AnkleModel
from labkit.fits._ankle.objective import Objective
from labkit.fits._ankle.search import solve

Range = tuple[float, float]
_LARGEST_SIZE = 201
_HALF_WIDTHS = {"deg": 30.0, "mm": 20.0}
_TWINS = ({"p11", "axis_gap"}, {"p2", "talocrural_deviation"}, {"p7", "subtalar_deviation"})


@dataclass(frozen=True, eq=False)
class QMap:
    """`fit_error_mm[row, column]` belongs to `y[row]` and `x[column]`, as Matplotlib expects."""

    x_name: str
    y_name: str
    x: Array
    y: Array
    fit_error_mm: Array
    converged: Mask
    optimum: tuple[float, float]
    """The fit's own x and y"""
    _coordinates: Coordinates = field(repr=False)
    _vectors: Array = field(repr=False)

    def cell(self, x: float, y: float) -> tuple[int, int]:
        """The row and column of the grid point nearest to (x, y)."""
        return int(np.abs(self.y - y).argmin()), int(np.abs(self.x - x).argmin())

    def model_at(self, x: float, y: float) -> AnkleModel:
        """The best ankle at the grid point nearest to (x, y)."""
        return self._coordinates.decode(self._vectors[self.cell(x, y)])


def map_q(
    objective: Objective,
    best: AnkleModel,
    fixed: Mapping[str, float],
    names: tuple[str, str],
    ranges: tuple[Range | None, Range | None],
    size: int,
    progress: Progress | None,
) -> QMap:
    """Map Q around `best`. A fixed parameter that is one of the two is released."""
    x_name, y_name = map(parameter_name, names)
    if not 2 <= size <= _LARGEST_SIZE:
        raise LabkitError(f"a Q map's size must lie between 2 and {_LARGEST_SIZE}, not {size}.")
    released = {x_name, y_name} | {twin for pair in _TWINS if {x_name, y_name} & pair for twin in pair}
    coordinates = Coordinates({name: fixed[name] for name in fixed if name not in released}, (x_name, y_name))
    optimum = best.parameters[x_name], best.parameters[y_name]
    x, y = _grid(x_name, optimum[0], ranges[0], size), _grid(y_name, optimum[1], ranges[1], size)

    starts = coordinates.encode([best]).repeat(size * size, axis=0)
    coordinates.place(starts, x_name, np.tile(x, size))
    coordinates.place(starts, y_name, y.repeat(size))
    found = solve(objective, coordinates, starts, progress, tolerance=1e-7)  # only the height of Q matters here
    errors = objective.fit_error_mm(found.cost).reshape(size, size)
    vectors = found.parameters.reshape(size, size, 12)
    return QMap(x_name, y_name, x, y, errors, found.converged.reshape(size, size), optimum, coordinates, vectors)


def _grid(name: str, centre: float, limits: Range | None, size: int) -> Array:
    if limits is None:
        low, high = (-np.inf, np.inf) if unit_of(name) == "mm" or name == "p7" else (-89, 0 if name == "p6" else 89)
        half = _HALF_WIDTHS[unit_of(name)]
        limits = max(centre - half, low), min(centre + half, high)
    for limit in limits:
        check_value(name, limit)
    if limits[0] >= limits[1]:
        raise LabkitError(f"the range of {name} must run from low to high, not from {limits[0]:g} to {limits[1]:g}.")
    return np.linspace(*limits, size)
