"""A person with two whole legs on one pelvis, and the movements that calibrate them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array, Side
from labkit.recordings import Trial
from labkit.simulate._anatomy import LegAnatomy
from labkit.simulate._ankle import ankle_movements
from labkit.simulate._leg import leg_movements
from labkit.simulate._skeleton import FORWARD, LATERAL, UP, Skeleton, standing_hip_height, turn
from labkit.simulate.lab import Lab
from labkit.simulate.skin import TYPICAL_SKIN_MM, leg_skin

_SIDES: tuple[Side, Side] = ("right", "left")
_MIRROR = {"right": np.eye(4), "left": np.diag([-1.0, 1, 1, 1])}
_PELVIS = {"right_asis": "RASI", "left_asis": "LASI", "right_psis": "RPSI", "left_psis": "LPSI"}
_LATERAL_LANDMARKS = {"lateral_epicondyle": "KNE", "lateral_malleolus": "ANK", "heel": "HEE", "toe": "TOE"}
_LANDMARKS = {
    "clusters": _LATERAL_LANDMARKS | {"medial_epicondyle": "KNM", "medial_malleolus": "MED"},
    "conventional": _LATERAL_LANDMARKS,
}
_SEGMENTS: dict[str, dict[str, tuple[str, ...]]] = {
    "clusters": {
        "thigh": ("THI", "THAP", "THAD", "THLD"),
        "shank": ("TIB", "TIAP", "TIAD", "TILD"),
        "foot": ("CAL", "VMH", "NAV", "HEE"),
    },
    "conventional": {"thigh": ("THI", "KNE"), "shank": ("TIB", "ANK"), "foot": ("HEE", "TOE")},
}
_BUILD_SDS = {"pelvis_width": 18, "pelvis_depth": 14, "pelvic_tilt": 4, "femur_length": 25, "tibia_length": 25}
_LENGTHS = ("pelvis_width", "pelvis_depth", "femur_length", "tibia_length", "knee_width", "ankle_width", "size")
_SIDES_ALIKE = 0.9
"""The correlation between a person's two legs."""


