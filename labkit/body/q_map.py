"""The leg's fit error over two of its values."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from labkit._errors import LabkitError, suggest
from labkit._types import Array, Indices, Progress
from labkit.body.calibration import CalibrationData
from labkit.body.model import JOINTS_OF
from labkit.body.priors import LegPrior
from labkit.engine.prior import Posterior
from labkit.engine.q_map import Landscape, MapAxis, QMap, Range, map_q
from labkit.engine.solver import NormalEquations
from labkit.engine.uncertainty import propagate

Leg = TypeVar("Leg")
_FRAMES = 40
_HALF_WIDTHS = {"deg": 20.0, "mm": 30.0}
_HOLD = 30.0
"""The residual in mm for each mm or degree that a value is off its grid point."""
_PRIOR_MM = 0.1
"""The residual for each SD from the landmarks. It only keeps in place what the movement does not see."""
_NUDGE = 1e-4


def leg_q_map(
    prior: LegPrior,
    calibration: CalibrationData | None,
    posterior: Posterior,
    leg: Callable[[Array], Leg],
    names: tuple[str | None, str | None],
    ranges: tuple[Range | None, Range | None],
    size: int,
    progress: Progress | None,
) -> QMap[Leg]:
    """The values are not parameters of the model. So the map adds two, and ties the values to them by a penalty.

    It takes the frames of the joints that the two values belong to, and holds the other joints as they were fitted.
    """
    if calibration is None:
        raise LabkitError("a Q map needs a movement, and this leg is from its landmarks alone. Add a trial.")
    anatomy, best = prior.anatomy, posterior.parameters
    optimum = anatomy.values(best)
    keys = [_key(name, at, list(optimum)) for at, name in enumerate(names)]
    joints = {joint for key in keys for joint in JOINTS_OF[key.partition("_")[0]]}
    frames = calibration.frames_of(joints, _FRAMES)
    free = [True, True, *(JOINTS_OF[name.partition("_")[0]][0] in joints for name in anatomy.model.parameters)]
    weight = 3 * np.sum(frames.problem.seen_weights(slice(None)) ** 2)

    def chosen(vectors: Array) -> Array:
        values = anatomy.values(vectors)
        return np.stack([values[key] for key in keys], axis=-1)

    def problem(vectors: Array, coordinates: Array, which: Indices) -> NormalEquations:
        markers = frames.problem.one_level(vectors[:, 2:], coordinates, which)
        nudged = vectors[:, None] + _NUDGE * np.eye(vectors.shape[1] + 1, vectors.shape[1])
        ties = _HOLD * (chosen(nudged[..., 2:]) - nudged[..., :2])
        rows = np.concatenate([ties, _PRIOR_MM * prior.deviations(nudged[..., 2:])], axis=-1)
        rows[:, :-1] = (rows[:, :-1] - rows[:, -1:]) / _NUDGE
        penalty = NormalEquations.of(rows @ rows.swapaxes(1, 2))
        penalty.gradient[:, 2:] += markers.gradient
        penalty.normal_matrix[:, 2:, 2:] += markers.normal_matrix
        by_frame = np.insert(markers.frames, [coordinates.shape[2]] * 2, 0.0, axis=-1)
        return penalty._replace(cost=penalty.cost + markers.cost, frames=by_frame)

    def axis(at: int) -> MapAxis:
        name, _, unit = keys[at].rpartition("_")
        value, half = float(optimum[keys[at]]), _HALF_WIDTHS[unit]
        return MapAxis(name, unit, value, ranges[at] or (value - half, value + half), keys.index(keys[at]))

    landscape = Landscape(
        problem,
        np.hstack([chosen(best), best]),
        np.array(free),
        lambda cost: np.sqrt(cost / weight),
        lambda vector: leg(vector[2:]),
        frames.coordinates,
        tolerance=1e-4,
    )
    found = map_q(landscape, axis(0), axis(1), size, progress)
    return replace(found, covariance=propagate(chosen, best, posterior.covariance))


def _key(name: str | None, default: int, keys: list[str]) -> str:
    """The name of a value, with its unit."""
    if len(keys) < 2:
        raise LabkitError("this leg has no values to map. Add the pelvis's landmarks, or the foot.")
    stems = {key.rpartition("_")[0]: key for key in keys}
    if name is not None and name not in (*stems, *keys):
        raise LabkitError(f"'{name}' is not a value of this leg. {suggest(name, stems)}")
    return keys[default] if name is None else stems.get(name, name)
