"""The part of a leg's uncertainty that changes when the markers are placed again.

Most of the prior's spread is the person's own anatomy: how far their joints lie from their bony landmarks. That error
is the same at every visit, and so cancels in the difference of two. Marker placement and soft-tissue artefact do not.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from labkit._types import Array
from labkit.body.fit import LegFit
from labkit.body.priors import LegPrior
from labkit.body.standing import FORWARD, UP, WIDTHS_MM, Landmarked
from labkit.poses.transforms import unit

PLACED_AGAIN_MM = 5.0
"""The SD, in each direction, with which a marker is put on its landmark"""
_HIP_MARKERS = 1.2
"""The hip's regression moves this much further than one marker, since it also follows the pelvis's tilt"""


def repeat_directions(fit: LegFit, *, placed_again: bool = True) -> Array:
    """The errors that another visit would not share, as combinations (rows) of the directions of `fit.nudged()`.

    With Σ the posterior covariance, P the prior's and Q the part of P that is marker placement, the estimate follows
    the prior's mean by K = Σ P⁻¹. So its covariance between visits is Σ − K (P − Q) Kᵀ. Without calibration
    movements that is Q. Two fits on one standing trial are not `placed_again`, and differ only by their movements.
    """
    steps = np.array([each.parameters - fit.parameters for each in fit.nudged()])
    if not len(steps):
        return np.empty((0, 0))
    before = fit._without_calibration
    posterior, prior = fit._posterior.covariance, before._posterior.covariance
    placement = _placement_shifts(before._prior, before.parameters, placed_again)
    gain = np.linalg.solve(prior, posterior).T
    between_visits = posterior - gain @ (prior - placement.T @ placement) @ gain.T

    # The steps are orthonormal under Σ⁻¹, so this takes a change of the parameters to their coordinates.
    to_steps = np.linalg.solve(posterior, steps.T).T
    variances, directions = np.linalg.eigh(to_steps @ between_visits @ to_steps.T)
    return (directions * np.sqrt(np.maximum(variances, 0))).T


def _placement_shifts(prior: LegPrior, parameters: Array, placed_again: bool) -> Array:
    """How the prior's own answer moves for one SD of each error that a new visit brings, as (errors, parameters).

    Imaging is registered anew to each visit's markers, and each visit's walk turns the knee axis anew. So all of
    their errors count.
    """
    deviations, standing = prior.deviations(parameters), prior.anatomy.standing
    is_new = np.isin(prior.sources, ["imaging", "movement"] if placed_again else ["movement"])
    changes = list(np.diag(is_new.astype(float)))
    for joint, marked in standing.joints.items() if placed_again else ():
        for misplaced in _misplaced(joint, marked, standing.size):
            other = replace(prior.anatomy, standing=replace(standing, joints={**standing.joints, joint: misplaced}))
            changes.append(replace(prior, anatomy=other).deviations(parameters) - deviations)
    return -np.array(changes) @ np.linalg.pinv(prior.whole().slopes(parameters)).T


def _misplaced(joint: str, marked: Landmarked, size: float) -> Iterator[Landmarked]:
    """A joint's centre and line, moved by one SD in each direction."""
    if joint == "hip":
        centre_sd = _HIP_MARKERS * PLACED_AGAIN_MM
    elif marked.source == "landmarks":
        centre_sd = PLACED_AGAIN_MM / np.sqrt(2)  # it is the middle of two
    else:
        centre_sd = PLACED_AGAIN_MM
    for direction in np.eye(3):
        yield replace(marked, centre=marked.centre + centre_sd * direction)
    if joint in WIDTHS_MM:
        turn = np.sqrt(2) * PLACED_AGAIN_MM / (size * WIDTHS_MM[joint])
        for direction in (FORWARD, UP):
            yield replace(marked, line=unit(marked.line + turn * direction))
