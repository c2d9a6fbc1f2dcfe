"""Lesson 10."""

import numpy as np

from labkit._types import Array
from labkit.lessons._checking import Exercise, Function, Number
from labkit.lessons._exercises.samples import points, poses
from labkit.poses.transforms import unit

_GRAVITY = np.array([0.0, 0.0, -9.81])


def _flexion_and_adduction(femur: Array, tibia: Array, *, normalised: bool = True) -> Array:
    fixed_in_femur, fixed_in_tibia = femur[:, 2], tibia[:, 1]
    floating = np.cross(fixed_in_tibia, fixed_in_femur)
    floating = unit(floating) if normalised else floating
    flexion = -np.arcsin(floating @ femur[:, 1])
    return np.degrees([flexion, np.arcsin(fixed_in_femur @ fixed_in_tibia)])


def _joint_force(mass: float, acceleration: Array, ground_force: Array) -> Array:
    return mass * (acceleration - _GRAVITY) - ground_force


def _joint_moment(
    joint: Array, centre: Array, pressure: Array, at_joint: Array, at_ground: Array, spin: Array
) -> Array:
    return spin - np.cross(joint - centre, at_joint) - np.cross(pressure - centre, at_ground)


EXERCISES: dict[str, Exercise] = {
    "grood_suntay": Function(
        right=_flexion_and_adduction,
        cases=lambda: [tuple(poses(2, seed)[:, :3, :3]) for seed in (0, 3)],
        mistakes={
            "The floating axis needs length one: the two fixed axes are not square to each other.": lambda f, t: (
                _flexion_and_adduction(f, t, normalised=False)
            ),
            "Flexion has the wrong sign. In a bent knee the floating axis points below the femur's X.": lambda f, t: (
                _flexion_and_adduction(f, t) * [-1, 1]
            ),
            "That is the angle between the two fixed axes. Adduction is what it lacks of 90°.": lambda f, t: (
                _flexion_and_adduction(f, t) * [1, -1] + [0, 90]
            ),
            "The axes are the columns of each matrix, and not its rows.": lambda f, t: _flexion_and_adduction(f.T, t.T),
        },
        hint="Take e1 from the femur and e3 from the tibia, and make e2 from their cross product.",
        lesson="These are the Cardan angles of the sequence Z, X, Y, which is why labkit uses that sequence.",
    ),
    "axis_from_cross_talk": Number(
        right=14.0,
        within=0.5,
        mistakes={
            "That is the adduction itself. Only a part of the turn shows at 60° of flexion.": 12.0,
            "Divide by the sine of the flexion, and do not multiply.": 10.4,
        },
        hint="Solve sin(adduction) = sin(turn) sin(flexion) for the turn.",
        lesson="Across a knee of 100 mm, that is one epicondyle's marker 25 mm too far forward or back.",
    ),
    "joint_force": Function(
        right=_joint_force,
        cases=lambda: [(1.2, a / 20, 4 * f) for a, f in (points(2, seed) for seed in range(2))],
        mistakes={
            "The foot's weight is missing.": lambda m, a, f: m * a - f,
            "Gravity has the wrong sign. It already points down in the vector g.": lambda m, a, f: (
                m * (a + _GRAVITY) - f
            ),
            "The ground reaction force helps to accelerate the foot, so the joint supplies that much less.": (
                lambda m, a, f: m * (a - _GRAVITY) + f
            ),
        },
        hint="Write m a = F_joint + F_ground + m g, and solve it for F_joint.",
        lesson="This is only the net force. The bones press harder, because muscles pull across the joint.",
    ),
    "joint_moment": Function(
        right=_joint_moment,
        cases=lambda: [
            (*points(3, seed) / 1000, *3 * points(2, seed + 5), points(1, seed + 9)[0] / 50) for seed in (0, 1)
        ],
        mistakes={
            "The joint's own force has a moment about the centre of mass too.": lambda j, c, p, f, g, s: (
                s - np.cross(p - c, g)
            ),
            "The arms start at the centre of mass, and not at the laboratory's origin.": lambda j, c, p, f, g, s: (
                _joint_moment(j, 0 * c, p, f, g, s)
            ),
            "A moment is arm × force, and the arm points to where the force acts.": lambda j, c, p, f, g, s: (
                s + np.cross(j - c, f) + np.cross(p - c, g)
            ),
        },
        hint="Write dH/dt = M_joint + the moments of both forces about the centre of mass, and solve it for M_joint.",
        lesson="The shank feels the opposite force and moment, so the same two equations lead on to the knee.",
    ),
}
