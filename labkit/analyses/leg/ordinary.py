"""What walking and other ordinary movements add to a leg that has no calibration movement.

Against bone and imaging they add little to a full set of landmarks. They do improve on a guess, so they are used
where landmarks are missing: for the knee axis without a medial epicondyle, and for a joint with no landmarks at all.
"""

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from labkit._errors import LabkitError, listed
from labkit._types import Array
from labkit.analyses.leg.markers import end_to_end, markers_in
from labkit.analyses.leg.settings import LegSettings
from labkit.body.model import SEGMENTS
from labkit.fits import LegFit
from labkit.inputs.files import Loaded
from labkit.inputs.inputs import Inputs
from labkit.inputs.segments import Cluster
from labkit.settings.subject import SubjectSettings
from labkit.settings.tables import Recording

_MOST_TRIALS = 3
_SHOWN_TO_HELP = ("walking", "running")
_LANDMARKS = {
    "pelvis": ({"right_asis"}, {"left_asis"}, {"sacrum", "right_psis"}, {"sacrum", "left_psis"}),
    "thigh": ({"lateral_epicondyle"}, {"medial_epicondyle"}),
    "foot": ({"lateral_malleolus"},),
}
"""For a leg with that segment, one landmark of each set leaves nothing to an ordinary movement."""


def borrowed_trials(subject: SubjectSettings) -> list[Recording]:
    """The trials of the one movement that `leg` may read: the first of walking or running, or else the first of all."""
    settings = subject.table("leg", LegSettings)
    if settings.trials or not settings.ordinary_movements or not _lacks_landmarks(subject):
        return []
    movements = [table for table in subject.every_movement.values() if table.trials]
    movements.sort(key=lambda table: table.activity not in _SHOWN_TO_HELP)
    return [trial.model_copy(update={"forces": None}) for table in movements[:1] for trial in table.trials]


def _lacks_landmarks(subject: SubjectSettings) -> bool:
    if subject.static is None:  # the markers that are worn only for standing are then missing
        return True
    needed = [choices for segment in SEGMENTS if segment in subject.segments for choices in _LANDMARKS.get(segment, ())]
    return any(choices.isdisjoint(subject.landmarks) for choices in needed)


def fit_without_calibration(
    inputs: Inputs, clusters: dict[str, Cluster], fit: Callable[..., LegFit], by_prior: LegFit
) -> tuple[LegFit, list[str]]:
    """The leg, and a sentence on what an ordinary movement gave it, if anything."""
    joints = by_prior.anatomy.standing.joints
    unplaced = [
        joint
        for joint in by_prior.anatomy.joints
        if joints[joint].source == "guess" and f"{joint}_centre" not in by_prior.imaged
    ]
    if inputs.markerless or not (unplaced or by_prior.guesses_the_knee_axis):
        return by_prior, []
    if not (trials := _readable(inputs, clusters, borrowed_trials(inputs.settings))):
        return by_prior, []
    files = listed(loaded.name for loaded, _ in trials)
    with contextlib.suppress(LabkitError, np.linalg.LinAlgError):
        if unplaced:
            leg = fit(end_to_end(trials))
            remark = f"The joints were fitted to {files}, for want of landmarks at the {listed(unplaced)}."
        else:
            leg = fit({}, ordinary=end_to_end(trials))
            remark = f"There is no medial epicondyle, so the turn of the knee axis about the femur is from {files}."
        has_helped = bool(leg.skin_mm) if unplaced else leg.movement_share("knee") > 0
        if leg.converged and has_helped:
            inputs.hashes |= {loaded.name: loaded.sha256 for loaded, _ in trials}
            return leg, [remark]
    return by_prior, []


def _readable(
    inputs: Inputs, clusters: dict[str, Cluster], recordings: Sequence[Recording]
) -> list[tuple[Loaded, dict[str, Array]]]:
    """The first few trials that can be used. What is wrong with any of them is for their own movement to tell."""
    apart, trials = inputs.branch(inputs.settings), []
    for recording, _ in inputs.stamps(recordings):
        with contextlib.suppress(LabkitError):
            loaded = apart.load(recording)
            trials.append((loaded, markers_in(apart, clusters, loaded)))
        if len(trials) == _MOST_TRIALS:
            break
    return trials
