"""Which markers ride on which segment: first by their heights, then by which of them move together."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from labkit._types import Array
from labkit.proposal._landmarks import Places, joint_centres
from labkit.proposal._sample import Sample
from labkit.proposal._stance import FOOT_LEVEL
from labkit.proposal.names import meaning

_GROIN_LEVEL, _WAIST_LEVEL = 0.84, 1.14
_LOOSE_MM = 14.0
"""Soft-tissue artefact does not let the distances within a segment vary by more than this SD."""
_NARROWEST_MM = 6.0
_AT_A_CENTRE, _ON_THE_BONE = 0.03, 0.015
"""No skin is this near to a joint centre, or to the line between two, as shares of the ASIS's height."""
_REACHES = {"thigh": (0.38, 1.0), "shank": (0.05, 0.62), "foot": (-0.1, 0.2)}
"""The heights between which a segment's markers stand, those on wands included"""
SHARED = {"shank": "lateral_epicondyle", "foot": "lateral_malleolus"}
"""The landmark at a segment's upper joint"""
_CARRIED_BY = {
    "lateral_epicondyle": "thigh",
    "medial_epicondyle": "thigh",
    "lateral_malleolus": "shank",
    "medial_malleolus": "shank",
    "heel": "foot",
    "toe": "foot",
}


class Evidence:
    """What the movements show of the markers: how well each is seen, and which of them move together.

    With `by_place`, their moving together is left out of account, as it must be while labels may be exchanged.
    """

    def __init__(self, names: Sequence[str], movements: Sequence[Sample], *, by_place: bool = False) -> None:
        self._index = {name: at for at, name in enumerate(names)}
        shares = [[sample.shares_seen.get(name, 0.0) for name in names] for sample in movements]
        self._shares = np.array(shares or [[1.0] * len(names)])
        self.tracked = {name for name, at in self._index.items() if self._shares[:, at].any()}
        self.modelled = {name for sample in movements for name in sample.modelled}
        self._slack = np.full((len(names), len(names)), np.nan)
        for sample in () if by_place else movements:
            own = [at for at, name in enumerate(sample.names) if name in self._index]
            here = np.ix_(*[[self._index[sample.names[at]] for at in own]] * 2)
            self._slack[here] = np.fmax(self._slack[here], sample.distances[1][np.ix_(own, own)])

    def slack(self, marker: str, group: Collection[str]) -> float:
        """How much a marker's distances to a group vary, as an SD in mm, in the trial where they vary most.

        It is the median over the group's other markers, and NaN if they were never seen to move together.
        """
        values = self._slack[self._index[marker], [self._index[name] for name in group if name != marker]]
        return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else np.nan

    def coverage(self, group: Sequence[str]) -> dict[str, tuple[float, float]]:
        """The mean and the least share of a trial in which each marker is seen, over the trials that show the group."""
        shares = self._shares[:, [self._index[name] for name in group]]
        showing = (shares > 0).sum(axis=1) >= 2
        shares = shares[showing] if showing.any() else shares
        return {name: (float(own.mean()), float(own.min())) for name, own in zip(group, shares.T, strict=True)}


def carrier(role: str) -> str:
    """The segment that a landmark is on."""
    return _CARRIED_BY.get(role, "pelvis")


