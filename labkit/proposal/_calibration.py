"""Which joints of which leg a calibration movement exercises."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array, Indices
from labkit.poses import relative_pose
from labkit.proposal._motion import Motion
from labkit.proposal._sample import percentiles, spread
from labkit.proposal._skeleton import Skeleton

_JOINTS = {"hip": ("pelvis", "thigh"), "knee": ("thigh", "shank"), "ankle": ("shank", "foot")}
_FULL_TURNS_DEG = {"hip": (1, 1, 125.0), "knee": (1, 0, 100.0), "ankle": (1, 1, 85.0)}
"""The weights of a joint's two ranges, and their sum in a good calibration movement"""
_LEAST_SHARE, _BESIDE_THE_MOST = 0.15, 0.7
_PLANTED = 0.01
"""In leg lengths"""
_ONE_MOVEMENT_S = 3.0
_FEWEST_FRAMES = 8


def exercised_joints(legs: Sequence[Skeleton], motion: Motion, *, in_part: bool) -> list[tuple[str, ...]]:
    """For each leg, the joints that a stretch is about. A leg that only bears the weight meanwhile has none.

    More is asked of a movement that is only `in_part` of a trial, since that may be a mere shift of the feet.
    """
    frames = np.searchsorted(legs[0].sample.time_s, motion.time_s)
    restlessness = percentiles(np.linalg.norm(motion.feet - percentiles(motion.feet, 50), axis=2), 80)[0]
    takes_part = (restlessness >= restlessness.max() / 2) | (restlessness.max() < _PLANTED)
    all_turns = [_turns(leg, frames) if own else {} for leg, own in zip(legs, takes_part, strict=True)]
    all_shares = [_shares(turns, slice(None)) for turns in all_turns]
    most = max((share for shares in all_shares for share in shares.values()), default=0.0)
    least = max(_LEAST_SHARE * (2 if in_part else 1), _BESIDE_THE_MOST * most)
    joints = []
    for turns, shares in zip(all_turns, all_shares, strict=True):
        found = {joint for joint, share in shares.items() if share >= least}
        if found:
            found |= _each_in_its_turn(turns, len(frames), motion.frames(_ONE_MOVEMENT_S))
        joints.append(tuple(joint for joint in _JOINTS if joint in found))
    return joints


def _each_in_its_turn(turns: dict[str, Array], frames: int, span: int) -> set[str]:
    """The joints that for a while turn well, and far more than the others, as in movements joined end to end."""
    found = set()
    for start in range(0, frames - span, span // 2):
        shares = _shares(turns, slice(start, start + span))
        for joint, share in shares.items():
            if share > max([2 * _LEAST_SHARE, *(2.5 * shares[other] for other in shares if other != joint)]):
                found.add(joint)
    return found


def _turns(leg: Skeleton, frames: Indices) -> dict[str, Array]:
    """Each joint's rotation vectors (frames, 3) from its mean, in degrees, with NaN in gaps."""
    turns = {}
    for joint, (proximal, distal) in _JOINTS.items():
        if proximal in leg.poses and distal in leg.poses:
            relative = relative_pose(leg.poses[proximal][frames], leg.poses[distal][frames])[:, :3, :3]
            seen = np.isfinite(relative[:, 0, 0])
            if seen.sum() >= _FEWEST_FRAMES:
                rotations = Rotation.from_matrix(relative[seen])
                turns[joint] = np.full((len(frames), 3), np.nan)
                turns[joint][seen] = (rotations * rotations.mean().inv()).as_rotvec(degrees=True)
    return turns


def _shares(turns: dict[str, Array], frames: slice) -> dict[str, float]:
    """Each joint's ranges about the two axes that it turns about most, as a share of a good calibration's."""
    shares = {}
    for joint, all_vectors in turns.items():
        vectors = all_vectors[frames][np.isfinite(all_vectors[frames, 0])]
        if len(vectors) >= _FEWEST_FRAMES:
            vectors = vectors - vectors.mean(axis=0)
            ranges = spread(vectors @ np.linalg.svd(vectors, full_matrices=False)[2][:2].T)
            shares[joint] = float(ranges @ _FULL_TURNS_DEG[joint][:2]) / _FULL_TURNS_DEG[joint][2]
    return shares
