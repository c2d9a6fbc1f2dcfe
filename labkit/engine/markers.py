"""A model against measured markers: residuals, their analytic Jacobian, and inverse kinematics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array, Indices, Mask
from labkit.engine.model import Model
from labkit.engine.solver import NormalEquations, Solutions, minimise

_NUDGE = 1e-3
_MARKERS_AT_ONCE = 4000  # keeps the work arrays in the processor's cache
_FRAMES_TRACKED_AT_ONCE = 4000  # bounds the memory
_VELOCITY = np.zeros((4, 3, 6))
"""v + ω × p as a matrix on the twist (v, ω): its parts that go with the x, y and z of p, and its constant part."""
_VELOCITY[:3, :, 3:] = np.cross(np.eye(3)[:, None], np.eye(3))
_VELOCITY[3, :, :3] = np.eye(3)


@dataclass(frozen=True, eq=False)
class MarkerProblem:
    """The weighted squared distance between the model's markers and the measured ones, summed over the frames."""

    model: Model
    measured: Array
    """(frames, markers, 3), body after body, in the ground's frame; NaN in gaps"""
    weights: Array | float = 1.0
    """Of each marker's residual"""
    locked: Mask | None = None
    """(frames, c): the coordinates that keep their starting value"""
    stiffness: Array | None = None
    """(frames, c): the mm of residual for each degree that a coordinate is off zero"""
    penalty: Callable[[Array], Array] | None = None
    """Further residuals in mm, from the parameters alone"""

    def only(self, frames: Indices | slice) -> "MarkerProblem":
        locked = None if self.locked is None else self.locked[frames]
        stiffness = None if self.stiffness is None else self.stiffness[frames]
        return replace(self, measured=self.measured[frames], locked=locked, stiffness=stiffness)

    def linearise(self, parameters: Array, coordinates: Array, *, by_parameters: bool = True) -> Array:
        """Each frame's Jacobian by the coordinates, then by the parameters, then its residuals.

        The shape is (frames, m, c + p + 1). The m residuals are x, y and z of each marker, then those of `stiffness`.
        """
        names = (*self.model.coordinates, *(self.model.parameters if by_parameters else ()))
        frames, markers, count = *self.measured.shape[:2], len(self.model.coordinates)
        rows = np.empty((frames, 3 * markers + count * (self.stiffness is not None), len(names) + 1))
        placed = self.model.place(parameters, coordinates, names)
        for body, own in self.model.marked_bodies():
            points = placed[body.name].carry(body.markers)
            twists = np.zeros((len(names) + 1, 6, frames))
            for name, twist in placed[body.name].twists.items():
                twists[names.index(name)] = twist
            if self.locked is not None:
                twists[:count] *= ~self.locked.T[:, None]
            block, weights = rows[:, 3 * own.start : 3 * own.stop], self.seen_weights(own)
            np.matmul(velocity_matrices(points, weights), np.ascontiguousarray(twists.T), out=block)
            errors = weights[..., None] * (points - self.measured[:, own])
            block[..., -1] = np.where(np.isnan(errors), 0, errors).reshape(frames, -1)
        if self.stiffness is not None:
            rows[:, -count:] = self.stiffness[..., None] * np.eye(count, len(names) + 1)
            rows[:, -count:, -1] = self.stiffness * coordinates
        return rows

    def seen_weights(self, markers: slice) -> Array:
        """The weights (frames, markers) of some of the markers, zero in their gaps."""
        weights = np.broadcast_to(self.weights, self.measured.shape[1])
        return weights[markers] * np.isfinite(self.measured[:, markers, 0])

    def products(self, parameters: Array, coordinates: Array, frames: Indices, *, by_parameters: bool = True) -> Array:
        """[J r]ᵀ[J r] of those frames (n,), which may repeat, at parameters (n, p) and coordinates (n, c)."""
        size = len(self.model.coordinates) + by_parameters * len(self.model.parameters) + 1
        products = np.empty((len(frames), size, size))
        batch = max(_MARKERS_AT_ONCE // self.measured.shape[1], 1)
        for part in (slice(start, start + batch) for start in range(0, len(frames), batch)):
            values = parameters if parameters.ndim == 1 else parameters[part]
            rows = self.only(frames[part]).linearise(values, coordinates[part], by_parameters=by_parameters)
            np.matmul(rows.swapaxes(1, 2), rows.copy(), out=products[part])  # a matrix by itself takes a slower path
        return products

    def one_level(self, parameters: Array, coordinates: Array, _: Indices) -> NormalEquations:
        """The problem of moving the parameters and every frame's coordinates together (Tesch 2014, §4.3.2)."""
        problems, frames, count = coordinates.shape
        repeated = parameters[0] if problems == 1 else parameters.repeat(frames, axis=0)
        products = self.products(repeated, coordinates.reshape(-1, count), np.tile(np.arange(frames), problems))
        products = products.reshape(problems, frames, *products.shape[1:])
        shared = products[:, :, count:, count:].sum(axis=1)
        if self.penalty:
            rows = np.array([self.penalty_rows(vector) for vector in parameters])
            shared += rows @ rows.swapaxes(1, 2)
        return NormalEquations.of(shared)._replace(frames=products[:, :, :count])

    def penalty_rows(self, parameters: Array) -> Array:
        """The penalty's Jacobian and then its residuals, shape (p + 1, residuals)."""
        if self.penalty is None:
            return np.empty((len(parameters) + 1, 0))
        return np.vstack([*central_differences(self.penalty, parameters), self.penalty(parameters)])

    def track(self, parameters: Array, starts: Array, tolerance: float = 1e-14) -> Solutions:
        """Inverse kinematics: from `starts` (frames, c) to the best coordinates, as the solutions' `parameters`."""
        free = np.ones(starts.shape[1], dtype=bool)

        def solve(frames: Indices) -> Solutions:
            def problem(coordinates: Array, _: Array, which: Indices) -> NormalEquations:
                return NormalEquations.of(self.products(parameters, coordinates, frames[which], by_parameters=False))

            return minimise(problem, starts[frames], free, tolerance=tolerance)

        batches = np.array_split(np.arange(len(starts)), len(starts) // _FRAMES_TRACKED_AT_ONCE + 1)
        fields = zip(*(vars(solve(frames)).values() for frames in batches), strict=True)
        return Solutions(*map(np.concatenate, fields))

    def reduced(self, parameters: Array, coordinates: Array) -> tuple[Array, Array, Array]:
        """The residuals (frames, m) and the Jacobian (frames, m, p) that the coordinates cannot take up.

        Also returns the projection (frames, m, m) that leaves them.
        """
        count = len(self.model.coordinates)
        rows = self.linearise(parameters, coordinates)
        by_coordinates, across = rows[..., :count], rows[..., :count].swapaxes(1, 2)
        normal_matrix = across @ by_coordinates + 1e-10 * np.eye(count)  # a locked coordinate has no column
        projection = np.eye(rows.shape[1]) - by_coordinates @ np.linalg.solve(normal_matrix, across)
        left = projection @ rows[..., count:]
        return left[..., -1], left[..., :-1], projection


def velocity_matrices(points: Array, weights: Array) -> Array:
    """What turns a twist into the weighted velocities of points (frames, points, 3), shape (frames, 3 · points, 6)."""
    weighted = np.dstack([points * weights[..., None], weights])
    return (weighted.reshape(-1, 4) @ _VELOCITY.reshape(4, 18)).reshape(len(points), -1, 6)


def central_differences(function: Callable[[Array], Array], at: Array, nudge: float = _NUDGE) -> Sequence[Array]:
    """A function's slope by each element of `at`."""
    return [(function(at + step) - function(at - step)) / (2 * nudge) for step in nudge * np.eye(len(at))]
