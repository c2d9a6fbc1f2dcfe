"""A neutral pose for someone who never stands still, made up from each leg's straightest moment."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from labkit._types import Array, Indices, Mask
from labkit.poses.transforms import unit
from labkit.proposal._pelvis import ASIS, named_pelvis, pelvises_by_shape
from labkit.proposal._sample import Sample, mean_seen, percentiles
from labkit.proposal._stance import ANKLE_LEVEL, Stance, floor_of, stance_with_asis, stances_without_asis
from labkit.proposal.names import meaning

_RIGID_PELVIS_MM = 12.0
_STANDING_TILT_DEG = 10.0
_ANKLE_OVER_THE_FOOT = 0.045
"""Above the line from the heel's marker to the toe's, in leg lengths"""


def fullest_frame(sample: Sample, up: Array | None = None) -> dict[str, Array]:
    """The markers in a frame that shows the most of them: the tallest such frame, if `up` is known."""
    counts = np.isfinite(sample.paths[..., 0]).sum(axis=1)
    frames = np.flatnonzero(counts == counts.max())
    heights = sample.paths[frames] @ up if up is not None else None
    if heights is None:
        extents = np.fmax.reduce(sample.paths[frames], axis=1) - np.fmin.reduce(sample.paths[frames], axis=1)
        frame = frames[(extents.max(axis=1) / np.maximum(extents.sum(axis=1), 1)).argmax()]
    else:
        frame = frames[(percentiles(heights.T, 75)[0] - percentiles(heights.T, 10)[0]).argmax()]
    return sample.part(slice(frame, frame + 1)).places


def straightened_stances(sample: Sample, up: Array) -> Iterator[Stance]:
    """Stances made up from a movement, for each set of markers that may be its pelvis."""
    frame = fullest_frame(sample, up)
    named = named_pelvis(frame)
    by_shape = pelvises_by_shape(frame, up, floor_of(frame, up), partial(_is_rigid, sample))
    for pelvis in [named] * bool(named) + [each for each in by_shape if each != named]:
        pair = [pelvis[role] for role in ASIS]
        if places := _straightened(sample, up, pair, [name for name in pelvis.values() if name not in pair]):
            yield stance_with_asis(places, up, pelvis, floor=0.0)
    hips = {meaning(name).side: name for name in frame if meaning(name).part == "hip"}
    if hips.keys() >= {"right", "left"} and (places := _straightened(sample, up, [hips["right"], hips["left"]], [])):
        yield from stances_without_asis(places, up, floor=0.0)
    yield from stances_without_asis(frame, up, floor_of(frame, up))


def _is_rigid(sample: Sample, names: list[str]) -> bool:
    own = [sample.names.index(name) for name in names]
    return bool(sample.distances[1][np.ix_(own, own)].max() < _RIGID_PELVIS_MM)


def _straightened(sample: Sample, up: Array, pair: list[str], back: list[str]) -> dict[str, Array]:
    """Take each leg from the frame in which it is straightest, and swing it about the hip until it hangs down.

    The pelvis is followed by a right and a left marker and those at its `back`. The result is good for telling the
    markers apart, and not for measuring: the knees keep whatever bend they have in those frames.
    """
    paths = sample.paths[sample.few_frames]
    pelvis = sample.of_markers([*pair, *back])[sample.few_frames]
    seen = np.isfinite(pelvis).all(axis=(1, 2))
    if seen.sum() < 3:
        return {}
    paths, pelvis = paths[seen], pelvis[seen]
    middle, right = pelvis[:, :2].mean(axis=1), unit(pelvis[:, 0] - pelvis[:, 1])
    width = float(np.median(np.linalg.norm(pelvis[:, 0] - pelvis[:, 1], axis=1)))
    upward = unit(np.cross(right, middle - pelvis[:, 2:].mean(axis=1) if back else np.cross(up, right)))
    upward *= np.sign(np.median(upward @ up))  # a mirrored laboratory
    forward = np.cross(upward, right)
    if back and np.median(np.sum(forward * (middle - pelvis[:, 2]), axis=1)) < 0:
        right, forward = -right, -forward
    local = np.einsum("fmj,ifj->fmi", paths - middle[:, None], np.array([right, forward, upward]))
    if back:
        local = local @ Rotation.from_euler("x", -_STANDING_TILT_DEG, degrees=True).as_matrix().T

    places = percentiles(local, 50)[0]
    is_below = percentiles((paths - middle[:, None]) @ up, 20)[0] < -0.5 * width
    is_right = _on_the_right(local, is_below)
    heights = []
    for leg, sign in ((is_below & is_right, 1), (is_below & ~is_right, -1)):
        if leg.sum() >= 2:
            hip = width * np.array([sign * 0.36, -0.25, -0.33] if back else [sign * 0.5, 0, 0])
            places[leg] = hip + _hanging(local[:, leg] - hip)
            heights.append(-_floor_under(places[leg]))
            places[leg, 2] += heights[-1]
    if not heights:
        return {}
    places[~is_below, 2] += np.mean(heights)
    shown = np.isfinite(places[:, 0])
    level = np.roll(up, 1)
    places = places @ [np.cross(level, up), level, up]
    return {name: places[at] for at, name in enumerate(sample.names) if shown[at]}


def _floor_under(leg: Array) -> float:
    """The height of the floor under the ankle of a hanging leg (markers, 3), whose foot may point up or down."""
    leg = leg[np.isfinite(leg[:, 0])]
    length = -float(np.percentile(leg[:, 2], 15)) if len(leg) else 0.0
    foot = leg[leg[:, 2] <= -0.84 * length]
    if length <= 0 or not len(foot):
        return 0.0
    heel, toe = foot[foot[:, 1].argmin()], foot[foot[:, 1].argmax()]
    ankle = 0.72 * heel[2] + 0.28 * toe[2] + _ANKLE_OVER_THE_FOOT * length
    return float(ankle - ANKLE_LEVEL * length)


def _on_the_right(local: Array, is_below: Mask) -> Mask:
    """A marker that keeps to one side of the pelvis is on that leg. Any other goes with those that it stays near."""
    least, most = percentiles(local[..., 0], 10, 90)
    is_right, is_known = least + most > 0, is_below & ((least > 30) | (most < -30))
    farthest = percentiles(np.linalg.norm(local[:, :, None] - local[:, None], axis=-1), 90)[0]
    while is_known.any() and (is_below & ~is_known).any():
        open_, known = np.flatnonzero(is_below & ~is_known), np.flatnonzero(is_known)
        table = np.nan_to_num(farthest[np.ix_(open_, known)], nan=np.inf)
        marker, nearest = np.unravel_index(table.argmin(), table.shape)
        is_right[open_[marker]], is_known[open_[marker]] = is_right[known[nearest]], True
    return np.asarray(is_right)


def _hanging(leg: Array) -> Array:
    """A leg's markers (frames, markers, 3), seen from its hip, in their straightest frame and turned to hang down."""
    reach = np.linalg.norm(leg, axis=2)
    longest = percentiles(reach, 95)[0]
    on_the_foot: Indices = np.flatnonzero(longest > 0.82 * np.nanmax(longest))
    nearest, farthest = np.fmin.reduce(reach[:, on_the_foot], axis=1), np.fmax.reduce(reach[:, on_the_foot], axis=1)
    # A straight knee brings the whole foot far from the hip, and a neutral ankle brings all of it equally far.
    straightness = np.nan_to_num(nearest - 0.3 * (farthest - nearest)) + 1000 * np.isfinite(reach).sum(axis=1)
    places = leg[straightness.argmax()]
    foot = mean_seen(places[on_the_foot], axis=0)
    if not np.isfinite(foot).all():
        return np.asarray(places)
    return np.asarray(places @ Rotation.align_vectors([[0, 0, -1]], [foot])[0].as_matrix().T)
