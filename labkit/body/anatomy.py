"""From the model's parameters to centres, axes and clinical values."""

from dataclasses import dataclass

import numpy as np

from labkit._types import Array
from labkit.body.model import back_and_down, joints_between, lateral_axis, point, subtalar_axis
from labkit.body.standing import UP, StandingLeg
from labkit.engine.model import Model
from labkit.poses.transforms import unit


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Every method takes parameter vectors (..., p)."""

    standing: StandingLeg
    model: Model

    @property
    def joints(self) -> list[str]:
        return joints_between(self.standing.segments)

    def named(self, vectors: Array) -> dict[str, Array]:
        """Each parameter (...) by its name."""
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
        named, found = self.named(vectors), {}
        if "knee" in self.joints:
            found["knee"] = lateral_axis(named, "knee")
        if "ankle" in self.joints:
            found |= {"talocrural": lateral_axis(named, "talocrural"), "subtalar": subtalar_axis(named)}
        return found

    def centres(self, vectors: Array) -> dict[str, Array]:
        """By joint. A hinge's centre is its point nearest the landmarks' middle. Unfitted ones are the landmarks'."""
        named, centres = self.named(vectors), {joint: marked.centre for joint, marked in self.standing.joints.items()}
        if "hip" in self.joints:
            centres["hip"] = point(named, "hip")
        for joint, name in (("knee", "knee"), ("ankle", "talocrural")):
            if joint in self.joints:
                on_axis, axis = point(named, joint), lateral_axis(named, name)
                centres[joint] = on_axis + axis * np.vecdot(centres[joint] - on_axis, axis)[..., None]
        return centres

    def subtalar_point(self, vectors: Array) -> Array:
        """The point of the subtalar axis nearest to the talocrural one."""
        named = self.named(vectors)
        talocrural, subtalar = lateral_axis(named, "talocrural"), subtalar_axis(named)
        drop = named["subtalar_drop"][..., None] * UP
        square = subtalar - talocrural * np.vecdot(subtalar, talocrural)[..., None]
        return (
            point(named, "ankle") - drop + subtalar * (np.vecdot(drop, square) / np.vecdot(subtalar, square))[..., None]
        )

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
            values["knee_axis_tilt_deg"] = -np.degrees(np.arcsin(np.vecdot(unit(femur), axes["knee"])))
        if {"knee", "ankle"} <= set(self.joints):
            values["tibia_length_mm"] = np.linalg.norm(centres["knee"] - centres["ankle"], axis=-1)
        if "ankle" in self.joints:
            forward, up, lateral = np.moveaxis(axes["subtalar"] @ self.foot_axes.T, -1, 0)
            values["subtalar_inclination_deg"] = np.degrees(np.arctan2(up, forward))
            values["subtalar_deviation_deg"] = np.degrees(np.arctan2(-lateral, forward))
            forward, up, lateral = np.moveaxis(axes["talocrural"] @ self.foot_axes.T, -1, 0)
            values["talocrural_inclination_deg"] = np.degrees(np.arctan2(-up, lateral))
            values["talocrural_deviation_deg"] = np.degrees(np.arctan2(-forward, lateral))
            normal = unit(np.cross(axes["talocrural"], axes["subtalar"]))
            values["axis_gap_mm"] = self.named(vectors)["subtalar_drop"] * normal[..., 1]
        return values

    @property
    def foot_axes(self) -> Array:
        """Forward, up and lateral as rows. A foot without landmarks is taken to point straight ahead."""
        return np.eye(3) if self.standing.foot_axes is None else self.standing.foot_axes
