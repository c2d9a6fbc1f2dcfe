"""Schematic bones, stretched between a person's joint centres and landmarks.

They show which part of the leg one is looking at, and nothing is computed from them. Each is modelled for a right leg
of ordinary size, in mm with X lateral, Y forward and Z up.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from labkit._types import Array, Side
from labkit.poses.transforms import unit
from labkit.report.plots.style import BONE
from labkit.report.scene.clip import Layer
from labkit.report.scene.solids import Solid, ellipsoid, joined, tube

_FEMUR_MM, _TIBIA_MM, _HEEL_TO_TOE_MM = 410.0, 400.0, 195.0
_ASIS_WIDTH_MM, _KNEE_WIDTH_MM, _ANKLE_WIDTH_MM = 240.0, 115.0, 80.0
_HIP_FROM_MID_ASIS = np.array([88.0, -50.0, -82.0])
_ANKLE_FROM_HEEL = np.array([0.0, 62.0, 40.0])


def bone_layers(
    side: Side,
    points: Mapping[str, Array],
    poses: Mapping[str, Array],
    view_axes: Array,
    knee_axis: Array | None = None,
) -> list[Layer]:
    """A solid for each bone of `poses` that the `points` can place.

    Parameters
    ----------
    points : mapping of str to (3,)
        In the standing pose, in mm: any of `hip_centre`, `knee_centre`, `ankle_centre` and the landmarks by their
        roles. A missing centre is taken from the landmarks, or from its neighbour and ordinary proportions.
    poses : mapping of str to (frames, 4, 4)
        Of any of `pelvis`, `thigh`, `shank`, `talus` and `foot`; each is the identity in the standing pose.
        The pelvis is the half of this side.
    view_axes : (3, 3)
        Rows right, forward and up in the standing pose.
    knee_axis : (3,), optional
        Its direction, to turn the femur by where the epicondyles are not given.
    """
    axes = view_axes * np.array([[1.0 if side == "right" else -1.0], [1.0], [1.0]])
    shapes = _standing_bones(points, axes, knee_axis)
    if "talus" not in poses and "foot" in shapes:
        shapes["foot"] = joined([shapes["foot"], shapes.pop("talus")])
    return [
        Layer(f"_{side} {name} bones", "solid", BONE, 1, poses[name], shape)
        for name, shape in shapes.items()
        if name in poses and np.isfinite(shape.vertices).all()
    ]


def _standing_bones(points: Mapping[str, Array], axes: Array, knee_axis: Array | None) -> dict[str, Solid]:
    """The bones in the standing pose. The rows of `axes` are lateral, forward and up."""
    hip, knee, ankle = _centres(points, axes)
    shapes = {}
    if (pelvis := _pelvis_frame(points, axes, hip)) is not None:
        origin, scaled = pelvis
        socket = _HIP_FROM_MID_ASIS if hip is None else np.linalg.solve(scaled.T, hip - origin)
        shapes["pelvis"] = _half_pelvis(socket.astype(float)).placed(origin, scaled)
    if hip is None or knee is None or ankle is None:
        return shapes
    size = np.clip(np.linalg.norm(knee - ankle) / _TIBIA_MM, 0.3, 1.5)
    across = _across(points, "epicondyle")
    girth = size if across is None else np.clip(np.linalg.norm(across) / _KNEE_WIDTH_MM, 0.85 * size, 1.15 * size)
    lateral = next(line for line in (across, knee_axis, axes[0]) if line is not None)
    lateral = lateral * np.sign(lateral @ axes[0] or 1)
    shapes["thigh"] = _femur().placed(knee, _along(hip - knee, _FEMUR_MM, lateral, girth, axes))
    shapes["shank"] = _tibia_and_fibula().placed(ankle, _along(knee - ankle, _TIBIA_MM, lateral, girth, axes))
    foot = _foot_axes(points, axes, size)
    return shapes | {"talus": _talus().placed(ankle, foot), "foot": _foot().placed(ankle, foot)}


def _centres(points: Mapping[str, Array], axes: Array) -> tuple[Array | None, Array | None, Array | None]:
    """Hip, knee and ankle: each as fitted, else between its landmarks, else above or below another."""
    hip = points.get("hip_centre")
    knee = points.get("knee_centre", _between(points, "epicondyle", axes[0] * _KNEE_WIDTH_MM))
    ankle = points.get("ankle_centre", _between(points, "malleolus", axes[0] * _ANKLE_WIDTH_MM))
    if hip is None and (pelvis := _pelvis_frame(points, axes, None)) is not None:
        hip = pelvis[0] + _HIP_FROM_MID_ASIS @ pelvis[1]
    if ankle is None and "heel" in points:
        ankle = points["heel"] + _ANKLE_FROM_HEEL @ _foot_axes(points, axes, 1.0)
    if knee is None and ankle is not None:
        knee = ankle + _TIBIA_MM * axes[2] if hip is None else (hip + ankle) / 2
    if knee is None and hip is not None:
        knee = hip - _FEMUR_MM * axes[2]
    if knee is None:
        return None, None, None
    hip = knee + _FEMUR_MM * axes[2] if hip is None else hip
    return hip, knee, knee + (knee - hip) * _TIBIA_MM / _FEMUR_MM if ankle is None else ankle


def _middle(points: Mapping[str, Array], one: str, other: str) -> Array | None:
    return (points[one] + points[other]) / 2 if one in points and other in points else None


def _between(points: Mapping[str, Array], landmark: str, usual_span: Array) -> Array | None:
    """The middle of a lateral and a medial landmark, or where it would usually be if there is only the lateral."""
    lateral = points.get(f"lateral_{landmark}")
    return None if lateral is None else (lateral + points.get(f"medial_{landmark}", lateral - usual_span)) / 2


def _across(points: Mapping[str, Array], landmark: str) -> Array | None:
    lateral, medial = points.get(f"lateral_{landmark}"), points.get(f"medial_{landmark}")
    return None if lateral is None or medial is None else lateral - medial


def _along(span: Array, modelled_length: float, lateral: Array, girth: float, axes: Array) -> Array:
    """The scaled axes of a long bone whose Z runs along `span`."""
    forward = unit(np.cross(span, lateral)) * np.linalg.det(axes)
    lateral = unit(np.cross(forward, span)) * np.linalg.det(axes)
    return np.array([girth * lateral, girth * forward, span / modelled_length])


def _pelvis_frame(points: Mapping[str, Array], axes: Array, hip: Array | None) -> tuple[Array, Array] | None:
    """The point between the ASIS, and axes scaled by their distance."""
    origin = _middle(points, "right_asis", "left_asis")
    if origin is None:
        return None if hip is None else (hip - _HIP_FROM_MID_ASIS @ axes, axes)
    across = points["right_asis"] - points["left_asis"]
    size = np.linalg.norm(across) / _ASIS_WIDTH_MM
    lateral = unit(across) * np.sign(across @ axes[0] or 1)
    behind = _middle(points, "right_psis", "left_psis")
    behind = points.get("sacrum") if behind is None else behind
    forward = axes[1] if behind is None else origin - behind
    up = unit(np.cross(lateral, forward)) * np.linalg.det(axes)
    return origin, size * np.array([lateral, np.cross(up, lateral) * np.linalg.det(axes), up])


def _foot_axes(points: Mapping[str, Array], axes: Array, size: float) -> Array:
    """Level axes along the line from heel to toe, scaled by its length."""
    if "heel" not in points or "toe" not in points:
        return size * axes
    midline = points["toe"] - points["heel"]
    midline = midline - (midline @ axes[2]) * axes[2]
    length = np.clip(np.linalg.norm(midline) / _HEEL_TO_TOE_MM, 0.85 * size, 1.15 * size)
    forward = unit(midline)
    return length * np.array([np.cross(forward, axes[2]) * np.linalg.det(axes), forward, axes[2]])


# In the tubes below, each row is x, y, z, half-width, half-depth.
# fmt: off
def _half_pelvis(socket: Array) -> Solid:
    """From between the ASIS, around the hip's centre at `socket`."""
    x, y, z = socket
    crest = [(116, -14, -2, 7, 8), (130, -42, 32, 6, 8), (122, -85, 52, 6, 8), (84, -128, 44, 6, 8),
             (44, -152, 4, 8, 9)]
    blade = [(x - 6, y - 6, z + 14, 27, 17), (x - 8, y - 14, z + 44, 27, 10), (90, -76, -2, 62, 7),
             (100, -84, 28, 62, 5), (112, -84, 46, 30, 4)]
    ring = [(x - 14, y + 8, z + 2, 13, 13), (42, -20, z - 4, 8, 9), (7, -8, z - 12, 9, 10), (9, -16, z - 34, 7, 8),
            (32, -46, z - 54, 6, 7), (56, y - 26, z - 58, 11, 13), (x - 18, y - 22, z - 20, 13, 15)]
    sacrum = [(14, -116, 14, 34, 16), (12, -136, -18, 32, 12), (6, -148, -56, 18, 8), (1, -136, -92, 5, 4)]
    return joined([
        tube(crest, wide=(1, -1, 0.2)), tube(blade, wide=(0.55, 1, 0)), tube(ring, wide=(1, 1, 0.1)), tube(sacrum),
        tube([(x - 14, y - 16, z + 34, 14, 14), (62, -104, -14, 15, 15), (40, -124, 2, 18, 16)], wide=(0, 0, 1)),
        ellipsoid((x - 9, y - 3, z + 7), 28),
    ])


