"""Mean curves, with the 95% band that the uncertainty of the joints gives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labkit._types import Array, Indices
from labkit.analyses.gait.limb_model import LimbModel
from labkit.analyses.gait.strides import Stride
from labkit.analyses.gait.walk import Walk, hinge_angles
from labkit.body.motion import linearised_motions
from labkit.movement.cycles import PERCENT, mean_and_sd
from labkit.movement.inverse_dynamics import Wrench
from labkit.quality.intervals import REACH

_MOST_STRIDES = 6
"""Other joints change every cycle alike, so a few cycles with forces, and a few without, show by how much."""
_SAMPLES_A_PERIOD = 4.0
"""The shifts are as smooth as the filtered markers, so they are sampled this often in a period of the cut-off."""
_LOWEST_CUTOFF_HZ = 10.0
_UNKNOWN_TOE_OUT_SD_DEG = 10.0
"""Without heel and toe, the standing foot is taken to point straight ahead."""
_UNSTRAIGHTENED_SD_DEG = 15.0
"""Without landmarks on the ankle, the shank of an assumed neutral pose cannot be turned upright."""
_NEUTRAL_SD_DEG = {
    "hip_flexion_deg": 3.0,
    "hip_adduction_deg": 2.0,
    "hip_rotation_deg": 5.0,
    "knee_flexion_deg": 3.0,
    "knee_adduction_deg": 2.0,
    "knee_rotation_deg": 5.0,
    "ankle_dorsiflexion_deg": 4.0,
    "ankle_inversion_deg": 5.0,
    "talocrural_deg": 5.0,
    "subtalar_deg": 7.0,
    "foot_progression_deg": 2.0,
}
"""Without a standing trial: the SD of the constant by which the assumed neutral pose puts each angle off"""


@dataclass(frozen=True, eq=False)
class MeanCurve:
    """One angle, moment, power or force at 0 to 100 per cent of the cycle. Each array has shape (101,).

    Attributes
    ----------
    mean, sd : array
        Over the cycles that are used.
    low, high : array
        The 95% band that the uncertainty of the joints' centres and axes gives the mean. It leaves out the spread
        between cycles, soft-tissue artefact in the movement itself, and errors of the plates and the segments' masses.
        Both are NaN for the joints of a markerless system, whose errors are unknown.
    landmarks_alone : array
        The mean in the joints that the landmarks would give without any calibration movement.

    Examples
    --------
    >>> import pathlib, labkit, labkit.workspace
    >>> _ = labkit.workspace.create(pathlib.Path("example"))
    >>> knee = labkit.load_study("example/study.toml")["S05_right"].analyse("gait").curves["knee_flexion_deg"]
    >>> bool(knee.low[72] < knee.mean[72] < knee.high[72])
    True
    """

    mean: Array
    sd: Array
    landmarks_alone: Array
    shifts: Array
    """@private (directions, 101): how the mean moves when the joints do by one SD along each independent direction"""

    @property
    def low(self) -> Array:
        return self.mean - self._half_width

    @property
    def high(self) -> Array:
        return self.mean + self._half_width

    @property
    def _half_width(self) -> Array:
        return REACH[1] * np.linalg.norm(self.shifts, axis=0)

    def divided(self, by: float) -> "MeanCurve":
        """@private"""
        return MeanCurve(self.mean / by, self.sd / by, self.landmarks_alone / by, self.shifts / by)


def mean_curves(strides: Sequence[Stride], cycles: Array, names: Sequence[str]) -> dict[str, MeanCurve]:
    """From the used strides and their `cycles` (strides, 101, names).

    A curve's variance is the sum of its squared shifts, one for each sigma point of the leg.
    """
    if not strides:
        return {}
    model = strides[0].walk.model
    mean, sd = mean_and_sd(cycles)
    sample = _sample(cycles)
    for walk in dict.fromkeys(strides[index].walk for index in sample):
        _work_out_shifts(walk, [strides[index] for index in sample if strides[index].walk is walk])
    counts = np.isfinite(cycles[sample])[:, :, None]
    shifted = np.array([_cycle_shifts(strides[index]) for index in sample])
    shifts = np.nan_to_num(mean_and_sd(np.where(counts, shifted, np.nan))[0]).swapaxes(0, 1)

    by_landmarks, by_joints = shifts[0], shifts[1:]
    if model.markerless:
        by_joints = np.full((1, *mean.shape), np.nan)
    elif offsets := _assumed_offsets(model):
        constants = np.array([np.where(np.equal(names, own), spread, 0.0) for own, spread in offsets.items()])
        by_joints = np.concatenate([by_joints, np.repeat(constants[:, None], len(PERCENT), axis=1)])
    return {
        name: MeanCurve(mean[:, i], sd[:, i], mean[:, i] + by_landmarks[:, i], by_joints[:, :, i])
        for i, name in enumerate(names)
        if np.isfinite(mean[:, i]).any()
    }


def _assumed_offsets(model: LimbModel) -> dict[str, float]:
    """By angle, the SD of the constant by which an assumption puts it off."""
    offsets = {} if model.has_standing else dict(_NEUTRAL_SD_DEG)
    standing = model.leg.fit.anatomy.standing
    if not model.has_standing and standing.joints["ankle"].source == "guess":
        offsets |= dict.fromkeys(("talocrural_deg", "subtalar_deg", "ankle_inversion_deg"), _UNSTRAIGHTENED_SD_DEG)
    if "foot" in model.leg.fit.frames and standing.foot_axes is None:
        offsets["foot_progression_deg"] = _UNKNOWN_TOE_OUT_SD_DEG
    return offsets


def _sample(cycles: Array) -> list[int]:
    """A few cycles that are spread over all, from each set of cycles that have the same curves."""
    alike: dict[bytes, list[int]] = {}
    for index, has_curve in enumerate(np.asarray(np.isfinite(cycles).any(axis=1))):
        alike.setdefault(has_curve.tobytes(), []).append(index)
    sample = []
    for indices in alike.values():
        places = np.linspace(0, len(indices) - 1, min(len(indices), _MOST_STRIDES)).round().astype(int)
        sample += [indices[place] for place in places]
    return sample


def _step(walk: Walk) -> int:
    """Every how many frames the shifts are worked out."""
    return max(int(walk.rate / (_SAMPLES_A_PERIOD * max(walk.recorded.lowpass_hz, _LOWEST_CUTOFF_HZ))), 1)


def _nodes(stride: Stride) -> Indices:
    """The frames at which a stride needs the shifts. A long one, such as a whole trial, needs fewer than all."""
    step, last = _step(stride.walk), len(stride.walk.time_s) - 1
    first, final = stride.frames.start // step, min(-(-(stride.frames.stop - 1) // step), last // step)
    return step * np.unique(np.linspace(first, final, min(final - first + 1, len(PERCENT))).round().astype(np.intp))


def _work_out_shifts(walk: Walk, strides: Sequence[Stride]) -> None:
    """Add to `walk.shifts` the change (legs, columns) of every series with each leg of the stack, by frame."""
    missing = np.setdiff1d(np.concatenate([_nodes(stride) for stride in strides]), list(walk.shifts))
    if not len(missing):
        return
    model, step = walk.model, _step(walk)
    frames = np.unique(missing[:, None] + [-step, 0, step])  # with the neighbours that derivatives need
    frames = frames[(frames >= 0) & (frames < len(walk.time_s))]
    points = {name: markers[frames] for name, markers in walk.recorded.points.items()}
    coordinates = walk.motion.coordinates[frames]

    fit = model.leg.fit
    parameters = np.array([leg.parameters for leg in (fit, fit, *model.sigma_points)])
    poses, hinges = linearised_motions(fit.anatomy, fit.parameters, points, coordinates, parameters)
    if fit.landmarks_alone is not fit:  # that leg may lie too far off for a linearisation
        alone = model.track_by_landmarks(points, start=coordinates)
        for stacked, own in ((poses, alone.poses), (hinges, hinge_angles(alone))):
            for name in stacked:
                stacked[name][:, 1] = own[name]

    cluster_poses = {name: pose[:, None] for name, pose in model.cluster_poses(points).items()}
    ground = Wrench(walk.ground.force[frames, None], walk.ground.moment[frames, None])
    heading = walk.heading[frames, None]
    angles, kinetics = model.curves(model.stack, poses, hinges, cluster_poses, heading, ground, walk.rate / step)
    series = np.stack([*angles.values(), *kinetics.values()], axis=-1)
    shifts = np.pad(series[:, 1:] - series[:, :1], ((0, 0), (0, 0), (0, len(walk.forces))))  # no joint moves a force
    walk.shifts.update(zip(missing.tolist(), shifts[np.searchsorted(frames, missing)], strict=True))


def _cycle_shifts(stride: Stride) -> Array:
    """The shifts (101, legs, columns) through a stride. Beside a gap, those of the nearest node stand in."""
    nodes = _nodes(stride)
    shifts = np.array([stride.walk.shifts[node] for node in nodes.tolist()])
    is_known = np.isfinite(shifts[:, 0])
    order = np.arange(len(nodes))
    distances = np.where(is_known[None], np.abs(order[:, None, None] - order[:, None]), len(nodes))
    shifts = np.take_along_axis(shifts, distances.argmin(axis=1)[:, None], axis=0)

    place = np.interp(np.linspace(stride.start_s, stride.end_s, len(PERCENT)), stride.walk.time_s[nodes], order)
    before = place.astype(np.intp)
    after = np.minimum(before + 1, len(nodes) - 1)
    return shifts[before] + (place - before)[:, None, None] * (shifts[after] - shifts[before])
