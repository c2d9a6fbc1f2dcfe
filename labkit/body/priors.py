"""The prior of a leg: what its landmarks, other people's anatomy and any imaging say of its joints.

Lengths are in mm for a leg of size 1, and angles in degrees. docs/leg.md gives the source of each number.

There is no prior on the angle between the ankle's two axes, although CT bones keep it within 114 ± 4°. One narrows the
subtalar cones, but brings no axis nearer to the imaged one, and the cones of unusual people then miss the truth more.
Adults get Harrington's hip and not its mean with Hara's, which lies further from both adult hips that can be checked.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError, suggest
from labkit._types import Array, Source
from labkit.body.anatomy import Anatomy
from labkit.body.model import JOINTS, back_and_down, point
from labkit.body.standing import FORWARD, LATERAL
from labkit.engine.prior import Prior
from labkit.methods.ankle.model import IN_THE_LIVING
from labkit.poses.transforms import unit

Imaged = tuple[ArrayLike, float]
"""A centre with its SD in mm, or an axis's direction with its SD in degrees."""
CENTRES = {"hip_centre": "hip", "knee_centre": "knee", "ankle_centre": "ankle"}
AXES = {"knee": "knee", "talocrural": "ankle", "subtalar": "ankle"}
"""The joint that each centre and each axis belongs to."""
HINGES = {"knee": "knee", "ankle": "talocrural"}
"""The axis on which a joint's centre lies."""

HIP_SD = 8.0
"""Against CT, Harrington's regression errs by 12.3 mm on average (Mantovani et al. 2016)."""
_SMALLEST_HIP_SIZE = 0.66
"""In legs under 600 mm, Hara's regression errs as if they were of this size."""
EPICONDYLES_SD = 16.5
KNEE_TILT = -2.5, 3.0
"""CT bones give -1.1 ± 2.7°."""
_ANKLE_FROM_MALLEOLI = np.array([5.0, -15.0, 0.0])
"""Images of four limbs give 2 to 8 mm ahead, and 14 to 20 mm below."""
_ANKLE_SD = 6.0
AXIS_GAP = 11.0, 6.0
"""The 14 men of van den Bogert et al. (1994) had 10.4 ± 5.5 mm."""
_PLACEMENT_SD = 3.5
"""The part of each SD that does not shrink with the leg: the middle of two markers, each placed within 5 mm."""
_LINE_SDS = {"knee": (7.0, 3.5), "ankle": (11.0, 4.8)}
"""Of a hinge's direction about the line through its two bony landmarks, and of that line as markers give it."""
_WIDTH_LINE_SDS = {"knee": {"back": 15.0, "down": 10.0}, "ankle": {"back": 11.0, "down": 11.0}}
"""Without a medial landmark, about the line that the foot suggests."""
_GUESSED_LINE_SD = 20.0
_GUESS_SD = 100.0
_UNKNOWN_FOOT_SD = 15.0
ASSUMED_SDS = {"along the axis": 10.0, "tibia": 3.0, "mm": 10.0, "deg": 4.0}
"""Of where a joint's second axis passes its first, of the tibia's axis about the shank, and of the offsets."""
_MOVING_SDS = {"mm": 10.0, "deg": 5.0}
"""The soft-tissue artefact of landmarks that are taken from a movement, for want of a standing trial."""
_STILL_BENT_SD = 35.0
"""How far a knee lies ahead of the line from hip to ankle at 10° of flexion, as in a movement's straightest frame."""


class PriorTerm(NamedTuple):
    """How far something lies from what is expected of it, shape (..., n), and the SD of that."""

    source: Source
    joint: str
    """The joint with which it widens if that is an unusual one; empty if it never does"""
    deviation: Array
    sd: Array | float


