"""The legs in a standing trial, each with its side, segments and landmarks."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from labkit._types import Array, Side
from labkit.proposal._landmarks import FOOT_LEVEL, LEG_LANDMARKS, named_landmarks, placed_landmarks
from labkit.proposal._sample import Sample
from labkit.proposal._segments import Slack, leg_segments, pelvis_segment
from labkit.proposal._stance import Stance, stance_of
from labkit.proposal.names import meaning, side_in
from labkit.quality.labels import words
from labkit.recordings import Trial

_REACH = 0.2
"""How far from a leg's line its markers stand at most, wands included, as a share of the ASIS's height"""
_OFF_THE_LEG = ("upper_body", "probe", "asis", "psis", "sacrum", "pelvis")


@dataclass(frozen=True)
class Leg:
    side: Side | None
    segments: dict[str, list[str]]
    landmarks: dict[str, str]


@dataclass(frozen=True, eq=False)
class Body:
    stance: Stance
    legs: list[Leg]
    doubts: list[str] = field(default_factory=list)


def legs_in(standing: Trial, movements: Sequence[Trial] = ()) -> list[Leg]:
    """The legs that a standing trial shows, with segments of markers that move together in the `movements`."""
    sample = Sample.of("", standing)
    return body_of(sample, [Sample.of("", trial) for trial in movements], {}).legs if len(sample.names) > 2 else []


def body_of(standing: Sample, movements: Sequence[Sample], probed: Mapping[str, Array]) -> Body:
    """`probed` are more standing places, which can be landmarks but cannot track a segment."""
    doubts: list[str] = []
    stance = stance_of(standing.places | dict(probed), doubts)
    shares = {name: place / stance.height for name, place in stance.places.items()}
    slack = Slack(standing.names, movements)
    seen = Counter(name for sample in movements for name in sample.names)
    tracked = {name for name in standing.names if seen[name] >= len(movements) / 2}
    throughout = {name for name in tracked if seen[name] == len(movements)}
    pelvis = pelvis_segment(
        {name: shares[name] for name in standing.names if name in tracked}, stance.pelvis.values(), slack
    )

    legs = []
    for side, names in _markers_by_leg(shares, stance, standing.file, doubts):
        places = {name: shares[name] * [-1 if side == "left" else 1, 1, 1] for name in names}
        landmarks = named_landmarks(places)
        if side and stance.faces and (placed := placed_landmarks(places, landmarks)):
            told = ", ".join(f"{name} as the {words(role)}" for role, name in placed.items())
            doubts.append(f"On the {side} leg, only their places tell {told}.")
            landmarks |= placed
        # Markers that every movement shows are preferred, if there are enough of them.
        few, more = (
            leg_segments({n: p for n, p in places.items() if n in usable}, landmarks, slack, stance.height)
            for usable in (throughout, tracked)
        )
        segments = {name: few[name] if len(few.get(name, ())) >= min(len(m), 3) else m for name, m in more.items()}
        segments = ({"pelvis": pelvis} if pelvis and segments.keys() - {"foot"} else {}) | segments
        if len(segments) >= 2:
            ordered = {role: landmarks[role] for role in LEG_LANDMARKS if role in landmarks}
            legs.append(Leg(side, segments, {**stance.pelvis, **ordered}))
    return Body(stance, legs, doubts if legs else [])


def _markers_by_leg(
    shares: Mapping[str, Array], stance: Stance, file: str, doubts: list[str]
) -> list[tuple[Side | None, list[str]]]:
    low = {n: p for n, p in shares.items() if p[2] < 0.95 and meaning(n).part not in _OFF_THE_LEG}
    shanks = np.array([place for place in low.values() if FOOT_LEVEL < place[2] < 0.55]).reshape(-1, 3)
    if not len(shanks):
        return []
    said = {side: [low[n] for n in low if meaning(n).side == side] for side in ("right", "left")}
    is_named = {side for side, places in said.items() if len(places) >= 2}
    if not stance.faces and len(is_named) == 2:
        return [(side, [name for name in low if meaning(name).side == side]) for side in ("right", "left")]
    if len(is_named) == 2 or (stance.faces and np.ptp(shanks[:, 0]) > 0.21):
        if len(is_named) < 2:
            doubts.append("No marker's name gives a side, so right and left follow from the way the person faces.")
        middle = (shanks[:, 0].min() + shanks[:, 0].max()) / 2
        sides = {n: meaning(n).side or ("right" if place[0] > middle else "left") for n, place in low.items()}
        return [(side, _near_one_line({n: low[n] for n in low if sides[n] == side})) for side in ("right", "left")]

    names = _near_one_line(low)
    if is_named:
        return [("right" if "right" in is_named else "left", names)]
    side, evidence = _side_of_one_leg({name: low[name] for name in names}, stance, file)
    doubts.append(
        f"No marker's name gives a side. It is taken as {side} from {evidence}."
        if side
        else 'Nothing tells which leg this is. Add side = "right" or "left".'
    )
    return [(side, names)]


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
    if stance.pelvis:
        rightward, evidence = np.median([place[0] for place in places.values()]), "where it stands under the pelvis"
    elif stance.faces and lateral and inside:
        rightward, evidence = np.mean(lateral) - np.mean(inside), "where its lateral landmarks are"
    else:
        rightward, evidence = 0.0, ""
    if abs(rightward) < 0.015:
        return side_in(file), "the name of the standing trial"
    return "right" if rightward > 0 else "left", evidence
