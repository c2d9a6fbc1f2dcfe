"""The sigma points of a fitted leg: legs that each lie one SD from the fitted one, in a direction of its own."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array
from labkit.analyses.leg.result import LegResult
from labkit.fits import LegFit
from labkit.poses.transforms import make_pose

PelvicPoints = tuple[Array, Array, Array] | None
_HINGES = {"knee": "knee", "ankle": "talocrural"}


def sigma_points(leg: LegResult, pelvic_points: PelvicPoints, placement_mm: float) -> list[LegFit]:
    """The fit's own directions, and those that no movement can tell, since the landmarks alone decide them."""
    return [
        *leg.fit.nudged(),
        *_slid_along_the_hinges(leg),
        *_with_the_pelvis_turned(leg.fit, pelvic_points, placement_mm),
    ]


def _slid_along_the_hinges(leg: LegResult) -> list[LegFit]:
    """A hinge's centre is the point of its axis nearest to the landmarks' middle. Its region has that doubt in it."""
    standing, legs = leg.fit.anatomy.standing, []
    for joint, hinge in _HINGES.items():
        if hinge in leg.axes:
            axis, centre = leg.axes[hinge].direction, f"{joint}_centre"
            variance = axis @ (leg.regions[centre].covariance - leg.fit.covariances[centre]) @ axis
            marked = standing.joints[joint]
            slid = replace(
                marked, centre=marked.centre + np.sqrt(np.maximum(variance, 0)) * standing.leg_from_lab @ axis
            )
            legs.append(_standing_otherwise(leg.fit, joints={**standing.joints, joint: slid}))
    return legs


def _with_the_pelvis_turned(fit: LegFit, points: PelvicPoints, placement_mm: float) -> list[LegFit]:
    """Misplaced landmarks turn the frame in which the hip's angles and moments are given."""
    frame = fit.anatomy.standing.pelvis
    if frame is None or points is None:
        return []
    right, left, behind = points
    width, depth = np.linalg.norm(right - left), np.linalg.norm((right + left) / 2 - behind)
    obliquity, rotation, tilt = placement_mm * np.array([np.sqrt(2) / width] * 2 + [1 / depth])
    turns = Rotation.from_rotvec(np.diag([obliquity, rotation, tilt])).as_matrix()
    return [_standing_otherwise(fit, pelvis=frame @ make_pose(turn, np.zeros(3))) for turn in turns]


def _standing_otherwise(fit: LegFit, **changes: Any) -> LegFit:
    return replace(fit, anatomy=replace(fit.anatomy, standing=replace(fit.anatomy.standing, **changes)))
