"""What every simulated movement over force plates shares: its true poses and moments, and how it is recorded."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from labkit._types import Array, Side
from labkit.recordings import Plate, Trial
from labkit.simulate._person import SimulatedPerson
from labkit.simulate._skeleton import LATERAL, UP
from labkit.simulate._virtual_work import GRAVITY_MM_S2, carried, holding_moment, point_masses
from labkit.simulate.lab import Lab

SIDES: tuple[Side, Side] = ("right", "left")
Ground = tuple[Array, Array, Array]
"""The ground reaction force in N, its place on the floor in mm and the free moment in N·m, each (frames, 3)"""
_TOES_MM = 60.0
_INSTANT_S = 1e-3


@dataclass(frozen=True)
class Moving(ABC):
    """A movement prescribes the joint angles, the pelvis's motion and the ground reaction force, all in the room."""

    person: SimulatedPerson = field(default_factory=SimulatedPerson)

    @abstractmethod
    def angles(self, time_s: ArrayLike) -> dict[Side, Array]:
        """The true angles (frames, 7) of both legs, as `SimulatedPerson.record` takes them."""

    @abstractmethod
    def _pelvis(self, time_s: Array) -> Array:
        """Its poses (frames, 4, 4) from standing."""

    @abstractmethod
    def _ground(self, side: Side, time_s: Array, foot: Array, pelvis: Array) -> Ground: ...

    def poses(self, side: Side, time_s: ArrayLike) -> dict[str, Array]:
        """The true poses (frames, 4, 4) of a leg's segments, as `SimulatedPerson.poses` gives them."""
        return self.person.poses(self.angles(time_s), self._pelvis(np.asarray(time_s, dtype=float)))[side]

    def moments(self, side: Side, time_s: ArrayLike) -> dict[str, Array]:
        """The true internal moments (frames,) in N·m, with the names and signs of the `gait` analysis."""
        time_s, body = np.asarray(time_s, dtype=float), self._upright
        before, poses, after = (self._room_poses(side, time_s + lag) for lag in (-_INSTANT_S, 0, _INSTANT_S))
        centres, axes, (heel, toe) = body.points(side), body.axes(side), self._sole(side)
        hip, knee, ankle = centres["hip_centre"], centres["knee_centre"], centres["ankle_centre"]
        foot_forward = (toe - heel) / np.linalg.norm(toe - heel)
        ends = {"foot": (heel + 35 * UP, toe + 35 * UP + _TOES_MM * foot_forward), "shank": (knee, ankle)}

        force, place, free_moment = self._ground(side, time_s, poses["foot"], poses["pelvis"])
        forces, below = {"ground": (place[:, None], force[:, None])}, {}
        for segment, (top, bottom) in (ends | {"thigh": (hip, knee)}).items():
            mass_kg, points = point_masses(segment, body.mass_kg, top, bottom)
            earlier, now, later = (carried(each[segment], points) for each in (before, poses, after))
            acceleration = (earlier - 2 * now + later) / _INSTANT_S**2
            forces[segment] = now, -mass_kg * (acceleration + GRAVITY_MM_S2 * UP) / 1000
            below[segment] = dict(forces)

        def turned(segment: str, vector: Array) -> Array:
            return poses[segment][:, :3, :3] @ vector

        def about(segment: str, point: Array, axis: Array, carrier: str | None = None) -> Array:
            pivot = carried(poses[carrier or segment], point[None])[:, 0]
            moment = holding_moment(pivot, below[segment], free_moment)
            return np.sum(moment * axis, axis=1) / np.linalg.norm(axis, axis=1)

        outward = 1 if side == "right" else -1
        hip_axis, knee_axis = turned("pelvis", LATERAL), turned("thigh", axes["knee"][1])
        return {
            "hip_extension_nm": -about("thigh", hip, hip_axis),
            "hip_abduction_nm": outward * about("thigh", hip, np.cross(hip_axis, turned("thigh", UP))),
            "knee_extension_nm": about("shank", knee, knee_axis),
            "knee_abduction_nm": outward * about("shank", knee, np.cross(knee_axis, turned("shank", UP))),
            "ankle_plantarflexion_nm": about("foot", ankle, turned("foot", np.cross(UP, foot_forward)), "shank"),
            "talocrural_nm": -about("foot", ankle, turned("shank", axes["talocrural"][1]), "shank"),
            "subtalar_nm": -outward * about("foot", axes["subtalar"][0], turned("foot", axes["subtalar"][1])),
        }

    @cached_property
    def _upright(self) -> SimulatedPerson:
        """The person in a room whose axes point right, forward and up."""
        return replace(self.person, lab=Lab())

    def _room_poses(self, side: Side, time_s: Array) -> dict[str, Array]:
        return self._upright.poses(self.angles(time_s), self._pelvis(time_s))[side]

    def _sole(self, side: Side) -> Array:
        """The floor (2, 3) below the heel and toe markers while standing."""
        markers, names = self._upright.standing(1).markers, self.person.landmarks(side)
        return np.array([markers[names[role]][0] for role in ("heel", "toe")]) * [1, 1, 0]

    def _filmed(self, frames: int, rate: float, noise_mm: float, seed: int) -> Trial:
        time_s = np.arange(frames) / rate
        return self.person.record(self.angles(time_s), self._pelvis(time_s), rate=rate, noise_mm=noise_mm, seed=seed)

    def _sampled_ground(self, side: Side, time_s: Array) -> Ground:
        from scipy.interpolate import CubicSpline  # slow to import

        coarse_s = np.linspace(0, time_s[-1], round(100 * time_s[-1]))  # the poses are smooth, and costly
        poses = self._room_poses(side, coarse_s)
        foot, pelvis = (CubicSpline(coarse_s, poses[segment])(time_s) for segment in ("foot", "pelvis"))
        return self._ground(side, time_s, foot, pelvis)

    def _plate_under(self, ground: Ground, time_s: Array, middle: Array, size_mm: Array) -> Plate:
        """A plate in the floor, in the laboratory's axes."""
        force, place, free_moment = ground
        corners = middle + np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]) * [*size_mm / 2, 0]
        moment = np.cross(place - middle, force) + 1000 * free_moment
        lab = self.person.lab
        force, moment, normal = map(lab.direction, (force, moment, UP))
        return Plate(time_s, force, moment, lab.position(middle), normal, lab.position(corners))
