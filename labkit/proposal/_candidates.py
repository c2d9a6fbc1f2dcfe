"""The proposal checks itself: it fits each body that the markers may be, until one is human and whole."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labkit._types import Array
from labkit.physics.body import LOOSE_MM, inhuman_lengths, inhuman_ranges, loose_markers, marker_residuals
from labkit.proposal._doubts import Doubt
from labkit.proposal._exchanges import Exchange, relabelled
from labkit.proposal._neutral import fullest_frame, straightened_stances
from labkit.proposal._pauses import best_pause
from labkit.proposal._sample import Sample, percentiles
from labkit.proposal._segments import Evidence
from labkit.proposal._skeleton import Skeleton, lengths_of
from labkit.proposal._stance import Stance, stances_of, ups_of
from labkit.proposal._uses import Stretch
from labkit.proposal.legs import Body, body_of
from labkit.proposal.names import meaning
from labkit.recordings import Trial

_TRIALS_FITTED = 4
_STILL_TRIALS_TRIED = 3


@dataclass(frozen=True, eq=False)
class Pose:
    """Where a neutral pose comes from, and the ways to read it, the likeliest first."""

    sample: Sample
    standing: Stretch | None
    stances: Iterator[Stance]

    def markers(self, stance: Stance) -> list[str]:
        """Those that have a place in a stance. Probed points are no markers."""
        return [name for name in self.sample.names if name in stance.places]


@dataclass(frozen=True, eq=False)
class Candidate:
    pose: Pose
    body: Body
    faults: list[str]
    """What is not human about it"""
    movements: Sequence[Sample]
    """With their labels put right"""
    exchanges: Sequence[Exchange] = ()

    @property
    def merit(self) -> float:
        """A segment counts for four landmarks, and a fault for more than a segment."""
        return _segments(self.body) + sum(len(leg.landmarks) for leg in self.body.legs) / 4 - 1.5 * len(self.faults)

    @property
    def is_whole(self) -> bool:
        joints = ({"lateral_epicondyle", "knee_centre"}, {"lateral_malleolus", "ankle_centre"})
        whole = [len(leg.segments) == 4 and all(j & leg.landmarks.keys() for j in joints) for leg in self.body.legs]
        return bool(whole) and all(whole) and not self.faults

    @property
    def is_a_person(self) -> bool:
        """Whether names, landmarks or a movement show that these are legs. Any cloud of points has some reading."""
        legs = self.body.legs
        named = [name for leg in legs for names in leg.segments.values() for name in names if meaning(name).is_on_a_leg]
        has_landmarks = any({"heel", "lateral_epicondyle", "lateral_malleolus"} <= leg.landmarks.keys() for leg in legs)
        moves = bool(self.movements) and any(len(leg.segments) >= 3 for leg in legs)
        return len(set(named)) >= 2 or (not self.faults and (has_landmarks or moves or self.body.markerless))

    def beats(self, earlier: "Candidate") -> bool:
        """A later pose or pelvis must be better by about a segment. Guesses at the height and heading need not."""
        if not self.is_a_person or not earlier.is_a_person:
            return self.is_a_person
        is_a_guess = earlier.pose is self.pose and not earlier.body.stance.pelvis
        return self.merit > earlier.merit + (0.0 if is_a_guess else 0.9)


def best_body(
    still: Sequence[Sample], movements: Sequence[Sample], probed: Mapping[str, Array], read: Callable[[str], Trial]
) -> Candidate:
    """Try the `still` trials in their order, then pauses in the movements, and last the movements themselves.

    `probed` are more places in the first still trial.
    """
    best: Candidate | None = None
    for pose in _poses(still, movements, probed):
        for stance in pose.stances:
            candidate = _fitted(pose, stance, movements)
            if best is None:  # exchanged labels must not count against the likeliest reading
                best = first = candidate = _with_labels_put_right(candidate, read)
            elif candidate.beats(best):
                best = candidate
            if best.is_whole or (candidate.body.legs and stance.is_named and not candidate.faults):
                break
        if best and best.is_whole:
            break
    assert best is not None
    if not best.is_a_person:
        return replace(best, body=Body(best.body.stance, []), exchanges=())
    return _without_loose_markers(best if best is first else _with_labels_put_right(best, read))


def _poses(still: Sequence[Sample], movements: Sequence[Sample], probed: Mapping[str, Array]) -> Iterator[Pose]:
    for sample in still[:_STILL_TRIALS_TRIED]:
        places = sample.places | (dict(probed) if sample is still[0] else {})
        yield Pose(sample, Stretch(sample.file), _stances(places))
    richest = sorted(movements, key=lambda sample: -len(sample.names))
    if pause := best_pause(richest):
        yield Pose(pause, Stretch(pause.file, pause.time_s[0], pause.time_s[-1]), _stances(pause.places))
    for sample in richest[:2]:
        yield Pose(sample, None, _straightened_stances(sample))


def _stances(places: Mapping[str, Array]) -> Iterator[Stance]:
    for up in ups_of(places):
        yield from stances_of(places, up)


def _straightened_stances(sample: Sample) -> Iterator[Stance]:
    for up in ups_of(fullest_frame(sample)):
        yield from straightened_stances(sample, up)


def _fitted(pose: Pose, stance: Stance, movements: Sequence[Sample]) -> Candidate:
    body = body_of(stance, Evidence(pose.markers(stance), movements), pose.sample.file)
    faults = stance.posture_faults() if pose.standing else []
    for leg in body.legs:
        faults += inhuman_lengths(lengths_of(leg, stance))
        fitted = [Skeleton(sample.part(sample.few_frames), leg, stance) for sample in _some_of(movements)]
        ranges = [inhuman_ranges(skeleton.angles) for skeleton in fitted if skeleton.angles]
        if 2 * sum(map(bool, ranges)) > len(ranges):
            faults += next(clauses for clauses in ranges if clauses)
    return Candidate(pose, body, list(dict.fromkeys(faults)), movements)


def _with_labels_put_right(candidate: Candidate, read: Callable[[str], Trial]) -> Candidate:
    """Fit the body again if two labels are exchanged in a movement, which makes both markers look loose."""
    pose, stance = candidate.pose, candidate.body.stance
    if candidate.body.markerless:
        return candidate
    by_place = body_of(stance, Evidence(pose.markers(stance), candidate.movements, by_place=True))
    mended = [relabelled(sample, by_place, read) for sample in candidate.movements]
    if exchanges := [exchange for _, own in mended for exchange in own]:
        return replace(_fitted(pose, stance, [sample for sample, _ in mended]), exchanges=exchanges)
    return candidate


def _without_loose_markers(candidate: Candidate) -> Candidate:
    """Leave out each marker with too large a residual, the worst first, as long as no segment is lost by that."""
    body, pose = candidate.body, candidate.pose
    names = pose.markers(body.stance)
    tried: set[str] = set()
    while loose := [each for each in _loose(body, candidate.movements) if each[1] not in tried]:
        _, name, clause = max(loose)
        tried.add(name)
        rest = [other for other in names if other != name]
        without = body_of(body.stance, Evidence(rest, candidate.movements), pose.sample.file)
        if _segments(without) >= _segments(body):
            names, body = (
                rest,
                replace(without, doubts=[*body.doubts, Doubt(f"{clause}, and is left out.", "segments")]),
            )
    if clauses := dict.fromkeys(clause for _, _, clause in _loose(body, candidate.movements)):
        doubt = Doubt(f"{'; '.join(clauses)}. No other marker can take over.", "segments")
        body = replace(body, doubts=[*body.doubts, doubt])
    return replace(candidate, body=body)


def _segments(body: Body) -> int:
    return sum(len(leg.segments) for leg in body.legs)


def _loose(body: Body, movements: Sequence[Sample]) -> list[tuple[float, str, str]]:
    """The markers that are loose in most trials, each with how many times too large its residual is, and a clause."""
    found = []
    for segment, names in itertools.chain.from_iterable(leg.segments.items() for leg in body.legs):
        reference = [body.stance.places[name] for name in names]
        each = [marker_residuals(reference, s.of_markers(names)[s.few_frames]) for s in _some_of(movements)]
        residuals = percentiles(np.array(each), 50)[0] if each and not body.markerless else np.zeros(len(names))
        for name, residual in zip(names, residuals, strict=True):
            found += [(residual / LOOSE_MM[segment], name, text) for text in loose_markers([name], [residual], segment)]
    return found


def _some_of(movements: Sequence[Sample]) -> Sequence[Sample]:
    return movements[:: max(1, -(-len(movements) // _TRIALS_FITTED))]
