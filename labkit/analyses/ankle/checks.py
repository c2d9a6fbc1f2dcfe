"""Reasons to doubt an ankle fit."""

import numpy as np

from labkit._errors import listed
from labkit._types import Array
from labkit.fits import AnkleFit
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.methods.ankle.uncertainty import AnglePrior
from labkit.poses.helical import rotation_ranges

_LEAST_RANGE_DEG = 15.0
_MOST_SDS_FROM_THE_PRIOR = 4.0
_LIKELY = 0.9
_CONFLICT = {1: 10.8, 2: 13.8, 3: 16.3, 4: 18.5}
"""The 99.9% points of χ², by the number of angles."""


def check_setup(inputs: Inputs, shank: Cluster, foot: Cluster, landmarks: dict[str, Array]) -> None:
    """Check the segments, and the landmarks in the ankle frame."""
    resolve = inputs.standing.trial.markers.resolve
    if shared := sorted(set(map(resolve, shank.markers)) & set(map(resolve, foot.markers))):
        inputs.caution(
            "shared_marker",
            f"Shank and foot share {listed(shared)}, which pulls both axes toward it. Give each its own markers.",
        )
    lateral, medial = landmarks.get("lateral_malleolus"), landmarks.get("medial_malleolus")
    if lateral is not None and medial is not None and lateral[0] < medial[0]:
        inputs.caution(
            "implausible",
            f"The lateral malleolus lies on the medial side of a {inputs.side} foot. "
            "Check the side, and that neither heel and toe nor the two malleoli are exchanged.",
        )


def check_range(inputs: Inputs, shank_from_foot: Array) -> bool:
    """Whether the movement, given without gaps, is wide enough for two axes."""
    ranges, directions = rotation_ranges(shank_from_foot)
    if ranges[1] < _LEAST_RANGE_DEG:
        flexes = abs(directions[0, 0]) > np.sqrt(0.5)
        lacking = "inversion and eversion" if flexes else "plantar- and dorsiflexion"
        inputs.caution(
            "small_range",
            f"The foot turns through {ranges[0]:.0f}° one way and only {ranges[1]:.0f}° across it, too little to tell "
            f"two axes apart. Record a full circumduction, or add {lacking} of {_LEAST_RANGE_DEG:.0f}° or more.",
        )
    return bool(ranges[1] >= _LEAST_RANGE_DEG)


def check_fit(inputs: Inputs, fit: AnkleFit, prior: AnglePrior) -> None:
    """Check the agreement of the starts, and the axes against the prior."""
    if not fit.accepted:
        inputs.caution(
            "starts_disagree",
            f"Only {fit.starts_agreeing} of {len(fit.start_errors_mm)} starts converged to the best solution, so it "
            "is not accepted. Record a wider movement of both joints, or fix a parameter.",
        )
    alone = fit.data_only or fit
    unusual = [
        f"{name.replace('_', ' ')} {value:.0f}° (expected: {prior[name][0]:g}° ± {prior[name][1]:g}°)"
        for name, value in alone.model.parameters.items()
        if name in prior
        and name not in fit.fixed
        and abs(value - prior[name][0]) > _MOST_SDS_FROM_THE_PRIOR * prior[name][1]
    ]
    remedy = "Check the side, the landmarks and the labels"
    if fit.prior_share and fit.prior_conflict > _CONFLICT[len(fit.prior_share)]:
        inputs.caution(
            "implausible",
            "The data contradict the prior by more than soft-tissue artefact explains, so the axes given are a "
            f"compromise that may suit neither. {remedy}; for an ankle known to be unusual, give it a prior of its "
            "own.",
        )
    elif unusual:
        outcome = "The axes given lean on the prior instead" if fit.prior_share else "Do not use them"
        inputs.caution(
            "implausible",
            f"The data alone give axes that hardly any ankle has: {listed(unusual)}. {outcome}. {remedy}; if those "
            "are right, soft-tissue artefact has probably misled the fit.",
        )
    elif fit.unusual > _LIKELY:
        inputs.caution(
            "unusual",
            "The movement conflicts with typical anatomy, so the intervals are widened toward the data's own answer. "
            "For an ankle known to be unusual, give it a prior of its own.",
        )
