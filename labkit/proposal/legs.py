"""The legs in a standing pose, each with its side, segments and landmarks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._types import Array, Side
from labkit.poses.lab_axes import rightward
from labkit.proposal._doubts import Doubt
from labkit.proposal._keypoints import has_keypoints, keypoint_landmarks, keypoint_segments, predicted_markers
from labkit.proposal._landmarks import LEG_LANDMARKS, named_landmarks, placed_landmarks
from labkit.proposal._sample import Sample
from labkit.proposal._segments import Evidence, leg_segments, pelvis_segment
from labkit.proposal._stance import FOOT_LEVEL, Stance, stances_of, ups_of
from labkit.proposal.names import meaning, side_in
from labkit.quality.labels import words
from labkit.recordings import Trial

_REACH = 0.2
"""How far from a leg's line its markers stand at most, wands included, as a share of the ASIS's height"""
_OFF_THE_LEG = ("upper_body", "probe", "asis", "psis", "sacrum", "pelvis")
_FINGERTIP_LEVEL = 0.6
"""Below this, a name from the upper body is a misunderstanding."""


@dataclass(frozen=True)
class Leg:
    side: Side | None
    segments: dict[str, list[str]]
    landmarks: dict[str, str]


@dataclass(frozen=True, eq=False)
class Body:
    stance: Stance
    legs: list[Leg]
    doubts: list[Doubt] = field(default_factory=list)
    markerless: bool = False


def legs_in(standing: Trial, movements: Sequence[Trial] = ()) -> list[Leg]:
    """The legs that a standing trial shows, with segments of markers that move together in the `movements`."""
    sample = Sample.of("", standing)
    if len(sample.names) < 3:
        return []
    moving = [each for trial in movements if not (each := Sample.of("", trial)).is_still]
    stance = next(stances_of(sample.places, ups_of(sample.places)[0]))
    return body_of(stance, Evidence(sample.names, moving)).legs


def body_of(stance: Stance, evidence: Evidence, file: str = "") -> Body:
    """The stance may have more places than the evidence has markers. Those can be landmarks, but track nothing."""
    doubts = list(stance.doubts)
    pelvis = pelvis_segment(stance.shares, stance.pelvis.values(), evidence, stance.height)
    by_leg = {
        side: {name: stance.shares[name] * [rightward(side or "right"), 1, 1] for name in names}
        for side, names in _markers_by_leg(stance, pelvis, file, doubts)
        if names
    }
    keypoints = {side: keypoint_landmarks(places) for side, places in by_leg.items()}
    if len(by_leg) == 2 and all(keypoints.values()) and not stance.pelvis:
        return Body(stance, _keypoint_legs(stance, by_leg, keypoints), doubts, markerless=True)

    legs, markerless = [], False
    for side, places in by_leg.items():
        landmarks = _landmarks(places, faces=bool(side) and stance.faces)
        if has_keypoints(places, landmarks, evidence):
            markerless = True
            places = dict(predicted_markers(places, landmarks))
            landmarks = _landmarks(places, faces=bool(side) and stance.faces)
        if by_place := _not_by_name(landmarks):
            told = ", ".join(f"{name} as the {words(role)}" for role, name in by_place.items())
            doubts.append(Doubt(f"On the {side} leg, only their places tell {told}.", "landmarks"))
        segments = leg_segments(places, landmarks, evidence, stance.height)
        if pelvis and segments.keys() - {"foot"}:
            segments = {"pelvis": pelvis} | segments
        if len(segments) >= 2:
            ordered = {role: landmarks[role] for role in LEG_LANDMARKS if role in landmarks}
            legs.append(Leg(side, segments, stance.pelvis | ordered))
    return Body(stance, legs, doubts if legs else [], markerless)


def _landmarks(places: Mapping[str, Array], *, faces: bool) -> dict[str, str]:
    named = named_landmarks(places, faces)
    return named | placed_landmarks(places, named) if faces else named


def _not_by_name(landmarks: Mapping[str, str]) -> dict[str, str]:
    """The landmarks whose names do not give their roles, or have another form than those of the rest."""
    forms = [meaning(name).is_exact for name in landmarks.values()]

    def is_named(role: str, name: str) -> bool:
        part, _, is_exact = meaning(name)
        if part == "foot":
            return role in name.casefold()
        fits = part == role or (role, part) == ("heel", "calcaneus")
        return fits and 2 * forms.count(is_exact) >= len(forms)

    return {role: name for role, name in landmarks.items() if not is_named(role, name)}


def _keypoint_legs(
    stance: Stance, by_leg: Mapping[Side | None, Mapping[str, Array]], keypoints: Mapping[Side | None, dict[str, str]]
) -> list[Leg]:
    """The pelvis is the two hips, and the lowest point on the midline above them."""
    trunk = {name: z for name, (x, _, z) in stance.shares.items() if abs(x) < 0.06 and z > 0.97}
    pelvis = [own["hip_centre"] for own in keypoints.values()] + sorted(trunk, key=trunk.__getitem__)[:1]
    return [
        Leg(side, {"pelvis": pelvis} | keypoint_segments(by_leg[side], own), own) for side, own in keypoints.items()
    ]


def _markers_by_leg(
    stance: Stance, pelvis: Collection[str], file: str, doubts: list[Doubt]
) -> list[tuple[Side | None, list[str]]]:
    low = {name: place for name, place in stance.shares.items() if place[2] < 0.97 and name not in pelvis}
    below_the_hands = [name for name in low if low[name][2] < _FINGERTIP_LEVEL]
    misnamed = [
        name for name in below_the_hands if meaning(name).part in _OFF_THE_LEG and meaning(name).part != "probe"
    ]
    if len(misnamed) > len(below_the_hands) / 4:  # so many names are no mistake: this is no leg
        return []
    low = {name: place for name, place in low.items() if meaning(name).part not in _OFF_THE_LEG or name in misnamed}
    shanks = np.array([p for p in low.values() if FOOT_LEVEL < p[2] < 0.55 and abs(p[0]) < 0.5]).reshape(-1, 3)
    if not len(shanks):
        return []
    said = {side: [name for name in low if meaning(name).side == side] for side in ("right", "left")}
    is_named = {side for side, names in said.items() if len(names) >= 2}
    if not stance.faces and len(is_named) == 2:
        return [("right", said["right"]), ("left", said["left"])]
    straddles = shanks[:, 0].min() < -0.04 and shanks[:, 0].max() > 0.04
    if stance.faces and straddles and (len(is_named) == 2 or np.ptp(shanks[:, 0]) > 0.15):
        if len(is_named) < 2:
            text = "No marker's name gives a side, so right and left follow from the way the person faces."
            doubts.append(Doubt(text, "side"))
        sides = _sides(low, (shanks[:, 0].min() + shanks[:, 0].max()) / 2)
        return [(side, _near_one_line({n: low[n] for n in low if sides[n] == side})) for side in ("right", "left")]

    names = _near_one_line(low)
    if is_named:
        return [("right" if len(said["right"]) > len(said["left"]) else "left", names)]
    side, evidence = _side_of_one_leg({name: low[name] for name in names}, stance, file)
    if side:
        doubts.append(Doubt(f"No marker's name gives a side. It is taken as {side} from {evidence}.", "side"))
    else:
        doubts.append(Doubt('Nothing tells which leg this is. Add side = "right" or "left".', "side"))
    return [(side, names)]


def _sides(places: Mapping[str, Array], middle: float) -> dict[str, Side]:
    """By place. Only near the midline, where the knees may touch, does a name decide."""
    sides: dict[str, Side] = {}
    for name, place in places.items():
        by_place: Side = "right" if place[0] > middle else "left"
        sides[name] = (meaning(name).side or by_place) if abs(place[0] - middle) < 0.05 else by_place
    return sides


def _near_one_line(places: Mapping[str, Array]) -> list[str]:
    """Leave out what lies on the floor or hangs in the air, well away from the leg."""
    shank = [place[:2] for place in places.values() if FOOT_LEVEL < place[2] < 0.55]
    if not shank:
        return list(places)
    away = {name: np.linalg.norm(place[:2] - np.median(shank, axis=0)) for name, place in places.items()}
    return [name for name in places if away[name] < _REACH * (1.6 if places[name][2] < FOOT_LEVEL else 1)]


def _side_of_one_leg(places: Mapping[str, Array], stance: Stance, file: str) -> tuple[Side | None, str]:
    def across(parts: Collection[str]) -> list[float]:
        return [place[0] for name, place in places.items() if meaning(name).part in parts]

    lateral = across(("lateral_epicondyle", "lateral_malleolus"))
    inside = across(("medial_epicondyle", "medial_malleolus")) or across(("heel", "toe"))
    if stance.pelvis and places:
        outward, evidence = np.median([place[0] for place in places.values()]), "where it stands under the pelvis"
    elif stance.faces and lateral and inside:
        outward, evidence = np.mean(lateral) - np.mean(inside), "where its lateral landmarks are"
    else:
        outward, evidence = 0.0, ""
    if abs(outward) < 0.015:
        return side_in(file), "the name of the standing trial"
    return "right" if outward > 0 else "left", evidence