@cache
def _femur() -> Solid:
    """From the knee's centre, with the kneecap."""
    shaft = [(0, 0, 6, 36, 24), (3, 4, 40, 25, 19), (9, 7, 100, 15, 15), (24, 10, 220, 13, 14), (39, 2, 325, 15, 15),
             (46, -4, 368, 20, 19), (52, -7, 392, 13, 14)]
    neck = [(44, -4, 366, 17, 18), (22, -1, 390, 12, 14), (4, 0, 407, 15, 16)]
    return joined([
        tube(shaft), tube(neck, wide=(0, 1, 0)), ellipsoid((0, 0, _FEMUR_MM), 23),
        ellipsoid((26, -12, 342), (9, 9, 12)),
        ellipsoid((22, -4, 0), (17, 31, 24)), ellipsoid((-22, -4, 0), (17, 31, 24)), ellipsoid((2, 37, 8), (20, 9, 21)),
    ])


@cache
def _tibia_and_fibula() -> Solid:
    """From the ankle's centre."""
    tibia = [(-3, 0, 16, 22, 19), (-3, 0, 45, 15, 14), (-3, 3, 120, 10, 12), (-2, 6, 250, 12, 15), (0, 5, 320, 19, 20),
             (0, -1, 350, 33, 24), (0, -2, 362, 37, 25)]
    fibula = [(27, -9, -10, 7, 10), (26, -9, 10, 8, 11), (23, -9, 55, 5, 6), (28, -14, 200, 5, 6), (33, -16, 312, 5, 6),
              (34, -16, 338, 10, 11)]
    return joined([tube(tibia), tube(fibula), ellipsoid((-21, 3, 6), (7, 12, 17))])


