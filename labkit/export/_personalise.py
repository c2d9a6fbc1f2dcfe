"""Put one leg's fitted centres and axes into a model."""

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.export._limb import ExportedLimb, Feature
from labkit.export._registration import (
    DOUBTFUL_RESIDUAL_MM,
    FixedMarkersError,
    MisfitError,
    Registrar,
    Registration,
    remedy,
)
from labkit.export._report import JointChange
from labkit.export.opensim.editing import move_joint
from labkit.export.opensim.joints import Joint
from labkit.export.opensim.leg import Leg
from labkit.export.opensim.model import Model, body_name
from labkit.poses import transform_points
from labkit.poses.transforms import angle_between_lines, make_pose

_SOURCES = {
    "hip": {("leg", "hip_centre"), ("functional", "hip_centre"), ("hip_knee", "hip_centre")},
    "knee": {("leg", "knee"), ("functional", "knee"), ("hip_knee", "knee")},
    "talocrural": {("leg", "talocrural"), ("ankle", "talocrural")},
    "subtalar": {("leg", "subtalar"), ("ankle", "subtalar")},
}
_IN_THE_CHILD = {("knee", "shank"), ("subtalar", "foot")}
"""The axes that the distal segment carries"""
_ANKLE = {"talocrural", "subtalar"}
_FARTHEST_MM = 60.0
_WIDEST_DEG = 60.0
"""Beyond this, it is not plain which way about the new axis is the old positive one."""


def estimates_for(limb: ExportedLimb) -> dict[str, Feature]:
    """For each role, the first estimate that may be used, or else the first."""
    chosen = {}
    for role, sources in _SOURCES.items():
        found = [
            feature
            for feature in limb.features
            if (feature.analysis, feature.name) in sources and (role != "hip" or not _is_on_an_axis(limb, feature))
        ]
        if found:
            chosen[role] = next(filter(limb.accepts, found), found[0])
    return chosen


def registrar_for(leg: Leg, limb: ExportedLimb) -> Registrar:
    return Registrar(leg, limb.inputs, {name: place.position for name, place in limb.virtual_points.items()})


def personalise(model: Model, limb: ExportedLimb) -> list[JointChange]:
    """Edit the model's document. A joint that is left alone gets a caution.

    It is an error, and nothing is edited, if a body's markers fit badly or no body can be registered at all.
    """
    if not (estimates := estimates_for(limb)):
        return []
    leg = Leg(model, limb.inputs.side)
    registrar = registrar_for(leg, limb)
    planned: dict[str, tuple[Joint, Registration]] = {}
    refused: dict[str, str] = {}
    unregistered = []
    for role, feature in estimates.items():
        try:
            joint = leg.movable(role)
            if not limb.accepts(feature):
                why = "is affected by a failed check" if feature.region.failed_checks else "is undetermined"
                raise LabkitError(f"the {feature.title} {why}.")
        except LabkitError as reason:
            refused[role] = str(reason)
            continue
        in_the_child = feature.analysis != "functional" and (feature.name, feature.segment) in _IN_THE_CHILD
        end = joint.child if in_the_child else joint.parent
        try:
            planned[role] = joint, registrar.register(end.body, feature.segment)
        except MisfitError:
            raise
        except LabkitError as reason:
            refused[role] = str(reason)
            if not isinstance(reason, FixedMarkersError):
                unregistered.append(reason)
    if unregistered and not planned:
        raise unregistered[0]

    changes = []
    for role, (joint, registration) in planned.items():
        try:
            changes.append(_change(leg, role, joint, estimates[role], registration))
        except LabkitError as reason:
            refused[role] = str(reason)
    _tell(leg, limb, changes, refused)
    return changes


def _is_on_an_axis(limb: ExportedLimb, centre: Feature) -> bool:
    """A hip that was fitted as a hinge has a 'centre' that is only some point of its axis."""
    return any(other.analysis == centre.analysis and other.name == "hip" for other in limb.features)


def _change(leg: Leg, role: str, joint: Joint, feature: Feature, registration: Registration) -> JointChange:
    parent_from_lab = registration.body_from_lab
    if registration.body == joint.child.body:
        parent_from_lab = joint.parent_from_child() @ parent_from_lab
    point = transform_points(parent_from_lab, feature.point)
    if feature.direction is None:
        old, new, rotation, turned = joint.centre(), point, np.eye(3), 0.0
        apart = np.linalg.norm(new - old)
    else:
        # A fit that lets the knee twist finds the axis of flexion alone. A plain hinge takes the twist into its axis.
        old, was = joint.hinge(leg.main_coordinate(role, joint), with_twist=feature.analysis == "functional")
        direction = parent_from_lab[:3, :3] @ feature.direction
        new = point + direction * (direction @ (old - point))
        rotation, turned = _least_turn(was, direction), angle_between_lines(was, direction)
        apart = np.linalg.norm(np.cross(point - old, was))
    if apart > _FARTHEST_MM or turned > _WIDEST_DEG:
        raise LabkitError(
            f"the {feature.title} is {apart:.0f} mm and {turned:.0f}° from the model's own, and the limits are "
            f"{_FARTHEST_MM:g} mm and {_WIDEST_DEG:g}°. Check the fit, the side and the model's markers."
        )
    # A kneecap's track on the femur goes along with the knee, so that its tendon to the tibia keeps its length.
    tracks = [each for each in leg.followers(joint) if each.parent.body == joint.parent.body and each.freedoms]
    for each in (joint, *tracks):
        move_joint(leg.model, each, make_pose(rotation, new - rotation @ old))
    return JointChange(
        side=leg.side,
        role=role,
        joint=joint.name,
        analysis=feature.analysis,
        verdict=feature.region.verdict,
        moved_mm=float(np.linalg.norm(new - old)),
        turned_deg=turned,
        body=body_name(registration.body),
        markers=registration.markers,
        residual_mm=registration.residual_mm,
    )


def _least_turn(old: Array, line: Array) -> Array:
    """The rotation that takes a direction into the nearer of a line's two, so that its sense is kept."""
    return Rotation.align_vectors(line if old @ line >= 0 else -line, old)[0].as_matrix()


def _tell(leg: Leg, limb: ExportedLimb, changes: list[JointChange], refused: dict[str, str]) -> None:
    caution = limb.inputs.caution
    for role, reason in refused.items():
        name = f" ({joint.name})" if (joint := leg.find(role)) else ""
        caution("left_alone", f"The model's {leg.side} {role} joint{name} is left alone: {reason}")
    for change in changes:
        if change.residual_mm > DOUBTFUL_RESIDUAL_MM:
            caution(
                "registration",
                f"The markers of {change.body} miss the standing trial's by {change.residual_mm:.1f} mm RMS, so "
                f"{change.joint} may be off by that much or more. {remedy(leg.model, change.markers)}",
            )
        if (joint := leg.find(change.role)) and joint.is_rigid:
            caution("locked", f"{change.joint} is changed, but locked. Unlock it in OpenSim to make use of that.")
        if change.role in _ANKLE and refused.keys() & _ANKLE:
            caution(
                "half_an_ankle",
                f"The two {leg.side} ankle axes were fitted together, but only the {change.role} is in the model.",
            )
