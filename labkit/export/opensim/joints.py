"""A joint of a model, and how its coordinates move it."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.engine.model import Link
from labkit.export.opensim.document import flag, numbers
from labkit.export.opensim.functions import Function, function_in, polynomial
from labkit.fits import sara
from labkit.poses import invert
from labkit.poses.transforms import make_pose, unit

MM_IN_A_METRE = 1000.0
_HINGE_SWEEP_RAD = np.pi / 2
_TURNS_ABOUT = {"WeldJoint": "", "PinJoint": "z", "UniversalJoint": "xy", "BallJoint": "xyz", "GimbalJoint": "xyz"}
_AXES = dict(zip("xyz", np.eye(3), strict=True))


@dataclass(frozen=True, eq=False)
class Frame:
    """A body, or a frame that is fixed in one."""

    element: Element
    body: str
    """The body's path, as in '/bodyset/tibia_r'"""
    body_from_frame: Array


@dataclass(frozen=True)
class Coordinate:
    """In radians or metres."""

    default: float = 0.0
    locked: bool = False
    range: tuple[float, float] = (-np.inf, np.inf)
    clamped: bool = False
    """Whether OpenSim's Inverse Kinematics keeps it within its range"""


@dataclass(frozen=True, eq=False)
class Freedom:
    """A turn about an axis or a shift along it, by a function of at most one coordinate."""

    turns: bool
    axis: Array
    coordinate: str | None
    function: Function


@dataclass(frozen=True, eq=False)
class Joint:
    element: Element
    parent: Frame
    child: Frame
    coordinates: Mapping[str, Coordinate]
    freedoms: tuple[Freedom, ...] | None
    """None if the kind of joint, or one of its functions, is not known here"""

    @property
    def name(self) -> str:
        return self.element.get("name", "")

    @property
    def turning(self) -> list[str]:
        """The coordinates that turn the joint."""
        driving = {freedom.coordinate for freedom in self.freedoms or () if freedom.turns}
        return [name for name in self.coordinates if name in driving]

    @property
    def is_rigid(self) -> bool:
        return self.freedoms is not None and all(coordinate.locked for coordinate in self.coordinates.values())

    def across(self, values: Mapping[str, Array] | None = None) -> Array:
        """The child frame in the parent frame, (..., 4, 4). Coordinates without a value have their default.

        Turns are about the moving axes, in order, and shifts along the parent frame's.
        """
        rotation, shift = np.eye(3), np.zeros(3)
        for freedom in self.freedoms or ():
            step = self._step(freedom, values or {})
            if freedom.turns:
                rotation = rotation @ Rotation.from_rotvec(step).as_matrix()
            else:
                shift = shift + MM_IN_A_METRE * step
        return make_pose(rotation, shift)

    def parent_from_child(self, values: Mapping[str, Array] | None = None) -> Array:
        """The child body in the parent body, (..., 4, 4)."""
        return self.parent.body_from_frame @ self.across(values) @ invert(self.child.body_from_frame)

    def links(self, moving: Collection[str]) -> list[Link | Array]:
        """`parent_from_child` for the engine. The `moving` coordinates are in degrees; others keep their default."""
        links: list[Link | Array] = [self.parent.body_from_frame]
        for freedom in sorted(self.freedoms or (), key=lambda freedom: freedom.turns):  # shifts come before turns
            scale = np.degrees(1) if freedom.turns else MM_IN_A_METRE
            name = freedom.coordinate
            if name is None or name not in moving:
                step = Link(freedom.turns, 0, None, float(scale * self._step(freedom, {}) @ freedom.axis))
            else:
                step = Link(freedom.turns, 0, name, curve=partial(_in_degrees, freedom.function, scale))
            x_to_axis = make_pose(Rotation.align_vectors(freedom.axis, [1, 0, 0])[0].as_matrix(), np.zeros(3))
            links += [x_to_axis, step, x_to_axis.T] if step.factor else []
        return [*links, invert(self.child.body_from_frame)]

    def centre(self) -> Array:
        """The point that the joint turns about in the default pose, in the parent body."""
        return (self.parent.body_from_frame @ self.across())[:3, 3]

    def hinge(self, coordinate: str, *, with_twist: bool) -> tuple[Array, Array]:
        """The axis of one of the `turning` coordinates in the parent body: its point nearest `centre`, and direction.

        A coupled joint slides and twists as it bends, so it has no one axis. This is then the hinge that SARA finds
        in its motion over the coordinate's range, as far as 90° from zero. Without `with_twist`, the turns that go
        along with the main one are held still.
        """
        default, (low, high) = self.coordinates[coordinate].default, self.coordinates[coordinate].range
        turns = [each for each in self.freedoms or () if each.turns and each.coordinate == coordinate]
        main = max(turns, key=lambda turn: np.ptp(turn.function.at(default + np.array([-0.5, 0.5]))))
        freedoms = []
        for freedom in self.freedoms or ():
            held = freedom in turns and freedom is not main and not with_twist
            still = polynomial(float(freedom.function.at(np.array(default))))
            freedoms.append(replace(freedom, function=still) if held else freedom)
        low, high = np.clip([low, high], -_HINGE_SWEEP_RAD, _HINGE_SWEEP_RAD)
        sweep = np.linspace(low, max(high, low + _HINGE_SWEEP_RAD / 3), 46)
        poses = replace(self, freedoms=tuple(freedoms)).parent_from_child({coordinate: sweep})
        found = sara(poses @ invert(self.parent_from_child()), near=self.centre())
        return found.point, np.asarray(found.direction)

    def _step(self, freedom: Freedom, values: Mapping[str, Array]) -> Array:
        name = freedom.coordinate
        value = np.asarray(values.get(name, self.coordinates[name].default) if name else 0.0)
        return np.multiply.outer(freedom.function.at(value), freedom.axis)


