"""A tree of rigid bodies, joined by elementary motions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._errors import LabkitError, suggest
from labkit._types import Array
from labkit.poses.components import cross
from labkit.poses.transforms import make_pose

_MOTIONS = ("rx", "ry", "rz", "tx", "ty", "tz")
_RADIANS = np.pi / 180
_NUDGE = 1e-4


@dataclass(frozen=True)
class Link:
    """A turn about an axis of the frame reached so far, or a shift along it."""

    turns: bool
    axis: int
    name: str | None
    factor: float = 1.0
    """The sign of a named link, or the amount of a constant one"""
    curve: Callable[[Array], Array] | None = None
    """In a coupled joint, the amount as a function of the named value"""

    def amount(self, value: Array) -> tuple[Array, Array | float]:
        """How far the link moves at that value of its name, and the slope of that."""
        if self.curve is None:
            return self.factor * value, self.factor
        return self.curve(value), (self.curve(value + _NUDGE) - self.curve(value - _NUDGE)) / (2 * _NUDGE)


def link(motion: str, amount: str | float) -> Link:
    """A motion such as 'rx' or 'tz', by a number, a name, or a name with '-' before it."""
    if motion not in _MOTIONS:
        raise LabkitError(f"'{motion}' is not a motion. Choose from: {', '.join(_MOTIONS)}.")
    turns, axis = motion[0] == "r", "xyz".index(motion[1])
    if isinstance(amount, str):
        return Link(turns, axis, amount.removeprefix("-"), -1.0 if amount.startswith("-") else 1.0)
    return Link(turns, axis, None, float(amount))


@dataclass(frozen=True, eq=False)
class Body:
    """A body hangs from its `parent`, or from the ground, by links and constant poses (4, 4)."""

    name: str
    parent: str | None
    links: Sequence[Link | Array]
    markers: Array = field(default_factory=lambda: np.empty((0, 3)))
    """(markers, 3), in the body's frame"""


@dataclass(frozen=True, eq=False)
class Placement:
    """A frame in n poses of the model. Components come first, where NumPy is quickest."""

    axes: Array
    """(3, 3, n): its x, y and z"""
    origin: Array
    """(3, n)"""
    twists: Mapping[str, Array]
    """By name, (6, n): the velocity at the ground's origin and the spin that a unit of that name gives the frame"""

    @property
    def pose(self) -> Array:
        """(n, 4, 4)"""
        return make_pose(self.axes.T, self.origin.T)

    def carry(self, points: Array) -> Array:
        """Where its points (points, 3) are, shape (n, points, 3)."""
        carried = (points @ self.axes.reshape(3, -1)).reshape(len(points), *self.origin.shape) + self.origin
        return carried.transpose(2, 0, 1)


class Model:
    """Bodies, each listed after its parent. Names other than the `coordinates` are the `parameters`."""

    def __init__(self, bodies: Sequence[Body], coordinates: Sequence[str]) -> None:
        self.bodies = tuple(bodies)
        self.units: dict[str, str] = {}
        for step in (step for body in bodies for step in body.links if isinstance(step, Link)):
            unit = "deg" if step.turns else "mm"
            if step.name and not step.curve and self.units.setdefault(step.name, unit) != unit:
                raise LabkitError(f"'{step.name}' is both an angle and a length. Give the two different names.")
        self.coordinates = tuple(dict.fromkeys(coordinates))
        self.parameters = tuple(name for name in self.units if name not in self.coordinates)

    def marked_bodies(self) -> Iterator[tuple[Body, slice]]:
        """The bodies that have markers, and where those stand among all the markers."""
        first = 0
        for body in self.bodies:
            if len(body.markers):
                yield body, slice(first, first := first + len(body.markers))

    def check_parameters(self, names: Sequence[str] | Mapping[str, float]) -> None:
        for name in names:
            if name not in self.parameters:
                raise LabkitError(f"'{name}' is not a parameter of the model. {suggest(name, self.parameters)}")

    def vector(self, parameters: Mapping[str, float]) -> Array:
        """The parameters in order; zero where not given."""
        self.check_parameters(parameters)
        return np.array([parameters.get(name, 0.0) for name in self.parameters], dtype=float)

    def named(self, vector: Array) -> dict[str, float]:
        return dict(zip(self.parameters, vector.tolist(), strict=True))

    def place(self, parameters: Array, coordinates: Array, moving: Sequence[str] = ()) -> dict[str, Placement]:
        """Forward kinematics: every body at coordinates (n, c), with its twists by the `moving` names.

        The parameters are one vector (p,), or one for each pose (n, p).
        """
        values: dict[str | None, Array] = {None: np.array(1.0)}
        values |= dict(zip(self.parameters, parameters.T, strict=True))
        values |= dict(zip(self.coordinates, np.ascontiguousarray(coordinates.T), strict=True))
        count = len(coordinates)
        ground = Placement(np.broadcast_to(np.eye(3)[..., None], (3, 3, count)), np.zeros((3, count)), {})
        placed: dict[str, Placement] = {}
        for body in self.bodies:
            placed[body.name] = _walk(placed[body.parent] if body.parent else ground, body.links, values, moving)
        return placed


def _walk(
    start: Placement, links: Sequence[Link | Array], values: Mapping[str | None, Array], moving: Sequence[str]
) -> Placement:
    """From a body's parent to the body, link by link."""
    axes, origin, twists = list(start.axes), start.origin, dict(start.twists)
    for step in links:
        if not isinstance(step, Link):
            *axes, shift = np.tensordot(step[:3].T, axes, axes=1)
            origin = origin + shift
            continue
        amount, slope = step.amount(values[step.name])
        axis = axes[step.axis]
        if step.name and step.name in moving:
            twist = np.zeros((6, origin.shape[1]))
            if step.turns:
                twist[3:] = _RADIANS * slope * axis
                twist[:3] = cross(origin, twist[3:])
            else:
                twist[:3] = slope * axis
            twists[step.name] = twist + twists[step.name] if step.name in twists else twist
        if step.turns:
            first, second = (step.axis + 1) % 3, (step.axis + 2) % 3
            sin, cos = np.sin(_RADIANS * amount), np.cos(_RADIANS * amount)
            axes[first], axes[second] = cos * axes[first] + sin * axes[second], cos * axes[second] - sin * axes[first]
        else:
            origin = origin + amount * axis
    return Placement(np.array(axes), origin, twists)
