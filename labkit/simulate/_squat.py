"""A simulated person who squats with each foot on a force plate, with known angles and moments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array, Side
from labkit.recordings import Trial
from labkit.simulate._moving import SIDES, Ground, Moving
from labkit.simulate._skeleton import LATERAL, UP
from labkit.simulate._virtual_work import GRAVITY_MM_S2, carried

_PAUSE_S = 0.5
_PER_KNEE_FLEXION = np.array([0.95, 0.0, 0.0, 1.0, 0.0, 0.33, -0.05])
"""The seven angles for each degree of knee flexion"""
_PLATE_MM = np.array([400.0, 600.0])
_INSTANT_S = 0.01


@dataclass(frozen=True)
class SimulatedSquat(Moving):
    """Squats on both feet, with half a second of standing before, between and after them.

    The feet stay where they stand, and the pelvis goes where the legs take it. Each foot carries half of the weight,
    and half of the force that accelerates the body with the pelvis.

    Parameters
    ----------
    person : SimulatedPerson
    depth_deg : float
        The peak knee flexion.
    duration_s : float
        Of one repetition.

    Examples
    --------
    >>> from labkit.simulate import SimulatedSquat
    >>> squat = SimulatedSquat(depth_deg=100)
    >>> trial = squat.record(repetitions=2)
    >>> round(float(squat.angles(trial.time_s)["left"][:, 3].max()))
    100
    """

    depth_deg: float = 90.0
    duration_s: float = 2.0

    def __post_init__(self) -> None:
        if not self.duration_s > 0:
            raise LabkitError(f"duration_s must be positive, not {self.duration_s}.")

    def record(
        self,
        repetitions: int = 3,
        *,
        rate: float = 100.0,
        force_rate: float = 1000.0,
        noise_mm: float = 0.0,
        seed: int = 0,
    ) -> Trial:
        """Film that many squats. Plate 0 is the right foot's, and plate 1 the left's."""
        frames = round((_PAUSE_S + repetitions * (self.duration_s + _PAUSE_S)) * rate)
        time_s = np.arange(round(frames * force_rate / rate)) / force_rate
        middles = np.outer([1, -1], _PLATE_MM[0] / 2 * LATERAL)
        plates = [
            self._plate_under(self._sampled_ground(side, time_s), time_s, middle, _PLATE_MM)
            for side, middle in zip(SIDES, middles, strict=True)
        ]
        return Trial(rate, self._filmed(frames, rate, noise_mm, seed).markers, plates=plates)

    def angles(self, time_s: ArrayLike) -> dict[Side, Array]:
        """The true angles (frames, 7) of both legs, as `SimulatedPerson.record` takes them."""
        since_s = np.asarray(time_s, dtype=float) % (self.duration_s + _PAUSE_S) - _PAUSE_S
        depth = np.sin(np.pi * np.maximum(since_s, 0) / self.duration_s) ** 2
        return {side: np.outer(depth, self._deepest[side]) for side in SIDES}

    @cached_property
    def _deepest(self) -> dict[Side, Array]:
        """The angles at the bottom. Each hip abducts as far as it takes to keep its ankle from sliding sideways."""
        adductions = np.linspace(-40, 40, 81)
        tried = np.tile(self.depth_deg * _PER_KNEE_FLEXION, (len(adductions), 1))
        tried[:, 1] = adductions
        poses = self._upright.poses(dict.fromkeys(SIDES, tried), np.tile(np.eye(4), (len(tried), 1, 1)))
        deepest = {}
        for side in SIDES:
            ankle = self._upright.points(side)["ankle_centre"]
            sideways = (carried(poses[side]["shank"], ankle[None])[:, 0] - ankle) @ LATERAL
            deepest[side] = tried[np.abs(sideways).argmin()]
        return deepest

    def _pelvis(self, time_s: Array) -> Array:
        """It pitches and shifts so that, on average, the soles stay level and in their places."""
        still = np.tile(np.eye(4), (len(time_s), 1, 1))
        hanging = self._upright.poses(self.angles(time_s), still)
        heel, toe = np.mean([carried(hanging[side]["foot"], self._sole(side)) for side in SIDES], axis=0).swapaxes(0, 1)
        pitch = np.arctan2((toe - heel)[:, 2], (toe - heel)[:, 1])
        poses = still.copy()
        poses[:, :3, :3] = Rotation.from_rotvec(np.outer(-pitch, LATERAL)).as_matrix()
        standing_heel = np.mean([self._sole(side)[0] for side in SIDES], axis=0)
        poses[:, :3, 3] = standing_heel - carried(poses, heel[:, None])[:, 0]
        return poses

    def _ground(self, side: Side, time_s: Array, foot: Array, pelvis: Array) -> Ground:
        hip = self._upright.points(side)["hip_centre"][None]
        before, now, after = (carried(self._pelvis(time_s + lag), hip)[:, 0] for lag in (-_INSTANT_S, 0, _INSTANT_S))
        upward = (before - 2 * now + after)[:, 2] / _INSTANT_S**2
        newtons = self.person.mass_kg / 2 * (GRAVITY_MM_S2 + upward) / 1000
        place = carried(foot, self._sole(side).mean(axis=0)[None])[:, 0] * [1, 1, 0]
        return np.outer(newtons, UP), place, np.zeros_like(place)
