"""A kinematic chain, declared as data."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from labkit._errors import LabkitError, suggest
from labkit._types import Array
from labkit.engine.model import Body, Model, link


class Chain:
    """The pose of a distal segment in a proximal one, as a product of elementary motions (Tesch 2014, §4.2).

    Parameters
    ----------
    links : list of (motion, amount)
        The motion is 'rx', 'ry', 'rz', 'tx', 'ty' or 'tz', in the frame that the links before it have reached. The
        amount is a number in degrees or mm, a name, or a name with '-' before it.
    joints : list of str
        The one to five names that take a value in each frame. The others are the `parameters`, with one value for the
        whole movement.

    Examples
    --------
    >>> hinge = Chain([("tx", "offset"), ("rz", "angle"), ("tx", 100)], joints=["angle"])
    >>> hinge.parameters
    ('offset',)
    >>> hinge.pose({"offset": 20}, [90])[0, :3, 3].round()
    array([ 20., 100.,   0.])
    """

    def __init__(self, links: Sequence[tuple[str, str | float]], joints: Sequence[str]) -> None:
        self._links = [link(motion, amount) for motion, amount in links]
        self.model = Model([Body("end", None, self._links)], joints)
        """@private"""
        self.joints, self.parameters = self.model.coordinates, self.model.parameters
        for joint in joints:
            if joint not in self.model.units:
                raise LabkitError(f"the joint '{joint}' is in no link. {suggest(joint, self.model.units)}")
        if not 1 <= len(self.joints) <= 5:
            raise LabkitError(
                f"a chain needs one to five joints, not {len(self.joints)}: six fit any movement exactly."
            )

    def pose(self, parameters: Mapping[str, float], joint_values: ArrayLike, until: str | None = None) -> Array:
        """Poses (frames, 4, 4) for joint values (frames, joints): of the end, or just after the link named `until`."""
        joints = np.atleast_2d(np.asarray(joint_values, dtype=float))
        if joints.shape[1:] != (len(self.joints),):
            raise LabkitError(f"joint values must have shape (frames, {len(self.joints)}), not {joints.shape}.")
        names = [step.name for step in self._links]
        if until is not None and until not in names:
            raise LabkitError(f"no link is named '{until}'. {suggest(until, self.model.units)}")
        cut = len(names) if until is None else names.index(until) + 1
        model = Model([Body("part", None, self._links[:cut]), Body("rest", "part", self._links[cut:])], self.joints)
        return model.place(model.vector(parameters), joints)["part"].pose

    def __repr__(self) -> str:
        return f"<Chain: joints {', '.join(self.joints)}; parameters {', '.join(self.parameters) or 'none'}>"

    def _carrying(self, points: Array) -> Model:
        """The engine's model, with markers on the chain's end."""
        return Model([Body("end", None, self._links, points)], self.joints)
