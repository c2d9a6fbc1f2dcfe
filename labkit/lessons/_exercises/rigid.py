"""Lesson 2."""

from typing import Any

import numpy as np

from labkit._types import Array
from labkit.lessons._checking import Exercise, Feedback, Function, as_numbers
from labkit.lessons._exercises.samples import points, poses
from labkit.poses import fit_poses, invert, transform_points

_PLATE_MM = np.array([80.0, 120.0])
_MOST_WOBBLE_DEG = 0.75


def _clusters() -> list[tuple[Array, Array]]:
    """References and noisy measurements. The last is so flat that the best orthogonal matrix is a reflection."""
    cases = [
        (points(4, n), transform_points(pose, points(4, n) + points(4, n + 9) / 80)) for n, pose in enumerate(poses(2))
    ]
    flat = points(4, 3) * [1, 1, 0.005]
    return [*cases, (flat, transform_points(poses(1, 4)[0], flat * [1, 1, -1]))]


def _pose(reference: Array, measured: Array) -> Array:
    return fit_poses(reference, measured[None]).lab_from_segment[0]


def _orthogonal(reference: Array, measured: Array) -> Array:
    left, _, right = np.linalg.svd(measured.T @ reference)
    return left @ right


def _error(residuals: Array, divisor: float) -> float:
    return np.sqrt(np.sum(residuals**2) / divisor)


def _with_a_gap() -> list[tuple[Array, Array]]:
    return [(reference, np.vstack([measured[:3], np.full(3, np.nan)])) for reference, measured in _clusters()]


def _plate(answer: Any) -> Feedback:
    places = as_numbers(answer)
    if places is None or places.shape != (4, 2) or not np.isfinite(places).all():
        return Feedback("wrong", "Give four pairs of numbers, as in [[0, 0], [10, 0], [0, 10], [10, 10]].")
    if (places < 0).any() or (places > _PLATE_MM).any():
        return Feedback("wrong", "A marker is off the plate, which runs from 0 to 80 mm across and 0 to 120 mm along.")
    narrowest = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)[1]
    if narrowest < 1:
        return Feedback("wrong", "These markers are on one line, so a turn about that line cannot be seen at all.")
    wobble = np.degrees(1 / narrowest)
    if wobble > _MOST_WOBBLE_DEG:
        return Feedback(
            "wrong",
            f"The worst axis wobbles by {wobble:.2f}°. A marker on or near that axis does nothing for it: "
            "move all four as far from the plate's long midline as they can go.",
        )
    return Feedback("correct", f"The worst axis wobbles by {wobble:.2f}°. The plate's width sets that, not its length.")


EXERCISES: dict[str, Exercise] = {
    "best_rotation": Function(
        right=lambda a, b: _pose(a, b)[:3, :3],
        cases=_clusters,
        mistakes={
            "That turns the measured markers back onto the reference. Exchange the two in C.": lambda a, b: (
                _pose(a, b)[:3, :3].T
            ),
            "Subtract each cluster's centroid first, or the shift is mistaken for a turn.": _orthogonal,
            "Right for most clusters, but on a flat one yours is a reflection. Put det(U Vᵀ) into the diagonal.": (
                lambda a, b: _orthogonal(a - a.mean(axis=0), b - b.mean(axis=0))
            ),
        },
        hint="np.linalg.svd returns Vᵀ, not V, so do not transpose it again. With markers in rows, C is b.T @ a.",
        lesson="fit_poses does this for all frames at once.",
    ),
    "rigid_body_error": Function(
        right=lambda r: _error(r, r.size - 6),
        cases=lambda: [(points(count, count) / 100,) for count in (5, 4, 3)],
        mistakes={
            "You divided by 3N. The pose has used up six of those numbers.": lambda r: _error(r, r.size),
            "You divided by N. Each marker has three coordinates, and the pose uses up six.": lambda r: _error(
                r, len(r)
            ),
            "That is the variance. Take its square root.": lambda r: _error(r, r.size - 6) ** 2,
        },
        hint="Square all the entries, add them up, divide by 3N - 6, and take the root. N is len(residuals).",
        lesson="With three markers only 3 of the 9 numbers are left to show an error. The other 6 go into the pose.",
    ),
    "plate": _plate,
    "rebuild": Function(
        right=lambda a, b: transform_points(_pose(a, b), a[3]),
        cases=_with_a_gap,
        mistakes={
            "The gap has spread into your result. Use the fitted pose and the reference.": lambda a, b: b[3],
            "That is where the marker was while standing. Carry it along with the pose.": lambda a, b: a[3],
            "That shifts the marker with the others, but does not turn it.": lambda a, b: (
                a[3] + (b - a)[:3].mean(axis=0)
            ),
            "The pose already goes from the segment to the lab. Do not invert it.": lambda a, b: transform_points(
                invert(_pose(a, b)), a[3]
            ),
        },
        hint="fit_poses(reference, measured[None]).lab_from_segment[0] is the pose. Apply it to reference[3].",
        lesson="Any point that is known in the segment can be rebuilt in this way, with or without a marker on it.",
    ),
}
