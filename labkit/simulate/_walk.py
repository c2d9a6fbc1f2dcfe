"""A simulated person who walks over force plates, with known events and moments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array, Side
from labkit.recordings import Plate, Trial
from labkit.simulate import _stride
from labkit.simulate._moving import SIDES, Ground, Moving
from labkit.simulate._skeleton import FORWARD, LATERAL, UP
from labkit.simulate._virtual_work import GRAVITY_MM_S2, carried

_FIRST_STRIKE_S = 0.2
_RUN_OUT_S = 0.3
_PLATE_MM = (400.0, 500.0)
_BELT_MM = (500.0, 1800.0)
_AIM_MM = np.array([0.0, -55.0, 1450.0])
"""The ground's force points at the chest: here, from the floor below mid-ASIS while standing."""


@dataclass(frozen=True)
class SimulatedWalk(Moving):
    """Level walking in a straight line. The right foot strikes first, at 0.2 s.

    The joints follow ordinary curves, and the pelvis moves so that the loaded foot does not slip. The ground's force
    has the usual two humps. It is prescribed: whatever it does not balance falls on the trunk, which is not there.

    Parameters
    ----------
    person : SimulatedPerson
    stride_time_s : float
    treadmill : bool
        Walk on the spot, on two belts with a plate each. On a floor, the middle stride has a plate under each foot.
    variability : float
        By which share the joints' movement swells and shrinks from stride to stride.

    Examples
    --------
    >>> from labkit.simulate import SimulatedWalk
    >>> walk = SimulatedWalk(treadmill=True)
    >>> trial = walk.record(strides=5, noise_mm=0.5)
    >>> len(trial.plates), round(walk.speed_m_s, 1)
    (2, 1.2)
    >>> int(walk.moments("right", trial.time_s)["ankle_plantarflexion_nm"].max())
    84
    """

    stride_time_s: float = 1.1
    treadmill: bool = False
    variability: float = 0.0
    _STANCE: ClassVar[float] = _stride.STANCE

    def __post_init__(self) -> None:
        if not self.stride_time_s > 0:
            raise LabkitError(f"stride_time_s must be positive, not {self.stride_time_s}.")

    @property
    def speed_m_s(self) -> float:
        """Over the floor, or the belts."""
        return self._travel[1] / self.stride_time_s / 1000

    def record(
        self, strides: int = 3, *, rate: float = 100.0, force_rate: float = 1000.0, noise_mm: float = 0.0, seed: int = 0
    ) -> Trial:
        """Film that many strides of the right leg. Plate 0 is the right foot's, and plate 1 the left's."""
        frames = round((_FIRST_STRIKE_S + strides * self.stride_time_s + _RUN_OUT_S) * rate)
        filmed = self._filmed(frames, rate, noise_mm, seed)
        force_time_s = np.arange(round(frames * force_rate / rate)) / force_rate
        plates = [self._plate(side, force_time_s, (strides - 1) // 2) for side in SIDES]
        return Trial(rate, filmed.markers, plates=plates)

    def events(self, side: Side, until_s: float) -> dict[str, Array]:
        """The true times of 'foot_strike' and 'foot_off' from 0 to `until_s`."""
        strides = np.arange(-2, until_s / self.stride_time_s + 1) - self._phase(side, np.array(_FIRST_STRIKE_S))
        phases = {"foot_strike": strides, "foot_off": strides + self._STANCE}
        times = {kind: _FIRST_STRIKE_S + self.stride_time_s * phase for kind, phase in phases.items()}
        return {kind: each[(each >= 0) & (each <= until_s)] for kind, each in times.items()}

    def angles(self, time_s: ArrayLike) -> dict[Side, Array]:
        """The true angles (frames, 7) of both legs, as `SimulatedPerson.record` takes them."""
        angles = {}
        for side in SIDES:
            phase = self._phase(side, np.asarray(time_s, dtype=float))
            swell = np.sin(np.outer(phase, np.linspace(1.3, 2.6, 7)) + np.arange(7))
            angles[side] = self._joint_angles(phase) * (1 + self.variability * swell)
        return angles

    def _joint_angles(self, phase: Array) -> Array:
        return _stride.joint_angles(phase)

    def _phase(self, side: Side, time_s: Array) -> Array:
        return (time_s - _FIRST_STRIKE_S) / self.stride_time_s - 0.5 * (side == "left")

    def _pressed(self, side: Side, time_s: Array) -> Array:
        """The point (frames, 3) of the standing sole that the ground pushes on."""
        heel, toe = self._sole(side)
        return heel + np.outer(_stride.along_the_sole(self._phase(side, time_s)), toe - heel)

    def _rocking(self, time_s: Array) -> Array:
        """The pelvis's turns about its standing mid-hip: it drops on the swinging side, which it also brings along."""
        turn = 2 * np.pi * self._phase("right", time_s)
        angles = np.column_stack([3 * np.cos(turn), -3.5 * np.sin(turn + 0.2)])
        middle = np.mean([self._upright.points(side)["hip_centre"] for side in SIDES], axis=0)
        poses = np.tile(np.eye(4), (len(time_s), 1, 1))
        poses[:, :3, :3] = Rotation.from_euler("ZY", angles, degrees=True).as_matrix()
        poses[:, :3, 3] = middle - poses[:, :3, :3] @ middle
        return poses

    @cached_property
    def _travel(self) -> tuple[Array, float]:
        """The pelvis's sway about its steady advance, through a stride of the right leg; and the stride's length."""
        phase = np.linspace(0, 1, 201)
        time_s = _FIRST_STRIKE_S + self.stride_time_s * phase
        poses = self._upright.poses(replace(self, variability=0).angles(time_s), self._rocking(time_s))
        halfway = (time_s[1:] + time_s[:-1]) / 2
        slips, heights, loads = [], [], []
        for side in SIDES:
            foot, point = poses[side]["foot"], self._pressed(side, halfway)[:, None]
            slips.append((carried(foot[1:], point) - carried(foot[:-1], point))[:, 0])
            heights.append(carried(foot[1:], point)[:, 0, 2])
            loads.append(_stride.vertical_force(self._phase(side, halfway)))
        shares = np.array(loads) / np.sum(loads, axis=0)
        path = np.cumsum(np.vstack([np.zeros(3), -np.einsum("sf,sfi->fi", shares, slips)]), axis=0)
        sway = path - np.outer(phase, path[-1])
        sway -= sway.mean(axis=0)
        sway[:, 2] -= np.mean(np.sum(shares * heights, axis=0))
        return sway[:-1], float(path[-1, 1])

    def _pelvis(self, time_s: Array) -> Array:
        (sway, stride_mm), phase = self._travel, self._phase("right", time_s)
        poses = self._rocking(time_s)
        poses[:, :3, 3] += _stride.periodic(sway, phase, harmonics=3)
        poses[:, :3, 3] += np.outer(phase * stride_mm * (not self.treadmill), FORWARD)
        return poses

    def _ground(self, side: Side, time_s: Array, foot: Array, pelvis: Array) -> Ground:
        phase, outward = self._phase(side, time_s), 1 if side == "right" else -1
        weight = self.person.mass_kg * GRAVITY_MM_S2 / 1000
        place = carried(foot, self._pressed(side, time_s)[:, None])[:, 0] * [1, 1, 0]
        free_moment = np.outer(outward * weight * _stride.free_moment(phase), UP)
        line = pelvis[:, :3, 3] + _AIM_MM - place
        return weight * _stride.vertical_force(phase)[:, None] * line / line[:, 2:], place, free_moment

    def _plate(self, side: Side, time_s: Array, stride: int) -> Plate:
        force, place, free_moment = self._sampled_ground(side, time_s)
        if self.treadmill:
            size = np.array(_BELT_MM)
            middle = size[0] / 2 * LATERAL * (1 if side == "right" else -1)
        else:
            on_plate = (np.floor(self._phase(side, time_s)) == stride) & (force[:, 2] > 0)
            force, free_moment = force * on_plate[:, None], free_moment * on_plate[:, None]
            size, middle = np.array(_PLATE_MM), place[on_plate].mean(axis=0)
        return self._plate_under((force, place, free_moment), time_s, middle, size)