@cache
def _talus() -> Solid:
    """From the ankle's centre."""
    neck = [(0, 6, -10, 14, 12), (-6, 32, -17, 14, 12)]
    return joined([ellipsoid((1, 0, -8), (18, 23, 16)), tube(neck)])


@cache
def _foot() -> Solid:
    """From the ankle's centre: the heel bone, the midfoot, and five metatarsals with their toes."""
    heel = [(4, -44, -47, 15, 19), (6, -16, -40, 14, 17), (10, 12, -37, 16, 15), (16, 30, -42, 14, 12)]
    parts = [tube(heel), ellipsoid((-8, 46, -24), (19, 11, 14)), ellipsoid((20, 48, -44), (14, 17, 12)),
             ellipsoid((-4, 64, -33), (23, 15, 14))]
    rays = [((-17, 72, -34), (-27, 132), 9, 50), ((-4, 74, -30), (-7, 140), 5.5, 44), ((7, 72, -34), (9, 136), 5, 40),
            ((18, 64, -42), (24, 127), 5, 35), ((29, 56, -51), (38, 114), 5.5, 30)]
    for base, (x, y), radius, toe in rays:
        head = (x, y, -66 + radius)
        middle = np.mean([base, head], axis=0)
        knuckle, tip = (x, y + 0.6 * toe, -65 + radius), (x - 1, y + toe, -66 + 0.7 * radius)
        for ends in ((base, middle, head), (np.add(head, (0, 1.4 * radius, 1)), knuckle, tip)):
            radii = radius * (np.array([1.15, 0.7, 1.1]) if ends[0] is base else np.array([0.9, 0.75, 0.65]))
            parts.append(tube(np.column_stack([np.array(ends), radii, radii])))
    return joined(parts)
# fmt: on