@dataclass(frozen=True, eq=False)
class LegPrior:
    """Every method takes parameter vectors (..., p)."""

    anatomy: Anatomy
    has_standing: bool = True
    imaged: Mapping[str, tuple[Array, float]] = field(default_factory=dict)
    """By the name of a centre or an axis, in the leg's frame"""
    knee_turn: tuple[float, float] | None = None
    """How far back an ordinary movement puts the lateral end of the knee axis, and the SD of that"""
    of_landmarks: "LegPrior | None" = None
    """The same without `imaged` and `knee_turn`, if it has either"""

    def whole(self) -> Prior:
        """As the engine takes it."""
        owners = np.array([term.joint for term in self._rows])
        return Prior(self.deviations, {joint: owners == joint for joint in owners.tolist() if joint})

    def deviations(self, vectors: Array) -> Array:
        """In SDs, shape (..., rows)."""
        return np.concatenate([term.deviation / term.sd for term in self._terms(vectors)], axis=-1)

    @property
    def sources(self) -> list[Source]:
        """Of each row of the `deviations`."""
        return [term.source for term in self._rows]

    @property
    def guesses_the_knee_axis(self) -> bool:
        """Whether the knee axis has nothing better than the foot to go by, in a leg whose thigh could show it."""
        standing = self.anatomy.standing
        is_known = standing.joints["knee"].source == "landmarks" or "knee" in self.imaged
        return "knee" in self.anatomy.joints and len(standing.segments.get("thigh", ())) >= 2 and not is_known

    @property
    def knee_turn_by_landmarks(self) -> tuple[float, float]:
        """The same as `knee_turn`, by the landmarks."""
        return back_and_down(self.anatomy.standing.joints["knee"].line)[0], self._line_sd("knee", "back")

    @cached_property
    def _rows(self) -> list[PriorTerm]:
        """Each term once for each of its rows."""
        return [term for term in self._terms(self.anatomy.start()) for _ in term.deviation]

    def _terms(self, vectors: Array) -> Iterator[PriorTerm]:
        anatomy = self.anatomy
        named, values = anatomy.named(vectors), anatomy.values(vectors)
        centres, directions = anatomy.centres(vectors), anatomy.directions(vectors)
        for joint in anatomy.joints:
            if f"{joint}_centre" in self.imaged:
                yield from self._imaged_centre(joint, named, centres, directions)
            else:
                yield self._centre_by_landmarks(joint, named)
        for name, direction in directions.items():
            if name in self.imaged:
                yield self._imaged_axis(name, direction)
            elif name == "knee":
                yield from self._knee_axis(named, values)
            else:
                yield from self._ankle_axis(name, named, values)
        if "knee" in anatomy.joints:
            yield from self._tibia(named, centres)
        if "ankle" in anatomy.joints:
            mean, sd = anatomy.standing.size * np.array(AXIS_GAP)
            yield _scalar("population", "ankle axes", values["axis_gap_mm"], mean, sd)
        for name, unit_name in anatomy.model.units.items():
            if "_offset" in name:
                sd = self._length_sd(ASSUMED_SDS["mm"]) if unit_name == "mm" else ASSUMED_SDS["deg"]
                yield _scalar("population", "", named[name], 0.0, sd)

    def _centre_by_landmarks(self, joint: str, named: Mapping[str, Array]) -> PriorTerm:
        standing = self.anatomy.standing
        marked = standing.joints[joint]
        offset = point(named, joint) - marked.centre
        if marked.source == "guess" and marked.scatter_mm is None:
            return PriorTerm("population", joint, offset, _GUESS_SD)
        if joint == "hip":
            return PriorTerm("landmarks", joint, offset, self._length_sd(HIP_SD, _SMALLEST_HIP_SIZE))

        if joint == "ankle":
            offset = offset @ self.anatomy.foot_axes.T - standing.size * _ANKLE_FROM_MALLEOLI
        on_landmarks = self._length_sd(EPICONDYLES_SD if joint == "knee" else _ANKLE_SD)
        # Without a medial landmark, the middle is put along a line that may point wrongly.
        by_width = marked.reach_mm * np.radians([_WIDTH_LINE_SDS[joint][angle] for angle in ("back", "down")])
        along = self._length_sd(ASSUMED_SDS["along the axis"])
        sds = np.array([*np.hypot(on_landmarks, by_width), along])
        if marked.scatter_mm is not None:
            sds = np.hypot(sds, marked.scatter_mm)
            if joint == "knee" and not self.has_standing:
                sds[0] = np.hypot(sds[0], standing.size * _STILL_BENT_SD)
        return PriorTerm("landmarks", joint, offset, sds)

    def _imaged_centre(
        self, joint: str, named: Mapping[str, Array], centres: Mapping[str, Array], directions: Mapping[str, Array]
    ) -> Iterator[PriorTerm]:
        position, sd = self.imaged[f"{joint}_centre"]
        yield PriorTerm("imaging", "", centres[joint] - position, sd)
        if joint in HINGES:
            along = np.vecdot(point(named, joint) - position, directions[HINGES[joint]])
            yield _scalar("population", "", along, 0.0, self._length_sd(ASSUMED_SDS["along the axis"]))

    def _imaged_axis(self, name: str, direction: Array) -> PriorTerm:
        imaged, sd = self.imaged[name]
        square_to_it = np.linalg.svd(imaged[None])[2][1:]
        return PriorTerm("imaging", "", np.degrees(direction @ square_to_it.T), sd)

    def _knee_axis(self, named: Mapping[str, Array], values: Mapping[str, Array]) -> Iterator[PriorTerm]:
        marked = self.anatomy.standing.joints["knee"]
        back, down = back_and_down(marked.line)
        if self.knee_turn:
            yield _scalar("movement", "knee", named["knee_back"], *self.knee_turn)
        else:
            yield _scalar("landmarks", "knee", named["knee_back"], back, self._line_sd("knee", "back"))
        tilt_source: Source = "landmarks" if marked.source == "landmarks" else "population"
        yield _scalar(tilt_source, "knee", named["knee_down"], down, self._line_sd("knee", "down"))
        if "knee_axis_tilt_deg" in values:
            yield _scalar("population", "knee", values["knee_axis_tilt_deg"], *KNEE_TILT)

    def _ankle_axis(self, name: str, named: Mapping[str, Array], values: Mapping[str, Array]) -> Iterator[PriorTerm]:
        standing = self.anatomy.standing
        for angle in ("inclination", "deviation"):
            mean, sd = IN_THE_LIVING[f"{name}_{angle}"]
            if angle == "deviation" and standing.foot_axes is None:
                sd = float(np.hypot(sd, _UNKNOWN_FOOT_SD))
            yield _scalar("population", "ankle axes", values[f"{name}_{angle}_deg"], mean, sd)
        if name == "talocrural" and standing.joints["ankle"].source == "landmarks":
            for angle, mean in zip(("back", "down"), back_and_down(standing.joints["ankle"].line), strict=True):
                yield _scalar("landmarks", "ankle", named[f"{name}_{angle}"], mean, self._line_sd("ankle", angle))

    def _tibia(self, named: Mapping[str, Array], centres: Mapping[str, Array]) -> Iterator[PriorTerm]:
        """The knee twists about a line near that from its centre to the ankle's."""
        forward, up, lateral = np.moveaxis(centres["knee"] - centres["ankle"], -1, 0)
        ankle = self.anatomy.standing.joints["ankle"]
        has_ankle = ankle.source != "guess" or ankle.scatter_mm is not None or "ankle_centre" in self.imaged
        sd = ASSUMED_SDS["tibia"] if has_ankle else 3 * ASSUMED_SDS["tibia"]
        if "tibia_forward" in named:
            yield _scalar("population", "", named["tibia_forward"], 0.0, self._length_sd(ASSUMED_SDS["along the axis"]))
        yield _scalar("population", "", named["tibia_back"], np.degrees(np.arctan2(-forward, up)), sd)
        yield _scalar("population", "", named["tibia_lateral"], np.degrees(np.arctan2(lateral, up)), sd)

    def _length_sd(self, adult_sd: float, least_size: float = 0.0) -> float:
        """``SD² = size² (adult² - placement²) + placement²``: anatomy scales with the leg, and placement does not."""
        size = max(self.anatomy.standing.size, least_size)
        variance = size**2 * (adult_sd**2 - _PLACEMENT_SD**2) + _PLACEMENT_SD**2
        if not self.has_standing:
            variance += (size * _MOVING_SDS["mm"]) ** 2
        return float(np.sqrt(variance))

    def _line_sd(self, joint: str, angle: str) -> float:
        """Of a hinge's direction. The same misplacement of two landmarks turns their line further on a small joint."""
        standing = self.anatomy.standing
        if (source := standing.joints[joint].source) == "landmarks":
            on_bone, placement = _LINE_SDS[joint]
            variance = on_bone**2 + (placement / standing.size) ** 2
        elif source == "width":
            variance = _WIDTH_LINE_SDS[joint][angle] ** 2
        else:
            variance = _GUESSED_LINE_SD**2
        if not self.has_standing:
            variance += _MOVING_SDS["deg"] ** 2
        return float(np.sqrt(variance))


