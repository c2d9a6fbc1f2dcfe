"""One leg's landmarks, by their names where those fit their places, and else by place alone."""

from collections.abc import Mapping

import numpy as np

from labkit._types import Array
from labkit.poses.transforms import unit
from labkit.proposal._stance import ANKLE_LEVEL, FOOT_LEVEL, HIP_LEVEL, KNEE_LEVEL
from labkit.proposal.names import meaning

_LEVELS = {
    "lateral_epicondyle": (0.38, 0.62),
    "medial_epicondyle": (0.38, 0.62),
    "lateral_malleolus": (0.0, 0.2),
    "medial_malleolus": (0.0, 0.2),
    "heel": (-0.1, 0.2),
    "toe": (-0.1, 0.2),
}
CENTRES = ("hip_centre", "knee_centre", "ankle_centre")
LEG_LANDMARKS = (*CENTRES, *_LEVELS)
KNEE_WIDTH, ANKLE_WIDTH = 0.12, 0.085
"""Between the markers, as shares of the ASIS's height"""
_PAIRS = {
    ("lateral_epicondyle", "medial_epicondyle"): 0,
    ("lateral_malleolus", "medial_malleolus"): 0,
    ("toe", "heel"): 1,
}
"""Along which axis the first of two landmarks lies beyond the second"""
_BESIDE_THE_HIP = 0.175
_OUTWARD = {"lateral": [1, 0, 0], "medial": [-1, 0, 0]}

Places = Mapping[str, Array]
"""Markers as lateral, forward and up, in shares of the ASIS's height"""


def named_landmarks(places: Places, faces: bool) -> dict[str, str]:
    """The marker of each role's name that stands where that landmark is.

    `faces` tells whether lateral and forward are known. If so, two labels that are exchanged are put right.
    """
    found: dict[str, str] = {}
    for role, (low, high) in _LEVELS.items():
        parts = (role, "calcaneus") if role == "heel" else (role,)
        named = [name for name in places if meaning(name).part in parts and low < places[name][2] < high]
        outward = np.array(_OUTWARD.get(role.partition("_")[0], [0, 0, 0])) * float(faces)
        # Of two points with one name at one height, the inner one is a joint centre.
        offsets = {name: [places[other] - places[name] for other in named] for name in named}
        on_the_skin = [n for n in named if not any(d @ outward > 0.025 and abs(d[2]) < 0.025 for d in offsets[n])]
        ranks = {
            name: (meaning(name).part != role, not meaning(name).is_exact, abs(places[name][2] - (low + high) / 2))
            for name in on_the_skin
        }
        if ranks:
            found[role] = min(ranks, key=ranks.__getitem__)
    for (first, second), axis in _PAIRS.items():
        if faces and {first, second} <= found.keys():
            beyond = places[found[first]] - places[found[second]]
            if beyond[axis] < -0.5 * np.linalg.norm(beyond):
                found[first], found[second] = found[second], found[first]
            elif np.linalg.norm(beyond) < 0.04:
                del found[second]
    return found


def placed_landmarks(places: Places, known: Mapping[str, str]) -> dict[str, str]:
    """Landmarks other than the `known`, among the markers whose names say nothing, or nothing that fits."""
    found = dict(known)

    def take(role: str, costs: Mapping[str, float]) -> None:
        free = [name for name in costs if _may_be(role, name, places[name]) and name not in found.values()]
        if role not in found and free:
            found[role] = min(free, key=costs.__getitem__)

    foot = {name: place for name, place in places.items() if place[2] < FOOT_LEVEL}
    take("heel", _heel_costs(foot, found.get("lateral_malleolus")))
    if foot:
        # Without a marker on the heel, the hindmost one is at the ankle.
        heel = places[found["heel"]] if "heel" in found else min(foot.values(), key=lambda p: p[1]) - [0.04, 0.05, 0]
        reach = {name: float(np.linalg.norm((place - heel)[:2])) for name, place in foot.items()}
        ahead = [name for name in foot if reach[name] > max(0.135, 0.62 * max(reach.values()))]
        if ahead and "heel" in found:
            middle = np.mean([foot[name] for name in ahead], axis=0)
            take("toe", {name: abs(_along_foot(foot[name], heel, middle)[0]) - 0.2 * reach[name] for name in ahead})
        toe = places[found["toe"]] if "toe" in found else heel + np.array([0.02, 0.2, 0])
        low = {name: _along_foot(p, heel, toe) for name, p in places.items() if 0.05 < p[2] < FOOT_LEVEL + 0.01}
        for role, sign in (("lateral_malleolus", 1), ("medial_malleolus", -1)):
            beside = {n: p for n, p in low.items() if 0.012 < sign * p[0] < 0.08 and 0.02 < p[1] < 0.135}
            beside = {
                name: place for name, place in beside.items() if sign > 0 or place[2] > 0.06
            }  # the medial is higher
            usual = np.array([sign * ANKLE_WIDTH / 2, 0.07, ANKLE_LEVEL])
            take(role, {name: np.abs(place - usual) @ [0.5, 0.5, 1] for name, place in beside.items()})

    # The floor is less certain than the malleolus, from which the knee is a fixed share of the way up to the ASIS.
    ankle = places[found["lateral_malleolus"]][2] if "lateral_malleolus" in found else ANKLE_LEVEL
    level = ankle + 0.463 * (1 - ankle)
    knee = {name: place for name, place in places.items() if abs(place[2] - level) < 0.055}
    if "lateral_malleolus" in found:  # the side of the leg runs nearly straight from there to the hip
        usual_x = (places[found["lateral_malleolus"]][0] + _BESIDE_THE_HIP) / 2
    else:
        usual_x = max((x for x, _, _ in knee.values()), default=0.0)
    costs = {name: abs(z - level) + 2 * abs(x - usual_x) for name, (x, _, z) in knee.items() if x > usual_x - 0.06}
    take(
        "lateral_epicondyle", {n: cost + min([0.08, *_across(places[n], places).values()]) for n, cost in costs.items()}
    )
    if "lateral_epicondyle" in found:
        take("medial_epicondyle", _across(places[found["lateral_epicondyle"]], places))
    return {role: name for role, name in found.items() if role not in known}


