"""Which markers are the pelvic landmarks: by their names where those fit the shape of a pelvis, and by shape alone."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np
from scipy.spatial.distance import cdist

from labkit._types import Array
from labkit.physics.body import LENGTHS_MM
from labkit.poses.transforms import unit
from labkit.proposal.names import meaning

ASIS = ("right_asis", "left_asis")

_WIDTHS = (0.15, 0.45)
"""Between the ASIS, as a share of their height"""
_DEPTHS = (0.48, 1.4)
"""From the ASIS back to the sacrum, as a share of the width. The iliac crests are wider apart, and nearer to it."""
_LOWEST_MM, _HIGHEST_MM = 400.0, 1400.0
_WIDEST_PSIS = 0.75
_CANDIDATES = 4

Pelvis = dict[str, str]
"""The marker of each landmark"""


def behind(pelvis: Mapping[str, str], places: Mapping[str, Array]) -> Array | None:
    """The middle of the PSIS, or the sacrum."""
    points = [places[name] for role, name in pelvis.items() if role not in ASIS]
    return np.mean(points, axis=0) if points else None


def named_pelvis(markers: Mapping[str, Array]) -> Pelvis:
    """Both ASIS, and both PSIS or the sacrum if they are there. Without both ASIS it is empty."""
    found: Pelvis = {}
    for name in sorted(markers, key=lambda name: not meaning(name).is_exact):
        part, side, _ = meaning(name)
        if part == "sacrum":
            found.setdefault(part, name)
        elif part in ("asis", "psis") and side:
            found.setdefault(f"{side}_{part}", name)
    for back in (("right_psis", "left_psis"), ("sacrum",), ()):
        if found.keys() >= {*ASIS, *back}:
            return {role: found[role] for role in (*ASIS, *back)}
    return {}


def pelvises_by_shape(
    markers: Mapping[str, Array], up: Array, floor: float, is_rigid: Callable[[list[str]], bool] | None = None
) -> list[Pelvis]:
    """Level pairs of markers that have one or two more behind their middle, the likeliest first.

    In standing, the likeliest is the lowest of those about which the legs are symmetric. In a frame of a movement,
    `is_rigid` stands in for symmetry, and the pelvis may lean further.
    """
    names = [name for name in markers if _LOWEST_MM < markers[name] @ up - floor < _HIGHEST_MM]
    names_one_asis = sum(meaning(name).part == "asis" for name in names) == 1
    if names_one_asis:  # the other is missing or misnamed, and no marker with another name can stand in for it
        names = [name for name in names if meaning(name).part in (None, "asis", "psis", "sacrum")]
    points, cloud = np.array([markers[name] for name in names]), np.array(list(markers.values()))
    most_tilt, most_obliquity = (1.0, 0.35) if is_rigid else (0.85, 0.2)
    candidates = []
    for one, other in _level_pairs(points.reshape(-1, 3), up, floor, most_obliquity):
        if names_one_asis and "asis" not in (meaning(names[one]).part, meaning(names[other]).part):
            continue
        across, middle = points[one] - points[other], (points[one] + points[other]) / 2
        right = unit(across)
        forward = unit(np.cross(up, right))
        x, y, z = np.array([right, forward, np.cross(right, forward)]) @ (points - middle).T / np.linalg.norm(across)
        depths = np.hypot(y, z)
        at_the_back = (abs(x) < 0.6) & (_DEPTHS[0] < depths) & (depths < _DEPTHS[1])
        at_the_back &= (y < 0) & (z > 0.3 * y) & (z < -most_tilt * y)
        for back in _backs(np.flatnonzero(at_the_back).tolist(), x, z):
            pelvis = {role: names[at] for role, at in ({"right_asis": one, "left_asis": other} | back).items()}
            if is_rigid is None or is_rigid(list(pelvis.values())):
                cost = 10.0 * sum(meaning(n).part not in (None, "asis", "psis", "sacrum") for n in pelvis.values())
                cost += 15.0 * bool(np.ptp(x[list(back.values())]) > _WIDEST_PSIS)
                if is_rigid:
                    askew = abs(x[list(back.values())].mean())
                    cost += 0.2 * abs((cloud.mean(axis=0) - middle) @ right) + 100 * askew - 20 * len(back)
                else:
                    depth = -y[list(back.values())].mean() * np.linalg.norm(across) / (middle @ up - floor)
                    cost += lopsidedness(cloud[(cloud - middle) @ up < 50], middle, right) - 200 * min(depth, 0.22)
                candidates.append((middle @ up, cost, pelvis))
                break
    if not candidates:
        return []
    best = min(cost for _, cost, _ in candidates)
    lowest = min(level for level, cost, _ in candidates if cost < best + 20)
    candidates.sort(key=lambda each: (abs(each[0] - lowest) > 100, each[1]))
    return [pelvis for _, _, pelvis in candidates[:_CANDIDATES]]


def _level_pairs(points: Array, up: Array, floor: float, most_obliquity: float) -> list[list[int]]:
    heights, widths = points @ up - floor, cdist(points, points)
    is_level = np.abs(heights[:, None] - heights) < most_obliquity * widths
    is_wide = (_WIDTHS[0] * heights < widths) & (widths < np.minimum(_WIDTHS[1] * heights, LENGTHS_MM["pelvis"][1]))
    return list(np.argwhere(is_level & is_wide).tolist())


def _backs(candidates: list[int], x: Array, z: Array) -> list[dict[str, int]]:
    """Pairs that may be the PSIS, and then points that may be the sacrum, each from the lowest up.

    Last come pairs as wide as the front one, which sets for animation have on the back of the waist.
    """
    candidates = sorted(candidates, key=lambda at: z[at])
    backs = [
        {"right_psis": right, "left_psis": left}
        for right, left in itertools.permutations(candidates, 2)
        if x[right] - x[left] > 0.14 and abs(x[right] + x[left]) < 0.22 and abs(z[right] - z[left]) < 0.18
    ]
    narrow = [back for back in backs if x[back["right_psis"]] - x[back["left_psis"]] < _WIDEST_PSIS]
    return [*narrow, *({"sacrum": at} for at in candidates if abs(x[at]) < 0.11), *backs]


def lopsidedness(points: Array, middle: Array, right: Array) -> float:
    """How far the mirror image of a point typically is from the nearest point, in mm."""
    mirrored = points - 2 * np.outer((points - middle) @ right, right)
    return float(np.minimum(cdist(points, mirrored).min(axis=1), 100).mean())
