"""The model and its objective in plain form, equation by equation. `objective` has the fast form."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from labkit._types import Array
from labkit.poses.transforms import invert, make_pose, transform_points

CLINICAL_ANGLES = ("subtalar_inclination", "subtalar_deviation", "talocrural_inclination", "talocrural_deviation")
INMAN: dict[str, tuple[float, float]] = dict(zip(CLINICAL_ANGLES, [(42, 9), (23, 11), (8, 4), (6, 7)], strict=True))
"""The mean and SD of 46 specimens (Inman 1976), as Table 2 of the paper quotes them."""
IN_THE_LIVING: dict[str, tuple[float, float]] = dict(
    zip(CLINICAL_ANGLES, [(42, 10.6), (23, 11.4), (8, 8.1), (6, 9.9)], strict=True)
)
"""Inman's means, with the RMS by which other people's axes lie from them. His own SDs are too narrow for that.

The subtalar angles in CT are 34 ± 7° and 16 ± 9°. The talocrural inclination of the paper's 14 men is 4.6 ± 7.4°, which
adds 7° to Inman's SD in quadrature. The talocrural deviation is given the same 7°.
"""
_X, _Y, _Z = range(3)


@dataclass(frozen=True, eq=False)
class AnkleModel:
    """Two hinges in the ankle frame (X lateral, Y forward, Z up), in millimetres and degrees.

    Examples
    --------
    >>> point = np.array([0.0, 0, 85])
    >>> model = AnkleModel(point, np.array([1.0, 0, 0]), point, np.array([0, 0.8, 0.6]), axis_gap=0, twist=0)
    >>> round(model.parameters["subtalar_inclination"], 1)
    36.9
    >>> model.joint_angles(model.foot_pose(np.array([10, -5]))).round(6)
    array([10., -5.])
    """

    talocrural_point: Array
    """(p3, p4, p5): the point of the talocrural axis nearest to the subtalar axis, fixed in the shank"""
    talocrural_axis: Array
    """Unit vector, pointing laterally, fixed in the shank"""
    subtalar_point: Array
    """(p8, p9, p10): the point of the subtalar axis nearest to the talocrural axis, fixed in the foot"""
    subtalar_axis: Array
    """Unit vector, pointing forward, fixed in the foot"""
    axis_gap: float
    """p11: the distance between the axes, positive when the subtalar axis passes below the talocrural"""
    twist: float
    """p12: how far the angle between the axes falls short of 90°"""

    def _with_standard_signs(self) -> Self:
        """The same two lines, with the talocrural axis pointing laterally and the subtalar forward."""
        lateral = 1.0 if self.talocrural_axis[0] >= 0 else -1.0
        forward = 1.0 if self.subtalar_axis[1] >= 0 else -1.0
        return type(self)(
            self.talocrural_point,
            lateral * self.talocrural_axis,
            self.subtalar_point,
            forward * self.subtalar_axis,
            lateral * forward * self.axis_gap,
            lateral * forward * self.twist,
        )

    @property
    def parameters(self) -> dict[str, float]:
        """Everything that can be fixed, by name: the four clinical angles, `axis_gap`, and `p1` to `p12`."""
        ux, uy, uz = self.talocrural_axis
        vx, vy, vz = self.subtalar_axis
        angles = {  # the first four are projections on the side, top, back and top view
            "subtalar_inclination": np.arctan2(vz, vy),
            "subtalar_deviation": np.arctan2(-vx, vy),
            "talocrural_inclination": np.arctan2(-uz, ux),
            "talocrural_deviation": np.arctan2(-uy, ux),
            "p1": np.arctan2(-uz, np.hypot(ux, uy)),
            "p2": np.arctan2(uy, ux),
            "p6": np.arctan2(-vy, np.hypot(vx, vz)),
            "p7": np.arctan2(vx, vz),
        }
        *clinical, p1, p2, p6, p7 = np.degrees(list(angles.values())).tolist()
        numbered = [p1, p2, *self.talocrural_point, p6, p7, *self.subtalar_point, self.axis_gap, self.twist]
        return {
            **dict(zip(CLINICAL_ANGLES, clinical, strict=True)),
            "axis_gap": float(self.axis_gap),
            **{f"p{number}": float(value) for number, value in enumerate(numbered, start=1)},
        }

    def joint_angles(self, shank_from_foot: Array) -> Array:
        """α (dorsiflexion) and β (supination) in degrees from the standing pose, shape (..., 2)."""
        turned = self._hinge_angles(shank_from_foot) - self._hinge_angles(np.eye(4))
        return (turned + 180) % 360 - 180

    def floating_angle(self, shank_from_foot: Array) -> Array:
        """The turn in degrees, shape (...), about the common normal of the two axes, from the model's own twist.

        With `joint_angles` it makes a joint coordinate system (Grood and Suntay 1983) whose fixed axes are the
        talocrural and the subtalar. Two true hinges leave it at zero, so its size is a check of the model.
        """
        sine = shank_from_foot[..., :3, :3] @ self.subtalar_axis @ self.talocrural_axis
        return np.degrees(np.arcsin(np.clip(sine, -1, 1))) - self.twist

    def foot_pose(self, joint_angles: Array) -> Array:
        """The foot in the shank at α and β (..., 2) in degrees from the standing pose, shape (..., 4, 4)."""
        alpha, beta = np.moveaxis(joint_angles + self._hinge_angles(np.eye(4)), -1, 0)
        shank_from_0, foot_from_3 = self._hinge_frames()
        talocrural = _turn(_X, alpha)  # eq. 6
        across_talus = _turn(_Z, self.twist) @ _shift([0, 0, self.axis_gap]) @ _turn(_X, 90)  # eq. 7
        subtalar = _turn(_Z, beta)  # eq. 8
        return shank_from_0 @ talocrural @ across_talus @ subtalar @ invert(foot_from_3)  # eq. 10

    def fit_error_mm(self, shank_from_foot: Array, standing_foot: Array, measured: Array) -> float:
        """The RMS error of a coordinate of the foot's markers, which the fit minimises.

        Parameters
        ----------
        shank_from_foot : (frames, 4, 4)
            The measured poses (eq. 13), which give the joint angles.
        standing_foot : (markers, 3)
            The foot's markers in its own frame.
        measured : (frames, markers, 3)
            The same markers in the shank's frame; NaN in gaps.
        """
        modelled_pose = self.foot_pose(self.joint_angles(shank_from_foot))
        predicted = transform_points(modelled_pose, standing_foot)  # eq. 18
        errors = predicted - measured
        q = np.nansum(errors**2)  # eq. 19
        return float(np.sqrt(q / np.isfinite(errors).sum()))  # eq. 20

    def _hinge_frames(self) -> tuple[Array, Array]:
        """The paper's frame 0 in the shank, and its frame 3 in the foot."""
        p = self.parameters
        shank_from_0 = _shift(self.talocrural_point) @ _turn(_Z, p["p2"]) @ _turn(_Y, p["p1"])  # eq. 5
        foot_from_3 = _shift(self.subtalar_point) @ _turn(_Y, p["p7"]) @ _turn(_X, p["p6"])  # eq. 9
        return shank_from_0, foot_from_3

    def _hinge_angles(self, shank_from_foot: Array) -> Array:
        """α and β as the paper counts them."""
        shank_from_0, foot_from_3 = self._hinge_frames()
        b = invert(shank_from_0) @ shank_from_foot @ foot_from_3  # eq. 14, which eq. 15 equates with the two hinges
        alpha = np.arctan2(-b[..., 2, 2], -b[..., 1, 2])  # eq. 16
        beta = np.arctan2(-b[..., 0, 1], b[..., 0, 0])  # eq. 17
        return np.degrees(np.stack([alpha, beta], axis=-1))


def _shift(by: Array | list[float]) -> Array:
    return make_pose(np.eye(3), np.array(by))


def _turn(axis: int, degrees: Array | float) -> Array:
    """Poses (..., 4, 4) that turn about a coordinate axis."""
    first, second, angle = (axis + 1) % 3, (axis + 2) % 3, np.radians(degrees)
    pose = np.tile(np.eye(4), (*np.shape(angle), 1, 1))
    pose[..., first, first] = pose[..., second, second] = np.cos(angle)
    pose[..., second, first] = np.sin(angle)
    pose[..., first, second] = -np.sin(angle)
    return pose