def with_imaged_joints(prior: LegPrior, imaged: Mapping[str, Imaged]) -> LegPrior:
    """A prior in which those joints, given in the laboratory's axes, take the place of the landmarks' own."""
    if not imaged:
        return prior
    standing = prior.anatomy.standing
    joints, in_leg_frame = dict(standing.joints), {}
    for name, (given, sd) in imaged.items():
        vector = standing.leg_from_lab @ _checked(name, given, sd, prior.anatomy)
        if name in CENTRES:
            joints[CENTRES[name]] = replace(joints[CENTRES[name]], centre=vector)
        else:
            outward = FORWARD if name == "subtalar" else LATERAL
            vector = unit(vector if vector @ outward > 0 else -vector)
        in_leg_frame[name] = vector, float(sd)
    anatomy = replace(prior.anatomy, standing=replace(standing, joints=joints))
    return replace(prior, anatomy=anatomy, imaged=in_leg_frame, of_landmarks=prior)


def _checked(name: str, given: ArrayLike, sd: float, anatomy: Anatomy) -> Array:
    joints = CENTRES | AXES
    if name not in joints:
        raise LabkitError(f"imaged: '{name}' is not a centre or an axis of the leg. {suggest(name, joints)}")
    if joints[name] not in anatomy.joints:
        proximal, distal = JOINTS[joints[name]]
        raise LabkitError(f"imaged.{name} needs the segments {proximal} and {distal}. Pick them, or remove it.")
    vector = np.asarray(given, dtype=float)
    if vector.shape != (3,) or not np.isfinite(vector).all() or not 0 < sd < np.inf:
        raise LabkitError(f"imaged.{name} needs three numbers and a positive SD.")
    if name in AXES and not vector.any():
        raise LabkitError(f"imaged.{name} has a direction of no length.")
    return vector


def _scalar(source: Source, joint: str, value: Array, mean: Array | float, sd: float) -> PriorTerm:
    return PriorTerm(source, joint, (value - mean)[..., None], sd)
