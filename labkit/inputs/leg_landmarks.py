"""The landmarks of a leg in the standing trial, which the hip and knee analyses share."""

from dataclasses import dataclass

import numpy as np

from labkit._errors import LabkitError, about
from labkit._types import Array
from labkit.inputs.inputs import Inputs
from labkit.inputs.measurements import misspelt
from labkit.inputs.segments import Cluster
from labkit.inputs.standing_checks import CONDYLES, EPICONDYLES, MALLEOLI, PAIRS, PELVIC
from labkit.poses import pelvis_frame
from labkit.poses.helical import rotation_vectors
from labkit.poses.lab_axes import rightward
from labkit.poses.transforms import unit

__all__ = ["CONDYLES", "EPICONDYLES", "MALLEOLI", "PAIRS", "PELVIC"]

_MOST_OVERSTRETCH_DEG = 25.0
_STRAIGHT_ENOUGH = np.cos(np.radians(50))


@dataclass(frozen=True, eq=False)
class Pair:
    """A lateral and a medial landmark."""

    middle: Array
    across: Array
    """From one to the other, toward the subject's right"""


def pelvic_points(inputs: Inputs) -> tuple[Array, Array, Array] | None:
    """Both ASIS and the point behind them, if they are set. The PSIS come before the sacrum."""
    found = inputs.landmarks(PELVIC[:4])
    both_psis = "right_psis" in found and "left_psis" in found
    behind = (found["right_psis"] + found["left_psis"]) / 2 if both_psis else inputs.landmark("sacrum")
    if behind is None or "right_asis" not in found or "left_asis" not in found:
        return None
    with about("pelvis"):
        pelvis_frame(found["right_asis"], found["left_asis"], behind)
    return found["right_asis"], found["left_asis"], behind


def pair(inputs: Inputs, names: tuple[str, str]) -> Pair | None:
    found = inputs.landmarks(names)
    if len(found) < 2:
        return None
    lateral, medial = found.values()
    if np.linalg.norm(lateral - medial) < 10:
        raise LabkitError(f"{names[0]} and {names[1]} are at the same place. Pick them again.")
    return Pair((lateral + medial) / 2, rightward(inputs.side) * (lateral - medial))


def midpoint_variance(inputs: Inputs, names: tuple[str, str]) -> float:
    """The variance with which a pair of landmarks places each coordinate of its midpoint; zero without them."""
    return sum(inputs.places.found[name].variance for name in names if name in inputs.places.found) / 4


def check_side(inputs: Inputs, pelvis: Array, below: Array) -> None:
    """Compare the side with where a point of the leg stands under the pelvis."""
    _, up, right = pelvis[:3, :3].T @ (below - pelvis[:3, 3])
    if up > 0:
        inputs.caution("implausible", "The leg is above the pelvis. Check that right and left ASIS are not exchanged.")
    elif right * rightward(inputs.side) < 0:
        inputs.caution("implausible", f"The leg's markers are not on the pelvis's {inputs.side}. Check the side.")


def check_knee_bend(inputs: Inputs, thigh: Cluster, shank: Cluster, thigh_from_shank: Array) -> None:
    """Without a pelvis, only the way in which the knee bends, in poses (frames, 4, 4), checks the epicondyles."""
    knee = pair(inputs, EPICONDYLES)
    poses = thigh_from_shank[np.isfinite(thigh_from_shank[:, 0, 0])]
    if knee is None or not len(poses) or inputs.stance.lateral_by_pelvis() is not None:
        return
    axis = unit(knee.across)
    above = np.cross(axis, thigh.reference.mean(axis=0) - knee.middle)
    below = np.cross(axis, knee.middle - shank.reference.mean(axis=0))
    is_straight = above @ below > _STRAIGHT_ENOUGH * np.linalg.norm(above) * np.linalg.norm(below)
    least, most = np.percentile(-rotation_vectors(poses) @ axis, [2, 98])
    if is_straight and -least > max(_MOST_OVERSTRETCH_DEG, most):
        raise LabkitError(
            f"the knee would bend forward by {-least:.0f}°. Either lateral_epicondyle and medial_epicondyle are "
            f"exchanged in {inputs.standing.name}, or this is no {inputs.side} leg. Correct the two, or the side."
        )


def lacking(inputs: Inputs, names: tuple[str, ...], why: str) -> LabkitError:
    """The error for the first of the landmarks that is not set."""
    given = list(inputs.settings.landmarks)
    name = next(name for name in names if name not in given)
    hint = misspelt(name, [other for other in given if other not in (*PELVIC, *EPICONDYLES, *CONDYLES, *MALLEOLI)])
    return LabkitError(
        f"the landmark '{name}' is not set{hint}. It is needed {why}: pick it, or list it under landmarks."
    )
