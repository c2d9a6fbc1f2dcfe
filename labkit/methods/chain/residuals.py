"""Two ways to compare a chain's pose with a measured one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array, Mask
from labkit.engine.markers import MarkerProblem
from labkit.methods.chain.chain import Chain
from labkit.poses import cardan_angles, invert, transform_points

Residual = Literal["markers", "thesis"]
Penalty = Callable[[dict[str, float]], Sequence[float]]
_MILLIRADIANS = 1000 * np.pi / 180


def pose_problem(
    chain: Chain,
    poses: Array,
    points: Array,
    locked: Mask,
    penalty: Penalty | None = None,
    residual: Residual = "markers",
) -> MarkerProblem:
    """The engine's form of what `fit_chain` minimises, for poses without gaps."""
    if residual not in ("markers", "thesis"):
        raise LabkitError(f"residual must be 'markers' or 'thesis', not '{residual}'.")
    model = chain._carrying(points)
    of_vector = None if penalty is None else lambda vector: np.asarray(penalty(model.named(vector)), dtype=float)
    kind, weight = (MarkerProblem, len(points) ** -0.5) if residual == "markers" else (_SixVectorProblem, 1.0)
    return kind(model, readings(poses, points, residual), weight, locked, penalty=of_vector)


def readings(poses: Array, points: Array, residual: Residual) -> Array:
    """What a residual compares of poses (..., 4, 4): where they put the points, or the thesis's six numbers.

    Those are eq. 4.1: the proximal frame's Cardan angles and its origin, as a distal frame at the points' centroid sees
    them. Milliradians and mm weigh them as the thesis's radians and metres do.
    """
    if residual == "markers":
        return transform_points(poses, points)
    seen = invert(poses)
    return np.stack([_MILLIRADIANS * cardan_angles(seen, "ZXY"), seen[..., :3, 3] - points.mean(axis=0)], axis=-2)


@dataclass(frozen=True, eq=False)
class _SixVectorProblem(MarkerProblem):
    """Eq. 4.3. It depends on where the two frames sit, and is singular where the middle angle is 90°."""

    def linearise(self, parameters: Array, coordinates: Array, *, by_parameters: bool = True) -> Array:
        names = (*self.model.coordinates, *(self.model.parameters if by_parameters else ()))
        (end,) = self.model.place(parameters, coordinates, names).values()
        modelled = readings(end.pose, self.model.bodies[0].markers, "thesis")
        errors = modelled - self.measured
        errors[:, 0] = (errors[:, 0] + 1000 * np.pi) % (2000 * np.pi) - 1000 * np.pi

        # The distal frame sees the proximal one move by the opposite twist. Its spin turns the three Cardan axes.
        twists, into_distal = np.array([end.twists[name] for name in names]).T, end.axes.transpose(2, 0, 1)
        velocities, spins = -into_distal @ twists[:, :3], -into_distal @ twists[:, 3:]
        z, x, _ = modelled[:, 0].T / 1000
        zero, one = np.zeros_like(z), np.ones_like(z)
        cardan_axes = [
            [zero, zero, one],
            [np.cos(z), np.sin(z), zero],
            [-np.sin(z) * np.cos(x), np.cos(z) * np.cos(x), np.sin(x)],
        ]
        jacobian = np.concatenate([1000 * np.linalg.solve(np.array(cardan_axes).T, spins), velocities], axis=1)
        if self.locked is not None:
            jacobian[..., : len(self.model.coordinates)] *= ~self.locked[:, None]
        return np.dstack([jacobian, errors.reshape(-1, 6)])
