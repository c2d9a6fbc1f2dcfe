"""A simulated person who runs over force plates, with known events and moments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from labkit._types import Array, Side
from labkit.simulate._moving import Ground
from labkit.simulate._skeleton import UP
from labkit.simulate._virtual_work import GRAVITY_MM_S2, carried
from labkit.simulate._walk import SimulatedWalk

# In lengths of the leg from hip to ankle.
_STRIDE_LENGTH, _LANDS_AHEAD, _LANDING_HEIGHT = 2.6, 0.28, 0.945
_ABOVE_THE_HIP = 0.45
"""Where the ground reaction force points"""
_PITCH_DEG = {"rearfoot": (14.0, 0.0, 0.0, -14.0, -50.0), "forefoot": (-12.0, -3.0, -3.0, -16.0, -50.0)}
"""The foot's, toes up, at each quarter of the stance"""
_SWING_DEG = {0.5: (-8, 62, -18), 0.62: (14, 94, -8), 0.75: (40, 86, 1), 0.88: (43, 40, 3)}
"""Hip, knee and ankle flexion by phase"""


@dataclass(frozen=True)
class SimulatedRun(SimulatedWalk):
    """Level running in a straight line, at about 3 m/s. The right foot strikes first, at 0.2 s.

    The vertical force is half a sine wave, and the pelvis rises and falls as that force and gravity move it. In
    stance, the leg bends so that the foot rolls over the ground. It has the members of `SimulatedWalk`.

    Parameters
    ----------
    person, stride_time_s, treadmill, variability
        As for `SimulatedWalk`.
    forefoot : bool
        Whether the forefoot strikes first, or the heel.

    Examples
    --------
    >>> from labkit.simulate import SimulatedRun
    >>> run = SimulatedRun(treadmill=True)
    >>> trial = run.record(strides=3, rate=200)
    >>> weights = trial.plates[0].force[:, 2].max() / (9.81 * run.person.mass_kg)
    >>> round(run.speed_m_s), round(float(weights), 1)
    (3, 2.2)
    """

    stride_time_s: float = 0.72
    forefoot: bool = False
    _STANCE: ClassVar[float] = 0.35

    def _joint_angles(self, phase: Array) -> Array:
        hip, knee, ankle = self._sagittal_angles(phase % 1).T
        loading = np.cos(2 * np.pi * (phase - self._STANCE / 2))
        return np.column_stack([hip, 3 + 3 * loading, 2 * loading, knee, 0 * knee, ankle, -1 - 5 * loading])

    @cached_property
    def _lengths(self) -> tuple[float, float]:
        """Of femur and tibia."""
        hip, knee, ankle = self._upright.points("right").values()
        return float(hip[2] - knee[2]), float(knee[2] - ankle[2])

    def _bounce(self, phase: Array) -> Array:
        """The pelvis's height in mm over that at foot strike. It is the double integral of ``g (F / weight - 1)``."""
        samples = np.arange(200) / 200
        weights = self._vertical_force(samples) + self._vertical_force(samples + 0.5)
        orders = np.arange(1, 13)
        amplitudes = 2 * np.fft.rfft(weights)[orders] / len(samples)
        heights = -GRAVITY_MM_S2 * amplitudes / (2 * np.pi * orders / self.stride_time_s) ** 2
        return ((np.exp(2j * np.pi * np.outer(phase, orders)) - 1) @ heights).real

    @cached_property
    def _sagittal_angles(self) -> Callable[[Array], Array]:
        """A periodic spline of hip, knee and ankle flexion. In stance they follow from the two ends of the leg."""
        from scipy.interpolate import CubicSpline, PchipInterpolator  # slow to import

        (femur, tibia), ankle = self._lengths, self._upright.points("right")["ankle_centre"]
        leg, through = femur + tibia, np.linspace(0, 1, 9)
        pitches = _PITCH_DEG["forefoot" if self.forefoot else "rearfoot"]
        pitch = np.radians(PchipInterpolator(np.linspace(0, 1, 5), pitches)(through))
        # Forward and up as complex numbers. The foot rocks on its heel while the toes are up, and else on its ball.
        heel, ball = (self._sole("right") - ankle)[:, 1:] @ [1, 1j]
        rocker = np.where(pitch > 0, heel, ball)
        from_flat = rocker * (1 - np.exp(1j * pitch))
        phase = self._STANCE * through
        hip = leg * (_STRIDE_LENGTH * phase - _LANDS_AHEAD) + 1j * (_LANDING_HEIGHT * leg + self._bounce(phase))
        hip_to_ankle = from_flat - hip

        reach = np.minimum(np.abs(hip_to_ankle), 0.997 * leg)
        knee = np.arccos((reach**2 - femur**2 - tibia**2) / (2 * femur * tibia))
        thigh = np.angle(1j * hip_to_ankle) + np.arcsin(tibia * np.sin(knee) / reach)
        stance = np.degrees(np.column_stack([thigh, knee, pitch - (thigh - knee)]))
        angles = np.vstack([stance, list(_SWING_DEG.values()), stance[0]])
        return CubicSpline([*phase, *_SWING_DEG, 1], angles, bc_type="periodic")

    @cached_property
    def _travel(self) -> tuple[Array, float]:
        leg = sum(self._lengths)
        heights = (_LANDING_HEIGHT - 1) * leg + self._bounce(np.arange(200) / 200)
        return np.outer(heights, UP), _STRIDE_LENGTH * leg

    def _rocking(self, time_s: Array) -> Array:
        return np.tile(np.eye(4), (len(time_s), 1, 1))

    def _vertical_force(self, phase: Array) -> Array:
        """In body weights. Over a stride both feet together carry the weight."""
        through = phase % 1 / self._STANCE
        return np.where(through < 1, np.pi / (4 * self._STANCE) * np.sin(np.pi * through), 0)

    def _ground(self, side: Side, time_s: Array, foot: Array, pelvis: Array) -> Ground:
        phase = self._phase(side, time_s)
        through = np.minimum(phase % 1 / self._STANCE, 1)
        start = 0.8 if self.forefoot else 0.2
        heel, toe = self._sole(side)
        pressed = heel + np.outer(start + (1.1 - start) * np.sin(np.pi / 2 * through), toe - heel)
        place = carried(foot, pressed[:, None])[:, 0] * [1, 1, 0]

        hip = self._upright.points(side)["hip_centre"] * [0, 1, 1]
        line = pelvis[:, :3, 3] + hip + _ABOVE_THE_HIP * sum(self._lengths) * UP - place
        newtons = self.person.mass_kg * GRAVITY_MM_S2 / 1000 * self._vertical_force(phase)
        free_moment = np.outer((1 if side == "right" else -1) * 0.003 * newtons * np.sin(2 * np.pi * through), UP)
        return newtons[:, None] * line / line[:, 2:], place, free_moment