def leg_segments(
    places: Places, landmarks: Mapping[str, str], evidence: Evidence, height: float
) -> dict[str, list[str]]:
    """The markers that track thigh, shank and foot, from the `places` of one leg.

    Soft-tissue artefact is largest near a joint, so markers there are spares, for a segment with too few others.
    """
    centres = joint_centres(places, landmarks)
    ends = [places[landmarks[role]][2] for role in ("heel", "toe") if role in landmarks]
    sole = min(0.0, float(np.mean(ends)) - 0.065) if ends else -np.inf  # a marker under it is on a pedal
    tracked = {name: place for name, place in places.items() if name in evidence.tracked and place[2] > sole}
    at_joints = {name: role for role, name in sorted(landmarks.items()) if role != "heel" and name in tracked}
    spares = {s: [name for name, role in at_joints.items() if carrier(role) == s] for s in ("thigh", "shank", "foot")}
    groups = _by_height({name: place for name, place in tracked.items() if name not in at_joints}, centres)
    for segment, markers in groups.items():
        if measured := [name for name in markers if name not in evidence.modelled or name == landmarks.get("heel")]:
            groups[segment] = measured
    groups["thigh"] = _without_the_hand(groups["thigh"], places, evidence)
    groups = _regrouped(groups, spares, places, evidence)

    if not groups["thigh"]:
        groups["thigh"] = _trochanter(tracked, centres["knee_centre"], spares["thigh"], evidence)
    if {"heel", "toe"} <= landmarks.keys() and len(groups["foot"]) > 3:
        # The forefoot bends against the heel, whose joints are sought.
        reach = {name: np.linalg.norm((places[name] - places[landmarks["heel"]])[:2]) for name in groups["foot"]}
        from_the_heel = sorted(reach, key=reach.__getitem__)
        hindfoot = [name for name in from_the_heel if reach[name] < 0.17]
        if hindfoot and reach[hindfoot[-1]] > 0.09:  # markers on the heel alone are too close together
            groups["foot"] = hindfoot
            spares["foot"] = [*from_the_heel[len(hindfoot) :], *spares["foot"]]
    in_mm = {name: height * place for name, place in places.items()}
    segments = {segment: _best_seen(groups[segment], spares[segment], in_mm, evidence) for segment in groups}
    # A marker on a joint's axis moves with both segments, and so can stand in where one has too few.
    for segment, role in SHARED.items():
        fewest = 3 if segment == "shank" and len(segments["thigh"]) < 2 else 2
        if 0 < len(segments[segment]) < fewest and landmarks.get(role) in tracked:
            segments[segment].append(landmarks[role])
    return {segment: markers for segment, markers in segments.items() if len(markers) >= 2}


def pelvis_segment(places: Places, landmarks: Collection[str], evidence: Evidence, height: float) -> list[str]:
    """The pelvic landmarks that the movements show, and if those are too few, whatever moves with them."""
    marks = [name for name in landmarks if name in evidence.tracked]
    others = [
        name
        for name, (x, y, z) in places.items()
        if name in evidence.tracked and name not in marks and _GROIN_LEVEL < z < _WAIST_LEVEL and -0.36 < y < 0.1
        if meaning(name).part in ("pelvis", "sacrum", "asis", "psis") or (meaning(name).part is None and abs(x) < 0.22)
    ]
    # The trochanters and any computed hip centres stand lower than the rest, and ahead of the sacrum.
    others = [name for name in others if meaning(name).part or places[name][2] > 0.96 or places[name][1] < -0.15]
    others = [name for name in others if not evidence.slack(name, [*marks, *others]) > _LOOSE_MM / 2]
    in_mm = {name: height * place for name, place in places.items()}
    markers = _best_seen(marks, others, in_mm, evidence, fewest=3)
    if set(markers) - set(marks):
        markers = _best_seen([*marks, *others], [], in_mm, evidence, fewest=3)
    return markers if len(markers) >= 3 else []


def _by_height(places: Places, centres: Mapping[str, Array]) -> dict[str, list[str]]:
    knee, ankle = centres["knee_centre"], centres["ankle_centre"]
    groups: dict[str, list[str]] = {"thigh": [], "shank": [], "foot": []}
    for name, place in places.items():
        part, level = meaning(name).part, place[2]
        near = 0.07 if part in ("lateral_epicondyle", "medial_epicondyle") else 0.025
        at_the_knee = abs(level - knee[2]) < near and part not in ("thigh", "shank")
        if at_the_knee or part == "near_a_joint" or (part == "hip" and level > 0.7) or _is_inside(place, knee, ankle):
            continue
        if level < FOOT_LEVEL and not (part == "shank" and level > ankle[2] + 0.02):
            groups["foot"].append(name)
        elif level < _GROIN_LEVEL or part == "thigh":
            groups["shank" if level < knee[2] else "thigh"].append(name)
    return groups


def _is_inside(place: Array, knee: Array, ankle: Array) -> bool:
    """Whether a point lies inside the shank or at its joints, where it can only have been computed."""
    along = np.clip((place - ankle) @ (knee - ankle) / ((knee - ankle) @ (knee - ankle)), 0, 1)
    from_the_bone = np.linalg.norm(place - ankle - along * (knee - ankle))
    return bool(from_the_bone < (_ON_THE_BONE if 0.05 < along < 0.95 else _AT_A_CENTRE))


