"""The rotations that best carry one set of vectors onto another (Wahba's problem), for many frames at once.

It is solved in closed form, because an SVD for each frame would take much of an analysis's time.
"""

import numpy as np

from labkit._types import Array
from labkit.poses.components import cross

_NEWTON_STEPS = 8
_ACCURACY = 1e-12


def best_rotations(moments: Array, upper_bound: Array) -> Array:
    """The rotations R (3, 3, frames) that maximise tr(RᵀB) for `moments` B (3, 3, frames).

    With κ = (λ² - |B|²) / 2, the maximum λ is the largest root of κ² - 2 λ det B - |adj B|², and R is
    ((κ + |B|²) B + λ adj Bᵀ - B BᵀB) / (κ λ - det B), as in Markley's FOAM. Newton's method finds λ from an
    `upper_bound`. That is several times quicker than an SVD for each frame, which is kept for where it is inexact.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        b = moments / upper_bound
        cofactors = np.stack([cross(b[1], b[2]), cross(b[2], b[0]), cross(b[0], b[1])])
        determinant = np.einsum("jf,jf->f", b[0], cofactors[0])
        squares, cofactor_squares = (np.einsum("ijf,ijf->f", each, each) for each in (b, cofactors))
        root = np.ones_like(squares)
        for _ in range(_NEWTON_STEPS):
            kappa = (root**2 - squares) / 2
            step = (kappa**2 - 2 * root * determinant - cofactor_squares) / (2 * (kappa * root - determinant))
            root -= step
            if not (np.abs(step) > _ACCURACY).any():
                break
        kappa = (root**2 - squares) / 2
        cubed = np.einsum("ikf,kjf->ijf", np.einsum("ijf,kjf->ikf", b, b), b)
        rotations = ((kappa + squares) * b + root * cofactors - cubed) / (kappa * root - determinant)
        lengths = np.einsum("ijf,ijf->if", rotations, rotations)
        inexact = ~((np.abs(lengths - 1).max(axis=0) < _ACCURACY) & (np.abs(step) < 1e-8))
    if inexact.any():
        left, _, right = np.linalg.svd(moments[..., inexact].transpose(2, 0, 1))
        left[..., 2] *= np.sign(np.linalg.det(left @ right))[:, None]  # a rotation, never a reflection
        rotations[..., inexact] = (left @ right).transpose(1, 2, 0)
    return rotations
