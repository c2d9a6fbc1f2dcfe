"""The fit error over a grid of two parameters, with all the others optimised again at each point."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Indices, Mask, Progress
from labkit.engine.solver import Problem, Solutions, minimise

Model = TypeVar("Model")
Range = tuple[float, float]
_LARGEST_SIZE = 201


@dataclass(frozen=True, eq=False, kw_only=True)
class QMap(Generic[Model]):
    """The fit error over two parameters, as a fit's or a result's `q_map` returns it.

    `fit_error_mm[row, column]` belongs to `y[row]` and `x[column]`, as Matplotlib expects. A long, flat valley shows
    a combination of the two that the movement hardly determines (van den Bogert et al. 1994, Fig. 5).
    """

    x_name: str
    y_name: str
    x: Array = field(repr=False)
    y: Array = field(repr=False)
    fit_error_mm: Array = field(repr=False)
    converged: Mask = field(repr=False)
    optimum: tuple[float, float]
    """The fit's own x and y"""
    units: tuple[str, str]
    """Of x and y: 'deg' or 'mm'"""
    _model: Callable[[int, int], Model] = field(repr=False)
    covariance: Array | None = field(default=None, repr=False)
    """Of the fit's x and y, allowing for soft-tissue artefact"""

    def cell(self, x: float, y: float) -> tuple[int, int]:
        """The row and column of the grid point nearest to (x, y)."""
        return int(np.abs(self.y - y).argmin()), int(np.abs(self.x - x).argmin())

    def model_at(self, x: float, y: float) -> Model:
        """The best model at the grid point nearest to (x, y)."""
        return self._model(*self.cell(x, y))


@dataclass(frozen=True)
class MapAxis:
    """One of a map's two parameters."""

    name: str
    unit: str
    optimum: float
    limits: Range
    column: int
    """Its place among the solver's parameters"""
    sign: float = 1.0
    """What turns it into the solver's parameter"""

    def values(self, size: int) -> Array:
        low, high = self.limits
        if not 2 <= size <= _LARGEST_SIZE:
            raise LabkitError(f"a Q map's size must lie between 2 and {_LARGEST_SIZE}, not {size}.")
        if not low < high:
            raise LabkitError(f"the range of {self.name} must run from low to high, not from {low:g} to {high:g}.")
        return np.linspace(low, high, size)


@dataclass(frozen=True, eq=False)
class Landscape(Generic[Model]):
    """A problem around its minimum, as a map needs it."""

    problem: Problem
    best: Array
    free: Mask
    fit_error_mm: Callable[[Array], Array]
    """From the cost"""
    model: Callable[[Array], Model]
    """From the parameters"""
    coordinates: Array = field(default_factory=lambda: np.empty((0, 0)))
    """(frames, c), at the minimum"""
    rivals: Array | None = None
    """Starts (starts, p) for other valleys. Without them the map stays in the valley of the fit."""
    apart: Callable[[Array, Array], Mask] | None = None
    """With `rivals`: which of two lists of solutions lie in different valleys"""
    settle: Callable[[Array], Array] = np.copy
    """Improves rough starts cheaply"""
    tolerance: float = 1e-5
    """Loose, since only the height of Q matters"""


def map_q(landscape: Landscape[Model], x: MapAxis, y: MapAxis, size: int, progress: Progress | None) -> QMap[Model]:
    """Solve ring after ring from the optimum outward. Each point starts in line with its two inner neighbours."""
    if x.column == y.column:
        raise LabkitError(f"a Q map needs two different parameters, not {x.name} twice.")
    xs, ys = x.values(size), y.values(size)
    cells = np.indices((size, size)).reshape(2, -1).T
    from_middle = cells - [np.abs(ys - y.optimum).argmin(), np.abs(xs - x.optimum).argmin()]
    rings = np.abs(from_middle).max(axis=1)
    inward = np.rint(-from_middle / np.maximum(rings, 1)[:, None]).astype(int) @ [size, 1]

    grid = _Grid(landscape, [x.column, y.column], np.column_stack([x.sign * xs[cells[:, 1]], y.sign * ys[cells[:, 0]]]))
    for ring in range(rings.max() + 1):
        points = np.flatnonzero(rings == ring)
        inner = points + inward[points]
        further = inner + inward[points] if ring > 1 else inner
        starts = (2 * known[inner] - known[further] for known in (grid.found.parameters, grid.found.coordinates))
        grid.solve(points, *starts)
        if progress:
            progress(float(np.mean(rings <= ring)))
    _spread_better_minima(grid, size)
    found = grid.found
    return QMap(
        x_name=x.name,
        y_name=y.name,
        x=xs,
        y=ys,
        fit_error_mm=landscape.fit_error_mm(found.cost).reshape(size, size),
        converged=found.converged.reshape(size, size),
        optimum=(x.optimum, y.optimum),
        units=(x.unit, y.unit),
        _model=lambda row, column: landscape.model(found.parameters[row * size + column]),
    )


class _Grid(Generic[Model]):
    """The best solution so far at each point of a map."""

    def __init__(self, landscape: Landscape[Model], columns: list[int], held: Array) -> None:
        self.landscape, self._columns, self._held = landscape, columns, held
        self._free = landscape.free & ~np.isin(np.arange(len(landscape.free)), columns)
        count = len(held)
        starts = np.tile(landscape.best, (count, 1)), np.tile(landscape.coordinates, (count, 1, 1))
        self.found = Solutions(*starts, np.full(count, np.inf), np.zeros(count, dtype=bool), np.zeros(count, np.intp))

    def solve(self, points: Indices, starts: Array, coordinates: Array, *, rough: bool = False) -> Indices:
        """Solve at those points, which may repeat, and return the ones that gained."""
        starts[:, self._columns] = self._held[points]
        starts = self.landscape.settle(starts) if rough else starts
        again = minimise(self.landscape.problem, starts, self._free, coordinates, tolerance=self.landscape.tolerance)
        gained = np.flatnonzero(again.cost < 0.999 * self.found.cost[points])
        gained = gained[np.argsort(-again.cost[gained])]  # of several at one point, the best is written last
        for kept, new in zip(vars(self.found).values(), vars(again).values(), strict=True):
            kept[points[gained]] = new[gained]
        return points[gained]


def _spread_better_minima(grid: _Grid[Model], size: int) -> None:
    """Search the corners afresh. Then, where neighbours ended in different valleys, try each from the other's."""
    rivals, apart, found = grid.landscape.rivals, grid.landscape.apart, grid.found
    if rivals is None or apart is None:
        return
    cells = np.arange(size * size).reshape(size, size)
    corners = cells[:: size - 1, :: size - 1].repeat(len(rivals))
    grid.solve(corners, np.tile(rivals, (4, 1)), found.coordinates[corners], rough=True)

    first = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    second = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    targets, sources = np.concatenate([first, second]), np.concatenate([second, first])
    changed = cells.ravel()
    while (worth := np.isin(sources, changed) & apart(found.parameters[targets], found.parameters[sources])).any():
        changed = grid.solve(targets[worth], found.parameters[sources[worth]], found.coordinates[sources[worth]])
