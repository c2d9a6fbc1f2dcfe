"""From the model's parameters to centres, axes and clinical values, and what is known of those beforehand."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labkit._types import Array
from labkit.body.model import back_and_down, joints_between, lateral_axis, point, subtalar_axis
from labkit.body.standing import UP, StandingLeg
from labkit.engine.model import Model
from labkit.engine.prior import Prior
from labkit.methods.ankle.model import INMAN
from labkit.poses.transforms import unit

# SDs in mm and degrees. docs/leg.md gives the source of each.
HIP_SD = 8.0
EPICONDYLES_SD = 15.7
_KNEE_TILT = -2.5, 3.0
_ANKLE_FROM_MALLEOLI = np.array([5.0, -15.0, 0.0])
_ANKLE_SD = 6.0
_AXIS_GAP = 11.0, 6.0
_ALONG_THE_AXIS_SD = 10.0
"""Of where the second axis of the knee, or of the ankle, passes the first."""
_LINE_SDS = {"knee": {"landmarks": 7.0, "width": 10.0, "guess": 20.0}, "ankle": {"landmarks": 11.0}}
_GUESS_SD = 100.0
_UNKNOWN_FOOT_SD = 15.0
_TIBIA_SD = 3.0
_OFFSET_SDS = {"mm": 10.0, "deg": 4.0}


class PriorTerm(NamedTuple):
    """How far something lies from what is expected of it, shape (..., n), and the SD of that."""

    joint: str
    deviation: Array
    sd: Array | float


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Every method takes parameter vectors (..., p)."""

    standing: StandingLeg
    model: Model

    @property
    def joints(self) -> list[str]:
        return joints_between(self.standing.segments)

    def _named(self, vectors: Array) -> dict[str, Array]:
        return dict(zip(self.model.parameters, np.moveaxis(vectors, -1, 0), strict=True))

    def start(self) -> Array:
        """Roughly the landmarks' answer."""
        start = {"subtalar_up": 40.0, "subtalar_in": 23.0, "subtalar_drop": 15.0}
        for joint, marked in self.standing.joints.items():
            start |= {f"{joint}_{axis}": value for axis, value in zip("xyz", marked.centre.tolist(), strict=True)}
            axis = "talocrural" if joint == "ankle" else joint
            start[f"{axis}_back"], start[f"{axis}_down"] = back_and_down(marked.line)
        return np.array([start.get(name, 0.0) for name in self.model.parameters])

    def directions(self, vectors: Array) -> dict[str, Array]:
        """The knee's and the talocrural axis point laterally, and the subtalar forward."""
        named, found = self._named(vectors), {}
        if "knee" in self.joints:
            found["knee"] = lateral_axis(named, "knee")
        if "ankle" in self.joints:
            found |= {"talocrural": lateral_axis(named, "talocrural"), "subtalar": subtalar_axis(named)}
        return found

    def centres(self, vectors: Array) -> dict[str, Array]:
        """By joint. A hinge's centre is its point nearest the landmarks' middle. Unfitted ones are the landmarks'."""
        named, centres = self._named(vectors), {joint: marked.centre for joint, marked in self.standing.joints.items()}
        if "hip" in self.joints:
            centres["hip"] = point(named, "hip")
        for joint, name in (("knee", "knee"), ("ankle", "talocrural")):
            if joint in self.joints:
                on_axis, axis = point(named, joint), lateral_axis(named, name)
                centres[joint] = on_axis + axis * _dot(centres[joint] - on_axis, axis)[..., None]
        return centres

    def subtalar_point(self, vectors: Array) -> Array:
        """The point of the subtalar axis nearest to the talocrural one."""
        named = self._named(vectors)
        talocrural, subtalar = lateral_axis(named, "talocrural"), subtalar_axis(named)
        drop = named["subtalar_drop"][..., None] * UP
        square = subtalar - talocrural * _dot(subtalar, talocrural)[..., None]
        return point(named, "ankle") - drop + subtalar * (_dot(drop, square) / _dot(subtalar, square))[..., None]

    def values(self, vectors: Array) -> dict[str, Array]:
        """Those values of `hip_knee` and `ankle` that the segments and landmarks allow, under their names there."""
        standing, centres, axes = self.standing, self.centres(vectors), self.directions(vectors)
        values: dict[str, Array] = {}
        if "hip" in self.joints and standing.pelvis is not None:
            forward, up, lateral = np.moveaxis(
                (centres["hip"] - standing.pelvis[:3, 3]) @ standing.pelvis[:3, :3], -1, 0
            )
            values |= {"hip_forward_mm": forward, "hip_up_mm": up, "hip_lateral_mm": lateral}
        if {"hip", "knee"} <= set(self.joints):
            femur = centres["hip"] - centres["knee"]
            values["femur_length_mm"] = np.linalg.norm(femur, axis=-1)
            values["knee_axis_tilt_deg"] = -np.degrees(np.arcsin(_dot(unit(femur), axes["knee"])))
        if {"knee", "ankle"} <= set(self.joints):
            values["tibia_length_mm"] = np.linalg.norm(centres["knee"] - centres["ankle"], axis=-1)
        if "ankle" in self.joints:
            forward, up, lateral = np.moveaxis(axes["subtalar"] @ self._foot_axes.T, -1, 0)
            values["subtalar_inclination_deg"] = np.degrees(np.arctan2(up, forward))
            values["subtalar_deviation_deg"] = np.degrees(np.arctan2(-lateral, forward))
            forward, up, lateral = np.moveaxis(axes["talocrural"] @ self._foot_axes.T, -1, 0)
            values["talocrural_inclination_deg"] = np.degrees(np.arctan2(-up, lateral))
            values["talocrural_deviation_deg"] = np.degrees(np.arctan2(-forward, lateral))
            normal = unit(np.cross(axes["talocrural"], axes["subtalar"]))
            values["axis_gap_mm"] = self._named(vectors)["subtalar_drop"] * normal[..., 1]
        return values

    @property
    def _foot_axes(self) -> Array:
        return np.eye(3) if self.standing.foot_axes is None else self.standing.foot_axes

    def prior(self) -> Prior:
        """The landmarks and the regressions, with their real spread."""
        owners = np.array([term.joint for term in self._prior_terms(self.start()) for _ in term.deviation])
        return Prior(self.deviations, {joint: owners == joint for joint in owners.tolist() if joint})

    def deviations(self, vectors: Array) -> Array:
        """In SDs, shape (..., rows)."""
        return np.concatenate([term.deviation / term.sd for term in self._prior_terms(vectors)], axis=-1)

    def _prior_terms(self, vectors: Array) -> Iterator[PriorTerm]:
        named, values, marked = self._named(vectors), self.values(vectors), self.standing.joints
        centres = self.centres(vectors)

        def about(joint: str, value: Array, mean: Array | float, sd: float) -> PriorTerm:
            return PriorTerm(joint, (value - mean)[..., None], sd)

        def centre_sd(joint: str, sd: float | list[float]) -> Array | float:
            return _GUESS_SD if marked[joint].source == "guess" else np.array(sd)

        if "hip" in self.joints:
            yield PriorTerm("hip", centres["hip"] - marked["hip"].centre, centre_sd("hip", HIP_SD))
        if "knee" in self.joints:
            sds = centre_sd("knee", [EPICONDYLES_SD, EPICONDYLES_SD, _ALONG_THE_AXIS_SD])
            yield PriorTerm("knee", point(named, "knee") - marked["knee"].centre, sds)
            if "knee_axis_tilt_deg" in values:
                yield about("knee", values["knee_axis_tilt_deg"], *_KNEE_TILT)
            forward, up, lateral = np.moveaxis(centres["knee"] - centres["ankle"], -1, 0)
            sd = _TIBIA_SD if marked["ankle"].source != "guess" else 3 * _TIBIA_SD
            if "tibia_forward" in named:
                yield about("", named["tibia_forward"], 0.0, _ALONG_THE_AXIS_SD)
            yield about("", named["tibia_back"], np.degrees(np.arctan2(-forward, up)), sd)
            yield about("", named["tibia_lateral"], np.degrees(np.arctan2(lateral, up)), sd)
        if "ankle" in self.joints:
            offset = (point(named, "ankle") - marked["ankle"].centre) @ self._foot_axes.T - _ANKLE_FROM_MALLEOLI
            yield PriorTerm("ankle", offset, centre_sd("ankle", [_ANKLE_SD, _ANKLE_SD, _ALONG_THE_AXIS_SD]))
            yield about("ankle axes", values["axis_gap_mm"], *_AXIS_GAP)
            for name, (mean, sd) in INMAN.items():
                unsure = _UNKNOWN_FOOT_SD * (self.standing.foot_axes is None and name.endswith("deviation"))
                yield about("ankle axes", values[f"{name}_deg"], mean, np.hypot(sd, unsure))
        for joint, axis in (("knee", "knee"), ("ankle", "talocrural")):
            if joint in self.joints and (sd := _LINE_SDS[joint].get(marked[joint].source, 0.0)):
                for angle, mean in zip(("back", "down"), back_and_down(marked[joint].line), strict=True):
                    yield about(joint, named[f"{axis}_{angle}"], mean, sd)
        for name in self.model.parameters:
            if "_offset" in name:
                yield about("", named[name], 0.0, _OFFSET_SDS[self.model.units[name]])


def _dot(a: Array, b: Array) -> Array:
    return np.sum(a * b, axis=-1)