@dataclass(frozen=True)
class SimulatedPerson:
    """Two legs with known joints: a ball hip, a knee that flexes and twists, and the ankle's two hinges.

    Markers are named as in the conventional gait model, with R or L in front: 'RASI', 'LKNE' and so on.

    Parameters
    ----------
    right, left : LegAnatomy
        Each leg's joints, and how far its landmarks stand off them.
    pelvis_width, pelvis_depth : float
        Between the bony ASIS, and from their middle to that of the PSIS, in mm.
    pelvic_tilt : float
        The pelvis's forward tilt while standing, in degrees.
    femur_length, tibia_length, knee_width, ankle_width : float
        In mm. The lengths lie between true joint centres, the widths between bony landmarks.
    mass_kg, marker_diameter_mm : float
        A landmark's marker stands off it by its radius.
    marker_set : {'clusters', 'conventional'}
        Four markers a segment and medial landmarks; or two a segment and no medial ones.
    misplaced_mm : float
        The SD, in each direction, with which markers miss their places. Heel and toe define the foot and never miss.
    skin : float
        How far the skin moves. 1 is as in the recordings with measured bones: mostly as one piece, by 10 to 20 mm on
        the thigh.
    seed : int
        Draws the misplacement, and the ways in which the skin moves.
    lab : Lab
        The laboratory's axes, and where the person stands.
    size : float
        Of the feet, the girths and the soft-tissue artefact, as a share of an adult's. `scaled` sets it.
    visit : int
        Another number places the markers anew on the same person, whose soft-tissue artefact stays as it is.

    Examples
    --------
    >>> from labkit.simulate import SimulatedPerson, whole_leg_movements
    >>> person = SimulatedPerson.drawn(seed=1)
    >>> trial = person.record({"left": whole_leg_movements()["star_arc"]}, noise_mm=0.5)
    >>> trial.markers["LKNE"].shape
    (800, 3)
    >>> sorted(person.points("left"))
    ['ankle_centre', 'hip_centre', 'knee_centre']
    """

    ANGLES: ClassVar[tuple[str, ...]] = (
        "hip_flexion",
        "hip_adduction",
        "hip_rotation",
        "knee_flexion",
        "knee_rotation",
        "talocrural",
        "subtalar",
    )
    """The columns of a movement. Rotations are positive inward, and the ankle's in dorsiflexion and supination."""

    right: LegAnatomy = field(default_factory=LegAnatomy)
    left: LegAnatomy = field(default_factory=LegAnatomy)
    pelvis_width: float = 235.0
    pelvis_depth: float = 165.0
    pelvic_tilt: float = 10.0
    femur_length: float = 410.0
    tibia_length: float = 410.0
    knee_width: float = 100.0
    ankle_width: float = 70.0
    mass_kg: float = 70.0
    marker_diameter_mm: float = 14.0
    marker_set: Literal["clusters", "conventional"] = "clusters"
    misplaced_mm: float = 0.0
    skin: float = 0.0
    seed: int = 0
    lab: Lab = field(default_factory=Lab)
    size: float = 1.0
    visit: int = 0

    def __post_init__(self) -> None:
        if self.marker_set not in _SEGMENTS:
            raise LabkitError(f"marker_set must be 'clusters' or 'conventional', not '{self.marker_set}'.")

    @classmethod
    def drawn(cls, seed: int, *, sds: float | None = None, **given: Any) -> "SimulatedPerson":
        """A random adult, with markers misplaced by 3 mm. `given` sets any field.

        With `sds`, every number of both legs' anatomy lies that many SDs above or below its mean, at random.
        """
        random = np.random.default_rng([seed, 0])
        shared, right, left = random.normal(size=(3, len(LegAnatomy.spread())))
        legs = np.sqrt(_SIDES_ALIKE) * shared + np.sqrt(1 - _SIDES_ALIKE) * np.array([right, left])
        if sds is not None:
            legs[:] = sds * np.sign(shared)
        build: dict[str, Any] = {name: random.normal(getattr(cls, name), sd) for name, sd in _BUILD_SDS.items()}
        person = cls(LegAnatomy._at(legs[0]), LegAnatomy._at(legs[1]), misplaced_mm=3.0, seed=seed, **build)
        return replace(person, **given)

    def scaled(self, factor: float) -> "SimulatedPerson":
        """The same person with every length that many times as long: 0.55 is a four-year-old, and 1.15 a tall adult.

        The hips shrink with everything else, so a child's come from no regression for children. The markers keep
        their diameter, and are misplaced as far as before.
        """
        if not 0 < factor < np.inf:
            raise LabkitError(f"factor must be a positive number, not {factor}.")
        lengths: dict[str, Any] = {name: factor * getattr(self, name) for name in _LENGTHS}
        right, left = self.right._scaled(factor), self.left._scaled(factor)
        return replace(self, right=right, left=left, mass_kg=factor**2.5 * self.mass_kg, **lengths)

    def segments(self, side: Side) -> dict[str, list[str]]:
        """The markers of pelvis, thigh, shank and foot, as a study file lists them."""
        leg = {name: [_sided(side, m) for m in markers] for name, markers in _SEGMENTS[self.marker_set].items()}
        return {"pelvis": list(_PELVIS.values()), **leg}

    def landmarks(self, side: Side) -> dict[str, str]:
        """The markers of the landmarks, as a study file lists them."""
        return _PELVIS | {role: _sided(side, marker) for role, marker in _LANDMARKS[self.marker_set].items()}

    @property
    def measures(self) -> dict[str, float]:
        """What a study file lists under `measures`."""
        widths = {"knee_width_mm": self.knee_width, "ankle_width_mm": self.ankle_width}
        return {"mass_kg": self.mass_kg, **widths, "marker_diameter_mm": self.marker_diameter_mm}

    def points(self, side: Side) -> dict[str, Array]:
        """The true 'hip_centre', 'knee_centre' and 'ankle_centre', in the laboratory while standing.

        The last two are their axis's point nearest the middle of the bony landmarks.
        """
        leg = self._skeleton(side)
        centres = {"hip_centre": leg.hip, "knee_centre": leg.knee, "ankle_centre": leg.ankle}
        return {name: self.lab.position(point, side) for name, point in centres.items()}

    def axes(self, side: Side) -> dict[str, tuple[Array, Array]]:
        """A point and the direction of the true 'knee', 'talocrural' and 'subtalar' axes, as `points` are given.

        The first two point to the person's right, and the subtalar axis forward.
        """
        leg, rightward = self._skeleton(side), 1 if side == "right" else -1
        lines = {
            "knee": (leg.knee, rightward * leg.knee_axis),
            "talocrural": (leg.ankle, rightward * leg.talocrural),
            "subtalar": (leg.subtalar_point, leg.subtalar),
        }
        return {name: (self.lab.position(p, side), self.lab.direction(d, side)) for name, (p, d) in lines.items()}

    def standing(self, frames: int = 100, *, rate: float = 60.0, noise_mm: float = 0.0, seed: int = 0) -> Trial:
        """The neutral pose."""
        return self.record({"right": np.zeros((frames, 7))}, rate=rate, noise_mm=noise_mm, seed=seed)

    def poses(self, angles: Mapping[Side, ArrayLike], pelvis: ArrayLike | None = None) -> dict[Side, dict[str, Array]]:
        """By side, the true poses (frames, 4, 4) of 'pelvis', 'thigh', 'shank', 'talus' and 'foot'.

        Each carries a point from where it is in the laboratory while standing to where it is in that frame.
        The arguments are those of `record`.
        """
        lab_from_room = np.eye(4)
        lab_from_room[:3] = np.column_stack([*self.lab.direction(np.eye(3)), self.lab.origin])
        room_from_lab = np.linalg.inv(lab_from_room)
        return {
            side: {name: lab_from_room @ pose @ room_from_lab for name, pose in poses.items()}
            for side, poses in self._room_poses(self._both_legs(angles), pelvis).items()
        }

    def record(
        self,
        angles: Mapping[Side, ArrayLike],
        pelvis: ArrayLike | None = None,
        *,
        rate: float = 60.0,
        noise_mm: float = 0.0,
        seed: int = 0,
    ) -> Trial:
        """Film the markers of both legs.

        Parameters
        ----------
        angles : {'right': (frames, 7), 'left': (frames, 7)}
            Degrees from standing, in the order of `ANGLES`. A side that is left out stays straight. The knee's
            screw-home twist comes on top of 'knee_rotation'.
        pelvis : (frames, 4, 4), optional
            The pelvis's motion from standing, in mm, in axes that point right, forward and up from the floor below
            the standing mid-ASIS, whatever the `lab`. By default it sways a little as the hips move.
        rate, noise_mm, seed
            The cameras' rate in Hz, the SD of their noise, and what draws it.
        """
        joints = self._both_legs(angles)
        poses = self._room_poses(joints, pelvis)
        paths: dict[str, Array] = {}
        random = np.random.default_rng([self.seed, 2])
        for (side, segment), markers in self._markers().items():
            places = np.array(list(markers.values()))
            sds_mm = {key: self.size * self.skin * sd_mm for key, sd_mm in TYPICAL_SKIN_MM.items()}
            angles_near = joints["right"] + joints["left"] if segment == "pelvis" else joints[side]
            on_bone = leg_skin(segment, places, angles_near, sds_mm, random, self.size)
            pose = poses[side][segment]
            moved = on_bone @ _MIRROR[side][:3, :3] @ pose[:, :3, :3].swapaxes(1, 2) + pose[:, None, :3, 3]
            paths |= dict(zip(markers, moved.swapaxes(0, 1), strict=True))
        worn = {name for side in _SIDES for names in self.segments(side).values() for name in names}
        worn |= {name for side in _SIDES for name in self.landmarks(side).values()}
        return self.lab._film({name: paths[name] for name in paths if name in worn}, "right", rate, noise_mm, seed)

    def _both_legs(self, angles: Mapping[Side, ArrayLike]) -> dict[Side, Array]:
        """The angles of both sides, checked."""
        if not isinstance(angles, Mapping) or not angles or set(angles) - set(_SIDES):
            raise LabkitError("angles must be given by side, as in {'right': angles}.")
        given = {side: np.asarray(each, dtype=float) for side, each in angles.items()}
        shape, *others = {each.shape for each in given.values()}
        if others or len(shape) != 2 or shape[1] != len(self.ANGLES):
            shapes = " and ".join(str(each.shape) for each in given.values())
            raise LabkitError(f"angles must have one shape (frames, 7), not {shapes}.")
        return {side: given.get(side, np.zeros(shape)) for side in _SIDES}

    def _room_poses(self, joints: dict[Side, Array], pelvis: ArrayLike | None) -> dict[Side, dict[str, Array]]:
        """The poses in axes that point right, forward and up."""
        root = self._sway(joints) if pelvis is None else np.asarray(pelvis, dtype=float)
        if root.shape != (len(joints["right"]), 4, 4):
            raise LabkitError(f"pelvis must have shape ({len(joints['right'])}, 4, 4), not {root.shape}.")
        poses = {}
        for side in _SIDES:
            leg, mirror = self._skeleton(side).poses(joints[side]), _MIRROR[side]
            poses[side] = {"pelvis": root} | {name: root @ mirror @ pose @ mirror for name, pose in leg.items()}
        return poses

    def _sway(self, joints: dict[Side, Array]) -> Array:
        """The pelvis tips back as a hip flexes, and sideways as it abducts."""
        right, left = joints["right"], joints["left"]
        between_hips = self._skeleton("right").hip * [0, 1, 1]
        tipped = turn(between_hips, LATERAL, 0.1 * (right[:, 0] + left[:, 0]))
        return tipped @ turn(between_hips, FORWARD, 0.15 * (right[:, 1] - left[:, 1]))

    def _on_pelvis(self, place: ArrayLike) -> Array:
        """Where a point stands that is given along the pelvis's own lateral, forward and up from mid-ASIS."""
        tilt = Rotation.from_euler("x", -self.pelvic_tilt, degrees=True)
        hips_up = np.mean([tilt.apply(self._hip(side))[2] for side in _SIDES])
        return tilt.apply(place) + (standing_hip_height(self.femur_length, self.tibia_length, self.size) - hips_up) * UP

    def _hip(self, side: Side) -> Array:
        """The true hip centre in the pelvis: Harrington's for this person as an adult, and this leg's offset."""
        leg: LegAnatomy = getattr(self, side)
        lateral = 0.33 * self.pelvis_width + 7.3 * self.size + leg.hip_lateral
        forward = -0.24 * self.pelvis_depth - 9.9 * self.size + leg.hip_forward
        up = -0.30 * self.pelvis_width - 10.9 * self.size + leg.hip_up
        return np.array([lateral, forward, up])

    def _skeleton(self, side: Side) -> Skeleton:
        if side not in _SIDES:
            raise LabkitError(f"side must be 'right' or 'left', not '{side}'.")
        hip = self._on_pelvis(self._hip(side))
        return Skeleton.below(hip, getattr(self, side), self.femur_length, self.tibia_length, self.size)

    def _markers(self) -> dict[tuple[Side, str], dict[str, Array]]:
        """By side and segment, every marker's standing place along that side's lateral, forward and up."""
        diameter, random = self.marker_diameter_mm, np.random.default_rng([self.seed, 1, self.visit])
        half, front, back = self.pelvis_width / 2, diameter / 2, -self.pelvis_depth - diameter / 2
        psis = 45 * self.size
        pelvis = self._on_pelvis([(half, front, 0), (-half, front, 0), (psis, back, 0), (-psis, back, 0)])
        segments: dict[tuple[Side, str], dict[str, Array]] = {
            ("right", "pelvis"): dict(zip(_PELVIS.values(), pelvis, strict=True))
        }
        for side in _SIDES:
            leg = self._skeleton(side).markers(self.knee_width + diameter, self.ankle_width + diameter)
            for segment, markers in leg.items():
                segments[side, segment] = {_sided(side, name): place for name, place in markers.items()}
        for markers in segments.values():
            for name in markers:
                if name[1:] not in ("HEE", "TOE"):
                    markers[name] = markers[name] + random.normal(0, self.misplaced_mm, 3)
        return segments


def _sided(side: Side, marker: str) -> str:
    return side[0].upper() + marker


def whole_leg_movements(rate: float = 60.0) -> dict[str, Array]:
    """A protocol that moves every joint of a leg, as angles for `SimulatedPerson.record`.

    Parameters
    ----------
    rate : float
        Frames a second.

    Returns
    -------
    dict of (frames, 7)
        Degrees, in the order of `SimulatedPerson.ANGLES`: 'star_arc' for the hip, 'knee_bend', 'pedalling' for both,
        and 'ankle', which strings together the eight movements of van den Bogert et al. (1994).

    Examples
    --------
    >>> from labkit.simulate import whole_leg_movements
    >>> {name: len(angles) for name, angles in whole_leg_movements(30).items()}
    {'star_arc': 400, 'knee_bend': 240, 'pedalling': 350, 'ankle': 480}
    """
    above = leg_movements(rate)
    movements = {name: np.pad(above[name], ((0, 0), (0, 2))) for name in ("star_arc", "knee_bend", "pedalling")}
    ankle = np.vstack(list(ankle_movements(rate, seconds=2).values()))
    return movements | {"ankle": np.pad(ankle, ((0, 0), (5, 0)))}
