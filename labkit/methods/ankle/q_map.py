"""The fit error over two of the ankle's parameters (Fig. 5)."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from labkit._types import Progress
from labkit.engine.q_map import Landscape, MapAxis, QMap, Range, map_q
from labkit.methods.ankle.coordinates import Coordinates, check_value, parameter_name, unit_of
from labkit.methods.ankle.model import AnkleModel
from labkit.methods.ankle.objective import Objective

_HALF_WIDTHS = {"deg": 30.0, "mm": 20.0}
_OTHER_MINIMUM_DEG = 10.0
_EVERY_NTH_START = 5
_TWINS = ({"p11", "axis_gap"}, {"p2", "talocrural_deviation"}, {"p7", "subtalar_deviation"})


def ankle_q_map(
    objective: Objective,
    best: AnkleModel,
    fixed: Mapping[str, float],
    names: tuple[str, str],
    ranges: tuple[Range | None, Range | None],
    size: int,
    progress: Progress | None,
) -> QMap[AnkleModel]:
    """Map Q around `best`. A fixed parameter that is one of the two is released."""
    varied = [parameter_name(name) for name in names]
    released = set(varied).union(*(pair for pair in _TWINS if pair.intersection(varied)))
    coordinates = Coordinates({name: fixed[name] for name in fixed if name not in released}, varied)
    landscape = Landscape(
        objective.problem(coordinates),
        coordinates.encode([best])[0],
        coordinates.free,
        objective.fit_error_mm,
        coordinates.decode,
        rivals=coordinates.starts(best.talocrural_point)[::_EVERY_NTH_START],
        apart=partial(coordinates.apart, least_deg=_OTHER_MINIMUM_DEG),
        settle=partial(objective.settled, coordinates),
    )
    x, y = (
        _axis(coordinates, name, best.parameters[name], limits) for name, limits in zip(varied, ranges, strict=True)
    )
    return map_q(landscape, x, y, size, progress)


def _axis(coordinates: Coordinates, name: str, optimum: float, limits: Range | None) -> MapAxis:
    unit = unit_of(name)
    if limits is None:
        low, high = (-np.inf, np.inf) if unit == "mm" or name == "p7" else (-89, 0 if name == "p6" else 89)
        limits = max(optimum - _HALF_WIDTHS[unit], low), min(optimum + _HALF_WIDTHS[unit], high)
    for limit in limits:
        check_value(name, limit)
    return MapAxis(name, unit, optimum, limits, *coordinates.column(name))