def _trochanter(places: Places, knee: Array, at_the_knee: list[str], evidence: Evidence) -> list[str]:
    """The outermost marker at the height of the hip that keeps its distance from the knee, if there is one."""
    beside = [name for name, (x, y, z) in places.items() if 0.8 < z < 0.96 and 0.13 < x < 0.27 and y < -0.03]
    beside = [name for name in beside if not evidence.slack(name, at_the_knee) > 1.4 * _LOOSE_MM]
    return sorted(beside, key=lambda name: (meaning(name).part != "hip", abs(places[name][0] - knee[0])))[:1]


def _best_seen(first: list[str], spares: list[str], places: Places, evidence: Evidence, fewest: int = 2) -> list[str]:
    """Those of the `first` that are well seen, and then as many others as it takes to fix a pose."""
    coverage = evidence.coverage([*first, *spares])
    if len(coverage) < 2:
        return list(coverage)
    usual_mean, usual_least = np.sort(list(coverage.values()), axis=0)[-2]
    well_seen = [
        name for name, (mean, least) in coverage.items() if mean >= 0.8 * usual_mean and least >= 0.6 * usual_least
    ]
    markers = [name for name in first if name in well_seen]
    gappy = sorted(coverage.keys() - set(well_seen), key=lambda name: (-coverage[name][0], name))
    for name in [*(name for name in spares if name in well_seen), *gappy]:
        # A marker that is often missing would take its gaps into a segment that can do without it.
        is_worth_it = name in well_seen or coverage[name][0] >= 0.7 * usual_mean or len(markers) < fewest
        if is_worth_it and not _fix_a_pose([places[each] for each in markers]):
            markers.append(name)
    if len(markers) == 3 and min(coverage[name][0] for name in markers) < 0.9:  # a fourth bridges the gaps
        markers += [name for name in spares if name in well_seen and name not in markers][:1]
    return markers


def _without_the_hand(markers: list[str], places: Places, evidence: Evidence) -> list[str]:
    """A hand hangs beside the thigh, and may carry more markers. Of what moves together, keep the innermost."""
    named = [name for name in markers if meaning(name).part == "thigh"]
    if not markers or len(named) >= 3:
        return named
    together = [[name for name in markers if not evidence.slack(name, [seed]) > 1.4 * _LOOSE_MM] for seed in markers]
    inmost = min(places[name][0] for name in markers)
    weights = {name: (meaning(name).part == "thigh") + np.exp((inmost - places[name][0]) / 0.08) for name in markers}
    return max(together, key=lambda group: sum(weights[name] for name in group))


def _regrouped(
    groups: dict[str, list[str]], anchors: Mapping[str, list[str]], places: Places, evidence: Evidence
) -> dict[str, list[str]]:
    """Hand each marker to a segment that it clearly follows better, and drop one that follows none."""
    homes = {name: segment for segment, markers in groups.items() for name in markers}
    for _ in range(len(homes)):
        members = {s: [name for name in homes if homes[name] == s] for s in groups}
        members = {s: own if len(own) >= 3 else own + anchors[s] for s, own in members.items()}
        misfits = []
        for name, home in homes.items():
            near = [s for s in groups if len(members[s]) >= 3 and _REACHES[s][0] < places[name][2] < _REACHES[s][1]]
            slacks = {s: evidence.slack(name, members[s]) for s in (home, *near)}
            best = min(slacks, key=lambda segment: np.nan_to_num(slacks[segment], nan=np.inf))
            if slacks[home] > 2 * slacks[best] + 2 and slacks[best] < _LOOSE_MM:
                misfits.append((slacks[home], name, best))
            elif slacks[home] > _LOOSE_MM * (1 if len(members[home]) > 3 else 1.7):
                misfits.append((slacks[home], name, ""))
        if not misfits:
            break
        _, name, home = max(misfits)
        homes = {other: s for other, s in (homes | {name: home}).items() if s}
    return {segment: [name for name in homes if homes[name] == segment] for segment in groups}


def _fix_a_pose(points: Sequence[Array]) -> bool:
    """Whether there are three or more, and they are well off one line."""
    if len(points) < 3:
        return False
    return bool(np.linalg.svd(points - np.mean(points, axis=0), compute_uv=False)[1] > _NARROWEST_MM * np.sqrt(3))
