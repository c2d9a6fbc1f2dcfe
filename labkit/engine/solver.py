"""Levenberg-Marquardt for many problems at once: starts, the points of a Q map, or the frames of a trial."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labkit._types import Array, Indices, Mask, Progress

_ROUNDING = 1e-13


class NormalEquations(NamedTuple):
    """The linearised sums of squares of several problems, with p parameters and c coordinates in each frame."""

    cost: Array
    """(problems,)"""
    gradient: Array
    """(problems, p): Jᵀr"""
    normal_matrix: Array
    """(problems, p, p): JᵀJ"""
    frames: Array
    """(problems, frames, c, c + p + 1): JᵀJ of a frame's coordinates, their coupling to the parameters, and Jᵀr"""

    @classmethod
    def of(cls, products: Array) -> "NormalEquations":
        """From [J r]ᵀ[J r], shape (problems, p + 1, p + 1), for problems without coordinates."""
        no_frames = np.empty((len(products), 0, 0, products.shape[1]))
        return cls(products[:, -1, -1], products[:, :-1, -1], products[:, :-1, :-1], no_frames)

    def only(self, problems: Indices) -> "NormalEquations":
        return NormalEquations(*(part[problems] for part in self))


Problem = Callable[[Array, Array, Indices], NormalEquations]
"""From the parameters (problems, p), the coordinates (problems, frames, c) and the indices of some of the problems."""


@dataclass(frozen=True, eq=False)
class Solutions:
    """Where each problem ended."""

    parameters: Array
    coordinates: Array
    cost: Array
    converged: Mask
    iterations: Indices


def minimise(
    problem: Problem,
    starts: Array,
    free: Mask,
    coordinates: Array | None = None,
    *,
    tolerance: float,
    least_step: float = 1e-7,
    most_iterations: int = 300,
    progress: Progress | None = None,
) -> Solutions:
    """Minimise a sum of squares from each of the `starts` (problems, p), changing only the `free` parameters.

    The damping follows Nielsen's rule. A problem has converged when its next step promises a relative gain below
    `tolerance`, or moves nothing by `least_step`.
    """
    count = len(starts)
    parameters = starts.copy()
    coordinates = np.empty((count, 0, 0)) if coordinates is None else coordinates.copy()
    here = problem(parameters, coordinates, np.arange(count))
    damping, growth = np.full(count, 1e-5), np.full(count, 2.0)
    iterations, converged = np.zeros(count, dtype=np.intp), np.zeros(count, dtype=bool)
    active = np.flatnonzero(np.isfinite(here.cost))
    for _ in range(most_iterations):
        step, frame_steps, promised = damped_step(
            here if len(active) == count else here.only(active), free, damping[active]
        )
        longest = np.maximum(np.abs(step).max(axis=1, initial=0), np.abs(frame_steps).max(axis=(1, 2), initial=0))
        done = (promised <= tolerance * here.cost[active]) | (longest < least_step)
        converged[active[done]] = True
        iterations[active] += 1
        if progress:
            progress(float(converged.mean()))
        if done.all():
            break

        active, promised = active[~done], promised[~done]
        tried = parameters[active] + step[~done], coordinates[active] + frame_steps[~done]
        there = problem(*tried, active)
        gain = here.cost[active] - there.cost
        better = gain >= -_ROUNDING * here.cost[active]
        won, lost = active[better], active[~better]
        if len(won) == count:  # spares copying every frame
            parameters, coordinates, here = *tried, there
        else:
            for kept, new in zip((parameters, coordinates, *here), (*tried, *there), strict=True):
                kept[won] = new[better]

        quality = np.clip((gain[better] + _ROUNDING * here.cost[won]) / promised[better], 0, 1)
        damping[won] = np.maximum(damping[won] * np.maximum(0.1, 1 - (2 * quality - 1) ** 3), 1e-13)
        damping[lost] *= growth[lost]
        growth[won], growth[lost] = 2.0, 2 * growth[lost]
    return Solutions(parameters, coordinates, here.cost, converged, iterations)


def damped_step(equations: NormalEquations, free: Mask, damping: Array) -> tuple[Array, Array, Array]:
    """One step of the parameters and of the coordinates, and the fall in cost that it promises."""
    normal_matrix, gradient, response = eliminate(equations, free, damping)
    step = np.zeros_like(equations.gradient)
    step[:, free] = change = -np.linalg.solve(normal_matrix, gradient[..., None])[..., 0]
    frame_steps = -response[..., -1] - np.einsum("nfcp,np->nfc", response[..., :-1], change)

    added = _added_diagonal(equations.normal_matrix, damping[:, None])
    frame_added = _added_diagonal(equations.frames[..., : frame_steps.shape[2]], damping[:, None, None])
    promised = np.sum(step * (added * step - equations.gradient), axis=1)
    promised += np.sum(frame_steps * (frame_added * frame_steps - equations.frames[..., -1]), axis=(1, 2))
    return step, frame_steps, promised


def eliminate(equations: NormalEquations, free: Mask, damping: Array) -> tuple[Array, Array, Array]:
    """The damped JᵀJ and Jᵀr of the free parameters once the coordinates follow them, and how those do.

    This is the Schur complement. It is taken frame by frame, so the work grows only as the frames do.
    """
    problems, frames, count, _ = equations.frames.shape
    damped = equations.normal_matrix + _added_diagonal(equations.normal_matrix, damping[:, None])[:, None] * np.eye(
        len(free)
    )
    normal_matrix, gradient = damped[:, free][:, :, free], equations.gradient[:, free]
    if not frames:
        return normal_matrix, gradient, np.empty((problems, 0, 0, free.sum() + 1))
    system = equations.frames[..., np.flatnonzero([*[True] * count, *free, True])]
    diagonal = np.einsum("...ii->...i", system[..., :count])
    diagonal += _added_diagonal(system[..., :count], damping[:, None, None])
    beside, response = system[..., count:], _gauss_jordan(system)
    flat = problems, frames * count, free.sum() + 1
    removed = beside.reshape(flat).swapaxes(1, 2) @ response.reshape(flat)
    return normal_matrix - removed[:, :-1, :-1], gradient - removed[:, :-1, -1], response


def _gauss_jordan(systems: Array) -> Array:
    """A⁻¹B for many small [A B] with A positive definite. All at once, this is four times as quick as LAPACK."""
    rows = np.moveaxis(systems, (-2, -1), (0, 1)).copy()
    for pivot in range(len(rows)):
        unit_row = rows[pivot, pivot:] / rows[pivot, pivot]
        rows[:, pivot:] -= rows[:, pivot, None] * unit_row
        rows[pivot, pivot:] = unit_row
    return np.ascontiguousarray(np.moveaxis(rows[:, len(rows) :], (0, 1), (-2, -1)))


def _added_diagonal(normal_matrix: Array, damping: Array) -> Array:
    """Marquardt's damping, which scales each column to unit length (Tesch 2014, eq. 4.12)."""
    diagonal = np.einsum("...ii->...i", normal_matrix)
    return damping * np.maximum(diagonal, 1e-9 * diagonal.max(axis=-1, keepdims=True, initial=0) + 1e-30)


def distinct_minima(found: Solutions, starts: Iterable[int], same: Mask) -> dict[int, int]:
    """From the lowest up, the best start of each minimum, and how many starts converged to that minimum.

    `same` (problems, problems) says which solutions count as one.
    """
    counts: dict[int, int] = {}
    for start in sorted(starts, key=lambda start: found.cost[start]):
        first = next((other for other in counts if same[start, other]), start)
        counts[first] = counts.get(first, 0) + int(found.converged[start])
    return counts