def joint_centres(places: Places, landmarks: Mapping[str, str]) -> dict[str, Array]:
    """About where the knee's and the ankle's centres are, from whatever the leg has."""
    marks = {role: places[name] for role, name in landmarks.items() if name in places}
    shank = [place for place in places.values() if FOOT_LEVEL < place[2] < HIP_LEVEL - 0.2] or list(places.values())
    line = np.median(shank, axis=0) - [0.04, 0, 0]
    centres = {}
    for joint, bone, level, width in (
        ("knee_centre", "epicondyle", KNEE_LEVEL, KNEE_WIDTH),
        ("ankle_centre", "malleolus", ANKLE_LEVEL, ANKLE_WIDTH),
    ):
        lateral, medial = marks.get(f"lateral_{bone}"), marks.get(f"medial_{bone}")
        if joint in marks:
            centres[joint] = marks[joint]
        elif lateral is not None:
            centres[joint] = lateral - [width / 2, 0, 0] if medial is None else (lateral + medial) / 2
        elif joint == "ankle_centre" and "heel" in marks:
            centres[joint] = np.array([marks["heel"][0], marks["heel"][1] + 0.07, level])
        else:
            centres[joint] = np.array([line[0], line[1], level])
    return centres


def _across(lateral: Array, places: Places) -> dict[str, float]:
    """The markers that stand across the knee from a lateral one, and how far each is from straight across."""
    offsets = {name: lateral - place for name, place in places.items()}
    near = {n: (y, z) for n, (x, y, z) in offsets.items() if 0.08 < x < 0.19 and abs(y) < 0.6 * x and abs(z) < 0.045}
    return {name: 0.5 * abs(y) + abs(z) for name, (y, z) in near.items()}


def _heel_costs(foot: Places, malleolus: str | None) -> dict[str, float]:
    """The heel is hindmost. It is also lower than a malleolus, or has one ahead of it and further out."""
    hindmost = min((y for _, y, _ in foot.values()), default=0.0)
    ankles = (
        [foot[malleolus]] if malleolus and malleolus in foot else [place for place in foot.values() if place[2] > 0.06]
    )
    costs = {}
    for name, (x, y, z) in foot.items():
        behind_an_ankle = any(ankle[0] > x and 0.02 < ankle[1] - y < 0.135 for ankle in ankles)
        if y < hindmost + 0.05 and (behind_an_ankle or (z < 0.06 and malleolus not in foot)):
            costs[name] = y + 0.7 * z
    return costs


def _may_be(role: str, name: str, place: Array) -> bool:
    """Whether a marker's name leaves it free to be a landmark. A name that does not fit the place says nothing."""
    part = meaning(name).part
    if part in ("foot", "heel", "toe", "calcaneus"):
        return role in ("heel", "toe") or place[2] > 0.2
    if part in _LEVELS:
        return not _LEVELS[part][0] < place[2] < _LEVELS[part][1]
    return part not in ("thigh", "shank", "near_a_joint")


def _along_foot(place: Array, heel: Array, toe: Array) -> Array:
    """Lateral to the line from heel to toe, along it, and above the floor."""
    forward = unit((toe - heel) * [1, 1, 0])
    return np.array([(place - heel) @ np.cross(forward, [0, 0, 1]), (place - heel) @ forward, place[2]])