def _in_degrees(function: Function, scale: float, degrees: Array) -> Array:
    return scale * function.at(np.radians(degrees))


def read_joint(element: Element, parent: Frame, child: Frame) -> Joint:
    coordinates = {each.get("name", ""): _coordinate(each) for each in element.iterfind("coordinates/Coordinate")}
    freedoms = None
    if element.tag in _TURNS_ABOUT:
        axes = _TURNS_ABOUT[element.tag]
        for index in range(len(coordinates), len(axes)):
            coordinates[f"{element.get('name')}_coord_{index}"] = Coordinate()
        freedoms = tuple(
            Freedom(True, _AXES[axis], name, polynomial(1, 0)) for axis, name in zip(axes, coordinates, strict=False)
        )
    elif element.tag == "CustomJoint":
        freedoms = _custom_freedoms(element, coordinates)
    return Joint(element, parent, child, coordinates, freedoms)


def _coordinate(element: Element) -> Coordinate:
    (default,) = numbers(element, "default_value", (0,))
    low, high = -np.inf, np.inf
    with contextlib.suppress(ValueError):  # a range may be empty, or infinite
        low, high = map(float, element.findtext("range", "").split())
    return Coordinate(float(default), flag(element, "locked"), (low, high), flag(element, "clamped"))


def _custom_freedoms(element: Element, coordinates: dict[str, Coordinate]) -> tuple[Freedom, ...] | None:
    given = {axis.get("name"): axis for axis in element.iterfind("SpatialTransform/TransformAxis")}
    freedoms = []
    for kind in ("rotation", "translation"):
        for number in (1, 2, 3):
            if (axis := given.pop(f"{kind}{number}", None)) is None:
                continue
            names = (axis.findtext("coordinates") or "").split()
            function = function_in(axis, polynomial(1, 0) if names else polynomial(0))
            if function is None or len(names) > 1:
                return None
            if not (direction := numbers(axis, "axis", (1, 0, 0))).any():
                raise LabkitError(f"the axis of {kind}{number} has no direction. Correct it.")
            for name in names:
                coordinates.setdefault(name, Coordinate())
            coordinate = names[0] if names and function.degree != 0 else None
            freedoms.append(Freedom(kind == "rotation", unit(direction), coordinate, function))
    return None if given else tuple(freedoms)
