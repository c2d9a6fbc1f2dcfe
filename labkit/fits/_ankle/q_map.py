"""The fit error over two parameters, with all the others optimised again at each point (Fig. 5)."""

from collections.abc import Mapping

import numpy as np

from labkit._types import Array, Progress
from labkit.fits._ankle.coordinates import Coordinates, check_value, parameter_name, unit_of
from labkit.fits._ankle.model import AnkleModel
from labkit.fits._ankle.objective import Objective
from labkit.fits._ankle.search import solve
from labkit.fits._q_map import QMap, Range, grid

_HALF_WIDTHS = {"deg": 30.0, "mm": 20.0}
_TWINS = ({"p11", "axis_gap"}, {"p2", "talocrural_deviation"}, {"p7", "subtalar_deviation"})


def map_q(
    objective: Objective,
    best: AnkleModel,
    fixed: Mapping[str, float],
    names: tuple[str, str],
    ranges: tuple[Range | None, Range | None],
    size: int,
    progress: Progress | None,
) -> QMap[AnkleModel]:
    """Map Q around `best`. A fixed parameter that is one of the two is released."""
    x_name, y_name = map(parameter_name, names)
    released = {x_name, y_name} | {twin for pair in _TWINS if {x_name, y_name} & pair for twin in pair}
    coordinates = Coordinates({name: fixed[name] for name in fixed if name not in released}, (x_name, y_name))
    optimum = best.parameters[x_name], best.parameters[y_name]
    x, y = _grid(x_name, optimum[0], ranges[0], size), _grid(y_name, optimum[1], ranges[1], size)

    starts = coordinates.encode([best]).repeat(size * size, axis=0)
    coordinates.place(starts, x_name, np.tile(x, size))
    coordinates.place(starts, y_name, y.repeat(size))
    found = solve(objective, coordinates, starts, progress, tolerance=1e-7)  # only the height of Q matters here
    return QMap(
        x_name=x_name,
        y_name=y_name,
        x=x,
        y=y,
        fit_error_mm=objective.fit_error_mm(found.cost).reshape(size, size),
        converged=found.converged.reshape(size, size),
        optimum=optimum,
        units=(unit_of(x_name), unit_of(y_name)),
        _model=lambda row, column: coordinates.decode(found.parameters[row * size + column]),
    )


def _grid(name: str, centre: float, limits: Range | None, size: int) -> Array:
    if limits is None:
        low, high = (-np.inf, np.inf) if unit_of(name) == "mm" or name == "p7" else (-89, 0 if name == "p6" else 89)
        half = _HALF_WIDTHS[unit_of(name)]
        limits = max(centre - half, low), min(centre + half, high)
    for limit in limits:
        check_value(name, limit)
    return grid(name, limits, size)
