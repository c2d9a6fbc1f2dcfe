"""What the recordings of one visit hold: the standing pose, the legs, and what is done in each file."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from labkit._errors import listed
from labkit.proposal._candidates import Candidate, best_body
from labkit.proposal._doubts import Doubt
from labkit.proposal._probing import Probing, probing_of
from labkit.proposal._sample import Sample
from labkit.proposal._segments import carrier
from labkit.proposal._uses import Stretch, Use, uses_of
from labkit.proposal.legs import Body, Leg
from labkit.proposal.names import hints_at_standing, meaning
from labkit.proposal.roles import analysis_tables
from labkit.recordings import Trial

__all__ = ["Contents", "Doubt", "Stretch", "Use", "contents_of"]

_CARRIED_OFF_MM = 50.0


@dataclass(frozen=True, eq=False)
class Contents:
    """One visit. A file may have several `uses`, such as a pause and a walk, and has at least one."""

    standing: Stretch | None
    body: Body
    uses: list[Use]
    markerless: bool = False
    mend: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The study's `mend` table"""
    doubts: list[Doubt] = field(default_factory=list)
    probing: Probing = field(default_factory=Probing)

    def limb_settings(self, leg: Leg) -> dict[str, Any]:
        """A limb's side, markers and probe, and the tables of the analyses that find its joints."""
        landmarks: dict[str, Any] = dict(leg.landmarks)
        for role, name in leg.landmarks.items():
            if name in self.probing.touches:
                segment = carrier(role) if carrier(role) in leg.segments else "shank"
                landmarks[role] = {"probe_trial": Stretch(*self.probing.touches[name]).as_setting(), "segment": segment}
        sizes = {name: len(markers) for name, markers in leg.segments.items()}
        calibration = [
            (use.stretch.as_setting(), use.joints) for use in self.uses if use.joints and leg.side in use.sides
        ]
        settings = {"side": leg.side, "segments": leg.segments, "landmarks": landmarks, "probe": self.probing.table}
        return {key: value for key, value in settings.items() if value} | analysis_tables(sizes, landmarks, calibration)


def contents_of(samples: Sequence[Sample], read: Callable[[str], Trial], nearby: Sequence[str] = ()) -> Contents:
    """Look at all marker files of one visit. `nearby` are files of no visit, among which a pivot trial may be."""
    read = lru_cache(1)(read)
    still = _likeliest_standing_first([sample for sample in samples if sample.is_still])
    probing = Probing()
    if still:
        probing = probing_of(read, still[0], [sample for sample in samples if sample is not still[0]], nearby)
        still = [sample for sample in still if sample.file not in probing.files]
    movements = [sample for sample in samples if not sample.is_still and sample.file not in probing.files]
    found = best_body(still, movements, probing.places, read)
    body, standing = found.body, found.pose.standing
    sides = tuple(leg.side for leg in body.legs)
    doubts = _doubts_of(found, still)
    if probing.files and not probing.table:
        doubts.append(Doubt(f"A probe is in {listed(probing.files)}, but no pivot trial gives its tip.", "probe"))

    uses = [Use(standing, "standing", sides)] if standing else []
    uses += [Use(Stretch(file), "probe", sides) for file in probing.files]
    for sample in found.movements:
        uses += uses_of(sample, body, doubts)
    used = {use.stretch.file for use in uses}
    for sample in (sample for sample in samples if sample.file not in used):
        uses.append(Use(Stretch(sample.file), "not used"))
        if body.legs and not sample.is_still:
            text = f"{sample.file} is not used: it shows no two segments of a leg, or no joint turns much in it."
            doubts.append(Doubt(text, "leg.trials", sample.file))
    mend: dict[str, dict[str, Any]] = {}
    for exchange in found.exchanges:
        mend.setdefault(exchange.file, {"exchange": []})["exchange"].append(exchange.as_setting())
    return Contents(standing, body, uses, body.markerless, mend, doubts, probing)


def _doubts_of(found: Candidate, still: Sequence[Sample]) -> list[Doubt]:
    body, standing, file = found.body, found.pose.standing, found.pose.sample.file
    if not body.legs:
        return [Doubt(f"No leg was found in {file}.", "segments", file)]
    doubts = []
    if found.faults:
        text = f"No reading of the markers in {file} gives a human body. In the best one, {listed(found.faults)}."
        doubts.append(Doubt(f"{text} Check the markers' labels and the unit.", "landmarks", file))
    why = f"{still[0].file} gives no whole, upright body" if still else "No trial is still throughout"
    if standing is None:
        doubts.append(Doubt(f"{why}, and there is no upright pause. The study has no standing trial.", "static"))
    elif standing.start_s is not None:
        text = f"{why}. The standing pose is {file} from {standing.start_s:.2f} s to {standing.end_s:.2f} s."
        doubts.append(Doubt(text, "static", file))
    if body.markerless:
        text = "The points come from a markerless system, so the joints are those of its model."
        doubts.append(Doubt(text, "markerless"))
    return doubts + _what_is_lacking(body) + body.doubts + [exchange.as_doubt() for exchange in found.exchanges]


def _what_is_lacking(body: Body) -> list[Doubt]:
    """A whole leg is the rule. Someone who recorded only a shank and a foot is not asked about the rest."""
    doubts = []
    for leg in (leg for leg in body.legs if "pelvis" in leg.segments or "thigh" in leg.segments):
        whose = f"The {leg.side} leg" if leg.side else "The leg"
        if lacking := [segment for segment in ("pelvis", "thigh", "shank", "foot") if segment not in leg.segments]:
            doubts.append(Doubt(f"{whose} has too few markers on its {listed(lacking)}.", "segments"))
        if "hip_centre" in leg.landmarks:
            continue
        needed = {"pelvis": ["right_asis", "left_asis", "sacrum"], "foot": ["heel", "toe"]}
        needed["shank"] = ["lateral_epicondyle", "lateral_malleolus"]
        given = {*leg.landmarks, *(["sacrum"] if "right_psis" in leg.landmarks else [])}
        if roles := [role for segment in leg.segments for role in needed.get(segment, ()) if role not in given]:
            doubts.append(Doubt(f"{whose} has no marker for {listed(roles)}.", "landmarks"))
    return doubts


def _likeliest_standing_first(still: Sequence[Sample]) -> list[Sample]:
    """The standing trial has no probe in it, and the most markers."""
    held = _held_in_a_hand(still) | {name for each in still for name in each.names if meaning(name).part == "probe"}

    def rank(sample: Sample) -> tuple[int, int, bool]:
        return (
            len(held.intersection(sample.names)),
            -len(set(sample.names) - held),
            not hints_at_standing(sample.file),
        )

    return sorted(still, key=rank)


def _held_in_a_hand(still: Sequence[Sample]) -> set[str]:
    """The markers of a probe: in some still trials only, and there in different places on the body."""
    counts = Counter(name for each in still for name in each.names)
    always = [name for name in counts if counts[name] == len(still)]
    held = set()
    for name in (name for name in counts if always and 1 < counts[name] < len(still)):
        places = [each.places for each in still if name in each.names]
        reaches = [[np.linalg.norm(own[name] - own[other]) for other in always] for own in places]
        if np.median(np.ptp(reaches, axis=0)) > _CARRIED_OFF_MM:
            held.add(name)
    return held
