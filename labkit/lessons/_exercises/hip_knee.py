"""Lesson 7."""

from typing import Any

import numpy as np

from labkit._errors import LabkitError
from labkit._types import Array
from labkit.fits import Chain, fit_chain
from labkit.lessons._checking import Exercise, Feedback, Function, Number
from labkit.lessons._exercises.samples import points

_LINKS = [
    ("tx", "hinge_x"),
    ("ty", "hinge_y"),
    ("tz", "hinge_z"),
    ("rz", "flexion"),
    ("ty", "-length"),
    ("tz", "offset"),
]
_TRUTH = {"hinge_x": 10, "hinge_y": -400, "hinge_z": 20, "length": 380, "offset": 15}


def _flexion(distance: float, femur: float, tibia: float) -> float:
    return np.degrees(np.arccos((distance**2 - femur**2 - tibia**2) / (2 * femur * tibia)))


def _frames() -> list[tuple[Array, Array]]:
    return [(points(6, seed) / 100, points(6, seed + 1)[:, :2] / 100) for seed in range(2)]


def _taken_up(a: Array, b: Array) -> Array:
    return b @ np.linalg.lstsq(b, a)[0]


def _what_to_fix(answer: Any) -> Feedback:
    if not isinstance(answer, dict) or not all(
        isinstance(k, str) and isinstance(v, int | float | np.number) for k, v in answer.items()
    ):
        return Feedback("wrong", 'Give a dictionary of names and values, as in {"length": 380}.')
    chain = Chain(_LINKS, joints=["flexion"])
    poses = chain.pose(_TRUTH, np.linspace(-80, 0, 20)[:, None])
    try:
        fit = fit_chain(chain, poses, 50 * np.eye(3), {"hinge_y": -390, "length": 390}, fixed=answer)
    except LabkitError as refusal:
        return Feedback("wrong", str(refusal))
    if loose := [name for name, variance in zip(fit.free, np.diag(fit.covariance), strict=True) if np.isinf(variance)]:
        return Feedback(
            "wrong", f"Still undetermined: {' and '.join(loose)}. Which links slide along the hinge's own axis?"
        )
    if len(answer) > 1:
        return Feedback("wrong", "Everything is determined, but you hold more than you must. One parameter is enough.")
    return Feedback(
        "correct", "Any value fits equally well, so it must come from elsewhere: a landmark, or a convention."
    )


EXERCISES: dict[str, Exercise] = {
    "knee_flexion": Function(
        right=_flexion,
        cases=lambda: [(700.0, 410.0, 390.0), (450.0, 430.0, 400.0)],
        mistakes={
            "That is the triangle's inner angle, 180° for a straight knee. Flexion is 0° there.": lambda *at: (
                180 - _flexion(*at)
            ),
            "That is in radians.": lambda *at: np.radians(_flexion(*at)),
        },
        hint="Solve the equation for cos θ, then take np.arccos.",
        lesson="Near a straight knee the distance hardly changes with θ, so there it is a poor guide.",
    ),
    "fewest_frames": Number(
        right=9,
        within=0.01,
        mistakes={
            "Each frame brings six equations, but also five unknown angles of its own.": 2,
            "That leaves out the five unknown angles that each frame brings.": 1.5,
            "With that many there is one equation to spare. The task asks for as many equations as unknowns.": 10,
            "That counts the five angles once. They are new in every frame.": 3,
        },
        hint="n frames give 6n equations. How many unknowns do they have, the nine parameters included?",
        lesson="Five of a frame's six numbers go into its own angles. Only one is left to tell you about the leg.",
    ),
    "left_over": Function(
        right=lambda a, b: a - _taken_up(a, b),
        cases=_frames,
        mistakes={
            "That is the part that the angles can imitate. Subtract it from A.": _taken_up,
            "B Bᵀ projects only if the columns of B are orthonormal. Put (BᵀB)⁻¹ between them.": lambda a, b: (
                a - b @ b.T @ a
            ),
            "The imitated part is added. Subtract it.": lambda a, b: a + _taken_up(a, b),
        },
        hint="np.linalg.lstsq(B, A)[0] says how to move the angles to imitate each column of A.",
        lesson="A column that comes out as zero in every frame is a parameter that no amount of data will find.",
    ),
    "what_to_fix": _what_to_fix,
}
