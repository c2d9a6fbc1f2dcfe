"""The two-level solver of Sommer and Miller, which Tesch (2014, §4.3.1) compares with his one-level solver."""

import numpy as np

from labkit._types import Array, Indices
from labkit.engine.markers import MarkerProblem, central_differences
from labkit.engine.solver import NormalEquations


class TwoLevel:
    """A problem in the parameters alone. Every residual and every central difference solves for all joints anew."""

    def __init__(self, problem: MarkerProblem, joints: Array) -> None:
        self._problem, self._joints = problem, joints

    def joints(self, parameters: Array) -> Array:
        """The inner level: each frame's best joint values."""
        return self._problem.track(parameters, self._joints, tolerance=1e-20).parameters

    def __call__(self, parameters: Array, _: Array, __: Indices) -> NormalEquations:
        (vector,) = parameters
        self._joints = self.joints(vector)
        rows = np.vstack([*central_differences(self._residuals, vector), self._residuals(vector)])
        rows = np.hstack([rows, self._problem.penalty_rows(vector)])
        return NormalEquations.of((rows @ rows.T)[None])

    def _residuals(self, parameters: Array) -> Array:
        return self._problem.linearise(parameters, self.joints(parameters), by_parameters=False)[..., -1].ravel()
