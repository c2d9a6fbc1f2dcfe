"""SCoRE's residual over two coordinates of a centre."""

import numpy as np

from labkit._errors import LabkitError, suggest
from labkit._types import Array, Progress
from labkit.engine.q_map import Landscape, MapAxis, QMap, Range, map_q
from labkit.engine.solver import NormalEquations
from labkit.methods.functional.least_squares import score_residual_root

_HALF_WIDTH_MM = 30.0


def coordinates_of(joint: str) -> list[str]:
    return [f"{joint}_{word}" for word in ("forward", "up", "lateral")]


def centre_q_map(
    joint: str,
    poses: Array,
    centre: Array,
    frame: Array,
    varied: dict[str, Range | None],
    size: int,
    progress: Progress | None,
) -> QMap[dict[str, Array]]:
    """Map the residual around `centre`, with its coordinates taken in `frame` (4, 4).

    The map's models are points in the proximal segment's frame, under the joint's name.
    """
    root, names = score_residual_root(poses) @ frame, coordinates_of(joint)
    best = np.linalg.solve(frame, [*centre, 1])[:3]

    def problem(points: Array, *_: object) -> NormalEquations:
        rows = np.tile(root.T, (len(points), 1, 1))
        rows[:, 3] += points @ root[:, :3].T
        return NormalEquations.of(rows @ rows.swapaxes(1, 2))

    def axis(name: str, limits: Range | None) -> MapAxis:
        if name not in names:
            raise LabkitError(f"'{name}' is not a coordinate of this joint. {suggest(name, names)}")
        optimum = float(best[names.index(name)])
        limits = limits or (optimum - _HALF_WIDTH_MM, optimum + _HALF_WIDTH_MM)
        return MapAxis(name, "mm", optimum, limits, names.index(name))

    axes = [axis(*each) for each in varied.items()]
    landscape = Landscape(
        problem, best, np.ones(3, dtype=bool), np.sqrt, lambda point: {joint: frame[:3] @ [*point, 1]}
    )
    return map_q(landscape, axes[0], axes[-1], size, progress)
