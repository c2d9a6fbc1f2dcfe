"""Reasons to doubt an ankle fit."""

import numpy as np

from labkit._analyses.inputs import Inputs
from labkit._analyses.segments import Cluster
from labkit._errors import listed
from labkit._types import Array
from labkit.fits import AnkleFit
from labkit.poses._helical import rotation_ranges
from labkit.results._ankle import INMAN

_LEAST_RANGE_DEG = 15.0
_MOST_SDS_FROM_INMAN = 4.0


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


def check_fit(inputs: Inputs, fit: AnkleFit) -> None:
    """Check the movement's range, the agreement of the starts, and the axes against Inman's spread."""
    ranges, directions = rotation_ranges(fit.motion.shank_from_foot[fit.used_frames])
    if ranges[1] < _LEAST_RANGE_DEG:
        flexes = abs(directions[0, 0]) > np.sqrt(0.5)
        lacking = "inversion and eversion" if flexes else "plantar- and dorsiflexion"
        inputs.caution(
            "small_range",
            f"The foot turns through {ranges[0]:.0f}° one way and only {ranges[1]:.0f}° across it, too little to tell "
            f"two axes apart. Record a full circumduction, or add {lacking} of {_LEAST_RANGE_DEG:.0f}° or more.",
        )
    if not fit.accepted:
        inputs.caution(
            "starts_disagree",
            f"Only {fit.starts_agreeing} of {len(fit.start_errors_mm)} starts converged to the best solution, so it "
            "is not accepted. Record a wider movement of both joints, or fix a parameter.",
        )
    unusual = [
        f"{name.replace('_', ' ')} {value:.0f}° (Inman: {spread[0]}° ± {spread[1]}°)"
        for name, value in fit.model.parameters.items()
        if (spread := INMAN.get(f"{name}_deg"))
        and name not in fit.fixed
        and abs(value - spread[0]) > _MOST_SDS_FROM_INMAN * spread[1]
    ]
    if unusual:
        inputs.caution(
            "implausible",
            f"Hardly any ankle has these axes: {listed(unusual)}. Do not use them. Check the side, the landmarks and "
            "the labels; if those are right, skin motion has probably misled the fit.",
        )
