"""What the thigh's markers do on the femur that pelvis and shank give (§3.4.2), and a correction for it (§3.5)."""

from collections.abc import Sequence

import numpy as np

from labkit._errors import about, listed
from labkit._types import Array
from labkit.analyses.hip_knee.result import ThighArtefact
from labkit.fits import ChainFit, HipKneeFit, ThighCorrection
from labkit.inputs.segments import Cluster
from labkit.inputs.track import Track
from labkit.methods.hip_knee.model import LOCKED_BELOW_DEG, tibia_in_shank
from labkit.poses import cardan_angles, invert, transform_points


def _femur(fit: HipKneeFit, joint_values: Array) -> Array:
    """The model's femur in the pelvis's anatomical frame, (frames, 4, 4)."""
    return fit.leg.chain.pose(fit.parameters, joint_values, until="femur_length")


def _standing_femur(fit: HipKneeFit) -> Array:
    return fit.leg.lab_from_pelvis @ _femur(fit, fit.apply(np.eye(4)[None]).joint_values)[0]


def _femur_by_markers(fit: HipKneeFit, part: Track) -> Array:
    """The same, as the thigh's markers carry it from the standing pose."""
    return invert(fit.leg.lab_from_pelvis) @ part.relative("pelvis", "thigh") @ _standing_femur(fit)


def artefact(fit: HipKneeFit, part: Track, trial_fit: ChainFit, thigh: Cluster) -> ThighArtefact:
    """The thigh's frame is the bone's in the standing pose, moved to the centroid of its markers."""
    femur = fit.leg.lab_from_pelvis @ _femur(fit, trial_fit.joint_values)
    tibia = fit.leg.lab_from_shank @ tibia_in_shank(fit.parameters)
    centroid = thigh.reference.mean(axis=0)

    def slip(bone: Array, standing_bone: Array, observer: str) -> Array:
        seen = invert(bone) @ part.relative(observer, "thigh")
        shift = transform_points(seen, centroid) - transform_points(invert(standing_bone), centroid)
        return np.column_stack([cardan_angles(seen @ standing_bone, "ZXY")[:, 2], shift[:, 0]])

    on_femur, on_shank = slip(femur, _standing_femur(fit), "pelvis"), slip(tibia, tibia, "shank")
    return ThighArtefact(on_femur, on_shank, trial_fit.joint_values[:, 2])


def learn_correction(fit: HipKneeFit, tracks: Sequence[Track]) -> ThighCorrection:
    """From the frames with a straight knee, in which the shank shows the femur's rotation."""
    by_markers = np.concatenate([_femur_by_markers(fit, part) for part in tracks])
    angles = np.concatenate([fit.apply(part.relative("pelvis", "shank")).joint_values for part in tracks])
    straight = angles[:, 3] < LOCKED_BELOW_DEG
    with about(listed(part.name for part in tracks)):
        return ThighCorrection.learn(by_markers[straight], _femur(fit, angles[straight]))


def corrected_angles(fit: HipKneeFit, part: Track, correction: ThighCorrection) -> dict[str, Array]:
    """The hip's angles from the thigh's markers with the correction, and its rotation without."""
    by_markers = _femur_by_markers(fit, part)
    names = (f"corrected_hip_{word}_deg" for word in ("flexion", "adduction", "rotation"))
    columns = dict(zip(names, cardan_angles(correction.apply(by_markers)).T, strict=True))
    return columns | {"uncorrected_hip_rotation_deg": cardan_angles(by_markers)[:, 2]}
